"""Settle a core exactly: one SCIP tree, with the rows of each least cost generated as they are needed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Model, quicksum

from tailsense.arrays import Flags, Floats
from tailsense.placement.core import Core
from tailsense.placement.cuts import cut, tightest
from tailsense.placement.sums import Costs, Sum
from tailsense.solving import solve_scip

_SIZE = 1e4
"""Each sum is scaled so that what it may cost is this. SCIP's tolerances are absolute for small numbers."""
_FEASIBILITY = 1e-7
_SLACK = 1e-6
"""SCIP's limits are this much wider than the true ones, so that its rounding never cuts off a design."""


@dataclass(frozen=True)
class _Block:
    """A sum in the model. Row a costs `unit[a]` times `paid[a]`."""

    costs: Costs
    scale: float
    paid: list[Any]
    unit: Floats
    lazy: Flags


def settle(core: Core, guide: Sum, *, firm: bool) -> float:
    """A lower bound on the goal over the core, infinite if no design in it reaches the cutoff.

    `guide` is the sum that local search follows. Unless
    `firm`, a design that misses the cutoff only by SCIP's tolerance counts as a tie with it.
    """
    model = Model()
    sensors = [model.addVar(vtype="B") for _ in core.location]
    model.addCons(quicksum(sensors) <= core.budget)
    blocks = [_add_block(model, sensors, total, most) for total, most in core.conditions]
    totals = [quicksum(unit * paid for unit, paid in zip(b.unit.tolist(), b.paid, strict=True)) for b in blocks]
    model.setObjective(totals[0])
    model.setObjlimit(_limit(core.goal, core.reach, blocks[0].scale))
    for (total, most), block, expression in zip(core.caps, blocks[1:], totals[1:], strict=True):
        if block.paid:
            model.addCons(expression <= _limit(total, most, block.scale))

    handler = _LeastCosts(core, guide, sensors, blocks, firm)
    model.includeConshdlr(
        handler, "least-costs", "rows of least costs", sepapriority=1, enfopriority=-1, chckpriority=-4_000_000,
        sepafreq=1, needscons=False,
    )  # fmt: skip
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParams({
        "constraints/least-costs/sepafreq": 1,
        "separating/poolfreq": 1,
        "numerics/feastol": _FEASIBILITY,
        # These would reason from the rows that SCIP can see as if there were no others.
        "misc/usesymmetry": 0, "misc/allowstrongdualreds": False, "misc/allowweakdualreds": False,
        "presolving/maxrestarts": 0, "estimation/restarts/restartpolicy": "n",
        # The rows are dense, so strong branching is dear.
        "branching/relpscost/minreliable": 1, "branching/relpscost/maxreliable": 1,
        "branching/relpscost/initcand": 10, "branching/relpscost/inititer": 30,
    })  # fmt: skip
    bound = solve_scip(model, core.deadline)
    model.freeProb()
    return core.goal.constant + bound / blocks[0].scale


def _limit(total: Sum, most: float, scale: float) -> float:
    return (most - total.constant) * scale + _SLACK * _SIZE


def _add_block(model: Any, sensors: list[Any], total: Sum, most: float) -> _Block:
    raw = total.costs
    scale = _SIZE / (max(most - total.constant, raw.ceiling.max(initial=0)) or 1.0)
    costs = raw._replace(cost=raw.cost * scale, ceiling=raw.ceiling * scale)
    # A row with one level is a covering row. Stated as one, it lets SCIP propagate and count.
    lazy = costs.cost[costs.start[1:] - 1] > 0
    paid = []
    for row in range(costs.ceiling.size):
        paid.append(model.addVar(ub=costs.ceiling[row]) if lazy[row] else model.addVar(vtype="B"))
        if not lazy[row]:
            columns, _ = cut(costs, row, costs.ceiling[row])
            model.addCons(paid[row] + quicksum(sensors[column] for column in columns.tolist()) >= 1)
    return _Block(costs, scale, paid, np.where(lazy, 1.0, costs.ceiling), lazy)


class _LeastCosts(Conshdlr):  # type: ignore[misc]
    """Cuts off points that understate a cost, and judges whole designs by the core's exact arithmetic."""

    def __init__(self, core: Core, guide: Sum, sensors: list[Any], blocks: list[_Block], firm: bool) -> None:
        self.core, self.guide, self.sensors, self.blocks, self.firm = core, guide, sensors, blocks, firm
        self.limit = _limit(core.goal, core.reach, blocks[0].scale)
        self.rounded_at = -1

    def conssepalp(self, constraints: Any, nusefulconss: int) -> dict[str, Any]:
        share = self._values(None, self.sensors)
        if self._separate(self._understated(None, share, 1e-4)):
            return {"result": SCIP_RESULT.SEPARATED}
        if (node := self.model.getNNodes()) > 1.05 * self.rounded_at:
            self.rounded_at = node
            self.core.round(self.guide, share)
            self._follow_cutoff()
        return {"result": SCIP_RESULT.DIDNOTFIND}

    def consenfolp(self, constraints: Any, nusefulconss: int, solinfeasible: bool) -> dict[str, Any]:
        share = self._values(None, self.sensors)
        chosen = share > 0.5
        self.core.offer(chosen)
        self._follow_cutoff()
        if self._separate(self._understated(None, share, 2 * _FEASIBILITY)):
            return {"result": SCIP_RESULT.SEPARATED}
        if self._acceptable(chosen):
            return {"result": SCIP_RESULT.FEASIBLE}
        # No part of this design does better than the whole, so some other column must be taken.
        others = np.flatnonzero(~chosen)
        cut_off = self._add_row([self.sensors[i] for i in others], [1.0] * others.size, 1.0)
        return {"result": SCIP_RESULT.CUTOFF if cut_off else SCIP_RESULT.SEPARATED}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP}

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        share = self._values(solution, self.sensors)
        self.core.offer(share > 0.5)
        sound = self._acceptable(share > 0.5) and not self._understated(solution, share, 2 * _FEASIBILITY)
        return {"result": SCIP_RESULT.FEASIBLE if sound else SCIP_RESULT.INFEASIBLE}

    def conslock(self, constraint: Any, locktype: int, nlockspos: int, nlocksneg: int) -> None:
        for variable in [*self.sensors, *(paid for block in self.blocks for paid in block.paid)]:
            self.model.addVarLocksType(variable, locktype, nlockspos, nlocksneg)

    def _acceptable(self, chosen: Flags) -> bool:
        return not self.firm and self.core.within_caps(chosen)

    def _follow_cutoff(self) -> None:
        limit = _limit(self.core.goal, self.core.reach, self.blocks[0].scale)
        if self.core.answered or self.core.hopeless:
            self.model.interruptSolve()
        elif limit < self.limit:
            self.limit = limit
            self.model.setObjlimit(limit)

    def _values(self, solution: Any, variables: list[Any]) -> Floats:
        if solution is None:
            return np.array([variable.getLPSol() for variable in variables])
        return np.array([self.model.getSolVal(solution, variable) for variable in variables])

    def _understated(self, solution: Any, share: Floats, tolerance: float) -> list[tuple[_Block, int, float]]:
        found = []
        for block in (block for block in self.blocks if block.lazy.any()):
            level, implied = tightest(block.costs, share.clip(0, 1))
            short = implied - self._values(solution, block.paid) > tolerance * np.maximum(level, 1)
            found += [(block, int(row), float(level[row])) for row in np.flatnonzero(short & block.lazy)]
        return found

    def _separate(self, rows: list[tuple[_Block, int, float]]) -> bool:
        for block, row, level in rows:
            columns, coefficients = cut(block.costs, row, level)
            variables = [block.paid[row], *(self.sensors[column] for column in columns.tolist())]
            self._add_row(variables, [1.0, *coefficients.tolist()], level)
        return bool(rows)

    def _add_row(self, variables: list[Any], coefficients: list[float], least: float) -> bool:
        """Returns whether the row rules out the current node."""
        model = self.model
        row = model.createEmptyRowUnspec(lhs=least, rhs=None, local=False, removable=True)
        model.cacheRowExtensions(row)
        for variable, coefficient in zip(variables, coefficients, strict=True):
            model.addVarToRow(row, variable, coefficient)
        model.flushRowExtensions(row)
        infeasible = model.addCut(row, forcecut=True)
        model.releaseRow(row)
        return bool(infeasible)
