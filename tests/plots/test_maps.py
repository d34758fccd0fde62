from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import tailsense as ts
from random_tables import Case
from small_networks import LINE, save, tangle
from tailsense import datasets
from tailsense.papers.hart.plots import regret_plot
from tailsense.plots.curves import frontier_plot
from tailsense.plots.distributions import histograms
from tailsense.plots.maps import design_maps, layout
from tailsense.plots.style import COLOURS, colour_of, quantity
from tailsense.water.network import read_network


def test_sensors_are_drawn_at_their_nodes_and_ids_stay_text(tmp_path):
    network = read_network(save(tmp_path, LINE.replace("C ", r"$\C$ ").replace(r"B$\C$", "BC")))
    figure = design_maps(network, {"mean": ["A", r"$\C$"]})
    figure.savefig(tmp_path / "map.png")
    assert [1, 0, 2, 1] in [list(np.ravel(drawn.get_offsets())) for drawn in figure.axes[0].collections]


@pytest.mark.parametrize("text", [tangle(), LINE.replace("C 2 1\n", "")], ids=["none", "some"])
def test_missing_coordinates_are_invented_with_a_notice(tmp_path, text):
    with pytest.warns(ts.Notice, match="no coordinates"):
        points = layout(read_network(save(tmp_path, text)))
    assert np.isfinite(points).all()
    assert len(np.unique(points, axis=0)) == len(points)


def test_coordinates_that_are_known_are_kept(tmp_path):
    with pytest.warns(ts.Notice, match="1 nodes have no coordinates"):
        points = layout(read_network(save(tmp_path, LINE.replace("C 2 1", "C inf 1"))))
    assert points[[0, 1, 3]].tolist() == [[1, 0], [2, 0], [0, 0]]


def test_a_schematic_of_thousands_of_nodes_keeps_neighbours_near():
    network = read_network(datasets.network("Net6"))
    with pytest.warns(ts.Notice, match="schematic"):
        points = layout(replace(network, coordinates=np.zeros_like(network.coordinates)))
    lengths = np.linalg.norm(points[network.graph.tail] - points[network.graph.head], axis=1)
    assert lengths.max() < 0.05 * np.ptp(points, axis=0).min()


def test_names_and_units_are_never_read_as_mathematics(tmp_path):
    table = replace(Case(0).table, metadata={"metric": "cost", "unit": "$x^$"})
    label = quantity(table.metadata)
    pool = pd.DataFrame({"mean": [1], "cvar": [2], "supported": [True]})
    regrets = pd.DataFrame({"$x^$": [1]}, index=[r"$\C$"])
    for figure in (
        histograms(table, {"mean": []}, 0.9),
        frontier_plot(pool, "cvar", label),
        regret_plot(regrets, label),
    ):
        with mpl.rc_context({"svg.fonttype": "none"}):
            figure.savefig(tmp_path / "figure.svg")
        assert "cost ($x^$)" in (tmp_path / "figure.svg").read_text()


@pytest.mark.parametrize(
    ("title", "measure"),
    [("worst", "worst"), ("Best worst case", "worst"), ("Least CVaR", "cvar"), ("Least VaR", "var"), ("Variant", None)],
)
def test_a_title_that_names_a_risk_measure_gives_its_colour(title, measure):
    assert colour_of(title, "grey") == COLOURS.get(measure, "grey")
