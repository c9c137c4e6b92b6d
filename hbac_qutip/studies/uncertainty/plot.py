"""The plot of a run with its error bars."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...accounting.record import Record
from ...engines.selection import play
from ...model.gate_model import as_gate_model
from ...model.levels import size_of
from ...model.register import kind_of, labels_of
from ...model.steps import Step, Wait
from ...model.xi import Floats
from ...schedule import Schedule, lowered
from ...support import checks
from ...views import drawing
from ...views.plots import finish
from ...views.plotted import Series, member_notes
from ...views.summary import heading
from .draws import Draws, play_draws
from .sensitivity import Index

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 1000  # along the time axis, within waits
_MOST_WORK = 3 * 10**8  # numbers in a state, times steps, times draws, for playing those
_STRETCHES = 2000  # a longer band is drawn by its extremes within this many
_MOST_BARS = 8
_BANDS = ((0.95, 0.15), (0.68, 0.25))  # the share of the draws, and the opacity


def plot_bands(
    record: Record,
    drawn: Draws,
    indices: Sequence[Index],
    notes: Sequence[str],
    ax: Axes | None,
    annotate: bool,
) -> Figure:
    """See `ErrorBars.plot`."""
    from matplotlib.patches import Patch

    drawing.check_axes(ax)
    annotate, given = checks.flag("annotate", annotate), ax is not None
    register, timed = record.register, record.rows.times[-1] > 0
    names, keys = labels_of(register), []
    x, nominal, drawn = _curves(record, drawn, timed)
    if ax is None:
        ax, (panel,) = drawing.new_figure([heading(record)] * annotate, 1)
        _plot_indices(panel, indices[:_MOST_BARS], names[record.target])
    drawing.value_axis(ax, "bias", Series("polarization", [nominal]))
    starts = np.unique(np.linspace(0, len(x) - 1, _STRETCHES).astype(int))
    bands = [(drawn.interval(level), alpha) for level, alpha in _BANDS]
    for k, colour in enumerate(drawing.colours(len(register))):
        member, chosen = register.qubits[k], k == record.target
        for (low, high), alpha in bands:
            ends = np.minimum.reduceat(low[:, k], starts), np.maximum.reduceat(high[:, k], starts)
            ax.fill_between(x[starts], *ends, color=colour, alpha=alpha, linewidth=0)
        style = {"color": colour, "linewidth": 1.4 if chosen else 0.8, "zorder": 2 + chosen}
        line = drawing.draw(ax, x, nominal[:, k], **style)
        keys.append(drawing.Key(line, names[k] + kind_of(member) + " (reset)" * member.reset))
    for (level, _), alpha in zip(_BANDS, (0.15, 0.36), strict=True):
        keys.append(drawing.Key(Patch(color="0.2", alpha=alpha, lw=0), f"{level:.0%} of draws"))
    drawing.rescale(ax)
    drawing.time_axis(ax, record, timed)
    lines = [*notes, *member_notes("bias", register, list(range(len(register))))]
    if timed and np.diff(x).max() > x[-1] / 50:
        lines.append("straight lines join the rows, and do not follow the curves within long steps")
    return finish(ax, keys, [], lines, given, annotate)


def _curves(record: Record, drawn: Draws, timed: bool) -> tuple[np.ndarray, Floats, Draws]:
    """The axis, the nominal polarizations and the draws: also within waits, if that is cheap."""
    rows, variants = record.rows, drawn.variants
    engine, _ = variants.at(drawn.values[0].tolist())
    size = size_of(record.register.qubits) ** (1 if engine == "populations" else 3)
    costly = engine == "qutip" or size * _POINTS * len(drawn.bias) > _MOST_WORK
    if costly or not timed or record.skips_rows or len(record.schedule) > _POINTS:
        return rows.times if timed else record.row_steps, rows.bias, drawn
    steps: list[Step] = []
    for step, operations in zip(record.schedule, record.lowered, strict=True):
        if operations.only_wait and (duration := operations.duration):
            parts = math.ceil(duration / rows.times[-1] * _POINTS)
            steps += [Wait(duration / parts)] * parts
        else:
            steps.append(step)
    finer = lowered(Schedule(steps), record.register, as_gate_model(record.gates))
    playback = replace(variants.playback, schedule=finer)
    rows = play(engine, playback)
    return rows.times, rows.bias, play_draws(replace(variants, playback=playback), drawn.values)


def _plot_indices(ax: Axes, indices: Sequence[Index], target: str) -> None:
    names, values, errors = zip(*indices, strict=True)
    ax.barh(range(len(names)), values, xerr=errors, height=0.6, color="0.6")
    ax.set_yticks(range(len(names)), [drawing.wrapped([", ".join(own)], 24) for own in names])
    ax.set(xlim=(0, 1), ylim=(max(len(names), 3) - 0.5, -0.5))
    ax.set_xlabel(
        drawing.plain(f"share of the variance of {target}'s final polarization (total Sobol index)")
    )
