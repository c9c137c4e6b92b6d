"""A run as a refrigerator."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..engines.rows import Rows
from ..model.register import energy_unit, heights_of, thermal_baths, time_unit
from ..model.xi import Floats
from ..support.tables import Table, Tabular, number
from . import ledger
from .record import Record

_NO_WORK = 1e-8  # a smaller share of the driving heat is what the solvers leave over
_OFF_RESONANCE = 1e-2  # likewise what local baths book as work in a wait, if a coupling is detuned


@dataclass(frozen=True, repr=False)
class Merits(Tabular):
    """The figures of merit of a refrigerator, from the start of a run up to one row.

    A figure that has no meaning for the run is NaN, and the printed table says why. Once
    postselection has discarded runs, that goes for heat_drawn, cop, cooling_power, efficiency and
    erasure_work, since the ledger leaves out what those runs cost.

    Attributes
    ----------
    heat_drawn
        The energy taken out of the target: the fall of its energy, plus what its own relaxation
        let back in meanwhile. It is NaN for a target whose gap is 0.
    work
        As in the ledger.
    cop
        The coefficient of performance, heat_drawn / (work + erasure_work); NaN unless that sum is
        positive. For a refrigerator that runs on heat, it is heat_drawn / driving_heat.
    cooling_power
        heat_drawn / time; NaN where no time has passed.
    minimum_work
        Landauer's minimum: the rise of the target's free energy, ΔE − kT·ΔS, at the temperature
        of its own bath.
    efficiency
        minimum_work / (work + erasure_work). It is at most 1 for a thermal start and baths of one
        temperature. It is NaN where cop has no positive sum to divide by, for a heated target, and
        over a whole steady cycle.
    correlation
        What the qubits share, Σ S_k − S, in nats.
    erasure_work
        The least work that erases the outcomes of the measurements one by one: kT·information, at
        the temperature of the target's bath. Only a run that measures shows it in its table.
    driving_heat
        The heat from the hot bath, if the run draws heat from the target with that and no work,
        as an absorption refrigerator does. A run of waits alone may have work of up to 1 % of it.
        Otherwise it is NaN, and not in the table.
    carnot_cop
        Carnot's limit on the cop of such a refrigerator in steady running,
        (1 − T_sink/T_hot) / (T_sink/T_cold − 1). T_cold is that of the target's bath, or the
        target's own if it has none. The limit is infinite unless that is below T_sink.
    """

    heat_drawn: float
    work: float
    cop: float
    cooling_power: float
    minimum_work: float
    efficiency: float
    correlation: float
    erasure_work: float = field(default=0.0, kw_only=True)
    driving_heat: float = field(default=math.nan, kw_only=True, compare=False)
    carnot_cop: float = field(default=math.nan, kw_only=True, compare=False)
    _unit: str = field(compare=False)
    _time_unit: str = field(default="", compare=False)
    _notes: tuple[str, ...] = field(default=(), compare=False)
    _measures: bool = field(default=False, compare=False)

    __repr__ = Tabular.__str__

    def _asdict(self) -> dict[str, float]:
        hidden = ["erasure_work"] * (not self._measures)
        hidden += ["driving_heat", "carnot_cop"] * math.isnan(self.driving_heat)
        return {k: v for k, v in vars(self).items() if not (k.startswith("_") or k in hidden)}

    def _table(self) -> Table:
        energies = "heat_drawn", "work", "minimum_work", "erasure_work", "driving_heat"
        units = dict.fromkeys(energies, self._unit)
        power = f"{self._unit} per {self._time_unit or 'unit of time'}"
        units |= {"cooling_power": power, "correlation": "nats"}
        rows = [[name, units.get(name, ""), number(v)] for name, v in self._asdict().items()]
        footer = [f"note: {note}" for note in self._notes]
        if self.erasure_work > 0:
            footer.insert(0, "cop and efficiency count erasure_work, kT·information, with the work")
        if self.driving_heat > 0:
            footer.insert(
                0,
                "it runs on heat: cop is heat_drawn / driving_heat, and carnot_cop is Carnot's "
                "limit on that in steady running",
            )
        return Table("Figures of merit", ["figure", "unit", "value"], rows, footer, flush_left=2)


def merits_at(record: Record, row: int) -> Merits:
    """The figures of merit at a row. An energy within rounding of 0 is 0, lest ratios be noise."""
    register, rows, target, steady = record.register, record.rows, record.target, record.steady
    ends = rows.only([0, row])
    gap, xi = ledger.gaps(register)[target], register.qubits[target].xi
    xi *= heights_of(register)[target]
    # A run at low bias resolves each P(1) relative to the bias; a steady cycle, to P(1) itself.
    sizes = ends.excitation if steady else np.minimum(ends.excitation, np.abs(ends.bias))
    rounding = 1e-14 * sizes.max(axis=0) * ledger.gaps(register)

    def resolved(energy: float, noise: float) -> float:
        return 0.0 if abs(energy) <= noise else float(energy)

    work = resolved(ledger.work(register, ends)[1], rounding.sum())
    drawn = -gap * (ends.driven + ends.levelled)[1, target]
    rise = (ends.driven + ends.levelled + ends.absorbed + ends.selected)[1, target]  # of P(1)
    if thermal := thermal_baths(register):  # whose rows hold the coupling's energy too
        rise = _rise(record, row, thermal.own_energies(target)) / gap
        drawn = gap * (ends.absorbed[1, target] - rise)
    drawn = resolved(drawn, rounding[target])
    entropy = ledger.entropy_change(*ledger.qubit_entropies(register, ends))[1, target]
    entropy *= ledger.counts(register)[target]
    thermal_energy = ledger.ratio(gap, 2 * xi) if energy_unit(register) == "J" else np.float64(1)
    minimum = resolved(gap * rise - thermal_energy * entropy, rounding[target])
    erasure = float(thermal_energy * ends.information[1]) if ends.information[1] else 0.0
    spent = work + erasure
    figures = {
        "heat_drawn": drawn,
        "work": work,
        "cop": float(ledger.ratio(drawn, spent)),
        "cooling_power": float(ledger.ratio(drawn, ends.times[1])),
        "minimum_work": minimum,
        "efficiency": float(ledger.ratio(minimum, spent)),
        "correlation": float(np.maximum(ledger.correlation(register, ends)[1], 0.0)),
        "erasure_work": erasure,
    }
    remarks = []
    if not (erasure or ends.mismatch[1]) and ends.acceptance[1] == 1:  # only its own baths acted
        by_heat = _driven_by_heat(record, row, drawn)
        share = ledger.ratio(abs(work), by_heat.get("driving_heat", 0.0))
        if share < _NO_WORK:
            figures |= by_heat | {"work": 0.0}
        elif share < _OFF_RESONANCE and record.lowered.operations.only_wait:
            figures |= by_heat
        elif share < 1 and work > 0:
            remarks.append(
                f"cop and efficiency count only the work, though a hot bath gave "
                f"{number(by_heat['driving_heat'])} {energy_unit(register)}, which may drive it too"
            )
    heated = rise > 1e-14 * sizes[:, target].max()
    period = steady and row in (-1, len(rows.times) - 1)
    notes: list[tuple[list[str], str]] = []
    if "driving_heat" in figures:
        notes.append((["efficiency"], "it runs on heat"))
        figures["efficiency"] = math.nan
    for names, reason in _meaningless(record, ends, work, spent, heated, period):
        names = names.replace("cop ", "") if "driving_heat" in figures else names
        if fresh := [name for name in names.split() if not any(name in n for n, _ in notes)]:
            notes.append((fresh, reason))
            figures |= dict.fromkeys(fresh, math.nan)
    return Merits(
        **figures,
        _measures=record.measures,
        _unit=energy_unit(register),
        _time_unit=time_unit(register),
        _notes=(
            *(f"{', '.join(own)} {'are' if own[1:] else 'is'} NaN: {why}" for own, why in notes),
            *remarks,
        ),
    )


def _rise(record: Record, row: int, energies: Floats) -> float:
    """The target's gain of energy up to a row, if its levels have these energies."""
    k = record.target
    first, last = record.rows.bias[[0, row], k]
    if len(energies) == 2 and abs(first) < 0.5:  # then the bias holds more digits
        return float(energies[1] * (first - last) / 2)
    return float(energies @ (record.populations(k)[row] - record.populations(k)[0]))


def _driven_by_heat(record: Record, row: int, drawn: float) -> dict[str, float]:
    """Its figures as an absorption refrigerator, or none if no hot bath can have driven it."""
    register, target = record.register, record.target
    baths = [member.temperature for member in register.qubits]
    if not drawn > 0 or None in baths:
        return {}
    heat, kelvin = record.column("heat")[row], np.array(baths, dtype=float)
    others = np.arange(len(register)) != target
    sink = kelvin[others & (heat < 0)].min(initial=math.inf)
    hot = others & (heat > 0) & (kelvin > sink * (1 + 1e-12))
    driving = float(heat[hot].sum())
    if not driving:
        return {}
    cold = kelvin[target]
    if math.isinf(register.qubits[target].t1):
        cold = record.column("temperature")[row, target]
    carnot = (1 - sink / kelvin[hot].max()) * cold / (sink - cold) if 0 <= cold < sink else math.inf
    return {"cop": drawn / driving, "driving_heat": driving, "carnot_cop": float(carnot)}


def _meaningless(
    record: Record, ends: Rows, work: float, spent: float, heated: bool, period: bool
) -> Iterator[tuple[str, str]]:
    """The names of figures that have no meaning between two rows, with the reason."""
    qubit, joules = record.register.qubits[record.target], energy_unit(record.register) == "J"
    heats, infinite = "heat_drawn cop cooling_power", "a bias of 1 makes the default gap infinite"
    if not record.lowered.operations.are_unital:
        yield (
            "cop efficiency",
            "a Channel that is not unital acts as a bath, but its energy is booked as work",
        )
    if ends.acceptance[1] < 1:
        yield (
            f"{heats} efficiency erasure_work",
            f"postselection keeps {number(ends.acceptance[1])} of the runs, which draws no heat, "
            "and the ledger leaves out what the others cost",
        )
    if math.isinf(qubit.gap):
        yield f"{heats} minimum_work efficiency", f"{infinite}; give gaps in joules"
    if math.isnan(work):
        yield "work cop efficiency", f"{infinite}; give gaps in joules"
    if qubit.gap == 0:
        advice = "" if joules else " (the default at bias 0); give gaps in joules"
        yield heats, f"cooling draws no heat from a target whose gap is 0{advice}"
    if joules and (qubit.gap == 0 or qubit.xi == 0):
        names = "minimum_work efficiency" + " cop erasure_work" * bool(ends.information[1])
        yield names, "a gap or a bias of 0 gives its bath no finite temperature"
    if spent <= 0:
        yield "cop efficiency", "the run gave out work" if spent else "no work was put in"
    if ends.times[1] == 0:
        yield "cooling_power", "no time has passed"
    if period:
        yield "efficiency", "a steady cycle brings the target back to its start; see cop"
    if heated:
        yield "efficiency", "the target was heated, which raises its free energy too"
    if np.isnan(ends.entropy[1]):
        yield "correlation", "the run had entropy=False"
