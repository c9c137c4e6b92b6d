"""A pulse whose Hamiltonian is constant in each of its segments, with the baths.

The state is the real matrix C = Re ρ + Im ρ, here row by row. For H = A + iB, the commutator gives
dC/dt = B·C − A·Cᵀ + (B·Cᵀ + A·C)ᵀ. So no Liouvillian is built: each entry of the sparse H adds
whole rows of C and Cᵀ, four numbers at a time. The baths are a sparse matrix on the vector of
`liouville.py`, in pieces of four entries along its diagonals. Each segment is summed by Chebyshev's
series as it is there, down to the rounding.
"""

import math
from typing import Any

import numpy as np
from numba import int64

from .channels import FADED, copy, splat
from .compiler import inlined, inner, kernel
from .flows import dot_product
from .lanes import add, fma, lane, lanes, load, store
from .program import Pulses

MARGIN = 4  # zeros before and after a vector, which a piece of the baths may reach into
LONGEST = 200.0  # the angle of one series
MOST_TERMS = 320  # which that angle needs at most

# The rows of the work space: the sum, the last two terms, Cᵀ, B·Cᵀ + A·C, H and the factors.
_SUM, _NOW, _EARLIER, _FLIPPED, _ACROSS, _DRIVE, _FACTORS = range(7)
WORK_ROWS = 7


@inlined
def _column(rows: Any, k: int) -> Any:
    return lanes(lane(rows[0], k), lane(rows[1], k), lane(rows[2], k), lane(rows[3], k))


@inlined
def _transposed(rows: Any) -> Any:
    return _column(rows, 0), _column(rows, 1), _column(rows, 2), _column(rows, 3)


@inlined
def _tile(x: np.ndarray, at: int, side: int) -> Any:
    """Four rows of four numbers."""
    return load(x, at), load(x, at + side), load(x, at + 2 * side), load(x, at + 3 * side)


@inlined
def _put(x: np.ndarray, at: int, side: int, rows: Any) -> None:
    store(x, at, rows[0])
    store(x, at + side, rows[1])
    store(x, at + 2 * side, rows[2])
    store(x, at + 3 * side, rows[3])


@inlined
def _plus(factor: Any, x: Any, y: Any) -> Any:
    """factor·x + y, for tiles."""
    first, second = fma(factor, x[0], y[0]), fma(factor, x[1], y[1])
    return first, second, fma(factor, x[2], y[2]), fma(factor, x[3], y[3])


@inlined
def _commute(
    now: np.ndarray, out: np.ndarray, work: np.ndarray, pattern: np.ndarray, side: int
) -> None:
    """Add B·C − A·Cᵀ to `out`, and keep B·Cᵀ + A·C, eight columns at a time."""
    flipped, across, drive, zero = work[_FLIPPED], work[_ACROSS], work[_DRIVE], splat(0.0)
    for i in range(side):
        for j in range(MARGIN, MARGIN + side, 8):
            at, a, minus = i * side + j, splat(drive[i]), splat(-drive[i])
            p0, p1 = load(out, at), load(out, at + 4)
            q0, q1 = fma(a, load(now, at), zero), fma(a, load(now, at + 4), zero)
            r0, r1 = fma(minus, load(flipped, at), zero), fma(minus, load(flipped, at + 4), zero)
            s0 = s1 = zero
            for entry in range(np.uint64(pattern[i]), np.uint64(pattern[i + 1])):
                place = np.uint64(side) + entry + entry
                real, b = drive[place], splat(drive[place + np.uint64(1)])
                a, minus = splat(real), splat(-real)
                row = pattern[np.uint64(side + 1) + entry] + j
                c0, c1 = load(now, row), load(now, row + 4)
                t0, t1 = load(flipped, row), load(flipped, row + 4)
                p0, p1, r0, r1 = (
                    fma(b, c0, p0),
                    fma(b, c1, p1),
                    fma(minus, t0, r0),
                    fma(minus, t1, r1),
                )
                q0, q1, s0, s1 = fma(a, c0, q0), fma(a, c1, q1), fma(b, t0, s0), fma(b, t1, s1)
            store(out, at, add(p0, r0))
            store(out, at + 4, add(p1, r1))
            store(across, at, add(q0, s0))
            store(across, at + 4, add(q1, s1))


@inlined
def _dissipate(now: np.ndarray, out: np.ndarray, pulses: Pulses, factor: float) -> None:
    """Add `factor` times what the baths make of `now`."""
    starts, columns, values = pulses.starts, pulses.columns, pulses.values
    for block in range(len(starts) - 1):
        total = splat(0.0)
        for piece in range(np.uint64(starts[block]), np.uint64(starts[block + 1])):
            total = fma(load(values, 4 * int64(piece)), load(now, columns[piece]), total)
        store(out, 4 * block, fma(splat(factor), total, load(out, 4 * block)))


@inlined
def _finish(term: np.ndarray, work: np.ndarray, side: int, share: float, factor: float) -> None:
    """Complete a term by `share` of the transposed part, keep its transpose, and add it up."""
    total, flipped, across = work[_SUM], work[_FLIPPED], work[_ACROSS]
    for i in range(0, side, 4):
        for j in range(0, side, 4):
            at, mirror = MARGIN + i * side + j, MARGIN + j * side + i
            own = _plus(
                splat(share), _transposed(_tile(across, mirror, side)), _tile(term, at, side)
            )
            _put(term, at, side, own)
            _put(flipped, mirror, side, _transposed(own))
            _put(total, at, side, _plus(splat(factor), own, _tile(total, at, side)))


@inner
def _series(pulses: Pulses, pattern: np.ndarray, count: int, scale: float) -> None:
    """The sum becomes Σ factors[k]·Pₖ times itself, over `count` terms."""
    work, side, end = pulses.work, pulses.side, 4 * (len(pulses.starts) - 1)
    total, now, earlier, factors = work[_SUM], work[_NOW], work[_EARLIER], work[_FACTORS]
    for i in range(end):  # P₁ lacks the recurrence's factor of 2, so it is made from half of P₀
        earlier[i] = total[i] / 2 if abs(total[i]) > FADED else 0.0
        now[i] = total[i] = 0.0
    for k in range(count):
        if k:
            _commute(now, earlier, work, pattern, side)
            _dissipate(now, earlier, pulses, 2 / scale)
        factor = factors[k] if k else 2 * factors[0]
        _finish(earlier, work, side, 1.0 if k else 0.0, factor)
        for i in range(MARGIN + side * side, end, 4):
            store(total, i, fma(splat(factor), load(earlier, i), load(total, i)))
        for i in range(0, end if k == 1 else 0, 4):
            store(now, i, add(load(now, i), load(now, i)))
        now, earlier = earlier, now


@inner
def _bessel(factors: np.ndarray, angle: float, growth: float) -> int:
    """J₀, 2·J₁, 2·J₂, … by Miller's recurrence. Returns how many count, if Pₖ grows as growthᵏ."""
    last, ratio = min(int(angle + 14 * angle ** (1 / 3)) + 9, MOST_TERMS - 1), 0.0
    for k in range(last, 0, -1):
        below = 2 * k - angle * ratio
        factors[k] = ratio = angle / (below if below else 1e-17 * k)
    value, norm = 2.0, 1.0
    for k in range(1, last + 1):
        factors[k] = value = value * factors[k]
        norm += 0.0 if k % 2 else value
    factors[0], count, size = 1.0, 2, 1 / min(angle, 1.0)
    for k in range(last + 1):
        factors[k] /= norm
        if abs(factors[k]) * size > 2e-16:
            count = max(count, k + 1)
        size *= growth
    return count


@inlined
def _spread(drive: np.ndarray, pattern: np.ndarray, side: int) -> float:
    """A bound on the difference of any two eigenvalues of H, from Gershgorin's circles."""
    lowest, highest = math.inf, -math.inf
    for i in range(side):
        radius = 0.0
        for place in range(side + 2 * pattern[i], side + 2 * pattern[i + 1], 2):
            radius += math.sqrt(drive[place] ** 2 + drive[place + 1] ** 2)
        lowest, highest = min(lowest, drive[i] - radius), max(highest, drive[i] + radius)
    return highest - lowest


@inner
def _segment(pulses: Pulses, pulse: Any, segment: int, share: float) -> None:
    """Take the sum through this share of a segment. Its time is the unit of H."""
    side, pattern, drive = pulses.side, pulses.patterns[pulse.pattern :], pulses.work[_DRIVE]
    size, weights = (
        side + 2 * pattern[side],
        pulses.numbers[pulse.weights + segment * pulse.terms :],
    )
    for i in range(size):
        drive[i] = 0.0
    for term in range(pulse.terms):
        operator, weight = pulses.numbers[pulse.operators + term * size :], share * weights[term]
        for i in range(size):
            drive[i] += weight * operator[i]
    time = share * weights[0]
    damping = pulses.damping * time
    angle = max(1.1 * _spread(drive, pattern, side) + 1.5 * damping, 1e-100)
    for i in range(size):
        drive[i] *= 2 / angle
    # Damping makes the terms grow before they cancel, so each piece gets little of it.
    pieces = math.ceil(max(damping, angle / LONGEST))
    count = _bessel(pulses.work[_FACTORS], angle / pieces, 1 + 3 * damping / angle)
    for _ in range(pieces):
        _series(pulses, pattern, count, angle / time)


@kernel
def play_segments(
    vectors: np.ndarray, pulses: Pulses, index: int, first: int, last: int, share: float
) -> None:
    """Take each row of `vectors` through this share of the segments first … last − 1 of a pulse."""
    total, places = pulses.work[_SUM], pulses.places
    for v in range(len(vectors)):
        for i in range(len(places)):
            total[places[i]] = vectors[v, i]
        for segment in range(first, last):
            _segment(pulses, pulses.table[index], segment, share)
        for i in range(len(places)):
            vectors[v, i] = total[places[i]]


@inner
def play_pulse(
    matrix: np.ndarray, pulses: Pulses, index: int, offset: float, vectors: np.ndarray
) -> None:
    """A whole pulse, in the space of one row of `vectors`, at whose end it leaves the currents."""
    pulse, flat, levels = pulses.table[index], vectors[0], len(matrix)
    for m in range(levels):
        copy(matrix[m], flat[m * levels :])
    for i in range(matrix.size, len(flat)):
        flat[i] = 0.0
    flat[-1] = offset * pulses.feed
    if pulse.dense < 0:
        play_segments(vectors, pulses, index, int64(0), pulse.segments, 1.0)
    else:
        before = pulses.work[_ACROSS]
        for i in range(len(flat)):
            before[i] = flat[i] if abs(flat[i]) > FADED else 0.0
        for i in range(len(flat)):
            flat[i] = dot_product(
                pulses.numbers[pulse.dense + i * len(flat) :][: len(flat)], before
            )
    for m in range(levels):
        copy(flat[m * levels :][:levels], matrix[m])
