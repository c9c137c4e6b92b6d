"""The plot of a result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.xi import Floats
from .drawing import coldness, draw, new_figure, side_legend
from .ledger import purity_excess
from .summary import heading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .result import Result

_REACH = 4  # a limit is drawn if it stretches the axis by at most this factor


def plot_result(result: Result, ax: Axes | None) -> Figure:
    """See `Result.plot`."""
    timed = result.times[-1] > 0
    if ax is not None:
        _plot_qubits(result, ax, timed)
        return ax.get_figure(root=True)  # type: ignore[return-value]

    figure, main, panels = new_figure(heading(result), 3)
    _plot_qubits(result, main, timed)
    work = result.work, f"work ({result.units['energy']})"
    for panel, (values, label) in zip(
        panels, (_purity(result), _entropy(result), work), strict=True
    ):
        draw(panel, result, values, timed, color="0.25", linewidth=1.0)
        panel.set_ylabel(label)
        panel.ticklabel_format(axis="y", scilimits=(-2, 4), useOffset=False)
        if np.isnan(values).all():
            panel.text(
                0.5, 0.5, "no value:\nsee the summary", ha="center", transform=panel.transAxes
            )
        elif np.ptp(values) < 1e-6 * values[0]:  # or rounding would fill the panel
            panel.set_ylim(0.95 * values[0], 1.05 * values[0])
    return figure


def _plot_qubits(result: Result, ax: Axes, timed: bool) -> None:
    from matplotlib import colormaps
    from matplotlib.lines import Line2D

    values, limits = coldness(ax, result, result._near_purity)
    with np.errstate(invalid="ignore"):
        if ax.get_yscale() == "log":
            beyond = np.log(limits) < _REACH * np.log(np.nanmin(values))
        else:
            beyond = limits > _REACH * np.abs(values).max()
    qubits, lines, labels = result.register.qubits, [], []
    for k, (qubit, label) in enumerate(zip(qubits, result.register._labels, strict=True)):
        colour = f"C{k}" if len(qubits) <= 10 else colormaps["turbo"](k / (len(qubits) - 1))
        width, layer = (1.6, 3) if k == result.target else (0.7, 1.5) if qubit.reset else (1.0, 2)
        lines.append(
            draw(ax, result, values[:, k], timed, color=colour, linewidth=width, zorder=layer)
        )
        shown = np.where(beyond[:, k], np.nan, limits[:, k])[0 if k == result.target else -1 :]
        for limit in np.unique(shown[np.isfinite(shown)]):
            style = "--" if limit == shown[-1] else ":"
            ax.axhline(limit, color=colour, linestyle=style, linewidth=0.9, zorder=2.5)
            ax.update_datalim([(0, limit)], updatex=False)
        far = f", limit {limits[-1, k]:.2g} off the scale" * bool(beyond[-1, k])
        labels.append(label + " (reset)" * qubit.reset + far)
    ax.autoscale_view()
    keys: list[tuple[Any, str]] = [("--", "ideal limit"), (":", "earlier rounds")]
    for style, label in keys[: min(len(limits), 2) * int(np.isfinite(limits).any())]:
        lines.append(Line2D([], [], color="grey", linestyle=style, linewidth=0.9))
        labels.append(label)
    side_legend(ax, lines, labels)


def _purity(result: Result) -> tuple[Floats, str]:
    """The purity, or its distance from the end of its range where that is all that moves."""
    excess = purity_excess(result._rows)
    if excess.max() < 0.01:
        return excess, "purity · 2ⁿ − 1"
    if result.purity.min() > 0.99:
        return 1 - result.purity, "1 − purity"
    return result.purity, "purity"


def _entropy(result: Result) -> tuple[Floats, str]:
    if result.entropy_deficit.max() < 0.1 * result.entropy.min():
        return result.entropy_deficit, "n ln 2 − entropy (nats)"
    return result.entropy, "entropy (nats)"
