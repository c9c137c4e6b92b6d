"""Coupled registers against QuTiP's solver, each side with its set-up."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import qutip

import hbac_qutip as hb

from .timing import Line, best_time, in_turns, same

WAIT = 3.0


def _on(operator: qutip.Qobj, first: int, n: int) -> qutip.Qobj:
    sites = range(first, first + len(operator.dims[0]))
    return qutip.expand_operator(operator, [2] * n, list(sites)).to("CSR")


def _terms(kind: str, n: int) -> tuple[qutip.Qobj, list[qutip.Qobj]]:
    z, hop = qutip.sigmaz(), qutip.destroy(2) & qutip.create(2)
    if kind == "exchange chain":
        exchange = sum(_on(hop + hop.dag(), k, n) for k in range(n - 1))
        return exchange + sum(2 * k * _on(z, k, n) for k in range(n)), []
    jumps = [0.1 * _on(jump, k, n) for k in range(n - 1) for jump in (hop, hop.dag())]
    return sum(5 * _on(z & z, k, n) for k in range(n - 1)), jumps if "cross" in kind else []


def _line(kind: str, n: int, cycles: int, goal: float) -> Line:
    """`cycles=0` stands for a single wait, after one swap so that there is something to relax."""
    qubits, (hamiltonian, c_ops) = hb.Register.uniform(n, 0.1, t1=100.0).qubits, _terms(kind, n)
    register = hb.Register(qubits, hamiltonian=hamiltonian, c_ops=c_ops)
    swap, count = hb.Gate(hb.limiting_swap(n)), max(cycles, 1)

    def ours() -> qutip.Qobj:
        schedule = hb.Schedule([swap, hb.Wait(WAIT)]) * count
        return hb.simulate(register, schedule, every=2 * count, progress=False).final_state

    def peer(method: str, count: int) -> qutip.Qobj:
        options = {"method": method, "atol": 1e-10, "rtol": 1e-8, "nsteps": 10**8}
        solver, rho = qutip.MESolver(hamiltonian, jumps, options=options), start
        for _ in range(count):
            rho = solver.run(unitary @ rho @ unitary.dag(), [0, WAIT]).final_state
        return rho

    jumps, unitary = register.collapse_operators(), swap.to_qobj(n)
    start = register.thermal_state().to("Dense")
    repeats = 1 if n > 7 or cycles else 5 * 2 ** (7 - n)
    trials = {
        method: best_time(partial(peer, method, min(count, 3)), repeats)
        for method in ("adams", "dop853", "vern7", "vern9")
    }
    fastest, found = min(trials, key=trials.__getitem__), []
    theirs = partial(best_time, lambda: found.append(peer(fastest, count)), min(repeats, 5))
    mine, seconds = in_turns(max(repeats // 2, 1), partial(best_time, ours, 5), theirs)
    what = f"{kind}, {n} qubits, {f'{cycles:,} cycles' if cycles else 'one wait'}"
    difference = same(np.abs(ours().full() - found[-1].full()).max(), 1e-7, what)
    return Line(what, mine, f"reused MESolver ({fastest})", seconds, goal, difference=difference)


def lines() -> Iterator[Line]:
    """The solver takes the fastest of four methods."""
    yield _line("ZZ chain", 7, 1000, 1000)
    yield _line("ZZ chain with cross-relaxation", 7, 1000, 1000)
    yield _line("exchange chain", 5, 1000, 50)
    yield _line("exchange chain", 7, 100, 5)
    for n in range(2, 10):
        yield _line("exchange chain", n, 0, 0.7)
