"""BLAS and the compiled loops get no threads that would only wait for each other."""

from types import SimpleNamespace

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import hbac_qutip as hb
from hbac_qutip.packing import calls
from hbac_qutip.support import threads
from hbac_qutip.support.processes import one_thread


def blas():
    """The most threads of any BLAS that is loaded. Aer brings one that always has a single one."""
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


@pytest.fixture
def callers():
    with threadpool_limits(2, "blas"):
        if blas() != 2:
            pytest.skip("this BLAS has no threads that can be set")
        yield 2


@pytest.mark.parametrize("engine", ["density", "qutip"])
def test_a_run_has_one_blas_thread_and_the_caller_gets_its_own_back(callers, engine):
    register, schedule = hb.Register([hb.Qubit(0.1, t1=1.0)]), hb.Schedule([hb.Wait(1.0)])
    result = hb.simulate(register, schedule, engine=engine, e_ops=lambda t, state: blas())
    assert list(result.expect[0]) == [1, 1]
    with pytest.raises(ZeroDivisionError):
        hb.simulate(register, schedule, engine=engine, e_ops=lambda t, state: 1 // 0)
    assert blas() == callers


def test_a_large_matrix_gets_the_threads_back_except_on_a_worker(callers):
    with threads.blas_threads():
        with threads.blas_threads(4096):
            assert blas() == callers
        assert blas() == 1
    with one_thread(), threads.blas_threads(4096):
        assert blas() == 1
    assert blas() == callers


@pytest.mark.parametrize(("others", "free"), [(0.1, 8), (0.7, 7), (3.05, 5), (8.0, 1)])
def test_the_free_cores_are_those_that_others_have_left(monkeypatch, others, free):
    clock, load = SimpleNamespace(monotonic=lambda: 5.0), threads._Load()
    monkeypatch.setattr(threads, "time", clock)
    monkeypatch.setattr(threads, "_taken_by_others", lambda: (8, others * clock.monotonic()))
    assert load.free_cores() == 1
    clock.monotonic = lambda: 7.0
    assert load.free_cores() == free


def test_a_kernel_takes_only_free_cores_and_its_numbers_stay_the_same(monkeypatch):
    register, allowed, found = hb.Register.uniform(16, 0.1, t1=9.0), numba.get_num_threads(), []
    for free in (1, 1000):
        monkeypatch.setattr(calls, "free_cores", lambda free=free: free)
        assert calls.launch(lambda threaded: threaded, 2**16) == (min(free, allowed) > 1)
        found.append(hb.simulate(register, hb.PPA(cycles=1)).bias)
        assert numba.get_num_threads() == allowed
    np.testing.assert_array_equal(*found)
