import numpy as np
import pytest

import tailsense as ts
from small_networks import LINE, save, tangle
from tailsense.plots.maps import design_maps, layout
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
