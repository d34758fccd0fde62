import pytest

from tailsense import InputError
from tailsense.papers.boyko.own_data import read_network, read_sites


def written(folder, name, text):
    (folder / name).write_text(text)
    return str(folder / name)


def test_sites_keep_their_names(tmp_path):
    sites = read_sites(written(tmp_path, "sites.csv", "Site;Fixed;Rate\n007;10;1,5\nB;20;2\n"), 2)
    assert sites.names == ("007", "B")
    assert sites.losses([[0, 0], [1, 0]]).tolist() == [[[11.5, 13], [0, 22]]]


@pytest.mark.parametrize(
    ("nodes", "penalty"), [("Node,Supply\nA,3\nB,-3\n", 1), ("Node,Supply,Penalty\nA,3,\nB,-3,7\n", 7)]
)
def test_a_network(tmp_path, nodes, penalty):
    arcs = written(tmp_path, "arcs.csv", "From,To,Cost,Capacity,Probability\nA,B,2,5,10%\n")
    network = read_network(arcs, written(tmp_path, "nodes.csv", nodes))
    assert network.to_frame().to_numpy().tolist() == [["A", "B", 2, 5, 0.1]]
    assert (network.supply.tolist(), network.penalty.tolist()) == ([3, -3], [0, penalty])


def test_half_a_network_is_not_completed_from_the_example(tmp_path):
    with pytest.raises(InputError, match="both files"):
        read_network(written(tmp_path, "arcs.csv", "From,To,Cost,Capacity,Probability\nA,B,2,5,0\n"), "")


def test_a_bad_cell_is_named(tmp_path):
    with pytest.raises(InputError, match="line 3: Rate must be 0 or more"):
        read_sites(written(tmp_path, "sites.csv", "Site,Fixed,Rate\nA,1,1\nB,1,-1\n"), 2)


def test_a_row_of_sums_is_no_site(tmp_path):
    with pytest.raises(InputError, match="line 4: 'Total' adds up"):
        read_sites(written(tmp_path, "sites.csv", "Site,Fixed,Rate\nA,1,1\nB,2,1\nTotal,3,2\n"), 2)


def test_a_misspelt_end_of_an_arc_is_no_new_node(tmp_path):
    arcs = written(tmp_path, "arcs.csv", "From,To,Cost,Capacity,Probability\nA,B,2,5,0\na,B,1,5,0\n")
    with pytest.raises(InputError, match="line 3: 'a' is a dead end"):
        read_network(arcs, written(tmp_path, "nodes.csv", "Node,Supply\nA,3\nB,-3\n"))
