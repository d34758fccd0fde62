"""One look for every figure."""

import re
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from tailsense.errors import InputError

PALETTE = sns.color_palette("colorblind").as_hex()
LABELS = {"mean": "Mean", "var": "VaR", "cvar": "CVaR", "tce": "TCE", "worst": "Worst case"}
INK, FAINT = "#222222", "#b0b0b0"
COLOURS = {
    "mean": PALETTE[0],
    "var": PALETTE[2],
    "cvar": PALETTE[1],
    "tce": PALETTE[4],
    "worst": "#6b1f00",
}
DASHES = {"mean": "solid", "var": "dotted", "cvar": "dashed", "tce": (0, (5, 1, 1, 1, 1, 1)), "worst": "dashdot"}
QUANTITIES = {
    "ec": "Pipe contaminated",
    "mc": "Mass drawn off",
    "vc": "Contaminated water drawn off",
    "td": "Time to response",
    "nfd": "Undetected",
    "pd": "Dosed above the threshold",
    "pe": "Sickened",
    "pk": "Killed",
}


def panels(rows: int, columns: int, width: float, height: float, *, shared: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure of this size in inches. It is not known to pyplot, so it is shown only where it is asked for."""
    with mpl.rc_context({"axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure(figsize=(width, height), layout="constrained")
        return figure, list(np.ravel(figure.subplots(rows, columns, sharex=shared, sharey=shared)))


def axes_or_new(axes: Axes | None, width: float, height: float) -> Axes:
    """A user's axes, or those of a new figure of this size in inches, which pyplot and a notebook will show."""
    if not isinstance(axes, Axes | None):
        raise InputError(f"give Matplotlib axes to draw on, not a {type(axes).__name__}; name any other argument")
    if axes is None:
        from matplotlib import pyplot  # It chooses a backend, which a report must not.

        axes = pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()
        axes.spines[["top", "right"]].set_visible(False)
    return axes


def colour_of(title: str, otherwise: str) -> str:
    """That of the risk measure which a title such as "Best worst case" names."""
    named = (name for name, label in LABELS.items() if name == title or re.search(rf"\b{label}\b", title, re.I))
    return str(COLOURS.get(next(named, ""), otherwise))


def legend_above(axes: Axes, columns: int = 4) -> Axes:
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False, fontsize=9)
    return axes


def risk_label(criterion: str, metadata: Mapping[str, Any]) -> str:
    """An axis label for a risk measure, or a weighted sum of them, of a table's impacts."""
    name, what = " ".join(LABELS.get(word, word) for word in criterion.split()), quantity(metadata)
    return f"{name}: {what[:1].lower()}{what[1:]}" if name else what


def quantity(metadata: Mapping[str, Any]) -> str:
    """An axis label, with its unit, for the impacts of a table."""
    metric = str(metadata.get("metric", "Impact"))
    return QUANTITIES.get(metric, metric) + (f" ({metadata['unit']})" if metadata.get("unit") else "")


def literal(text: object) -> str:
    """A label from a user's file, in which Matplotlib will find no mathematics."""
    return str(text).replace("$", r"\$")


def design_title(measure: str) -> str:
    label = LABELS[measure]
    return f"Design for least {label.lower() if measure in ('mean', 'worst') else label}"


def thousands(axis: Axis) -> None:
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
