"""The most worth that a design can have: the best few columns or, under side rows, a bound on it.

One row, the money or the count, is kept as a fractional knapsack. Each other row gets a toll, which is taken off
the worth of the columns that use it. Any tolls of 0 or more give a valid bound.
"""

import math
from typing import NamedTuple

import numpy as np

from tailsense.arrays import Floats, Indices, kernel
from tailsense.placement.side import Side

_TOLL_PACE = 0.3


class Knapsack(NamedTuple):
    """The side rows and the count: one as `weight` and `capacity`, and the others, to be tolled."""

    weight: Floats
    """Empty if there is only the count."""
    capacity: float
    use: Floats
    most: Floats
    ratio: Floats
    """By column: worth per weight."""
    rate: Floats
    """The ratio at which the knapsack is full."""


def knapsack_of(side: Side, budget: int, rows: int) -> tuple[Knapsack, int]:
    """Also returns how many columns it can hold, wholly or in part."""
    columns = len(side.use)
    if not side.most.size:
        return Knapsack(np.zeros(0), 0.0, side.use, side.most, np.zeros(0), np.zeros(1)), budget
    use, most = np.column_stack([np.ones(columns), side.use]), np.append(budget, side.most)
    exact = int(side.money and budget * np.median(side.use[:, 0]) > side.most[0])
    # A column's worth gathers the steps of about rows / budget prices, and a toll has to keep pace with it.
    scale = math.sqrt(_TOLL_PACE * max(rows / budget, 1)) / np.abs(use).max(axis=0).clip(
        min=1e-9 * np.abs(most) + 1e-99
    )
    # The exact row stays among the tolled ones with a scale of 0, so that a toll keeps its place from core to core.
    scale[exact] = 0
    knapsack = Knapsack(
        use[:, exact].copy(),
        float(most[exact]),
        np.ascontiguousarray(use * scale),
        most * scale,
        np.zeros(columns),
        np.zeros(1),
    )
    return knapsack, (side.most_columns() if exact else budget) + 1


@kernel
def fill(knapsack: Knapsack, worth: Floats, top: Indices, chosen: Floats, tolls: Floats, slope: Floats) -> float:
    """The most worth that a design within the side rows can have. Takes the tolls off the columns' worth.

    Leaves each column's share in `chosen`, and by how much that passes each tolled row in `slope`.
    """
    total = 0.0
    for row in range(tolls.size):
        total, slope[row] = total + tolls[row] * knapsack.most[row], -knapsack.most[row]
    for column in range(worth.size):
        for row in range(tolls.size):
            worth[column] -= tolls[row] * knapsack.use[column, row]
        knapsack.ratio[column] = worth[column] / max(knapsack.weight[column], 1e-200)
    choose(knapsack.ratio, top, chosen)
    room, knapsack.rate[0], full = knapsack.capacity, 0.0, False
    for column in top:
        share = 0.0 if full or worth[column] <= 0 else 1.0
        if share and knapsack.weight[column] > room:
            share, knapsack.rate[0], full = room / knapsack.weight[column], knapsack.ratio[column], True
        chosen[column], room = share, room - share * knapsack.weight[column]
        total += share * worth[column]
        for row in range(tolls.size):
            slope[row] += share * knapsack.use[column, row]
    return total


@kernel
def choose(worth: Floats, top: Indices, chosen: Floats) -> None:
    """Put the columns of most worth into `top`, best first, and mark them."""
    count = 0
    for column in range(worth.size if top.size else 0):
        if count < top.size or worth[column] > worth[top[count - 1]]:
            count = min(count + 1, top.size)
            place = count - 1
            while place > 0 and worth[top[place - 1]] < worth[column]:
                top[place] = top[place - 1]
                place -= 1
            top[place] = column
    chosen[:] = 0.0
    for column in top:
        chosen[column] = 1.0
