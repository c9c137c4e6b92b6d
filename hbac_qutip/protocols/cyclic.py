"""Protocols that repeat one cycle: for a given count, or until the target has settled."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from ..model import capacity
from ..model.progress import Progress
from ..model.schedule import Schedule
from ..model.steps import BathStep, Wait
from ..model.xi import Floats
from .base import MAX_WORK, Plan, Protocol, Setting
from .planner import Choice, Move, Planner

MAX_CYCLES = 2 * 10**6  # of a run that chooses its own length
_INSTEAD = "give it a number of cycles, or ask steady_state where it ends"


@dataclass(frozen=True, repr=False)
class Cyclic(Protocol):
    """A protocol that is one list of moves, over and over."""

    cycles: int | None = field(default=None, kw_only=True)

    @abstractmethod
    def _moves(self, setting: Setting) -> list[Move]:
        """One cycle."""

    @abstractmethod
    def _limits(self, setting: Setting) -> tuple[Floats, tuple[str, ...]]:
        """Each qubit's ideal ξ in the order of the hierarchy, and any notes on it."""

    def _chooses(self, setting: Setting) -> bool:
        """Whether its gates depend on the populations."""
        return any(isinstance(move, Choice) for move in self._moves(setting))

    def _cycles(self, setting: Setting, count: int) -> Schedule:
        """`count` cycles from the setting's state."""
        moves = self._moves(setting)
        steps = [move for move in moves if not isinstance(move, Choice)]
        capacity.require_steps(count * len(steps), "ask for fewer cycles")
        if len(steps) == len(moves):
            return Schedule(steps) * count
        planner = Planner(setting, moves)
        with Progress(setting.progress, "planning", count * len(moves), "step") as bar:
            planner.cycle(count, bar)
        return planner.schedule()

    def _schedule(self, setting: Setting) -> tuple[Schedule, tuple[str, ...]]:
        """The whole run, and a note if it never settles."""
        assert self.cycles is not None
        return self._cycles(setting, self.cycles), ()

    def _plan(self, setting: Setting) -> Plan:
        schedule, unsettled = self._schedule(setting)
        limits, notes = self._limits(setting)
        return Plan(schedule, setting.in_register_order(limits), not unsettled, unsettled + notes)


@dataclass(frozen=True, repr=False)
class Settling(Cyclic):
    """A cyclic protocol that, without `cycles`, runs until the target's ξ is steady."""

    precision: float = field(default=1e-6, kw_only=True)

    def _schedule(self, setting: Setting) -> tuple[Schedule, tuple[str, ...]]:
        return self._until_steady(setting) if self.cycles is None else super()._schedule(setting)

    def _until_steady(self, setting: Setting) -> tuple[Schedule, tuple[str, ...]]:
        """Plan far past `precision` to learn the steady value, then cut the schedule back."""
        moves = self._moves(setting)
        shortest = self._require_feasible(setting, moves)
        planner = Planner(setting, moves)
        traces: list[Floats] = []  # for each cycle: the target's highest ξ, its last, the length
        done, spread = 0, math.inf
        with Progress(setting.progress, "planning", None, "step") as bar:
            while True:
                if done > 2 * MAX_CYCLES:
                    raise ValueError(
                        f"{self} must settle within {done:,} cycles, and has not: {_INSTEAD}"
                    )
                window, before = 12 * max(1, done // 48), planner.xi()
                traces.append(_trace(planner, len(moves), window, bar))
                done += window
                # A quarter of the run without change shows it; the finer test guards short runs.
                tolerance = max((1e-4 if done < 10**5 else 1e-2) * self.precision, 1e-13)
                xi, recent = planner.xi(), traces[-1][:, :2]
                noise = 0.0 if planner.state.offset[0] else 1e-14
                slack = tolerance * np.abs(xi).max() + noise
                previous, spread = spread, float(np.ptp(recent, axis=0).max())
                still = spread <= tolerance * np.abs(recent).max() + noise
                if done >= shortest and still and np.abs(xi - before).max() <= slack:
                    break
                travel = np.abs(np.diff(recent, axis=0)).sum(axis=0).max()
                if window >= 2048 and travel > 8 * spread > 0 and spread > 0.9 * previous:
                    break  # it goes up and down, and no less so than before
        trace = np.concatenate(traces)
        margin = 0.99 * self.precision * np.abs(recent).max(axis=0) + noise
        low, high = recent.min(axis=0) - margin, recent.max(axis=0) + margin
        outside = np.flatnonzero(((trace[:, :2] < low) | (trace[:, :2] > high)).any(axis=1))
        last = outside[-1] + 1 if len(outside) else 0
        if spread <= margin.max():
            return planner.schedule(int(trace[last, 2])), ()
        note = (
            "the cycles never settle: the target's peak xi keeps moving between "
            f"{recent[:, 0].min():.6g} and {recent[:, 0].max():.6g}"
        )
        return planner.schedule(int(trace[min(last + 64, len(trace) - 1), 2])), (note,)

    def _require_feasible(self, setting: Setting, moves: list[Move]) -> float:
        """Refuse a run that cannot settle in time. Returns the fewest cycles it may take."""
        n, wait = len(setting.register), moves[-1]
        renewal = (setting.renewal(wait) if isinstance(wait, Wait) else 0.0) or 1.0
        period = sum(move.duration for move in moves if isinstance(move, BathStep))
        memory = max(q.t1 for q in setting.register.qubits) / period if period else math.inf
        # Heat leaves through two levels of 2ⁿ at the worst, unless relaxation settles it sooner.
        cycles = min(2**n / renewal, 20 * memory)
        if cycles > MAX_CYCLES or cycles * len(moves) * 2**n > MAX_WORK:
            raise ValueError(
                f"{self} on {n} qubits would need about {cycles:.1e} cycles to settle, past "
                f"the limit of {min(MAX_CYCLES, MAX_WORK // len(moves) >> n):,}: {_INSTEAD}"
            )
        return 1 / renewal


def _trace(planner: Planner, moves: int, cycles: int, bar: Progress) -> Floats:
    """Follow cycles, and give for each the target's highest ξ, its last ξ, and the steps so far."""
    parts = []
    for done in range(0, cycles, 4096):
        order = planner.cycle_order(min(4096, cycles - done))
        history = np.empty((len(order), 2))
        planner.follow(order, bar, history)
        each = history.reshape(-1, moves, 2)
        parts.append(np.column_stack([each[:, :, 0].max(axis=1), each[:, -1]]))
    return np.concatenate(parts)
