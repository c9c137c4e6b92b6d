"""Lowered steps as Pauli transfer matrices, for `kernels/pauli.py`."""

from collections.abc import Sequence

import numpy as np

from ..kernels.pauli import OPERATION, Circuit
from ..model.operations import Depolarize, Evolve, Operations, Permute, Renew, Transform
from ..model.register import Register
from ..model.xi import Floats
from .rates import RateTable

# Pauli coefficients hold a P(1) only to about 1e-16, so they serve while none is below this.
LEAST_EXCITATION = 1e-6

_PAULIS = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])
_BASES = {
    1: _PAULIS.reshape(4, 4),
    2: np.array([np.kron(a, b).ravel() for a in _PAULIS for b in _PAULIS]),
}


def is_circuit(operations: Operations, register: Register) -> bool:
    """Whether all are gates on one or two qubits, waits, or resets that are not too cold."""
    biases = [op.bias or 0.0 for op in operations.of(Renew)] + [q.bias for q in register.qubits]
    others = [op for op in operations if not isinstance(op, Evolve | Renew | Depolarize)]
    return (
        len(register) > 1
        and max(biases) < 1 - 2 * LEAST_EXCITATION
        and all(len(op.members) <= 2 for op in (*others, *operations.of(Depolarize)))
        and all(
            len(op.map.operators) == 1 if isinstance(op, Transform) else isinstance(op, Permute)
            for op in others
        )
    )


def pack_circuit(steps: Sequence[Operations], register: Register, state: Floats) -> Circuit:
    """The distinct steps, and the qubits at the start, whose Pauli coefficients are `state`."""
    n, rates, starts = len(register), RateTable(register), [0]
    packed: list[tuple[int, int, int, float, float]] = []
    unitaries: dict[int, list[np.ndarray]] = {1: [np.eye(2)], 2: [np.eye(4)]}
    for step in steps:
        for op in step:
            qubits = (*op.members, -1, -1)[:2]
            if isinstance(op, Evolve):
                packed.append((-1, -1, rates.relaxation(op.duration), 0.0, op.duration))
            elif isinstance(op, Renew):
                packed.append((-1, -1, rates.renewal(op.members, op.bias), 0.0, 0.0))
            elif isinstance(op, Depolarize):  # it joins a gate on its qubits, or else the identity
                joins = len(packed) > starts[-1] and packed[-1][:2] == qubits and not packed[-1][3]
                packed.append(
                    (qubits[0], qubits[1], packed.pop()[2] if joins else 0, op.error, 0.0)
                )
            else:
                alike = unitaries[len(op.members)]
                packed.append((qubits[0], qubits[1], len(alike), 0.0, 0.0))
                alike.append(_unitary(op))
        starts.append(len(packed))
    bits = 1 << np.arange(n - 1, -1, -1)[:, None]
    return Circuit(
        operations=np.array(packed, dtype=OPERATION),
        starts=np.array(starts),
        singles=_transfer(unitaries[1], 1),
        doubles=_transfer(unitaries[2], 2),
        rates=rates.table(),
        bloch=state[bits * [0, 0, 1, 1], bits * [0, 1, 0, 1]],
        pending=np.tile(np.eye(4), (n, 1, 1)),
        work=np.empty((2, 256)),
        places=np.empty(16, dtype=np.int64),
    )


def _unitary(op: object) -> np.ndarray:
    if isinstance(op, Transform):
        return np.asarray(op.map.operators[0])
    assert isinstance(op, Permute)
    rows = list(range(2 * len(op.members)))
    for a, b in op.pairs.tolist():
        rows[a], rows[b] = rows[b], rows[a]
    return np.eye(len(rows))[rows]


def _transfer(unitaries: list[np.ndarray], width: int) -> Floats:
    """T[i, j] = Tr(P_i·U·P_j·U†)/2^width. No unitary mixes the identity with anything else."""
    basis, matrices = _BASES[width], np.empty((len(unitaries), 4**width, 4**width))
    for first in range(0, len(unitaries), 32):  # so few stay in the processor's cache
        stack, own = np.array(unitaries[first : first + 32], dtype=complex), matrices[first:][:32]
        both = stack[:, :, None, :, None] * stack.conj()[:, None, :, None, :]
        own[:] = (basis.conj() @ both.reshape(own.shape) @ basis.T).real / 2**width
    matrices[:, 0], matrices[:, :, 0], matrices[:, 0, 0] = 0.0, 0.0, 1.0
    return matrices
