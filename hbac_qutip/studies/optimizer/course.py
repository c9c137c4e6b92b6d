"""A schedule as every search sees it: slots of gates, with a bath step between each two.

Of the bath steps, only a `Wait` is *plain*: its length is one that a search may choose.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.gate import Gate, action_of
from ...model.permutation import Permutation
from ...model.steps import BathStep, Step, Wait
from ...model.xi import Floats
from ...schedule import Schedule


@dataclass(frozen=True)
class Course:
    """One of the `waits` follows each of the `slots` but the last."""

    slots: list[list[Gate]]
    waits: list[BathStep]

    def schedule(self) -> Schedule:
        """Its steps in order."""
        return Schedule(
            step for k, slot in enumerate(self.slots) for step in (*slot, *self.waits[k : k + 1])
        )


def course_of(start: Schedule) -> Course:
    """Undo `Course.schedule`. Only a user's `start` can have a step that a search cannot follow."""
    course = Course([[]], [])
    for step in start:
        if isinstance(step, BathStep):
            course.slots.append([])
            course.waits.append(step)
        elif isinstance(step, Gate) and isinstance(action_of(step), Permutation):
            course.slots[-1].append(step)
        else:
            raise ValueError(
                "start must have only permutations and bath steps, since optimize follows the "
                f"populations, got {step}: put the permutation that it stands for in its place"
            )
    return course


def plain_waits(waits: Sequence[BathStep]) -> list[int]:
    """Where the plain ones stand."""
    return [k for k, wait in enumerate(waits) if isinstance(wait, Wait)]


def other_waits(waits: Sequence[BathStep]) -> list[BathStep]:
    """Those that keep their own length."""
    return [wait for wait in waits if not isinstance(wait, Wait)]


def lengths_of(waits: Sequence[BathStep]) -> Floats:
    """The durations of the plain ones."""
    return np.array([wait.duration for wait in waits if isinstance(wait, Wait)])


def with_lengths(waits: Sequence[BathStep], lengths: Floats) -> list[BathStep]:
    """With these durations for the plain ones."""
    changed = list(waits)
    for k, length in zip(plain_waits(waits), lengths.tolist(), strict=True):
        changed[k] = Wait(length)
    return changed


def joined(schedule: Schedule, at_rest: bool) -> Schedule:
    """With neighbouring waits as one, and none that has no length or finds the start `at_rest`."""
    steps: list[Step] = []
    for step in schedule:
        if not isinstance(step, Wait):
            steps.append(step)
        elif steps and isinstance(steps[-1], Wait):
            steps[-1] = Wait(steps[-1].duration + step.duration)
        elif step.duration and (steps or not at_rest):
            steps.append(step)
    return Schedule(steps)
