"""Push one event's source through the cells of the operator that it reaches."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tailsense.arrays import Floats, Indices, Offsets, kernel
from tailsense.water.events import Event, source_concentration
from tailsense.water.hydraulics import Hydraulics
from tailsense.water.network import Network
from tailsense.water.parcels import NONE
from tailsense.water.plume import UNDERFLOW, Plume
from tailsense.water.routing import Operator

NEGLIGIBLE = 1e-9
"""A cell is dropped below this share of both the source's concentration and the least one of interest."""


class Propagator:
    """One thread's scratch space. A plume that it returns is overwritten by the next."""

    def __init__(self, network: Network, hydraulics: Hydraulics, operator: Operator) -> None:
        self._network, self._hydraulics, self._operator = network, hydraulics, operator
        cells = operator.node.size
        self._level = np.zeros(cells)
        self._reached = np.zeros(cells // 64 + 1, dtype=np.int64)
        self._plume = Plume(np.zeros_like(operator.step_start), np.empty(cells, dtype=np.int32), np.empty(cells))

    def plume(self, event: Event, of_interest: float) -> Plume:
        """The event's plume, right for concentrations down to `of_interest` mg/L."""
        operator = self._operator
        for node in event.nodes:
            added = source_concentration(event, node, self._network, self._hydraulics)
            cells, added = operator.cell[added > 0, node], added[added > 0]
            _seed(cells, added, self._level, self._reached)
            of_interest = added.min(initial=of_interest)
        floor = max(NEGLIGIBLE * of_interest, UNDERFLOW)
        _push(
            operator.start, operator.child, operator.weight, operator.node, operator.step_start,
            floor, self._level, self._reached, self._plume,
        )  # fmt: skip
        start, node_of, concentration = self._plume
        return Plume(start, node_of[: start[-1]], concentration[: start[-1]])


@kernel
def _seed(cells: Indices, added: Floats, level: Floats, reached: Offsets) -> None:
    for k in range(cells.size):
        level[cells[k]] += added[k]
        reached[cells[k] >> 6] |= 1 << (cells[k] & 63)


@kernel
def _push(
    start: Indices, child: Indices, weight: Floats, node: Indices, step_start: Offsets,
    floor: float, level: Floats, reached: Offsets, plume: Plume,
) -> None:  # fmt: skip
    """Visit the cells whose bit is set in `reached`, in order, and leave `level` and `reached` clear.

    A cell's parents all come before it, so its level is final when its turn comes.
    """
    step, count = 0, 0
    for word in range(reached.size):
        while reached[word] != 0:
            cell = 64 * word + trailing_zeros(reached[word])
            reached[word] &= reached[word] - 1
            concentration, level[cell] = level[cell], 0.0
            if concentration <= floor:
                continue
            for k in range(start[cell], start[cell + 1]):
                level[child[k]] += weight[k] * concentration
                reached[child[k] >> 6] |= 1 << (child[k] & 63)
            if node[cell] != NONE:
                while cell >= step_start[step + 1]:
                    step += 1
                    plume.start[step] = count
                plume.node[count], plume.concentration[count] = node[cell], concentration
                count += 1
    plume.start[step + 1 :] = count
