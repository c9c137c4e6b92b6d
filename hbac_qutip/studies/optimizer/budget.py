"""The total time of a schedule, which its gates and its waits share."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.steps import BathStep
from ...model.xi import Floats
from ...protocols.task import CoolingTask
from .course import other_waits
from .draft import Draft

# Of the total. Steps of a given length may pass it by this, so that ten waits of 0.1 fit into 1,
# and waits whose length is chosen stay below it by this.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Budget:
    """The `total`, which may be infinite. If waits are `tuned`, each `Wait` gives way to gates."""

    task: CoolingTask
    total: float
    tuned: bool

    def for_gates(self, waits: Sequence[BathStep]) -> float:
        """What is left beside the waits that have a given length; negative if they do not fit."""
        if math.isinf(self.total):
            return math.inf
        given = Counter(other_waits(waits) if self.tuned else waits)
        taken = sum(count * self.task.lower(wait).duration for wait, count in given.items())
        return self.total * (1 + ROUNDING) - taken

    def for_waits(self, waits: Sequence[BathStep], gate_time: float) -> float:
        """What the tuned ones among these waits may take together, beside the gates."""
        if math.isinf(self.total):
            return math.inf
        return max(0.0, self.for_gates(waits) - gate_time - 2 * ROUNDING * self.total)

    def is_shared(self, draft: Draft) -> bool:
        """Whether a longer gate would shorten the draft's waits."""
        if not (self.tuned and draft.plain_waits):
            return False
        return bool(
            draft.lengths.sum() >= self.for_waits(draft.waits, draft.gate_time) * (1 - 1e-6)
        )

    def price(self, draft: Draft, slopes: Floats) -> float:
        """What a unit of time takes off the value, if all the waits grow in proportion."""
        lengths = draft.lengths
        return max(0.0, -float(np.average(slopes, weights=lengths if lengths.any() else None)))

    def enforce(self, draft: Draft, fill: bool = False) -> bool:
        """Drop the first gates and shorten the tuned waits, as far as needed; say if either was.

        To `fill` the time, the waits may also grow.
        """
        if math.isinf(self.total):
            return False
        gates = draft.slots.gates.reshape(-1)[::-1]
        excess = np.cumsum(gates["duration"]) > self.for_gates(draft.waits)
        gates[excess] = 0
        taken = draft.lengths.sum() if self.tuned else 0.0
        allowed = self.for_waits(draft.waits, draft.gate_time)
        if scaled := taken > allowed + 2 * ROUNDING * self.total or (fill and taken > 0):
            draft.lengths *= allowed / taken
        return bool(scaled or excess.any())
