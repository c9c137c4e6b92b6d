"""The ends of every range, against mpmath. A NumPy warning fails any of these tests."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hbac_qutip as hb
from tests import oracle
from tests.trust import exact
from tests.trust.exact import mp

ENGINES = ("populations", "density", "qutip")


def thermal(frequency, temperature, t1=100.0):
    """Three qubits of unequal gaps in joules."""
    slow = [hb.Qubit.thermal(share * frequency, temperature, t1=t1) for share in (0.8, 0.9)]
    return hb.Register([*slow, hb.Qubit.thermal(frequency, temperature, t1=1.0, reset=True)])


def protocols(wait=None):
    return [
        hb.RCS(wait, precision=0.3),
        hb.Cascade(wait, cycles=2),
        hb.PPA(wait, cycles=2),
        hb.TwoSort(wait, cycles=2),
        hb.Bonacci(wait, cycles=1),
    ]


FLIPPING = [hb.SRGamma(cycles=1, duration=0.5), hb.BetaSwap(cycles=2, duration=0.5)]
COLUMNS = ("bias", "excitation", "qubit_entropy", "purity", "entropy", "entropy_deficit")

# A register and a wait.
EXTREMES = {
    "bias 0": (hb.Register.uniform(3, 0.0, t1=100.0), None),
    "bias 1e-9": (hb.Register.uniform(3, 1e-9, t1=100.0), None),
    "bias 1 - 1e-12": (hb.Register.uniform(3, 1 - 1e-12), hb.Reset()),
    "T1 ratio 1e9": (hb.Register.uniform(3, 0.1, t1=1e9), None),
    "wait 0": (hb.Register.uniform(3, 0.1, t1=100.0), 0.0),
    "wait 1e6 T1": (hb.Register.uniform(3, 0.1, t1=1e7), 1e6),
    "protons in joules": (thermal(500e6, 300.0), None),
    "transmons in joules": (thermal(5e9, 0.01), None),
    "populations that underflow": (thermal(5e9, 5e-4), None),
    "two qubits": (hb.Register([hb.Qubit(0.1, t1=9.0), hb.Qubit(0.3, t1=1.0, reset=True)]), None),
}


def assert_last_row(result, expected, rtol, atol):
    """`atol` is in probability, and so for energies in units of the largest gap."""
    gap = max(qubit.gap for qubit in result.register.qubits)
    xi = max(qubit.xi for qubit in result.register.qubits)
    units = {"work": gap, "heat": gap, "entropy_production": 2 * xi}
    for name, value in expected.items():
        assert_allclose(
            getattr(result, name)[-1],
            value,
            rtol=rtol,
            atol=atol * units.get(name, 1.0),
            equal_nan=False,
            err_msg=f"{name} of {result.protocol} on {result.engine}",
        )


@pytest.mark.parametrize(("register", "wait"), EXTREMES.values(), ids=EXTREMES)
def test_every_protocol_on_every_engine_matches_mpmath(register, wait):
    # Totals are sums of changes of P(1), so their rounding goes with the largest of those.
    change = max(min(q.bias, q.excitation) for q in register.qubits)
    for protocol in protocols(wait) + FLIPPING:
        results = [hb.simulate(register, protocol, engine=engine) for engine in ENGINES]
        expected = exact.run(register, results[0].schedule)
        if np.isinf(expected["entropy_production"]):  # SRGamma's chance to go up underflows
            del expected["entropy_production"]
            assert all("zero temperature, or rounds to it" in str(each) for each in results)
        state = {name: expected[name] for name in COLUMNS}
        flipped = max(q.bias for q in register.qubits) if protocol in FLIPPING else 0.0
        for result in results[:2]:
            assert_last_row(result, state, rtol=1e-12, atol=0)
            assert_last_row(result, expected, rtol=1e-12, atol=1e-14 * max(change, flipped))
        if register.qubits[0].bias:
            assert_last_row(results[2], expected, rtol=1e-11, atol=1e-13)
        else:  # no gap and no ξ to measure energy and its entropy in
            assert_last_row(results[2], state, rtol=0, atol=1e-13)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("bias", [0.0, 1e-9, 0.5, 1 - 1e-12, 1.0])
@pytest.mark.parametrize("wait", [0.0, 1e-9, 1.0, 1e6])
def test_one_excited_qubit_follows_its_exponential(engine, bias, wait):
    register = hb.Register([hb.Qubit(bias, t1=1.0)])
    result = hb.simulate(register, hb.Schedule([hb.Wait(wait)]), state=[0, 1], engine=engine)
    bath = (1 - mp.mpf(bias)) / 2
    expected = float(bath + (1 - bath) * mp.exp(-wait))
    atol = 1e-13 if engine == "qutip" else 0
    assert_allclose(result.excitation[-1, 0], expected, rtol=1e-14, atol=atol)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("protocol", FLIPPING, ids=repr)
@pytest.mark.parametrize("bias", [1e-9, 0.3, 1 - 1e-12])
def test_the_protocols_without_a_reset_qubit_run_on_one_qubit(engine, protocol, bias):
    register = hb.Register([hb.Qubit(bias, t1=10.0)])
    result = hb.simulate(register, protocol, engine=engine)
    assert_last_row(result, exact.run(register, result.schedule), rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("protocol", protocols(), ids=repr)
def test_the_protocols_that_need_two_qubits_say_so_on_one(protocol):
    with pytest.raises(ValueError, match="needs a register with a reset qubit"):
        hb.simulate(hb.Register.uniform(1, 0.1, resets=0), protocol)
    with pytest.raises(ValueError, match="needs a register with a computation qubit"):
        hb.simulate(hb.Register.uniform(1, 0.1, resets=1), protocol)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("protocol", [*protocols(), hb.SRGamma(), hb.BetaSwap(cycles=2)], ids=repr)
def test_at_a_bias_of_one_the_register_ends_pure_and_each_nan_is_explained(engine, protocol):
    result = hb.simulate(hb.Register.uniform(3, 1.0, t1=100.0), protocol, engine=engine)
    assert_allclose(result.bias[-1], 1, rtol=0, atol=1e-14)
    assert_allclose(result.entropy[-1], 0, atol=1e-14)
    missing = {c for c in (*oracle.COLUMNS, "temperature") if np.isnan(getattr(result, c)).any()}
    assert missing == {"work", "heat", "temperature", "entropy_production"}
    assert all(name.replace("_", " ") in " ".join(result.notes) for name in missing)


@pytest.mark.parametrize("engine", ENGINES)
def test_at_zero_kelvin_gaps_in_joules_keep_work_and_heat(engine):
    qubit = hb.Qubit.thermal(5e9, 0.0, t1=1.0)
    schedule = hb.Schedule([hb.Gate(oracle.X), hb.Wait(1e6)])
    result = hb.simulate(hb.Register([qubit]), schedule, engine=engine)
    gap = 6.62607015e-34 * 5e9
    assert_allclose([result.work[-1], result.heat[-1, 0]], [gap, -gap], rtol=1e-12)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_entropy_keeps_its_digits_while_a_qubit_is_cooled_to_1e_minus_250(engine):
    result = hb.simulate(hb.Register([hb.Qubit(0.7)]), hb.BetaSwap(cycles=330), engine=engine)
    bias = mp.mpf(0.7)
    ones = [(1 - bias) / 2 * ((1 - bias) / (1 + bias)) ** cycle for cycle in range(0, 331, 10)]
    entropies = [float(-p * mp.log(p) - (1 - p) * mp.log1p(-p)) for p in ones]
    assert_allclose(result.excitation[::20, 0], np.array(ones, dtype=float), rtol=1e-12)
    assert_allclose(result.entropy[::20], entropies, rtol=1e-12)


@pytest.mark.parametrize("engine", ENGINES[:2])
def test_the_entropy_keeps_its_digits_while_a_register_decays_to_its_ground_state(engine):
    register = hb.Register.uniform(3, 1.0, resets=3)
    schedule = hb.Schedule([hb.Wait(0.7)]) * 300
    result = hb.simulate(register, schedule, state=np.eye(8) / 8, engine=engine, every=30)
    ones = [mp.exp(-mp.mpf(0.7) * step) / 2 for step in range(0, 301, 30)]
    entropies = [float(-3 * (p * mp.log(p) + (1 - p) * mp.log1p(-p))) for p in ones]
    assert_allclose(result.entropy, entropies, rtol=1e-12)


def test_a_qubit_cooled_past_the_smallest_float_is_noted():
    register = hb.Register([hb.Qubit(1 - 1e-12, name="a"), hb.Qubit(0.5, name="b")])
    assert hb.simulate(register, hb.BetaSwap(cycles=20)).notes == ()  # P(1) = (5e-13)²¹
    (note,) = hb.simulate(register, hb.BetaSwap(cycles=30)).notes
    assert note.startswith("P(1) of a falls below 1e-300")
    assert hb.simulate(register, hb.Schedule([]), state=[1, 0, 0, 0]).notes == ()


@pytest.mark.parametrize("bias", [0.0, 1e-9, 1 - 1e-12, 1.0])
@pytest.mark.parametrize(
    ("protocol", "multiple", "precision"),
    [
        (hb.RCS(), 4, 1e-3),
        (hb.Cascade(), 4, 1e-6),
        (hb.PPA(), 4, 1e-6),
        (hb.TwoSort(), 4, 1e-6),
        (hb.Bonacci(), 3, 1e-6),
        (hb.SRGamma(), 15, 1e-6),
    ],
    ids=repr,
)
def test_a_protocol_that_chooses_its_length_ends_at_its_limit(bias, protocol, multiple, precision):
    result = hb.simulate(hb.Register.uniform(4, bias), protocol, every=10**6)
    one = mp.mpf(result.min_excitation[0])
    xi = mp.atanh(result.peak_bias[0]) if bias < 0.5 else (mp.log1p(-one) - mp.log(one)) / 2
    assert result.converged
    assert_allclose(float(xi), float(multiple * mp.atanh(bias)), rtol=precision)


def test_a_t1_ratio_of_1e9_still_sets_the_floor_of_a_nearly_pure_qubit():
    register = hb.Register.uniform(3, 1 - 1e-12, t1=1e9)
    result = hb.simulate(register, hb.Schedule([hb.Gate(hb.optswaps(register)), hb.Wait(3)]))
    p = (1 - mp.mpf(1 - 1e-12)) / 2
    expected = p + (3 * p**2 - 2 * p**3 - p) * mp.exp(-mp.mpf(3) / 10**9)
    assert_allclose(result.excitation[-1, 0], float(expected), rtol=1e-13)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_longest_times_and_the_shortest_lifetimes_give_numbers(engine):
    register = hb.Register([hb.Qubit(0.1), hb.Qubit(0.3, t1=1e-200)])
    schedule = hb.Schedule([hb.Gate(hb.limiting_swap(2)), hb.Wait(1e200)])
    gates = hb.GateModel(time=1e200, per="cnot")
    result = hb.simulate(register, schedule, gates=gates, engine=engine)
    assert_allclose(result.bias[-1], [0.3, 0.3], rtol=1e-12)
    assert math.isclose(result.times[-1], 4e200)
