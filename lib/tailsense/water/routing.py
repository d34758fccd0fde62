"""Route the water once, and write down transport as one linear operator for all events.

A cell is the water that leaves one node in one step. Cells are numbered in the order of their making, and each
is a weighted sum of earlier ones, so the operator is triangular.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tailsense.arrays import Floats, Indices, Offsets, Singles, kernel
from tailsense.water import parcels, tanks
from tailsense.water.hydraulics import Hydraulics
from tailsense.water.network import JUNCTION, STAGNANT_CFS, TANK, Graph, Network, Tanks
from tailsense.water.ordering import downstream_end, sort_nodes
from tailsense.water.parcels import INLET, NONE, OUTLET, Queues, Rows, add, close, discard, fill, outermost, pour


@dataclass(frozen=True, eq=False)
class Operator:
    """Cell c gives `weight[k]` of its concentration to `child[k]`, for k in `start[c]:start[c + 1]`."""

    start: Indices
    child: Indices
    weight: Floats
    node: Indices
    """By cell; NONE for a cell inside a tank."""
    step_start: Offsets
    """The first cell of each step, and the number of cells."""
    cell: Indices
    """By step and node."""


class _Step(NamedTuple):
    seconds: float
    decay: float
    flow: Singles
    demand: Singles
    direction: Indices
    order: Indices


def build_operator(network: Network, hydraulics: Hydraulics, decay_per_day: float) -> Operator:
    graph, steps = network.graph, hydraulics.seconds.size
    nodes, links = graph.kind.size, graph.tail.size
    tank_nodes = np.flatnonzero(graph.kind == TANK)
    most_cells = steps * (nodes + tanks.MOST_CELLS * tank_nodes.size)

    queues = parcels.with_spare(parcels.empty_queues(links + nodes), links + 2 * nodes)
    for link in np.flatnonzero(network.volume_ft3):
        fill(queues, int(link), network.volume_ft3[link], NONE, 0.0)
    for node in tank_nodes:
        tanks.fill_tank(queues, links + int(node), network.tanks, int(node))

    # A link's visit pours the parcels that it uses up, each filled once, and part of one more. A junction that
    # stands still reads its links or itself instead. Pages that are never written take no memory.
    most_entries = (steps + 1) * (4 * links + nodes + 4 * tanks.MOST_CELLS * tank_nodes.size)
    rows = Rows(
        start=np.zeros(most_cells + 1, dtype=np.int64),
        parent=np.empty(most_entries, dtype=np.int32),
        weight=np.empty(most_entries),
        node=np.empty(most_cells, dtype=np.int32),
        used=np.zeros(2, dtype=np.int64),
    )
    # EPANET decays by explicit Euler steps, not exponentially.
    decay = np.cumsum(np.log1p(-decay_per_day / 86400 * hydraulics.seconds))
    cell = np.full((steps + 1, nodes), NONE, dtype=np.int32)
    step_start = np.zeros(steps + 1, dtype=np.int64)
    direction = np.zeros(links, dtype=np.int32)
    order, waiting, ready = np.empty((3, nodes), dtype=np.int32)
    for k in range(steps):
        flow = hydraulics.flow_cfs[k]
        if _turn(queues, flow, direction) or k == 0:
            sort_nodes(graph, direction, order, waiting, ready)
        queues = parcels.with_spare(queues, links + tank_nodes.size)
        step = _Step(hydraulics.seconds[k], decay[k], flow, hydraulics.demand_cfs[k], direction, order)
        _route(rows, queues, graph, network.tanks, network.volume_ft3, step, cell[k], cell[k + 1])
        step_start[k + 1] = rows.used[0]

    cells, entries = rows.used
    by_row = (rows.weight[:entries], rows.parent[:entries], rows.start[: cells + 1])
    by_parent = sparse.csr_matrix(by_row, shape=(cells, cells)).tocsc()
    return Operator(by_parent.indptr, by_parent.indices, by_parent.data, rows.node[:cells], step_start, cell[1:])


@kernel
def _turn(queues: Queues, flow: Singles, direction: Indices) -> bool:
    """Update the links' directions, flip those that reverse outright, and say whether any changed."""
    changed = False
    for link in range(flow.size):
        now = 0 if abs(flow[link]) < STAGNANT_CFS else (1 if flow[link] > 0 else -1)
        if now * direction[link] < 0:
            queues.flipped[link] ^= 1
        changed |= now != direction[link]
        direction[link] = now
    return changed


@kernel
def _route(
    rows: Rows, queues: Queues, graph: Graph, tank: Tanks, holds: Floats, step: _Step, before: Indices,
    after: Indices,
) -> None:  # fmt: skip
    """Move the water through one step. `before` and `after` are the nodes' cells."""
    for node in step.order:
        entered, outflow = 0.0, 0.0
        for k in range(graph.first[node], graph.first[node + 1]):
            link = graph.incident[k]
            rate = np.float64(abs(step.flow[link]))
            if downstream_end(graph, step.direction, link) == node:
                entered = _drain(rows, queues, link, rate * step.seconds, _decay(holds, link, step), entered)
            else:
                outflow += rate

        if graph.kind[node] == JUNCTION:
            entered -= min(0.0, np.float64(step.demand[node])) * step.seconds
            if entered == 0:
                entered = _stand_still(rows, queues, graph, holds, step, node, before[node])
        elif graph.kind[node] == TANK:
            inflow = close(rows, entered, NONE)
            queue, gain = holds.size + node, entered - outflow * step.seconds
            # A source adds to what leaves a tank and not to its content, so the outflow is a cell of its own.
            add(rows, tanks.mix(rows, queues, queue, tank, node, inflow, entered, gain, step.decay), 1.0)
            entered = 1.0
        else:
            # A reservoir swallows what flows in. It keeps a source's concentration only while nothing leaves.
            rows.used[1] = rows.start[rows.used[0]]
            add(rows, before[node], 1.0 if outflow <= STAGNANT_CFS else 0.0)
            entered = 1.0
        after[node] = close(rows, entered, node)

        for k in range(graph.first[node], graph.first[node + 1]):
            link = graph.incident[k]
            if step.flow[link] != 0 and downstream_end(graph, step.direction, link) != node:
                volume = np.float64(abs(step.flow[link])) * step.seconds
                fill(queues, link, volume, after[node], _decay(holds, link, step))


@kernel
def _decay(holds: Floats, link: int, step: _Step) -> float:
    """Nothing decays in a link that holds no water, though a loop can leave a parcel in it for a step."""
    return step.decay if holds[link] > 0 else 0.0


@kernel
def _drain(rows: Rows, queues: Queues, link: int, volume: float, decay: float, entered: float) -> float:
    """Pour a volume from the link's outlet, as far as it has any, and return `entered` with that added."""
    while volume > 0:
        parcel = outermost(queues, link, OUTLET)
        if parcel == NONE:
            break
        taken = min(volume, queues.volume[parcel])
        pour(rows, queues, parcel, taken, decay)
        entered += taken
        volume -= taken
        if taken < queues.volume[parcel]:
            queues.volume[parcel] -= taken
        else:
            discard(queues, link, OUTLET)
    return entered


@kernel
def _stand_still(rows: Rows, queues: Queues, graph: Graph, holds: Floats, step: _Step, node: int, own: int) -> float:
    """A junction without inflow keeps its value or, under decay, takes the mean of the parcels beside it.

    Returns what to divide the open row by.
    """
    if step.decay == 0:
        add(rows, own, 1.0)
        return 1.0
    count = 0
    for k in range(graph.first[node], graph.first[node + 1]):
        link = graph.incident[k]
        at = OUTLET if downstream_end(graph, step.direction, link) == node else INLET
        parcel = outermost(queues, link, at)
        if parcel != NONE:
            pour(rows, queues, parcel, 1.0, _decay(holds, link, step))
            count += 1
    return float(max(count, 1))
