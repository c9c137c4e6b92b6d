"""What the circuit writers refuse, and what they import."""

import subprocess
import sys

import numpy as np
import pytest

import hbac_qutip as hb
from hbac_qutip.circuits import to_qiskit, to_qutip

SWAP = hb.limiting_swap(3)
REGISTER = hb.Register.uniform(3, 0.1)
HADAMARD = hb.Gate(np.array([[1, 1], [1, -1]]) / np.sqrt(2), [0])


@pytest.mark.parametrize("write", [to_qiskit, to_qutip])
@pytest.mark.parametrize(
    ("source", "options", "error", "message"),
    [
        ([1, 0], {}, TypeError, r"source must be a Permutation or a Schedule, got \[1, 0\]"),
        (hb.Gate(SWAP), {}, TypeError, "wrap it in Schedule"),
        (SWAP, {"style": "short"}, ValueError, "style must be one of .* got 'short'"),
        (SWAP, {"register": 3}, TypeError, "register must be a Register, got 3"),
        (hb.limiting_swap(2), {"register": REGISTER}, ValueError, "2 qubits, got 3"),
    ],
)
def test_a_bad_argument_is_named(write, source, options, error, message):
    with pytest.raises(error, match=message):
        write(source, **options)


@pytest.mark.parametrize(
    ("step", "style", "message"),
    [
        (hb.LevelBath((0, 7), down=0.5, up=0.1), "compact", "got LevelBath.*simulate"),
        (HADAMARD, "phase-free", "all permutations.*use style='compact'"),
        (hb.Gate(SWAP, (0, 1, 3)), "compact", "qubits must be below 3"),
        (hb.Gate(hb.limiting_swap(2)), "compact", "say which qubits"),
        (hb.Reset([3]), "compact", "qubits must be below 3"),
    ],
)
def test_a_step_that_the_circuit_cannot_hold_is_refused(step, style, message):
    with pytest.raises(ValueError, match=message):
        to_qiskit(hb.Schedule([step]), style=style, register=REGISTER)


def test_a_schedule_needs_its_register_and_qiskit():
    schedule = hb.Schedule([hb.Wait(1.0)])
    with pytest.raises(TypeError, match="register must be a Register when source is a Schedule"):
        to_qiskit(schedule)
    with pytest.raises(TypeError, match="use to_qiskit"):
        to_qutip(schedule, register=REGISTER)


def test_a_circuit_past_the_size_limit_is_refused():
    with pytest.raises(ValueError, match=r"at most 2,000,000 CNOTs.*use fewer qubits"):
        to_qiskit(hb.optswaps([0.1] * 21))
    with pytest.raises(ValueError, match=r"at most 2,000,000 CNOTs.*style='compact'"):
        to_qiskit(hb.optswaps([0.1] * 15), style="paper")
    with pytest.raises(ValueError, match="at most 2,000,000 CNOTs"):
        to_qutip(hb.limiting_swap(40))
    with pytest.raises(ValueError, match=r"at most 2,000,000 CNOTs.*slice"):
        to_qiskit(hb.Schedule([hb.Gate(SWAP)]) * 300_000, register=REGISTER)
    with pytest.raises(ValueError, match=r"at most 2,000,000 steps times qubits.*slice"):
        to_qiskit(hb.Schedule([hb.Wait(1.0)]) * 10**6, register=REGISTER)


@pytest.mark.parametrize(("write", "module"), [(to_qiskit, "qiskit"), (to_qutip, "qutip_qip")])
def test_without_the_extra_the_error_says_what_to_install(monkeypatch, write, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r'pip install "\.\[circuits\]"'):
        write(SWAP)


def test_importing_circuits_imports_no_backend():
    code = (
        "import sys, hbac_qutip.circuits;"
        "print(sorted({'qiskit', 'qutip', 'qutip_qip'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"
