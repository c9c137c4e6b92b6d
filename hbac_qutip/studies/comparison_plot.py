"""The plot of a comparison."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from ..results.drawing import coldness, draw, new_figure, plain, side_legend
from ..results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_comparison(
    title: str, results: Mapping[str, Result], figures: dict[str, list[float]], near_purity: bool
) -> Figure:
    """Each target's best so far, above a bar for each of `figures`.

    The best so far has none of a cycle's sawtooth, in which protocols that do alike would hide
    each other.
    """
    timed = all(result.times[-1] > 0 for result in results.values())
    hidden = {"ideal limit"} if any(figures["time"]) else {"ideal limit", "time"}
    shown = {label: values for label, values in figures.items() if label not in hidden}
    figure, main, panels = new_figure(title, len(shown), sharey=True)
    best = np.fmin if near_purity else np.fmax
    lines = []
    for result, style in zip(results.values(), cycle(["-", "-", "--", ":", "-."])):
        values = best.accumulate(coldness(main, result, near_purity)[0][:, result.target])
        lines.append(draw(main, result, values, timed, linestyle=style, drawstyle="steps-post"))
    main.set_ylabel(f"{'lowest' if near_purity else 'highest'} {main.get_ylabel()} so far")
    side_legend(main, lines, list(results))

    for panel, (label, amounts) in zip(panels, shown.items(), strict=True):
        panel.barh(range(len(results)), amounts, color=[line.get_color() for line in lines])
        panel.set_xlabel("share of its limit" if label == "share" else label, labelpad=14)
        panel.locator_params(axis="x", nbins=3)
        panel.ticklabel_format(axis="x", scilimits=(-2, 4))
        if label == "lowest P(1)" and min(amounts) > 0:
            panel.set_xscale("log")
            panel.minorticks_off()
            panel.locator_params(axis="x", numticks=3)
            panel.set_xlim(min(amounts) / 10, max(amounts) * 2)
    panels[0].set_yticks(range(len(results)), [plain(name) for name in results])
    panels[0].invert_yaxis()
    return figure
