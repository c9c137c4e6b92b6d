"""`Register.thermal`, against QuTiP's Bloch–Redfield tensor, closed forms and both laws."""

import itertools
import pickle
from functools import partial

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from scipy import constants, linalg, optimize

import hbac_qutip as hb
from hbac_qutip.model.eigenstates import labelled_eigenstates
from hbac_qutip.studies.sweep.description import lasting

GHZ = 2e9 * np.pi
HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5
ENGINES = ("populations", "density", "qutip")


def lowering(dims):
    return [qutip.expand_operator(qutip.destroy(d), dims, k) for k, d in enumerate(dims)]


def exchange(dims, g, pairs=None):
    a = lowering(dims)
    pairs = pairs or itertools.combinations(range(len(dims)), 2)
    return g * sum(a[i].dag() @ a[j] + a[i] @ a[j].dag() for i, j in pairs)


def members(*kelvins):
    return [
        hb.Qubit.thermal(5e9, kelvins[0], t1=10e-6),
        hb.Qubit.thermal(5.2e9, kelvins[1], t1=1e-6, reset=True),
    ]


def pair(*kelvins, **options):
    return hb.Register.thermal(members(*kelvins), exchange([2, 2], GHZ), **options)


def waited(register, time, **options):
    return hb.simulate(register, hb.Schedule([hb.Wait(time)]), **options)


def dims_of(qubits):
    return [getattr(q, "levels", 2) for q in qubits]


def hamiltonian_of(qubits, coupling):
    a = lowering(dims_of(qubits))
    bare = sum(2 * np.pi * q.frequency * b.dag() @ b for q, b in zip(qubits, a, strict=True))
    return bare + coupling


def energies_of(qubits, coupling):
    """In joules, by label."""
    values, vectors = np.linalg.eigh(hamiltonian_of(qubits, coupling).full())
    return constants.hbar * values[optimize.linear_sum_assignment(-(abs(vectors) ** 2))[1]]


def redfield(qubits, coupling, shape=lambda hertz: hertz, cutoff=None):
    """Each bath's secular tensor on the bare basis, with time in seconds.

    QuTiP's own `cutoff` is a share of the least splitting, which degeneracy makes 0. So unless one
    is given, the terms that turn are dropped here.
    """
    hamiltonian, tensors = hamiltonian_of(qubits, coupling) / GHZ, []
    levels, basis = np.linalg.eigh(hamiltonian.full())
    turns, back = np.subtract.outer(levels, levels).ravel("F"), np.kron(basis.conj(), basis)
    kept = 1 if cutoff else abs(np.subtract.outer(turns, turns)) < 1e-10

    def power(q, w):
        beta = constants.hbar * GHZ / constants.k / q.temperature
        w = w if abs(w) > 1e-10 else 1e-12
        return shape(abs(w) * 1e9) / shape(q.frequency) * q.bias / q.t1 / abs(np.expm1(-beta * w))

    def dephasing(q, w):
        return (1 / q.t2 - 0.5 / q.t1) / 2 * (abs(w) < 1e-10)

    for q, a in zip(qubits, lowering(dims_of(qubits)), strict=True):
        baths = [(a + a.dag(), partial(power, q)), (1 - 2 * a.dag() @ a, partial(dephasing, q))]
        # Without fock_basis, QuTiP 5.3 turns the Hamiltonian's part by the inverse of the basis.
        tensor = qutip.bloch_redfield_tensor(
            hamiltonian, baths, sec_cutoff=cutoff or -1, fock_basis=True
        )
        tensor = back.conj().T @ (tensor - qutip.liouvillian(hamiltonian)).full() @ back
        tensors.append(back @ (tensor * kept) @ back.conj().T)
    return tensors


def eigenbasis(qubits, coupling):
    """The package's, since symmetry may leave a choice, with the energies in joules."""
    hamiltonian = hamiltonian_of(qubits, coupling).to("CSR").data_as() / GHZ
    values, vectors = labelled_eigenstates(hamiltonian, equal=1e-10)
    assert_allclose(vectors * values @ vectors.conj().T, hamiltonian.toarray(), atol=1e-12)
    assert_allclose(vectors @ vectors.conj().T, np.eye(len(values)), atol=1e-12)
    return vectors, constants.hbar * GHZ * values


def random_case(seed):
    """Any Hermitian coupling; or, for odd seeds, equal members with equal couplings."""
    rng = np.random.default_rng(seed)
    dims = [[2, 2], [2, 2, 2], [2, 3], [3, 3], [2, 2, 2, 2], [2, 2, 2, 2]][seed % 6]
    qubits = []
    for d in dims:
        hertz = 5e9 if seed % 2 else rng.uniform(3e9, 7e9)
        kelvin, t1 = rng.uniform(0.05, 0.4), rng.uniform(1e-5, 5e-5)
        qubit = hb.Qubit.thermal(hertz, kelvin, t1=t1, t2=t1)
        qubits.append(qubit if d == 2 else hb.Qudit.thermal([hertz] * 2, kelvin, t1=t1))
    if seed % 2:
        return qubits, exchange(dims, 0.7 * GHZ)
    return qubits, 0.3 * GHZ * qutip.rand_herm(dims, density=1, seed=seed)


def test_one_temperature_gives_the_gibbs_state_and_nothing_happens_there():
    expected = [0.83264135, 0.04446361, 0.11666505, 0.00622999]
    assert_allclose(pair(0.1, 0.1).thermal_state().diag(), expected, atol=6e-9)
    forgotten = waited(pair(0.1, 0.1), 1.0, state=qutip.basis([2, 2], [1, 1]))
    assert_allclose(forgotten.final_state.diag(), expected, atol=6e-9)
    idle = hb.steady_state(pair(0.1, 0.1), hb.Schedule([hb.Wait(1e-6)]))
    assert idle.engine == "populations"
    assert "is not cooled" in str(idle)
    assert "not cooled" in str(waited(pair(0.1, 0.1), 1e-3))
    assert_allclose(idle.temperature, 0.1, rtol=1e-12)


@pytest.mark.parametrize("engine", ENGINES)
def test_heat_flows_from_the_hot_bath_to_the_cold_one(engine):
    result = waited(pair(0.2, 0.05), 1e-4, engine=engine)
    for state in (result.initial_state, result.final_state):
        assert_allclose(state.diag(), [0.93375366, 0.01474977, 0.05069577, 0.0008008], atol=6e-9)
    assert_allclose(result.heat[-1], [6.474282e-24, -6.474282e-24], rtol=1e-7)
    assert result.work[-1] == 0
    expected = 6.474282e-24 / constants.k * (1 / 0.05 - 1 / 0.2)
    assert_allclose(result.entropy_production[-1], expected, rtol=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_random_registers_follow_the_secular_bloch_redfield_tensor(seed):
    qubits, coupling = random_case(seed)
    register, (basis, energies) = (
        hb.Register.thermal(qubits, coupling),
        eigenbasis(qubits, coupling),
    )
    turn = np.kron(basis.conj(), basis)
    tensors = redfield(qubits, coupling, cutoff=None if seed % 2 else 1e-6)
    baths = [turn.conj().T @ tensor @ turn for tensor in tensors]
    total, size = sum(baths), len(basis)
    assert_allclose(register.liouvillian().full(), total, atol=1e-9 * abs(total).max())
    assert abs(total @ register.thermal_state().full().ravel("F")).max() < 1e-9 * abs(total).max()

    currents = np.array([energies @ bath[:: size + 1] for bath in baths]) / energies.max()
    generator = np.block(
        [[total, np.zeros((size**2, len(baths)))], [currents, 0 * np.eye(len(baths))]]
    )
    propagator = linalg.expm(2e-5 * generator)[:, : size**2]
    coherent = qutip.rand_dm(dims_of(qubits), seed=seed).full()
    starts = [coherent, np.diag(coherent.diagonal())]
    for start, engine in [(starts[0], "auto"), (starts[0], "qutip"), (starts[1], "auto")]:
        result, expected = (
            waited(register, 2e-5, state=start, engine=engine),
            propagator @ start.ravel("F"),
        )
        assert_allclose(result.final_state.full().ravel("F"), expected[: size**2], atol=1e-9)
        assert_allclose(result.heat[-1] / energies.max(), expected[size**2 :], atol=1e-9)
    assert (result.engine == "populations") == (seed not in (1, 5, 7))  # which are degenerate


@pytest.mark.parametrize("shape", ["flat", lambda hertz: 7 * hertz**3])
def test_other_spectra_follow_that_tensor_too(shape):
    qubits, coupling = members(0.2, 0.05), exchange([2, 2], GHZ)
    turn = np.kron(*[eigenbasis(qubits, coupling)[0]] * 2)
    tensor = sum(redfield(qubits, coupling, shape if callable(shape) else lambda hertz: 1.0))
    register = pair(0.2, 0.05, spectrum=shape)
    for found in (register.liouvillian(), qutip.liouvillian(None, register.collapse_operators())):
        assert_allclose(found.full(), turn.T @ tensor @ turn, atol=1e-4)


@pytest.mark.parametrize("kelvin", [0.0, 0.004, 0.1, 1e8])
def test_without_a_coupling_the_results_are_those_of_local_baths(kelvin):
    qubits = [
        hb.Qubit.thermal(5e9, 2 * kelvin, t1=50e-6, t2=20e-6),
        hb.Qudit.thermal([5e9, 4.7e9], kelvin, t1=[1e-6, 0.8e-6], reset=True),
    ]
    local, thermal = hb.Register(qubits), hb.Register.thermal(qubits, None)
    expected, found = (hb.simulate(own, hb.PPA(cycles=4)) for own in (local, thermal))
    for name in ("bias", "excitation", "work", "heat", "entropy_production"):
        column = getattr(expected, name)
        noise = 1e-12 * np.nan_to_num(abs(column)).max() * (name not in ("bias", "excitation"))
        assert_allclose(getattr(found, name), column, rtol=1e-9, atol=noise, err_msg=name)
    assert_allclose(thermal.liouvillian().full(), local.liouvillian().full(), atol=1e-7)


def every_step(dims):
    flip = hb.Gate(hb.Permutation([1, 0]), [0])
    swap = qutip.Qobj(np.eye(np.prod(dims))[::-1], dims=[dims] * 2)
    return [
        hb.Gate(swap),
        hb.Wait(1e-5),
        hb.Reset([1], duration=2e-6),
        flip,
        hb.Reset([0], bias=0.9),
        hb.LevelBath((0, 1), [1], down=0.2, up=0.5, duration=1e-6),
        hb.Channel([0.6 * np.eye(2), 0.8 * np.eye(2)[::-1]], [0], duration=1e-6),
        hb.Measure.reset([0], error=0.02, duration=3e-6),
        flip,
        hb.Measure([0], error=0.1, keep="0", duration=1e-6),
    ]


@pytest.mark.filterwarnings("ignore:a pulse on Register.thermal")
@pytest.mark.parametrize(("seed", "heating"), [(0, 1), (0, 30), (1, 1), (2, 1), (6, 1)])
def test_both_laws_hold_for_every_step_on_every_engine(seed, heating):
    qubits, coupling = random_case(seed)
    register = hb.Register.thermal(qubits, coupling)
    for k, qubit in enumerate(qubits):
        register = register.replace(k, temperature=heating * qubit.temperature)
    dims, energies = dims_of(qubits), eigenbasis(qubits, coupling)[1]
    steps, gates = every_step(dims), hb.GateModel(time=1e-7, error=0.02)
    steps = steps if set(dims) == {2} else steps[:6]
    pulses = [hb.Pulse(1e5 * qutip.rand_herm(dims, seed=1), 1e-5)]
    pulses += [hb.Pulse.shaped([2e4, 3e4j], 1e-5, [0])] * (set(dims) == {2})
    coherent = [hb.Gate(HADAMARD, [0]), hb.Wait(5e-6), *steps]
    runs = [(steps, "auto"), (steps, "qutip"), (coherent, "auto"), (coherent, "qutip")]
    runs += [([*pulses, *steps], engine) for engine in ("auto", "qutip")]
    results = []
    for own, engine in runs:
        options = {"gates": gates, "engine": engine, "e_ops": np.diag(energies)}
        results.append(result := hb.simulate(register, hb.Schedule(own), **options))
        booked = result.work + result.heat.sum(axis=1) + result.selected
        assert_allclose(booked, result.expect[0] - result.expect[0][0], atol=1e-12 * energies.max())
        assert np.diff(result.entropy_production).min() > -1e-12
    alone = hb.simulate(register, hb.Schedule(pulses[-1:]))
    assert abs(alone.work[-1]) > 1e-3 * register[0].gap
    for one, other in (results[:2], results[2:4], results[4:]):
        for name in ("work", "heat", "selected"):
            assert_allclose(getattr(one, name), getattr(other, name), atol=1e-10 * energies.max())


def test_a_reset_books_the_bare_gap_as_heat_and_the_rest_as_work():
    register, energies = pair(0.2, 0.05), energies_of(members(0.2, 0.05), exchange([2, 2], GHZ))
    result = hb.simulate(register, hb.Schedule([hb.Reset()]), state=qutip.basis([2, 2], [0, 1]))
    fall = 1 - register[1].excitation
    assert_allclose(result.heat[-1], [0, -fall * register[1].gap], rtol=1e-12)
    assert_allclose(result.work[-1], fall * (register[1].gap - energies[1]), rtol=1e-12)


def test_tiny_populations_and_slow_baths_keep_their_digits():
    qubits = [hb.Qubit.thermal(5e9, 0.003, t1=1e3), hb.Qubit.thermal(5.2e9, 0.003, t1=1e-7)]
    coupling = 0.4 * GHZ * qutip.tensor(qutip.num(2), qutip.num(2))
    register = hb.Register.thermal(qubits, coupling)
    result = waited(register, 1e6, state=qutip.basis([2, 2], [1, 1]))
    energies = energies_of(qubits, coupling)
    assert_allclose(result.final_state.diag(), np.exp(-energies / constants.k / 0.003), rtol=1e-9)
    assert_allclose(result.heat[-1], [-energies[2], energies[2] - energies[3]], rtol=1e-8)


def test_a_cold_degenerate_register_starts_where_a_long_wait_ends():
    qubits = [hb.Qubit.thermal(5e9, 0.002 + 6e-4 * k, t1=10.0 ** -(3 + k)) for k in range(4)]
    result = waited(hb.Register.thermal(qubits, exchange([2] * 4, 0.2 * GHZ)), 1.0)
    assert 0 < result.excitation.max() < 1e-25
    assert_allclose(result.excitation[0], result.excitation[1], rtol=1e-6)


def three(kelvins=(0.1, 0.1, 0.1), hertz=(5e9, 5.7e9, 6.1e9)):
    times = (1e-3, 2e-3, 1e-6)
    qubits = [
        hb.Qubit.thermal(f, kelvin, t1=t1, reset=t1 < 1e-5)
        for f, kelvin, t1 in zip(hertz, kelvins, times, strict=True)
    ]
    return hb.Register.thermal(qubits, exchange([2] * 3, 0.15 * GHZ))


def test_plans_and_steady_states_foresee_the_rates():
    register = three((0.15, 0.1, 0.08))
    run, steady = hb.simulate(register, hb.PPA(cycles=60)), hb.steady_state(register, hb.PPA())
    assert steady.converged
    assert_allclose(steady.bias[-1], run.bias[-1], rtol=1e-6)
    assert np.diff(run.entropy_production).min() > -1e-14
    assert not any("foresee" in note for note in run.notes)
    sorts = hb.simulate(register, hb.PPA(cycles=3), store_states=True).states[1::2]
    assert all(np.all(np.diff(state.diag().real) <= 0) for state in sorts)
    best = hb.simulate(register, hb.optimize(register, cycles=2, effort=0.1))
    assert best.peak_bias[0] >= hb.simulate(register, hb.PPA(cycles=2)).peak_bias[0] - 1e-12
    assert 0 < hb.simulate(three(), hb.PPA(cycles=3)).merits().efficiency < 1
    assert hb.sort_bound(register) == pytest.approx(run.bias[1, 0], rel=1e-12)


def test_a_plan_says_that_it_leaves_out_the_coherences_of_degenerate_levels():
    result = hb.simulate(three((0.15, 0.1, 0.08), [5e9] * 3), hb.PPA(cycles=3))
    assert result.engine == "density"
    assert any("among degenerate levels" in note for note in result.notes)
    assert np.diff(result.entropy_production).min() > -1e-12


def test_levels_or_frequencies_within_the_rates_get_the_secular_warning():
    alike = [hb.Qubit.thermal(5e9, 0.1, t1=t1) for t1 in (1e-5, 1e-6)]
    with pytest.warns(UserWarning, match=r"secular.*levels 1 and 2 split by 2e\+05"):
        hb.Register.thermal(alike, exchange([2, 2], 1e5))
    register = hb.Register.thermal(members(0.1, 0.1), np.diag([0, 0, 0, 1e5]))
    with pytest.warns(UserWarning, match=r"secular.*member 0 split by 1e\+05"):
        hb.simulate(register, hb.Schedule([hb.Gate(HADAMARD, [0]), hb.Wait(1e-6)]))
    with pytest.warns(UserWarning, match="infinite rate between levels of one energy"):
        hb.Register.thermal(*random_case(0), spectrum="flat")


def test_a_pulse_that_would_select_one_line_says_that_it_drives_them_all():
    register = hb.Register.thermal(members(0.1, 0.1), np.diag([0, 0, 0, 0.05 * GHZ]))

    def played(pulse):
        return hb.simulate(register, hb.Schedule([pulse]), engine="qutip")

    with pytest.warns(UserWarning, match=r"in resonance.*member 0 by 5e\+07 Hz"):
        played(hb.Pulse.shaped([5e6], 1e-7, [0]))
    drive = qutip.expand_operator(qutip.sigmax(), [2, 2], 0)
    assert "in resonance" in str(played(hb.Pulse(1e7 * drive, 1e-7)))
    assert "in resonance" not in str(played(hb.Pulse.shaped([5e10], 1e-11, [0])))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"members": [hb.Qubit(0.1)] * 2}, r"need frequencies, got members\[0\]"),
        ({"members": [hb.Group(members(1, 1)[0], 3)]}, "one by one"),
        ({"members": members(1, 1) * 6}, "at most 2,048 levels"),
        ({"coupling": GHZ * np.eye(4, k=1)}, "coupling must be Hermitian"),
        ({"coupling": np.eye(2)}, "coupling must act on the whole register"),
        ({"spectrum": "white"}, "spectrum must be 'ohmic', 'flat' or a function"),
        ({"spectrum": lambda hertz: hertz - 4.5e9}, "not negative, got -4.*e\\+09 Hz"),
        ({"spectrum": lambda hertz: np.exp(-min(hertz, 700.0)) * 0}, "the function takes hertz"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        hb.Register.thermal(
            **{"members": members(1, 1), "coupling": exchange([2, 2], GHZ)} | change
        )


@pytest.mark.parametrize("spectrum", ["ohmic", lambda hertz: hertz**2])
def test_a_result_is_saved_and_loaded_whole(spectrum, tmp_path):
    register = hb.Register.thermal(*random_case(1), spectrum=spectrum)
    result = hb.simulate(register, hb.Schedule(every_step([2, 2, 2])[:3]))
    result.save(tmp_path / "run.nc")
    for copy in (hb.load(tmp_path / "run.nc"), pickle.loads(pickle.dumps(result))):
        assert (copy.register, str(copy)) == (register, str(result))
        again = hb.simulate(copy.register.replace(0, t1=1e-5, t2=1e-5), copy.schedule)
        expected = hb.simulate(register.replace(0, t1=1e-5, t2=1e-5), copy.schedule)
        assert_allclose(again.heat, expected.heat, rtol=1e-12)
    if callable(spectrum):
        with pytest.raises(ValueError, match="a spectrum must be given again"):
            hb.load(tmp_path / "run.nc").register.replace(0, frequency=4e9)


def test_registers_and_checkpoints_tell_couplings_and_spectra_apart():
    registers = [pair(0.1, 0.1, spectrum=own) for own in ("ohmic", "flat", np.sqrt, np.square)]
    registers += [hb.Register.thermal(members(0.1, 0.1), None), hb.Register(members(0.1, 0.1))]
    for one, other in itertools.combinations(registers, 2):
        assert one != other
        assert lasting(one) != lasting(other)
    assert lasting(pair(0.1, 0.1)) == lasting(registers[0])


DEVICE = """
baths = "global"
[[qubit]]
name = "a"
frequency = "5 GHz"
temperature = "200 mK"
t1 = "10 us"
[[qubit]]
name = "b"
frequency = "5.2 GHz"
temperature = "50 mK"
t1 = "1 us"
reset = true
[[coupling]]
between = ["a", "b"]
J = "1 GHz"
form = "exchange"
"""


def test_a_device_file_has_global_baths_whose_figures_can_be_fitted(tmp_path):
    (tmp_path / "pair.toml").write_text(DEVICE)
    hb.load_device(tmp_path / "pair.toml").save(tmp_path / "again.toml")
    device = hb.load_device(tmp_path / "again.toml")
    assert_allclose(device.register.liouvillian().full(), pair(0.2, 0.05).liouvillian().full())

    true = members(0.17, 0.05)
    true[1] = hb.Qubit.thermal(5.2e9, 0.05, t1=1.3e-6)
    schedule = hb.Schedule([hb.Gate(hb.Permutation([1, 0]), [0]), *[hb.Wait(1e-6)] * 12])
    run = hb.simulate(hb.Register.thermal(true, exchange([2, 2], 0.8 * GHZ)), schedule)
    ones = np.round(1e12 * run.excitation[2:]).ravel()
    data = {"time": run.times[2:].repeat(2), "qubit": ["a", "b"] * 12, "ones": ones, "shots": 1e12}
    free = {"a.temperature": 0.2, "b.t1": 1e-6, "a-b.J": (1e9, 0.0, 2e9)}
    found = hb.fit(device, schedule, data, free).values
    assert_allclose(list(found.values()), [0.17, 1.3e-6, 0.8e9], rtol=1e-5)


def test_a_spread_of_detunings_changes_the_rates_and_takes_no_coherences():
    spread, flip = {"q0.detuning": ([0.0, 1e9], [0.5, 0.5])}, hb.Gate(hb.Permutation([1, 0]), [0])
    schedule, number = hb.Schedule([flip, hb.Wait(1e-6)]), qutip.num(2) & qutip.qeye(2)
    couplings = (exchange([2, 2], GHZ) + shift * number for shift in (0, GHZ))
    runs = [hb.simulate(hb.Register.thermal(members(0.2, 0.05), c), schedule) for c in couplings]
    mean = hb.simulate(pair(0.2, 0.05), schedule, spread=spread)
    for name in ("bias", "work", "heat"):
        assert_allclose(getattr(mean, name), sum(getattr(run, name) for run in runs) / 2, rtol=1e-9)
    assert hb.error_bars(pair(0.2, 0.05), schedule, {"q0.detuning": 1e8}, draws=16).std[0, 0] > 1e-4
    with pytest.raises(ValueError, match="cannot dephase"):
        hb.simulate(pair(0.2, 0.05), hb.Schedule([hb.Gate(HADAMARD, [0])]), spread=spread)


def test_strong_couplings_under_local_baths_get_a_note_and_weak_ones_none(tmp_path):
    def noted(register):
        return any("Register.thermal" in note for note in waited(register, 1e-4).notes)

    detuning = 0.2 * GHZ * qutip.tensor(qutip.qeye(2), qutip.num(2))
    strong, weak = (
        hb.Register(members(0.1, 0.1), hamiltonian=detuning + exchange([2, 2], g * GHZ))
        for g in (1, 0.02)
    )
    idle = waited(strong.dressed(), 1e-3)
    assert_allclose(idle.final_state.diag(), [0.852, 0.071, 0.071, 0.006], atol=6e-4)
    idle.save(tmp_path / "run.nc")
    assert hb.load(tmp_path / "run.nc").notes == idle.notes
    zz = hb.Register(strong.qubits, hamiltonian=np.diag([0, 0, 0, 0.3 * GHZ]))
    assert all(map(noted, (strong, strong.dressed(), zz)))
    larmor = hb.Register(weak.qubits, hamiltonian=hamiltonian_of(weak.qubits, 0))
    shipped = map(hb.load_device, ("trichloroethylene", "transmons"))
    assert not any(map(noted, (weak, weak.dressed(), larmor, pair(0.1, 0.1), *shipped)))


def refrigerator_coupling(g):
    a, b, c = lowering([2] * 3)
    return g * (a.dag() @ b @ c.dag() + a @ b.dag() @ c)


def test_an_absorption_refrigerator_gives_the_target_the_ratio_of_the_others_odds():
    qubits = [
        hb.Qubit(0.2, gap=1e-24),
        hb.Qubit(0.9, t1=1.0, gap=4e-24),
        hb.Qubit(0.2, t1=1.0, gap=3e-24),
    ]
    result = waited(hb.Register(qubits, hamiltonian=refrigerator_coupling(1.0)), 1e3)
    merits = result.merits()
    assert result.excitation[-1, 0] == pytest.approx(3 / 41, rel=1e-9)
    assert merits.work == 0
    assert merits.driving_heat == result.heat[-1, 2]
    assert (merits.cop, merits.carnot_cop) == pytest.approx((1 / 3, 1 / 3), rel=1e-8)
    assert "Carnot" in str(merits)


def test_a_detuned_refrigerator_still_runs_on_heat_though_local_baths_book_some_work():
    def merits(detuning):
        figures = (1e9, 0.04, 1e-4), (5e9 + detuning, 0.05, 1e-6), (4e9, 0.5, 1e-6)
        qubits = [hb.Qubit.thermal(hertz, kelvin, t1=t1) for hertz, kelvin, t1 in figures]
        t, s, h = lowering([2, 2, 2])
        trade = 1e5 * t @ s.dag() @ h
        coupling = 2 * np.pi * (trade + trade.dag() + detuning * s.dag() @ s)
        register = hb.Register(qubits, hamiltonian=coupling)
        return hb.steady_state(register, hb.Schedule([hb.Wait(1e-6)])).merits()

    near = merits(3e5)  # each quantum of 1 GHz takes one of 4 GHz, and the detuning as work
    assert_allclose([near.cop, near.work / near.heat_drawn], [1 / 4, 3e5 / 1e9], rtol=1e-4)
    assert np.isnan(near.efficiency)
    assert "count only the work" in str(merits(1e8))


def test_a_refrigerator_with_global_baths_stays_below_carnots_limit():
    qubits = [
        hb.Qubit.thermal(f, kelvin, t1=1e-5) for f, kelvin in ((1e9, 0.09), (5e9, 0.1), (4e9, 0.4))
    ]
    register = hb.Register.thermal(qubits, refrigerator_coupling(0.05 * GHZ))
    steady = hb.steady_state(register, hb.Schedule([hb.Wait(1e-5)]))
    merits, (cold, _, hot) = steady.merits(), steady.heat[-1]
    assert "q0 is cooled" in str(steady)
    assert merits.cop == pytest.approx(cold / hot, rel=1e-9)
    assert 0 < merits.cop < 1 / 4 < merits.carnot_cop == pytest.approx(6.75)


def test_a_lossy_cavity_at_critical_damping_empties_a_qubit():
    kappa, times = 4e6, np.linspace(0, 3e-6, 4)
    qubits = [hb.Qubit.thermal(5e9, 0.0), hb.Qudit.thermal([5e9] * 2, 0.0, t1=1 / kappa)]
    register = hb.Register(qubits, hamiltonian=exchange([2, 3], kappa / 4))
    result = waited(register, times[-1], state=qutip.basis([2, 3], [1, 0]), samples=2)
    expected = (1 + kappa * times / 4) ** 2 * np.exp(-kappa * times / 2)
    assert_allclose(result.excitation[:, 0], expected, rtol=1e-9)


def test_a_files_start_has_the_temperatures_that_a_result_shows(tmp_path):
    text = DEVICE.replace("200 mK", "50 mK").replace(
        '"a"\n', '"a"\ninitial_temperature = "80 mK"\n', 1
    )
    (tmp_path / "pair.toml").write_text(text)
    hb.load_device(tmp_path / "pair.toml").save(tmp_path / "again.toml")
    device, wait = hb.load_device(tmp_path / "again.toml"), hb.Schedule([hb.Wait(1e-6)])
    assert_allclose(hb.simulate(device, wait).temperature[0], [0.08, 0.05], rtol=1e-9)
    varied = hb.simulate(device, wait, spread={"a-b.J": ([0.0, 1e9], [1, 1])})
    ends = [members(0.05, 0.05)[1].bias, hb.simulate(device, wait).bias[0, 1]]
    assert varied.bias[0, 1] == pytest.approx(np.mean(ends), rel=1e-9)
