"""What an engine is given, and what it must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..model.compatibility import ENGINE_REFUSALS, Kind, kinds_of_schedule
from ..model.gate_model import GateModel
from ..model.operations import Evolve, Lowered
from ..model.register import Register, census_of, couplings_of, kinds_of
from ..model.state import State
from ..model.xi import Floats
from ..support import capacity
from .observables import Observable
from .rows import Rows

Report = Callable[[float], None]  # told how many more steps have been played


@dataclass(frozen=True)
class Playback:
    """A schedule to play. `state=None` is the thermal state."""

    register: Register
    schedule: Lowered
    state: State | None = None
    every: int = 1
    entropy: bool = True
    observables: tuple[Observable, ...] = ()
    marks: np.ndarray | None = None  # in place of `every`

    @property
    def has_coherences(self) -> bool:
        """Whether its start or one of its steps brings any."""
        start = self.state
        return self.schedule.operations.coherent or (start is not None and start.matrix is not None)

    @property
    def kept(self) -> np.ndarray:
        """After how many steps each row is recorded, from 0 to all of them."""
        steps, census = len(self.schedule), census_of(self.register)
        n = len(census.dims) + (0 if census.plain else sum(census.dims) // 4)
        if self.marks is not None:
            capacity.require_ledger(len(self.marks) - 1, 1, 9 + 4 * n)
            return self.marks
        capacity.require_ledger(steps, self.every, 9 + 4 * n)
        every = min(self.every, max(steps, 1))
        marks = np.arange(0, steps + every, every)
        marks[-1] = steps
        return marks


class Demands:
    """What is known of a run when its engine is chosen. A schedule may still have to be planned.

    `kinds` are those of its register, its steps and its start.
    """

    def __init__(
        self,
        register: Register,
        gates: GateModel,
        state: State | None = None,
        schedule: Lowered | None = None,
    ) -> None:
        self.register, self.gates, self.state, self.schedule = register, gates, state, schedule
        self.couplings, census = couplings_of(register), census_of(register)
        self.plain = census.plain
        self.bits = (census.size - 1).bit_length()  # how many qubits have as many populations
        self.kinds = kinds_of(register)
        if gates.pulsed:
            self.kinds[Kind.PULSE] = "pulsed gates"
        if state is not None and state.matrix is not None:
            self.kinds[Kind.COHERENT_STATE] = ""
        if schedule:
            self.kinds |= kinds_of_schedule(schedule)

    @property
    def coherences(self) -> bool:
        """Whether the start or an instant step brings coherences in."""
        return not self.kinds.keys().isdisjoint(
            (Kind.COHERENT_STATE, Kind.UNITARY, Kind.COHERENT_CHANNEL)
        )

    @property
    def needs_liouvillian(self) -> bool:
        """Whether pulses or couplings act on coherences, in a way that has no closed form."""
        if Kind.PULSE in self.kinds:
            return True
        acts = self.couplings.act and (self.coherences or not self.couplings.keep_diagonal)
        return acts and not has_closed_form(self.register, self.schedule)


def has_closed_form(register: Register, schedule: Lowered | None) -> bool:
    """Whether `kernels/precession.py` takes all couplings, and keeps nine digits of each phase."""
    own = couplings_of(register)
    if own.pairwise is None or own.dissipate:
        return False
    times = [passing.duration for passing in schedule.operations.of(Evolve)] if schedule else []
    return bool(np.abs(own.pairwise).sum() * max(times, default=0.0) < 1e7)


class Repeater(ABC):
    """Applies one schedule to many real vectors, and keeps no ledger.

    A vector is the populations, or else the whole matrix as `kernels.coherences` lays it out. So
    its first entries are always the populations.
    """

    size: int

    @abstractmethod
    def advance(self, vector: Floats, offset: float = 0.0) -> tuple[Floats, float]:
        """The schedule on a state less offset·1. The offset drops to 0 if a qubit grows cold."""

    def error(self) -> float:
        """The error of one call beyond rounding, relative to the size of its vector."""
        return 0.0

    def notes(self) -> tuple[str, ...]:
        """What the last call may have missed."""
        return ()

    def matrix(self) -> Floats:
        """Row j is where the j-th unit vector goes. For populations, that is a Markov chain."""
        return np.array([self.advance(unit)[0] for unit in np.eye(self.size)])


class Engine(ABC):
    """One way to play a schedule. `ENGINE_REFUSALS` says what it cannot take."""

    name: str

    def max_qubits(self, demands: Demands) -> int:
        """The most qubits that it takes."""
        return capacity.MAX_QUBITS[self.name]

    def objection(self, demands: Demands) -> str:
        """What it cannot represent exactly; empty if there is nothing."""
        for kind, example in demands.kinds.items():
            if kind in ENGINE_REFUSALS[self.name]:
                return f"a {kind.value}" + (f" ({example})" if example else "")
        return ""

    @abstractmethod
    def memory(self, demands: Demands) -> int:
        """The bytes for the state, its copies on the way in and out, and any work space."""

    @abstractmethod
    def play(self, playback: Playback, report: Report) -> Rows:
        """Play a schedule that it has no objection to."""

    @abstractmethod
    def repeater(self, register: Register, schedule: Lowered) -> Repeater:
        """The schedule as a linear map."""
