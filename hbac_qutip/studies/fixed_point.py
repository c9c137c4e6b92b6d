"""The steady state of one fixed period, and how fast it is approached."""

import math
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from ..engines.period import PeriodMap
from ..kernels.markov import settle
from ..model import capacity
from ..model.xi import Floats

DENSE = 2**10  # up to this many populations, the period's matrix is written out
_ACCURACY = (
    1e-6  # the least of an iterative solution, relative to its distance from the mixed state
)


class Solution(NamedTuple):
    """`states` counts the steady states, where that is known. `error` estimates the entries'."""

    vector: Floats
    states: int | None
    error: float
    solved: bool


def solve(period: PeriodMap, start: Floats) -> Solution:
    """The average state that `start` leads to when the period is repeated for ever."""
    if period.size == period.levels <= DENSE:
        vector, count = settle(period.matrix(), np.maximum(start, 0.0))
        if np.isfinite(vector).all():
            return Solution(vector, count, 0.0, True)
    return _solve_iteratively(period, start)


def _solve_iteratively(period: PeriodMap, start: Floats) -> Solution:
    """Solve (1 − T)·δ = T·x − x, and again for the remainder until that is rounding.

    Every Krylov vector lies in the range of 1 − T, so whatever the period conserves stays as it
    was in `start`: of several steady states, this finds the one that `start` leads to.
    """
    from scipy.sparse.linalg import LinearOperator, gcrotmk

    inner = min(period.size, max(20, min(120, 2**24 // period.size)))
    capacity.require_memory(40 * inner * period.size, "this steady state", "use fewer qubits")

    def apply(x: Floats) -> Floats:
        # The last term is 0 on every true correction. It keeps rounding in the trace, which the
        # period conserves, from being amplified without end.
        return x - period(x) + start * x[: period.levels].sum()

    operator = LinearOperator((period.size,) * 2, apply, dtype=float)
    mixed = period.vector(np.full(period.levels, 1 / period.levels))
    vector, residual, gain = start, period(start) - start, 1.0
    noise = period.noise * float(norm(start))
    for _ in range(4):
        if norm(residual) <= noise:
            break
        change, _ = gcrotmk(
            operator, residual, rtol=1e-10, atol=noise / 2, m=inner, k=inner // 3, maxiter=100
        )
        if not norm(change) < 2:  # no two states are further apart, so the solver has diverged
            break
        remainder = period(vector + change) - (vector + change)
        if norm(remainder) >= norm(residual):
            break
        gain = max(gain, float(norm(change) / norm(residual)))  # what slow modes make of a residual
        vector, residual = vector + change, remainder
    error = gain * max(float(norm(residual)), noise)
    solved = error <= _ACCURACY * norm(vector - mixed) + 100 * noise
    return Solution(vector / vector[: period.levels].sum(), None, error, bool(solved))


def slowest_factor(period: PeriodMap, count: int | None) -> float:
    """The largest |eigenvalue| besides the steady states' own; NaN if it cannot be found."""
    if period.size <= (DENSE if period.size == period.levels else 2**8):
        values = np.linalg.eigvals(period.matrix())
    else:
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

        operator = LinearOperator((period.size,) * 2, period, dtype=float)
        seed = np.random.default_rng(0).normal(size=period.size)
        try:
            values = eigs(
                operator,
                4,
                v0=seed,
                ncv=48,
                tol=1e3 * period.noise,
                maxiter=1000,
                return_eigenvectors=False,
            )
        except ArpackError:
            return math.nan
    distance = np.abs(values - 1)
    steady = count or np.count_nonzero(distance < 1e3 * period.noise)
    others = np.abs(values[np.argsort(distance)[steady:]])
    if not len(others):
        return 0.0 if len(values) == period.size else math.nan
    return 1.0 if others.max() > 1 - 100 * period.noise else float(others.max())
