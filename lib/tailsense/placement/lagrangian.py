"""A lower bound on a sum, from a price on each row.

Whatever the prices l_a <= ceiling_a, with the worth of a column r_i = sum_a (l_a - c_ai)+, every design S costs

    at least  sum_a l_a - sum_{i in S} r_i.

The best prices give the bound of the linear relaxation, and any prices give a valid one: it rests on this
inequality alone and on no solver's tolerance.
"""

from typing import NamedTuple

import numpy as np

from tailsense.arrays import Flags, Floats, Indices, kernel
from tailsense.placement.sums import Costs
from tailsense.solving import Deadline

_ROUND = 50
"""Steps between looks at the clock and at the progress."""
_FORGETTING = 0.04
"""The weight of the newest subgradient in the running mean."""


class Priced(NamedTuple):
    bound: float
    prices: Floats
    bound_with: Floats
    """By column: the bound on the designs that hold it."""
    share: Floats
    """By column: its value in an approximate solution of the linear relaxation."""


class _Ascent(NamedTuple):
    prices: Floats
    trial: Floats
    slope: Floats
    heading: Floats
    worth: Floats
    share: Floats
    top: Indices
    chosen: Flags


def raise_prices(
    costs: Costs, columns: int, budget: int, prices: Floats, target: float, scale: float, patience: float,
    deadline: Deadline,
) -> Priced:  # fmt: skip
    """Climb from `prices` until the bound passes `target` or a round closes under 1/`patience` of the gap.

    This is the volume algorithm of Barahona and Anbil: subgradient steps along a running mean of subgradients.
    `scale` is the size of the objective that the gap is judged by.
    """
    rows = costs.ceiling.size
    state = _Ascent(
        prices=np.clip(prices, 0, costs.ceiling),
        trial=np.zeros(rows),
        slope=np.zeros(rows),
        heading=np.zeros(rows),
        worth=np.zeros(columns),
        share=np.zeros(columns),
        top=np.zeros(min(budget, columns), dtype=np.int32),
        chosen=np.zeros(columns, dtype=bool),
    )
    bound, stride = _evaluate(costs, state.prices, state), 0.1
    state.heading[:], state.share[:] = state.slope, state.chosen
    history = [bound]
    while bound <= target and not deadline.passed:
        bound, stride = _climb(costs, state, bound, target, target + 0.02 * scale, stride)
        history.append(bound)
        if len(history) > 3 and (bound - history[-4]) * patience <= max(target - bound, 1e-9 * patience * scale):
            break
    bound = _evaluate(costs, state.prices, state)
    bound -= 1e-12 * state.prices.sum()  # What rounding could have added.
    displaced = state.worth[state.top].min(initial=np.inf)
    return Priced(bound, state.prices, bound + np.maximum(displaced - state.worth, 0), state.share)


@kernel
def _evaluate(costs: Costs, prices: Floats, state: _Ascent) -> float:
    """The bound at these prices. Leaves the columns' worth, the best columns and a subgradient in `state`."""
    worth, top, chosen = state.worth, state.top, state.chosen
    worth[:] = 0.0
    for a in range(prices.size):
        for k in range(costs.start[a], costs.start[a + 1]):
            if costs.cost[k] >= prices[a]:
                break
            worth[costs.column[k]] += prices[a] - costs.cost[k]
    _choose(worth, top, chosen)
    bound = prices.sum()
    for column in top:
        bound -= worth[column]
    for a in range(prices.size):
        witnesses = 0
        for k in range(costs.start[a], costs.start[a + 1]):
            if costs.cost[k] >= prices[a]:
                break
            witnesses += chosen[costs.column[k]]
        state.slope[a] = 1 - witnesses
    return float(bound)


@kernel
def _choose(worth: Floats, top: Indices, chosen: Flags) -> None:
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
    chosen[:] = False
    for column in top:
        chosen[column] = True


@kernel
def _climb(costs: Costs, state: _Ascent, bound: float, target: float, aim: float, stride: float) -> tuple[float, float]:
    prices, trial, slope, heading = state.prices, state.trial, state.slope, state.heading
    for _ in range(_ROUND):
        norm = 0.0
        for a in range(prices.size):
            if (heading[a] > 0 and prices[a] < costs.ceiling[a]) or (heading[a] < 0 and prices[a] > 0):
                norm += heading[a] ** 2
        step = stride * (aim - bound) / max(norm, 1e-12)
        for a in range(prices.size):
            trial[a] = min(max(prices[a] + step * heading[a], 0.0), costs.ceiling[a])
        value = _evaluate(costs, trial, state)
        agreement = 0.0
        for a in range(prices.size):
            agreement += slope[a] * (trial[a] - prices[a])
            heading[a] += _FORGETTING * (slope[a] - heading[a])
        for column in range(state.share.size):
            state.share[column] += _FORGETTING * (state.chosen[column] - state.share[column])
        if value > bound:
            bound = value
            for a in range(prices.size):
                prices[a] = trial[a]
            stride = min(stride * (1.2 if agreement > 0 else 1.0), 2.0)
            if bound > target:
                break
        else:
            stride *= 0.96
    return bound, stride
