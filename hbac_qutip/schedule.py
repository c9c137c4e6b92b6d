"""A schedule: a sequence of steps, as plain data."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, overload

import numpy as np

from .engines.superoperator import superoperator
from .listing.lines import Line, frame_of, lines_of
from .listing.score import plot_score
from .model.device import Device, parts_of
from .model.gate import Gate, action_of
from .model.gate_model import GateModel, as_gate_model, takes_time
from .model.lowering import lower
from .model.measure import Measure
from .model.operations import Codes, Lowered, tally
from .model.permutation import Permutation
from .model.register import Register
from .model.spread import left_out
from .model.steps import Pulse, Step
from .support import capacity, checks
from .support.frozen import Frozen, assign, modified, unchecked
from .support.tables import Table, Tabular
from .support.warning import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from qutip import Qobj


class Schedule(Frozen, Tabular):
    """Gates and bath steps in order.

    A schedule can be iterated, indexed and sliced, joined with `+` and repeated with `* k`.
    Each distinct step is stored once, and each occurrence takes four bytes.

    Parameters
    ----------
    steps
        `Gate`, `Pulse`, `Wait`, `Reset`, `LevelBath`, `Channel` and `Measure` steps.
    """

    _steps: tuple[Step, ...]  # distinct, and each used at least once
    _codes: Codes  # an index into _steps for each occurrence
    _meant_for: GateModel | None = None  # see `meant_for`; it plays no part in equality

    def __init__(self, steps: Iterable[Step]) -> None:
        given = checks.items("steps", steps, "steps", most=capacity.MAX_STEPS)
        for position, step in enumerate(given):
            if not isinstance(step, Step):
                raise TypeError(
                    f"steps[{position}] must be a Gate, Wait, Reset or LevelBath, a Pulse, a "
                    f"Channel or a Measure, got {checks.show(step)}"
                    + _HINTS.get(type(step).__name__, "")
                )
        table: dict[Step, int] = {}
        codes = _enter(given, table)
        assign(self, _steps=tuple(table), _codes=codes)
        if isinstance(steps, Schedule):
            assign(self, _meant_for=steps._meant_for)

    @property
    def swap_count(self) -> int:
        """The transpositions in all its permutations, each counted on the gate's own qubits."""
        return sum(
            count * action.swap_count
            for gate, count in gate_counts(self).items()
            if isinstance(action := action_of(gate), Permutation)
        )

    def to_super(self, register: Register | Device, *, gates: GateModel | None = None) -> Qobj:
        """The whole schedule on a register as a QuTiP superoperator, with its baths and couplings.

        It has 16ⁿ entries, so it suits up to about six qubits.

        Parameters
        ----------
        register
            The qubits and their baths, or a device. Terms that depend on time start from t = 0.
        gates
            What gates cost; by default they are instant and perfect.
        """
        warn(*left_out(register, "to_super"))
        register, gates, _ = parts_of(register, gates)
        model = as_gate_model(gates)
        return superoperator(register, model, lowered(self, register, model))

    def to_dataframe(self, register: Register | Device | None = None) -> DataFrame:
        """A table with a line for each step, such as the listing of a pulse program.

        Its columns are `start`, `duration`, `step` and `spin`, which names the step's members. A
        rotation about an axis in the plane has its `angle` and `phase` in degrees, and a wait has
        its `delay`.

        Parameters
        ----------
        register
            It gives the members' names. Gates take the time that a device's gate model gives them,
            or else that for which `optimize` chose them. Without a register they have only the
            durations that they were given.
        """
        lines, bare = self._lines(register)
        return frame_of(lines, self._codes, bare)

    def plot(self, register: Register | Device | None = None) -> Figure:
        """The steps as a pulse sequence, with a line for each spin.

        Parameters
        ----------
        register
            As for `to_dataframe`.
        """
        lines, bare = self._lines(register)
        return plot_score(lines, self._codes, bare)

    def _lines(self, device: Register | Device | None) -> tuple[list[Line], Register | None]:
        register, gates, _ = (None,) * 3 if device is None else parts_of(device)
        model = as_gate_model(gates or self._meant_for)
        if register is None and takes_time(model):
            warn(f"the times leave out the gates, which were chosen for {model}: give the register")
        return lines_of(self._steps, register, model), register

    def __len__(self) -> int:
        return len(self._codes)

    def __iter__(self) -> Iterator[Step]:
        return map(self._steps.__getitem__, self._codes)

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> Schedule: ...
    def __getitem__(self, index: int | slice) -> Step | Schedule:
        if isinstance(index, slice):
            return optimised_for(from_codes(self._steps, self._codes[index]), self._meant_for)
        if isinstance(index, bool) or not isinstance(index, numbers.Integral):
            raise TypeError(f"index must be an integer or a slice, got {checks.show(index)}")
        if not -len(self) <= int(index) < len(self):
            raise IndexError(f"index must be within the {len(self):,} steps, got {index}")
        return self._steps[self._codes[index]]

    def __add__(self, other: Schedule) -> Schedule:
        if not isinstance(other, Schedule):
            return NotImplemented
        capacity.require_steps(len(self) + len(other), "run the two parts one after the other")
        table = {step: code for code, step in enumerate(self._steps)}
        codes = np.concatenate([self._codes, _enter(other._steps, table)[other._codes]])
        gates = self._meant_for or other._meant_for
        return modified(self, _steps=tuple(table), _codes=codes, _meant_for=gates)

    def __mul__(self, count: int) -> Schedule:
        count = checks.integer("the number of repeats", count)
        capacity.require_steps(
            len(self) * count, "repeat it fewer times, or ask steady_state where it leads"
        )
        if not len(self) * count:
            return Schedule([])
        return modified(self, _codes=np.tile(self._codes, count))

    __rmul__ = __mul__
    __array_ufunc__ = None  # so that a NumPy integer times a schedule repeats it too

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule):
            return NotImplemented
        table = {step: code for code, step in enumerate(self._steps)}
        return np.array_equal(self._codes, _enter(other._steps, table)[other._codes])

    def __hash__(self) -> int:
        return hash((len(self), frozenset(self._steps)))

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _title(self) -> str:
        gates = sum(count for step, count in step_counts(self) if isinstance(step, Gate | Pulse))
        reads = sum(count for step, count in step_counts(self) if isinstance(step, Measure))
        return (
            f"Schedule of {len(self):,} steps; gates: {gates:,}, swaps: {self.swap_count:,}, "
            f"bath steps: {len(self) - gates - reads:,}"
            + f", measurements: {reads:,}"
            * (reads > 0)
        )

    def _table(self) -> Table:
        def rows(positions: range) -> list[list[str]]:
            return [[str(position), repr(self[position])] for position in positions]

        size = len(self)
        if size <= 20:
            return Table(self._title(), ["#", "step"], rows(range(size)), flush_left=2)
        ends = [*rows(range(10)), ["...", ""], *rows(range(size - 4, size))]
        return Table(self._title(), ["#", "step"], ends, flush_left=2)


def from_codes(steps: Sequence[Step], codes: Codes) -> Schedule:
    """From distinct steps, some perhaps unused, and the index of each occurrence."""
    if np.count_nonzero(counts := tally(codes, len(steps))) < len(steps):
        used = counts > 0
        steps = [step for step, keep in zip(steps, used, strict=True) if keep]
        codes = (np.cumsum(used, dtype=np.int32) - 1)[codes]
    return unchecked(Schedule, _steps=tuple(steps), _codes=np.ascontiguousarray(codes))


def lowered(
    schedule: Schedule, register: Register, gates: GateModel, *, planned: bool = False
) -> Lowered:
    """The schedule with each distinct step put through `lower`."""
    steps = tuple(lower(step, register, gates, planned=planned) for step in schedule._steps)
    return Lowered(steps, schedule._codes, schedule._steps)


def optimised_for(schedule: Schedule, gates: GateModel | None) -> Schedule:
    """The same schedule, which remembers that it was chosen for these gates."""
    return modified(schedule, _meant_for=gates)


def meant_for(schedule: Schedule) -> GateModel | None:
    """The costly gates for which it, or a part of it, was optimised."""
    return schedule._meant_for


def distinct_steps(schedule: Schedule) -> tuple[Step, ...]:
    """Each step that occurs, once."""
    return schedule._steps


def codes_of(schedule: Schedule) -> Codes:
    """For each occurrence, its index in `distinct_steps`."""
    return schedule._codes


def step_counts(schedule: Schedule) -> Iterator[tuple[Step, int]]:
    """Each distinct step, with how often it occurs."""
    counts = tally(schedule._codes, len(schedule._steps))
    return zip(schedule._steps, counts.tolist(), strict=True)


def gate_counts(schedule: Schedule) -> dict[Gate, int]:
    """The same for its gates alone."""
    return {step: count for step, count in step_counts(schedule) if isinstance(step, Gate)}


_HINTS = {
    "Permutation": ": wrap it in Gate(...)",
    "Qobj": ": wrap it in Gate(...)",
    "Schedule": ": join schedules with +",
}


def _enter(steps: Iterable[Step], table: dict[Step, int]) -> Codes:
    """The code of each step in `table`, which takes in those that are new."""
    return np.array([table.setdefault(step, len(table)) for step in steps], dtype=np.int32)
