"""Where in a schedule each of a protocol's cycles is complete."""

import numpy as np

from ..model.permutation import Ints
from ..schedule import Schedule, codes_of, distinct_steps
from ..support.progress import Progress
from .cyclic import Repeating, instructions_of
from .planner import Planner
from .task import CoolingTask, GateRule, Instruction, bath_steps


def cycle_ends(protocol: object, task: CoolingTask, schedule: Schedule) -> Ints:
    """After how many steps each cycle is complete. Without cycles, each bath step ends one."""
    baths = set(bath_steps(steps := distinct_steps(schedule)))
    ends = 1 + np.flatnonzero(np.array([step in baths for step in steps], bool)[codes_of(schedule)])
    if not isinstance(protocol, Repeating) or not (cycle := instructions_of(protocol, task)):
        return ends
    if not any(isinstance(item, GateRule) for item in cycle):
        return np.arange(len(cycle), len(schedule) + 1, len(cycle))
    if bath_steps(cycle[-1:]):
        each = len(bath_steps(cycle))
        return ends[each - 1 :: each]
    return _followed(task, cycle, protocol.cycles or max(1, len(ends)), len(schedule))


def _followed(task: CoolingTask, cycle: list[Instruction], most: int, steps: int) -> Ints:
    """A chosen gate that exchanges nothing leaves no step, so only the plan knows these ends."""
    planner = Planner(task, cycle)
    order = planner.cycle_order(most)
    history = np.empty((len(order), 2))
    planner.follow(order, Progress(False, "planning", None, "step"), history)
    ends = history[len(cycle) - 1 :: len(cycle), 1].astype(np.int64)
    return ends[ends <= steps]
