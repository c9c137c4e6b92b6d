"""The result of a run."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .accounting import ledger
from .accounting.cost import Cost, cost_of
from .accounting.digest import notes_of
from .accounting.merits import Merits, merits_at
from .accounting.pickling import Portable
from .accounting.record import Record
from .files import netcdf
from .model.gate_model import GateModel
from .model.levels import qobj_of
from .model.register import Register, index_of
from .model.xi import Floats
from .protocols.base import Protocol
from .schedule import Schedule
from .support import checks
from .support.frozen import Frozen, read_only, unchecked
from .support.tables import Table, Tabular
from .views.labelled import ledger_dataset, ledger_frame
from .views.plots import plot_result
from .views.summary import summary_table

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from qutip import Qobj


class Result(Frozen, Tabular):
    """What `simulate`, `steady_state` and `load` return. It is frozen, and so are its arrays.

    Row 0 is the start and a row follows each step, or each `every`-th step and the last. Energies
    are in kT for default gaps, and otherwise in joules; see `units`.

    Attributes
    ----------
    register
        What was cooled.
    schedule
        The steps that were played, with their gates as ideal ones.
    gates
        What those gates cost, or None.
    target
        The target's index.
    engine
        What played the schedule.
    protocol
        What planned the schedule, or None for a plain schedule. A loaded `Adaptive` is its name,
        and so is an unpickled one whose function cannot be pickled.
    converged : bool
        Whether the plan met its goal. If not, `notes` says why.
    """

    register: Register
    schedule: Schedule
    gates: GateModel | None
    target: int
    engine: str
    protocol: Protocol | str | None
    converged: bool
    _record: Record

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self) -> None:
        raise TypeError("a Result comes from simulate, steady_state or load")

    def __reduce__(self) -> tuple[Any, ...]:
        protocol = Portable(self.protocol) if isinstance(self.protocol, Protocol) else self.protocol
        columns = self._record.columns | {"cycle": self.cycle}  # which needs the protocol
        return _unpickled, (replace(self._record, protocol=None, columns=columns), protocol)

    def __copy__(self) -> Result:
        return result_of(self._record)

    @property
    def times(self) -> Floats:
        """The time at each row."""
        return read_only(self._record.rows.times)

    @property
    def cycle(self) -> np.ndarray:
        """How many of the protocol's cycles are complete at each row.

        `RCS`, `PAC` and a plain schedule have no cycles of their own, so each of their waits, or
        other bath steps, ends one. The period of a steady state counts as one.
        """
        return read_only(self._record.cycle)

    @property
    def bias(self) -> Floats:
        """P(0) − P(1), of shape (rows, n)."""
        return read_only(self._record.rows.bias)

    @property
    def excitation(self) -> Floats:
        """P(1), of shape (rows, n). It keeps its digits where the bias rounds to 1.

        A group's is one member's, and a qudit's is 1 − P0.
        """
        return read_only(self._record.excitation)

    @property
    def final_bias(self) -> Floats:
        """Each qubit's bias at the end."""
        return self.bias[-1]

    def populations(self, k: int | str) -> Floats:
        """Member k's populations, of shape (rows, levels); a group's by the number excited."""
        return read_only(self._record.populations(index_of(self.register, k, "k")))

    @property
    def temperature(self) -> Floats:
        """gap / 2kξ, of shape (rows, n): in kelvin, or T/T_bath for default gaps.

        It is infinite where the bias is 0 within the run's rounding.
        """
        return read_only(self._record.column("temperature"))

    @property
    def qubit_purity(self) -> Floats:
        """Tr ρ_k² of each qubit's reduced state, of shape (rows, n)."""
        return read_only(self._record.column("qubit_purity"))

    @property
    def qubit_entropy(self) -> Floats:
        """The entropy of each qubit's reduced state in nats, of shape (rows, n)."""
        return read_only(self._record.column("qubit_entropy"))

    @property
    def purity(self) -> Floats:
        """Tr ρ² of the whole register."""
        return read_only(self._record.rows.purity)

    @property
    def entropy(self) -> Floats:
        """S = −Tr ρ·ln ρ of the whole register, in nats."""
        return read_only(self._record.rows.entropy)

    @property
    def entropy_deficit(self) -> Floats:
        """n·ln 2 − S, computed on its own, so that it keeps its digits at low bias."""
        return read_only(self._record.rows.entropy_deficit)

    @property
    def work(self) -> Floats:
        """The running total of the energy that gates and Hamiltonians have put in."""
        return read_only(self._record.column("work"))

    @property
    def heat(self) -> Floats:
        """The running total of the energy into each qubit from baths, of shape (rows, n)."""
        return read_only(self._record.column("heat"))

    @property
    def entropy_production(self) -> Floats:
        """The running total of ΔS − Σ heat / kT + `information`, each bath at its temperature.

        The jump of S under postselection is left out of it.
        """
        return read_only(self._record.column("entropy_production"))

    @property
    def acceptance(self) -> Floats:
        """The share of runs that postselection still keeps. The other columns describe those."""
        return read_only(self._record.rows.acceptance)

    @property
    def information(self) -> Floats:
        """The running total of the entropy of each measurement's kept outcomes, in nats."""
        return read_only(self._record.rows.information)

    @property
    def selected(self) -> Floats:
        """The running change of the mean energy by postselection: ΔE = work + heat + selected."""
        return read_only(ledger.selected(self.register, self._record.rows))

    @property
    def limits(self) -> Floats:
        """The protocol's ideal biases, of shape (rounds, n), the final ones last.

        There is one row where it has no rounds, and NaN where it defines no limit. A plain
        schedule is set against RCS's. Where the run has baths that these limits do not allow
        for, `notes` says so, and tables and plots show no limit.
        """
        return read_only(np.tanh(self._record.limit_xi))

    @property
    def limit_excitation(self) -> Floats:
        """The final limits as P(1)."""
        return read_only(self._record.limit_excitation)

    @property
    def peak_bias(self) -> Floats:
        """Each qubit's highest bias after any step, recorded or not."""
        return read_only(self._record.rows.peak_bias)

    @property
    def min_excitation(self) -> Floats:
        """Each qubit's lowest P(1) after any step, recorded or not."""
        return read_only(self._record.min_excitation)

    @property
    def share(self) -> Floats:
        """Each qubit's peak ξ over its final limit's; NaN where that is 0 or either is infinite.

        The peak includes the start, so a qubit that starts colder than its limit has more than 1,
        and one that is never cooled has more than 0. Tables show the progress from the start
        instead.
        """
        return read_only(self._record.share)

    @property
    def initial_state(self) -> Qobj:
        """The density matrix at the start."""
        return qobj_of(self.register.qubits, self._record.start)

    @property
    def final_state(self) -> Qobj:
        """The density matrix at the end; sparse where it is diagonal, and with groups spelt out."""
        return qobj_of(self.register.qubits, self._record.rows.final)

    @property
    def expect(self) -> list[Any]:
        """For each of `e_ops` in order, its value at each row: an array, or a list of objects."""
        found = self._record.rows.expect
        return [read_only(own) if isinstance(own, np.ndarray) else list(own) for own in found]

    @property
    def e_data(self) -> dict[Any, Any]:
        """The same by the keys of `e_ops`, which for a list are 0, 1, …, as in QuTiP."""
        return dict(zip(self._record.expect_labels, self.expect, strict=True))

    @cached_property
    def states(self) -> list[Qobj]:
        """The density matrix at each row, after `store_states=True`; otherwise empty."""
        return [qobj_of(self.register.qubits, state) for state in self._record.states]

    @property
    def time_constant(self) -> float:
        """For a steady cycle, the time in which a deviation from it falls by e; otherwise NaN.

        It is right to a relative 1e-6, or else NaN with a note.
        """
        return self._record.time_constant[0]

    @property
    def units(self) -> dict[str, str]:
        """The units of energy, temperature and entropy. Time is in the unit of T1."""
        return self._record.units

    @property
    def notes(self) -> tuple[str, ...]:
        """Why a goal was missed, a column is NaN, or a limit is passed or does not apply."""
        return notes_of(self._record)

    def merits(self, row: int = -1) -> Merits:
        """The figures of merit of a refrigerator, from the start up to a row."""
        rows = len(self.times)
        row = checks.integer("row", row, least=-rows, most=rows - 1)
        return merits_at(self._record, row)

    def cost(self, *, temperature: float | None = None, bias: float | None = None) -> Cost:
        """The time and work up to the first row at which the target is this cold.

        Give either a `temperature`, in the result's unit, or a `bias`. It needs every row.

        Measurements cost more than this work, and a warning says so: `merits(row)` has what it
        takes to erase their outcomes. After a postselection, the cost is that of one kept run.
        """
        return cost_of(self._record, temperature, bias)

    def plot(
        self, ax: Axes | None = None, *, quantity: str | None = None, annotate: bool = True
    ) -> Figure:
        """Each qubit's polarization and limit over time, above the purity, entropy and work.

        At low polarization the purity only mirrors the entropy, so the target's temperature takes
        its place. A limit that is far from the data stands in the legend. The curves within steps
        come from replaying the schedule; where that would take more than a few seconds, or
        `every` has skipped rows, the plot says so.

        Parameters
        ----------
        ax
            Matplotlib axes. The main panel alone is drawn there.
        quantity
            What to draw, in a single panel: "polarization" (or "bias"), "excitation",
            "temperature" or "heat" of each qubit, or "purity", "entropy", "work" or "acceptance" of
            the whole register. By default it is the polarization, or P(1) near purity.
        annotate
            With False, only the data, the axis labels and a short legend are drawn, as for a paper.
        """
        return plot_result(self._record, ax, quantity, annotate)

    def to_xarray(self) -> xarray.Dataset:
        """The ledger with named dimensions (`row`, `qubit`, `round`) and units."""
        return ledger_dataset(self._record)

    def to_dataframe(self) -> pandas.DataFrame:
        """The ledger as a table with a line for each row, and columns such as `bias_q0`.

        `result.to_dataframe().to_csv("run.csv")` writes a CSV. Its units are those of `units`.
        """
        return ledger_frame(self._record)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a NetCDF file, for `load` or xarray. The write is atomic.

        An ending that promises another format, such as `.csv`, gets a warning.
        """
        netcdf.write(self._record, path)
        netcdf.warn_of_ending(path, "path", "result")

    __repr__ = Tabular.__str__

    def _table(self) -> Table:
        return summary_table(self._record)


def result_of(record: Record) -> Result:
    """The public face of a record."""
    return unchecked(
        Result, _record=record, register=record.register, schedule=record.schedule,
        gates=record.gates, target=record.target, engine=record.engine, protocol=record.protocol,
        converged=record.converged,
    )  # fmt: skip


def record_of(result: Result) -> Record:
    """Undo `result_of`."""
    return result._record


def _unpickled(record: Record, protocol: Protocol | str | None) -> Result:
    return result_of(replace(record, protocol=protocol))


def load(path: str | os.PathLike[str]) -> Result:
    """Read a file that `Result.save` wrote. No code in it is ever run."""
    return result_of(netcdf.read(path))
