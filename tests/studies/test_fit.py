"""`fit`, against closed forms, SciPy's `curve_fit` and a published measurement."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

import hbac_qutip as hb
from hbac_qutip.cli import main
from hbac_qutip.model.device import sheet_of
from tests import oracle

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EXAMPLES = oracle.ROOT / "examples"
FLIP = hb.Gate(hb.Permutation([1, 0]), [0])
SPIN = hb.Register([hb.Qubit(1e-5, t1=1.0, name="H")])
COLD = hb.Register([hb.Qubit(1.0, t1=1e-4)])
INVERSION = hb.Schedule([FLIP, hb.Wait(10.0)])
TIMES = np.linspace(0.5, 10, 20)
RECOVERY = {"time": TIMES, "signal": 1 - 2 * np.exp(-TIMES / 2), "error": 0.01}


def inversion(delay):
    return hb.Schedule([FLIP, hb.Wait(delay)])


def test_the_measured_inversion_recovery():
    path = EXAMPLES / "inversion_recovery.csv"
    found = hb.fit(SPIN, inversion, path, ["H.t1", "scale", "offset"])
    assert (found.values["H.t1"], found.errors["H.t1"]) == pytest.approx((2.079, 0.048), abs=5e-4)
    x, y = np.loadtxt(path, delimiter=",", skiprows=1).T
    values, covariance = curve_fit(lambda t, t1, a, b: a * (1 - 2 * np.exp(-t / t1)) + b, x, y)
    np.testing.assert_allclose([*found.values.values()], values, rtol=1e-4)
    np.testing.assert_allclose(found.covariance, covariance, rtol=1e-3)
    assert found.chi2 == pytest.approx(((found.predict(path) - y) ** 2).sum())
    assert found.dof == 5
    assert str(found).splitlines()[2].split() == ["H.t1", "2.079", "0.048"]
    top, bottom = found.plot().axes
    np.testing.assert_allclose(bottom.lines[0].get_ydata(), y - found.predict(path))
    assert top.get_xscale() == "log"


@pytest.mark.filterwarnings("ignore:the fit is poor")
@pytest.mark.parametrize("kind", ["signals", "counts"])
def test_the_68_percent_intervals_hold_the_truth_that_often(kind):
    rng, left = np.random.default_rng(0), np.exp(-TIMES / 2)
    truth = {"H.t1": 2.0, "scale": 0.9} if kind == "signals" else {"H.t1": 2.0, "readout0": 0.03}
    register = SPIN if kind == "signals" else hb.Register([hb.Qubit(1.0, t1=1.0, name="H")])
    hits = []
    for _ in range(200):
        if kind == "signals":
            data = {"signal": rng.normal(0.9 * (1 - 2 * left), 0.02)}
        else:
            data = {"ones": rng.binomial(2000, 0.03 + 0.97 * left), "shots": 2000}
        found = hb.fit(register, INVERSION, data | {"time": TIMES}, list(truth))
        hits.append([abs(found.values[k] - v) < found.errors[k] for k, v in truth.items()])
    assert np.all(np.abs(np.mean(hits, axis=0) - 0.68) <= 0.08)


def test_a_time_is_exact_inside_a_step_and_lies_before_an_instant_gate():
    schedule = hb.Schedule([FLIP, hb.Wait(0.1), hb.Wait(0.2), FLIP, hb.Reset([0], duration=1.0)])
    at_flip = 1 - 2 * math.exp(-0.15)
    expected = {0: 1, 0.05: 1 - 2 * math.exp(-0.025), 0.3: at_flip, 1.3: 1}
    expected |= {t: 1 - (1 + at_flip) * math.exp((0.3 - t) / 2) for t in (1.2, 0.31, 0.7)}
    data = {"time": [*expected], "signal": [*expected.values()]}
    found = hb.fit(SPIN, schedule, data, "H.t1")
    np.testing.assert_allclose(found.predict(data), data["signal"], atol=1e-8)
    with pytest.warns(UserWarning, match="just after an instant gate"):
        found.predict({"time": [0.3000001]})


def test_a_time_inside_a_pulsed_gate_sees_part_of_its_rotation():
    times, gates = np.linspace(0.1, 0.9, 3), hb.GateModel(time=1.0, pulsed=True)
    data = {"time": times, "signal": np.cos(1.1 * np.pi * times), "error": 0.01}
    register = hb.Register([hb.Qubit(0.5)])
    found = hb.fit(register, hb.Schedule([FLIP]), data, ["gates.over_rotation"], gates=gates)
    assert found.values["gates.over_rotation"] == pytest.approx(0.1, abs=1e-5)


@pytest.mark.parametrize("column", ["time", "cycle"])
def test_a_build_up_of_two_qubits_plays_the_gates_planned_at_the_start(column):
    """The plan's waits are three times the T1 at the start, and not the fitted one."""
    start, truth = (
        hb.Register.uniform(3, 1e-5, resets=1, t1=1e-2, t1_reset=t1) for t1 in (1e-4, 1.7e-4)
    )
    planned = hb.simulate(start, hb.PPA(cycles=8), gates=hb.GateModel(time=2e-5))
    run = hb.simulate(truth, planned.schedule, gates=hb.GateModel(time=2e-5, error=0.02), samples=2)
    rows = np.arange(len(run.times))[1:-1]
    rows = rows if column == "time" else np.searchsorted(run.cycle, range(9))
    data = {
        column: np.tile(run.times[rows] if column == "time" else run.cycle[rows], 2),
        "qubit": ["q0"] * len(rows) + [2] * len(rows),
        "signal": run.bias[rows][:, [0, 2]].T.ravel() / 1e-5,
    }
    free, gates = ["q2.t1", "gates.error"], hb.GateModel(time=2e-5)
    found = hb.fit(start, hb.PPA(cycles=8), data, free, gates=gates)
    assert [*found.values.values()] == pytest.approx([1.7e-4, 0.02], rel=1e-5)
    assert len(found.plot().axes[0].containers) == 2


def test_the_length_of_the_gates_moves_the_rows_within_the_run():
    times = np.array([0.2, 1.0, 1.5, 2.2])  # the second flip comes at 0.6, and the end at 2.2
    after = 1 - (2 - 2 * math.exp(-0.6)) * np.exp(0.6 - times)
    data = {"time": times, "signal": np.where(times < 0.6, 1 - 2 * np.exp(-times), after)}
    schedule = hb.Schedule([FLIP, FLIP, hb.Wait(1.01)])
    found = hb.fit(SPIN, schedule, data, {"gates.time": 0.4})
    assert found.values["gates.time"] == pytest.approx(0.6)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_signals_may_have_any_size(scale):
    data = {"time": TIMES, "signal": scale * (RECOVERY["signal"] + 0.1)}
    found = hb.fit(SPIN, INVERSION, data, ["H.t1", "scale", "offset"])
    assert [*found.values.values()] == pytest.approx([2, scale, scale / 10], rel=1e-6, abs=0)


@pytest.mark.parametrize("start", [0.0, 1e-9, (0.0, 0.0, 1e-3)])
def test_an_argument_of_the_function_may_be_free_and_start_at_zero(start):
    delays = np.linspace(1e-5, 3e-4, 5)
    data = {"Delay (us)": 1e6 * delays, "signal": 1 - 2 * np.exp(-(delays + 7e-6) / 1e-4)}
    found = hb.fit(COLD, lambda delay, dead: inversion(delay + dead), data, {"dead": start})
    assert found.values["dead"] == pytest.approx(7e-6, rel=1e-6)


def test_a_bias_is_fitted_in_units_of_its_start():
    data = RECOVERY | {"signal": 1.5 * RECOVERY["signal"]}
    found = hb.fit(SPIN, INVERSION, data, {"H.bias": 2e-5, "H.t1": None})
    assert [*found.values.values()] == pytest.approx([3e-5, 2], rel=1e-6)


def test_the_decay_of_level_1_predicts_that_of_level_2():
    def decay(level, delay):
        order = [level, 0, 2] if level == 1 else [2, 1, 0]
        return hb.Schedule([hb.Gate(np.eye(3)[order], [0]), hb.Wait(delay)])

    delays = np.linspace(0, 5e-4, 6)
    left, register = np.exp(-delays / 1.2e-4), hb.Register([hb.Qudit(3, 1.0, t1=1e-4)])
    data = {
        "level": 1,
        "delay": delays,
        "shots": 10**8,
        "ones": np.rint(1e8 * (0.03 + 0.95 * left)),
    }
    found = hb.fit(register, decay, data, ["q0.t1", "readout0", "readout1"])
    assert [*found.values.values()] == pytest.approx([1.2e-4, 0.03, 0.02], rel=1e-5)
    predicted = found.predict({"level": 2, "delay": delays})
    np.testing.assert_allclose(predicted, 0.03 + 0.95 * (2 * left - left**2), atol=1e-6)


def test_one_measured_reset_predicts_the_memory_of_two():
    def resets(prepared, resets, up, down):
        return [FLIP] * prepared + [hb.Measure.reset([0], error=(up, down))] * resets

    data = {"prepared": [0, 1, 0, 1], "resets": [0, 0, 1, 1], "ones": [10, 980, 20, 50]}
    free = {"up": (0.02, 0, 1), "down": (0.02, 0, 1), "readout0": None, "readout1": None}
    found = hb.fit(COLD, resets, data | {"shots": 1000}, free)
    assert found.dof == 0
    assert found.errors["readout0"] == pytest.approx(math.sqrt(0.01 * 0.99 / 1000), rel=1e-4)
    difference = np.diff(found.predict({"prepared": [0, 1], "resets": 2}))
    assert difference == pytest.approx([0.03**2 / 0.97], rel=1e-5)


@pytest.mark.parametrize(
    ("free", "message"),
    [(["H.bias", "scale"], "cannot tell H.bias and scale apart"), (["H.t2"], "not depend on H.t2")],
)
def test_parameters_that_the_data_do_not_determine_get_no_small_error(free, message, tmp_path):
    with pytest.warns(UserWarning, match=message):
        found = hb.fit(SPIN, INVERSION, RECOVERY, ["H.t1", *free])
    assert [found.errors[name] for name in free] == [math.inf] * len(free)
    assert found.values["H.t1"] == pytest.approx(2)
    assert found.errors["H.t1"] < 0.02
    found.device.save(tmp_path / "fitted.toml")
    saved = dict(sheet_of(hb.load_device(tmp_path / "fitted.toml")).errors)
    assert saved[free[0]] >= 0.99 * found.values[free[0]]


def test_a_fitted_coupling_keeps_the_delays_that_were_run_and_then_gets_its_own(tmp_path):
    """A CNOT's delay of 1/2J, under a true coupling J', passes on a share sin(πJ'/2J)."""
    path = tmp_path / "pair.toml"
    path.write_text(
        '[[qubit]]\nname = "A"\nbias = 0.5\n[[qubit]]\nname = "B"\nbias = 0.2\n'
        '[couplings]\nA-B = "100 Hz"\n[gates]\nper = "coupling"\n'
    )
    cnot = hb.Schedule([hb.Gate(hb.Permutation([0, 1, 3, 2]), [0, 1])])
    data = {"qubit": "B", "signal": 0.5 * math.sin(0.4 * math.pi), "error": 0.001}
    found = hb.fit(hb.load_device(path), lambda: cnot, data, {"A-B.J": (70, 0, 100)})
    assert found.values["A-B.J"] == pytest.approx(80)
    assert hb.simulate(found.device, cnot).times[-1] == pytest.approx(1 / 160)


def test_a_parameter_without_effect_keeps_its_start():
    device, free = hb.load_device("trichloroethylene"), ["H.t1", "gates.error", "C2-H.J"]
    with pytest.warns(UserWarning, match="not depend on C2-H.J"):
        found = hb.fit(device, hb.PPA(5.0, cycles=8), EXAMPLES / "build_up.csv", free)
    assert found.values["C2-H.J"] == 201


@pytest.mark.parametrize(
    ("change", "free", "message"),
    [
        ({"error": 1.0}, {"H.t1": (1, 0.5, 1.5)}, "H.t1 ends on its bound 1.5"),
        (
            {"signal": 1 - 2.01 * np.exp(-TIMES / 2)},
            ["H.t1", "gates.error"],
            "error ends on its bound 0",
        ),
        ({"signal": RECOVERY["signal"] + 0.1}, ["H.t1"], "the fit is poor"),
    ],
)
def test_a_bound_and_a_poor_fit_are_named(change, free, message):
    with pytest.warns(UserWarning, match=message):
        assert message in str(hb.fit(SPIN, INVERSION, RECOVERY | change, free))


def test_as_many_parameters_as_rows_leave_no_scatter():
    with pytest.warns(UserWarning, match="no scatter"):
        found = hb.fit(SPIN, inversion, {"delay": [2.0], "signal": [0.0]}, ["H.t1"])
    assert found.values["H.t1"] == pytest.approx(2 / math.log(2))
    assert math.isnan(found.errors["H.t1"])


@pytest.mark.parametrize(
    ("register", "experiment", "free", "message"),
    [
        (hb.Register([hb.Qubit(0.1)]), INVERSION, ["q0.t1"], "needs a finite start above 0"),
        (hb.Register([hb.Qubit(0.0, t1=1.0)]), INVERSION, ["q0.t1"], "got 0 for q0"),
        (SPIN, INVERSION, ["readout0"], "must be one of H.t1, .*scale, offset, got"),
        (SPIN, INVERSION, ["H.t1", "H.T1"], "twice"),
        (SPIN, INVERSION, [], "at least one"),
        (SPIN, INVERSION, {"H.t1": (5, 1, 2)}, r"must be in \[1, 2\], got 5"),
        (SPIN, INVERSION, {"H.t1": (1, 2)}, r"\(start, low, high\)"),
        (SPIN, inversion, ["H.t1"], "got 'delay' with the columns 'time'"),
        (SPIN, inversion, ["delay"], "needs a finite start, got none"),
        (SPIN, hb.PPA, ["H.t1"], "experiment must be a protocol"),
        (SPIN, lambda time: hb.PPA(time), ["H.t1"], "must return a Schedule"),
        (SPIN, hb.Schedule([hb.Measure.reset([0], duration=20)]), ["H.t1"], "row 0.*feedback"),
    ],
)
def test_bad_arguments_are_refused(register, experiment, free, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hb.fit(register, experiment, RECOVERY, free)


def test_the_command_saves_a_device_with_the_covariance(tmp_path, capsys):
    data, saved = str(EXAMPLES / "build_up.csv"), str(tmp_path / "fitted.toml")
    command = [
        "fit",
        "trichloroethylene",
        data,
        "--protocol",
        "ppa",
        "--wait",
        "5",
        "--cycles",
        "8",
    ]
    assert main([*command, "--free", "H.t1=3500ms,gates.error", "--save", saved, "--json"]) == 0
    report, device = json.loads(capsys.readouterr().out), hb.load_device(saved)
    values, errors = report["values"], report["errors"]
    assert abs(values["H.t1"] - 3.1) < 3 * errors["H.t1"] < 0.3
    assert abs(values["gates.error"] - 0.03) < 3 * errors["gates.error"] < 0.01
    assert (device.register[2].t1, device.gates.error) == pytest.approx([*values.values()])
    assert dict(sheet_of(device).errors) == pytest.approx({"C1.t1": 4, "C2.t1": 2} | errors)
    r = report["covariance"][0][1] / math.prod(errors.values())
    assert sheet_of(device).correlations == (("H.t1", "gates.error", pytest.approx(r)),)
    assert main([*command, "--free", "H.t1", "--save", data]) == 2


def test_the_error_bar_of_a_fitted_device_is_that_of_its_covariance():
    found = hb.fit(SPIN, INVERSION, RECOVERY, ["H.t1", "H.bias"])
    slopes = np.array([-2e-5 * 3 / 4 * math.exp(-1.5), 1 - 2 * math.exp(-1.5)])
    bars = hb.error_bars(found.device, inversion(3.0), draws=256)
    assert bars.std[-1, 0] == pytest.approx(math.sqrt(slopes @ found.covariance @ slopes), rel=0.05)


def test_the_side_of_the_drive_is_found_where_the_data_tell_it_and_doubted_elsewhere():
    def turned(turns):
        quarter = hb.Gate(np.array([[1, -1j], [-1j, 1]]) / 2**0.5, [0])
        return hb.Schedule([quarter] * turns)

    def data(*turns):
        signal = np.cos(0.95 * np.pi / 2 * np.array(turns))
        return {"turns": turns, "signal": signal, "error": 0.01}

    assert hb.fit(SPIN, turned, data(1, 8, 10), {"drive": 1.04}).values["drive"] == pytest.approx(
        0.95
    )
    with pytest.warns(UserWarning, match="drive = 0.95 fits about as well"):
        hb.fit(SPIN, turned, data(8, 10), {"drive": 1.04})


def test_a_gate_that_moves_past_a_row_gives_its_length_no_small_error():
    """The second flip comes at 1 + gates.time. One row wants it before 1.2, the other at 1.3."""
    run = hb.Schedule([FLIP, hb.Wait(1.0), FLIP, hb.Wait(2.0)])
    signals = [2 * np.exp(-1.2) - 1, 1 - (2 - 2 * np.exp(-1.3)) * np.exp(-0.7)]
    data = {"time": [1.2, 2.0], "signal": signals, "error": 0.1}
    with pytest.warns(UserWarning, match="moves a gate past the time of a row"):
        found = hb.fit(SPIN, run, data, {"gates.time": 0.1})
    assert found.errors["gates.time"] > 0.01


def test_a_level_bath_is_said_not_to_follow_a_fitted_bias():
    run = hb.Schedule([hb.LevelBath((0, 1), [0], down=0.6, up=0.4), hb.Wait(1.0)])
    with pytest.warns(UserWarning, match="LevelBath keeps its probabilities"):
        hb.fit(SPIN, lambda: run, {"signal": 1e4, "error": 1.0}, ["H.bias"])


def test_a_lone_spins_fitted_detuning_replaces_the_files_uncertainty(tmp_path):
    (tmp_path / "spin.toml").write_text('[[qubit]]\nbias = 0.1\ndetuning = "3.0(5) Hz"')
    half = hb.Gate(np.array([[1, 1], [1, -1]]) / 2**0.5, [0])
    delays = np.linspace(0, 1, 15)
    data = {"delay": delays, "signal": np.cos(2 * np.pi * 3.1 * delays), "error": 0.01}
    found = hb.fit(
        hb.load_device(tmp_path / "spin.toml"),
        lambda delay: hb.Schedule([half, hb.Wait(delay), half]),
        data,
        {"detuning": (0.0, -1.0, 1.0)},
    )
    assert found.values["detuning"] == pytest.approx(0.1, abs=1e-6)
    assert [error for _, error in sheet_of(found.device).errors] == [found.errors["detuning"]]


def test_a_detuning_that_ends_far_from_its_start_of_zero_keeps_a_finite_error(tmp_path):
    def device(megahertz):
        (tmp_path / "pair.toml").write_text(
            'baths = "global"\ntemperature = "100 mK"\n[[qubit]]\nfrequency = "5 GHz"\n'
            f't1 = "10 us"\ndetuning = "{megahertz} MHz"\n[[qubit]]\nfrequency = "5.2 GHz"\n'
            't1 = "1 us"\n[[coupling]]\nbetween = ["q0", "q1"]\nJ = "1 GHz"\nform = "exchange"'
        )
        return hb.load_device(tmp_path / "pair.toml")

    schedule = hb.Schedule([hb.Gate(hb.limiting_swap(2)), hb.Wait(1e-6)])
    low, p, high = (hb.simulate(device(f), schedule).excitation[-1] for f in (99.5, 100, 100.5))
    data = {"time": 1e-6, "qubit": ["q0", "q1"], "ones": np.round(1e6 * p), "shots": 1e6}
    information = np.sum(1e6 * ((high - low) / 1e6) ** 2 / (p * (1 - p)))
    found = hb.fit(device(0), schedule, data, ["q0.detuning"])
    assert found.errors["q0.detuning"] == pytest.approx(information**-0.5, rel=1e-2)
