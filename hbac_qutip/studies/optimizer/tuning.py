"""Choosing the length of each wait, by L-BFGS with exact derivatives."""

import math
from collections.abc import Callable

import numpy as np

from ...model.xi import Floats
from .draft import Draft
from .search import SWEEPS, Search

_BRIEF, _THOROUGH = (1, 5, 2), (30, 15_000, SWEEPS)  # turns; steps of L-BFGS, sweeps in each


def tune(search: Search, draft: Draft, brief: bool = False) -> Draft:
    """A draft whose waits and gates have been improved in turn."""
    if not (search.budget.tuned and draft.plain_waits):
        return draft
    (turns, steps, sweeps), draft = _BRIEF if brief else _THOROUGH, draft.copy()
    improve = _unlimited if math.isinf(search.budget.total) else _within_budget
    for _ in range(turns):
        before, scale = draft.value, search.scale(draft.value) or 1.0
        improve(search, draft, scale, steps)
        draft = min(draft, search.descend(draft.copy(), sweeps), key=lambda each: each.value)
        if before - draft.value <= 1e-7 * scale:
            break
    return draft


def _unlimited(search: Search, draft: Draft, scale: float, steps: int) -> None:
    """The variables are the logarithms of the lengths, which may differ by orders of magnitude."""

    def with_slope(logs: Floats) -> tuple[float, Floats]:
        draft.lengths = np.exp(logs)
        slopes = search.slopes(draft)
        return draft.value / scale, slopes * np.exp(logs) / scale

    t1 = search.t1[np.isfinite(search.t1)]
    shortest, longest = 1e-6 * t1.min(), 40 * t1.max()
    start = np.log(np.maximum(draft.lengths, shortest))
    _minimize(
        with_slope, start, (math.log(shortest), math.log(longest)), draft.value / scale, steps
    )


def _within_budget(search: Search, draft: Draft, scale: float, steps: int) -> None:
    """The time is divided in proportion to the variables, of which the last is what stays unused.

    So every trial keeps the budget, and a wait can vanish and come back.
    """
    allowed, lengths = search.budget.for_waits(draft.waits, draft.gate_time), draft.lengths

    def with_slope(parts: Floats) -> tuple[float, Floats]:
        whole = parts.sum() or 1.0
        draft.lengths = parts[:-1] / whole * allowed
        slopes = np.append(search.slopes(draft), 0.0)
        return draft.value / scale, (slopes - slopes @ parts / whole) * (allowed / whole / scale)

    if allowed:
        start = np.append(lengths, max(0.0, allowed - lengths.sum()))
        unit = lengths.mean() or allowed / len(lengths)
        _minimize(with_slope, start / unit, (0.0, math.inf), draft.value / scale, steps)


def _minimize(
    with_slope: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    bounds: tuple[float, float],
    before: float,
    steps: int,
) -> None:
    """Its last call of `with_slope` is at the best point."""
    from scipy.optimize import Bounds, minimize

    options = {"maxiter": steps}
    found = minimize(
        with_slope, start, jac=True, bounds=Bounds(*bounds), tol=1e-10, options=options
    )
    with_slope(found.x if found.fun < before else start)
