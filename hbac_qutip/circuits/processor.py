"""A processor's gates, as its calibration describes them."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import permutations
from typing import Any, NamedTuple

from ..model.calibration import target_of
from .arguments import require_library
from .grids import FROM_FILE, grid_of

Qubits = tuple[int, ...]

READOUT_ERRORS = ("prob_meas1_prep0", "prob_meas0_prep1")  # P(read 1 | 0) and P(read 0 | 1)
WARM_SIDE = (
    "a calibration's readout errors include the qubit's own thermal population and its decay "
    "during the readout, so a prediction from them is on the warm side"
)

_FINE_GRID = 1e-12  # seconds; the unit of time for scheduling where no grid is known

# Sets of gates from which Qiskit's transpiler makes any rotation of one qubit.
_UNIVERSAL = [
    set(names.split())
    for names in ("u", "u3", "r", "rz sx", "p sx", "u1 sx", "u1 rx", "rz rx", "rz ry", "rx ry")
]
_BASIC = {"id", "x", "u2"}.union(*_UNIVERSAL)


class Figures(NamedTuple):
    """An instruction's duration in seconds and its infidelity; None where they are not known."""

    duration: float | None
    error: float | None


class Readout(NamedTuple):
    """A measurement's seconds, and its (P(read 1 | 0), P(read 0 | 1)); None where not known."""

    duration: float | None
    error: tuple[float, float] | None


def is_dead(error: float | None, width: int) -> bool:
    """Whether a gate is no better than complete depolarizing. Calibrations write an error of 1."""
    return error is not None and error >= 1 - 2.0**-width


def reached(links: Collection[tuple[int, int]]) -> set[int]:
    """The places to which some links lead from place 0."""
    found = {0}
    for _ in links:
        found |= {i for link in links if found.intersection(link) for i in link}
    return found


class Processor:
    """The instructions of a Qiskit backend or `Target`."""

    VIRTUAL = ("rz", "u1", "p", "id")  # these may lack figures, as they need no pulse

    def __init__(self, backend: object) -> None:
        require_library("qiskit")
        from qiskit.circuit import Gate

        self.target = target = target_of(backend)
        self._backend = backend
        self.size: int = target.num_qubits
        self.dt: float | None = target.dt or None
        self.from_file: bool = target.description == FROM_FILE
        self._figures: dict[tuple[str, Qubits], Figures | None] = {}
        self._in_use: dict[Qubits, dict[str, Figures]] = {}
        operations = {name: target.operation_from_name(name) for name in target.operation_names}
        gates = {name: op for name, op in sorted(operations.items()) if isinstance(op, Gate)}
        joining = {name for name, op in gates.items() if op.num_qubits == 2}
        measured = {
            name
            for name in joining
            if any(getattr(own, "error", None) is not None for own in target[name].values())
        }
        self.has_errors = bool(measured - {"swap"})
        joining = measured if self.has_errors else joining
        if joining & {"cx", "cz", "ecr"}:  # a fractional gate takes only some angles
            joining.discard("rzz")
        self._gates = {n: op for n, op in gates.items() if op.num_qubits == 1 or n in joining}

    @cached_property
    def grid(self) -> float | None:
        """The backend's dt, or for a calibration file the grid that its gates' lengths lie on."""
        if self.dt or not self.from_file:
            return self.dt
        places = [*((k,) for k in range(self.size)), *self.pairs, *(p[::-1] for p in self.pairs)]
        gates = [(own, len(on)) for on in places for own in self.gates_on(on).values()]
        return grid_of({own.duration or 0.0 for own, n in gates if not is_dead(own.error, n)})

    @property
    def delay_step(self) -> int:
        """The number of the backend's dt of which each delay must be a multiple."""
        target = self.target
        return math.lcm(target.granularity, target.pulse_alignment, target.acquire_alignment)

    @property
    def tick(self) -> float:
        """The unit of time for scheduling, in seconds."""
        return self.grid or _FINE_GRID

    def figures(self, name: str, qubits: Qubits) -> Figures | None:
        """None if the processor has no such instruction on these qubits, in this order."""
        if (name, qubits) not in self._figures:
            found = None
            if self.target.instruction_supported(name, qubits):
                own = self.target[name].get(qubits) or self.target[name].get(None)
                given = (getattr(own, key, None) for key in ("duration", "error"))
                found = Figures(*(v if v is not None and v >= 0 else None for v in given))
            self._figures[name, qubits] = found
        return self._figures[name, qubits]

    def readout(self, qubit: int, name: str = "measure") -> Readout | None:
        """None if the qubit has no such measurement. A mean error alone stands for both errors."""
        if (figures := self.figures(name, (qubit,))) is None:
            return None
        own = self.target[name].get((qubit,))
        up, down = (getattr(own, key, None) for key in READOUT_ERRORS)
        if name == "measure" and self._properties is not None:
            listed = self._properties.qubit_property(qubit)
            up, down = (listed.get(key, [None])[0] for key in READOUT_ERRORS)
        if up is None or down is None:
            up = down = figures.error
        return Readout(figures.duration, None if up is None or down is None else (up, down))

    @cached_property
    def _properties(self) -> Any:
        """What IBM's backends know beyond their target."""
        return self._backend.properties() if hasattr(self._backend, "properties") else None

    def gates_on(self, qubits: Qubits) -> dict[str, Figures]:
        """The gates in use on these qubits, in this order, dead ones included.

        A gate that lacks a figure is not in use where the others will do.
        """
        if qubits not in self._in_use:
            listed = self._listed(qubits)
            both = [*listed.items(), *self._listed(qubits[::-1]).items()]
            for keeps in (self.is_calibrated, _is_timed):
                if _will_do({name for name, own in both if keeps(name, own)}, len(qubits)):
                    listed = {name: own for name, own in listed.items() if keeps(name, own)}
                    break
            if len(qubits) == 1 and _will_do(listed.keys() & _BASIC, 1):
                spare = {n for n in listed.keys() - _BASIC if is_dead(listed[n].error, 1)}
                spare |= {"rx"} if "sx" in listed else set()  # it is a fractional gate
                listed = {name: own for name, own in listed.items() if name not in spare}
            self._in_use[qubits] = listed
        return self._in_use[qubits]

    def _listed(self, qubits: Qubits) -> dict[str, Figures]:
        names = (name for name, op in self._gates.items() if op.num_qubits == len(qubits))
        return {name: own for name in names if (own := self.figures(name, qubits))}

    @staticmethod
    def is_calibrated(name: str, figures: Figures) -> bool:
        """Whether a gate has the figures that a prediction needs."""
        return name in Processor.VIRTUAL or None not in figures

    def lacking(self, qubits: Qubits) -> list[str]:
        """The gates in use on a qubit, or on a pair in either direction, that lack a figure."""
        gates = [*self.gates_on(qubits).items(), *self.gates_on(qubits[::-1]).items()]
        return [name for name, own in gates if not self.is_calibrated(name, own)]

    def is_dead(self, qubit: int) -> bool:
        """Whether one of its own gates is dead."""
        return any(is_dead(own.error, 1) for own in self.gates_on((qubit,)).values())

    @cached_property
    def pairs(self) -> dict[tuple[int, int], float | None]:
        """Each coupled pair a < b, with the lowest known error of a gate on it."""
        edges = set[tuple[int, int]]()
        for name in (name for name, op in self._gates.items() if op.num_qubits == 2):
            listed = self.target.qargs_for_operation_name(name)
            edges.update(permutations(range(self.size), 2) if listed is None else listed)
        errors: dict[tuple[int, int], list[float]] = {}
        for a, b in edges:
            for own in self.gates_on((a, b)).values():
                known = [] if own.error is None else [own.error]
                errors.setdefault((min(a, b), max(a, b)), []).extend(known)
        return {pair: min(known, default=None) for pair, known in sorted(errors.items())}

    def links(self, qubits: Sequence[int]) -> tuple[tuple[int, int], ...]:
        """The working pairs among some qubits, by their places among those.

        Pairs that lack a figure are left out if the others connect the qubits.
        """
        alive = [
            (i, j)
            for (i, a), (j, b) in permutations(enumerate(qubits), 2)
            if a < b and (a, b) in self.pairs and not is_dead(self.pairs[a, b], 2)
        ]
        known = [(i, j) for i, j in alive if not self.lacking((qubits[i], qubits[j]))]
        return tuple(known if len(reached(known)) == len(qubits) else alive)

    def working_gates(self, qubits: Sequence[int]) -> dict[tuple[str, Qubits], Figures]:
        """The gates that work among some qubits, by name and places."""
        links = self.links(qubits)
        return {
            (name, places): figures
            for places in (*((i,) for i in range(len(qubits))), *links, *(e[::-1] for e in links))
            for name, figures in self.gates_on(tuple(qubits[i] for i in places)).items()
            if not is_dead(figures.error, len(places))
        }

    def ticks(self, figures: Figures | None) -> tuple[int, int]:
        """A duration in ticks, and the idle time until the next pulse may start."""
        count = round(((figures and figures.duration) or 0.0) / self.tick)
        return count, -count % self.target.pulse_alignment if self.dt else 0

    def cut(self, qubits: Sequence[int]) -> Any:
        """A `Target` of some qubits alone, with their working gates, delays and resets.

        Its durations include the padding of `ticks`, so every instruction starts on the grid.
        """
        from qiskit.circuit import Delay, Parameter, Reset
        from qiskit.transpiler import InstructionProperties, Target

        dt = self.tick
        cut = Target(num_qubits=len(qubits), dt=dt)
        resets = {("reset", (i,)): self.figures("reset", (k,)) for i, k in enumerate(qubits)}
        table: dict[str, dict[Qubits, Any]] = {}
        for (name, places), own in (self.working_gates(qubits) | resets).items():
            if own is not None and (name != "reset" or own.duration is not None):
                duration = sum(self.ticks(own)) * dt
                table.setdefault(name, {})[places] = InstructionProperties(duration, own.error)
        for name, properties in table.items():
            cut.add_instruction(self._gates.get(name, Reset()), properties, name=name)
        cut.add_instruction(Delay(Parameter("t")), {(i,): None for i in range(len(qubits))})
        return cut


def _is_timed(name: str, figures: Figures) -> bool:
    return name in Processor.VIRTUAL or figures.duration is not None


def _will_do(names: set[str], width: int) -> bool:
    """Whether some gates make every rotation of a qubit, or entangle a pair."""
    return any(basis <= names for basis in _UNIVERSAL) if width == 1 else bool(names - {"swap"})
