"""For each duration and each block of a Liouvillian: a dense propagator, or a series."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.program import Liouvillian, Pulses
from ..model.operators import Matrix
from ..model.xi import Floats
from ..support import capacity
from ..support.threads import blas_threads
from .liouvillian import Generator

_MOST_STIFF = 1e13  # a duration times the fastest rate; rounding leaves three digits there
_MOST_DENSE = 2**28  # numbers in all dense propagators


class Method(NamedTuple):
    """How one duration is played, and roughly how many seconds each use and all of them take."""

    dense: np.ndarray
    each: float
    seconds: float


def require_resolved(duration: float, angle: float) -> None:
    """Refuse a duration whose product with the fastest rate, the `angle`, leaves too few digits."""
    if not angle <= _MOST_STIFF:
        raise ValueError(
            f"a duration must be at most {_MOST_STIFF:g} over the fastest rate of a register "
            f"with a hamiltonian, c_ops or pulses, got {duration!r}: shorten it, or leave the fast "
            "terms out of the rotating frame"
        )


def choose_methods(generator: Generator, uses: dict[float, int], only_first: bool) -> list[Method]:
    """The quicker way for each block. With `only_first`, the other blocks stay empty."""
    sizes = np.diff(generator.bounds).astype(float)
    entries = np.diff(generator.matrix.indptr[generator.bounds])
    filled = np.arange(len(sizes)) < (1 if only_first else len(sizes))
    methods, room = [], float(_MOST_DENSE)
    for duration, count in uses.items():
        require_resolved(duration, generator.fastest * duration)
        angle = _scale(generator) * duration
        series = 1e-9 * (entries + 3 * sizes) * (angle + 25 * _pieces(generator, duration))
        making = 4e-4 + 2e-8 * entries * sizes + 5e-11 * sizes**3 * math.log2(2 + angle)
        dense = filled & (making + count * 3e-10 * sizes**2 < count * series)
        dense &= np.cumsum(dense * sizes**2) <= room
        if not capacity.fits(8 * (_MOST_DENSE - room + 4 * (dense * sizes**2).sum())):
            dense[:] = False
        room -= (dense * sizes**2).sum()
        each = float(np.where(dense, 3e-10 * sizes**2, series) @ filled)
        methods.append(Method(dense, each, count * each + float(making @ dense)))
    return methods


def pack_liouvillian(
    generator: Generator, durations: list[float], methods: list[Method], pulses: Pulses
) -> Liouvillian:
    """Stretch number s lasts durations[s]."""
    matrix, bounds, scale = generator.matrix, generator.bounds, _scale(generator)
    dense, top = [np.empty(0)], 0
    dense_at = np.full((len(durations), len(bounds) - 1), -1)
    factors, pieces = [np.empty(0)], [_pieces(generator, duration) for duration in durations]
    for stretch, (duration, method) in enumerate(zip(durations, methods, strict=True)):
        for block in np.flatnonzero(method.dense):
            own = slice(bounds[block], bounds[block + 1])
            with blas_threads(own.stop - own.start):
                dense.append(_expm1(matrix[own, own], duration, scale).ravel())
            dense_at[stretch, block], top = top, top + len(dense[-1])
        time = duration / pieces[stretch]
        factors.append(_bessel(scale * time) * math.exp(-generator.damping / 2 * time))
    # The series is centred on the middle of the damping rates.
    starts, size = matrix.indptr.astype(np.int64), matrix.shape[0]
    values = np.insert(matrix.data, starts[:-1], generator.damping / 2) / scale
    angles = np.multiply.outer(durations, generator.frequencies)
    return Liouvillian(
        order=generator.order,
        bounds=bounds,
        starts=starts + np.arange(size + 1),
        columns=np.insert(matrix.indices, starts[:-1], np.arange(size)).astype(np.int32),
        values=values,
        feed=generator.feed,
        pieces=np.array(pieces, dtype=np.int64),
        series_at=np.cumsum(list(map(len, factors))),
        factors=np.concatenate(factors),
        dense_at=dense_at,
        dense=np.concatenate(dense),
        labels=generator.labels,
        turns=np.stack([np.cos(angles), np.sin(angles)], axis=-1),
        work=np.zeros((4, size)),
        pulses=pulses,
    )


def pulses_alone(pulses: Pulses) -> Liouvillian:
    """One without any stretch. Its arrays have the usual types, so no other kernel is compiled."""
    short, long, real = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0)
    return Liouvillian(
        short, long, long, short, real, 0.0, long, long, real, long.reshape(0, 0), real, short,
        real.reshape(0, 0, 0), np.zeros((4, len(pulses.places))), pulses,
    )  # fmt: skip


def _scale(generator: Generator) -> float:
    """Divided by this, the eigenvalues lie well within the series' reach."""
    return max(1.1 * generator.turning, 1.5 * generator.damping, 1e-300)


def _pieces(generator: Generator, duration: float) -> int:
    """Damping makes the series' terms grow before they cancel, so each piece gets little of it."""
    return max(1, math.ceil(duration * max(generator.damping / 4, _scale(generator) / 2000)))


def _bessel(x: float) -> Floats:
    """J₀(x), 2·J₁(x), 2·J₂(x), …, by Miller's downward recurrence.

    At the x of some hundreds that a long wait has, `scipy.special.jv` takes twenty times as long
    and keeps two digits fewer.
    """
    ratios = [0.0]
    for k in range(int(x + 14 * x ** (1 / 3)) + 40, 0, -1):
        ratios.append(x / ((2 * k - x * ratios[-1]) or 1e-17 * k))
    values = np.append(1.0, 2 * np.cumprod(ratios[:0:-1]))
    return values / values[::2].sum()


def _expm1(block: Matrix, duration: float, scale: float) -> Floats:
    """exp(block·duration) − 1. Squaring it in that form keeps the digits of slow rates."""
    squarings = max(0, math.ceil(math.log2(max(2 * scale * duration, 1.0))))
    step, size = block * (duration / 2**squarings), block.shape[0]
    step = step.toarray() if size <= 64 else step
    change = np.zeros((size, size))
    for order in range(18, 0, -1):
        change.flat[:: size + 1] += 1
        change = step @ change
        change /= order
    square = np.empty_like(change)
    for _ in range(squarings):
        np.matmul(change, change, out=square)
        change *= 2
        change += square
    return change
