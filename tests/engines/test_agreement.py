"""The engines against a plain dense simulation, and against each other."""

import numpy as np
import pytest
import qutip

import hbac_qutip as hb
from hbac_qutip.engines.drivers import Direct, InPauliBasis
from tests import oracle

TOLERANCES = {"populations": 1e-12, "density": 1e-12, "qutip": 1e-8}


@pytest.fixture
def played(monkeypatch):
    """The kind of driver that played each pass through a schedule, in order."""
    kinds = []
    for kind in (Direct, InPauliBasis):

        def advance(self, start, *others, original=kind.advance):
            if start == 0:
                kinds.append(type(self))
            return original(self, start, *others)

        monkeypatch.setattr(kind, "advance", advance)
    return kinds


@pytest.mark.parametrize("engine", TOLERANCES)
@pytest.mark.parametrize("n", [1, 2, 3, 5])
@pytest.mark.parametrize("scale", [0.01, 0.2, 0.99])
def test_diagonal_runs_match_the_dense_simulation(engine, n, scale):
    rng = np.random.default_rng(n)
    register, schedule = oracle.random_register(rng, n, scale), oracle.random_schedule(rng, n, 14)
    gates = hb.GateModel(time=0.1, error=0.03)
    result = hb.simulate(register, schedule, engine=engine, gates=gates)
    columns, final = oracle.run(register, schedule, time=0.1, error=0.03)
    oracle.assert_same_ledger(result, columns, TOLERANCES[engine])
    np.testing.assert_allclose(result.final_state.full(), final, rtol=0, atol=TOLERANCES[engine])
    oracle.assert_both_laws(result)


@pytest.mark.parametrize("engine", ["density", "qutip"])
@pytest.mark.parametrize("n", [1, 2, 3, 5])
@pytest.mark.parametrize("error", [0.0, 0.05])
def test_entangled_states_and_any_unitary_match_the_dense_simulation(engine, n, error):
    rng = np.random.default_rng(10 + n)
    register = oracle.random_register(rng, n)
    schedule, rho = oracle.random_schedule(rng, n, 20, True), oracle.random_state(rng, n, 2)
    gates = hb.GateModel(time=error, error=error)
    result = hb.simulate(register, schedule, state=rho, engine=engine, gates=gates)
    columns, final = oracle.run(register, schedule, rho, time=error, error=error)
    oracle.assert_same_ledger(result, columns, TOLERANCES[engine])
    np.testing.assert_allclose(result.final_state.full(), final, rtol=0, atol=TOLERANCES[engine])


@pytest.mark.parametrize(("n", "bias"), [(2, 0.5), (3, 1e-9), (5, 0.01), (8, 0.3)])
def test_fused_small_gates_keep_every_row_exact(n, bias, played):
    """A level bath that does nothing sends the same circuit through the direct loop."""
    rng = np.random.default_rng(n)
    qubits = [hb.Qubit(bias / (1 + k), t1=2.0 + k, t2=1.0 + k, reset=k == 1) for k in range(n)]
    register, steps = hb.Register(qubits), []
    for count in range(12 if n > 3 else 80):  # transfer matrices are made 32 at a time
        on = rng.permutation(n)[: 1 + count % 2]
        size = 2 ** len(on)
        unitary = np.linalg.qr(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))[
            0
        ]
        action = unitary if count % 3 else hb.Permutation(rng.permutation(size))
        steps.append(hb.Gate(action, on, error=0.02 * (count % 4), duration=0.1 * (count % 3)))
    steps[4:4] = [hb.Reset(duration=0.2), hb.Wait(0.3), hb.Reset([0], bias=bias / 3)]
    idle = hb.LevelBath((0, 1), down=0, up=0)
    for every in (1, 4):
        played.clear()
        fused = hb.simulate(register, hb.Schedule([hb.Wait(0), *steps]), every=every)
        direct = hb.simulate(register, hb.Schedule([idle, *steps]), every=every)
        assert played == [InPauliBasis, Direct]
        for name in (*oracle.COLUMNS, "peak_bias"):
            a, b = getattr(fused, name), getattr(direct, name)
            np.testing.assert_allclose(a, b, rtol=0, atol=1e-12 * np.abs(b).max(), err_msg=name)
        np.testing.assert_allclose(fused.final_state.full(), direct.final_state.full(), atol=1e-15)


def test_small_gates_that_make_a_qubit_nearly_pure_keep_its_digits(played):
    """Pauli coefficients cannot hold so small a P(1), so the circuit is played again directly."""
    rho = np.diag([0.5, 1e-30, 1e-30, 0.5])
    steps = [hb.Gate(np.diag([1, 1j]), [0]), hb.Gate(hb.Permutation([0, 1, 3, 2]))]
    register = hb.Register([hb.Qubit(0.5), hb.Qubit(0.5)])
    found = hb.simulate(register, hb.Schedule(steps), state=rho).excitation[-1, 1]
    assert played == [InPauliBasis, Direct]
    assert found == pytest.approx(2e-30, rel=1e-12, abs=0)


def test_small_gates_on_a_qubit_that_starts_nearly_pure_are_never_fused(played):
    register, phase = hb.Register([hb.Qubit(0.5)]), hb.Schedule([hb.Gate(np.diag([1, 1j]))])
    found = hb.simulate(register, phase, state=np.diag([1, 1e-30])).excitation[-1, 0]
    assert played == [Direct]
    assert found == pytest.approx(1e-30, rel=1e-12, abs=0)


@pytest.mark.parametrize(("n", "on"), [(6, None), (8, None), (7, (6, 0, 3, 1, 4, 2))])
def test_a_long_permutation_of_a_coherent_state_is_its_matrix(n, on):
    rng = np.random.default_rng(n)
    gate = hb.Gate(hb.Permutation(rng.permutation(2 ** (len(on) if on else n))), on)
    rho, unitary = oracle.random_state(rng, n), gate.to_qobj(n).full()
    result = hb.simulate(hb.Register.uniform(n, 0.1), hb.Schedule([gate]), state=rho)
    np.testing.assert_allclose(result.final_state.full(), unitary @ rho @ unitary.T, atol=1e-16)


def test_a_unitary_on_a_nearly_mixed_state_matches_the_dense_simulation(played):
    rng = np.random.default_rng(3)
    register = oracle.random_register(rng, 3, 0.01)
    schedule = hb.Schedule([hb.Gate(oracle.random_unitary(rng, 4), (2, 0)), hb.Wait(1)]) * 3
    result = hb.simulate(register, schedule)
    assert played == [InPauliBasis]
    columns, final = oracle.run(register, schedule)
    oracle.assert_same_ledger(result, columns, 1e-14)
    np.testing.assert_allclose(result.final_state.full(), final, rtol=0, atol=1e-15)


@pytest.mark.parametrize("engine", ["density", "qutip"])
def test_the_engines_agree_on_rcs(engine):
    register = hb.Register.uniform(4, 0.1, t1=100.0)
    fast, other = (hb.simulate(register, hb.RCS(), engine=e) for e in ("populations", engine))
    oracle.assert_same_ledger(other, fast, TOLERANCES[engine] * register.qubits[0].gap)
    np.testing.assert_allclose(other.temperature, fast.temperature, rtol=1e-10)


def test_the_threaded_density_kernels_match_the_dense_simulation(played):
    rng = np.random.default_rng(8)
    register, rho = oracle.random_register(rng, 8), oracle.random_state(rng, 8)
    whole = [
        hb.Gate(hb.optswaps(register)),
        hb.Wait(1),
        hb.Gate(hb.Permutation(rng.permutation(256))),
    ]
    schedule = hb.Schedule(whole) + oracle.random_schedule(rng, 8, 3, True)
    result = hb.simulate(register, schedule, state=rho)
    assert played == [Direct]
    columns, final = oracle.run(register, schedule, rho)
    oracle.assert_same_ledger(result, columns, 1e-12)
    np.testing.assert_allclose(result.final_state.full(), final, rtol=0, atol=1e-15)


@pytest.mark.parametrize(("n", "scale"), [(16, 0.9), (17, 0.01), (22, 0.3)])
def test_long_vectors_match_a_product_of_two_short_runs(n, scale):
    rng = np.random.default_rng(n)
    places = np.split(rng.permutation(n), [n // 2])
    parts = [oracle.random_register(rng, len(own), scale) for own in places]
    qubits = dict(zip(np.concatenate(places), parts[0].qubits + parts[1].qubits, strict=True))
    moves = [hb.optswaps(part) for part in parts]
    gates = [hb.Gate(move, own.tolist()) for move, own in zip(moves, places, strict=True)]
    whole = hb.simulate(
        hb.Register(qubits[k] for k in range(n)), hb.Schedule([*gates, hb.Wait(2)]) * 2, every=3
    )
    halves = [
        hb.simulate(part, hb.Schedule([hb.Gate(move), hb.Wait(2)]) * 2, every=2)
        for part, move in zip(parts, moves, strict=True)
    ]
    for own, half in zip(places, halves, strict=True):
        np.testing.assert_allclose(whole.bias[:, own], half.bias, rtol=0, atol=1e-13)
    np.testing.assert_allclose(whole.entropy, halves[0].entropy + halves[1].entropy, rtol=1e-13)
    np.testing.assert_allclose(whole.purity, halves[0].purity * halves[1].purity, rtol=1e-12)


@pytest.mark.parametrize("engine", TOLERANCES)
@pytest.mark.parametrize("every", [1, 2, 7, 21, 10**30])
def test_every_keeps_some_rows_and_all_totals(engine, every):
    rng = np.random.default_rng(5)
    coherent = engine != "populations"
    register, schedule = (
        oracle.random_register(rng, 3),
        oracle.random_schedule(rng, 3, 21, coherent),
    )
    operator = oracle.on(oracle.Z + oracle.X, [1], 3)
    full, some = (
        hb.simulate(register, schedule, engine=engine, every=k, e_ops=[operator])
        for k in (1, every)
    )
    kept = sorted({*range(0, 21, every), 21})
    for name in oracle.COLUMNS:
        np.testing.assert_allclose(getattr(some, name), getattr(full, name)[kept], atol=1e-14)
    np.testing.assert_allclose(some.expect[0], full.expect[0][kept], atol=1e-14)
    np.testing.assert_array_equal(some.peak_bias, full.bias.max(axis=0))
    np.testing.assert_array_equal(some.min_excitation, full.excitation.min(axis=0))


@pytest.mark.parametrize("engine", ["populations", "density"])
def test_a_run_longer_than_one_call_of_the_kernel_loses_no_row(engine):
    register = hb.Register([hb.Qubit(0.5, t1=1e5)] * 2)
    excited, z = np.diag([0, 0, 0, 1]), oracle.on(oracle.Z, [0], 2)
    schedule = hb.Schedule([hb.Wait(1)]) * 200_001
    result = hb.simulate(register, schedule, state=excited, engine=engine, every=3, e_ops=z)
    np.testing.assert_array_equal(result.times, np.arange(0, 200_002, 3))
    expected = 0.5 - 1.5 * np.exp(-result.times / 1e5)
    np.testing.assert_allclose(result.bias[:, 0], expected, rtol=0, atol=1e-12)
    np.testing.assert_allclose(result.expect[0], expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("engine", ["density", "qutip"])
def test_e_ops_take_every_form_that_qutip_takes(engine):
    rng = np.random.default_rng(6)
    register, rho = oracle.random_register(rng, 2), oracle.random_state(rng, 2)
    lowering = qutip.tensor(qutip.destroy(2), qutip.qeye(2))
    e_ops = {
        "a": lowering,
        "y": oracle.on(oracle.Y, [1], 2),
        "f": lambda t, state: t * state.purity(),
    }
    result = hb.simulate(register, hb.Schedule([hb.Wait(2)]), state=rho, engine=engine, e_ops=e_ops)
    final = oracle.relax(rho, register, 2)
    expected = [
        np.trace(lowering.full() @ final),
        np.trace(e_ops["y"] @ final),
        2 * np.vdot(final, final),
    ]
    np.testing.assert_allclose([values[-1] for values in result.expect], expected, atol=1e-10)
    assert [values.dtype for values in result.expect] == [complex, float, float]


def test_without_entropy_only_the_columns_that_need_it_are_nan():
    result = hb.simulate(hb.Register.uniform(3, 0.1), hb.RCS(), entropy=False)
    missing = {name for name in oracle.COLUMNS if np.isnan(getattr(result, name)).any()}
    assert missing == {"entropy", "entropy_deficit", "entropy_production"}
    assert "entropy=False" in str(result)
