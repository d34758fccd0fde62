"""How the events' impacts are spread under a design."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from tailsense import risk
from tailsense.impacts.table import Impacts
from tailsense.plots.style import COLOURS, FAINT, LABELS, design_title, literal, panels, quantity, thousands

_DASHES = {"mean": "solid", "var": "dotted", "cvar": "dashed", "tce": (0, (5, 1, 1, 1, 1, 1)), "worst": "dashdot"}


def histograms(
    impacts: Impacts, designs: Mapping[str, Sequence[str]], level: float, *, lines: Sequence[str] = ()
) -> Figure:
    """One histogram per design, on common axes, with a line at each measure that any of them minimises.

    With `lines`, those measures are drawn instead, and a design's key may be a title.
    """
    outcomes = {measure: impacts.under(sensors) for measure, sensors in designs.items()}
    every = np.concatenate(list(outcomes.values()))
    # Impacts that differ only by rounding leave no room for bins between them.
    room = 0.1 * np.abs(every).max() * (np.ptp(every) < 1e-9 * np.abs(every).max())
    edges = np.histogram_bin_edges(every, bins=45, range=(every.min() - room, every.max() + room))
    figure, grid = panels(len(designs), 1, 8, 1.35 * len(designs) + 1 + 0.8 * bool(lines), shared=True)
    for axes, (minimised, outcome) in zip(grid, outcomes.items(), strict=True):
        axes.hist(outcome, edges.tolist(), weights=100 * impacts.weights, color=FAINT, log=True, rwidth=0.9)
        for name in lines or designs:
            value = risk.measure(name, outcome, impacts.weights, level)
            axes.axvline(value, color=COLOURS[name], linestyle=_DASHES[name], linewidth=1.8, label=LABELS[name])
        axes.set_title(design_title(minimised) if minimised in LABELS else literal(minimised), loc="left", fontsize=10)
        thousands(axes.yaxis)
    grid[-1].set_ylim(bottom=40 * max(impacts.weights[impacts.weights > 0].min(), 1e-6))
    thousands(grid[-1].xaxis)
    grid[-1].set_xlabel(literal(quantity(impacts.metadata)))
    figure.supylabel("Share of events (%, log scale)", fontsize=10)
    figure.legend(
        *grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=len(lines or designs), frameon=False
    )
    return figure
