"""The density engine against Qiskit Aer: optswaps on the whole register, then a wait."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import thermal_relaxation_error

import hbac_qutip as hb

from .timing import Line, best_time, per_cycle, same

WAIT = 3.0
CYCLES = {5: (20000, 400), 7: (4000, 100), 10: (100, 4), 12: (24, 1)}  # timed: ours, Aer's


def register_of(n: int) -> hb.Register:
    """Every qubit relaxes."""
    return hb.Register.uniform(n, 0.1, t1=100.0)


@cache
def coherent_state(n: int) -> np.ndarray:
    """A random pure state, in which no entry of the density matrix is 0."""
    rng = np.random.default_rng(n)
    ket = rng.normal(size=2**n) + 1j * rng.normal(size=2**n)
    return ket / np.linalg.norm(ket)


def ours(n: int, cycles: int) -> hb.Result:
    """Through the public `simulate`."""
    register = register_of(n)
    schedule = hb.Schedule([hb.Gate(hb.optswaps(register)), hb.Wait(WAIT)]) * cycles
    options = {"engine": "density", "entropy": False, "every": 10**9, "progress": False}
    return hb.simulate(register, schedule, state=coherent_state(n), **options)


@cache
def circuit(n: int, cycles: int) -> QuantumCircuit:
    """Qubit k is wire n − 1 − k, so that Aer's matrix has our order.

    Aer's density-matrix method has no multi-controlled NOT, and a dense unitary costs 8ⁿ. Its
    cheapest form of the optswaps is CNOTs around one diagonal of signs between Hadamards.
    """
    register, top = register_of(n), n - 1
    signs = np.ones(2**n)
    signs[[2**top + j for j, _ in hb.optswaps(register).swaps]] = -1
    baths = [
        thermal_relaxation_error(q.t1, q.t2, WAIT, q.excitation).to_quantumchannel()
        for q in register.qubits
    ]
    built = QuantumCircuit(n)
    built.set_density_matrix(np.outer(coherent_state(n), coherent_state(n).conj()))
    for _ in range(cycles):
        built.cx(top, range(top))
        built.h(top)
        built.append(DiagonalGate(signs), range(n))
        built.h(top)
        built.cx(top, range(top))
        for k, bath in enumerate(baths):
            built.append(bath.to_instruction(), [top - k])
    built.save_density_matrix()
    return built


def aer(n: int, fusion: bool, cycles: int) -> np.ndarray:
    """The final density matrix."""
    simulator = AerSimulator(method="density_matrix", enable_truncation=False, fusion_enable=fusion)
    result = simulator.run(circuit(n, cycles), shots=1).result()
    return np.asarray(result.data()["density_matrix"])


def lines() -> Iterator[Line]:
    """Aer runs with and without gate fusion, and the faster counts."""
    for n, (mine, theirs) in CYCLES.items():
        difference = np.abs(ours(n, 1).final_state.full() - aer(n, True, 1)).max()
        difference = same(difference, 1e-12, f"density engine, {n} qubits")
        cycle = per_cycle(partial(ours, n), 1, 1 + mine, 5 if n > 10 else 20)
        peer = min(per_cycle(partial(aer, n, fusion), 1, 1 + theirs, 2) for fusion in (True, False))
        yield Line(f"density cycle, {n} qubits", cycle, "Aer", peer, 20, difference=difference)
        circuit.cache_clear()
    source = np.outer(coherent_state(12), coherent_state(12).conj())
    copy = best_time(partial(np.copyto, source.copy(), source), 10)
    yield Line("density cycle, 12 qubits", cycle, "a copy of the matrix", copy, 5, at_most=True)

    # Within 500 cycles the reset qubits' coherences fall to where numbers turn subnormal.
    early, late = (
        per_cycle(partial(ours, 7), 1, 101, 50),
        per_cycle(partial(ours, 7), 200, 4000, 20),
    )
    yield Line("7-qubit cycles 200 to 4,000", late, "the first 100", early, 1.2, at_most=True)
