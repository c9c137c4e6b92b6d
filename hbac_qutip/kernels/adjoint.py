"""The optimiser's two passes over a schedule of slots: a slot of gates, a wait, a slot, …

The target's final P(1) is a linear form of the populations at any earlier point. `pull_back`
carries that form backwards to every gate. `push_forward` then walks the populations forwards and,
knowing the form, can tell exactly what any other gate in one place would give.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from .channels import FROM0, FROM1, copy, depolarise, fill_rates, relax_vector, transfer
from .choices import rank
from .compiler import allocating, inlined, kernel
from .noise import PER_GATE, Noise, permutation_cost
from .permutations import TIE, exchange, next_subset, transpositions
from .program import LEVELS, Program

# A place for a gate, which is empty where count = 0. `origin` names a gate that was given, or is
# −1 for one that was chosen here; those act on the last qubits.
SITE = np.dtype(
    [
        ("count", np.int64),
        ("rest", np.int64),
        ("origin", np.int64),
        ("duration", np.float64),
        ("error", np.float64),
    ]
)


class Slots(NamedTuple):
    """The gates: sites[slot, place] and its transpositions pairs[slot, place]."""

    sites: np.ndarray
    pairs: np.ndarray


class Problem(NamedTuple):
    """Wait number c is operation c of `waits`. Populations are stored less `offset`."""

    start: np.ndarray
    offset: float
    goal: np.ndarray  # the form at the end
    waits: Program
    baths: np.ndarray
    noise: Noise
    only_swaps: bool
    rates: np.ndarray  # scratch
    forms: np.ndarray  # [slot, 0] is the form before the slot, [slot, place + 1] after a gate
    states: np.ndarray  # [slot] are the populations before the slot


@inlined
def _relax_form(form: np.ndarray, rates: np.ndarray, problem: Problem) -> None:
    """The transpose of a bath: the two levels' cross terms change places."""
    for k in range(len(rates)):
        rate = problem.rates[k]
        copy(rates[k], rate)
        rate[FROM0], rate[FROM1] = rate[FROM1], rate[FROM0]
    relax_vector(form, problem.rates, int64(0), 0.0)


@kernel
def _noise_on_form(
    form: np.ndarray, rest: int, duration: float, error: float, problem: Problem
) -> None:
    if duration:
        fill_rates(problem.rates, problem.baths, duration, int64(0))
        _relax_form(form, problem.rates, problem)
    if error:
        depolarise(form, rest, error)


@kernel
def pull_back(slots: Slots, problem: Problem) -> None:
    """Fill `forms`."""
    last, depth = slots.sites.shape[0] - 1, slots.sites.shape[1]
    for slot in range(last, -1, -1):
        form = problem.forms[slot, depth]
        copy(problem.goal if slot == last else problem.forms[slot + 1, 0], form)
        if slot < last:
            op = problem.waits.operations[slot]
            if op.rates >= 0:
                _relax_form(form, problem.waits.rates[op.rates], problem)
            others = 0
            while op.kind == LEVELS:
                a, b = problem.waits.pairs[op.first, 0], problem.waits.pairs[op.first, 1]
                lead = form[others | b] - form[others | a]
                form[others | a] += op.up * lead
                form[others | b] -= op.down * lead
                others = next_subset(others, op.rest)
                if others == 0:
                    break
        for place in range(depth - 1, -1, -1):
            site, form = slots.sites[slot, place], problem.forms[slot, place]
            copy(problem.forms[slot, place + 1], form)
            if site.count:
                _noise_on_form(form, site.rest, site.duration, site.error, problem)
                exchange(form, slots.pairs[slot, place, : site.count][::-1], site.rest)


@kernel
def _apply(
    x: np.ndarray, pairs: np.ndarray, rest: int, duration: float, error: float, problem: Problem
) -> None:
    if len(pairs):
        exchange(x, pairs, rest)
        if error:
            depolarise(x, rest, error)
        if duration:
            fill_rates(problem.rates, problem.baths, duration, int64(0))
            relax_vector(x, problem.rates, int64(0), problem.offset)


@kernel
def _dot(form: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    """form·x, and the size of its rounding."""
    total = size = 0.0
    for i in range(len(x)):
        total, size = total + form[i] * x[i], size + abs(form[i] * x[i])
    return total, TIE * size


@allocating
def _offer(
    x: np.ndarray,
    pairs: np.ndarray,
    width: int,
    slots: Slots,
    slot: int,
    place: int,
    best: float,
    problem: Problem,
) -> float:
    """Put a gate on the last `width` qubits in this place if it beats `best`; return the best."""
    duration, error = permutation_cost(problem.noise, width, pairs)
    trial, rest = x.copy(), len(x) - (1 << width)
    _apply(trial, pairs, rest, duration, error, problem)
    value, rounding = _dot(problem.forms[slot, place + 1], trial)
    if value >= best - (rounding if len(pairs) else -rounding):  # on a tie, no gate is best
        return best
    site = slots.sites[slot, place]
    site.count, site.rest, site.origin = len(pairs), rest, -1
    site.duration, site.error = duration, error
    for i in range(len(pairs)):
        copy(pairs[i], slots.pairs[slot, place, i])
    return value


@allocating
def _best_swaps(x: np.ndarray, form: np.ndarray, partner: np.ndarray, pairs: np.ndarray) -> int:
    """Disjoint swaps j ↔ partner[j] of the last qubits that gain, the largest gain first."""
    size = len(partner)
    change = np.zeros(size)
    for top in range(0, len(x), size):
        for j in range(size):
            a, b = top + j, top + partner[j]
            change[j] += (form[a] - form[b]) * (x[b] - x[a])
    free, count = np.ones(size, dtype=np.bool_), 0
    for level in np.argsort(change, kind="mergesort"):
        if change[level] < 0 and free[level] and free[partner[level]]:
            free[level] = free[partner[level]] = False
            pairs[count, 0], pairs[count, 1] = level, partner[level]
            count += 1
    return count


@allocating
def _improve(x: np.ndarray, slots: Slots, slot: int, place: int, problem: Problem) -> None:
    """Take the best of: the present gate, none, the sort by the form, and sets of swaps."""
    n, noise, site = len(problem.baths), problem.noise, slots.sites[slot, place]
    trial, pairs = x.copy(), np.empty((len(x), 2), dtype=np.int64)
    present = slots.pairs[slot, place, : site.count]
    _apply(trial, present, site.rest, site.duration, site.error, problem)
    best = _dot(problem.forms[slot, place + 1], trial)[0]
    best = _offer(x, pairs[:0], n, slots, slot, place, best, problem)
    free = not (noise.time or noise.error or problem.only_swaps)
    for width in range(n, n - 1 if free else 1, -1):
        form = problem.forms[slot, place + 1].copy()
        pairs[0, 0], pairs[0, 1] = 0, (1 << width) - 1  # the noise of one swap guides the choice
        duration, error = permutation_cost(noise, width, pairs[:1])
        _noise_on_form(form, len(x) - (1 << width), duration, error, problem)
        for sorting in range(2 if width == n else 1):
            partner = np.empty(1 << width, dtype=np.int64)
            for j in range(len(partner)):
                partner[j] = len(partner) - 1 - j
            if sorting:
                rank(x, 0.0, np.argsort(form, kind="mergesort"), partner)
                if not problem.only_swaps:
                    count = transpositions(partner.copy(), pairs)
                    best = _offer(x, pairs[:count], n, slots, slot, place, best, problem)
            count = 0 if free else _best_swaps(x, form, partner, pairs)
            while count:  # where each swap costs, the first few alone may do better
                best = _offer(x, pairs[:count], width, slots, slot, place, best, problem)
                count = 0 if noise.per == PER_GATE else 2 * count // 3


@kernel
def push_forward(slots: Slots, problem: Problem, x: np.ndarray, improve: bool) -> float:
    """Fill `states` and return goal·x at the end. To `improve`, `forms` must be up to date."""
    copy(problem.start, x)
    last = len(slots.sites) - 1
    for slot in range(last + 1):
        copy(x, problem.states[slot])
        for place in range(slots.sites.shape[1]):
            if improve:
                _improve(x, slots, slot, place, problem)
            site = slots.sites[slot, place]
            pairs = slots.pairs[slot, place, : site.count]
            _apply(x, pairs, site.rest, site.duration, site.error, problem)
        if slot < last:
            op = problem.waits.operations[slot]
            if op.kind == LEVELS:
                a, b = problem.waits.pairs[op.first, 0], problem.waits.pairs[op.first, 1]
                transfer(x, a, b, op.rest, op.down, op.up, problem.offset)
            if op.rates >= 0:
                relax_vector(x, problem.waits.rates[op.rates], int64(0), problem.offset)
    return _dot(problem.goal, x)[0]
