"""The moves of the search behind `optimize`, each of which revises one schedule."""

import math
import sys
import threading
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from ...accounting.ledger import gaps
from ...kernels import adjoint
from ...kernels.channels import T1
from ...kernels.gates import Device
from ...kernels.objective import GATE, Problem, Slots
from ...kernels.permutations import exchange
from ...kernels.program import Flow, Program
from ...model.baths import generator_of, imbalance_of
from ...model.gate import Gate
from ...model.levels import dims_of, size_of
from ...model.members import energies_of
from ...model.operations import Feedback, Operations
from ...model.operators import Matrix
from ...model.permutation import Permutation
from ...model.register import has_rates, is_plain, thermal_baths, thermal_state_of
from ...model.steps import BathStep, Step
from ...model.xi import Floats
from ...packing.programs import pack_device, pack_steps
from ...packing.rate_equation import rate_matrix, transposed
from ...packing.states import pack_baths, pack_populations
from ...protocols.task import CoolingTask
from ...schedule import Schedule
from ...support import capacity
from .budget import Budget
from .course import course_of
from .draft import Draft

SWEEPS = 200
_DEPTH, _DEEP_UP_TO = (
    4,
    2**21,
)  # places in a slot of noisy gates, up to this many slots times levels


class Search:
    """The moves for one register and gate model. Qubits stand by hierarchy.

    It holds work space, so each thread needs its own. `waits` are the kinds that drafts may have,
    and a descent ends early once `stop` is set.
    """

    def __init__(
        self,
        task: CoolingTask,
        waits: Sequence[BathStep],
        work_price: float,
        budget: Budget,
        stop: threading.Event,
    ) -> None:
        self._task, self.budget, self._stop = task, budget, stop
        self._size = size_of(task.members)
        self._baths = pack_baths(task.register, task.hierarchy)
        self.t1 = self._baths[:, T1]
        lowered = list(map(task.lower, waits))
        # Whether other T1s would alter any of these waits, and whether they do more than relax.
        rates = has_rates(task.register)
        self.feels_t1 = not rates and any(wait.duration for wait in lowered)
        self.beyond_t1 = rates or not all(wait.only_relax and wait.duration for wait in lowered)
        # The search stays in one form, and the branches of a feedback cannot be centred.
        start = thermal_state_of(task.register) if any(w.of(Feedback) for w in lowered) else None
        self._start = pack_populations(
            task.register, task.state or start, task.hierarchy, centre=not start
        )
        self._energy = np.zeros(1 if work_price else 0)
        for gap, member in zip(
            gaps(task.register)[list(task.hierarchy)], task.members, strict=True
        ):
            prices = work_price * gap / 2 * energies_of(member)  # P(1) falls by half the gain
            self._energy = np.add.outer(self._energy, prices).ravel()
        if work_price and (thermal := thermal_baths(task.register)):
            shares = thermal.coupling_shares.reshape(dims_of(task.register.qubits))
            shares = shares.transpose(task.hierarchy).ravel()
            self._energy += work_price * gaps(task.register).sum() / 2 * shares
        self._plain, self._dims = is_plain(task.register), dims_of(task.members)
        gates, self._orders = task.gates, np.empty(0, dtype=np.int64)
        self._packed: tuple[list[BathStep], Device, Flow | None] | None = None
        self.timed = gates.time > 0  # whether the gates that it chooses take time
        self.free = not (self.timed or gates.error or gates.pulsed)

    def draft(self, schedule: Schedule) -> Draft:
        """From a schedule. Where gates cost nothing, those between two waits become one."""
        course = course_of(schedule)
        groups, waits = course.slots, course.waits
        if self.free or not self._plain:
            alone = self._plain  # with qudits, every gate acts on all members
            merged = cache(self._merged)  # a protocol repeats its gates
            groups = [[merged(tuple(group))] if len(group) > alone else group for group in groups]
        shape = len(groups), max(1 if self.free else 2, *map(len, groups))
        capacity.require_memory(
            80 * shape[0] * shape[1] * self._size, "this search", "use fewer qubits or cycles"
        )
        gates = np.zeros(shape, dtype=GATE)
        pairs = np.zeros((*shape, self._size, 2), dtype=np.int64)
        given = [gate for group in groups for gate in group]
        program = self._program_of(given)
        # Empty places come first in a slot, where a gate can prepare for those that were given.
        places = [(slot, place) for slot, own in enumerate(groups) for place in range(-len(own), 0)]
        for origin, place in enumerate(places):
            ops = program.operations[program.starts[origin] : program.starts[origin + 1]]
            own = program.pairs[ops[0]["first"] : ops[0]["last"]]
            noise = ops["duration"].sum(), ops["error"].sum()
            gates[place] = len(own), ops[0]["rest"], origin, *noise
            pairs[place][: len(own)] = own
        return Draft(Slots(gates, pairs), waits, given)

    def schedule(self, draft: Draft) -> Schedule:
        """Undo `draft`."""
        steps: list[Step] = []
        for slot, gates in enumerate(draft.slots.gates):
            for gate, pairs in zip(gates, draft.slots.pairs[slot], strict=True):
                if gate["count"] and gate["origin"] >= 0:
                    steps.append(draft.given[gate["origin"]])
                elif gate["count"]:
                    levels = np.arange(self._size)
                    exchange(levels, pairs[: gate["count"]], 0)
                    steps.append(self._gate(levels, gate["rest"]))
            steps += draft.waits[slot : slot + 1]
        return Schedule(steps)

    def descend(self, draft: Draft, sweeps: int = SWEEPS) -> Draft:
        """Improve every gate in turn, up to `sweeps` times, until that gains nothing.

        Where gates take their time from the waits, they pay what it is worth there, and the waits
        are then scaled to fit. That is right to first order, so such a descent may lose.
        """
        self.budget.enforce(draft)
        price = 0.0
        if self.timed and self.budget.is_shared(draft):
            price = self.budget.price(draft, self.slopes(draft))
        problem, x = self._problem(draft)._replace(time_price=price), np.empty(self._size)
        draft.value = adjoint.push_forward(draft.slots, problem, x, False)
        for _ in range(sweeps):
            before, time = draft.value, price and draft.gate_time
            draft.value = self._sweep(draft, problem)
            gain = before - draft.value + (price and price * (time - draft.gate_time))
            if gain <= 1e-11 * self.scale(before) or self._stop.is_set():
                break
        if self.budget.enforce(draft, fill=price > 0):
            draft.value = adjoint.push_forward(draft.slots, self._problem(draft), x, False)
        return draft

    def shaken(self, draft: Draft, rng: np.random.Generator, wide: bool = False) -> Draft:
        """A neighbour beyond the reach of `descend`: the best gates for a somewhat other problem.

        That has other T1s and gate errors, and a price on the gates' time if it is limited. For a
        `wide` shake it also lacks some of the waits, and has another goal.
        """
        slots, depth = draft.slots.gates.shape
        deep = self._plain and slots * self._size <= _DEEP_UP_TO
        other = draft.copy() if self.free else draft.spread(_DEPTH if deep else depth, rng)
        self.budget.enforce(other)
        baths = self._baths.copy()
        baths[:, T1] *= np.exp(rng.normal(0, rng.uniform(0.1, 1.0), len(baths)))
        problem, power = self._problem(other, baths), 1.0
        if (noise := problem.device.noise).error:  # every gate counts `power` times
            power = math.exp(rng.normal(0, 0.8))
            noise = noise._replace(error=1 - (1 - noise.error) ** power)
            problem = problem._replace(device=problem.device._replace(noise=noise))
        if self.timed and 0 < self.budget.total < math.inf:
            share = 10 ** rng.uniform(-2, 0)
            problem = problem._replace(
                time_price=share * self.scale(draft.value) / self.budget.total
            )
        if wide:
            skipped = rng.random(len(problem.waits)) < rng.uniform(0, 0.5)
            problem = problem._replace(
                waits=np.where(skipped, len(problem.device.program.starts) - 2, problem.waits),
                goal=problem.goal + rng.normal(0, rng.uniform(0, 0.5), self._size),
            )
        other.repeat_errors(power)
        for _ in range(3 if self.free else 2):
            self._sweep(other, problem)
        other.repeat_errors(1 / power)
        return other

    def slopes(self, draft: Draft) -> Floats:
        """Renew the draft's value, and return its derivative by the length of each `Wait`.

        A longer wait adds form·L·p, with the form and the populations p at its end.
        """
        problem, count = self._problem(draft), len(draft.waits)
        draft.value = adjoint.push_forward(draft.slots, problem, np.empty(self._size), False)
        adjoint.pull_back(draft.slots, problem)
        forms, states, slope = problem.forms[1:, 0], problem.states[1:], np.zeros(count)
        for before, generator, source in self._generators:
            shape = count, before, len(source), -1
            if len(source) == self._size:
                change = states @ generator.T + problem.offset * source
            else:
                change = generator @ states.reshape(shape) + problem.offset * source[:, None]
            slope += np.einsum("ij,ij->i", forms, change.reshape(count, -1))
        return slope[draft.plain_waits]

    @cached_property
    def _generators(self) -> list[tuple[int, Matrix, Floats]]:
        """The terms of L: how many levels the members before it have, its matrix, and its L·1."""
        task = self._task
        if has_rates(task.register):
            return [(1, *rate_matrix(task.register, task.hierarchy))]
        return [
            (math.prod(self._dims[:k]), generator_of(member), imbalance_of(member))
            for k, member in enumerate(task.members)
        ]

    def _sweep(self, draft: Draft, problem: Problem) -> float:
        adjoint.pull_back(draft.slots, problem)
        return adjoint.push_forward(draft.slots, problem, np.empty(self._size), True)

    def scale(self, value: float) -> float:
        """What a change of the value is measured against: half the bias, or P(1) if smaller."""
        return (
            abs(value)
            if self._start.centred
            else min(abs(value), abs(1 - 1 / self._dims[0] - value))
        )

    def _problem(self, draft: Draft, baths: Floats | None = None) -> Problem:
        task, (slots, depth) = self._task, draft.slots.gates.shape
        if len(self._orders) != slots:
            self._orders = np.tile(np.arange(self._size), (slots, 2, 1))
        if has_rates(task.register):  # its propagators are costly, and `baths` cannot alter them
            baths = None
        alike = all(wait is draft.waits[0] or wait == draft.waits[0] for wait in draft.waits)
        waits = draft.waits[:1] if alike else draft.waits
        packed = self._packed
        if baths is not None or packed is None or packed[0] != waits:
            steps = [*map(task.lower, waits), Operations()]  # the last stands for a skipped wait
            device = pack_device(
                steps,
                task.register,
                task.gates,
                task.hierarchy,
                self._start,
                baths,
                apart=len(self._energy) > 0,
            )
            packed = list(waits), device, device.program.flow and transposed(device.program.flow)
            self._packed = packed if baths is None else self._packed
        return Problem(
            start=self._start.values,
            offset=float(self._start.offset[0]),
            goal=1.0 * (np.arange(self._size) >= self._size // self._dims[0]),
            energy=self._energy,
            device=packed[1],
            waits=np.arange(len(draft.waits)) * (not alike),
            backwards=packed[2],
            only_swaps=task.gates.pulsed,
            gate_time=min(self.budget.for_gates(draft.waits), sys.float_info.max),
            time_price=0.0,
            forms=np.empty((slots, depth + 1, self._size)),
            states=np.empty((slots, self._size)),
            orders=self._orders,
            spare=np.empty((3, self._size)),
        )

    def _program_of(self, gates: Sequence[Gate]) -> Program:
        """Each of its steps begins with the gate's permutation."""
        task = self._task
        return pack_steps(list(map(task.lower, gates)), task.register, task.hierarchy, self._baths)

    def _merged(self, gates: Sequence[Gate]) -> Gate:
        levels, program = np.arange(self._size), self._program_of(gates)
        for op in program.operations[program.starts[:-1]]:
            exchange(levels, program.pairs[op["first"] : op["last"]], op["rest"])
        return self._gate(levels, 0)

    def _gate(self, levels: np.ndarray, rest: int) -> Gate:
        """The gate that brings level levels[j] to j, on the qubits whose bits are not in `rest`."""
        if not self._plain:
            return Gate(Permutation(np.argsort(levels), self._dims), self._task.hierarchy)
        qubits = [k for i, k in enumerate(self._task.hierarchy, 1) if not rest & (self._size >> i)]
        return Gate(Permutation(np.argsort(levels[levels & rest == 0])), qubits)
