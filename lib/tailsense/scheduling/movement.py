"""The sensors' part of the fast models: how many stand at each site in each period.

The dissertation indexes its variables by sensor, so every schedule appears once per ordering of the sensors. Here
the sensors that may go to the same places are one flow through the sites and periods.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum
from scipy.optimize import linear_sum_assignment

from tailsense.base.solving import Incumbent, simplex_iterations
from tailsense.scheduling.problem import Fleet, Routes


class Progress(Incumbent[Routes]):
    """The best routes so far, and the simplex iterations spent, which measure effort without a clock."""

    iterations = 0

    def count(self, model: Any) -> None:
        """Add the iterations of this PySCIPOpt model's last solve."""
        self.iterations += simplex_iterations(model)


@dataclass(frozen=True)
class Movement:
    model: Any
    fleet: Fleet
    groups: list[list[int]]
    counts: Any
    """SCIP's variables, by group, site and period."""

    @property
    def present(self) -> Any:
        """By site and period, the expression for the number of sensors there."""
        return self.counts.sum(axis=0)

    def routes(self) -> Routes | None:
        """The best solution that SCIP has found, with each group's flow split into routes."""
        if not self.model.getNSols():
            return None
        counts = np.rint(np.vectorize(self.model.getVal)(self.counts)).astype(int)
        if self.fleet.is_free:
            return self.fleet.follow(counts[0].astype(float))
        routes = np.zeros(self.fleet.allowed.shape[:2], dtype=np.int64)
        for sensors, own in zip(self.groups, counts, strict=True):
            for period, crowd in enumerate(own.T):
                places = np.repeat(np.arange(crowd.size), crowd)
                options = self.fleet.options(routes, period)[sensors][:, places]
                routes[sensors, period] = places[linear_sum_assignment(options, maximize=True)[1]]
        return routes


def tune(model: Any) -> None:
    """These models are small and their bounds are tight: SCIP's cuts and dearer heuristics cost more than they save."""
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setPresolve(SCIP_PARAMSETTING.FAST)


def movement(fleet: Fleet) -> Movement:
    model, (periods, count) = Model(), fleet.allowed.shape[1:]
    tune(model)
    alike = np.unique(fleet.allowed.reshape(fleet.size, -1), axis=0, return_inverse=True)[1].ravel()
    groups = [np.flatnonzero(alike == kind).tolist() for kind in range(alike.max() + 1)]
    counts = np.empty((len(groups), count, periods), dtype=object)
    for sensors, own in zip(groups, counts, strict=True):
        most = fleet.allowed[sensors[0]].T * (1 if fleet.is_free else len(sensors))
        for cell in np.ndindex(own.shape):
            own[cell] = model.addVar(vtype="I", ub=int(most[cell]))
        for period in range(periods):
            if fleet.is_free or period == 0:
                model.addCons(quicksum(own[:, period]) == min(len(sensors), most[:, period].sum()))
                continue
            # Integer counts leave a transportation problem, so its flows need not be declared integer.
            flow = {move: model.addVar() for move in zip(*np.nonzero(fleet.moves), strict=True)}
            for site in range(count):
                leaving, arriving = np.flatnonzero(fleet.moves[site]), np.flatnonzero(fleet.moves[:, site])
                model.addCons(quicksum(flow[site, other] for other in leaving) == own[site, period - 1])
                model.addCons(quicksum(flow[other, site] for other in arriving) == own[site, period])
    return Movement(model, fleet, groups, counts)
