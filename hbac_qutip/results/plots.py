"""Plots of a result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.tables import one_line
from ..model.xi import Floats, excitation_of_xi
from .summary import heading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .result import Result

_BINS = 2000  # a longer line is drawn by its extremes within this many stretches


def plain(text: str) -> str:
    """Text that Matplotlib shows as it is, and does not read as mathematics."""
    return one_line(text).replace("$", r"\$")


def draw(ax: Axes, x: Floats, y: Floats, **style: Any) -> Any:
    """A line. Of a long one, only the points that a picture can show."""
    if len(x) > 4 * _BINS:
        width = len(x) // _BINS
        stretches = y[: len(y) // width * width].reshape(-1, width)
        starts = np.arange(len(stretches)) * width
        extremes = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
        kept = np.unique(np.concatenate([[0], *extremes, np.arange(stretches.size - 1, len(y))]))
        x, y = x[kept], y[kept]
    return ax.plot(x, y, **{"marker": "." if len(x) == 1 else None, **style})[0]


def clock(result: Result) -> tuple[Floats, str]:
    """The horizontal axis: time, or the step where no time passes."""
    if result.times[-1] > 0:
        return result.times, "time"
    return result._steps, "step"


def coldness(result: Result, near_purity: bool) -> tuple[Floats, Floats]:
    """Each qubit's rows and limits, as P(1) for a logarithmic axis or as bias."""
    if not near_purity:
        return result.bias, result.limits
    rows, limits = result.excitation, excitation_of_xi(result._limit_xi)
    return np.where(rows > 0, rows, np.nan), np.where(limits > 0, limits, np.nan)


def label_coldness(ax: Axes, near_purity: bool) -> None:
    """The axes for `coldness`."""
    ax.set_ylabel("excitation P(1)" if near_purity else "bias")
    if ax.get_xscale() == "linear":
        ax.ticklabel_format(axis="x", scilimits=(-2, 5))
    if not near_purity:
        ax.ticklabel_format(axis="y", scilimits=(-2, 3), useOffset=False)
    elif any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_yscale("log")


def side_legend(ax: Axes, lines: list[Any], labels: list[str]) -> None:
    """A legend to the right of the axes."""
    legend = ax.legend(
        lines,
        [""] * len(lines),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize="small",
        frameon=False,
        ncols=1 + len(lines) // 15,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # set afterwards, or a name that starts with "_" would be left out


def _plot_qubits(result: Result, ax: Axes, x: Floats) -> None:
    from matplotlib.lines import Line2D

    values, limits = coldness(result, result._near_purity)
    lines = []
    for k, qubit in enumerate(result.register.qubits):
        width, layer = (1.6, 3) if k == result.target else (0.7, 1.5) if qubit.reset else (1.0, 2)
        lines.append(draw(ax, x, values[:, k], color=f"C{k}", linewidth=width, zorder=layer))
        shown = limits[:, k] if k == result.target else limits[-1:, k]
        for limit in np.unique(shown[np.isfinite(shown)]):
            style = "--" if limit == shown[-1] else ":"
            ax.axhline(limit, color=f"C{k}", linestyle=style, linewidth=0.9, zorder=2.5)
    labels = [
        plain(label) + " (reset)" * qubit.reset
        for label, qubit in zip(result.register._labels, result.register.qubits, strict=True)
    ]
    keys: list[tuple[Any, str]] = [("--", "ideal limit"), (":", "earlier rounds")]
    for style, label in keys[: min(len(limits), 2) * int(np.isfinite(limits).any())]:
        lines.append(Line2D([], [], color="grey", linestyle=style, linewidth=0.9))
        labels.append(label)
    label_coldness(ax, result._near_purity)
    side_legend(ax, lines, labels)


def _purity_panel(result: Result) -> tuple[Floats, str]:
    """The purity, or its distance from the end of its range where that is all that moves."""
    excess = result.purity * 2 ** len(result.register) - 1
    if excess.max() < 0.01:
        # Near the maximally mixed state, 2ⁿ·Tr ρ² − 1 → 2·deficit, which has not lost its digits.
        tiny = excess.max() < 1e-12 and np.isfinite(result.entropy_deficit[0])
        return 2 * result.entropy_deficit if tiny else excess, "purity · 2ⁿ − 1"
    if result.purity.min() > 0.99:
        return 1 - result.purity, "1 − purity"
    return result.purity, "purity"


def plot_result(result: Result, ax: Axes | None) -> Figure:
    """See `Result.plot`."""
    import matplotlib.pyplot as plt

    x, x_label = clock(result)
    if ax is not None:
        _plot_qubits(result, ax, x)
        ax.set_xlabel(x_label)
        return ax.get_figure(root=True)  # type: ignore[return-value]

    figure = plt.figure(figsize=(9, 6), layout="constrained")
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=(3, 2))[:, 0]
    plot_result(result, top.subplots())
    top.axes[0].set_title(plain(heading(result)), fontsize="medium")
    mixed = result.entropy_deficit.max() < 0.1 * result.entropy.min()
    panels = [
        _purity_panel(result),
        (result.entropy_deficit, "n ln 2 − entropy (nats)")
        if mixed
        else (result.entropy, "entropy (nats)"),
        (result.work, f"work ({result.units['energy']})"),
    ]
    for panel, (values, label) in zip(bottom.subplots(1, 3), panels, strict=True):
        draw(panel, x, values, color="0.25", linewidth=1.0)
        panel.set(xlabel=x_label, ylabel=label)
        panel.ticklabel_format(scilimits=(-2, 4), useOffset=False)
        if np.isnan(values).all():
            panel.text(
                0.5, 0.5, "no value:\nsee the summary", ha="center", transform=panel.transAxes
            )
    return figure


def plot_comparison(
    results: dict[str, Result], figures: dict[str, list[float]], near_purity: bool
) -> Figure:
    """See `Comparison.plot`."""
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(10, 6.5), layout="constrained")
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=(3, 2))[:, 0]
    ax, names = top.subplots(), [plain(name) for name in results]
    timed = all(result.times[-1] > 0 for result in results.values())
    lines = []
    for result in results.values():
        x = result.times if timed else result._steps
        lines.append(draw(ax, x, coldness(result, near_purity)[0][:, result.target], linewidth=1.1))
    ax.set_xlabel("time" if timed else "step")
    label_coldness(ax, near_purity)
    side_legend(ax, lines, names)

    shown = {label: values for label, values in figures.items() if label != "ideal limit"}
    colours = [line.get_color() for line in lines]
    panels = bottom.subplots(1, len(shown), sharey=True)
    for panel, (label, values) in zip(panels, shown.items(), strict=True):
        panel.barh(range(len(names)), values, color=colours)
        panel.set_xlabel("share of its limit" if label == "share" else label, labelpad=14)
        panel.locator_params(axis="x", nbins=3)
        panel.ticklabel_format(axis="x", scilimits=(-2, 4))
        if label == "lowest P(1)" and min(values) > 0:
            panel.set_xscale("log")
            panel.minorticks_off()
            panel.locator_params(axis="x", numticks=3)
            panel.set_xlim(min(values) / 10, max(values) * 2)
    panels[0].set_yticks(range(len(names)), names)
    panels[0].invert_yaxis()
    return figure
