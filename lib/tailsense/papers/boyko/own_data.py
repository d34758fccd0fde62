"""The reader's own sites and network, from CSV files or workbooks. An empty name stands for the shipped example."""

from pathlib import Path

import pandas as pd

from tailsense import datasets
from tailsense.base.names import check_integer
from tailsense.base.sheets import read_sheet
from tailsense.errors import InputError
from tailsense.flows import FlowNetwork
from tailsense.scheduling import Sites


def _example(name: str) -> Path:
    return datasets.home() / "data" / "boyko" / f"own_{name}.csv"


def read_sites(path: str, periods: int) -> Sites:
    """The columns are `Site`, `Fixed` and `Rate`. A rate is the same in every period."""
    check_integer("the number of periods", periods, 1)
    sheet = read_sheet(path or _example("sites"), ["Site", "Fixed", "Rate"])
    fixed, rate = (pd.Series(sheet.mapping("Site", name, what="site", least=0)) for name in ("Fixed", "Rate"))
    sheet.refuse_total("Site", map(sheet.numbers, ("Fixed", "Rate")))
    return Sites(fixed, pd.DataFrame(dict.fromkeys(range(periods), rate)))


def read_network(arcs_path: str, nodes_path: str) -> FlowNetwork:
    """The arcs have the columns `From`, `To`, `Cost`, `Capacity` and `Probability`. The nodes have `Node` and
    `Supply`, which is negative for a demand, and may have a consumer's `Penalty`."""
    if bool(arcs_path) != bool(nodes_path):
        raise InputError("a network needs both files, that of its arcs and that of its nodes")
    arcs = read_sheet(arcs_path or _example("arcs"), ["From", "To", "Cost", "Capacity", "Probability"])
    nodes = read_sheet(nodes_path or _example("nodes"), ["Node", "Supply"], ["Penalty"])
    tails, heads = arcs.ids("From"), arcs.ids("To")
    cost, capacity, failure = (arcs.numbers(name, least=0) for name in ("Cost", "Capacity", "Probability"))
    supply, penalty = nodes.mapping("Node", "Supply", tails + heads, "node"), None
    for row, ends in enumerate(zip(tails, heads, strict=True)):
        for node in ends:
            if node not in supply and not (node in tails and node in heads):
                raise arcs.error(row, f"{node!r} is a dead end that the file of nodes does not list: is it misspelt?")
    if "Penalty" in nodes:
        given = nodes.numbers("Penalty", least=0, may_be_empty=True)
        penalty = pd.Series(given, nodes.ids("Node", tails + heads, "node")).dropna()
    return FlowNetwork.from_arcs(zip(tails, heads, cost, capacity, failure, strict=True), supply, penalty)
