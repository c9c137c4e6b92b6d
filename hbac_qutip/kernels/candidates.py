"""The gates that the optimiser tries in one place, given the populations and the form there."""

import math

import numpy as np
from numba import int64

from ..support.gate_costs import PER_GATE
from .choices import levels_of_last, rank, sort_order
from .compiler import allocating, summing
from .gates import dot, permutation_cost
from .objective import Problem, apply_gate
from .permutations import transpositions
from .small_gates import SMALL, try_small_gates
from .trials import Cost, Place, Weights, estimate, least_cost, try_gate, weigh


@summing
def _mixing(form: np.ndarray, x: np.ndarray, size: int) -> tuple[float, float]:
    """form·x once each run of `size` levels is mixed; and the least that permuting those can give.

    The second is the Cauchy–Schwarz inequality, for the departures from each run's mean.
    """
    mixed = least = 0.0
    for top in range(0, len(x), size):
        own_form, own_x = form[top : top + size], x[top : top + size]
        mean_form = mean_x = form_squares = x_squares = 0.0
        for j in range(size):
            mean_form, mean_x = mean_form + own_form[j], mean_x + own_x[j]
        mean_form, mean_x = mean_form / size, mean_x / size
        for j in range(size):
            form_squares += (own_form[j] - mean_form) ** 2
            x_squares += (own_x[j] - mean_x) ** 2
        mixed += size * mean_form * mean_x
        least -= math.sqrt(form_squares * x_squares)
    return mixed, mixed + least


@allocating
def _try_swaps(
    place: Place,
    width: int,
    partner: np.ndarray,
    weights: Weights,
    mixed: float,
    least: Cost,
    best: float,
    problem: Problem,
) -> float:
    """Try disjoint swaps j ↔ partner[j] of the last qubits that gain, the largest gain first."""
    x, form, size, price = place.x, weights.form, len(partner), problem.time_price
    change, bound = np.zeros(size), 0.0
    for top in range(0, len(x), size):
        for j in range(size):
            a, b = np.uint64(top + j), np.uint64(top + partner[j])
            change[j] += (form[a] - form[b]) * (x[b] - x[a])
    for j in range(size):  # a swap that is listed from both of its levels counts once
        bound += min(change[j], 0.0) / (2 if partner[partner[j]] == j else 1)
    if estimate(weights, bound, mixed, least, price) >= best:
        return best
    free, count = np.ones(size, dtype=np.bool_), 0
    pairs, totals = np.empty((size, 2), dtype=np.int64), np.zeros(size)
    order = np.arange(size)
    sort_order(change, 1.0, order, problem.spare)
    for level in order:
        if change[level] < 0 and free[level] and free[partner[level]]:
            free[level] = free[partner[level]] = False
            pairs[count, 0], pairs[count, 1] = level, partner[level]
            count, totals[count + 1] = count + 1, totals[count] + change[level]
    while count:  # where each swap costs, the first few alone may do better
        cost = permutation_cost(problem.device.noise, width, pairs[:count])
        if estimate(weights, totals[count], mixed, cost, price) < best:
            best = try_gate(place, pairs[:count], len(x) - size, cost, best, problem)
        count = 0 if problem.device.noise.per == PER_GATE else 2 * count // 3
    return best


@allocating
def _try_sort(
    place: Place,
    form: np.ndarray,
    orders: np.ndarray,
    mapping: np.ndarray,
    best: float,
    problem: Problem,
) -> float:
    """Fill `mapping`, which takes the largest population to the least weight, and so on; try it."""
    sort_order(form, 1.0, orders[1], problem.spare)
    rank(place.x, 0.0, orders[0], orders[1], mapping, problem.spare)
    if problem.only_swaps:
        return best
    pairs = np.empty((len(mapping), 2), dtype=np.int64)
    pairs = pairs[: transpositions(mapping.copy(), pairs)]
    cost = permutation_cost(problem.device.noise, len(problem.device.baths), pairs)
    return try_gate(place, pairs, int64(0), cost, best, problem)


@allocating
def improve_gate(place: Place, orders: np.ndarray, problem: Problem) -> None:
    """Take the best of: the present gate, none, the sort, sets of swaps, and small gates."""
    x, gate, noise = place.x, place.gate[0], problem.device.noise
    n, trial, present = len(problem.device.baths), x.copy(), place.pairs[: gate.count]
    best = apply_gate(trial, present, gate.rest, gate.duration, gate.error, problem)
    best += dot(place.form, trial)[0] + problem.time_price * gate.duration
    best = try_gate(place, present[:0], int64(0), (0.0, 0.0), best, problem)
    if not (noise.time or noise.error or problem.only_swaps):  # then nothing beats the sort
        form = weigh(place, 0.0, problem).form if len(problem.energy) else place.form
        _try_sort(place, form, orders, np.empty(len(x), dtype=np.int64), best, problem)
        return
    whole = problem.device.ladders is not None  # then only gates on all members are tried
    weights = Weights(math.nan, trial, 0.0, 0.0)
    for width in range(n, n - 1 if whole else 1, -1):
        least, size = least_cost(problem, width), levels_of_last(width, problem.device.ladders)
        if least[0] > place.longest:
            continue
        if least[0] != weights.duration:
            weights = weigh(place, least[0], problem)
        if width <= SMALL and not whole:
            best = try_small_gates(place, width, weights, least, best, problem)
        if width <= SMALL and width < n:
            continue
        mixed, lowest = _mixing(weights.form, x, size)
        if estimate(weights, lowest - weights.unmoved, mixed, least, problem.time_price) >= best:
            continue
        partner = np.arange(size - 1, -1, -1)
        for sorting in range(2 if width == n else 1):
            if sorting:
                best = _try_sort(place, weights.form, orders, partner, best, problem)
            best = _try_swaps(place, width, partner, weights, mixed, least, best, problem)
