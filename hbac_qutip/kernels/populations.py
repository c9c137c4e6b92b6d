"""The diagonal of the density matrix, and what each step does to it.

At a bias of 1e-9 all populations share their first nine digits. So while every bias is small
they are stored *centred*, less 2⁻ⁿ, and the bias keeps all its digits. Once a qubit is cold they
are stored as they are, and a P(1) of 1e-100 keeps its digits instead.

`threads` is None for a small register, so that the threaded code is never compiled for it.
"""

from typing import NamedTuple

import numpy as np
from numba import boolean, int64

from .blocks import BLOCK, ENTROPY, SQUARES, fold_blocks, relax_blocks, sum_blocks
from .channels import DRIFT, depolarise, fill_rates, relax_pair, relax_vector, transfer
from .compiler import inlined, steering
from .flows import follow_rates, restore_total, totals
from .ladders import Ladders, depolarise_members, measure, relax_members
from .measures import entropies, entropy_sums, fold, squares
from .permutations import exchange
from .program import IDLE, LEVELS, PERMUTE, Flow, Program

SMALL_BIAS = 0.05
PURE = 1e-300  # below this a population runs out of digits, and a P(1) has met any limit


class Populations(NamedTuple):
    """Populations less offset[0], which is 2⁻ⁿ or 0, and for each qubit their sum over its 1s.

    With groups or qudits there are `ladders`, and `ones` is what gives each member's bias.
    """

    values: np.ndarray
    offset: np.ndarray
    ones: np.ndarray
    scratch: np.ndarray
    ladders: Ladders | None = None


@inlined
def bias_of(state: Populations, k: int) -> float:
    """P(0) − P(1) of qubit k."""
    return (0.0 if state.offset[0] else 1.0) - 2 * state.ones[k]


@inlined
def excitation_of(state: Populations, k: int) -> float:
    """P(1) of qubit k."""
    return state.ones[k] + (0.5 if state.offset[0] else 0.0)


@inlined
def energy_share(state: Populations, ladders: Ladders | None, k: int) -> float:
    """Member k's energy as a share of its highest, less 1/2 while centred."""
    if ladders is not None:
        return ladders.stored[k]
    return state.ones[k]


# Numba drops the code for `ladders` only where they are an argument that is None. That is why these
# functions are given `state.ladders` beside the state.
@steering
def _uncentre(state: Populations, ladders: Ladders | None) -> None:
    if ladders is not None:
        for i in range(len(state.values)):
            state.values[i] += ladders.mixed[i]
        measure(state.values, state.ones, ladders, boolean(False))
    else:
        for i in range(len(state.values)):
            state.values[i] += state.offset[0]
        for k in range(len(state.ones)):
            state.ones[k] += 0.5
    state.offset[0] = 0.0


@inlined
def _fold(state: Populations, ladders: Ladders | None, threads: bool | None) -> None:
    if ladders is not None:
        measure(state.values, state.ones, ladders, state.offset[0] != 0)
    elif threads is not None and len(state.values) > BLOCK:
        fold_blocks(state.values, state.ones, state.scratch, threads)
    else:
        fold(state.values, state.ones, state.scratch)


@steering
def take_marginals(state: Populations, threads: bool | None) -> None:
    """Bring `ones` up to date, and leave the centred form if a qubit has grown cold."""
    _fold(state, state.ladders, threads)
    for k in range(len(state.ones)):
        if state.offset[0] and abs(2 * state.ones[k]) > SMALL_BIAS:
            _uncentre(state, state.ladders)


@steering
def relax(
    state: Populations, rates: np.ndarray, ladders: Ladders | None, threads: bool | None
) -> None:
    """Every member's bath. The marginals of qubits follow in closed form."""
    offset = state.offset[0]
    if ladders is not None:
        relax_members(state.values, rates, ladders, offset != 0, boolean(False))
        measure(state.values, state.ones, ladders, offset != 0)
        return
    if threads is not None and len(state.values) > BLOCK:
        relax_blocks(state.values, rates, offset, threads)
    else:
        relax_vector(state.values, rates, int64(0), offset)
    total, half = (0.0, 0.5) if offset else (1.0, 0.0)
    for k in range(len(rates)):
        state.ones[k] = relax_pair(total - state.ones[k], state.ones[k], rates[k], half)[1]


@steering
def thermalise(
    state: Populations, baths: np.ndarray, rates: np.ndarray, centred: bool, threads: bool | None
) -> None:
    """Fill a state of zeros: reset every qubit, from the maximally mixed or the ground state."""
    if centred:
        state.offset[0] = 1 / len(state.values)
    else:
        state.values[0] = 1.0
    fill_rates(rates, baths, 0.0, len(state.values) - 1)
    relax(state, rates, state.ladders, threads)
    take_marginals(state, threads)


@inlined
def scramble(x: np.ndarray, idle: int, error: float, ladders: Ladders | None) -> None:
    """With probability `error`, mix fully the members whose bits are not in `idle`."""
    if ladders is not None:
        depolarise_members(x, idle, error, ladders)
    else:
        depolarise(x, idle, error)


@steering
def act(state: Populations, program: Program, code: int, threads: bool | None) -> float:
    """The instant part of a step, all but a UNITARY itself. Returns the net flow of LEVELS."""
    op, flow = program.operations[code], 0.0
    if op.kind == IDLE:
        return flow
    if op.kind == PERMUTE:
        exchange(state.values, program.pairs[op.first : op.last], op.rest)
    elif op.kind == LEVELS:
        if state.offset[0] and abs(op.down - op.up) > SMALL_BIAS:
            _uncentre(state, state.ladders)
        for i in range(op.first, op.last):
            a, b = program.pairs[i, 0], program.pairs[i, 1]
            flow += transfer(state.values, a, b, op.rest, op.down, op.up, state.offset[0])
    if op.error:
        scramble(state.values, op.idle, op.error, state.ladders)
    take_marginals(state, threads)
    return flow


@inlined
def drift(state: Populations, flow: Flow | None, duration: float, threads: bool | None) -> None:
    """Let time pass under a rate equation, if there is one."""
    if flow is not None and duration > 0:
        total = totals(state.values)[0]
        follow_rates(state.values, flow, duration, state.offset[0])
        restore_total(state.values, total)
        take_marginals(state, threads)


@inlined
def renew(state: Populations, rates: np.ndarray, threads: bool | None) -> None:
    """A reset, which may be to a large bias."""
    for k in range(len(rates)):
        if state.offset[0] and rates[k, DRIFT] > SMALL_BIAS:
            _uncentre(state, state.ladders)
    relax(state, rates, state.ladders, threads)


@steering
def advance(state: Populations, program: Program, code: int, threads: bool | None) -> None:
    """A whole step, where no ledger is kept."""
    act(state, program, code, threads)
    op = program.operations[code]
    if op.rates >= 0:
        relax(state, program.rates[op.rates], state.ladders, threads)
    drift(state, program.flow, op.duration, threads)
    if op.renewal >= 0:
        renew(state, program.rates[op.renewal], threads)


@inlined
def purity_of(state: Populations, threads: bool | None) -> float:
    """Σ p²."""
    if threads is not None and len(state.values) > BLOCK:
        return sum_blocks(state.values, state.offset[0], len(state.ones), SQUARES, threads)[0]
    return squares(state.values, state.offset[0])


@inlined
def entropies_of(state: Populations, threads: bool | None) -> tuple[float, float]:
    """S and n·ln 2 − S of the populations."""
    n = len(state.ones)
    if threads is not None and len(state.values) > BLOCK:
        sums = sum_blocks(state.values, state.offset[0], n, ENTROPY, threads)
    else:
        sums = entropy_sums(state.values, state.offset[0], n)
    return entropies(sums[0], sums[1], sums[2], n)
