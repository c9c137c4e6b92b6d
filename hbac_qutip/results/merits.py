"""A run as a refrigerator."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..engines.rows import Rows
from ..model.register import Register
from ..model.tables import Table, Tabular, number
from . import ledger


class Cost(NamedTuple):
    """What it took to get there, and the first row at which it was reached."""

    time: float
    work: float
    row: int


@dataclass(frozen=True, repr=False)
class Merits(Tabular):
    """The figures of merit of a refrigerator, from the start of a run up to one row.

    Attributes
    ----------
    heat_drawn
        The energy taken out of the target: the fall of its energy, plus what its own relaxation
        let back in meanwhile.
    work
        As in the ledger.
    cop
        The coefficient of performance, heat_drawn / work; NaN without work.
    cooling_power
        heat_drawn / time; NaN where no time has passed.
    minimum_work
        Landauer's minimum: the rise of the target's free energy, ΔE − kT·ΔS, at the temperature
        of its own bath.
    efficiency
        minimum_work / work. It is at most 1 for a thermal start and baths of one temperature.
    correlation
        What the qubits share, Σ S_k − S, in nats.
    """

    heat_drawn: float
    work: float
    cop: float
    cooling_power: float
    minimum_work: float
    efficiency: float
    correlation: float
    _unit: str = field(compare=False)

    __repr__ = Tabular.__str__

    def _asdict(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if name != "_unit"}

    def _table(self) -> Table:
        units = dict.fromkeys(("heat_drawn", "work", "minimum_work"), self._unit)
        units |= {"cooling_power": f"{self._unit} per unit of time", "correlation": "nats"}
        rows = [[name, units.get(name, ""), number(v)] for name, v in self._asdict().items()]
        return Table("Figures of merit", ["figure", "unit", "value"], rows, flush_left=2)


def merits_at(register: Register, rows: Rows, target: int, row: int, steady: bool) -> Merits:
    """The figures of merit at a row. An energy within rounding of 0 is 0, lest ratios be noise."""
    ends = rows.only([0, row])
    gap, xi = ledger.gaps(register)[target], register.qubits[target].xi
    # A run at low bias resolves each P(1) relative to the bias; a steady cycle, to P(1) itself.
    sizes = ends.excitation if steady else np.minimum(ends.excitation, np.abs(ends.bias))
    rounding = 1e-14 * sizes.max(axis=0) * ledger.gaps(register)

    def resolved(energy: float, noise: float) -> float:
        return 0.0 if abs(energy) <= noise else float(energy)

    work = resolved(ledger.work(register, ends)[1], rounding.sum())
    drawn = resolved(-gap * (ends.driven + ends.levelled)[1, target], rounding[target])
    energy = gap * (ends.driven + ends.levelled + ends.absorbed)[1, target]
    entropy = ledger.entropy_change(*ledger.qubit_entropies(ends))[1, target]
    thermal_energy = ledger.ratio(gap, 2 * xi) if register._energy_unit == "J" else np.float64(1)
    minimum = resolved(energy - thermal_energy * entropy, rounding[target])
    return Merits(
        heat_drawn=drawn,
        work=work,
        cop=float(ledger.ratio(drawn, work)),
        cooling_power=float(ledger.ratio(drawn, ends.times[1])),
        minimum_work=minimum,
        efficiency=float(ledger.ratio(minimum, work)),
        correlation=float(np.maximum(ledger.correlation(ends)[1], 0.0)),
        _unit=register._energy_unit,
    )
