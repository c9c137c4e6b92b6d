"""A device in place of a register, its parameters by name, and saving it with its uncertainties."""

import dataclasses

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose

import hbac_qutip as hb
from hbac_qutip.devices import Device, example_names
from hbac_qutip.model.device import sheet_of
from hbac_qutip.model.parameters import find_parameter, parameters_of, with_values

MOLECULE = """
temperature = "{kelvin} K"
field = "11.7 T"
[[qubit]]
name = "N"
nucleus = "15N"
t1 = "{t1} s"
t2 = "{t2} s"
initial_bias = 0.01
[[qubit]]
name = "H"
nucleus = "1H"
t1 = "2 s"
reset = true
detuning = "{detuning} Hz"
[[qubit]]
name = "e"
frequency = "1 GHz"
bias = {bias}
[couplings]
H-N = "{j} Hz"
[gates]
time = "{time} s"
"""
FIGURES = {"kelvin": 300, "t1": 9, "t2": 4, "detuning": 0, "bias": 0.3, "j": -90, "time": 0.01}


def changed(device, values):
    return with_values(device, {find_parameter(device, k, "x")[1]: v for k, v in values.items()})


def assert_same_device(one, other):
    assert (one.gates, one.name) == (other.gates, other.name)
    for a, b in zip(one.register.qubits, other.register.qubits, strict=True):
        assert (type(a), a.name, a.reset) == (type(b), b.name, b.reset)
        for name in ("xi", "gap", "t1", "t2", "lifetimes", "spacings", "count"):
            assert_allclose(getattr(a, name, 0), getattr(b, name, 0), rtol=1e-13, err_msg=name)
    for a, b in ((one.state, other.state), (one.register.hamiltonian, other.register.hamiltonian)):
        assert (a is None) == (b is None)
        if a is not None:
            assert_allclose(a.full(), b.full(), rtol=1e-12, atol=1e-13 * abs(b.full()).max())


def test_a_device_brings_its_gates_and_its_state_unless_the_call_has_its_own(load):
    device, protocol = load(MOLECULE.format(**FIGURES)), hb.Cascade(cycles=3)
    spelt = {"gates": device.gates, "state": device.state}
    for run in (
        hb.simulate,
        hb.steady_state,
        lambda *a, **k: hb.compare(a[0], {"": a[1]}, **k)[""],
    ):
        assert_allclose(run(device, protocol).bias, run(device.register, protocol, **spelt).bias)
    own = hb.simulate(device, protocol, gates=hb.GateModel(), state=device.register.thermal_state())
    assert_allclose(own.bias, hb.simulate(device.register, protocol).bias, atol=1e-14)
    step = hb.Schedule([hb.Gate(qutip.sigmax(), [0])])
    assert step.to_super(device) == step.to_super(device.register, gates=device.gates)
    assert step[0].to_qobj(device) == step[0].to_qobj(3)


def test_optimize_starts_from_a_devices_state():
    register = hb.Register.uniform(3, 0.01, resets=1)
    device = Device(register, state=register.product_state({1: 0.5}))
    assert hb.simulate(device, hb.optimize(device, cycles=0)).bias[-1, 0] == pytest.approx(0.5)


def test_a_function_of_the_baths_says_that_it_leaves_out_a_devices_start(load):
    device = load(MOLECULE.format(**FIGURES))
    with pytest.warns(UserWarning, match="leaves out the device's starting state"):
        assert hb.sort_bound(device) == hb.sort_bound(device.register)
    with pytest.raises(ValueError, match="a starting state and gates that take time"):
        hb.relaxation_limit(device)
    plain = Device(hb.Register.uniform(3, 0.1, t1=10.0))
    assert hb.relaxation_limit(plain) == hb.relaxation_limit(plain.register)
    assert_allclose(hb.round_limits(plain), hb.round_limits(plain.register))


@pytest.mark.parametrize(
    ("values", "figures"),
    [
        ({"temperature": 77.0}, {"kelvin": 77}),
        ({"N.T1": 1.5}, {"t1": 1.5, "t2": 3}),
        ({"N.t2": 30.0, "N.t1": 20.0}, {"t1": 20, "t2": 30}),
        ({"H-N.J": 50.0, "e.bias": 0.1}, {"j": 50, "bias": 0.1}),
        ({"H.detuning": 12.0, "gates.time": 0.02}, {"detuning": 12, "time": 0.02}),
    ],
)
def test_replacing_a_parameter_is_changing_the_file(load, values, figures):
    device = changed(load(MOLECULE.format(**FIGURES)), values)
    assert_same_device(device, load(MOLECULE.format(**FIGURES | figures)))
    for name, value in values.items():
        assert find_parameter(device, name, "x")[1].value == pytest.approx(value)


def test_a_detuning_turns_a_coherence_at_that_frequency():
    device = changed(Device(hb.Register([hb.Qubit(0.1)])), {"detuning": 0.1, "q0.detuning": 0.15})
    run = hb.simulate(device, hb.Schedule([hb.Wait(1.0)]), state=np.full(2, 0.5**0.5))
    assert run.final_state[1, 0] == pytest.approx(0.5 * np.exp(-0.5j * np.pi))


def test_a_wrong_name_lists_the_right_ones(load):
    device = load(MOLECULE.format(**FIGURES))
    with pytest.raises(
        ValueError, match=r"N\.t1, N\.t2, .*N-H\.J, .*'H\.t11': did you mean 'H\.t1'"
    ):
        find_parameter(device, "H.t11", "free")
    assert "temperature" not in parameters_of(Device(device.register))


@pytest.mark.parametrize(
    ("step", "gates"),
    [
        (hb.Gate(qutip.sigmax(), [0]), {}),
        (hb.Gate(qutip.gates.ry(np.pi), [0]), {}),
        (hb.Gate(qutip.sigmax(), [0]), {"pulsed": True, "time": 0.1}),
        (hb.Pulse(np.pi / 2 * qutip.sigmax(), 1.0), {}),
        (hb.Pulse([np.pi / 2 * qutip.sigmax(), np.ones(3)], 1.0), {}),
    ],
)
def test_the_drive_scales_every_pulse_and_rotation(step, gates):
    model = hb.GateModel(drive=0.9, **gates)
    run = hb.simulate(hb.Register([hb.Qubit(0.5)]), hb.Schedule([step]), gates=model)
    assert run.bias[-1, 0] == pytest.approx(0.5 * np.cos(0.9 * np.pi))


def test_the_drive_leaves_a_turn_about_z_alone():
    turn, register = qutip.gates.rz(0.7), hb.Register([hb.Qubit(0.5)])
    schedule = hb.Schedule([hb.Gate(1j * turn * qutip.gates.rx(1.0), [0])])
    found = schedule.to_super(register, gates=hb.GateModel(drive=1.2))
    assert_allclose(found.full(), qutip.to_super(turn * qutip.gates.rx(1.2)).full(), atol=1e-14)


@pytest.mark.parametrize(
    ("line", "name", "sigma"),
    [
        ('t1 = "20(2) s"', "t1", 2),
        ('t1 = "3.50(12) ms"', "t1", 0.12e-3),
        ('t1 = "20.5(1.2) s"', "t1", 1.2),
        ('t1 = "1.2(3)e-4"', "t1", 0.3e-4),
        ('t1 = "(100 ± 5) us"', "t1", 5e-6),
        ('t1 = "1 ms +/- 50 us"', "t1", 5e-5),
        ('t1 = "20 s ± 10 %"', "t1", 2),
        ('t1 = "1e-4 ± 5e-6 s"', "t1", 5e-6),
        ('t2 = "100 +- 5 us"', "t2", 5e-6),
        ('temperature = "25(2) °C"', "temperature", 2),
        ('p1 = "2.0 ± 0.3 %"', "bias", 0.006),
        ('polarization = "0.50(1)"', "bias", 0.01),
        ('levels = 3\ngamma = "6.5 MHz/T"\nt1 = "2.0(2) s"', "t1", 0.1),
    ],
)
def test_a_figures_uncertainty_is_kept(load, line, name, sigma):
    device = load(f'temperature = "300 K"\n[[qubit]]\nname = "A"\nfrequency = "50 MHz"\n{line}')
    assert dict(sheet_of(device).errors) == {f"A.{name}": pytest.approx(sigma)}


def test_an_uncertainty_that_no_parameter_stands_for_is_remembered_as_ignored(load):
    device = load('temperature = "30(3) mK"\n[[qubit]]\nfrequency = "5.0(1) GHz"')
    assert sheet_of(device).ignored == ("q0.frequency",)
    assert dict(sheet_of(device).errors) == {"temperature": pytest.approx(3e-3)}


TABLES = """
[uncertainties]
N.t1 = "500 ms"
"H-N.J" = 2
temperature = "1 °C"
drive = "3 %"
[[correlation]]
between = ["N.t1", "drive"]
r = -0.8
"""
OTHERS = [
    MOLECULE.format(**FIGURES | {"detuning": 3}) + "drive = 0.97\n" + TABLES,
    '[[qubit]]\nbias = 0.1\n[[qubit]]\nname = "α \\"x\\""\np1 = 1e-30\n'
    "count = 3\nreset = true\nt1 = 2",
    'temperature = "50 mK"\n[[qubit]]\nfrequency = "5 GHz"\nanharmonicity = "-0.3 GHz"\n'
    't1 = "9 us"\nreadout_error = [0.01, 0.02]\n[[qubit]]\nfrequency = "5.1 GHz"\n'
    'initial_p1 = 0.3\n[[coupling]]\nbetween = ["q0", "q1"]\nJ = "3(1) MHz"\nform = "exchange"',
]


@pytest.mark.parametrize("source", [*example_names(), *OTHERS])
def test_a_saved_device_loads_again_with_its_uncertainties(load, tmp_path, source):
    device = hb.load_device(source) if source in example_names() else load(source)
    device.save(tmp_path / "saved.toml")
    again = hb.load_device(tmp_path / "saved.toml")
    assert_same_device(again, device)
    for name in ("errors", "correlations", "readouts", "shared"):
        assert getattr(sheet_of(again), name) == getattr(sheet_of(device), name)


def test_the_tables_of_uncertainties_are_read(load):
    sheet = sheet_of(load(MOLECULE.format(**FIGURES) + TABLES))
    expected = {"N.t1": 0.5, "N-H.J": 2, "temperature": 1, "drive": 0.03}
    assert dict(sheet.errors) == pytest.approx(expected)
    assert_allclose(sheet.correlation_matrix(["drive", "N.t1"]), [[1, -0.8], [-0.8, 1]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("N.t1 = ", "X.t1 = ", "must be one of N.t1"),
        ('"500 ms"', '"-1 s"', "N.t1 must be"),
        ('"500 ms"', '"5 Hz"', "must have a unit such as"),
        ("-0.8", "-1.5", "r must be"),
        ('"drive"]', '"H.t1"]', "two of the parameters that have an uncertainty"),
        ('"9 s"', '"9(1) s"', "one uncertainty, got a second"),
    ],
)
def test_a_bad_uncertainty_is_refused(load, old, new, message):
    with pytest.raises(ValueError, match=message):
        load((MOLECULE.format(**FIGURES) + TABLES).replace(old, new))


def test_what_a_device_file_cannot_hold_is_refused(tmp_path):
    register = hb.Register.uniform(2, 0.1)
    coupled = hb.Register(register.qubits, hamiltonian=qutip.sigmax() & qutip.sigmax())
    with pytest.raises(ValueError, match="hamiltonian or c_ops of its own"):
        Device(coupled).save(tmp_path / "x.toml")
    device = Device(register, state=np.diag([0.5, 0, 0, 0.5]))
    with pytest.raises(ValueError, match="coherences or correlations"):
        device.save(tmp_path / "x.toml")
    assert not list(tmp_path.iterdir())
    dataclasses.replace(device, state=register.product_state([-0.2, 1])).save(tmp_path / "x.toml")
    assert_allclose(hb.load_device(tmp_path / "x.toml").state.diag(), [0.4, 0, 0.6, 0], atol=1e-15)


def test_a_state_put_in_place_of_the_files_is_the_one_that_is_varied_and_saved(load, tmp_path):
    text = MOLECULE.format(**FIGURES)
    device, other = load(text), load(text.replace("initial_bias = 0.01", "initial_bias = 0.02"))
    assert changed(dataclasses.replace(device, state=None), {"H.bias": 0.1}).state is None
    replaced = dataclasses.replace(device, state=other.state)
    assert changed(replaced, {"H.bias": 0.1}).state is other.state
    replaced.save(tmp_path / "saved.toml")
    start = hb.load_device(tmp_path / "saved.toml").state
    assert qutip.expect(qutip.sigmaz(), start.ptrace(0)) == pytest.approx(0.02)


@pytest.mark.parametrize(("name", "hint"), [("h.t1", "mean 'H.t1'"), ("H.polarization", "bias$")])
def test_a_name_in_another_spelling_gets_the_right_hint(load, name, hint):
    with pytest.raises(ValueError, match=hint):
        changed(load(MOLECULE.format(**FIGURES)), {name: 1.0})


def test_a_drive_in_per_cent_without_its_unit_gets_a_warning(load):
    with pytest.warns(UserWarning, match='write "97 %"'):
        load(MOLECULE.format(**FIGURES) + "drive = 97")


def test_a_negative_gamma_without_a_field_keeps_the_sign_of_j_when_saved(load, tmp_path):
    device = load(
        '[[qubit]]\nname = "N"\nnucleus = "15N"\nbias = 1e-5\n[[qubit]]\nname = "H"\nbias = 1e-4\n'
        '[couplings]\nN-H = "-90(1) Hz"'
    )
    device.save(tmp_path / "saved.toml")
    again = hb.load_device(tmp_path / "saved.toml")
    assert_same_device(again, device)
    assert parameters_of(again)["N-H.J"].value == pytest.approx(-90)
