"""From a caller's table and rules to the question that the searches answer."""

from collections.abc import Mapping

from tailsense.errors import InputError
from tailsense.impacts.table import Impacts
from tailsense.placement.conflicts import footing
from tailsense.placement.question import Question
from tailsense.placement.request import check_budget
from tailsense.placement.rules import Rules, check_rules
from tailsense.placement.sites import Sites
from tailsense.solving import Deadline


def check_means(sensors: int | None, rules: Rules | None) -> None:
    """A number of sensors may be left out where money sets the limit."""
    budget = check_rules(rules).budget
    if sensors is not None:
        check_budget(sensors)
    elif budget is None:
        raise InputError("give the number of sensors, a money budget, or both")


def pose(
    impacts: Impacts, sensors: int | None, level: float, deadline: Deadline, limits: Mapping[str, float] | None,
    rules: Rules | None,
) -> Question:  # fmt: skip
    sites = Sites(impacts.locations, check_rules(rules))
    budget = len(sites.columns) if sensors is None else int(sensors)
    others = tuple(
        Question(
            sites.reduced(sites.aligned(limit.impacts, limit.name)), budget, limit.level or level, deadline,
            {limit.measure: limit.most}, name=limit.name,
        )
        for limit in sites.rules.limits
    )  # fmt: skip
    side, (start, conflict) = sites.side, footing(sites, budget)
    return Question(
        sites.reduced(impacts), budget, level, deadline, dict(limits or {}), others=others, ruled_sites=sites,
        ruled_side=side, start=start, conflict=conflict,
    )  # fmt: skip
