"""Radios in the unit square: where they are thought to be, and which of them are jammed."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tailsense.arrays import Flags, Floats
from tailsense.plots.maps import draw_links
from tailsense.plots.style import INK, PALETTE, panels
from tailsense.wireless.layout import Layout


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
