"""The transport operator, laid out for pushing contaminant from each cell to its children."""

from typing import NamedTuple

import numpy as np

from tailsense.arrays import Floats, Indices, Offsets, Unsigned, kernel
from tailsense.water.parcels import Rows

LOOK_AHEAD = 24
"""How far past its end a list of slots may be read."""
_NO_SLOT = 0
"""The slot of all cells without a parent. Nothing is ever added to it."""


class Operator(NamedTuple):
    """Cell c gives `weight[k]` of its concentration to `child[k]`, for k in `start[c]:start[c + 1]`.

    A cell needs room for its concentration only from its first parent's turn until its own. So the cells share
    `slots` places, about one for each parcel in the pipes, and those fit in the processor's cache.
    """

    start: Unsigned
    child: Unsigned
    weight: Floats
    node: Indices
    """By cell; NONE for a cell inside a tank."""
    step_start: Offsets
    """The first cell of each step, and the number of cells."""
    cell: Indices
    """By step and node."""
    slot: Unsigned
    """By cell."""
    child_slot: Unsigned
    """`slot[child]`."""
    slots: int


def from_rows(blocks: list[Rows], step_start: Offsets, cell: Indices) -> Operator:
    """A counting sort of the entries by parent. The blocks are given up one by one, to make room."""
    node, entries = np.concatenate([rows.node for rows in blocks]), sum(rows.parent.size for rows in blocks)
    start = np.zeros(node.size + 2, np.uint32)
    for rows in blocks:
        _count_children(rows.parent, start[2:])
    np.cumsum(start, out=start)
    child, weight = np.empty(entries, np.uint32), np.empty(entries)
    while blocks:
        _file_under_parents(blocks.pop(0), start[1:], child, weight)
    slot, child_slot = np.zeros(node.size + LOOK_AHEAD, np.uint32), np.zeros(entries + LOOK_AHEAD, np.uint32)
    slots = _share_slots(start[:-1], child, slot, child_slot, np.empty(node.size, np.uint32))
    return Operator(start[:-1], child, weight, node, step_start, cell, slot, child_slot, slots)


@kernel
def _count_children(parents: Indices, count: Unsigned) -> None:
    for parent in parents:
        count[parent] += 1


@kernel
def _file_under_parents(rows: Rows, place: Unsigned, child: Unsigned, weight: Floats) -> None:
    """`place[p]` is where the next child of p goes, and so ends as the start of p + 1."""
    for row in range(rows.node.size):
        for entry in range(rows.start[row], rows.start[row + 1]):
            k = place[rows.parent[entry]]
            child[k], weight[k] = rows.first + row, rows.weight[entry]
            place[rows.parent[entry]] = k + 1


@kernel
def _share_slots(start: Unsigned, child: Unsigned, slot: Unsigned, child_slot: Unsigned, free: Unsigned) -> int:
    """Give each cell the slot that was freed last, which is still in the nearest cache. Returns their number."""
    slots, height = 1, 0
    for cell in range(start.size - 1):
        if slot[cell] != _NO_SLOT:
            free[height] = slot[cell]
            height += 1
        for k in range(start[cell], start[cell + 1]):
            if slot[child[k]] == _NO_SLOT:
                if height > 0:
                    height -= 1
                    slot[child[k]] = free[height]
                else:
                    slot[child[k]] = slots
                    slots += 1
            child_slot[k] = slot[child[k]]
    return slots
