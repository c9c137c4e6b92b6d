"""The loops of the planner: follow a list of moves, and find the order of RCS's moves."""

import math
from typing import NamedTuple

import numpy as np
from numba import boolean, int64

from .channels import copy, depolarise, fill_rates
from .choices import choose_optswaps, choose_sort, exceeds, tie_floor
from .compiler import inlined, kernel
from .noise import Noise, permutation_cost
from .permutations import exchange
from .populations import PURE, Populations, advance, bias_of, excitation_of, relax, take_marginals
from .program import Program

# A move is (kind, argument): a FIXED step with its code, or a gate to be chosen with its width.
FIXED, OPTSWAPS, LIMITING, SORT = range(4)

# Columns of Book.gates.
FIRST, LAST, WIDTH, DIGEST, PREVIOUS = range(5)


class Book(NamedTuple):
    """The distinct gates chosen so far, as a chained hash table. Gate 0 is an empty stand-in."""

    gates: np.ndarray
    pairs: np.ndarray  # the next choice is written behind the last gate's pairs
    heads: np.ndarray
    size: np.ndarray  # one number: the rows of `gates` in use


class Bench(NamedTuple):
    """The register and its gates, as the plan knows them."""

    program: Program  # the FIXED steps
    baths: np.ndarray
    rates: np.ndarray  # scratch, for the time that a chosen gate takes
    noise: Noise
    computation: int  # how many qubits come before the reset qubits


@inlined
def _enter(book: Book, width: int, count: int) -> int:
    """The row of the gate that was just written, which is added if it is new."""
    new = book.size[0]
    first, digest = book.gates[new - 1, LAST], width
    for i in range(first, first + count):
        digest = (digest ^ (book.pairs[i, 0] * 40503 + book.pairs[i, 1])) * 0x100000001B3
    slot = (digest ^ (digest >> 29)) & (len(book.heads) - 1)
    row = int64(book.heads[slot])
    while row:
        gate = book.gates[row]
        if gate[DIGEST] == digest and gate[WIDTH] == width and gate[LAST] - gate[FIRST] == count:
            same = True
            for i in range(count):
                old = gate[FIRST] + i
                same &= book.pairs[old, 0] == book.pairs[first + i, 0]
                same &= book.pairs[old, 1] == book.pairs[first + i, 1]
            if same:
                return row
        row = gate[PREVIOUS]
    gate = book.gates[new]
    gate[FIRST], gate[LAST], gate[WIDTH] = first, first + count, width
    gate[DIGEST], gate[PREVIOUS] = digest, book.heads[slot]
    book.heads[slot], book.size[0] = new, new + 1
    return new


@kernel
def _apply(
    state: Populations, bench: Bench, pairs: np.ndarray, width: int, threads: bool | None
) -> None:
    """A permutation of the last `width` qubits, with its noise."""
    rest = len(state.values) - (1 << width)
    exchange(state.values, pairs, rest)
    duration = 0.0
    if bench.noise.time or bench.noise.error:
        duration, error = permutation_cost(bench.noise, width, pairs)
        if error:
            depolarise(state.values, rest, error)
    take_marginals(state, threads)
    if duration:
        fill_rates(bench.rates, bench.baths, duration, int64(0))
        relax(state, bench.rates, threads)


@kernel
def xi_in(state: Populations, k: int) -> float:
    """ξ of qubit k, kept finite."""
    if bias_of(state, k) < 0.5:
        return math.atanh(max(bias_of(state, k), -1 + 1e-16))
    excitation = max(excitation_of(state, k), PURE)
    return (math.log1p(-excitation) - math.log(excitation)) / 2


@kernel
def follow(
    state: Populations,
    bench: Bench,
    moves: np.ndarray,
    order: np.ndarray,
    book: Book,
    codes: np.ndarray,
    history: np.ndarray,
    sorts: bool | None,
    threads: bool | None,
) -> tuple[int, int]:
    """Make the moves in `order` until the book is full. Returns the moves made and codes written.

    A chosen gate's code follows the FIXED steps' codes. `history`, if it has any room, takes the
    target's ξ and the codes written after each move. `sorts` is None where no move is a SORT, which
    saves compiling it.
    """
    written = 0
    for position in range(len(order)):
        kind, argument = moves[order[position], 0], moves[order[position], 1]
        if kind == FIXED:
            advance(state, bench.program, argument, threads)
            codes[written] = argument
            written += 1
        else:
            pairs = book.pairs[book.gates[book.size[0] - 1, LAST] :]
            if book.size[0] == len(book.gates) or len(pairs) < len(state.values):
                return position, written
            if sorts is not None and kind == SORT:
                count = choose_sort(state, pairs)
            else:
                on_tie = len(state.ones) - argument < bench.computation
                count = choose_optswaps(state, argument, kind == LIMITING, on_tie, pairs)
            if count:
                _apply(state, bench, pairs[:count], argument, threads)
                codes[written] = len(bench.program.operations) + _enter(book, argument, count) - 1
                written += 1
        if len(history):
            history[position, 0], history[position, 1] = xi_in(state, 0), written
    return len(order), written


MET, STALLED, UNFINISHED = range(3)


@inlined
def _first_short(state: Populations, goals: np.ndarray) -> int:
    """The first qubit that is warmer than its goal (bias, P(1)), or −1."""
    for k in range(len(goals)):
        if state.offset[0]:
            if bias_of(state, k) < goals[k, 0]:
                return k
        elif excitation_of(state, k) > max(goals[k, 1], PURE):
            return k
    return -1


@inlined
def _unchanged(state: Populations, earlier: np.ndarray) -> bool:
    floor = max(tie_floor(state), PURE)
    for i in range(len(earlier)):
        a, b = state.values[i], earlier[i]
        if exceeds(a, b, floor) or exceeds(b, a, floor):
            return False
    return True


@kernel
def find_order(
    state: Populations,
    twin: Bench,
    goals: np.ndarray,
    only_limiting: bool,
    order: np.ndarray,
    pairs: np.ndarray,
    earlier: np.ndarray,
    threads: bool | None,
) -> tuple[int, int, int]:
    """One round of RCS on the twin, whose only FIXED step is the wait.

    Move 0 is that wait and move v + 1 the visit to qubit v. Returns the moves written, the
    outcome, and the first qubit that is short of its goal.
    """
    n, written, passes = len(state.ones), 0, 0
    while True:
        short = _first_short(state, goals)
        if short < 0:
            return written, MET, short
        if written + 2 * n > len(order):
            return written, UNFINISHED, short
        copy(state.values, earlier[0])
        if passes & (passes - 1) == 0:  # at 0, 1, 2, 4, …: this catches passes that go in a circle
            copy(state.values, earlier[1])
        passes += 1
        start = written
        for v in range(short, twin.computation):
            count = choose_optswaps(state, n - v, only_limiting, boolean(True), pairs)
            if count:
                _apply(state, twin, pairs[:count], n - v, threads)
                advance(state, twin.program, int64(0), threads)
                order[written], order[written + 1] = v + 1, 0
                written += 2
        if written == start:
            advance(state, twin.program, int64(0), threads)
            order[written] = 0
            written += 1
        if _unchanged(state, earlier[0]) or _unchanged(state, earlier[1]):
            return written, STALLED, short
