"""Gates other than optswaps on the density engine, against Qiskit Aer and against optswaps."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SuperOp, random_unitary
from qiskit_aer import AerSimulator, noise
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

import hbac_qutip as hb

from . import density
from .timing import Line, best_time, per_cycle, same

TIME, ERROR, KELVIN = 0.05, 1e-3, 0.06
OPTIONS: dict[str, Any] = {"entropy": False, "every": 10**9, "progress": False}


def _fastest_aer(circuit: QuantumCircuit, repeats: int, **options: Any) -> tuple[float, np.ndarray]:
    """With or without fusion, whichever is faster; and the final density matrix."""
    found, times = [], []
    for fusion in (True, False):
        simulator = AerSimulator(method="density_matrix", fusion_enable=fusion, **options)
        run = lambda: found.append(simulator.run(circuit, shots=1).result())  # noqa: B023, E731
        times.append(best_time(run, repeats))
    return min(times), np.asarray(found[-1].data()["density_matrix"])


def _unitaries(n: int, count: int) -> Line:
    """Random gates on random pairs. Aer relaxes an idle qubit only when it is next touched."""
    register, rng = density.register_of(n), np.random.default_rng(n)
    circuit, gates, idle = QuantumCircuit(n), [], np.zeros(n)
    ket = density.coherent_state(n)
    circuit.set_density_matrix(np.outer(ket, ket.conj()))

    def bath(k: int) -> SuperOp:
        q, time, idle[k] = register.qubits[k], idle[k], 0.0
        return SuperOp(noise.thermal_relaxation_error(q.t1, q.t2, time, q.excitation))

    for _ in range(count):
        (a, b), unitary = rng.permutation(n)[:2].tolist(), random_unitary(4, seed=rng)
        gates.append(hb.Gate(unitary.data, (a, b)))
        channel = bath(a).tensor(bath(b)).compose(SuperOp(unitary))
        channel = channel.compose(SuperOp(noise.depolarizing_error(ERROR, 2)))
        circuit.append(_superop(channel), [n - 1 - b, n - 1 - a])
        idle += TIME
    for k in range(n):
        circuit.append(_superop(bath(k)), [n - 1 - k])
    circuit.save_density_matrix()
    model, schedule = hb.GateModel(time=TIME, error=ERROR), hb.Schedule(gates)
    ours = partial(hb.simulate, register, schedule, state=ket, gates=model, **OPTIONS)
    (peer, rho), what = _fastest_aer(circuit, 2), f"{count} noisy two-qubit unitaries, {n} qubits"
    difference = same(np.abs(ours().final_state.full() - rho).max(), 1e-12, what)
    return Line(what, best_time(ours, 5), "Aer", peer, 8, difference=difference)


def _superop(channel: SuperOp) -> Any:
    """Aer's own instruction, which spares it the way through Kraus operators."""
    from qiskit.circuit import Instruction

    return Instruction("superop", channel.num_qubits, 0, [channel.data])


def _transpiled(qubits: list[int]) -> Line:
    """Aer gets the circuit on those qubits alone, with its device model of them."""
    backend, n = FakeGuadalupeV2(), len(qubits)
    register = hb.Register.from_backend(backend, qubits, temperature=KELVIN)
    circuit = hb.circuits.to_backend(hb.optswaps([0.1] * n), backend, qubits, style="phase-free")
    small, model = QuantumCircuit(n), noise.NoiseModel()
    small.set_density_matrix(register.thermal_state().full())
    wire = {k: n - 1 - i for i, k in enumerate(qubits)}
    errors = noise.device.basic_device_gate_errors(target=backend.target, temperature=1e3 * KELVIN)
    for name, own, error in errors:
        if set(own) <= set(qubits):
            model.add_quantum_error(error, name, [wire[k] for k in own])
    for each in circuit.data:
        own = [circuit.find_bit(qubit).index for qubit in each.qubits]
        operation = each.operation
        if each.name == "delay":
            q, time = register.qubits[qubits.index(own[0])], operation.duration * backend.dt
            operation = _superop(
                SuperOp(noise.thermal_relaxation_error(q.t1, q.t2, time, q.excitation))
            )
        small.append(operation, [wire[k] for k in own])
    small.save_density_matrix()

    ours = partial(
        hb.simulate, register, hb.circuits.from_qiskit(circuit, backend, qubits), **OPTIONS
    )

    (peer, rho), what = (
        _fastest_aer(small, 3, noise_model=model),
        f"a transpiled compression, {n} qubits",
    )
    difference = same(np.abs(ours().final_state.full() - rho).max(), 1e-7, what)
    return Line(what, best_time(ours, 20), "Aer's device model", peer, 20, difference=difference)


def _sort() -> Line:
    """A sort of a state that is far from sorted moves every level."""
    register, permutation = density.register_of(10), np.random.default_rng(0).permutation(1024)
    cycle = hb.Schedule([hb.Gate(hb.Permutation(permutation)), hb.Wait(density.WAIT)])

    def run(cycles: int) -> hb.Result:
        return hb.simulate(register, cycle * cycles, state=density.coherent_state(10), **OPTIONS)

    ket = density.coherent_state(10)[np.argsort(permutation)]
    expected = hb.simulate(register, cycle[1:], state=ket, **OPTIONS).final_state
    what = "a cycle of a random permutation, 10 qubits"
    difference = same(np.abs((run(1).final_state - expected).full()).max(), 1e-15, what)
    ours, peer = per_cycle(run, 1, 41, 20), per_cycle(partial(density.ours, 10), 1, 101, 20)
    return Line(what, ours, "a cycle of optswaps", peer, 6, True, difference)


def lines() -> Iterator[Line]:
    """Each side is timed over its whole call."""
    for n, count in ((8, 400), (9, 200), (10, 100)):
        yield _unitaries(n, count)
    yield _transpiled([1, 0, 2, 4, 7])
    yield _transpiled([1, 0, 2, 4, 3, 7, 6])
    yield _sort()
