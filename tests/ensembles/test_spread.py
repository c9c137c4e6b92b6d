"""The mean over an ensemble: closed forms, and members that are played one by one."""

import numpy as np
import pytest
import qutip
from scipy import stats

import hbac_qutip as hb
from hbac_qutip.engines import variants
from hbac_qutip.ensembles import ensemble, integration, rules
from tests import oracle

SPIN = hb.Register([hb.Qubit(0.1, name="H")])
PLUS, FLIP = np.ones(2) / 2**0.5, hb.Gate(hb.Permutation([1, 0]), [0])
NORMAL, LORENTZIAN = 1 / (2 * np.pi), stats.cauchy(0, 1 / (2 * np.pi))  # both decay in a time of 1
WEIGHTS = np.array([0.2, 0.5, 0.3])


def precession(steps, line, **options):
    options |= {"state": PLUS, "e_ops": [qutip.sigmax()], "spread": {"H.detuning": line}}
    return hb.simulate(SPIN, hb.Schedule(steps), **options)


def stated_error(result):
    return float(next(n for n in result.notes if "good to" in n).split("about ")[1].split()[0])


def three(bias=0.1, t1=5.0, gap=None):
    first = hb.Qubit(bias, t1=t1, gap=gap)
    return hb.Register(
        [first, hb.Qubit(0.2, t1=9.0, gap=gap), hb.Qubit(0.3, t1=1.0, gap=gap, reset=True)]
    )


def mean(values):
    return np.tensordot(WEIGHTS, np.array(list(values)), 1)


@pytest.mark.parametrize(
    ("line", "decay"),
    [
        (NORMAL, lambda t: np.exp(-(t**2) / 2)),
        (LORENTZIAN, lambda t: np.exp(-t)),
        (stats.uniform(-NORMAL, 2 * NORMAL), lambda t: np.sinc(t / np.pi)),
        (stats.randint(-1, 2), lambda t: (1 + 2 * np.cos(2 * np.pi * t)) / 3),
    ],
)
def test_a_coherence_decays_as_the_transform_of_the_line_and_an_echo_restores_it(line, decay):
    result = precession([hb.Wait(1.1), hb.Wait(2.0), hb.Wait(7.0), FLIP, hb.Wait(10.1)], line)
    coherence = np.append(decay(result.times[:-1]), 1.0)
    np.testing.assert_allclose(result.expect[0], coherence, atol=1e-7)
    spectra = np.array([1 + coherence, 1 - coherence]) / 2
    np.testing.assert_allclose(result.entropy, stats.entropy(spectra), atol=1e-6)
    np.testing.assert_allclose(result.purity, (spectra**2).sum(axis=0), atol=1e-7)
    np.testing.assert_allclose(result.qubit_entropy[:, 0], result.entropy, atol=1e-6)
    np.testing.assert_allclose(result.entropy_production, 0, atol=1e-12)  # each member is pure
    assert result.converged


@pytest.mark.filterwarnings("ignore:the mean over the spread")
def test_the_wings_of_a_lorentzian_are_felt_at_short_times_within_the_stated_error(monkeypatch):
    monkeypatch.setattr(rules, "_WIDEST", 40.0)  # a small case of the same path
    monkeypatch.setattr(integration, "_MOST", 400)
    result = precession([hb.Wait(0.01)], LORENTZIAN)
    assert abs(result.expect[0][-1] - np.exp(-0.01)) < min(stated_error(result), 1e-3)


@pytest.mark.parametrize("time", [16.0, 2 * np.pi / 1.07, 1000.0])
def test_no_false_echo_comes_from_the_spacing_of_the_members(time):
    assert abs(precession([hb.Wait(time)], NORMAL).expect[0][-1]) < 1e-6


def test_samples_lie_inside_the_steps_of_the_mean():
    result = precession([hb.Wait(2.0)], NORMAL, samples=3, store_states=True)
    np.testing.assert_array_equal(result.times, [0, 0.5, 1, 1.5, 2])
    found = [2 * state[0, 1] for state in result.states]
    np.testing.assert_allclose(found, np.exp(-(result.times**2) / 2), atol=1e-7)


def test_two_parameters_take_quadrature_and_one_that_changes_nothing_is_not_counted():
    turn = hb.Gate(qutip.gates.rx(np.pi / 2), [0])
    register = hb.Register([hb.Qubit(1.0), hb.Qubit(0.1)])
    result = hb.simulate(
        register,
        hb.Schedule([turn, hb.Wait(1.0)]),
        e_ops=[qutip.sigmay() & qutip.qeye(2)],
        spread={"drive": 0.1, "q0.detuning": NORMAL, "q1.detuning": LORENTZIAN},
    )
    expected = -np.exp(-((0.1 * np.pi / 2) ** 2) / 2 - 0.5)
    assert result.expect[0][-1] == pytest.approx(expected, abs=1e-7)
    assert any("quadrature" in note for note in result.notes)


def test_three_parameters_take_sobol_points_and_say_how_good_they_are():
    rate = stats.invgamma(40, scale=40)  # of T1, so that 1/T1 has a gamma distribution
    register = hb.Register([hb.Qubit(0.0, t1=1.0)] * 3)
    spread = {f"q{k}.t1": rate for k in range(3)}
    result = hb.simulate(register, hb.Schedule([hb.Wait(1.0)]), state=np.eye(8)[0], spread=spread)
    assert np.abs(result.final_bias - (1 + 1 / 40) ** -40).max() < stated_error(result) < 3e-4
    assert any("Sobol" in note for note in result.notes)


def test_sobol_points_take_over_where_a_grid_of_two_parameters_fails(monkeypatch):
    monkeypatch.setattr(integration, "_MOST", 256)
    spread = {"H.detuning": 30 * NORMAL, "detuning": 40 * NORMAL}
    with pytest.warns(UserWarning, match="has not converged"):
        result = hb.simulate(SPIN, hb.Schedule([hb.Wait(0.05)] * 20), state=PLUS, spread=spread)
    assert any("256 molecules, by Sobol" in note for note in result.notes)
    assert abs(2 * result.final_state[0, 1]) < stated_error(result)


def test_a_mean_that_has_not_converged_warns(monkeypatch):
    monkeypatch.setattr(integration, "_MOST", 32)
    with pytest.warns(UserWarning, match="has not converged"):
        result = precession([hb.Wait(0.1)], LORENTZIAN)
    assert not result.converged
    assert 1e-3 < abs(result.expect[0][-1] - np.exp(-0.1)) < stated_error(result)


@pytest.mark.parametrize("engine", ["auto", "qutip"])
@pytest.mark.parametrize("gap", [None, 1e-24])
def test_the_state_is_the_mean_and_each_member_books_its_own_ledger(gap, engine):
    biases, rng = [0.02, 0.1, 0.4], np.random.default_rng(0)
    schedule = hb.Schedule([hb.Gate(oracle.random_unitary(rng, 4), [0, 2]), hb.Wait(0.7)]) * 2
    members = [hb.simulate(three(b, gap=gap), schedule, store_states=True) for b in biases]
    result = hb.simulate(
        three(gap=gap),
        schedule,
        spread={"q0.bias": (biases, 10 * WEIGHTS)},
        engine=engine,
        store_states=True,
        e_ops=[lambda t, state: state.purity()],
    )
    states = mean([state.full() for state in own.states] for own in members)
    np.testing.assert_allclose([state.full() for state in result.states], states, atol=1e-10)
    np.testing.assert_allclose(result.initial_state.full(), states[0], atol=1e-14)
    np.testing.assert_allclose(result.final_state.full(), states[-1], atol=1e-10)
    np.testing.assert_allclose(result.entropy, list(map(oracle.entropy, states)), atol=1e-10)
    np.testing.assert_allclose(result.purity, result.expect[0], atol=1e-14)
    reduced = [oracle.entropy(oracle.reduced(state, 2, 3)) for state in states]
    np.testing.assert_allclose(result.qubit_entropy[:, 2], reduced, atol=1e-10)
    for name in ("bias", "work", "heat", "entropy_production"):
        expected = mean(getattr(own, name) for own in members)
        np.testing.assert_allclose(getattr(result, name), expected, atol=1e-8 * abs(expected).max())


def test_the_plan_is_the_nominal_one_and_peaks_are_those_of_the_mean_at_any_step():
    lifetimes, protocol = [0.3, 5.0, np.inf], hb.PPA(2.0, cycles=5)
    result = hb.simulate(three(), protocol, every=100, spread={"q0.t1": (lifetimes, WEIGHTS)})
    schedule = hb.simulate(three(), protocol).schedule
    bias = mean(hb.simulate(three(t1=t1), schedule).bias for t1 in lifetimes)
    assert result.schedule == schedule
    np.testing.assert_allclose(result.bias, bias[[0, -1]], atol=1e-15)
    np.testing.assert_allclose(result.peak_bias, bias.max(axis=0), atol=1e-15)
    assert result.cycle[-1] == 5
    assert "finite-T1 limit" not in str(result)


def test_peaks_between_the_kept_rows_have_converged_too():
    turn, back = (hb.Gate(qutip.gates.ry(angle), [0]) for angle in (np.pi / 2, -np.pi / 2))
    steps = [turn, hb.Wait(20.0), back, turn, FLIP, hb.Wait(20.0), back]  # an echo, read halfway
    result = hb.simulate(
        SPIN, hb.Schedule(steps), state=[0, 1], every=100, spread={"H.detuning": NORMAL}
    )
    np.testing.assert_allclose([result.final_bias[0], result.peak_bias[0]], [-1, 0], atol=1e-6)


def test_a_run_too_long_to_follow_says_where_its_peaks_come_from(monkeypatch):
    monkeypatch.setattr(ensemble, "_MOST_FOLLOWED", 10)
    result = hb.simulate(three(), hb.PPA(2.0, cycles=5), every=100, spread={"q0.t1": 0.5})
    assert any("peaks are those of the rows" in note for note in result.notes)


def test_under_postselection_members_weigh_by_their_acceptance():
    biases = np.array([0.1, 0.5, 0.9])
    register = hb.Register([hb.Qubit(0.5)])
    schedule = hb.Schedule([hb.Measure([0], error=0.1, keep="0")])
    result = hb.simulate(register, schedule, spread={"q0.bias": (biases, WEIGHTS)})
    ones, gaps = (1 - biases) / 2, 2 * np.arctanh(biases)
    kept = WEIGHTS @ (0.9 * (1 - ones) + 0.1 * ones)
    assert result.acceptance[-1] == pytest.approx(kept)
    assert result.excitation[-1, 0] == pytest.approx(0.1 * WEIGHTS @ ones / kept)
    assert result.selected[-1] == pytest.approx((0.1 / kept - 1) * WEIGHTS @ (gaps * ones))


def test_a_pure_molecule_has_no_work_to_book_and_cannot_be_selected_out():
    spread = {"H.bias": ([0.5, 1.0], [1, 1])}
    assert "molecule's gap infinite" in str(hb.simulate(SPIN, hb.Schedule([FLIP]), spread=spread))
    with pytest.raises(ValueError, match="in one molecule of the ensemble, keep must accept"):
        hb.simulate(SPIN, hb.Schedule([hb.Measure([0], keep="1")]), spread=spread)


def test_the_entropy_of_the_mean_keeps_its_digits_at_low_polarization():
    register = hb.Register([hb.Qubit(1e-12, t1=1.0)])
    spread = {"q0.bias": ([1e-12, 3e-12], [1, 1])}
    result = hb.simulate(register, hb.Schedule([FLIP, hb.Wait(1.0)]), spread=spread)
    bias = 2e-12 * np.array([1, -1, 1 - 2 / np.e])
    np.testing.assert_allclose(result.entropy_deficit, bias**2 / 2, rtol=1e-9)


@pytest.mark.parametrize(
    "member", [lambda b: hb.Qudit(3, b, t1=2.0), lambda b: hb.Group(hb.Qubit(b, t1=2.0), 3)]
)
def test_qudits_and_groups_have_the_figures_of_their_mean_state(member):
    def run(bias, **options):
        register = hb.Register([member(bias), hb.Qubit(0.1, t1=1.0)])
        return hb.simulate(register, schedule, **options)

    biases, schedule = [0.05, 0.3, 0.8], hb.Schedule([hb.Reset([0], bias=0.4), hb.Wait(1.0)])
    result = run(0.3, spread={"q0.bias": (biases, WEIGHTS)})
    alone = run(0.3, state=mean(run(b).final_state.full() for b in biases))
    for name in ("bias", "excitation", "purity", "entropy", "entropy_deficit", "qubit_entropy"):
        np.testing.assert_allclose(getattr(result, name)[-1], getattr(alone, name)[0], atol=1e-13)
    np.testing.assert_allclose(result.heat, mean(run(b).heat for b in biases), atol=1e-14)
    np.testing.assert_allclose(result.min_excitation, result.excitation.min(axis=0), atol=1e-15)


def test_what_the_populations_cannot_feel_costs_no_run_and_is_named(monkeypatch):
    monkeypatch.setattr(variants.Variants, "play", None)
    result = hb.simulate(three(), hb.PPA(cycles=2), spread={"detuning": LORENTZIAN, "drive": 0.1})
    assert np.array_equal(result.bias, hb.simulate(three(), hb.PPA(cycles=2)).bias)
    assert any("detuning, drive has no effect" in note for note in result.notes)


def test_members_that_finish_in_any_order_give_the_same_digits(monkeypatch):
    def backwards(tasks, count, jobs):
        yield from reversed([task() for task in tasks])

    alone = precession([hb.Wait(1.0)], NORMAL)
    monkeypatch.setattr(variants, "_WORTH_WORKERS", 0.0)
    monkeypatch.setattr(variants, "_TASK", 0.0)
    monkeypatch.setattr(variants.Variants, "_jobs", lambda *_: 2)
    monkeypatch.setattr(variants, "on_this_machine", backwards)
    assert np.array_equal(precession([hb.Wait(1.0)], NORMAL).expect, alone.expect)


def test_a_mean_state_that_would_not_fit_is_refused():
    schedule = hb.Schedule([hb.Wait(1.0)]) * 10**6
    with pytest.raises(ValueError, match=r"mean state of an ensemble .* raise `every`"):
        hb.simulate(hb.Register.uniform(20, 0.1, t1=1.0), schedule, spread={"q0.t1": 0.1})


def test_each_member_settles_into_its_own_cycle():
    lifetimes = [0.3, 5.0, 40.0]
    result = hb.steady_state(three(), hb.PPA(2.0), spread={"q0.t1": (lifetimes, WEIGHTS)})
    ends = [oracle.run(three(t1=t1), result.schedule * 150)[1] for t1 in lifetimes]
    np.testing.assert_allclose(result.initial_state.full(), mean(ends), atol=1e-10)
    np.testing.assert_allclose(result.final_state.full(), mean(ends), atol=1e-10)
    assert result.converged
    assert np.isnan(result.time_constant)


def test_compare_gives_each_protocol_the_spread():
    spread, protocol = {"q0.t1": ([1.0], [1])}, hb.TwoSort(2.0, cycles=3)
    found = hb.compare(three(), [protocol], spread=spread)["TwoSort"]
    np.testing.assert_allclose(found.bias, hb.simulate(three(t1=1.0), protocol).bias, atol=1e-15)


def test_a_result_is_saved_whole_and_its_plot_replays_no_member(tmp_path):
    schedule = hb.Schedule([FLIP, hb.Wait(1.0)])
    spread = {"q0.bias": 0.02, "q0.t1": ([0.3, 40.0], [1, 1])}
    result = hb.simulate(three(), schedule, spread=spread, store_states=True)
    result.save(tmp_path / "mean.nc")
    again = hb.load(tmp_path / "mean.nc")
    assert again.to_xarray().identical(result.to_xarray())
    assert (str(again), again.states) == (str(result), result.states)
    assert again.initial_state == result.initial_state
    assert max(len(line.get_xdata()) for line in again.plot(annotate=False).axes[0].lines) == 3


@pytest.mark.parametrize(
    ("spread", "message"),
    [
        (0.1, "spread must map names"),
        ({"H.t3": 1.0}, "each name in spread must be one of"),
        ({"drive": [0.9, 1.1]}, r"or a pair of lists \(values, weights\)"),
        ({"drive": ([0.9, 1.1], [1])}, "got 2 values and 1 weights"),
        ({"drive": ([-0.1, 0.1], [1, 1])}, "that of drive itself"),
        ({"drive": ([0.9, [1.1]], [1, 1])}, "each value"),
        ({"drive": ([0.9, 1.1], [1, -1])}, "each weight"),
        ({"drive": ([0.9, 1.1], [0, 0])}, "a weight above 0"),
        ({"H.bias": ([0.1, 1.5], [1, 1])}, "at most 1, got 1.5"),
        ({"H.t1": ([0.0, 1.0], [1, 1])}, "each value"),
    ],
)
def test_a_faulty_spread_is_refused(spread, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hb.simulate(SPIN, hb.Schedule([FLIP]), spread=spread)


def test_error_bars_take_listed_values_too():
    bars = hb.error_bars(SPIN, hb.Schedule([FLIP]), {"H.bias": ([0.3, 0.1], [1, 3])}, draws=64)
    assert bars.mean[0, 0] == pytest.approx(0.15)


def test_a_t2_that_a_short_t1_lowers_gets_a_note():
    def run(t1):
        spin, wait = hb.Register([hb.Qubit(0.1, t1=3.0, t2=1.0)]), hb.Schedule([hb.Wait(0.1)])
        spread = {"q0.t1": ([t1, 3.0], [1, 1])}
        return hb.simulate(spin, wait, state=PLUS, e_ops=[qutip.sigmax()], spread=spread)

    assert run(0.1).expect[0][-1] == pytest.approx((np.exp(-0.5) + np.exp(-0.1)) / 2)
    assert "q0.t2 is lowered" in str(run(0.1))
    assert "lowered" not in str(run(0.6))


def inverted_share(samples, duration, frequencies, line):
    """The weight of a line that a pulse flips, from products of 2×2 rotations on a fine grid."""
    a, b = np.ones_like(frequencies, complex), np.zeros_like(frequencies, complex)
    for sample in samples:
        rate = np.hypot(frequencies, sample)
        angle = np.pi * rate * duration / len(samples)
        c, s = np.cos(angle), np.sin(angle) / rate
        a, b = (
            (c - 1j * s * frequencies) * a - 1j * s * sample * b,
            (c + 1j * s * frequencies) * b - 1j * s * sample * a,
        )
    return np.trapezoid(line.pdf(frequencies) * abs(b) ** 2, frequencies)


def gaussian_pi_pulse(duration, count=40):
    shape = np.exp(-(np.linspace(-5, 5, count) ** 2) / 2)
    return shape / (2 * duration * shape.mean())


@pytest.mark.parametrize(
    ("line", "parts", "tolerance"),
    [
        (stats.norm(500, 1000), 1, 1e-6),
        (stats.norm(500, 1000), 8, 1e-6),
        (stats.cauchy(400, 4), 1, 5e-5),
    ],
)
def test_a_selective_pulse_is_not_missed_between_or_beyond_the_nodes(line, parts, tolerance):
    samples, duration = gaussian_pi_pulse(0.02), 0.02
    pulses = [hb.Pulse.shaped(own, duration / parts, 0) for own in np.split(samples, parts)]
    result = hb.simulate(SPIN, hb.Schedule(pulses), spread={"H.detuning": line})
    share = inverted_share(samples, duration, np.linspace(-7000, 7000, 14001), line)
    assert share > 1e-3
    assert result.final_bias[0] / 0.1 == pytest.approx(1 - 2 * share, abs=tolerance)


def test_a_band_that_is_too_narrow_for_the_grid_is_in_the_stated_error(monkeypatch):
    monkeypatch.setattr(integration, "_MOST", 64)
    pulse = hb.Pulse.shaped(gaussian_pi_pulse(0.5), 0.5, 0)
    with pytest.warns(UserWarning, match="has not converged"):
        result = hb.simulate(
            SPIN, hb.Schedule([pulse]), spread={"H.detuning": stats.norm(500, 1000)}
        )
    assert not result.converged


def test_a_spread_that_some_gates_do_not_feel_is_named():
    schedule = hb.Schedule([hb.Gate(hb.Permutation([1, 0]), [0], error=0.1)])
    result = hb.simulate(SPIN, schedule, spread={"gates.error": ([0.01, 0.03], [1, 1])})
    assert result.final_bias[0] == pytest.approx(-0.09)
    assert any("spread of gates.error is left out" in note for note in result.notes)
