"""Figures of the study of interval uncertainty."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tailsense import risk
from tailsense.base.names import positions
from tailsense.base.solving import PROVEN_GAP
from tailsense.impacts.table import Impacts
from tailsense.intervals.uncertainty import Intervals
from tailsense.plots.maps import draw_network, layout
from tailsense.plots.style import COLOURS, FAINT, INK, PALETTE, literal, panels, quantity, thousands
from tailsense.water.network import Network

_EPSILON = "Half-width of the intervals, ε"


def worst_weights_plot(impacts: Impacts, sensors: Sequence[str], epsilon: float) -> Figure:
    """The events in order of harm, each as wide as its given weight, and what the worst weights do to them."""
    harm = impacts.under(sensors)
    order, worst = np.argsort(harm), float(Intervals.around(impacts.weights, epsilon).worst(harm) @ harm)
    edges = np.append(0, impacts.weights[order].cumsum())
    figure, (axes,) = panels(1, 1, 9, 4.4)
    axes.stairs(harm[order], edges, fill=True, color=FAINT, label="Events")
    axes.axvline(0.5, color=INK, linewidth=0.8)
    for x, factor in ((0.25, 1 - epsilon), (0.75, 1 + epsilon)):
        axes.text(x, 0.95, f"These weights are multiplied by {factor:g}", transform=axes.transAxes, ha="center")
    mean, cvar = risk.mean(harm, impacts.weights), risk.cvar(harm, impacts.weights, 0.5)
    axes.axhline(mean, color=COLOURS["mean"], label="Mean")
    axes.axhline(worst, color=INK, linestyle="--", label="Mean under the worst weights")
    axes.axhline(cvar, color=COLOURS["cvar"], label="CVaR at 0.5: the mean of the right half")
    axes.set(xlim=(0, 1), xlabel="Cumulative weight of the events, from the least harmful")
    axes.set(ylim=(0, 1.12 * harm.max() or 1), ylabel=quantity(impacts.metadata))
    thousands(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def price_plot(table: pd.DataFrame) -> Figure:
    """By case and epsilon: how far each design's worst case lies above the optimum at the centre."""
    table = table[table.index.get_level_values("epsilon") > 0]
    cases, epsilons = table.index.unique("case"), table.index.unique("epsilon")
    figure, (axes,) = panels(1, 1, 9, 4.4)
    width = 0.8 / len(cases)
    for k, case in enumerate(cases):
        own, x = table.loc[case], np.arange(len(epsilons)) + width * (k - (len(cases) - 1) / 2)
        robust, nominal = (
            100 * (own[f"{design} design, worst"] / own["nominal design, centre"] - 1)
            for design in ("robust", "nominal")
        )
        axes.bar(x, robust, 0.9 * width, color=PALETTE[k], label=f"Robust design: {case}")
        caps = axes.bar(x, nominal - robust, 0.9 * width, bottom=robust, color=INK)
    caps.set_label("What the nominal design adds")
    axes.set_xticks(range(len(epsilons)), [f"{epsilon:g}" for epsilon in epsilons])
    axes.set(xlabel=_EPSILON, ylabel="Worst case, above the central optimum (%)")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def moves_plot(network: Network, nominal: Sequence[str], robust: Sequence[str]) -> Figure:
    """One map with the pipes that both designs guard, and those that only one does."""
    points = layout(network)
    middles = (points[network.graph.tail] + points[network.graph.head]) / 2
    figure, (axes,) = panels(1, 1, 8, 7)
    draw_network(axes, network, points)
    groups = {
        "In both designs": (set(nominal) & set(robust), "white", "o"),
        "Nominal design only": (set(nominal) - set(robust), PALETTE[0], "s"),
        "Robust design only": (set(robust) - set(nominal), PALETTE[1], "D"),
    }
    at = {pipe: middles[positions("pipe", [pipe], network.links)[0]] for pipe in sorted({*nominal, *robust})}
    for label, (pipes, colour, marker) in groups.items():
        x, y = np.array([at[pipe] for pipe in sorted(pipes)]).reshape(-1, 2).T
        axes.scatter(x, y, s=70, color=colour, marker=marker, edgecolors=INK, linewidths=0.8, zorder=3, label=label)
    for pipe, point in at.items():
        nearest = sorted(at.values(), key=lambda other: float(np.linalg.norm(other - point)))[:2][-1]
        side = 1 if point[0] >= nearest[0] else -1
        axes.annotate(
            literal(pipe), tuple(point), xytext=(9 * side, 0), textcoords="offset points", va="center",
            ha="left" if side > 0 else "right", bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5},
        )  # fmt: skip
    figure.legend(loc="outside lower center", ncols=5, frameon=False, columnspacing=1, handletextpad=0.2)
    return figure


def survey_plot(runs: pd.DataFrame) -> Figure:
    """A panel per case, and a point per instance in which the nominal design is beaten."""
    cases, networks, epsilons = (list(runs.index.unique(level)) for level in ("case", "network", "epsilon"))
    figure, grid = panels(1, len(cases), 11, 4.2)
    for axes, case in zip(grid, cases, strict=True):
        loss = runs["loss (%)"].xs(case)
        for k, network in enumerate(networks):
            own = loss.xs(network)[lambda values: values > 0]
            x = pd.Index(epsilons).get_indexer(own.index.get_level_values("epsilon"))
            shift = 0.6 * (k - (len(networks) - 1) / 2) / len(networks)
            colour = PALETTE[k % len(PALETTE)]
            axes.scatter(x + shift, own, s=22, color=colour, alpha=0.8, clip_on=False, label=literal(network))
        axes.set_xticks(range(len(epsilons)), [f"{epsilon:g}" for epsilon in epsilons])
        axes.set(xlim=(-0.5, len(epsilons) - 0.5), ylim=(0, max(1.05 * runs["loss (%)"].max(), 1)), xlabel=_EPSILON)
        axes.set_title(f"{case[0].upper()}{case[1:]}\nno loss in {(loss == 0).sum()} of {loss.size}", fontsize=10)
    grid[0].set_ylabel("Loss of the nominal design (%)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
    return figure


def gap_plot(inner: pd.DataFrame) -> Figure:
    """Each relaxation's excess over the global maximum, where it has one, against the guarantee."""
    figure, (axes,) = panels(1, 1, 9, 4.8)
    epsilon = np.linspace(inner["epsilon"].min(), inner["epsilon"].max(), 50)
    axes.plot(epsilon, 100 * epsilon**2, color=INK, linewidth=1, label="Guarantee of Theorem 5.2")
    for column, marker, colour in (("McCormick", "o", PALETTE[0]), ("(9)-(15)", "x", PALETTE[1])):
        excess = 100 * (inner[column] - 1)
        off = excess > 100 * PROVEN_GAP
        label = f"{column}: exact in {(~off).sum()} of {off.size}"
        axes.plot(inner["epsilon"][off], excess[off], marker, color=colour, markerfacecolor="none", label=label)
    axes.set(yscale="log", xlabel=_EPSILON, ylabel="Above the global maximum (%)")
    thousands(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def time_plot(table: pd.DataFrame) -> Figure:
    """By network and method: `nodes`, `seconds` and `status`."""
    figure, (axes,) = panels(1, 1, 8, 4.6)
    for colour, (method, runs) in zip(PALETTE, table.sort_values("nodes").groupby("method", sort=False), strict=False):
        stopped = runs[runs["status"] != "optimal"]
        axes.loglog(runs["nodes"], runs["seconds"], "o-", color=colour, linewidth=0.8, label=str(method))
        axes.plot(stopped["nodes"], stopped["seconds"], "o", color=colour, markerfacecolor="white")
    if (table["status"] != "optimal").any():
        axes.plot([], [], "o", color=INK, markerfacecolor="white", label="stopped without a proof")
    sizes = table["nodes"].groupby("network").first()
    axes.set_xticks(
        list(sizes), [f"{name} ({count})" for name, count in sizes.items()], rotation=35, ha="right", fontsize=8
    )
    axes.set_xticks([], minor=True)
    axes.set(xlabel="Network (nodes)", ylabel="Seconds")
    thousands(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
