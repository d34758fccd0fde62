"""VaR and CVaR of one sample, and how often a scenario solution fails."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tailsense import chance, risk
from tailsense.arrays import Floats
from tailsense.plots.style import COLOURS, FAINT, INK, LABELS, PALETTE, panels


def tail_plot(losses: Floats, level: float) -> Figure:
    figure, (left, right) = panels(1, 2, 9.5, 3.6)
    left.hist(losses, bins=40, color=FAINT)
    statistics = risk.statistics(losses, level=level)
    for name, line in (("mean", ":"), ("var", "--"), ("cvar", "-"), ("worst", "-.")):
        left.axvline(statistics[name], color=COLOURS[name], linestyle=line, label=LABELS[name])
    thresholds = np.linspace(statistics["mean"], statistics["worst"], 200)
    right.plot(thresholds, chance.auxiliary(losses, thresholds, level), color=INK)
    right.axvline(statistics["var"], color=COLOURS["var"], linestyle="--")
    right.axhline(statistics["cvar"], color=COLOURS["cvar"])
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
