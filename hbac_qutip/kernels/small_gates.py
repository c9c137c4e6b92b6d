"""The optimiser's candidates on every choice of two or three qubits.

One small table for each choice, table[8a + b] = Σ x[a]·f[b] over the settings of the other qubits,
holds the value of taking level a to b, and so scores all permutations of those qubits.
"""

from typing import Any

import numpy as np
from numba import int64

from .channels import copy, splat
from .compiler import allocating, inlined, inner
from .gates import permutation_cost
from .lanes import fma, lanes, store
from .objective import Problem
from .permutations import next_subset, transpositions
from .trials import Cost, Place, Weights, estimate, try_gate

SMALL = 3  # the most qubits
_ROW = 1 << SMALL


@inlined
def _four(values: np.ndarray, others: int, levels: np.ndarray, first: int) -> Any:
    return (
        values[np.uint64(others | levels[first])],
        values[np.uint64(others | levels[first + 1])],
        values[np.uint64(others | levels[first + 2])],
        values[np.uint64(others | levels[first + 3])],
    )


@inlined
def _add_outer(block: Any, x: Any, form: Any) -> Any:
    """Four rows of four sums, with x[a]·form[b] added to each."""
    row = lanes(form[0], form[1], form[2], form[3])
    return (
        fma(splat(x[0]), row, block[0]),
        fma(splat(x[1]), row, block[1]),
        fma(splat(x[2]), row, block[2]),
        fma(splat(x[3]), row, block[3]),
    )


@inlined
def _store_block(table: np.ndarray, a: int, b: int, block: Any) -> None:
    for i in range(4):
        store(table, _ROW * (a + i) + b, block[i])


@inner
def _fill_table(
    form: np.ndarray, x: np.ndarray, rest: int, levels: np.ndarray, table: np.ndarray
) -> None:
    """In blocks of 4×4, which stay in the processor's registers. Two qubits have only the first."""
    zero, others = splat(0.0), int64(0)
    b00 = b01 = b10 = b11 = (zero, zero, zero, zero)
    while True:
        x0, f0 = _four(x, others, levels, int64(0)), _four(form, others, levels, int64(0))
        b00 = _add_outer(b00, x0, f0)
        if len(levels) > 4:
            x1, f1 = _four(x, others, levels, int64(4)), _four(form, others, levels, int64(4))
            b01, b10 = _add_outer(b01, x0, f1), _add_outer(b10, x1, f0)
            b11 = _add_outer(b11, x1, f1)
        others = next_subset(others, rest)
        if others == 0:
            break
    _store_block(table, int64(0), int64(0), b00)
    _store_block(table, int64(0), int64(4), b01)
    _store_block(table, int64(4), int64(0), b10)
    _store_block(table, int64(4), int64(4), b11)


@inlined
def _entry(table: np.ndarray, a: int, b: int) -> float:
    return float(table[np.uint64(_ROW * a + b)])


@inlined
def _survey(table: np.ndarray, size: int) -> tuple[float, float]:
    """The value of mixing fully; and a change that no set of disjoint swaps can pass.

    In that bound, each level brings half of the best swap that it has a part in.
    """
    total = bound = 0.0
    for a in range(size):
        least, row, stay = 0.0, 0.0, _entry(table, a, a)
        for b in range(size):
            there = _entry(table, a, b)
            least = min(least, (there - stay) + (_entry(table, b, a) - _entry(table, b, b)))
            row += there
        total, bound = total + row, bound + least
    return total / size, bound / 2


@inner
def _extend(table: np.ndarray, mapping: np.ndarray, complementary: bool, disjoint: bool) -> float:
    """Exchange the two entries of `mapping` that lower its value most; return the change, or 0."""
    size, least, first, second = len(mapping), 0.0, 0, 0
    for a in range(size // 2 if complementary else size):
        lowest, beyond = (size - 1 - a, size - a) if complementary else (a + 1, size)
        for b in range(lowest, beyond):
            to_a, to_b = mapping[a], mapping[b]
            if disjoint and (to_a != a or to_b != b):
                continue
            change = _entry(table, a, to_b) - _entry(table, a, to_a)
            change += _entry(table, b, to_a) - _entry(table, b, to_b)
            if change < least:
                least, first, second = change, a, b
    mapping[first], mapping[second] = mapping[second], mapping[first]
    return least


@allocating
def try_small_gates(
    place: Place, width: int, weights: Weights, least: Cost, best: float, problem: Problem
) -> float:
    """Try permutations of every choice of `width` qubits, each grown by the best transposition.

    A choice is passed over if no set of swaps could win there, even at the `least` cost.
    Complementary swaps, such as SWAP and the compressions, share a circuit and so are also grown
    alone.
    """
    size, x, price = 1 << width, place.x, problem.time_price
    levels, mapping, spent = np.arange(size), np.arange(size), np.arange(size)
    table, pairs = np.empty(_ROW * _ROW), np.empty((size, 2), dtype=np.int64)
    own = size - 1
    while own < len(x):
        rest = (len(x) - 1) ^ own
        for a in range(1, size):
            levels[a] = next_subset(levels[a - 1], own)
        _fill_table(weights.form, x, rest, levels, table)
        mixed, bound = _survey(table, int64(8)) if width == 3 else _survey(table, int64(4))
        attempts = 2 * (estimate(weights, bound, mixed, least, price) < best)
        for attempt in range(attempts):
            change = 0.0
            for a in range(size):
                mapping[a] = a
            for _ in range(size):
                step = _extend(table, mapping, attempt == 0, problem.only_swaps)
                if step == 0:
                    break
                change += step
                if estimate(weights, change, mixed, least, price) >= best:
                    continue
                copy(mapping, spent)
                count = transpositions(spent, pairs)
                cost = permutation_cost(problem.device.noise, width, pairs[:count])
                if count and estimate(weights, change, mixed, cost, price) < best:
                    for i in range(count):
                        pairs[i, 0], pairs[i, 1] = levels[pairs[i, 0]], levels[pairs[i, 1]]
                    best = try_gate(place, pairs[:count], rest, cost, best, problem)
        lowest = own & -own  # on to the next number with as many bits set
        own = (own + lowest) | ((own ^ (own + lowest)) // lowest >> 2)
    return best
