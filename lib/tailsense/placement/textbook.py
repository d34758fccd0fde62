"""The placement models as Hart et al. print them in "Robust Analysis of Large-scale Combinatorial Applications".

They have a variable for every pair and, for tail measures, a weak relaxation. They are here to be read, changed
and compared with.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from tailsense import risk
from tailsense.arrays import Flags
from tailsense.impacts.table import Impacts
from tailsense.placement.question import Question
from tailsense.solving import Incumbent, solve_cvxpy

Term = tuple[cp.Expression, list[cp.Constraint]]
"""An expression whose least value under the constraints is a risk measure."""

_LARGEST = 1e3
"""Impacts are scaled to at most this, because a solver's tolerances are absolute."""
_TOLERANCE = 1e-6
"""What those tolerances may have added to a bound, on that scale."""


@dataclass(frozen=True)
class PlacementModel:
    problem: cp.Problem
    sensors: cp.Variable


def witnesses(impacts: Impacts, budget: int, sensors: cp.Variable) -> Term:
    """The impact of each event, sum_i d_ai x_ai, under (2) to (6):

    sum_i x_ai = 1,   x_ai <= s_i,   sum_i s_i <= p,   x >= 0

    Among an event's locations is a dummy that needs no sensor and has the undetected impact.
    """
    pairs = impacts.impact.size
    witness = cp.Variable(pairs + len(impacts.events), nonneg=True)
    event = np.append(impacts.event, np.arange(len(impacts.events))).astype(np.int32)
    by_event = sparse.csr_array((np.ones(event.size), (event, np.arange(event.size))))
    constraints = [by_event @ witness == 1, cp.sum(sensors) <= budget]
    if pairs:
        constraints.append(witness[:pairs] <= sensors[impacts.location])
    return by_event @ cp.multiply(np.append(impacts.impact, impacts.undetected), witness), constraints


def mean_term(impact: cp.Expression, impacts: Impacts, level: float) -> Term:
    """Objective (1): sum_a alpha_a X_a"""
    return impacts.weights @ impact, []


def cvar_term(impact: cp.Expression, impacts: Impacts, level: float) -> Term:
    """(13) to (15): v + sum_a alpha_a y_a / (1 - level),   y_a >= X_a - v,   y >= 0"""
    threshold, excess = cp.Variable(), cp.Variable(len(impacts.events), nonneg=True)
    return threshold + impacts.weights @ excess / (1 - level), [excess >= impact - threshold]


def worst_term(impact: cp.Expression, impacts: Impacts, level: float) -> Term:
    """w,   w >= X_a for every event that can happen"""
    worst = cp.Variable()
    return worst, [worst >= impact[np.flatnonzero(impacts.weights)]]


def var_term(impact: cp.Expression, impacts: Impacts, level: float) -> Term:
    """v,   X_a <= v + M_a z_a,   sum_a alpha_a z_a <= 1 - level,   z binary. The report prints no model of VaR."""
    threshold, excused = cp.Variable(), cp.Variable(len(impacts.events), boolean=True)
    big = impacts.undetected - min(impacts.impact.min(initial=np.inf), impacts.undetected.min())
    return threshold, [
        impact <= threshold + cp.multiply(big, excused),
        impacts.weights @ excused <= 1 - level + risk.ROUNDING,
    ]


_TERMS = {"mean": mean_term, "var": var_term, "cvar": cvar_term, "worst": worst_term}


def placement_model(
    impacts: Impacts, budget: int, objective: Mapping[str, float], level: float,
    limits: Mapping[str, float] | None = None, *, relaxed: bool = False,
) -> PlacementModel:  # fmt: skip
    """Minimise a weighted sum of risk measures, within limits on others. `relaxed` lets sensors be fractions.

    (SP)    objective {"mean": 1}
    (rrSP)  the same, with limits {"cvar": maxCVaR}
    (raSP)  objective {"mean": 1, "cvar": lambda}
    """
    count, limits = len(impacts.locations), limits or {}
    sensors = cp.Variable(count, bounds=[0, 1]) if relaxed else cp.Variable(count, boolean=True)
    impact, constraints = witnesses(impacts, budget, sensors)
    measures = {}
    for name in dict.fromkeys([*objective, *limits]):
        measures[name], defining = _TERMS[name](impact, impacts, level)
        constraints += defining
    constraints += [measures[name] <= most for name, most in limits.items()]
    goal = sum(weight * measures[name] for name, weight in objective.items())
    return PlacementModel(cp.Problem(cp.Minimize(goal), constraints), sensors)


def scaled(impacts: Impacts) -> tuple[Impacts, float]:
    """The table in units that suit a solver, and the size of that unit."""
    unit = float(np.abs(np.append(impacts.impact, impacts.undetected)).max()) / _LARGEST or 1.0
    return replace(impacts, impact=impacts.impact / unit, undetected=impacts.undetected / unit), unit


def solve_textbook(question: Question, best: Incumbent[Flags], objective: Mapping[str, float]) -> float:
    """Offer the incumbent the model's best design, and return a lower bound."""
    impacts, unit = scaled(question.impacts)
    limits = {name: most / unit for name, most in question.limits.items()}
    model = placement_model(impacts, question.budget, objective, question.level, limits)
    bound = (solve_cvxpy(model.problem, question.deadline) - _TOLERANCE) * unit
    if model.sensors.value is not None:
        best.offer(model.sensors.value > 0.5)
    if set(objective) <= {"var", "worst"}:
        # These are entries of the table, which makes up for the slack in a big M.
        return float(question.values[question.values >= bound].min(initial=np.inf))
    return bound
