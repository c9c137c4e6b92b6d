"""A result as a short table."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..model.tables import Table, number
from .ledger import purity_excess

if TYPE_CHECKING:
    from .result import Result


def percent(share: float) -> str:
    """A share of a limit, or a dash."""
    return "-" if number(share) == "-" else f"{100 * share:.1f}%"


def heading(result: Result) -> str:
    """What was run."""
    what = "Schedule" if result.protocol is None else str(result.protocol)
    steady = "Steady cycle of " * result._steady
    n = len(result.register)
    return f"{steady}{what} on {n} qubit{'s' * (n > 1)}, engine {result.engine}"


def summary_table(result: Result) -> Table:
    """Each qubit's start, peak, end and limit; then the totals and the notes."""
    summary, units = result._summary(), result.units
    if result._near_purity:
        header = [
            "start P(1)",
            "lowest",
            "end",
            "ideal limit",
            f"lowest T ({units['temperature']})",
        ]
        values = result.excitation
        columns = [values[0], result.min_excitation, values[-1], result.limit_excitation]
        columns.append(summary["min_temperature"])
    else:
        header = ["start bias", "peak", "end", "ideal limit"]
        columns = [result.bias[0], result.peak_bias, result.bias[-1], summary["limit"]]
    rows = [
        [
            label + " (target)" * (k == result.target) + " (reset)" * qubit.reset,
            *(number(column[k]) for column in columns),
            percent(summary["share"][k]),
        ]
        for k, (label, qubit) in enumerate(
            zip(result.register._labels, result.register.qubits, strict=True)
        )
    ]
    entropy = f"{number(result.entropy[0])} -> {number(summary['entropy'])} nats"
    deficit = result.entropy_deficit
    if deficit[-1] < summary["entropy"]:
        entropy += f" (deficit {number(deficit[0], 4)} -> {number(deficit[-1], 4)})"
    purity = f"{number(result.purity[0])} -> {number(summary['purity'])}"
    first, last = purity_excess(result._rows.only([0, -1]))
    if last < 0.01:
        purity += f" (2^n purity - 1: {number(first, 4)} -> {number(last, 4)})"
    totals = {
        "purity": purity,
        "entropy": entropy,
        "work": f"{number(summary['work'])} {units['energy']}",
        "heat": f"{number(result.heat[-1].sum())} {units['energy']} into the register",
        "time": number(summary["time"]),
        "swaps": f"{result.schedule.swap_count:,} in {len(result.schedule):,} steps",
    }
    if result._steady:
        totals["time"] += f" a period; time constant {number(result.time_constant)}"
    footer = [f"{name:<8} {text}" for name, text in totals.items()]
    footer += ["not converged"] * (not result.converged)
    footer += [f"note: {note}" for note in result.notes]
    return Table(heading(result), ["qubit", *header, "share"], rows, footer)
