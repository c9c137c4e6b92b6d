"""Circuits of permutations: their operators, their shapes and their CNOT counts."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.quantum_info import Operator

import hbac_qutip as hb
from hbac_qutip.circuits import to_qiskit, to_qutip

STYLES = ["paper", "compact", "phase-free"]


def matrix_of(circuit):
    return Operator(circuit).reverse_qargs().data


def through_qasm2(permutation, style):
    text = qasm2.dumps(to_qiskit(permutation, style=style))
    return matrix_of(QuantumCircuit.from_qasm_str(text))


def through_qasm3(permutation, style):
    return matrix_of(qasm3.loads(qasm3.dumps(to_qiskit(permutation, style=style))))


ROUTES = {
    "qiskit": lambda permutation, style: matrix_of(to_qiskit(permutation, style=style)),
    "qutip": lambda permutation, style: to_qutip(permutation, style=style).compute_unitary().full(),
    "qasm2": through_qasm2,
    "qasm3": through_qasm3,
}


def assert_implements(route, style, permutation):
    """Equal entry by entry, global phase included; for "phase-free", in magnitude."""
    found = ROUTES[route](permutation, style)
    expected = np.eye(2**permutation.n)[:, permutation.mapping]
    found = abs(found) if style == "phase-free" else found
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def cnots(permutation, style):
    circuit = transpile(
        to_qiskit(permutation, style=style),
        basis_gates=["cx", "u"],
        optimization_level=3,
        seed_transpiler=1,
    )
    return circuit.count_ops().get("cx", 0)


def nots(circuit):
    """Each NOT as (target, {control: the value that it waits for})."""
    found = []
    for instruction in circuit.data:
        if instruction.name != "barrier":
            *controls, target = (circuit.find_bit(qubit).index for qubit in instruction.qubits)
            state = instruction.operation.ctrl_state
            found.append((target, {k: (state >> i) & 1 for i, k in enumerate(controls)}))
    return found


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("route", ROUTES)
def test_a_circuit_equals_the_optswaps_of_random_biases_on_any_target(route, style):
    rng = np.random.default_rng(1)
    cases = [(2, 1), (3, 0), (3, 1), (3, 2), (4, 0), (4, 3), (5, 2)]
    for n, target in cases[:-1] if route == "qasm3" else cases:  # its parser is slow
        biases = rng.uniform(0.3, 0.6, n)
        biases[target] = rng.uniform(0.1, 0.3)
        permutation = hb.optswaps(biases, target)
        assert permutation.swap_count
        assert_implements(route, style, permutation)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("route", ROUTES)
def test_a_circuit_equals_any_other_permutation(route, style):
    rng = np.random.default_rng(2)
    for permutation in [
        hb.Permutation([1, 0]),
        hb.Permutation(range(4)),
        hb.Permutation([1, 2, 0, 3]),
        hb.Permutation(rng.permutation(8)),
        hb.Permutation.from_swaps(4, rng.permutation(16)[:6].reshape(3, 2)),
        hb.Permutation.from_swaps(4, [(i, i + 1) for i in range(1, 15, 2)]),
    ]:
        assert_implements(route, style, permutation)


@pytest.mark.parametrize("style", ["compact", "phase-free"])
def test_many_random_permutations_and_seven_qubits_come_out_right(style):
    rng = np.random.default_rng(3)
    for n in [2] * 10 + [3] * 30 + [4] * 10 + [5, 6]:
        assert_implements("qiskit", style, hb.Permutation(rng.permutation(2**n)))
    assert_implements("qiskit", style, hb.optswaps(rng.uniform(0.2, 0.3, 7), 4))


@pytest.mark.parametrize(("n", "compact", "phase_free"), [(3, 10, 8), (5, 38, 24), (7, 138, 76)])
def test_optswaps_of_equal_qubits_meet_the_closed_form_counts(n, compact, phase_free):
    permutation = hb.optswaps([0.1] * n)
    assert cnots(permutation, "compact") <= compact  # 2ⁿ + 2n − 4
    assert cnots(permutation, "phase-free") <= phase_free  # 2ⁿ⁻¹ + 2n − 2


def test_any_permutation_takes_at_most_2n_minus_1_multiplexors():
    permutation = hb.Permutation(np.random.default_rng(4).permutation(2**6))
    assert cnots(permutation, "compact") <= 11 * (2**6 - 2)
    assert cnots(permutation, "phase-free") <= 11 * 2**5


@pytest.mark.parametrize("style", ["compact", "phase-free"])
def test_a_cnot_among_idle_qubits_is_one_cnot(style):
    permutation = hb.Permutation([j ^ 0b1000 if j & 0b0010 else j for j in range(16)])
    assert nots(to_qiskit(permutation, style=style)) == [(0, {2: 1})]


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("n", [9, 62])
def test_a_limiting_swap_of_many_qubits_is_lim_comp(style, n):
    frame = [(k, {0: 1}) for k in range(1, n)]
    flip = (0, dict.fromkeys(range(1, n), 1))
    assert nots(to_qiskit(hb.limiting_swap(n), style=style)) == [*frame, flip, *frame[::-1]]


def test_5b_maxcomp_has_five_labelled_swaps_with_open_controls_on_their_zeros():
    circuit = to_qiskit(hb.optswaps([0.1] * 5), style="paper")
    labels = [instruction.label for instruction in circuit.data if instruction.name == "barrier"]
    assert labels == ["7↔24", "11↔20", "13↔18", "14↔17", "15↔16"]
    flips = [controls for target, controls in nots(circuit) if target == 0]
    patterns = ["".join(str(controls[k]) for k in (1, 2, 3, 4)) for controls in flips]
    assert patterns == ["0111", "1011", "1101", "1110", "1111"]


def test_qiskit_draws_an_open_control_open():
    circuit = to_qiskit(hb.Permutation.from_swaps(4, [(0b0101, 0b1010)]), style="paper")
    wires = [line for line in str(circuit.draw("text", fold=-1)).splitlines() if "q_" in line]
    assert ["o" in wire for wire in wires] == [False, False, True, False]


def test_qutip_gets_an_open_control_as_a_closed_one_between_two_x():
    circuit = to_qutip(hb.Permutation.from_swaps(3, [(0b010, 0b011)]), style="paper")
    gates = [(gate.name, gate.targets) for gate in circuit.gates]
    assert gates == [("X", [0]), ("TOFFOLI", [2]), ("X", [0])]


@pytest.mark.parametrize("style", STYLES)
def test_qutip_gets_only_gates_that_it_draws_as_they_act(style):
    circuit = to_qutip(hb.optswaps([0.1] * 5), style=style)
    assert {gate.name for gate in circuit.gates} <= {"X", "CNOT", "TOFFOLI", "RY", "PHASEGATE"}


@pytest.mark.parametrize("target", range(5))
def test_the_paper_style_flips_the_qubit_that_the_optswaps_cool(target):
    circuit = to_qiskit(hb.optswaps([0.1] * 5, target), style="paper")
    assert {flipped for flipped, controls in nots(circuit) if len(controls) == 4} == {target}


def test_the_paper_style_flips_qubit_0_for_any_biases_that_cool_it():
    rng = np.random.default_rng(5)
    for _ in range(50):
        biases = np.sort(rng.uniform(0, 1, 5))
        circuit = to_qiskit(hb.optswaps(biases), style="paper")
        assert {flipped for flipped, controls in nots(circuit) if len(controls) == 4} == {0}
