"""What a protocol plans for, and the instructions from which it builds a cycle."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..kernels.planning import LIMITING, OPTSWAPS, SORT
from ..model.compatibility import Kind, kinds_of_step, require
from ..model.gate_model import GateModel
from ..model.levels import are_qubits, has_groups, marginals, size_of, thermal_levels
from ..model.lowering import lower
from ..model.members import Member, height_of
from ..model.operations import Feedback, Lowered, Operation, Operations
from ..model.register import (
    Register,
    couplings_of,
    has_rates,
    heights_of,
    hierarchy_of,
    kinds_of,
    labels_of,
    per_qubit,
    resets_of,
    subregister,
)
from ..model.state import State
from ..model.steps import BathStep, Step, Wait
from ..model.xi import Floats, xi_of, xi_of_bias
from ..periodic.fixed_point import solve
from ..periodic.period import PeriodMap
from ..support import capacity, checks
from ..support.frozen import assign, read_only
from ..theory.limits import renewable_xi, xi_limits

WaitArgument = float | BathStep | None
SWAPS = ("all", "limiting")


class GateRule(NamedTuple):
    """A gate on the last `width` qubits of the hierarchy, to be chosen from the populations."""

    kind: int
    width: int


Instruction = Step | GateRule


@dataclass(frozen=True)
class CoolingTask:
    """The register that a protocol plans for, with its target.

    A protocol of your own may use `register`, `hierarchy`, `xi`, `computation`, `bath_step`,
    `optswaps` and `sort`. The other members are internal.
    """

    register: Register
    target: int
    gates: GateModel
    state: State | None = None  # None is the thermal state
    progress: bool | None = False
    every: int = capacity.MAX_STEPS  # so that a long plan can foresee a ledger that will not fit
    name: str = "this protocol"  # for messages
    wait: WaitArgument = None  # the protocol's, which may take the reset qubits to another bias

    # The target, the other computation qubits, then the reset qubits; and the members there.
    hierarchy: tuple[int, ...] = field(init=False)
    members: list[Member] = field(init=False, compare=False)
    resets: int = field(init=False)  # how many reset qubits there are
    computation: int = field(init=False)  # and how many others

    def __post_init__(self) -> None:
        hierarchy = hierarchy_of(self.register, self.target)
        members = [self.register.qubits[k] for k in hierarchy]
        resets = len(resets_of(self.register))
        others = len(members) - resets
        assign(self, hierarchy=hierarchy, members=members, resets=resets, computation=others)

    @cached_property
    def xi(self) -> Floats:
        """The baths' ξ, in the order of the hierarchy; for a ladder, half its span over kT."""
        xi = per_qubit(self.register, "xi")
        wait = self.lower(self.wait) if isinstance(self.wait, Step) else Operations()
        for k, bias in wait.renewed.items():
            xi[k] = xi[k] if bias is None else xi_of_bias(bias)
        if wait.are_general and not (wait.coherent or wait.select):
            resets = resets_of(self.register)
            if resets and {k for op in wait.of(Operation) for k in op.members} <= set(resets):
                xi[list(resets)] = _settled_xi(
                    subregister(self.register, resets), wait.seen_by(resets)
                )
        return (xi * heights_of(self.register)).take(self.hierarchy)

    def lower(self, step: Step) -> Operations:
        """A step's operations, as a plan takes them."""
        return lower(step, self.register, self.gates, planned=True)

    def in_register_order(self, limits: Floats) -> Floats:
        """Rows like `xi` as rows in the order of the register, with the ξ of each one's bias."""
        places = sorted(range(len(self.hierarchy)), key=self.hierarchy.__getitem__)
        return limits.reshape(-1, len(places)).take(places, axis=1) / heights_of(self.register)

    def sorted_xi(self) -> Floats:
        """The limits of a sort, in the order of the hierarchy; NaN for computation groups.

        In the end, neighbouring levels of the computation members differ by the resets' span.
        """
        xi, members = self.xi.copy(), self.members[: self.computation]
        for v, member in enumerate(members):
            xi[v] = xi[len(members) :].sum() * size_of(members[v + 1 :]) * height_of(member)
        return np.full(len(xi), np.nan) if has_groups(members) else xi

    def require(self, use: str) -> None:
        """Refuse a register that this row of `compatibility.REFUSALS` does not take."""
        require(use, kinds_of(self.register), self.name)

    def followed(self, step: Step, use: str) -> Operations:
        """As `lower`, but refuse a step that this row does not take."""
        operations = self.lower(step)
        require(use, kinds_of_step(step, operations), self.name)
        return operations

    def rcs_limits(self, rounds: int | None = None) -> Floats:
        """RCS's limits in the order of the hierarchy; NaN where there is no reset qubit."""
        if not self.resets:
            return np.full((1, len(self.register)), np.nan)
        if not are_qubits(self.members[: self.computation]):
            return self.sorted_xi()[None]
        return self._limits if rounds is None else xi_limits(self.xi, self.resets, rounds)

    @cached_property
    def _limits(self) -> Floats:
        return read_only(xi_limits(self.xi, self.resets))

    def spent_notes(self, limits: Floats) -> tuple[str, ...]:
        """A note if RCS's last limits count on a cold computation qubit more than once."""
        if not (self.resets and are_qubits(self.members[: self.computation])):
            return ()
        if (
            max(self.xi[: self.computation].tolist(), default=0.0)
            <= self.xi[self.computation :].sum()
        ):
            return ()  # none is colder than the reset qubits can make it
        renewable = renewable_xi(self.xi, self.resets)
        if np.all(limits[-1] <= np.maximum(self.xi, renewable) * (1 + 1e-12)):
            return ()
        cold = next(v for v in range(1, self.computation) if self.xi[v] > renewable[v])
        return (
            f"the limits assume that {labels_of(self.register)[self.hierarchy[cold]]} is renewed "
            "at its own bias, but a cold computation qubit that no bath renews is spent once",
        )

    def require_resets(self) -> None:
        """Refuse a register or a target that a protocol with reset qubits cannot work on."""
        register, name = self.register, self.name
        if not self.resets:
            raise ValueError(
                f"{name} needs a register with a reset qubit, got none: mark one with reset=True"
            )
        if not self.computation:
            raise ValueError(
                f"{name} needs a register with a computation qubit, got only reset qubits: make "
                "fewer of them reset qubits"
            )
        if register.qubits[self.target].reset:
            raise ValueError(
                f"target of {name} must be a computation qubit, got the reset qubit "
                f"{labels_of(register)[self.target]}: choose another"
            )

    def bath_step(self, wait: WaitArgument) -> BathStep:
        """A protocol's `wait` as a step. A register without reset qubits is refused."""
        register, wait = self.register, check_wait(wait)
        self.require_resets()
        if not (wait is None or isinstance(wait, (float, Wait))):
            return wait
        for k in resets_of(register):
            if math.isinf(register.qubits[k].t1):
                raise ValueError(
                    f"t1 of reset qubit {labels_of(register)[k]} must be finite under a timed "
                    "wait, got inf: give it a t1, or use wait=Reset()"
                )
        if wait is None:
            return Wait(3 * max(register.qubits[k].t1 for k in resets_of(register)))
        return wait if isinstance(wait, Wait) else Wait(wait)

    def optswaps(self, width: int, swaps: str = "all") -> GateRule:
        """The optswaps of the last `width` qubits of the hierarchy, chosen anew in each cycle.

        With `swaps="limiting"`, only the limiting swap among them is applied.
        """
        self.require("RCS")
        kind = OPTSWAPS if checks.choice("swaps", swaps, SWAPS) == "all" else LIMITING
        return GateRule(kind, checks.integer("width", width, least=1, most=len(self.members)))

    def sort(self) -> GateRule:
        """The gate that puts all populations in falling order, chosen anew in each cycle."""
        self.require("PPA")
        return GateRule(SORT, len(self.register))

    def renewal(self, wait: Operations) -> float:
        """The share of the way to its bath that the slowest reset qubit goes in one wait."""
        reset = {*wait.renewed, *(k for feedback in wait.of(Feedback) for k in feedback.members)}
        return min(
            (
                1.0 if k in reset else -math.expm1(-wait.duration / self.register.qubits[k].t1)
                for k in resets_of(self.register)
            ),
            default=1.0,
        )


def task_for(
    protocol: object,
    register: Register,
    target: int,
    gates: GateModel,
    state: State | None,
    progress: bool | None = False,
    every: int = capacity.MAX_STEPS,
) -> CoolingTask:
    """What a protocol, or a schedule, is asked to do."""
    name, wait = type(protocol).__name__, getattr(protocol, "wait", None)
    return CoolingTask(register, target, gates, state, progress, every, name, wait)


def _settled_xi(resets: Register, wait: Operations) -> Floats:
    """The ξ at which a wait alone holds each reset member, from its lowest and highest level.

    A compression draws on the lowest and the highest level of them all. So if the wait correlates
    them, their ξ are scaled until they add up to the ξ between those two.
    """
    period = PeriodMap("populations", resets, Lowered((wait,), np.zeros(1, np.int32), ("",)))
    steady = solve(period, thermal_levels(resets.qubits)).state.populations
    ends = np.array([own[[0, -1]] for own in (*marginals(resets.qubits, steady), steady)])
    with np.errstate(invalid="ignore"):  # both ends may be empty
        found = xi_of((ends[:, 0] - ends[:, 1]) / ends.sum(axis=1), ends[:, 1] / ends.sum(axis=1))
    xi, joint = np.fmax(found[:-1], 0.0), float(np.fmax(found[-1], 0.0))
    if not math.isclose(joint, xi.sum(), rel_tol=1e-12, abs_tol=1e-15):
        shares = xi / xi.sum() if 0 < xi.sum() < math.inf else np.full(len(xi), 1 / len(xi))
        xi = joint * shares
    return xi / heights_of(resets)


def bath_steps(instructions: Iterable[Instruction]) -> list[BathStep]:
    """Those among some instructions that can be a protocol's `wait`."""
    return [step for step in instructions if isinstance(step, BathStep)]


def bath_operations(task: CoolingTask, instructions: Sequence[Instruction]) -> Operations:
    """The operations of the bath steps among some instructions."""
    return Operations(op for step in bath_steps(instructions) for op in task.lower(step))


def ignored_couplings(register: Register) -> list[str]:
    """A note if the register has couplings that a plan on the populations cannot follow."""
    if Kind.DEGENERATE in kinds_of(register):
        return [
            "the plan does not foresee the coherences that the baths make among degenerate levels, "
            "and follows the rates between their populations alone"
        ]
    if has_rates(register) or not couplings_of(register).move_populations:
        return []
    return [
        "the plan does not foresee the register's hamiltonian or c_ops, since they make "
        "coherences or depend on time, and takes the qubits to be uncoupled; for qubits it "
        "foresees register.dressed()"
    ]


def check_wait(wait: Any) -> WaitArgument:
    """A duration, a bath step or None."""
    if wait is None or isinstance(wait, BathStep):
        return wait
    try:
        return checks.duration("wait", wait)
    except TypeError:
        raise TypeError(
            f"wait must be a duration or a bath step such as Reset(), got {checks.show(wait)}"
        ) from None
