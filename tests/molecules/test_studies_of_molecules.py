"""Plans, searches, error bars and listings, where gates are made of couplings."""

import json
from dataclasses import replace

import numpy as np
import pandas
import pytest
import qutip

import hbac_qutip as hb
from hbac_qutip.circuits import to_pulses
from hbac_qutip.cli import main
from hbac_qutip.model.levels import thermal_levels
from hbac_qutip.protocols.alternation import period_map
from hbac_qutip.protocols.task import CoolingTask
from hbac_qutip.studies.optimizer.beams import Beams
from hbac_qutip.studies.optimizer.modes import Modes
from tests import oracle
from tests.molecules import plain

PERFECT, REAL = hb.GateModel(per="coupling"), hb.GateModel(time=1e-3, error=1e-3, per="coupling")
SWAP = hb.Permutation([0, 2, 1, 3])
TCE = hb.load_device("trichloroethylene").register
FIVE = hb.load_device(oracle.ROOT / "examples" / "five_spins.toml").register


def gain(register, schedule, gates=PERFECT, **options):
    result = hb.simulate(register, schedule, gates=gates, entropy=False, **options)
    return result.bias[-1, result.target] / register[result.target].bias, result.times[-1]


@pytest.mark.parametrize(("register", "floor"), [(TCE, 4.98), (FIVE, 11.9)])
def test_a_minute_beats_a_simple_search_also_in_plain_qutip(register, floor):
    schedule = hb.optimize(register, duration=60.0, gates=PERFECT, effort=0.4)
    predicted, seconds = gain(register, schedule)
    assert predicted > floor
    assert seconds <= 60
    if len(register) == 3:
        final = plain.biases(plain.play(register, to_pulses(schedule, register)))
        assert final[0] / register[0].bias == pytest.approx(predicted, rel=1e-6)


@pytest.mark.parametrize("gates", [PERFECT, REAL])
def test_a_plan_foresees_the_losses_of_small_gates(gates):
    steps = [hb.Gate(SWAP, (2, 3)), hb.Gate(SWAP, (1, 2)), hb.Gate(SWAP, (3, 4)), hb.Wait(2.0)]
    steps += [hb.Gate(SWAP, (2, 3)), hb.Gate(hb.limiting_swap(3), (0, 1, 2)), hb.Wait(2.0)]
    schedule = hb.Schedule(steps) * 3
    foreseen = period_map(CoolingTask(FIVE, 0, gates), schedule)(
        thermal_levels(FIVE.qubits).populations
    )
    biases = [np.diag(oracle.on(oracle.Z, [k], 5)) @ foreseen for k in range(5)]
    np.testing.assert_allclose(biases, hb.simulate(FIVE, schedule, gates=gates).bias[-1], rtol=0.01)


def test_a_protocol_chooses_on_the_populations_that_the_losses_leave():
    spins = [hb.Qubit(0.3, t2=0.01), hb.Qubit(0.4, t1=1.0, t2=0.01, reset=True)]
    register = hb.Register(spins, hamiltonian=plain.hamiltonian(2, {(0, 1): 50.0}))
    protocol = hb.PPA(hb.Reset(), cycles=3)
    assert hb.simulate(register, protocol).schedule.swap_count == 1
    assert (
        hb.simulate(register, protocol, gates=PERFECT).schedule.swap_count == 3
    )  # each falls short


@pytest.mark.parametrize("protocol", [hb.Cascade(5.0), hb.PPA(5.0), hb.TwoSort(5.0)])
def test_a_long_run_ends_in_the_steady_cycle(protocol):
    steady, run = (call(TCE, protocol, gates=REAL) for call in (hb.steady_state, hb.simulate))
    assert steady.converged
    np.testing.assert_allclose(steady.bias[-1], run.bias[-1], rtol=1e-4)


def test_the_search_spares_a_spin_with_a_short_t2():
    for fragile, sound in ((1, 2), (2, 1)):
        spins = [hb.Qubit(1e-5, t1=50.0, t2=0.02 if k == fragile else 2.0) for k in range(3)]
        hertz = {(0, 1): 50.0, (0, 2): 50.0, (1, 3): 50.0, (2, 3): 50.0}
        register = hb.Register(
            [*spins, hb.Qubit(1e-4, t1=1.0, reset=True)], hamiltonian=plain.hamiltonian(4, hertz)
        )
        schedule = hb.optimize(register, cycles=0, gates=PERFECT, effort=0)
        assert {
            k
            for step in to_pulses(schedule, register)
            if isinstance(step, hb.Gate)
            for k in step.qubits
        } == {0, sound, 3}


@pytest.mark.parametrize(
    "options",
    [
        {"duration": 0.0},
        {"duration": 0.012},
        {"duration": 0.02},
        {"duration": 9.0, "cycles": 2},
        {"duration": 9.0, "wait": 3.0},
        {"duration": 2.0, "wait": hb.Reset(duration=0.5)},
        {"cycles": 2, "wait": "tune"},
        {"cycles": 2, "wait": hb.Measure.reset(error=0.1), "target": "C2"},
    ],
)
def test_the_search_keeps_its_budget_and_its_waits(options):
    schedule = hb.optimize(TCE, gates=REAL, effort=0, **options)
    reached, seconds = gain(TCE, schedule, REAL, target=options.get("target"))
    assert seconds <= options.get("duration", np.inf)
    assert reached > (
        3.5 if seconds > 0.017 else 0.999
    )  # two SWAPs bring the proton's polarization
    if "cycles" in options:
        assert sum(not isinstance(step, hb.Gate) for step in schedule) == options["cycles"]


def test_a_start_is_improved_and_a_high_price_of_work_stops_all_gates():
    start = hb.simulate(TCE, hb.PPA(5.0, cycles=4), gates=PERFECT).schedule
    better = hb.optimize(TCE, start=start, gates=PERFECT, effort=0)
    assert gain(TCE, better)[0] > gain(TCE, start)[0] * 1.05
    assert hb.optimize(TCE, cycles=1, gates=PERFECT, work_price=1e30, effort=0).swap_count == 0


def test_an_interrupted_search_leaves_its_best_schedule(monkeypatch):
    calls, improve = [], Beams.improve

    def once(*arguments):
        if calls:
            raise KeyboardInterrupt
        calls.append(None)
        return improve(*arguments)

    monkeypatch.setattr(Beams, "improve", once)
    with pytest.raises(KeyboardInterrupt) as stop:
        hb.optimize(TCE, duration=10.0, gates=PERFECT)
    reached, seconds = gain(TCE, stop.value.partial)
    assert reached > 3.5
    assert seconds <= 10


def test_a_draw_of_j_meets_the_delays_for_the_nominal_j(tmp_path):
    """A SWAP of two delays passes on sin²(πJτ) of the polarization."""
    spins = '[[qubit]]\nname = "A"\nbias = 0.0\n[[qubit]]\nname = "B"\nbias = 0.5\n'
    (tmp_path / "pair.toml").write_text(
        f'{spins}[couplings]\nA-B = "100 Hz"\n[gates]\nper = "coupling"\n'
    )
    device, swap = hb.load_device(tmp_path / "pair.toml"), hb.Schedule([hb.Gate(SWAP)])
    bars = hb.error_bars(device, swap, {"A-B.J": 20.0, "gates.time": 1e-12}, draws=128)
    assert bars.mean[-1, 0] == pytest.approx(
        0.25 * (1 + np.exp(-((0.2 * np.pi) ** 2) / 2)), rel=5e-3
    )
    data = {"time": [0.02], "signal": [np.cos(0.4 * np.pi) ** 2], "qubit": ["B"], "error": [0.01]}
    run = swap + hb.Schedule([hb.Wait(0.01)])
    with pytest.warns(UserWarning, match="A-B.J = 120 fits about as well"):
        hb.fit(device, run, data, {"A-B.J": (70.0, 0.0, 200.0)})
    found = hb.fit(device, run, data, {"A-B.J": (70.0, 0.0, 100.0)})
    assert found.values["A-B.J"] == pytest.approx(80.0)
    assert hb.simulate(found.device, swap).times[-1] == pytest.approx(1 / 80)


def test_a_result_is_saved_and_played_again(tmp_path):
    result = hb.simulate(TCE, hb.Cascade(5.0, cycles=2), gates=REAL)
    result.save(tmp_path / "run.nc")
    loaded = hb.load(tmp_path / "run.nc")
    again = hb.simulate(loaded.register, loaded.schedule, gates=loaded.gates)
    np.testing.assert_allclose(again.bias, result.bias, rtol=1e-12)
    loaded.plot()


def typed_in(listing, register):
    """The schedule that someone would make of a listing."""
    steps, names = [], [spin.name for spin in register.qubits]
    for line in listing.itertuples():
        if line.step == "delay":
            steps.append(hb.Wait(line.delay))
            continue
        half, phase = np.radians(line.angle) / 2, np.radians(line.phase)
        axis = np.cos(phase) * oracle.X + np.sin(phase) * oracle.Y
        unitary = np.cos(half) * np.eye(2) - 1j * np.sin(half) * axis
        steps.append(hb.Gate(unitary, [names.index(line.spin)], duration=line.duration, error=0.0))
    return hb.Schedule(steps)


def test_the_listing_that_the_command_writes_gives_the_gain_that_it_prints(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    flags = ["--duration", "8 s", "--gate-time", "1 ms", "--effort", "0", "--json"]
    assert main(["plan", "trichloroethylene", *flags]) == 0
    printed = capsys.readouterr()
    report, listing = json.loads(printed.out), pandas.read_csv("pulses.csv")
    assert "per gate" in printed.err
    assert (tmp_path / "pulses.png").stat().st_size
    assert 0 < report["error_of_gain"] < 0.05 * report["gain"]
    np.testing.assert_allclose(listing.start[1:], listing.duration.cumsum()[:-1], atol=1e-6)
    final = plain.biases(plain.play(TCE, typed_in(listing, TCE)))
    assert final[0] / TCE[0].bias == pytest.approx(report["gain"], rel=1e-5)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["trichloroethylene"], "--duration must be given"),
        (["trichloroethylene", "--duration", "1", "--excitation", "0.1"], "for a processor"),
        (["example", "--excitation", "0.1", "--duration", "1"], "for a molecule"),
    ],
)
def test_flags_for_the_other_kind_of_file_are_refused(flags, words, capsys):
    assert main(["plan", *flags]) == 2
    assert words in capsys.readouterr().err


def test_any_schedule_can_be_listed_and_drawn():
    hadamard = np.array([[1, 1], [1, -1]]) / 2**0.5
    steps = [
        hb.Gate(SWAP, (2, 0)),
        hb.Gate(oracle.Y, [1]),
        hb.Gate(hadamard, [0]),
        hb.Reset(duration=2.0),
        hb.Wait(1.0),
    ]
    device = hb.load_device("trichloroethylene")
    listing = hb.Schedule(steps).to_dataframe(device)
    assert listing.spin.tolist() == ["H, C1", "C2", "C1", "H", ""]
    np.testing.assert_allclose(listing.start, [0, 0.015, 0.03, 0.045, 2.045])
    np.testing.assert_allclose(listing.angle, [np.nan, 180, np.nan, np.nan, np.nan])
    assert listing.phase[1] % 180 == pytest.approx(90)
    assert hb.Schedule(steps).to_dataframe().spin[0] == "q2, q0"
    assert [
        label.get_text() for label in hb.Schedule(steps).plot(device).axes[0].get_yticklabels()
    ] == ["C1", "C2", "H"]
    assert "for more, plot" in (hb.Schedule(steps) * 1000).plot().get_suptitle()
    assert hb.Schedule([]).to_dataframe().empty
    hb.Schedule([]).plot()


def test_an_uncertain_temperature_moves_the_bias_and_not_the_gain(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    spin = '[[qubit]]\nnucleus = "{}"\nt1 = "{} s"\n'.format
    (tmp_path / "pair.toml").write_text(
        f'field = "9.4 T"\ntemperature = "300(30) K"\n{spin("13C", 20)}{spin("1H", 2)}'
        'reset = true\n[couplings]\n13C-1H = "200 Hz"\n'
    )
    assert main(["plan", "pair.toml", "--duration", "10 ms", "--effort", "0", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["error_bars"]["std"][0] == pytest.approx(0.1 * report["final_bias"], rel=0.1)
    assert report["error_of_gain"] < 1e-6


def test_error_bars_say_that_the_rotations_of_a_program_keep_their_error():
    program = to_pulses(hb.Schedule([hb.Gate(SWAP, (1, 2))]), TCE, gates=REAL)
    bars = hb.error_bars(TCE, program, {"gates.error": 1e-4}, gates=REAL, draws=16)
    assert any("gates.error is left out" in note for note in bars.notes)


def test_a_program_for_other_rotations_than_the_search_had_gets_a_warning():
    schedule = hb.optimize(TCE, cycles=0, gates=REAL, effort=0)
    with pytest.warns(UserWarning, match="optimised for GateModel.time=0.001"):
        to_pulses(schedule, TCE)


def test_a_search_says_that_its_target_has_no_coupling():
    with pytest.warns(UserWarning, match="no gate can cool C1"):
        assert not len(hb.optimize(hb.Register(TCE.qubits), duration=1.0, gates=PERFECT))


def test_a_program_of_permutations_is_not_said_to_keep_polarization_in_coherences():
    steps = [hb.Gate(SWAP, (1, 2)), hb.Gate(SWAP, (0, 1)), hb.Wait(10.0), hb.Gate(SWAP, (1, 2))]
    steps += [hb.Wait(10.0), hb.Gate(hb.limiting_swap(3), (1, 0, 2))]
    (note,) = hb.simulate(TCE, hb.Schedule(steps), gates=PERFECT).notes
    assert "limit of C2 is passed" in note
    assert "coherences" not in note


def test_a_search_with_a_wrong_drive_says_so_and_does_not_heat_the_target():
    gates = hb.GateModel(per="coupling", drive=0.5)
    with pytest.warns(UserWarning, match="nominal angle"):
        schedule = hb.optimize(TCE, duration=5.0, gates=gates, effort=0)
    assert gain(TCE, schedule, gates)[0] > 1 - 1e-9


def test_the_waits_are_tuned_with_their_cross_relaxation():
    """Both spins flip down together at the rate 0.3, so the other's bias moves the target's."""
    both = 0.3**0.5 * qutip.tensor(qutip.destroy(2), qutip.destroy(2))
    spins = [hb.Qubit(0.01, t1=5.0), hb.Qubit(0.04, t1=1.0, reset=True)]
    register = hb.Register(spins, c_ops=[both])
    modes = Modes(CoolingTask(register, 0, PERFECT), 0.0)
    propagator = (register.liouvillian() * 1.3).expm()
    final = propagator(register.thermal_state())
    gained = qutip.expect(qutip.sigmaz(), final.ptrace(0)) - 0.01
    assert modes.goal @ modes.waiting(1.3) @ modes.start == pytest.approx(gained, rel=1e-5)


def test_a_plot_does_not_follow_the_spins_through_their_rotations():
    steps = [hb.Gate(SWAP, (1, 2)), hb.Wait(3.0), hb.Gate(SWAP, (0, 1)), hb.Wait(3.0)]
    result = hb.simulate(TCE, hb.Schedule(steps), gates=PERFECT)
    curves = [line.get_ydata() for line in result.plot().axes[0].lines]
    assert max(map(len, curves)) > 100
    assert min(map(min, curves)) == pytest.approx(result.bias.min())


def test_the_listing_keeps_the_digits_of_a_delay_of_nanoseconds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pair.toml").write_text(
        '[[qubit]]\nname = "C"\nbias = 1e-6\n[[qubit]]\nname = "e"\nbias = 1e-3\nt1 = "27 us"\n'
        'reset = true\n[couplings]\nC-e = "66 MHz"\n'
    )
    assert main(["plan", "pair.toml", "--duration", "1 us", "--effort", "0"]) == 0
    assert pandas.read_csv("pulses.csv").delay.min() == pytest.approx(
        1 / (4 * 66e6), rel=1e-9, abs=0
    )


def test_an_inverted_spin_is_flipped_back():
    gates = hb.GateModel(error=0.01, per="coupling")
    device = replace(
        hb.load_device("trichloroethylene"), gates=gates, state=TCE.product_state({0: -0.3})
    )
    schedule = hb.optimize(device, duration=0.004)
    assert hb.simulate(device, schedule).final_bias[0] == pytest.approx(0.3 * 0.99, rel=1e-3)
