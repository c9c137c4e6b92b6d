"""The search where each gate is made of a molecule's own couplings, and has its own losses."""

import math
from dataclasses import replace

import numpy as np

from ...model.gate import Gate
from ...model.register import labels_of, resets_of
from ...model.steps import BathStep, Wait
from ...model.xi import Floats
from ...schedule import Schedule
from ...support.progress import Progress
from ...support.warning import warn
from .beams import Beams
from .budget import ROUNDING, Budget
from .course import Course, course_of, lengths_of, plain_waits, with_lengths
from .modes import TIME, Modes, small_gates

_DEPTH = 4  # places for gates before each wait
_MOST_CYCLES = 200  # where their number is free
_KINDS = 12  # of compressions, for each target among three spins, in the last passes
_WORK = 3e5  # numbers in all gates' matrices; with more, there are fewer passes


class MoleculeSearch:
    """`found` has the best schedule of each part of the search; the last may be unfinished."""

    def __init__(self, budget: Budget, work_price: float, effort: float, bar: Progress) -> None:
        self._budget, self._task, self._bar = budget, budget.task, bar
        self._modes, self._rng = Modes(budget.task, work_price), np.random.default_rng(0)
        self._usual = small_gates(self._task, 0)
        joined = [spins for gate in self._usual if len(spins := gate.qubits or ()) > 1]
        if not any(self._task.target in spins for spins in joined):
            warn(
                f"no gate can cool {labels_of(self._task.register)[self._task.target]} with "
                "per='coupling', since it has no coupling to any other spin: give the register its "
                "J couplings, or choose another target"
            )
        self._effort = effort * min(1.0, _WORK / (1 + len(self._usual)) / self._modes.size**2)
        self._best: tuple[float, Course] | None = None
        self.found: list[Schedule] = []

    def so_far(self) -> list[Schedule]:
        """The best schedule that has been seen, if there is one."""
        return [self._best[1].schedule()] if self._best else []

    def improve(self, start: Schedule) -> None:
        """Search from a given schedule."""
        self._finish(course_of(start))

    def with_cycles(self, wait: BathStep, cycles: int | None) -> None:
        """Search from nothing, with this many waits or with some likely numbers of them."""
        courses = []
        for each, count in self._grids(wait, cycles):
            course = Course([[]] * (count + 1), [each] * count)
            for _ in range(2):  # the second round knows what time is worth
                course = self._fitted(self._with_better_gates(course, self._usual, 6))
            courses.append(self._tuned(course))
        self._finish(max(courses, key=self._note))

    def _grids(self, wait: BathStep, cycles: int | None) -> list[tuple[BathStep, int]]:
        """Equal waits to begin with, each with its number."""
        total, register = self._budget.total, self._task.register
        if not self._budget.tuned:
            if cycles is not None:
                return [(wait, cycles)]
            most = min(
                self._budget.for_gates([]) // self._task.lower(wait).duration, 5 * _MOST_CYCLES
            )
            return [
                (wait, count)
                for count in sorted(
                    {int(most * share) for share in (1, 0.97, 0.9, 0.75)} | {max(int(most) - 1, 0)}
                )
            ]
        t1 = min(register.qubits[k].t1 for k in resets_of(register))
        lengths = [t1 * factor for factor in (2.0, 1.3, 0.9)]
        if cycles is not None:
            lengths = [total / cycles] * math.isfinite(total) + lengths
            return list(dict.fromkeys((Wait(min(own, total / cycles)), cycles) for own in lengths))
        counts = [min(math.ceil(total / own), _MOST_CYCLES) for own in lengths]
        return list(
            dict.fromkeys(
                (Wait(min(total / (count or 1), 2 * own)), count)
                for own, count in zip(lengths, counts, strict=True)
            )
        )

    def _finish(self, course: Course) -> None:
        """Improve the gates, from a wider choice, and the waits in turn."""
        gates = small_gates(self._task, round(_KINDS * min(self._effort, 4.0)))
        for _ in range(2):
            course = max(
                course, self._tuned(self._with_better_gates(course, gates, 3)), key=self._note
            )
        self.found.append(course.schedule())

    def _with_better_gates(self, course: Course, choice: list[Gate], passes: int) -> Course:
        modes = self._modes
        gates = list(dict.fromkeys([*choice, *(gate for slot in course.slots for gate in slot)]))
        numbers, depth = (
            {gate: k for k, gate in enumerate(gates, 1)},
            max(_DEPTH, *map(len, course.slots)),
        )
        chosen = [
            k
            for slot in course.slots
            for k in [0] * (depth - len(slot)) + [numbers[gate] for gate in slot]
        ]
        goal, (_, time, slopes) = modes.goal.copy(), self._follow(course)
        longest = self._budget.for_gates(course.waits) - 2 * ROUNDING * min(
            self._budget.total, 1e300
        )
        if (
            self._budget.tuned
            and (lengths := lengths_of(course.waits)).sum() + time > 0.999 * longest
        ):
            goal[TIME] = -max(0.0, float(slopes @ lengths / (lengths.sum() or 1.0)))
        matrices = np.array([np.eye(modes.size), *map(modes.of_gate, gates)])
        beams = Beams(modes, matrices, list(map(modes.of_bath, course.waits)), depth, self._rng)
        passes = max(2, round(passes * self._effort))
        chosen = beams.improve(
            chosen, goal, max(longest, 0.0), passes, lambda: self._bar.advance(1)
        )
        slots = np.reshape(chosen, (-1, depth)).tolist()
        return replace(course, slots=[[gates[k - 1] for k in slot if k] for slot in slots])

    def _fitted(self, course: Course) -> Course:
        """With its free waits shortened in proportion, as far as its gates need that."""
        lengths = lengths_of(course.waits)
        if self._budget.tuned and lengths.sum() > (allowed := self._allowed(course)):
            shorter = lengths * allowed / lengths.sum()
            course = replace(course, waits=with_lengths(course.waits, shorter))
        self._note(course)
        return course

    def _tuned(self, course: Course) -> Course:
        """With the best lengths for its free waits. The last share is time that stays unused."""
        from scipy.optimize import Bounds, minimize

        course = self._fitted(course)
        if not (self._budget.tuned and (lengths := lengths_of(course.waits)).any()):
            return course
        allowed, scale = min(self._allowed(course), 10 * lengths.sum()), self._modes.scale

        def with_slope(shares: Floats) -> tuple[float, Floats]:
            whole = shares.sum() or 1.0
            value, _, slopes = self._follow(course, shares[:-1] / whole * allowed)
            slopes = np.append(slopes, 0.0)
            return -value / scale, (slopes @ shares / whole - slopes) * allowed / whole / scale

        start = np.append(lengths, max(allowed - lengths.sum(), 0.0)) / lengths.mean()
        shares = minimize(with_slope, start, jac=True, bounds=Bounds(0, np.inf), tol=1e-9).x
        tuned = with_lengths(course.waits, shares[:-1] / (shares.sum() or 1.0) * allowed)
        return max(course, replace(course, waits=tuned), key=self._note)

    def _follow(self, course: Course, lengths: Floats | None = None) -> tuple[float, float, Floats]:
        """The value, the gates' time, and the derivative by the length of each `Wait`.

        Those may be given other `lengths`.
        """
        modes, free = self._modes, plain_waits(course.waits)
        changed = {} if lengths is None else dict(zip(free, lengths, strict=True))
        state, maps, rises = modes.start, list[Floats](), dict[int, Floats]()
        for k, slot in enumerate(course.slots):
            own = list(map(modes.of_gate, slot))
            for wait in course.waits[k : k + 1]:
                own.append(modes.waiting(changed[k]) if k in changed else modes.of_bath(wait))
            for matrix in own:
                state = matrix @ state
            maps += own
            if k in free:
                rises[len(maps) - 1] = modes.generator @ state
        form, slopes = modes.goal, []
        for index in reversed(range(len(maps))):
            slopes += [form @ rises[index]] if index in rises else []
            form = form @ maps[index]
        return float(modes.goal @ state), float(state[TIME]), np.array(slopes[::-1])

    def _note(self, course: Course) -> float:
        """The value of a course that keeps the budget, which is remembered if it is the best."""
        value = self._follow(course)[0]
        if self._best is None or value > self._best[0]:
            self._best = value, course
        return value

    def _allowed(self, course: Course) -> float:
        """What the free waits may take together."""
        return self._budget.for_waits(course.waits, self._follow(course)[1])
