"""How the events' impacts are spread under a design."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailsense import risk
from tailsense.base.arrays import Floats
from tailsense.base.display import amount
from tailsense.impacts.table import Impacts
from tailsense.plots.style import (
    COLOURS,
    DASHES,
    FAINT,
    LABELS,
    axes_or_new,
    design_title,
    legend_above,
    literal,
    panels,
    quantity,
    risk_label,
    thousands,
)


def histograms(
    impacts: Impacts, designs: Mapping[str, Sequence[str]], level: float, *, lines: Sequence[str] = ()
) -> Figure:
    """One histogram per design, on common axes, with a line at each measure that any of them minimises.

    With `lines`, those measures are drawn instead, and a design's key may be a title.
    """
    outcomes = {measure: impacts.under(sensors) for measure, sensors in designs.items()}
    edges = _edges(np.concatenate(list(outcomes.values())))
    figure, grid = panels(len(designs), 1, 8, 1.35 * len(designs) + 1 + 0.8 * bool(lines), shared=True)
    for axes, (minimised, outcome) in zip(grid, outcomes.items(), strict=True):
        _draw(axes, outcome, impacts.weights, edges, lines or list(designs), level)
        axes.set_title(design_title(minimised) if minimised in LABELS else literal(minimised), loc="left", fontsize=10)
    grid[-1].set_ylim(bottom=_floor(impacts.weights))
    grid[-1].set_xlabel(literal(quantity(impacts.metadata)))
    figure.supylabel("Share of events (%, log scale)", fontsize=10)
    figure.legend(
        *grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=len(lines or designs), frameon=False
    )
    return figure


def histogram(impacts: Impacts, sensors: Sequence[str], level: float, axes: Axes | None) -> Axes:
    """One design's histogram, with a line at its mean, VaR, CVaR and worst case."""
    outcome, axes = impacts.under(sensors), axes_or_new(axes, 7.5, 3.6)
    _draw(axes, outcome, impacts.weights, _edges(outcome), ["mean", "var", "cvar", "worst"], level)
    axes.set_ylim(bottom=_floor(impacts.weights))
    axes.set(xlabel=literal(quantity(impacts.metadata)), ylabel="Share of events (%, log scale)")
    for line, name in zip(axes.lines[-3:-1], ("var", "cvar"), strict=True):
        line.set_label(_at_level(name, level))
    return legend_above(axes, 4)


def measure_bars(statistics: Mapping[str, float], metadata: Mapping[str, Any], level: float, axes: Axes | None) -> Axes:
    values = {_at_level(name, level): value for name, value in statistics.items()}
    return _bars(axes, values, [COLOURS[name] for name in statistics], quantity(metadata))


def regret_bars(regrets: Mapping[str, float], metadata: Mapping[str, Any], axes: Axes | None) -> Axes:
    axes = _bars(axes, regrets, [COLOURS["mean"]], risk_label("Regret in the average", metadata))
    axes.set_ylabel("Scenario")
    return axes


def _at_level(measure: str, level: float) -> str:
    return LABELS[measure] if measure in ("mean", "worst") else f"{LABELS[measure]} at {100 * level:g}%"


def _bars(axes: Axes | None, values: Mapping[str, float], colours: list[str], label: str) -> Axes:
    axes = axes_or_new(axes, 7, 1 + 0.4 * len(values))
    bars = axes.barh(range(len(values)), list(values.values()), color=colours, tick_label=[*map(literal, values)])
    axes.bar_label(bars, [amount(value) for value in values.values()], padding=3)
    axes.set(xlabel=literal(label), xmargin=0.15, ylim=(len(values) - 0.4, -0.6))
    thousands(axes.xaxis)
    return axes


def _floor(weights: Floats) -> float:
    """A share, in percent, that lies below the bar of a single event."""
    return 40 * max(float(weights[weights > 0].min()), 1e-6)


def _edges(impact: Floats) -> Floats:
    # Impacts that differ only by rounding leave no room for bins between them.
    room = 0.1 * np.abs(impact).max() * (np.ptp(impact) < 1e-9 * np.abs(impact).max())
    return np.histogram_bin_edges(impact, bins=45, range=(impact.min() - room, impact.max() + room))


def _draw(axes: Axes, outcome: Floats, weights: Floats, edges: Floats, lines: Sequence[str], level: float) -> None:
    axes.hist(outcome, edges.tolist(), weights=100 * weights, color=FAINT, log=True, rwidth=0.9)
    for name in lines:
        value = risk.measure(name, outcome, weights, level)
        axes.axvline(value, color=COLOURS[name], linestyle=DASHES[name], linewidth=1.8, label=LABELS[name])
    thousands(axes.xaxis)
    thousands(axes.yaxis)
