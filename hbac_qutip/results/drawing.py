"""What the plots of a result and of a comparison share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.tables import one_line
from ..model.xi import Floats, excitation_of_xi

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .result import Result

_BINS = 2000  # a longer line is drawn by its extremes within this many stretches


def plain(text: str) -> str:
    """Text that Matplotlib shows as it is, and does not read as mathematics."""
    return one_line(text).replace("$", r"\$")


def new_figure(title: str, panels: int, **options: Any) -> tuple[Figure, Axes, list[Axes]]:
    """One large panel above a row of small ones."""
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(9.5, 6), layout="constrained")
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=(3, 2))[:, 0]
    main = top.subplots()
    main.set_title(plain(title), fontsize="medium")
    return figure, main, list(bottom.subplots(1, panels, **options))


def draw(ax: Axes, result: Result, y: Floats, timed: bool, **style: Any) -> Any:
    """A line over time, or else over steps. Of a long one, only what a picture can show."""
    x = result.times if timed else result._steps
    if len(x) > 4 * _BINS:
        width = len(x) // _BINS
        stretches = y[: len(y) // width * width].reshape(-1, width)
        starts = np.arange(len(stretches)) * width
        extremes = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
        kept = np.unique(np.concatenate([[0], *extremes, np.arange(stretches.size - 1, len(y))]))
        x, y = x[kept], y[kept]
    ax.set_xlabel("time" if timed else "step")
    if ax.get_xscale() == "linear":
        ax.ticklabel_format(axis="x", scilimits=(-2, 5))
        ax.locator_params(axis="x", integer=not timed)
    return ax.plot(x, y, **{"marker": "." if len(x) == 1 else None, **style})[0]


def coldness(ax: Axes, result: Result, near_purity: bool) -> tuple[Floats, Floats]:
    """Each qubit's rows and limits, as bias or else as P(1); and the axis set up for them."""
    if not near_purity:
        ax.set_ylabel("bias")
        ax.ticklabel_format(axis="y", scilimits=(-2, 3), useOffset=False)
        return result.bias, result.limits
    ax.set_ylabel("excitation P(1)")
    rows, limits = result.excitation, excitation_of_xi(result._limit_xi)
    if not (rows > 0).any():
        return rows, limits
    ax.set_yscale("log")
    return np.where(rows > 0, rows, np.nan), np.where(limits > 0, limits, np.nan)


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
        text.set_text(plain(label))  # afterwards, or a name that starts with "_" is left out
