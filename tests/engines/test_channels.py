"""`Channel` on every engine and in every study, and registers and schedules as superoperators."""

import itertools
import warnings

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from scipy.linalg import expm

import hbac_qutip as hb
from tests import oracle

U = hb.Register.uniform


def damping(share, bias=1.0):
    """With probability `share`, a qubit is replaced by one of this bias."""
    kept, jump, p = np.sqrt(1 - share), np.sqrt(share), (1 + bias) / 2
    down, up = (
        [[[1, 0], [0, kept]], [[0, jump], [0, 0]]],
        [[[kept, 0], [0, 1]], [[0, 0], [jump, 0]]],
    )
    return [*np.sqrt(p) * np.array(down), *np.sqrt(1 - p) * np.array(up)]


def leakage(share):
    """Level 1 of a qutrit goes to level 2 with this probability."""
    return [np.diag([1, np.sqrt(1 - share), 1]), np.sqrt(share) * np.outer([0, 0, 1], [0, 1, 0])]


def with_channels(rng, n, **kind):
    steps = list(oracle.random_schedule(rng, n, 6))
    for _ in range(3):
        own = rng.permutation(n)[: rng.integers(1, min(n, 3) + 1)].tolist()
        operators = oracle.random_kraus(rng, 2 ** len(own), **kind)
        steps.insert(rng.integers(len(steps)), hb.Channel(operators, own, duration=rng.uniform()))
    return hb.Schedule(steps)


def applied(superoperator, rho):
    return (superoperator.full() @ rho.ravel(order="F")).reshape(rho.shape, order="F")


@pytest.mark.parametrize("unital", [False, True])
@pytest.mark.parametrize(("n", "scale"), [(1, 0.5), (3, 0.01), (4, 0.3)])
@pytest.mark.parametrize(
    ("engine", "coherent"),
    [("populations", False), ("density", False), ("density", True), ("qutip", True)],
)
def test_random_channels_match_the_dense_simulation(engine, coherent, n, scale, unital):
    rng = np.random.default_rng(n)
    register = oracle.random_register(rng, n, scale)
    schedule = with_channels(rng, n, coherent=coherent, unital=unital)
    start = oracle.random_state(rng, n) if engine == "density" and not coherent else None
    gates = hb.GateModel(time=0.1, error=0.02)
    result = hb.simulate(register, schedule, engine=engine, gates=gates, state=start)
    columns, rho = oracle.run(register, schedule, start, time=0.1, error=0.02)
    oracle.assert_same_ledger(result, columns, 1e-11)
    assert_allclose(result.final_state.full(), rho, atol=1e-11)
    assert any("not unital has no temperature" in note for note in result.notes) != unital


@pytest.mark.parametrize("engine", ["populations", "density", "qutip"])
def test_a_channel_keeps_the_digits_of_a_tiny_bias_and_of_a_tiny_excitation(engine):
    def run(register, operators):
        schedule = hb.Schedule([hb.Channel(operators, [0])])
        turned = hb.Schedule([hb.Gate(np.diag([1, 1j]), [1])]) * int(engine != "populations")
        return hb.simulate(register, schedule + turned, engine=engine)

    flip = [np.sqrt(0.9) * np.eye(2), np.sqrt(0.1) * oracle.X]
    assert run(U(2, 1e-13), flip).bias[-1, 0] == pytest.approx(0.8e-13, rel=1e-12, abs=0)
    weak = run(U(2, 1e-6), damping(0.5, 3e-6)).bias[-1, 0]
    assert weak == pytest.approx(2e-6, rel=1e-9, abs=0)
    nearly = [np.diag([1, 1e-20]), [[0, 1], [0, 0]]]
    for given in (nearly, qutip.Qobj(sum(np.kron(k, k) for k in nearly), dims=[[[2]] * 2] * 2)):
        assert run(U(2, 0.01), given).excitation[-1, 0] == pytest.approx(
            0.495e-40, rel=1e-12, abs=0
        )


@pytest.mark.parametrize("engine", ["populations", "density", "qutip"])
@pytest.mark.parametrize(("share", "bias"), [(1e-6, 1e-9), (1e-13, 1e-3), (1e-18, 0.9)])
def test_a_weak_channel_is_not_taken_for_a_unital_one(engine, share, bias):
    register = hb.Register([hb.Qubit(0.0)])
    period = hb.Schedule([hb.Channel(damping(share, bias), duration=1.0)])
    result = hb.simulate(register, period, engine=engine)
    assert result.bias[-1, 0] == pytest.approx(share * bias, rel=1e-6, abs=0)
    assert np.isnan(result.entropy_production[-1])
    assert hb.steady_state(register, period).bias[0, 0] == pytest.approx(bias, rel=1e-6, abs=0)


@pytest.mark.parametrize("form", [qutip.to_super, qutip.to_choi, qutip.to_chi])
def test_a_superoperator_in_any_representation_is_its_kraus_operators(form):
    rng = np.random.default_rng(0)
    operators = oracle.random_kraus(rng, 4)
    given = form(qutip.kraus_to_super([qutip.Qobj(k, dims=[[2, 2]] * 2) for k in operators]))
    rho = oracle.random_state(rng, 3)
    result = hb.simulate(U(3, 0.1), hb.Schedule([hb.Channel(given, [2, 0])]), state=rho)
    assert_allclose(result.final_state.full(), oracle.kraus(rho, operators, [2, 0], 3), atol=1e-13)


def test_the_propagator_of_a_wait_is_a_channel_that_stays_on_the_populations():
    register = oracle.random_register(np.random.default_rng(1), 3)
    flip = hb.Gate(oracle.X, [1])
    channel = hb.Channel((2.0 * register.liouvillian()).expm())
    result = hb.simulate(register, hb.Schedule([flip, channel]))
    assert result.engine == "populations"
    expected = oracle.run(register, [flip, hb.Wait(2.0)])[0]["bias"]
    assert_allclose(result.bias, expected, atol=1e-13)


@pytest.mark.parametrize("engine", ["populations", "qutip"])
@pytest.mark.parametrize("bias", [1e-3, 0.6])
def test_leakage_moves_a_qutrits_level_1_to_level_2(engine, bias):
    register = hb.Register([hb.Qubit(bias), hb.Qudit(3, bias), hb.Qubit(bias)])
    result = hb.simulate(register, hb.Schedule([hb.Channel(leakage(0.01), [1])]) * 2, engine=engine)
    p0, p1, p2 = result.populations(1)[0]
    assert_allclose(result.populations(1)[-1], [p0, p1 * 0.99**2, p2 + p1 * 0.0199], rtol=1e-13)
    assert result.work[-1] == pytest.approx(0.0199 * p1 * register[1].gap)
    assert_allclose(result.bias[-1, [0, 2]], bias, rtol=1e-12)


@pytest.mark.parametrize(
    "step", [hb.Channel(damping(0.3, 0.04), [0]), hb.LevelBath((0, 1), [0], down=0.156, up=0.144)]
)
def test_a_weak_bath_beside_a_group_leaves_the_group_alone(step):
    register = hb.Register([hb.Qubit(1e-3), hb.Group(hb.Qubit(2e-3), 4)])
    result = hb.simulate(register, hb.Schedule([step]))
    assert_allclose(result.bias[-1], [0.7e-3 + 0.3 * 0.04, 2e-3], rtol=1e-12)
    assert_allclose(result.populations(1)[-1], result.populations(1)[0], rtol=1e-12)


@pytest.mark.parametrize("protocol", [hb.PPA, hb.Cascade, hb.TwoSort, hb.Bonacci, hb.RCS])
@pytest.mark.parametrize("bias", [1e-4, 0.3])
def test_a_protocol_that_waits_by_a_channel_cools_as_with_that_bath(protocol, bias):
    register = U(3, bias, resets=1, t1_reset=1.0)
    channel = hb.Channel(damping(1 - np.exp(-2.0), bias), [2])
    found, expected = (hb.simulate(register, protocol(wait)) for wait in (channel, 2.0))
    assert found.converged
    assert found.peak_bias[0] == pytest.approx(expected.peak_bias[0], rel=3e-3)
    assert "a Channel that is not unital" in " ".join(found.notes)
    if protocol is not hb.RCS:
        found, expected = (hb.steady_state(register, protocol(wait)) for wait in (channel, 2.0))
        assert found.converged
        assert_allclose(found.peak_bias, expected.peak_bias, rtol=1e-6)


@pytest.mark.parametrize("coherent", [False, True])
def test_the_steady_state_of_channels_is_where_the_dense_simulation_ends(coherent):
    rng = np.random.default_rng(2)
    register, period = oracle.random_register(rng, 3), with_channels(rng, 3, coherent=coherent)
    steady = hb.steady_state(register, period)
    assert steady.converged
    assert_allclose(steady.bias[0], oracle.run(register, period * 30)[0]["bias"][-1], atol=1e-9)


def test_optimize_beats_the_sort_with_a_channel_as_its_wait():
    register = U(4, 0.01, resets=1, t1=20.0)
    channel = hb.Channel((register.liouvillian() * 1.5).expm())
    found = hb.optimize(register, cycles=6, wait=channel)
    waited = [hb.Wait(1.5) if step == channel else step for step in found]
    greedy = hb.simulate(register, hb.PPA(1.5, cycles=7)).bias[-2, 0]
    assert oracle.run(register, waited)[0]["bias"][-1, 0] > 1.01 * greedy


@pytest.mark.parametrize("seed", range(4))
def test_no_other_gate_in_one_place_improves_on_optimize_with_a_channels_work_priced(seed):
    register = hb.Register([hb.Qubit(0.1), hb.Qubit(0.3, reset=True)])
    channel = hb.Channel(oracle.random_kraus(np.random.default_rng(seed), 4, coherent=False))
    gates = [hb.Gate(hb.Permutation(p)) for p in itertools.permutations(range(4))]

    def score(steps):
        columns = oracle.run(register, steps)[0]
        return columns["bias"][-1, 0] - 2 * columns["work"][-1]

    found = list(hb.optimize(register, cycles=1, wait=channel, work_price=2.0))
    place = found.index(channel)
    others = [[gate, *found[place:]] for gate in gates]
    others += [[*found[: place + 1], gate] for gate in gates]
    assert score(found) == pytest.approx(max(map(score, others)), abs=1e-12)


def test_channels_are_saved_whole_as_steps_and_as_a_wait(tmp_path):
    rng = np.random.default_rng(3)
    qutrit = hb.Register([hb.Qubit(0.1), hb.Qudit(3, 0.1, reset=True)])
    both = [qutip.Qobj(k, dims=[[2, 3]] * 2) for k in oracle.random_kraus(rng, 6)]
    runs = [
        (U(3, 0.1), with_channels(rng, 3)),
        (qutrit, hb.Schedule([hb.Channel(both, duration=1.0)])),
        (qutrit, hb.PPA(hb.Channel(leakage(0.1), [1]), cycles=2)),
    ]
    for register, protocol in runs:
        result = hb.simulate(register, protocol)
        result.save(tmp_path / "run.nc")
        loaded = hb.load(tmp_path / "run.nc")
        assert (loaded.schedule, loaded.protocol) == (result.schedule, result.protocol)
        assert loaded.notes == result.notes


def test_a_nearly_valid_channel_is_mended_with_a_warning():
    with pytest.warns(UserWarning, match="does not quite keep the trace"):
        channel = hb.Channel([1.0001 * k for k in damping(0.3)])
    assert_allclose([k.full() for k in channel.operation], damping(0.3), atol=1e-14)


TRANSPOSE = qutip.Qobj(np.eye(4)[[0, 2, 1, 3]], dims=[[[2]] * 2] * 2, superrep="super")
MIXING = hb.Channel(oracle.random_kraus(np.random.default_rng(0), 2), [2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hb.Channel(damping(0.3)[:1]), "must keep the trace"),
        (lambda: hb.Channel(TRANSPOSE), "must be completely positive"),
        (lambda: hb.Channel(U(1, 0.1, resets=1).liouvillian()), r"\(L \* time\).expm"),
        (lambda: hb.Channel([]), "at least one Kraus operator"),
        (lambda: hb.Channel([np.eye(2), np.eye(4)]), "of one size, got shape"),
        (lambda: hb.Channel([np.full((2, 2), np.nan)]), "must be finite"),
        (lambda: hb.Channel(damping(0.3), duration=-1), "duration must be"),
        (lambda: hb.simulate(U(2, 0.1), hb.Schedule([hb.Channel(damping(0.3))])), "say which"),
        (lambda: hb.simulate(U(2, 0.1), hb.Schedule([MIXING])), "qubits must be below 2"),
        (lambda: hb.simulate(U(3, 0.1), hb.PPA(MIXING)), "follows the populations"),
        (lambda: hb.optimize(U(3, 0.1), cycles=1, wait=MIXING), "follows the populations"),
        (
            lambda: hb.simulate(U(3, 0.1), hb.Schedule([MIXING]), engine="populations"),
            "use engine='density'",
        ),
    ],
)
def test_a_bad_channel_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_liouvillian_generates_a_wait_and_keeps_its_slowest_rates():
    rng = np.random.default_rng(4)
    bare, drive = oracle.random_register(rng, 2), oracle.random_state(rng, 2)
    rho = oracle.random_state(rng, 2)
    assert_allclose(applied((0.7 * bare.liouvillian()).expm(), rho), oracle.relax(rho, bare, 0.7))
    added = hb.Register(bare.qubits, hamiltonian=drive).liouvillian() - bare.liouvillian()
    assert_allclose(applied(added, rho), -1j * (drive @ rho - rho @ drive), atol=1e-14)
    slow = hb.Register([hb.Qubit(0.5, t1=1e20)]).liouvillian().full()
    assert slow[0, 3] == pytest.approx(0.75e-20, rel=1e-12, abs=0)
    driven = hb.Register([hb.Qubit(0.5)], hamiltonian=[qutip.sigmax(), lambda t: t]).liouvillian()
    assert driven(2.0) == qutip.liouvillian(2 * qutip.sigmax())


def test_the_liouvillian_takes_superoperators_and_terms_without_tensor_factors():
    register, jump = U(2, 0.1), qutip.destroy(2) & qutip.create(2)
    drive, bath = jump + jump.dag(), qutip.lindblad_dissipator(jump)
    turn, flat = qutip.liouvillian(drive), qutip.Qobj(drive.full())
    for terms, added in [
        ({"c_ops": [bath]}, bath),
        ({"hamiltonian": turn + bath}, turn + bath),
        ({"c_ops": [[bath, lambda t: t]]}, 2 * bath),
        ({"hamiltonian": [turn, [bath, lambda t: t]]}, turn + 2 * bath),
        ({"hamiltonian": [flat, lambda t: t], "c_ops": [jump]}, 2 * turn + bath),
    ]:
        found = qutip.QobjEvo(hb.Register(register.qubits, **terms).liouvillian())(2.0)
        assert found == register.liouvillian() + added


def test_a_schedule_as_a_superoperator_is_the_dense_simulation():
    rng = np.random.default_rng(6)
    register, rho = oracle.random_register(rng, 3), oracle.random_state(rng, 3)
    schedule = with_channels(rng, 3) + oracle.random_schedule(rng, 3, 8, coherent=True)
    found = schedule.to_super(register, gates=hb.GateModel(time=0.2, error=0.03))
    assert found.dims == [[[2, 2, 2]] * 2] * 2
    assert found.iscptp
    assert_allclose(
        applied(found, rho), oracle.run(register, schedule, rho, 0.2, 0.03)[1], atol=1e-13
    )


def test_a_superoperator_holds_qudits_couplings_and_pulses():
    a, b = qutip.destroy(2) & qutip.qeye(3), qutip.qeye(2) & qutip.destroy(3)
    members = [hb.Qubit(0.2, t1=3.0), hb.Qudit(3, 0.4, t1=1.0)]
    register = hb.Register(members, hamiltonian=a.dag() * b + b.dag() * a)
    pulse = hb.Pulse([b + b.dag(), lambda t: 2.0], 0.4)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = hb.Schedule([hb.Wait(0.3), pulse]).to_super(register)
    assert "scanned at a resolution" in str(caught[0].message)
    waiting = register.liouvillian().full()
    driven = waiting + qutip.liouvillian(2.0 * (b + b.dag())).full()
    assert_allclose(found.full(), expm(0.4 * driven) @ expm(0.3 * waiting), atol=1e-9)


def test_the_limit_under_a_channel_that_correlates_the_reset_qubits_is_that_of_their_ends():
    register = hb.Register([hb.Qubit(0.01), *[hb.Qubit(0.1, t1=1.0, reset=True)] * 2])
    one, swap = np.eye(4), np.eye(4)[[1, 0, 2, 3]]
    wait = hb.Channel([one / 2**0.5, swap / 2**0.5], [1, 2], duration=0.2)
    relax = np.eye(2) - np.expm1(-0.2) * np.array([[-0.45, 0.55], [0.45, -0.55]])
    p = np.linalg.matrix_power(np.kron(relax, relax) @ (one + swap) / 2, 5000)[:, 0]
    result = hb.simulate(register, hb.PPA(wait, precision=1e-9))
    assert result.limits[-1, 0] == pytest.approx((p[0] - p[3]) / (p[0] + p[3]), rel=1e-9)
    assert result.final_bias[0] == pytest.approx(result.limits[-1, 0], rel=1e-6)


def test_a_channel_that_acts_as_a_bath_leaves_no_efficiency():
    damping = hb.Channel([np.diag([1, 0.98**0.5]), [[0, 0.02**0.5], [0, 0]]], [2], duration=3.0)
    merits = hb.simulate(hb.Register.uniform(3, 0.1, t1=100.0), hb.PPA(damping, cycles=5)).merits()
    assert np.isnan([merits.cop, merits.efficiency]).all()
    assert merits.heat_drawn > 0
    assert "not unital" in str(merits)
