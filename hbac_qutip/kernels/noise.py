"""The cost of a gate, shared by the gate model, the planner and the optimiser."""

import math
from typing import NamedTuple

from .compiler import kernel

PER = ("gate", "swap", "cnot")
PER_GATE, PER_SWAP, PER_CNOT = range(3)


class Noise(NamedTuple):
    """A gate model as kernels take it; `per` is an index into PER."""

    time: float
    error: float
    per: int


@kernel
def units(noise: Noise, width: int, swaps: int, complementary: bool) -> float:
    """How many units a permutation of `width` qubits and `swaps` transpositions counts as."""
    if noise.per == PER_GATE:
        return 1.0
    if noise.per == PER_SWAP:
        return float(swaps)
    if width == 1 or swaps == 0:
        return 0.0
    cnots = 3.0 if width == 2 else float(1 << (width - 1)) + 2 * width - 2
    return cnots if complementary else cnots * swaps


@kernel
def cost(noise: Noise, count: float) -> tuple[float, float]:
    """The duration time·count and the error 1 − (1 − error)^count."""
    if count == 0:
        return 0.0, 0.0
    return noise.time * count, -math.expm1(count * math.log1p(-noise.error))
