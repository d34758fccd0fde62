"""Results against the size of the sample, the spread of the yield, and the runs of EPANET."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from tailsense.plots.models import draw_bounds
from tailsense.plots.style import FAINT, INK, PALETTE, literal, panels, thousands

_LOOKS = {
    "sampling": (PALETTE[0], "o"),
    "bonus": (PALETTE[3], "s"),
    "fixed-sample": (INK, "^"),
    "expected-value": (PALETTE[4], "D"),
    "central demands": (PALETTE[4], "D"),
    "reweighted-cuts": (PALETTE[2], "v"),
    "reweighted-cuts, narrow": (PALETTE[9], "P"),
}
"""A method has one colour and one marker in every figure."""
_APART = {"bonus": 0.92, "fixed-sample": 1.08}
"""These two always take the same number of runs, and one would hide the other."""


def _lines(axes: Axes, runs: pd.DataFrame, column: str, by: str) -> None:
    """A band is the bootstrap 95% interval of the mean."""
    names = list(runs[by].unique())
    looks: dict[str, Any]
    if set(names) <= set(_LOOKS):
        looks = {"palette": {own: _LOOKS[own][0] for own in names}, "markers": {own: _LOOKS[own][1] for own in names}}
        looks["dashes"] = False
    else:
        looks = {"palette": dict(zip(sorted(names), sns.color_palette("viridis", len(names)), strict=True))}
    sns.lineplot(
        runs, x="samples", y=column, hue=by, style=by, seed=0, n_boot=200, ax=axes, **{"markers": True} | looks
    )
    axes.get_legend().remove()  # type: ignore[union-attr]
    sizes = sorted(runs["samples"].unique())
    axes.set(xscale="log", xlabel="Samples")
    axes.set_xticks(sizes, [str(size) for size in sizes])
    axes.set_xticks([], minor=True)


def sweep_plot(runs: pd.DataFrame, labels: Mapping[str, str], logarithmic: Sequence[str] = ()) -> Figure:
    """A row of panels for each column of `runs` that has a label, and a column of panels for each sampler."""
    samplers = runs["sampler"].unique()
    figure, grid = panels(len(labels), len(samplers), 11, 2.5 * len(labels) + 0.6)
    for row, (column, label) in zip(np.reshape(np.array(grid), (len(labels), -1)), labels.items(), strict=True):
        for axes, sampler in zip(row, samplers, strict=True):
            if axes is not row[0]:
                axes.sharey(row[0])
            _lines(axes, runs[runs["sampler"] == sampler], column, "method")
            axes.set(
                ylabel=label if axes is row[0] else "",
                title=sampler.replace("-", " ").title() if axes in grid[: len(row)] else "",
            )
        row[0].set_yscale("log" if column in logarithmic else "linear")
        if column in logarithmic and runs[column].max() < 100 * runs[column].min():
            row[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            row[0].yaxis.set_minor_formatter(NullFormatter())
        thousands(row[0].yaxis)
    lines = {name: line for axes in grid for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=6, frameon=False, fontsize=9)
    return figure


def stress_plot(runs: pd.DataFrame) -> Figure:
    """What each shortcut loses, and how wrong its own estimate is, as the ranges widen."""
    labels = {"gap (%)": "Profit lost on a fresh sample (%)", "error of estimate (%)": "Profit underestimated by (%)"}
    (figure, grid), steps = panels(1, 2, 11, 4.2), runs.groupby("step")[["spread (%)", "base yield"]].first()
    for axes, (column, label) in zip(grid, labels.items(), strict=True):
        axes.axhline(0, color=FAINT, linewidth=0.8)
        for method, own in runs.groupby("method", sort=False):
            colour, marker = _LOOKS[str(method)]
            axes.plot(own["spread (%)"], own[column], color=colour, marker=marker, label=method)
        axes.set_xticks(steps["spread (%)"], [f"{spread:.1f}\n({base:.3f})" for spread, base in steps.to_numpy()])
        axes.set(xlabel="Standard deviation of the yield, % of its mean\n(mean yield of the base sample)", ylabel=label)
    grid[0].set_yscale("symlog", linthresh=0.01, linscale=0.3)
    grid[0].set_ylim(min(runs["gap (%)"].min(), 0), max(2 * runs["gap (%)"].max(), 0.01))
    thousands(grid[0].yaxis)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def race_plot(runs: pd.DataFrame) -> Figure:
    """A panel for each network, and a point for each run."""
    figure, grid = panels(1, runs["network"].nunique(), 11, 4, shared=True)
    for axes, (network, own) in zip(grid, runs.groupby("network", sort=False), strict=True):
        axes.axhline(0, color=FAINT, linewidth=0.8)
        for method, points in own.groupby("method", sort=False):
            colour, marker = _LOOKS[str(method)]
            at = points["model runs"] * _APART.get(str(method), 1), points["error of estimate (%)"]
            axes.scatter(*at, s=45, marker=marker, facecolors="none", edgecolors=colour, linewidths=1.3, label=method)
        axes.set(xscale="log", xlabel="EPANET runs (equal counts are drawn side by side)", title=literal(network))
        thousands(axes.xaxis)
    grid[0].set_ylabel("Expected cost overestimated by (%)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def error_plot(errors: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1, 1, 7, 4)
    _lines(axes, errors, "error (%)", "uncertain demands")
    axes.set(ylabel="Probability on the wrong flow patterns (%)", ylim=(0, None))
    figure.legend(
        *axes.get_legend_handles_labels(), title="Uncertain demands", loc="outside right upper", frameon=False
    )
    return figure


def history_plot(histories: Mapping[str, Sequence[tuple[float, float]]], quantity: str) -> Figure:
    """For a minimisation: by iteration, the master's value from below and the best cost so far from above."""
    figure, (axes,) = panels(1, 1, 7, 4)
    for (name, history), colour in zip(histories.items(), PALETTE, strict=False):
        draw_bounds(axes, history, (f"{name}: best cost", f"{name}: bound"), colour, first=2)
    axes.set(xlabel="Iteration, from the second", ylabel=quantity)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
