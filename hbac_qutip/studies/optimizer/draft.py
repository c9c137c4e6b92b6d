"""A schedule in the form that the optimiser's kernels revise."""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels.objective import Slots
from ...model.gate import Gate
from ...model.steps import BathStep
from ...model.xi import Floats
from .course import lengths_of, plain_waits, with_lengths


@dataclass
class Draft:
    """Slots of gates around waits. Its `value` is the target's P(1) plus half the price of work."""

    slots: Slots
    waits: list[BathStep]
    given: list[Gate]  # what the slots' `origin` refers to
    value: float = np.inf

    @property
    def gate_time(self) -> float:
        """How long all its gates take."""
        return float(self.slots.gates["duration"].sum())

    @property
    def plain_waits(self) -> list[int]:
        """Which of the `waits` are a `Wait`, and so have a length that can be chosen."""
        return plain_waits(self.waits)

    @property
    def lengths(self) -> Floats:
        """The durations of those."""
        return lengths_of(self.waits)

    @lengths.setter
    def lengths(self, lengths: Floats) -> None:
        self.waits[:] = with_lengths(self.waits, lengths)

    def copy(self) -> "Draft":
        """A draft that can change on its own."""
        slots = Slots(self.slots.gates.copy(), self.slots.pairs.copy())
        return replace(self, slots=slots, waits=list(self.waits))

    def spread(self, depth: int, rng: np.random.Generator) -> "Draft":
        """A copy with at least `depth` places in each slot, and the empty ones anywhere."""
        filled = self.slots.gates["count"] > 0
        counts = filled.sum(axis=1, keepdims=True)
        places = rng.permuted(np.arange(max(depth, counts.max())) < counts, axis=1)
        slots = Slots(*(np.zeros(places.shape + old.shape[2:], old.dtype) for old in self.slots))
        for new, old in zip(slots, self.slots, strict=True):
            new[places] = old[filled]
        return replace(self, slots=slots, waits=list(self.waits))

    def with_cycles(self, cycles: list[int]) -> "Draft":
        """A copy with these of its slots, each with the wait that follows, and then its last."""
        slots = Slots(*(array[[*cycles, -1]] for array in self.slots))
        return replace(self, slots=slots, waits=[self.waits[k] for k in cycles])

    def repeat_errors(self, power: float) -> None:
        """Give each gate the error of `power` such gates."""
        if power != 1:
            self.slots.gates["error"] = 1 - (1 - self.slots.gates["error"]) ** power
