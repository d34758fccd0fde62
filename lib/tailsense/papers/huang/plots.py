"""How methods compare, instance by instance and over time, and how designs fare in fresh scenarios."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from tailsense.papers.huang.experiments import SINGLE
from tailsense.plots.style import FAINT, INK, PALETTE, colour_of, panels, thousands

_COLOURS = [PALETTE[0], PALETTE[1], PALETTE[2], PALETTE[4], INK, PALETTE[9], PALETTE[7], PALETTE[8]]
"""Without the palette's second and third orange."""
_LINES = ["-", "--", "-.", ":"]
_MARKERS = "os^Dv<>p"
_MEASURES = {"iterations": "Master problems", "cuts": "Cuts added", "pivots": "Simplex iterations"}


def ratio_plot(ratios: pd.DataFrame) -> Figure:
    """A row for each pair of methods, a panel for each count, and a mark for each instance, from `races.ratios`."""
    pairs, networks = ratios.index.unique("pair"), ratios.index.unique("network")
    figure, grid = panels(1, ratios.shape[1], 10, 1.3 + 0.85 * len(pairs))
    for axes, measure in zip(grid, ratios.columns, strict=True):
        axes.axvline(1, color=INK, linewidth=0.8)
        for row, pair in enumerate(pairs):
            own = ratios.xs(pair, level="pair")[measure]
            heights, names = row + np.linspace(-0.32, 0.32, len(own)), own.index.get_level_values("network")
            for network, colour, marker in zip(networks, _COLOURS, _MARKERS, strict=False):
                at, label = names == network, None if row else network
                axes.scatter(own[at], heights[at], s=16, color=colour, marker=marker, linewidths=0, label=label)
            if row % 2:
                axes.axhspan(row - 0.5, row + 0.5, color=FAINT, alpha=0.15, linewidth=0, zorder=0)
        axes.set(xscale="log", xlabel=f"{_MEASURES[measure]}, as a ratio", ylim=(len(pairs) - 0.5, -0.5))
        axes.set_xlim(min(ratios[measure].min(), 0.5) / 1.2, max(ratios[measure].max(), 2) * 1.2)
        axes.set_yticks(range(len(pairs)), [pair.replace(" / ", "\n÷ ") if axes is grid[0] else "" for pair in pairs])
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        thousands(axes.xaxis)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def performance_profile(runs: pd.DataFrame) -> Figure:
    """After Dolan and Moré. `runs` has `seconds`, `status` and `gap (%)`, with `method` as its index's last level.

    If some run was stopped, a second panel shows the gaps.
    """
    seconds = runs["seconds"].where(runs["status"] == "optimal").unstack(sort=False)
    ratios, gaps = seconds.div(seconds.min(axis=1), axis=0), runs["gap (%)"].unstack(sort=False)
    shares, stopped = 100 * np.arange(len(ratios) + 1) / len(ratios), bool(seconds.isna().any(axis=None))
    figure, grid = panels(1, 1 + stopped, 10 if stopped else 8, 4.4)
    for method, colour, line in zip(ratios.columns, _COLOURS, _LINES * 2, strict=False):
        curves = (ratios[method], 1, 1.5 * ratios.max().max()), (gaps[method], 0, 1.05 * gaps.max().max() or 1)
        for axes, (values, first, last) in zip(grid, curves, strict=False):
            steps = np.sort(values.dropna())
            heights = np.append(shares[: steps.size + 1], shares[steps.size])
            axes.step([first, *steps, last], heights, where="post", color=colour, linestyle=line, label=method)
            axes.set_ylim(-3, 103)
    grid[0].set(xscale="log", xlabel="Time, as a multiple of the fastest method's", ylabel="Instances proven (%)")
    if stopped:
        grid[1].set(xlabel="Gap left at the time limit (%)", ylabel="Instances within that gap (%)")
    thousands(grid[0].xaxis)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def bounds_plot(histories: Mapping[str, Sequence[tuple[float, float, float]]], quantity: str) -> Figure:
    """For a maximisation, a panel for each method: its bound from above and its best solution from below."""
    figure, grid = panels(1, len(histories), 10, 3.8, shared=True)
    for axes, (method, history) in zip(grid, histories.items(), strict=True):
        seconds, objective, bound = np.array(history).T
        axes.fill_between(seconds, objective, bound, step="post", color=FAINT, alpha=0.3, linewidth=0, label="Gap")
        for values, label, colour, line in zip(
            (bound, objective), ("Bound", "Best design"), _COLOURS, _LINES, strict=False
        ):
            axes.step(seconds, values, line, where="post", color=colour, label=label, marker="o", markevery=[-1])
        axes.set(xscale="log", xlabel="Seconds", title=method)
        thousands(axes.xaxis)
    best, highest = (max(history[k][column] for history in histories.values()) for k, column in ((-1, 1), (0, 2)))
    grid[0].set(ylabel=quantity, ylim=(best - 0.6 * (highest - best) - 1e-9, highest + 0.1 * (highest - best)))
    grid[0].set_xlim(left=0.01)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def fresh_plot(judged: pd.DataFrame) -> Figure:
    """Each design's worst scenario among those that it was fitted to, and among fresh ones."""
    figure, (axes,) = panels(1, 1, 7, 5)
    points = judged[["worst, fitted", "worst, fresh"]]
    x, y = points.loc[[SINGLE]].to_numpy().T
    axes.scatter(x, y, s=18, color=FAINT, label=f"{SINGLE} (a dot for each)")
    for k, (name, (fitted, fresh)) in enumerate(points.drop(SINGLE).iterrows()):
        # Open marks of unlike sizes, so that equal designs both show.
        style = {
            "facecolors": "none",
            "edgecolors": colour_of(str(name), PALETTE[9]),
            "marker": _MARKERS[k],
            "linewidths": 2,
        }
        axes.scatter(fitted, fresh, s=70 + 80 * k, label=name, **style)  # type: ignore[arg-type]
    axes.set(xlabel="Nodes saved in the worst fitted scenario", ylabel="Nodes saved in the worst fresh scenario")
    axes.margins(0.08)
    figure.legend(loc="outside upper center", ncols=2, frameon=False, labelspacing=1)
    return figure
