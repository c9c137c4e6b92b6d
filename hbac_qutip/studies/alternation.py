"""The steady gates of a protocol that chooses them: solve, choose, and solve again."""

from dataclasses import replace

import numpy as np

from ..engines.period import PeriodMap
from ..model.schedule import Schedule
from ..model.state import State
from ..model.steps import BathStep, Gate
from ..model.xi import Floats
from ..protocols.adaptive import Adaptive
from ..protocols.base import Setting
from ..protocols.cyclic import Settling
from ..theory.optswaps import limiting_swap
from .fixed_point import Solution, solve

_ROUNDS = 40
_SAME = 2e-14  # the relative difference within which two solutions' populations are equal


def steady_gates(
    protocol: Settling | Adaptive, setting: Setting
) -> tuple[Schedule, Solution, list[str]]:
    """A cycle that the protocol chooses in that cycle's own steady state, and what is amiss.

    Alternating is Newton's method: quick, but it can go in a circle, and of several steady cycles
    it may find any. Sorting and then relaxing every qubit is a contraction, which has just one; so
    a cycle of ideal gates that sorts is taken as it is found. Otherwise the protocol itself runs
    from the thermal state first, and the alternation only finishes the job.
    """
    register, gates = setting.register, setting.gates
    thermal = register._thermal().populations
    doubts: list[str] = []
    if isinstance(protocol, Adaptive):
        way = protocol._cycles(setting, protocol.cycles)
    else:
        wait = protocol._moves(setting)[-1]
        assert isinstance(wait, BathStep)
        contracts = wait.duration > 0 and np.isfinite(register._each("t1")).all()
        if contracts and not (gates.error or gates.time):
            period, solution, settled = _alternate(
                protocol, setting, _guess(setting, wait), thermal
            )
            if settled and _sorts(setting, period[:-1], solution):
                return period, solution, []
        try:
            way, unsettled = protocol._until_steady(setting)
            doubts += unsettled
        except ValueError:
            way = Schedule([])
            doubts.append(
                "the way from the thermal state is too long to follow, and may end elsewhere"
            )
    start = _map(setting, way)(thermal)
    first = _cycle(protocol, setting, start)
    period, solution, settled = _alternate(protocol, setting, first, start)
    if settled:
        return period, solution, doubts
    doubts.append("the gates never settle, so this only repeats the last cycle that was chosen")
    return first, solve(_map(setting, first), start), doubts


def _map(setting: Setting, schedule: Schedule) -> PeriodMap:
    return PeriodMap("populations", setting.register, setting.gates, schedule)


def _cycle(protocol: Settling | Adaptive, setting: Setting, populations: Floats) -> Schedule:
    return protocol._cycles(replace(setting, state=State(populations)), 1)


def _guess(setting: Setting, wait: BathStep) -> Schedule:
    """The limiting swaps alone, which are all that is left to do near the limit."""
    spans = [setting.hierarchy[v:] for v in reversed(range(setting.computation))]
    return Schedule([*(Gate(limiting_swap(len(qubits)), qubits) for qubits in spans), wait])


def _sorts(setting: Setting, gates: Schedule, solution: Solution) -> bool:
    """Whether the gates leave the steady populations in falling order."""
    tensor = _map(setting, gates)(solution.vector).reshape((2,) * len(setting.register))
    ranked = tensor.transpose(setting.hierarchy).ravel()
    return bool(np.all(np.diff(ranked) <= _SAME * ranked[1:] + 2 * solution.error))


def _alternate(
    protocol: Settling | Adaptive, setting: Setting, first: Schedule, populations: Floats
) -> tuple[Schedule, Solution, bool]:
    """Returns the last cycle, its steady state, and whether each is the other's."""
    tried = [first]
    while True:
        solution = solve(_map(setting, tried[-1]), populations)
        change, populations = np.abs(solution.vector - populations), solution.vector
        if np.all(change <= _SAME * populations + 2 * solution.error):
            return tried[-1], solution, True  # any gates that still differ only swap ties
        period = _cycle(protocol, setting, populations)
        if period in tried or len(tried) == _ROUNDS:
            return tried[-1], solution, period == tried[-1]
        tried.append(period)
