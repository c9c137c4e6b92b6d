"""`Register.thermal` against QuTiP's Bloch–Redfield tensor, each side with its set-up."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import qutip
from scipy import constants
from scipy.optimize import linear_sum_assignment

import hbac_qutip as hb

from .timing import Line, best_time, in_turns, same

CYCLES, WAIT = 100, 3e-6


def _chain(n: int) -> tuple[list[hb.Qubit], list[qutip.Qobj], qutip.Qobj]:
    """The qubits, their lowering operators, and an XX and ZZ coupling of neighbours."""
    qubits = [
        hb.Qubit.thermal(4e9 + 0.37e9 * k**1.2, 0.1 - 0.004 * k, t1=1e-6 if k > n - 3 else 1e-4)
        for k in range(n)
    ]
    a = [qutip.expand_operator(qutip.destroy(2), [2] * n, k).to("CSR") for k in range(n)]
    x, z = [b + b.dag() for b in a], [b.dag() @ b for b in a]
    coupling = sum(3e8 * x[k] @ x[k + 1] + 1e8 * z[k] @ z[k + 1] for k in range(n - 1))
    return qubits, a, 2 * np.pi * coupling


def _ours(qubits: list[hb.Qubit], coupling: qutip.Qobj) -> qutip.Qobj:
    schedule = hb.Schedule([hb.Gate(hb.limiting_swap(len(qubits))), hb.Wait(WAIT)]) * CYCLES
    register = hb.Register.thermal(qubits, coupling)
    return hb.simulate(register, schedule, progress=False).final_state


def _power(qubit: hb.Qubit) -> Callable[[float], float]:
    beta = constants.hbar / constants.k / qubit.temperature
    scale = qubit.bias / qubit.t1 / (2 * np.pi * qubit.frequency)
    return lambda w: scale * w / -np.expm1(-beta * w) if w else scale / beta


def _peer(
    qubits: list[hb.Qubit], a: list[qutip.Qobj], coupling: qutip.Qobj, method: str
) -> np.ndarray:
    """The tensor is sparse, in the eigenbasis, and without the Hamiltonian's stiff part."""
    pairs = list(zip(qubits, a, strict=True))
    hamiltonian = coupling + sum(2 * np.pi * q.frequency * b.dag() @ b for q, b in pairs)
    terms = [qutip.brterm(hamiltonian, b + b.dag(), _power(q), sec_cutoff=1e-6) for q, b in pairs]
    generator, basis = sum(term for term, _ in terms), terms[0][1]
    order = linear_sum_assignment(np.abs(basis.full()) ** 2, maximize=True)[1]
    back = np.argsort(order)
    swap = hb.Gate(hb.limiting_swap(len(qubits))).to_qobj(len(qubits)).full()[np.ix_(back, back)]
    unitary = qutip.Qobj(swap, dims=hamiltonian.dims).to("CSR")
    rho = qutip.steadystate(generator).to("Dense")
    if method == "expm":
        wait = (WAIT * generator).expm().to("CSR")
    else:
        options = {"method": method, "atol": 1e-10, "rtol": 1e-8}
        solver = qutip.MESolver(generator, options=options)
    for _ in range(CYCLES):
        rho = unitary @ rho @ unitary.dag()
        rho = wait(rho) if method == "expm" else solver.run(rho, [0, WAIT]).final_state
    return rho.diag().real[order]


def lines() -> Iterator[Line]:
    """The peer takes the fastest of its propagator and three solvers."""
    qubits, a, coupling = _chain(5)
    peers = {
        m: partial(_peer, qubits, a, coupling, m) for m in ("expm", "adams", "dop853", "vern7")
    }
    times = {method: best_time(peer, 2) for method, peer in peers.items()}
    fastest, what = min(times, key=times.__getitem__), f"thermal baths, 5 qubits, {CYCLES} cycles"
    difference = same(np.abs(_ours(qubits, coupling).diag() - peers[fastest]()).max(), 1e-7, what)
    ours = partial(best_time, partial(_ours, qubits, coupling), 10)
    mine, theirs = in_turns(10, ours, partial(best_time, peers[fastest], 1))
    yield Line(what, mine, f"reused tensor ({fastest})", theirs, 50, difference=difference)
