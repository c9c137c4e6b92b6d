"""The steady cycle against waiting for it, and a sweep on two cores against one."""

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

import hbac_qutip as hb

from .timing import Line, best_time, same

_T1S = count(100.0, 0.1)


def _steady(kind: type[hb.Cascade | hb.PPA]) -> Line:
    """The run is told how many cycles it needs for a relative 1e-6, and keeps no rows."""
    register = hb.Register.uniform(8, 1e-3, t1=1e5)
    cycles = round(hb.simulate(register, kind(3.0), every=10**9).times[-1] / 3.0)
    wait = partial(hb.simulate, register, kind(3.0, cycles=cycles), every=10**9, entropy=False)
    solve = partial(hb.steady_state, register, kind(3.0))
    difference = abs(wait().peak_bias[0] / solve().peak_bias[0] - 1)
    return Line(
        f"steady_state of {kind.__name__}, 8 qubits, T1 ratio 1e5",
        best_time(solve, 20),
        f"simulating {cycles:,} cycles",
        best_time(wait, 5),
        10,
        difference=same(difference, 1e-6, "steady cycle"),
    )


def _limit() -> Line:
    """A limit that was just computed is remembered, so each repeat has another T1."""
    registers = [hb.Register.uniform(6, 1e-3, t1=next(_T1S)) for _ in range(3)]
    limits, schedules = [], []
    ours = min(
        best_time(lambda r=r: limits.append(hb.relaxation_limit(r, 3.0, cycles=600)), 1)
        for r in registers
    )
    peer = min(
        best_time(lambda r=r: schedules.append(hb.optimize(r, cycles=600, wait=3.0)), 1)
        for r in registers
    )
    what = "relaxation_limit, 6 qubits with 600 waits"
    reached = hb.simulate(registers[0], schedules[0]).bias[-1, 0]
    same(reached / limits[0].peak_bias - 1, 1e-9, what)
    return Line(what, ours, "optimize", peer, 1)


def _point(t1: float) -> hb.Result:
    return hb.simulate(hb.Register.uniform(8, 1e-3, t1=t1), hb.RCS(3.0), every=1000)


def _sweep() -> Line:
    """The workers are started, and have loaded the kernels, before the clock does."""
    run = partial(hb.sweep, _point, {"t1": np.geomspace(10, 1e6, 48)}, progress=False)
    difference = float(abs(run(jobs=1).peak_bias - run(jobs=2).peak_bias).max())
    two, one = (best_time(partial(run, jobs=jobs), 2) for jobs in (2, 1))
    return Line(
        "sweep of 48 RCS runs on two cores",
        two,
        "one core",
        one,
        1.7,
        difference=same(difference, 0, "sweep"),
    )


def lines() -> Iterator[Line]:
    """All four."""
    yield _steady(hb.Cascade)
    yield _steady(hb.PPA)
    yield _limit()
    yield _sweep()
