"""Everything that a run has found, as plain data. `Result` is the public face of this."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..engines.rows import Rows
from ..model.gate_model import GateModel, as_gate_model
from ..model.levels import dims_of
from ..model.members import Qudit, thermal_of
from ..model.operations import Feedback, Lowered, Read
from ..model.register import Register, census_of, thermal_state_of
from ..model.state import State
from ..model.xi import Floats, excitation_of_xi, xi_of
from ..packing.states import is_warm
from ..protocols.base import Limits, Protocol
from ..protocols.cycle_ends import cycle_ends
from ..protocols.task import task_for
from ..schedule import Schedule, lowered
from ..support.constants import PURE, SMALL_BIAS
from . import ledger

# A note in these words is all that a steady cycle keeps of its start, in saved files too.
FROM_GIVEN_STATE = "this is where the given state leads"
NEAR_PURITY = 0.025  # below this P(1) of the target, summaries and plots show P(1) and not bias

# The columns that follow from the rows, by their names in `Result`.
DERIVED: dict[str, Callable[["Record"], Floats]] = {
    "temperature": lambda run: ledger.temperature(run.register, run.xi),
    "qubit_purity": lambda run: ledger.qubit_purity(run.register, run.rows),
    "qubit_entropy": lambda run: ledger.qubit_entropies(run.register, run.rows)[0],
    "work": lambda run: ledger.work(run.register, run.rows),
    "heat": lambda run: ledger.heat(run.register, run.rows),
    "entropy_production": lambda run: ledger.entropy_production(run.register, run.rows),
}


@dataclass(frozen=True, eq=False)
class Record:
    """A run with its rows. `initial=None` is the thermal state.

    `decay` is None but for a steady cycle. There it is the time constant with any note on it, or
    a function that computes both. `columns` keeps `cycle` and DERIVED, once read or loaded.
    `limits` may be a function too, which is called when they are first read.
    """

    register: Register
    schedule: Schedule
    gates: GateModel | None
    target: int
    engine: str
    protocol: Protocol | str | None
    converged: bool
    rows: Rows
    every: int
    initial: State | None
    limits: Limits | Callable[[], Limits]
    run_notes: tuple[str, ...]  # from its plan and its engine
    expect_labels: tuple[Any, ...] = ()
    states: tuple[State, ...] = ()
    sampled_steps: np.ndarray | None = None  # `row_steps`, where there are rows inside steps
    cycle_ends: tuple[int, ...] | None = None  # see `Plan`
    decay: Callable[[], tuple[float, str]] | tuple[float, str] | None = None
    spread: tuple[str, ...] = ()  # the parameters that differ, if it is the mean of an ensemble
    columns: dict[str, Floats] = field(default_factory=dict)

    @property
    def keeps_given_start(self) -> bool:
        """Whether this is one of several steady cycles, to which a given state has led."""
        return any(FROM_GIVEN_STATE in note for note in self.run_notes)

    def column(self, name: str) -> Floats:
        """One of DERIVED."""
        if name not in self.columns:
            self.columns[name] = DERIVED[name](self)
        return self.columns[name]

    def populations(self, k: int) -> Floats:
        """See `Result.populations`."""
        if self.rows.rungs is None:
            ones = self.rows.excitation[:, k]
            return np.stack([1 - ones, ones], axis=1)
        dims = dims_of(self.register.qubits)
        return self.rows.rungs[:, sum(dims[:k]) : sum(dims[: k + 1])]

    @property
    def excitation(self) -> Floats:
        """That of the rows, but 1 − P0 for qudits."""
        values = self.rows.excitation
        for k in np.flatnonzero(ledger.qudits(self.register)).tolist():
            values = values.copy()
            values[:, k] = self.populations(k)[:, 1:].sum(axis=1)
        return values

    @property
    def min_excitation(self) -> Floats:
        """Likewise its lowest."""
        if self.rows.min_outside is None:
            return self.rows.min_excitation
        qudits = ledger.qudits(self.register)
        return np.where(qudits, self.rows.min_outside, self.rows.min_excitation)

    def excitation_at(self, xi: Floats) -> Floats:
        """For each member's ξ. A qudit that is not at its bath's has it between all its levels."""
        values = np.array(excitation_of_xi(xi))
        for k, member in enumerate(self.register.qubits):
            if isinstance(member, Qudit) and not np.isnan(xi[k]):
                even = member if xi[k] == member.xi else Qudit(member.levels, 0.0)
                values[k] = thermal_of(even, xi[k])[1:].sum()
        return values

    @cached_property
    def lowered(self) -> Lowered:
        """The schedule as it was played."""
        return lowered(self.schedule, self.register, as_gate_model(self.gates))

    @property
    def measures(self) -> bool:
        """Whether the schedule has a measurement."""
        return bool(self.lowered.operations.of(Read))

    @property
    def selects(self) -> bool:
        """Whether a measurement discards some outcomes."""
        return self.lowered.operations.select

    @property
    def acts_on_outcomes(self) -> bool:
        """Whether it feeds back or has selected, after which populations are not centred."""
        return bool(self.lowered.operations.of(Feedback) or self.rows.selected.any())

    @cached_property
    def _limits(self) -> Limits:
        if self.measures:
            return Limits(np.full((1, len(self.register)), np.nan), ())
        return self.limits() if callable(self.limits) else self.limits

    @property
    def limit_xi(self) -> Floats:
        """The ideal limits, of shape (rounds, n)."""
        return self._limits.xi

    @property
    def plan_notes(self) -> tuple[str, ...]:
        """The notes on the run, and then those on its limits."""
        return self.run_notes + self._limits.notes

    @property
    def limit_excitation(self) -> Floats:
        """See `Result.limit_excitation`."""
        return self.excitation_at(self.limit_xi[-1])

    @cached_property
    def time_constant(self) -> tuple[float, str]:
        """The value, and why it is NaN if a steady cycle's is."""
        return self.decay() if callable(self.decay) else self.decay or (math.nan, "")

    @property
    def steady(self) -> bool:
        """Whether it is one period of a steady cycle."""
        return self.decay is not None

    @property
    def start(self) -> State:
        """The state of row 0."""
        return thermal_state_of(self.register) if self.initial is None else self.initial

    @property
    def row_steps(self) -> np.ndarray:
        """How many steps have begun at each row."""
        if self.sampled_steps is not None:
            return self.sampled_steps
        steps = len(self.schedule)
        return np.minimum(np.arange(len(self.rows.times)) * min(self.every, steps), steps)

    @property
    def ends_of_cycles(self) -> Any:
        """After how many steps each cycle is complete."""
        if self.steady or self.cycle_ends is not None:
            return (len(self.schedule),) if self.steady else self.cycle_ends
        gates = as_gate_model(self.gates)
        task = task_for(self.protocol, self.register, self.target, gates, self.initial)
        return cycle_ends(self.protocol, task, self.schedule)

    @property
    def cycle(self) -> np.ndarray:
        """See `Result.cycle`."""
        if "cycle" not in self.columns:
            ends, begun = self.ends_of_cycles, self.row_steps
            inside = np.append(begun[:-1] == begun[1:], False)
            self.columns["cycle"] = np.asarray(np.searchsorted(ends, begun - inside, side="right"))
        return self.columns["cycle"]

    @property
    def skips_rows(self) -> bool:
        """Whether `every` has left any out."""
        return min(self.every, len(self.schedule)) > 1

    @cached_property
    def rounding(self) -> Floats:
        """At each row, the size below which a bias cannot be told from 0.

        Centred populations resolve a bias relative to the largest so far, and others relative to 1.
        Errors in coherences do not decay, so they add up over the steps.
        """
        largest = np.maximum.accumulate(np.abs(self.rows.bias).max(axis=1))
        largest = np.maximum(largest, census_of(self.register).coldest)
        if self.skips_rows:
            largest[1:] = np.maximum(largest[1:], self.rows.peak_bias.max())
        centred = self._start_is_exact and is_warm(self.register) and not self.acts_on_outcomes
        share = 1e-14 + 2e-16 * self.row_steps * (self.engine != "populations")
        return share * np.where(centred & (largest <= SMALL_BIAS), largest, 1.0)

    @property
    def _start_is_exact(self) -> bool:
        """Whether the start's distance from the maximally mixed state is known to all digits."""
        start = self.initial
        if start is None or start.centred or self.steady:
            return True
        return start.matrix is None and not np.ptp(start.populations)

    @cached_property
    def xi(self) -> Floats:
        """Each qubit's ξ at each row. It is 0 within rounding, lest noise have a temperature."""
        bias = self.rows.bias
        return xi_of(np.where(np.abs(bias) < self.rounding[:, None], 0, bias), self.rows.excitation)

    @property
    def peak_xi(self) -> Floats:
        """Likewise each qubit's highest ξ."""
        peak = xi_of(self.rows.peak_bias, self.rows.min_excitation)
        return np.where(np.abs(peak) < self.rounding[-1], self.xi.max(axis=0, initial=0.0), peak)

    @property
    def min_temperature(self) -> Floats:
        """Each qubit's temperature at that peak."""
        return ledger.temperature(self.register, self.peak_xi)

    @property
    def share(self) -> Floats:
        """See `Result.share`."""
        peak = np.where(self.rows.min_excitation < PURE, np.nan, self.peak_xi)
        limit = self.limit_xi[-1]
        return ledger.ratio(peak, np.where(np.isinf(limit), np.nan, limit))

    @property
    def near_purity(self) -> bool:
        """Whether the target is better shown by its P(1) than by its bias."""
        k, rows = self.target, self.rows
        bath = self.register.qubits[k].excitation if self.steady else 1.0
        return bool(min(rows.min_excitation[k], bath) < NEAR_PURITY and rows.bias[-1, k] > 0.5)

    @property
    def units(self) -> dict[str, str]:
        """See `Result.units`."""
        return ledger.units_of(self.register)
