"""What all protocols share: their arguments' checks, their setting and their plan."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..model import capacity, checks
from ..model.gate_model import GateModel
from ..model.register import Register
from ..model.schedule import Schedule
from ..model.state import State
from ..model.steps import BathStep, Reset, Wait
from ..model.xi import Floats
from ..theory.limits import renewable_xi, xi_limits

WaitArgument = float | BathStep | None

# A protocol that chooses its own length is refused above this many steps times 2ⁿ: about an hour.
MAX_WORK = 10**12
MAX_ROUNDS = 1000  # each is a row of limits, and only the first n − 1 can differ


@dataclass(frozen=True)
class Plan:
    """A schedule, with the ideal limits that it is set against, as ξ of shape (rounds, n)."""

    schedule: Schedule
    limits: Floats
    converged: bool = True
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Setting:
    """What a protocol plans for. `state=None` is the thermal state."""

    register: Register
    target: int
    gates: GateModel
    state: State | None = None
    progress: bool | None = False
    every: int = capacity.MAX_STEPS  # so that a long plan can foresee a ledger that will not fit

    @cached_property
    def hierarchy(self) -> tuple[int, ...]:
        """The target, the other computation qubits, then the reset qubits."""
        return self.register._hierarchy(self.target)

    @cached_property
    def xi(self) -> Floats:
        """The baths' ξ, in the order of the hierarchy."""
        return self.register._each("xi")[list(self.hierarchy)]

    @cached_property
    def resets(self) -> int:
        """How many reset qubits there are."""
        return len(self.register._resets)

    @property
    def computation(self) -> int:
        """How many computation qubits there are."""
        return len(self.register) - self.resets

    def in_register_order(self, limits: Floats) -> Floats:
        """Rows of values in the order of the hierarchy, as rows in the order of the register."""
        return np.atleast_2d(limits)[:, np.argsort(self.hierarchy)]

    def rcs_limits(self, rounds: int | None = None) -> Floats:
        """RCS's limits in the order of the hierarchy; NaN where there is no reset qubit."""
        if not self.resets:
            return np.full((1, len(self.register)), np.nan)
        return xi_limits(self.xi, self.resets, rounds)

    def spent_notes(self, limits: Floats) -> tuple[str, ...]:
        """A note if RCS's last limits count on a cold computation qubit more than once."""
        if not self.resets:
            return ()
        renewable = renewable_xi(self.xi, self.resets)
        if np.all(limits[-1] <= np.maximum(self.xi, renewable) * (1 + 1e-12)):
            return ()
        cold = next(v for v in range(1, self.computation) if self.xi[v] > renewable[v])
        return (
            f"the limits assume that {self.register._labels[self.hierarchy[cold]]} is renewed at "
            "its own bias, but a cold computation qubit that no bath renews is spent once",
        )

    def require_resets(self, name: str) -> None:
        """Refuse a register or a target that a protocol with reset qubits cannot work on."""
        register = self.register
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
                f"{register._labels[self.target]}: choose another"
            )

    def bath_step(self, name: str, wait: WaitArgument) -> BathStep:
        """The `wait` of a protocol that needs reset qubits, checked against the register."""
        register = self.register
        self.require_resets(name)
        if not (wait is None or isinstance(wait, float | Wait)):
            return wait
        for k in register._resets:
            if math.isinf(register.qubits[k].t1):
                raise ValueError(
                    f"t1 of reset qubit {register._labels[k]} must be finite under a timed wait, "
                    "got inf: give it a t1, or use wait=Reset()"
                )
        if wait is None:
            return Wait(3 * max(register.qubits[k].t1 for k in register._resets))
        return wait if isinstance(wait, Wait) else Wait(wait)

    def renewal(self, wait: BathStep) -> float:
        """The share of the way to its bath that the slowest reset qubit goes in one wait."""
        reset = wait._in(self.register) if isinstance(wait, Reset) else ()
        return min(
            (
                1.0 if k in reset else -math.expm1(-wait.duration / self.register.qubits[k].t1)
                for k in self.register._resets
            ),
            default=1.0,
        )


def fixed_plan(setting: Setting, schedule: Schedule) -> Plan:
    """A schedule that has no limits of its own, set against RCS's."""
    register = setting.register
    ranked = Setting(register, register._target(None), setting.gates)
    ranked = ranked if register.qubits[setting.target].reset else setting
    limits = ranked.rcs_limits()
    return Plan(schedule, ranked.in_register_order(limits), notes=ranked.spent_notes(limits))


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


def _check_order(order: object) -> int | str:
    if isinstance(order, str):
        if order != "all":
            raise ValueError(f"order must be an integer or 'all', got {order!r}")
        return order
    return checks.integer("order", order, least=1)


_CHECKS: dict[str, Any] = {
    "target": lambda v: v if v is None or isinstance(v, str) else checks.integer("target", v),
    "wait": check_wait,
    "cycles": lambda v: checks.count("cycles", v),
    "rounds": lambda v: checks.count("rounds", v, most=MAX_ROUNDS),
    "precision": checks.precision,
    "swaps": lambda v: checks.choice("swaps", v, ("all", "limiting")),
    "order": _check_order,
    "duration": lambda v: checks.duration("duration", v),
}


@dataclass(frozen=True, repr=False)
class Protocol(ABC):
    """A rule that turns a register into a schedule."""

    target: int | str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        arguments = vars(self)
        arguments.update({key: _CHECKS[key](arguments[key]) for key in _CHECKS if key in arguments})

    def __repr__(self) -> str:
        fields = sorted(self.__dataclass_fields__.values(), key=lambda f: bool(f.kw_only))
        given = (f.name for f in fields if getattr(self, f.name) != f.default)
        return f"{self._name}({', '.join(f'{key}={getattr(self, key)!r}' for key in given)})"

    @property
    def _name(self) -> str:
        return type(self).__name__

    @abstractmethod
    def _plan(self, setting: Setting) -> Plan:
        """The schedule and the limits."""
