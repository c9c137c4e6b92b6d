import itertools

import numpy as np
import pytest

import hbac_qutip as hb
from tests import oracle


def waits(schedule):
    return [step for step in schedule if not isinstance(step, hb.Gate)]


@pytest.mark.parametrize(
    ("n", "cycles", "wait", "least"), [(6, 20, 3, 2.515e-3), (7, 60, 1, 2.864e-3)]
)
def test_it_beats_ppa_and_qutip_confirms_it(n, cycles, wait, least):
    register = hb.Register.uniform(n, 1e-3, t1=10.0)
    schedule = hb.optimize(register, cycles=cycles, wait=wait)
    assert waits(schedule) == [hb.Wait(wait)] * cycles
    assert len(schedule) == 2 * cycles + 1
    replay = hb.simulate(register, schedule, engine="qutip", every=10**9)
    assert replay.bias[-1, 0] >= least > 1.05 * hb.simulate(register, hb.PPA(wait)).peak_bias[0]


def test_tuned_waits_do_better_still():
    register = hb.Register.uniform(5, 1e-3, t1=10.0)
    tuned = hb.optimize(register, cycles=8, wait="tune")
    best = hb.simulate(register, tuned).bias[-1, 0]
    for wait in (1, 2, 3):
        assert (
            best
            > 1.002 * hb.simulate(register, hb.optimize(register, cycles=8, wait=wait)).bias[-1, 0]
        )
    for position, factor in itertools.product(range(1, len(tuned), 2), (0.95, 1.05)):
        steps = list(tuned)
        steps[position] = hb.Wait(factor * steps[position].duration)
        assert hb.simulate(register, hb.Schedule(steps)).bias[-1, 0] < best


@pytest.mark.parametrize(
    "wait", [hb.Wait(2.0), hb.LevelBath((0, 3), down=0.9, up=0.1, duration=1.0)], ids=str
)
def test_on_two_qubits_it_finds_the_best_of_all_schedules(wait):
    register = hb.Register([hb.Qubit(0.2, t1=4.0), hb.Qubit(0.5, t1=1.0, reset=True)])
    gates = [hb.Gate(hb.Permutation(mapping)) for mapping in itertools.permutations(range(4))]
    best = max(
        hb.simulate(register, hb.Schedule([first, wait, last])).bias[-1, 0]
        for first, last in itertools.product(gates, repeat=2)
    )
    found = hb.optimize(register, cycles=1, wait=wait)
    assert hb.simulate(register, found).bias[-1, 0] == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(
    "gates",
    [
        None,
        hb.GateModel(time=0.3, error=0.02),
        hb.GateModel(error=0.01, per="swap"),
        hb.GateModel(time=0.01, error=0.002, per="cnot"),
    ],
)
@pytest.mark.parametrize("scale", [1e-6, 0.99])
def test_it_never_returns_less_than_a_built_in_protocol(gates, scale):
    register = oracle.random_register(np.random.default_rng(7), 4, scale)
    target = max(k for k, qubit in enumerate(register.qubits) if not qubit.reset)
    found = hb.optimize(register, cycles=6, wait=2.0, gates=gates, target=target)
    best = hb.simulate(register, found, gates=gates).bias[-1, target]
    assert len(waits(found)) == 6
    for kind in (hb.RCS, hb.Cascade, hb.PPA, hb.TwoSort, hb.Bonacci):
        run = hb.simulate(register, kind(2.0, target=target), gates=gates)
        done = np.cumsum([0, *(not isinstance(step, hb.Gate) for step in run.schedule)])
        assert best >= run.bias[done <= 6, target].max() * (1 - 1e-12)


def test_gates_that_cost_more_than_they_gain_are_left_out():
    schedule = hb.optimize(
        hb.Register.uniform(3, 0.1, t1=50.0), cycles=3, gates=hb.GateModel(error=0.5)
    )
    assert schedule == hb.Schedule([hb.Wait(3.0)] * 3)


def test_pulsed_gates_get_a_schedule_of_swaps():
    register, gates = hb.Register.uniform(3, 0.1, t1=20.0), hb.GateModel(time=0.05, pulsed=True)
    found = hb.simulate(register, hb.optimize(register, cycles=2, gates=gates), gates=gates)
    assert (
        found.bias[-1, 0] >= hb.simulate(register, hb.Cascade(cycles=3), gates=gates).peak_bias[0]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"wait": "auto"}, "'tune', got 'auto'"),
        ({"cycles": -1}, "cycles must be at least 0"),
        ({"cycles": 10**9}, "fewer"),
        ({"target": 2}, "computation qubit"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        hb.optimize(hb.Register.uniform(3, 0.1), **{"cycles": 2, **arguments})
