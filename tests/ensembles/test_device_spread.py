"""A device file's `t2_star` and `drive_spread` go wherever the device does."""

import json
from dataclasses import replace

import numpy as np
import pytest
import qutip

import hbac_qutip as hb
from hbac_qutip.circuits import to_pulses
from hbac_qutip.cli import main
from tests.molecules import plain

SPIN = '[[qubit]]\nname = "H"\nbias = 0.1\nt1 = "2 s"\nt2 = "0.5 s"\ndetuning = "3 Hz"\n'
PAIR = """
[[qubit]]
name = "C"
bias = 0.01
t1 = "20(2) s"
[[qubit]]
name = "H"
bias = 0.04
t1 = "1 s"
reset = true
[couplings]
C-H = "200 Hz"
[gates]
per = "coupling"
drive_spread = "10 %"
"""
SWAP = hb.Schedule([hb.Gate(hb.limiting_swap(2))])


def test_a_coherence_decays_with_t2_star_and_its_echo_with_t2(load):
    device, flip = load(SPIN + 't2_star = "0.1 s"'), hb.Gate(hb.Permutation([1, 0]), [0])
    schedule = hb.Schedule([hb.Wait(0.3), flip, hb.Wait(0.3)])
    options = {"state": np.ones(2) / 2**0.5, "e_ops": [qutip.sigmax()]}
    found = hb.simulate(device, schedule, **options).expect[0][[1, 3]]
    turned = np.cos(2 * np.pi * 3 * 0.3)
    np.testing.assert_allclose(found, [turned * np.exp(-3), np.exp(-1.2)], atol=1e-6)
    alone = hb.simulate(device, schedule, spread={}, **options)
    assert alone.expect[0][1] == pytest.approx(turned * np.exp(-0.6))


def test_an_uneven_drive_costs_a_molecules_program_what_it_does_in_plain_qutip(load):
    device = load(PAIR)

    def turned(step, factor):
        """Each rotation is about an axis in the plane, after a turn about z that takes no drive."""
        if isinstance(step, hb.Wait):
            return step
        unitary = step.to_qobj(2).ptrace(step.qubits[0]).full() / 2
        unitary = unitary / np.sqrt(np.linalg.det(unitary))
        phase = np.exp(1j * np.angle(unitary[0, 0])) if abs(unitary[0, 0]) > 1e-9 else 1
        frame = np.diag([phase, np.conj(phase)])
        scaled = (factor * qutip.Qobj(unitary @ frame.conj()).logm()).expm().full() @ frame
        return hb.Gate(scaled, step.qubits, duration=0.0, error=0.0)

    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    programs = ([turned(step, 1 + 0.1 * x) for step in to_pulses(SWAP, device)] for x in nodes)
    biases = [plain.biases(plain.play(device.register, program)) for program in programs]
    result = hb.simulate(device, SWAP)
    np.testing.assert_allclose(result.final_bias, np.average(biases, 0, weights), atol=1e-9)
    assert result.final_bias[0] < 0.99 * hb.simulate(device, SWAP, spread={}).final_bias[0]


def test_compare_steady_state_and_the_command_use_it_and_an_argument_overrides_it(
    load, tmp_path, capsys
):
    device, protocol = load(PAIR), hb.TwoSort(3.0, cycles=1)
    bare = {"register": device.register, "gates": device.gates, "spread": {"drive": 0.1}}
    expected = hb.simulate(protocol=protocol, **bare).final_bias
    np.testing.assert_array_equal(hb.compare(device, [protocol])["TwoSort"].final_bias, expected)
    steady = hb.steady_state(device, protocol).bias
    np.testing.assert_array_equal(steady, hb.steady_state(protocol=protocol, **bare).bias)
    assert steady.max(axis=0)[0] < hb.steady_state(device, protocol, spread={}).peak_bias[0]
    flags = ["--protocol", "twosort", "--wait", "3", "--cycles", "1", "--no-twin", "--json"]
    main(["run", str(tmp_path / "device.toml"), *flags])
    np.testing.assert_allclose(json.loads(capsys.readouterr().out)["final_bias"], expected)


def test_with_instant_gates_it_has_no_effect_and_a_note_says_so(load):
    result = hb.simulate(load(PAIR), SWAP, gates=hb.GateModel())
    assert result.final_bias[0] == pytest.approx(0.04)
    assert any("drive has no effect" in note for note in result.notes)


def test_what_leaves_it_out_says_so(load):
    device = replace(load(PAIR), gates=None)
    assert "leaves out the device's drive_spread" in hb.error_bars(device, SWAP, draws=16).notes[0]
    data = {"time": [0.0], "signal": [1.0]}
    for call in (
        lambda: hb.optimize(device, cycles=0),
        lambda: hb.fit(device, SWAP, data | {"error": [0.1]}, ["offset"]),
        lambda: SWAP.to_super(device),
    ):
        with pytest.warns(UserWarning, match="leaves out the device's drive_spread"):
            call()


@pytest.mark.parametrize("key", ["t2_star", '"T2*"', "T2star"])
def test_it_is_saved_with_the_device(load, tmp_path, key):
    device = load(f'{SPIN}{key} = "100 ms"\n[gates]\ndrive_spread = 0.05')
    device.save(tmp_path / "again.toml")
    assert hb.load_device(tmp_path / "again.toml") == device != load(SPIN + "[gates]")
    assert 't2_star = "0.1 s"' in (tmp_path / "again.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('t2_star = "0.6 s"', "t2_star must be at most T2 = 0.5 s"),
        ("t2_star = 0", "t2_star in seconds must be"),
        ('t2_star = "5 Hz"', "t2_star must have a unit such as"),
        ("drive_spread = 0.1", "belongs to the gates"),
        ("[gates]\ndrive_spread = 5", "add % if meant"),
    ],
)
def test_a_faulty_figure_is_refused(load, line, message):
    with pytest.raises(ValueError, match=message):
        load(SPIN + line)
