"""The same design where the world is not as the plan assumed."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from tailsense import risk
from tailsense.base.arrays import Flags, Offsets
from tailsense.base.solving import Deadline
from tailsense.errors import InputError, Notice
from tailsense.planning.day import Day, OutOfTime
from tailsense.planning.scoring import Outcome, outcome_of
from tailsense.water.metrics import Watch

MOST_EVENTS = 500_000
"""With more, the test is run on a stratum of at most this many."""
_DEMANDS = {"demands 10% lower": 0.9, "demands 10% higher": 1.1}
_RESPONSE_HOURS = (2, 6)
CASES = 3 + len(_DEMANDS) + len(_RESPONSE_HOURS)
"""Of a test that runs to its end. A design without sensors has none to lose, and so one fewer."""


@dataclass(frozen=True)
class Stress:
    """One case of the stress test."""

    case: str
    statistics: Mapping[str, float]
    """Every risk measure of the plan's metric. Empty if the case could not be run."""
    detected: float
    """The probability that an event is detected."""
    events: int
    """How many it was run on: all that can happen, or a sample of a very large day."""
    note: str = ""
    """Why it could not be run, or what went wrong in its hydraulics alone."""


def stress_test(
    day: Day, design: Flags, objective: Mapping[str, float], level: float, outcome: Outcome | None = None,
    deadline: Deadline | None = None,
) -> tuple[Stress, ...]:  # fmt: skip
    """The design as planned, and then every case that there is time for. `outcome` is the design's, if it is known.

    The most important sensor is the one without which `objective` is worst.
    """
    cases: list[Stress] = []
    with suppress(OutOfTime):
        events = _tested(day)
        planned = outcome or outcome_of(day, design, deadline, events)
        cases.append(_summary("as planned", day, events, planned, level))
        for case, factor in _DEMANDS.items():
            cases.append(_with_demands(case, day, factor, design, level, deadline))
        # Nothing below changes an event that is not detected anyway.
        detected, limit, share = events[planned.witness[events] >= 0], day.limit_at(design), design.astype(float)
        watches = {f"response in {h} hours": Watch(limit, share, delay_seconds=3600 * h) for h in _RESPONSE_HOURS}
        for case, watch in (watches | {"sensors 10 times less sensitive": Watch(10 * limit, share)}).items():
            rows = day.rows(detected, watch, deadline, label=case)
            cases.append(_summary(case, day, events, planned.with_rows(detected, rows, design), level))
        rows = day.rows(detected, Watch(limit, share / 2), deadline, label="loss of a sensor")

        def without(sensor: int) -> Outcome:
            own = np.flatnonzero(planned.witness[detected] == sensor)
            return planned.with_rows(detected[own], rows.take(own), design & (np.arange(design.size) != sensor))

        def felt(sensor: int) -> tuple[float, float]:
            impact, weights = without(sensor).impact[events, 0], day.weights[events]
            value = sum(weight * risk.measure(name, impact, weights, level) for name, weight in objective.items())
            return value, risk.mean(impact, weights)

        if design.any():
            sensor = max(np.flatnonzero(design).tolist(), key=felt)
            cases.append(_summary(f"sensor {day.locations[sensor]} lost", day, events, without(sensor), level))
    return tuple(cases)


def _with_demands(case: str, day: Day, factor: float, design: Flags, level: float, deadline: Deadline | None) -> Stress:
    """The same people use less or more water."""
    if deadline and deadline.passed:
        raise OutOfTime
    jobs = {}
    for (name, job), people in zip(day.setup.jobs.items(), day.ask(attrgetter("scorer.people")), strict=True):
        given = job.settings.demand_factor
        by_node = given if isinstance(given, Mapping) else dict.fromkeys(job.network.nodes, given)
        scaled = dict.fromkeys(job.network.nodes, factor) | {str(node): factor * x for node, x in by_node.items()}
        residents = people if job.residents is None else job.residents
        jobs[name] = replace(job, settings=replace(job.settings, demand_factor=scaled), residents=residents)
    try:
        with warnings.catch_warnings(action="ignore", category=Notice), replace(day.setup, jobs=jobs).solved() as other:
            events = _tested(other)
            stress = _summary(case, other, events, outcome_of(other, design, deadline, events), level)
    except InputError as error:
        return Stress(case, {}, np.nan, 0, str(error))
    return replace(stress, note=" ".join(other.notices_beyond(day.metadata["notices"])))


def _tested(day: Day) -> Offsets:
    return day.strata(-(-day.weights.size // MOST_EVENTS))[0]


def _summary(case: str, day: Day, events: Offsets, outcome: Outcome, level: float) -> Stress:
    weights = day.weights[events] / day.weights[events].sum()
    statistics = risk.statistics(outcome.impact[events, 0], weights, level)
    return Stress(case, statistics, float(weights[outcome.witness[events] >= 0].sum()), events.size)
