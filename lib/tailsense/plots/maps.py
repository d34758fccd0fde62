"""Networks, and designs on them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from tailsense.base.arrays import Floats
from tailsense.base.names import positions
from tailsense.plots.schematic import layout as layout
from tailsense.plots.style import COLOURS, FAINT, INK, PALETTE, axes_or_new, colour_of, design_title, panels
from tailsense.water.network import RESERVOIR, TANK, Network, read_network

_MOST_LABELS = 8


def draw_links(axes: Axes, points: Floats, pairs: ArrayLike, widths: float | Sequence[float] = 1) -> None:
    """A faint line between each pair of points."""
    axes.add_collection(LineCollection(list(points[np.asarray(pairs)]), colors=FAINT, linewidths=widths, zorder=1))


def draw_network(axes: Axes, network: Network, points: Floats) -> None:
    """Pipes, wider for larger diameters, with tanks and reservoirs."""
    graph, thin = network.graph, min(1.0, 20 / math.sqrt(len(points)))
    widths = thin * (0.6 + 1.6 * (network.diameter_mm / 750).clip(max=1))
    draw_links(axes, points, np.column_stack([graph.tail, graph.head]), widths.tolist())
    for kind, marker, label in ((RESERVOIR, "s", "Reservoir"), (TANK, "v", "Tank")):
        x, y = points[graph.kind == kind].T
        axes.scatter(x, y, s=26 * thin, marker=marker, color=INK, linewidths=0, label=label)
    axes.set_aspect("equal")
    axes.margins(0.07)
    axes.set_axis_off()


def design_maps(
    network: Network,
    designs: Mapping[str, Sequence[str]],
    *,
    on_pipes: bool = False,
    points: Floats | None = None,
    inches: float = 11,
) -> Figure:
    """One map for each design. Its key is the risk measure that it minimises, or a title."""
    points = layout(network) if points is None else points
    middles = (points[network.graph.tail] + points[network.graph.head]) / 2
    width, height = np.ptp(points, axis=0)
    columns = min(len(designs), 4 if height > 1.2 * width else 2 if len(designs) == 4 else 3)
    rows, side = math.ceil(len(designs) / columns), inches / columns
    figure, grid = panels(rows, columns, inches, rows * (side * min(max(height / (width or 1), 0.4), 1.6) + 0.3) + 0.6)
    for axes in grid[len(designs) :]:
        axes.set_axis_off()
    for axes, (measure, sensors) in zip(grid, designs.items(), strict=False):
        draw_network(axes, network, points)
        at = (
            middles[positions("pipe", sensors, network.links)]
            if on_pipes
            else points[positions("node", sensors, network.nodes)]
        )
        colour = colour_of(measure, PALETTE[list(designs).index(measure) % len(PALETTE)])
        axes.scatter(at[:, 0], at[:, 1], s=70, color=colour, edgecolors=INK, linewidths=0.8, zorder=3)
        _label(axes, sensors, at)
        axes.set_title(design_title(measure) if measure in COLOURS else measure, parse_math=False)
    key = colour if len(designs) == 1 else "white"  # Several designs have a colour each.
    grid[0].scatter([], [], s=70, color=key, edgecolors=INK, linewidths=0.8, label="Sensor")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def design_map(source: Any, sensors: Sequence[str], existing: Sequence[str], criterion: str, axes: Axes | None) -> Axes:
    """One design on the map of a network, which `source` is or `read_network` reads from it."""
    network = source if isinstance(source, Network) else read_network(source)
    at = (points := layout(network))[positions("node", sensors, network.nodes)]
    axes, old = axes_or_new(axes, 7, 6.5), np.isin(sensors, existing)
    draw_network(axes, network, points)
    for own, colour, label in ((~old, COLOURS.get(criterion, PALETTE[0]), "New sensor"), (old, "white", "Existing")):
        if own.any():
            x, y = at[own].T
            axes.scatter(x, y, s=70, color=colour, edgecolors=INK, linewidths=0.8, zorder=3, label=label)
    _label(axes, sensors, at)
    axes.set_title(design_title(criterion) if criterion in COLOURS else "")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False)
    return axes


def values_map(
    network: Network, values: Any, label: str, sources: Sequence[str], title: str, axes: Axes | None, *,
    log: bool = False,
) -> Axes:  # fmt: skip
    """Some nodes, coloured by a Series of values by id, and the sources of an event."""
    axes, points = axes_or_new(axes, 7, 6.5), layout(network)
    draw_network(axes, network, points)
    if len(values):
        x, y = points[positions("node", values.index, network.nodes)].T
        size, shades = min(45, max(4500 / len(points), 7)), "viridis_r" if log else "viridis"
        dots = axes.scatter(x, y, s=size, c=values, cmap=shades, norm="log" if log else None, linewidths=0, zorder=2)
        axes.figure.colorbar(dots, ax=axes, label=label, shrink=0.7)
    x, y = points[positions("node", sources, network.nodes)].T
    axes.scatter(x, y, s=170, marker="*", color=PALETTE[3], edgecolors="white", zorder=3, label="Source")
    axes.set_title(title, parse_math=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
    return axes


def _label(axes: Axes, sensors: Sequence[str], at: Floats) -> None:
    if len(sensors) <= _MOST_LABELS:
        for name, point in zip(sensors, at, strict=True):
            # A label points away from the nearest other sensor.
            nearest = np.argsort(np.linalg.norm(at - point, axis=1))[:2][-1]
            right = point[0] >= at[nearest, 0]
            axes.annotate(
                name, tuple(point), xytext=(7 if right else -7, 0), textcoords="offset points", fontsize=9,
                ha="left" if right else "right", va="center", parse_math=False,
                bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5},
            )  # fmt: skip
