"""Locations that no design needs, because another is as good for every event."""

import numpy as np
from scipy import sparse

from tailsense.arrays import Flags, Floats, Indices, kernel
from tailsense.placement.sums import Costs


def undominated(costs: Costs, columns: int) -> Flags:
    """The columns to keep. Of several that are equal, the last stays."""
    table = sparse.csr_matrix((costs.cost, costs.column, costs.start), shape=(costs.ceiling.size, columns)).tocsc()
    keep = np.diff(table.indptr) > 0
    _drop_dominated(costs, table.indptr, table.indices, table.data, keep)
    return keep


@kernel
def _drop_dominated(costs: Costs, start: Indices, row: Indices, cost: Floats, keep: Flags) -> None:
    for column in range(keep.size):
        if not keep[column]:
            continue
        # A rival must be at least as cheap in each of this column's rows: look where fewest are.
        first, fewest = 0, costs.cost.size + 1
        for k in range(start[column], start[column + 1]):
            begin, end = costs.start[row[k]], costs.start[row[k] + 1]
            rivals = np.searchsorted(costs.cost[begin:end], cost[k], side="right")
            if rivals < fewest:
                first, fewest = begin, rivals
        for rival in costs.column[first : first + fewest]:
            if rival != column and keep[rival] and _dominates(start, row, cost, rival, column):
                keep[column] = False
                break


@kernel
def _dominates(start: Indices, row: Indices, cost: Floats, rival: int, column: int) -> bool:
    position, end = start[rival], start[rival + 1]
    for k in range(start[column], start[column + 1]):
        while position < end and row[position] < row[k]:
            position += 1
        if end - position < start[column + 1] - k or row[position] != row[k] or cost[position] > cost[k]:
            return False
    return True
