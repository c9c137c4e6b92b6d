"""`fit`: the least squares, and what they say of each parameter."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...model.device import Device, as_device
from ...model.gate_model import GateModel
from ...model.parameters import with_values
from ...model.register import Register, index_of
from ...model.xi import Floats
from ...protocols.base import Protocol
from ...schedule import Schedule
from ...simulation import read_run
from ...support import checks
from ...support.threads import blas_threads
from ...support.warning import warn
from .data import read_data
from .experiments import Experiment, OneRun, Series
from .mirrors import with_mirrors
from .model import Measured, Model, Values, measured_in
from .report import Fit, report_of
from .uncertainty import Minimum
from .unknowns import Unknown, read_free

if TYPE_CHECKING:
    import pandas
    from qutip import Qobj

_STEP = 1e-5  # of x, for derivatives. It stays far above the tolerance of QuTiP's solvers.
_JUMP = 100.0  # the model jumps where it is this much steeper on one side than on the other


@blas_threads()
def fit(
    register: Register | Device,
    experiment: Protocol | Schedule | Callable[..., Schedule],
    data: str | os.PathLike[str] | pandas.DataFrame | Mapping[str, Any],
    free: Sequence[str] | Mapping[str, Any],
    *,
    gates: GateModel | None = None,
    target: int | str | None = None,
    state: Qobj | ArrayLike | None = None,
) -> Fit:
    """Fit some parameters of a device to measurements, by least squares.

    A signal is `scale`·bias/(the qubit's thermal bias at the starting values) + `offset`. For
    counts, P(read 1) = `readout0` + (1 − `readout0` − `readout1`)·excitation. These four are 1,
    0, 0 and 0 unless they are free.

    Parameters
    ----------
    register
        The qubits and their baths, or a device. It gives all that is not free, and the starts.
    experiment
        A protocol or a schedule, in whose one run a column `time` or `cycle` places each row. Its
        gates are planned once, at the starting values. Or a function that returns a schedule, at
        whose end the row is read. Its arguments are columns or free parameters, by name.
    data
        A CSV file, a DataFrame or a mapping of columns. It has `signal`, with or without `error`,
        or else `ones` and `shots`. A column `qubit` says whose signal a row is.
    free
        Names such as `"H.t1"` or `"gates.error"`; or a mapping from them to a start, or to
        (start, low, high).
    gates
        What gates cost; by default the device's.
    target
        The qubit that the protocol cools, and that is read where the data name none.
    state
        The state at the start of each run; by default the device's, or the thermal one.
    """
    device = as_device(register, gates, state)
    if isinstance(experiment, Protocol | Schedule):
        given: Protocol | Schedule | Series = experiment
    elif callable(experiment) and not isinstance(experiment, type):
        given = Series(experiment)
    else:
        raise TypeError(
            "experiment must be a protocol such as PPA(), a Schedule, or a function that returns a "
            f"Schedule, got {checks.show(experiment)}"
        )
    arguments = given.arguments if isinstance(given, Series) else {}
    table = read_data(data, arguments)
    measured = measured_in(table)
    counts = measured.shots is not None
    unknowns = read_free(free, device, arguments, counts)
    if len(unknowns) > len(table):
        raise ValueError(
            f"free must name at most as many parameters as the data have rows, {len(table)}, got "
            f"{len(unknowns)}: free fewer, or measure more"
        )
    start = with_values(device, {u.own: u.start for u in unknowns if u.own})
    done: Experiment
    if isinstance(given, Series):
        index, done = index_of(device.register, target), given
    else:
        index = read_run(device.register, given, device.gates, target)[0]
        done = OneRun(given, start, index)
    model = Model(device, {u.name: u.own for u in unknowns if u.own}, done, index, counts, start)
    settings, members = done.settings(table, [u.name for u in unknowns]), model.members(table)
    predict = model.predictor(settings, members)
    minimum = _minimum(predict, measured, _sized(unknowns, predict, measured))
    report, doubts = report_of(model, minimum, measured, settings, members, table)
    warn(*doubts)
    return report


def _sized(
    unknowns: list[Unknown], predict: Callable[[Values], Floats], measured: Measured
) -> list[Unknown]:
    """Give each a size over which the model changes, and `scale` and `offset` a start that fits."""
    starts = {u.name: u.start for u in unknowns}
    linear = [u for u in unknowns if u.name in ("scale", "offset") and not u.given]
    if linear and measured.shots is None:
        base = predict(starts | {u.name: 0.0 for u in linear})
        columns = [
            predict(starts | {u.name: float(u is own) for u in linear}) - base for own in linear
        ]
        best = np.linalg.lstsq(np.transpose(columns), measured.values - base, rcond=1e-3)[0]
        for u, value in zip(linear, best.tolist(), strict=True):
            starts[u.name] = min(max(value or u.start, u.low), u.high)
    first = predict(starts)
    reach = float(np.abs(measured.values).max() or np.abs(first).max() or 1.0)

    def size(u: Unknown) -> float:
        start = starts[u.name]
        if u.logarithmic or u.name in ("offset", "readout0", "readout1"):
            return reach
        step, room = abs(start) or 1e-12, max(u.high - start, u.low - start, key=abs)
        while step < min(abs(room), 1e3 * max(abs(start), 1.0)):
            moved = predict(starts | {u.name: start + math.copysign(step, room)})
            if np.abs(moved - first).max() > 1e-3 * reach:
                return step
            step *= 10
        return abs(room) if math.isfinite(room) else abs(start) or 1.0

    return [u._replace(start=starts[u.name], size=size(u)) for u in unknowns]


def _minimum(
    predict: Callable[[Values], Floats], measured: Measured, unknowns: list[Unknown]
) -> Minimum:
    from scipy.optimize import least_squares

    # Without errors, the residuals are counted in a unit that keeps the tolerances relative.
    unit = 1.0 if measured.absolute else float(np.abs(measured.values).max() or 1.0)
    low, high = np.array([(u.x(u.low), u.x(u.high)) for u in unknowns]).T

    @lru_cache(maxsize=2 * len(unknowns) + 2)  # derivatives come back to the same points
    def model(*x: float) -> Floats:
        return predict({u.name: u.value(own) for u, own in zip(unknowns, x, strict=True)})

    def residuals(x: Floats) -> Floats:
        return measured.residuals(model(*x.tolist())) / unit

    def step_of(x: Floats, k: int) -> float:
        """For a difference within the bounds."""
        step = _STEP * (1.0 if unknowns[k].logarithmic else max(1.0, abs(x[k] - 1)))
        step = min(step, (high[k] - low[k]) / 4)
        return float(step if x[k] + 2 * step <= high[k] else -step)

    def slope(x: Floats, k: int, step: float) -> Floats:
        return (residuals(x + step * (np.arange(len(x)) == k)) - residuals(x)) / step

    def derivatives(x: Floats) -> Floats:
        return np.transpose([slope(x, k, step_of(x, k)) for k in range(len(x))])

    def minimum_at(x: Floats, doubts: list[str]) -> Minimum:
        """The errors of two one-sided differences cancel, unless the model jumps on one side."""
        fitted, columns = model(*x.tolist()), []
        for k, u in enumerate(unknowns):
            step = step_of(x, k)
            other = -step if low[k] <= x[k] - step <= high[k] else 2 * step
            first, second = slope(x, k, step), slope(x, k, other)
            columns.append((other * first - step * second) / (other - step))
            gentle, steep = sorted((first, second), key=lambda own: float(own @ own))
            jumps = np.linalg.norm(steep) > _JUMP * np.linalg.norm(gentle)
            if jumps and u.own and u.own.figure == "time" and _STEP * abs(steep).max() > 1e-6:
                columns[-1] = gentle
                doubts.append(
                    f"the search has stopped where {u.name} moves a gate past the time of a row, "
                    "so its value is in doubt: place the rows by cycle, or try another start"
                )
        return Minimum(unknowns, x, fitted, unit * np.transpose(columns), tuple(doubts))

    def search(start: Floats) -> Minimum:
        found = least_squares(residuals, start, derivatives, (low, high), gtol=1e-14)
        x, fitted = found.x, model(*found.x.tolist())
        # A parameter that has no effect drifts with the rounding, so it goes back to its start.
        rounding = 1e-9 * np.linalg.norm(fitted / measured.deviations(fitted)) / unit
        for k in np.flatnonzero(np.linalg.norm(found.jac, axis=0) <= 1e3 * rounding):
            back = np.where(np.arange(len(x)) == k, 1.0, x)
            if np.linalg.norm(residuals(back) - found.fun) <= rounding:
                x = back
        unfinished = "the search has not converged: start it again from the values reached"
        return minimum_at(x, [unfinished] * (found.status <= 0))

    first = search(np.ones(len(unknowns)))
    return with_mirrors(first, measured, lambda x: model(*x.tolist()), search)
