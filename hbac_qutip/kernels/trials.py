"""One place for a gate: what a candidate costs there, an estimate of its value, and its trial.

Let f be the form just after a gate's error, and P its permutation. With the error e, its value is
(1 − e)·f·Px + e·f·(x mixed on its qubits) and a constant. So most candidates are ruled out from
sums that they share, and only those that may win are played.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from .channels import copy
from .compiler import allocating, inlined
from .flows import dot_product
from .gates import apply_noise, dot, permutation_cost
from .objective import Problem, apply_gate, noise_on_form

Cost = tuple[float, float]  # a duration and an error


class Place(NamedTuple):
    """The populations `x` before it, the `form` after it, and the `longest` gate that fits."""

    x: np.ndarray
    form: np.ndarray
    longest: float
    gate: np.ndarray  # its one record
    pairs: np.ndarray


class Weights(NamedTuple):
    """For gates of this `duration`: the form f, the constant, and f·x."""

    duration: float
    form: np.ndarray
    constant: float
    unmoved: float


@allocating
def least_cost(problem: Problem, width: int) -> Cost:
    """No gate on `width` qubits is quicker, or has a smaller error."""
    pairs = np.empty((1, 2), dtype=np.int64)
    pairs[0, 0], pairs[0, 1] = 0, (1 << width) - 1
    return permutation_cost(problem.device.noise, width, pairs)


@allocating
def weigh(place: Place, duration: float, problem: Problem) -> Weights:
    """The sums that all gates of this duration share."""
    form, drift = place.form.copy(), np.zeros(len(place.x))
    noise_on_form(form, int64(0), duration, 0.0, problem)
    apply_noise(drift, problem.offset, int64(0), duration, 0.0, drift[:0], problem.device, None)
    constant = dot_product(place.form, drift) - dot_product(problem.energy, place.x)
    return Weights(duration, form, constant, dot_product(form, place.x))


@inlined
def estimate(weights: Weights, change: float, mixed: float, cost: Cost, time_price: float) -> float:
    """The value of a gate that adds `change` to f·x, had the baths only the weights' duration."""
    kept = (1 - cost[1]) * (weights.unmoved + change)
    return weights.constant + kept + cost[1] * mixed + time_price * cost[0]


@allocating
def try_gate(
    place: Place, pairs: np.ndarray, rest: int, cost: Cost, best: float, problem: Problem
) -> float:
    """Put a gate in this place if it fits and beats `best`; return the best."""
    if len(pairs) and cost[0] > place.longest:
        return best
    trial = place.x.copy() if len(pairs) else place.x
    work = apply_gate(trial, pairs, rest, cost[0], cost[1], problem)
    value, rounding = dot(place.form, trial)
    value += work + problem.time_price * cost[0]
    rounding += dot(problem.energy, place.x)[1]
    if value >= best - (rounding if len(pairs) else -rounding):  # on a tie, no gate is best
        return best
    gate = place.gate[0]
    gate.count, gate.rest, gate.origin = len(pairs), rest, -1
    gate.duration, gate.error = cost
    for i in range(len(pairs)):
        copy(pairs[i], place.pairs[i])
    return value
