import math

import pytest
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target
from scipy import constants

from hbac_qutip import Register

SOUND = {"t1": 1e-4, "t2": 5e-5, "frequency": 5e9}


def target(*changes):
    return Target(qubit_properties=[QubitProperties(**SOUND | change) for change in changes])


def test_the_register_has_the_backends_figures_in_the_order_asked_for():
    backend = GenericBackendV2(5, seed=1)
    register = Register.from_backend(backend, [4, 0, 2], temperature=0.05)
    assert [q.name for q in register.qubits] == ["q4", "q0", "q2"]
    assert [q.reset for q in register.qubits] == [False, True, True]
    for qubit, k in zip(register.qubits, [4, 0, 2], strict=True):
        figures = backend.qubit_properties(k)
        assert (qubit.t1, qubit.t2) == (figures.t1, figures.t2)
        boltzmann = math.exp(-constants.h * figures.frequency / (constants.k * 0.05))
        assert qubit.excitation == pytest.approx(boltzmann / (1 + boltzmann), rel=1e-12)


def test_each_qubit_may_have_its_own_temperature():
    source = target({}, {"frequency": 1e10})
    cold, warm = Register.from_backend(source, [0, 1], temperature=[0.05, 300], resets=0).qubits
    assert cold.bias == pytest.approx(0.98366, abs=5e-6)
    assert warm.bias == pytest.approx(7.9987e-4, abs=5e-9)
    assert not warm.reset


@pytest.mark.parametrize("absent", [None, math.nan, 0.0])
@pytest.mark.parametrize("key", SOUND)
def test_a_missing_figure_is_named_and_can_be_supplied(key, absent):
    source = target({}, {}, {key: absent})
    with pytest.raises(ValueError, match=rf"qubit 2 has no {key}.*overrides=\{{2: \{{'{key}'"):
        Register.from_backend(source, [2, 0], temperature=0.05)
    mended = Register.from_backend(
        source, [2, 0], temperature=0.05, overrides={2: {key: SOUND[key]}}
    )
    assert mended == Register.from_backend(target({}, {}, {}), [2, 0], temperature=0.05)


def test_the_overrides_offered_for_a_long_t2_work_and_keep_those_already_given():
    source = target({"frequency": None}, {"t2": 3e-4})
    with pytest.raises(ValueError, match=r"qubit 1 has t2 = 0.0003 s, above 2\*t1") as caught:
        Register.from_backend(source, [0, 1], temperature=0.05, overrides={0: {"frequency": 5e9}})
    offered = {0: {"frequency": 5e9}, 1: {"t2": None}}
    assert f"overrides={offered}" in str(caught.value)
    register = Register.from_backend(source, [0, 1], temperature=0.05, overrides=offered)
    assert [q.t2 for q in register.qubits] == [5e-5, 2e-4]


def test_faults_of_unused_qubits_do_not_matter():
    assert len(Register.from_backend(target({}, {"t1": None}, {}), [0, 2], temperature=0.05)) == 2


def test_a_backend_without_a_calibration_gets_one_message_for_all_its_qubits():
    backend = GenericBackendV2(2, noise_info=False)
    with pytest.raises(ValueError, match=r"qubit 0 has no frequency or t1 or t2; qubit 1 has no"):
        Register.from_backend(backend, [0, 1], temperature=0.05)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"backend": "ibm_jakarta"}, TypeError, "backend must be a Qiskit"),
        ({"qubits": 2}, TypeError, "qubits must be a sequence"),
        ({"qubits": [0, 3]}, ValueError, "qubits must be below 3"),
        ({"qubits": [1, 1]}, ValueError, "distinct"),
        ({"temperature": "50 mK"}, TypeError, "temperature in kelvin must be a real number"),
        ({"temperature": [0.05] * 3}, ValueError, "each of the 2 qubits, got 3"),
        ({"resets": 3}, ValueError, "resets must be from 0 to 2"),
        ({"overrides": {"t1": 1.0}}, TypeError, "overrides must map"),
        ({"overrides": {2: {"t1": 1.0}}}, ValueError, r"one of the qubits \(0, 1\), got 2"),
        ({"overrides": {0: {"T1": 1.0}}}, ValueError, "'frequency', 't1', 't2', got 'T1'"),
        ({"overrides": {0: {"t1": -1.0}}}, ValueError, r"overrides\[0\]\['t1'\] must be above 0"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    sound = {"backend": target({}, {}, {}), "qubits": [0, 1], "temperature": 0.05}
    with pytest.raises(error, match=message):
        Register.from_backend(**sound | arguments)
