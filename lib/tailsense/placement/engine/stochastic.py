"""A bound on a p-median sum with very many rows, by stochastic subgradient descent on its linear relaxation.

Each row that the descent reads gives a Benders cut at the current point, and their mean over some passes is a valid
cut whatever the points were. It is tight to within the descent's regret: an accuracy certificate, in the terms of
Nemirovski, Onn and Rothblum, "Accuracy certificates for computational problems with convex structure" (2010). Some
tens of passes do what takes the volume algorithm hundreds, but they stop short of the LP bound.
"""

import math
from typing import NamedTuple

import numpy as np

from tailsense.base.arrays import Floats, Offsets, kernel
from tailsense.base.solving import linear_model, solve_highs
from tailsense.placement.engine.problem import PlacementProblem
from tailsense.placement.engine.sums import Costs, MedianSum

_BATCHES = 600
"""Steps in a pass."""
_FIRST_STEP, _LAST_STEP = 0.005, 0.0003
"""About how far a column's share moves in a step. It falls from pass to pass, from the first to the last."""
_PASSES_BETWEEN_CHECKS = 4


class Cut(NamedTuple):
    """Every design S costs at least  constant - sum over S of gain."""

    constant: float
    gain: Floats

    def least(self, problem: PlacementProblem) -> float:
        """A bound on the designs within the count and the side constraints."""
        use, most = _constraints(problem)
        # Any multipliers of 0 or more give a bound, so a solver's tolerance does not enter it.
        multipliers = _multipliers(self.gain, use, most)
        gained = float(multipliers @ most + np.maximum(self.gain - multipliers @ use, 0).sum())
        return self.constant - gained - 1e-10 * (abs(self.constant) + abs(gained))


class _Descent(NamedTuple):
    share: Floats
    step: Floats
    subgradient: Floats
    gain: Floats
    squares: Floats
    """All by column. The last two sum the subgradients of a pass, and their squares."""
    use: Floats
    most: Floats
    multipliers: Floats
    """By constraint: those of the last projection."""


def descend(
    total: MedianSum, problem: PlacementProblem, start: Floats, passes: int, enough: float, *, warm: bool = False
) -> tuple[Cut, Floats]:
    """The best cut from this many passes, or the first with a bound of `enough`, and the last fractional design.

    A `warm` start is the end of a descent on like rows. That one is carried on with short steps, and every pass counts.
    """
    use, most = _constraints(problem)
    share = start.copy() if warm else 0.97 * start + 0.03 * start.sum() / max(start.size, 1)
    step, subgradient, gain, squares = np.zeros((4, start.size))
    state = _Descent(share, step, subgradient, gain, squares, use, most, np.zeros(most.size))
    random, cuts = np.random.default_rng(0), []
    best, bound = Cut(total.constant, np.zeros(start.size)), total.constant
    for done in range(passes + 1 if total.event.size else 0):
        # The first pass takes no steps. It only measures the subgradients, to scale each column's step.
        spread = np.sqrt(state.squares / _BATCHES)
        typical = np.sort(spread)[-3 * max(math.ceil(start.sum()), 1) :].mean()
        if typical:
            length = _LAST_STEP if warm else max(_FIRST_STEP / done**0.75, _LAST_STEP)
            state.step[:] = length / np.maximum(spread, 0.1 * typical)
        else:
            state.step[:] = 0
        state.gain[:], state.squares[:] = 0, 0
        cuts.append(Cut(_pass(total.costs, random.permutation(total.event.size), state), state.gain.copy()))
        if done % _PASSES_BETWEEN_CHECKS == 0 or problem.deadline.passed:
            constants, gains = zip(*cuts[min(done, 1) if warm else (done + 2) // 3 :], strict=True)
            cut = Cut(total.constant + float(np.mean(constants)), np.mean(gains, axis=0))
            if (least := cut.least(problem)) > bound:
                best, bound = cut, least
            if bound >= enough or problem.deadline.passed:
                break
    return best, share.clip(0, 1)


def _constraints(problem: PlacementProblem) -> tuple[Floats, Floats]:
    """The count and the side constraints, by row and column."""
    side = problem.side
    return np.ascontiguousarray(np.vstack([np.ones(len(side.use)), side.use.T])), np.append(
        problem.max_sensors, side.most
    )


def _multipliers(gain: Floats, use: Floats, most: Floats) -> Floats:
    """Of the constraints, at the greatest gain of a fractional design. They are 0 if there is no such design."""
    if not gain.size:
        return np.zeros(most.size)
    if most.size == 1:  # The count alone has the price of the best column that it leaves out.
        return np.sort(np.append(gain, 0).clip(min=0))[::-1][[int(most[0])]]
    model = linear_model(-gain / (scale := gain.max(initial=0) or 1.0), 0.0, 1.0, use, most)
    model.setOptionValue("presolve", "off")  # On a dense row, its time grows with the square of the columns.
    return scale * np.maximum(-np.array(model.getSolution().row_dual), 0) if solve_highs(model) else np.zeros(most.size)


@kernel
def _pass(costs: Costs, order: Offsets, state: _Descent) -> float:
    """Step after each batch of rows. Returns the sum of their cuts' levels."""
    levels, size = 0.0, order.size // _BATCHES + 1
    for first in range(0, order.size, size):
        for row in order[first : first + size]:
            levels += _add_cut(costs, row, state.share, state.subgradient)
        for column, slope in enumerate(state.subgradient):
            state.gain[column] += slope
            state.squares[column] += slope * slope
            state.share[column] += state.step[column] * slope
            state.subgradient[column] = 0.0
        _project(state)
    return levels


@kernel
def _add_cut(costs: Costs, row: int, share: Floats, gain: Floats) -> float:
    """Add the coefficients of the row's tightest cut at `share` to `gain`. Returns its level."""
    level, covered, end = costs.ceiling[row], 0.0, np.uint64(costs.start[row + 1])
    for k in range(np.uint64(costs.start[row]), end):
        covered += share[np.uint32(costs.column[k])]
        if covered >= 1:
            level, end = costs.cost[k], np.uint64(k)
            break
    for k in range(np.uint64(costs.start[row]), end if level > 0 else np.uint64(0)):
        gain[np.uint32(costs.column[k])] += level - costs.cost[k]
    return float(level)


@kernel
def _project(state: _Descent) -> None:
    """Move the shares back towards the constraints: a few Newton steps on each multiplier in turn, from the last."""
    for row, multiplier in enumerate(state.multipliers):
        _charge(state, row, multiplier)
    for row in range(state.most.size):
        for _ in range(8):
            excess, slope, whole_slope = -state.most[row], 0.0, 0.0
            for column, use in enumerate(state.use[row]):
                excess += use * max(state.share[column], 0.0)
                slope += use * use * state.step[column] * (state.share[column] > 0)
                whole_slope += use * use * state.step[column]
            change = max(excess / (slope or whole_slope), -state.multipliers[row]) if whole_slope else 0.0
            if change == 0 or abs(excess) < 1e-9 * abs(state.most[row]):
                break
            state.multipliers[row] += change
            _charge(state, row, change)
    for column, share in enumerate(state.share):
        state.share[column] = max(share, 0.0)


@kernel
def _charge(state: _Descent, row: int, multiplier: float) -> None:
    for column, use in enumerate(state.use[row]):
        state.share[column] -= multiplier * use * state.step[column]
