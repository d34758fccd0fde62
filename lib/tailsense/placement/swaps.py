"""Local search on a sum: add or exchange one sensor at a time, always the move that saves most.

All moves are priced in one pass over the table, as in Resende and Werneck, "A hybrid heuristic for the p-median
problem" (2004).
"""

import numpy as np

from tailsense.arrays import Flags, Floats, Indices, kernel
from tailsense.placement.sums import Costs
from tailsense.solving import Deadline

_EMPTY = -1


def descend(costs: Costs, start: Flags, budget: int, deadline: Deadline) -> Flags:
    """A design of at most `budget` columns that no single move improves, unless time ran out."""
    slots = np.full(min(budget, start.size), _EMPTY, dtype=np.int32)
    slots[: start.sum()] = np.flatnonzero(start)
    slot_of = np.full(start.size, _EMPTY, dtype=np.int32)
    slot_of[start] = np.arange(start.sum())
    gain, loss, regain = np.empty(start.size), np.empty(slots.size), np.zeros((slots.size, start.size))
    # Empty slots are filled whatever the time, so that even the shortest limit gives a whole design.
    while slots.size and (slots[-1] == _EMPTY or not deadline.passed):
        if not _move(costs, slots, slot_of, gain, loss, regain):
            break
    return np.asarray(slot_of != _EMPTY)


@kernel
def _move(costs: Costs, slots: Indices, slot_of: Indices, gain: Floats, loss: Floats, regain: Floats) -> bool:
    """Make the best move, if any saves. Putting column j into slot r saves gain[j] - loss[r] + regain[r, j]."""
    filling = slots[-1] == _EMPTY
    total = _price_moves(costs, slot_of, filling, gain, loss, regain)
    best, best_slot, best_column = 1e-12 * (total + loss.sum()), _EMPTY, _EMPTY
    for slot in range(slots.size):
        if filling and slots[slot] != _EMPTY:
            continue
        for column in range(gain.size):
            saving = gain[column] - loss[slot] + regain[slot, column]
            regain[slot, column] = 0.0
            if saving > best and slot_of[column] == _EMPTY:
                best, best_slot, best_column = saving, slot, column
        if filling:
            break
    if best_slot == _EMPTY:
        return False
    if slots[best_slot] != _EMPTY:
        slot_of[slots[best_slot]] = _EMPTY
    slots[best_slot], slot_of[best_column] = best_column, best_slot
    return True


@kernel
def _price_moves(costs: Costs, slot_of: Indices, filling: bool, gain: Floats, loss: Floats, regain: Floats) -> float:
    """Returns the design's cost. While `filling` an empty slot, no sensor leaves and only gains count."""
    gain[:], loss[:] = 0.0, 0.0
    total = 0.0
    for a in range(costs.ceiling.size):
        witness, paid, fallback, end = _EMPTY, costs.ceiling[a], costs.ceiling[a], costs.start[a + 1]
        for k in range(costs.start[a], costs.start[a + 1]):
            slot = slot_of[costs.column[k]]
            if slot != _EMPTY:
                if witness != _EMPTY or filling:
                    paid, fallback, end = min(paid, costs.cost[k]), costs.cost[k], k
                    break
                witness, paid = slot, costs.cost[k]
        total += paid
        if witness != _EMPTY:
            loss[witness] += fallback - paid
        for k in range(costs.start[a], end):
            gain[costs.column[k]] += max(paid - costs.cost[k], 0.0)
            if witness != _EMPTY:
                regain[witness, costs.column[k]] += fallback - max(costs.cost[k], paid)
    return total
