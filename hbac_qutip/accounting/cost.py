"""What it took to bring the target to a given temperature or bias."""

from typing import NamedTuple

from ..model.xi import xi_of_bias
from ..support import checks, units
from ..support.warning import warn
from . import ledger
from .record import Record


class Cost(NamedTuple):
    """What it took to get there, and the first row at which it was reached."""

    time: float
    work: float
    row: int


def cost_of(record: Record, temperature: float | None, bias: float | None) -> Cost:
    """See `Result.cost`."""
    if record.steady:
        raise ValueError("cost needs a run from its start, got a steady cycle: use simulate")
    if record.skips_rows:
        raise ValueError(f"cost needs every row, got a run with every={record.every}: use every=1")
    if (temperature is None) == (bias is None):
        raise TypeError(
            f"give one of temperature and bias, got temperature={temperature} and bias={bias}"
        )
    k = record.target
    xi = record.xi[:, k]
    if bias is not None:
        name, value, best = "bias", checks.bias("bias", bias), float(record.rows.bias[:, k].max())
        reached = xi >= xi_of_bias(value) if value > 0.5 else record.rows.bias[:, k] >= value
    else:
        name = "temperature"
        value = checks.real(name, temperature, above=True, measure=units.TEMPERATURE)
        best = float(ledger.temperature(record.register, xi.max(initial=0.0))[k])
        reached = (record.column("temperature")[:, k] <= value) & (xi > 0)
    if not reached.any():
        raise ValueError(
            f"{name} must be one that the target reaches, got {value!r}: the best is {best:.6g}"
        )
    row = int(reached.argmax())
    if (kept := record.rows.acceptance[row]) < 1:
        warn(
            f"this is the cost of one run that is kept, and postselection keeps {kept:.4g} of "
            "them: it leaves out the others"
        )
    elif record.rows.information[row]:
        warn(
            "this work leaves out the erasure of the measurements' outcomes: add "
            f"merits({row}).erasure_work before you compare it with that of compression"
        )
    return Cost(float(record.rows.times[row]), float(record.column("work")[row]), row)
