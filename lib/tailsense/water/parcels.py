"""Queues of water parcels, and the rows of the transport operator that they are poured into.

A parcel carries the cell that filled it in place of a concentration. Pouring parcels together and closing the
row defines a new cell as their weighted sum.
"""

import math
from typing import NamedTuple

import numpy as np

from tailsense.arrays import Floats, Indices, Offsets, inline_kernel

NONE = -1
"""No parcel; also the cell of water that was there at the start, and the node of a cell inside a tank."""
OUTLET, INLET = 0, 1


class Queues(NamedTuple):
    """One doubly linked list of parcels per link, then one per node for tanks."""

    end: Indices
    """By queue and side: the outermost parcel."""
    flipped: Indices
    """By queue: 1 if its outlet is now on side 1."""
    neighbour: Indices
    """By parcel and side: the next parcel towards that side."""
    volume: Floats
    cell: Indices
    decay_at_filling: Floats
    spare: Indices
    """A stack of unused parcels, `spare_count[0]` high."""
    spare_count: Offsets


class Rows(NamedTuple):
    """Cell `first + r` is the sum over k in `start[r]:start[r + 1]` of `weight[k]` times cell `parent[k]`."""

    first: int
    start: Indices
    parent: Indices
    weight: Floats
    node: Indices
    used: Offsets
    """The number of closed cells, and of entries with those of the open row."""


def empty_rows(first: int, cells: int, entries: int) -> Rows:
    start, parent, node = np.zeros(cells + 1, np.int32), np.empty(entries, np.int32), np.empty(cells, np.int32)
    return Rows(first, start, parent, np.empty(entries), node, np.zeros(2, dtype=np.int64))


def trimmed(rows: Rows) -> Rows:
    cells, entries = rows.used
    return rows._replace(
        start=rows.start[: cells + 1],
        parent=rows.parent[:entries],
        weight=rows.weight[:entries],
        node=rows.node[:cells],
    )


def empty_queues(count: int) -> Queues:
    nothing, no_index = np.empty(0), np.empty(0, dtype=np.int32)
    ends, flipped = np.full((count, 2), NONE, dtype=np.int32), np.zeros(count, dtype=np.int32)
    return Queues(ends, flipped, no_index.reshape(0, 2), nothing, no_index, nothing, no_index, np.zeros(1, int))


def in_use(queues: Queues) -> int:
    return int(queues.volume.size - queues.spare_count[0])


def with_spare(queues: Queues, wanted: int) -> Queues:
    """The same queues with at least `wanted` unused parcels."""
    have, size = int(queues.spare_count[0]), queues.volume.size
    if have >= wanted:
        return queues
    grown = 2 * size + wanted
    spare = np.resize(np.concatenate([queues.spare[:have], np.arange(size, grown, dtype=np.int32)]), grown)
    return queues._replace(
        neighbour=np.resize(queues.neighbour, (grown, 2)),
        volume=np.resize(queues.volume, grown),
        cell=np.resize(queues.cell, grown),
        decay_at_filling=np.resize(queues.decay_at_filling, grown),
        spare=spare,
        spare_count=np.array([have + grown - size]),
    )


@inline_kernel
def outermost(queues: Queues, queue: int, at: int) -> int:
    """The parcel at the queue's OUTLET or INLET."""
    return int(queues.end[queue, at ^ queues.flipped[queue]])


@inline_kernel
def fill(queues: Queues, queue: int, volume: float, cell: int, decay: float) -> None:
    """Add a parcel at the inlet. `decay` is the logarithm of what is left of a substance since time 0."""
    queues.spare_count[0] -= 1
    parcel = queues.spare[queues.spare_count[0]]
    queues.volume[parcel], queues.cell[parcel], queues.decay_at_filling[parcel] = volume, cell, decay
    side = INLET ^ queues.flipped[queue]
    before = queues.end[queue, side]
    queues.neighbour[parcel, side], queues.neighbour[parcel, 1 - side] = NONE, before
    if before == NONE:
        queues.end[queue, 1 - side] = parcel
    else:
        queues.neighbour[before, side] = parcel
    queues.end[queue, side] = parcel


@inline_kernel
def discard(queues: Queues, queue: int, at: int) -> None:
    """Remove the parcel at the queue's OUTLET or INLET."""
    side = at ^ queues.flipped[queue]
    parcel = queues.end[queue, side]
    behind = queues.neighbour[parcel, 1 - side]
    queues.end[queue, side] = behind
    if behind == NONE:
        queues.end[queue, 1 - side] = NONE
    else:
        queues.neighbour[behind, side] = NONE
    queues.spare[queues.spare_count[0]] = parcel
    queues.spare_count[0] += 1


@inline_kernel
def add(rows: Rows, cell: int, weight: float) -> None:
    """Add a multiple of a cell to the open row."""
    if cell != NONE and weight > 0:
        rows.parent[rows.used[1]], rows.weight[rows.used[1]] = cell, weight
        rows.used[1] += 1


@inline_kernel
def pour(rows: Rows, queues: Queues, parcel: int, volume: float, decay: float) -> None:
    """Add some of a parcel to the open row, less what has decayed since it was filled."""
    decayed = decay - queues.decay_at_filling[parcel]
    add(rows, queues.cell[parcel], volume * math.exp(decayed) if decayed != 0 else volume)


@inline_kernel
def close(rows: Rows, volume: float, node: int) -> int:
    """Divide the open row by the volume that it is mixed in, and return the new cell."""
    row = rows.used[0]
    for entry in range(rows.start[row], rows.used[1]):
        rows.weight[entry] /= volume
    rows.start[row + 1], rows.node[row] = rows.used[1], node
    rows.used[0] += 1
    return int(rows.first + row)
