"""The figures of the reviews: VaR and CVaR of a sample and the scenario bound (chapter 2), then positions and
jammers in a wireless network (section 3.1)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tailsense import risk
from tailsense.base.arrays import Flags, Floats
from tailsense.papers.boyko.review import chance
from tailsense.papers.boyko.review.positioning import Layout
from tailsense.plots.maps import draw_links
from tailsense.plots.style import COLOURS, DASHES, FAINT, INK, LABELS, PALETTE, panels


def tail_plot(losses: Floats, level: float) -> Figure:
    figure, (left, right) = panels(1, 2, 9.5, 3.6)
    left.hist(losses, bins=40, color=FAINT)
    statistics = risk.statistics(losses, level=level)
    for name in ("mean", "var", "cvar", "worst"):
        left.axvline(statistics[name], color=COLOURS[name], linestyle=DASHES[name], label=LABELS[name])
    thresholds = np.linspace(statistics["mean"], statistics["worst"], 200)
    right.plot(thresholds, chance.auxiliary(losses, thresholds, level), color=INK)
    right.axvline(statistics["var"], color=COLOURS["var"], linestyle=DASHES["var"])
    right.axhline(statistics["cvar"], color=COLOURS["cvar"], linestyle=DASHES["cvar"])
    left.set(xlabel="Loss", ylabel="Outcomes")
    right.set(xlabel="Threshold ζ", ylabel=f"ζ + E(loss - ζ)⁺ / {1 - level:.2g}")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def violation_plot(violations: pd.DataFrame, allowed: float, doubt: float, bound: int) -> Figure:
    """`violations` has a column of trials for each number of scenarios."""
    figure, (axes,) = panels(1, 1, 7.5, 4)
    sizes, percent = violations.columns.to_numpy(), 100 * violations
    scatter = sizes * np.exp(np.linspace(-0.06, 0.06, len(violations)))[:, None]
    axes.scatter(scatter, percent, s=4, color=FAINT, label="One trial")
    axes.plot(sizes, percent.quantile(1 - doubt), "o-", color=PALETTE[0], label=f"{1 - doubt:.0%} of trials lie below")
    axes.axhline(100 * allowed, color=INK, linestyle="--", label="Allowed")
    axes.axvline(bound, color=PALETTE[3], linestyle=":", label="The theorem's number")
    axes.set(xscale="log", xlabel="Scenarios", ylabel="Probability that the solution fails (%)", ylim=(0, None))
    axes.set_xticks(sizes, [str(size) for size in sizes])
    axes.set_xticks([], minor=True)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _squares(layout: Layout, titles: list[str]) -> tuple[Figure, list[Axes]]:
    width = min(4, 12 / len(titles))
    figure, grid = panels(1, len(titles), width * len(titles), width + 1, shared=True)
    figure.set_layout_engine("compressed")
    for axes, title in zip(grid, titles, strict=True):
        draw_links(axes, layout.points, np.argwhere(np.triu(layout.links)), 0.3)
        axes.set(title=title[0].upper() + title[1:], aspect="equal", xlabel="x")
    grid[0].set_ylabel("y")
    return figure, grid


def positions_plot(layout: Layout, estimates: Mapping[str, Floats]) -> Figure:
    """A panel for each set of estimates, each joined to the true place."""
    figure, grid = _squares(layout, list(estimates))
    anchors, nodes = np.split(layout.points, [layout.anchors])
    for axes, points in zip(grid, estimates.values(), strict=True):
        found = points[layout.anchors :]
        axes.add_collection(LineCollection(list(np.stack([nodes, found], axis=1)), colors=PALETTE[3]))
        axes.scatter(anchors[:, 0], anchors[:, 1], marker="^", s=70, color=INK, label="Landmark")
        axes.scatter(nodes[:, 0], nodes[:, 1], s=45, facecolors="none", edgecolors=PALETTE[0], label="True place")
        axes.scatter(found[:, 0], found[:, 1], s=9, color=PALETTE[3], label="Estimate")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def jamming_plot(layout: Layout, places: Floats, energy: Floats, designs: Mapping[str, Flags]) -> Figure:
    figure, grid = _squares(layout, [f"{name}: {chosen.sum()} jammers" for name, chosen in designs.items()])
    for axes, chosen in zip(grid, designs.values(), strict=True):
        jammed = energy @ chosen >= 1 - 1e-6
        axes.scatter(layout.points[jammed, 0], layout.points[jammed, 1], s=22, color=INK, label="Jammed")
        axes.scatter(
            layout.points[~jammed, 0],
            layout.points[~jammed, 1],
            s=45,
            facecolors="none",
            edgecolors=PALETTE[0],
            label="Not jammed",
        )
        axes.scatter(places[chosen, 0], places[chosen, 1], marker="X", s=90, color=PALETTE[3], label="Jammer")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure
