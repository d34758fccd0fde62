"""From a network and a set of events to impact tables."""

import math
import os
import threading
from collections import Counter
from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import asdict
from typing import Any, TypeAlias, overload

import numpy as np
from tqdm import tqdm

from tailsense.errors import InputError, notify
from tailsense.files import PathLike
from tailsense.impacts.table import Impacts
from tailsense.names import check_choice
from tailsense.water.events import Event, Injection, event_names, expand
from tailsense.water.health import Health
from tailsense.water.hydraulics import STEP_SECONDS, clock, scale_demands, set_duration, solve_hydraulics
from tailsense.water.metrics import UNITS, EventImpacts, Scorer, population
from tailsense.water.network import Network, describe
from tailsense.water.project import NetworkSource, Project, open_project
from tailsense.water.propagation import Propagator
from tailsense.water.reference import Reference
from tailsense.water.routing import build_operator
from tailsense.water.tsg import read_tsg

EventSource: TypeAlias = PathLike | Injection | Iterable[Injection] | None
ENGINES = ("operator", "epanet")


@overload
def simulate(network: NetworkSource, metric: str = "ec", **options: Any) -> Impacts: ...
@overload
def simulate(network: NetworkSource, metric: list[str] | tuple[str, ...], **options: Any) -> dict[str, Impacts]: ...
def simulate(  # type: ignore[misc]
    network: NetworkSource,
    metric: str | Sequence[str] = "ec",
    *,
    events: EventSource = None,
    hours: float | None = None,
    detection_limit: float = 1e-9,
    response_minutes: float = 0.0,
    decay_per_day: float = 0.0,
    demand_factor: float | Mapping[str, float] = 1.0,
    health: Health | None = None,
    continue_unbalanced: bool = False,
    engine: str = "operator",
    workers: int | None = None,
    progress: bool | None = None,
) -> Impacts | dict[str, Impacts]:
    """Simulate contamination events, and tabulate each one's impact if a given node detects it first.

    Args:
        network: An EPANET file or a WNTR model. Its own water-quality data are ignored.
        metric: `ec`, `mc`, `vc`, `td`, `nfd`, `pd` or `pe`. A list gives a table for each, from one pass.
        events: A `.tsg` file, or one or more `Injection`s. By default, `Injection()`.
        hours: The length of the run. By default the file's, or 48 if that is under 24.
        detection_limit: Water above this many mg/L trips a sensor and counts as contaminated.
        response_minutes: From detection until the harm stops.
        decay_per_day: The contaminant's first-order decay rate, in pipes and tanks.
        demand_factor: Multiplies the base demands: one number, or one for each of some junctions, by id.
        health: The parameters of `pd` and `pe`.
        continue_unbalanced: Go on where the hydraulics do not converge, even if the file says to stop.
        engine: `operator`, or `epanet` for one EPANET quality run per event.
        workers: The operator's threads. By default, one per core.
        progress: Whether to show a progress bar. By default, only on a terminal.
    """
    metrics = [metric] if isinstance(metric, str) else list(dict.fromkeys(metric))
    health = health or Health()
    _check(metrics, hours, detection_limit, response_minutes, decay_per_day, engine, workers)
    with open_project(network) as project:
        model = describe(project)
        seconds, notices = set_duration(project, hours)
        scale_demands(project, model, demand_factor)
        listed = _list_events(events, model, seconds)
        by_epanet = [engine == "epanet" or event.kind == "SETPOINT" for event in listed]
        if engine != "epanet" and any(by_epanet):
            notices.append(
                f"{sum(by_epanet)} of {len(listed)} events have a SETPOINT source, which is not linear. "
                "They are run one by one in EPANET, which is slower."
            )
        hydraulics = solve_hydraulics(project, model, continue_unbalanced=continue_unbalanced, save=any(by_epanet))
        notices += hydraulics.notices
        for notice in notices:
            notify(notice)
        people = population(hydraulics, health)
        scorer = Scorer(model, hydraulics, metrics, detection_limit, response_minutes * 60, health, people)
        hidden = None if progress is None else not progress
        with closing(_score_all(project, scorer, listed, by_epanet, decay_per_day, workers)) as results:
            scores = list(tqdm(results, total=len(listed), unit="event", disable=hidden, leave=False))
    settings = {
        "hours": seconds / 3600,
        "detection_limit": float(detection_limit),
        "response_minutes": float(response_minutes),
        "decay_per_day": float(decay_per_day),
        "demand_factor": (
            {str(node): float(factor) for node, factor in demand_factor.items()}
            if isinstance(demand_factor, Mapping)
            else float(demand_factor)
        ),
        "health": {name: float(value) for name, value in asdict(health).items()},
        "continue_unbalanced": bool(continue_unbalanced),
        "engine": engine,
        "injections": _summarise(listed),
    }
    metadata = {"network": model.name, "network_sha256": project.sha256, "settings": settings, "notices": notices}
    tables = {name: _tabulate(name, model, listed, scores, metadata) for name in metrics}
    return tables[metric] if isinstance(metric, str) else tables


def _check(
    metrics: list[str], hours: float | None, limit: float, delay: float, decay: float, engine: str,
    workers: int | None,
) -> None:  # fmt: skip
    for metric in metrics or [""]:
        check_choice("metric", metric, UNITS)
    check_choice("engine", engine, ENGINES)
    for what, value in {"detection limit": limit, "response delay": delay, "decay rate": decay}.items():
        if not 0 <= value < math.inf:
            raise InputError(f"the {what} must be a finite number of 0 or more, not {value}")
    if decay >= 86400 / STEP_SECONDS:
        raise InputError(f"a decay rate of {decay} per day leaves nothing after one 5-minute step")
    if hours is not None and not 0 < hours <= 24 * 366:
        raise InputError(f"the run must last more than 0 hours and at most a year, not {hours} hours")
    if workers is not None and workers < 1:
        raise InputError(f"the number of workers must be at least 1, not {workers}")


def _list_events(source: EventSource, network: Network, seconds: int) -> list[Event]:
    if isinstance(source, str | os.PathLike):
        events = read_tsg(source, network)
    else:
        families = [source or Injection()] if source is None or isinstance(source, Injection) else list(source)
        if not all(isinstance(family, Injection) for family in families):
            raise InputError("events are a .tsg file or Injections; for chosen nodes, use Injection(nodes=[...])")
        events = [event for family in families for event in expand(family, network)]
    if not events:
        raise InputError("there are no events to simulate")
    if (latest := max(event.start for event in events)) >= seconds:
        raise InputError(f"an event starts at {clock(latest)}, but the run ends at {clock(seconds)}; give more hours")
    return events


def _score_all(
    project: Project, scorer: Scorer, events: list[Event], by_epanet: list[bool], decay_per_day: float,
    workers: int | None,
) -> Generator[EventImpacts, None, None]:  # fmt: skip
    """Each event's impacts, in order. EPANET runs in this thread while the pool pushes the other events."""
    network, hydraulics = scorer.network, scorer.hydraulics
    linear = [event for event, slow in zip(events, by_epanet, strict=True) if not slow]
    if any(by_epanet):
        reference = Reference(project, network, hydraulics, decay_per_day)
    if linear:
        operator = build_operator(network, hydraulics, decay_per_day)
    own, of_interest = threading.local(), scorer.least_of_interest

    def push(event: Event) -> EventImpacts:
        if not hasattr(own, "propagator"):
            own.propagator = Propagator(network, hydraulics, operator)
        return scorer.score(event, own.propagator.plume(event, of_interest))

    pool = ThreadPoolExecutor(workers or _cores())
    try:
        pushed = pool.map(push, linear)
        for event, slow in zip(events, by_epanet, strict=True):
            yield scorer.score(event, reference.plume(event)) if slow else next(pushed)
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _summarise(events: list[Event]) -> list[dict[str, Any]]:
    """What was injected and when, with the number of events of each sort."""
    sorts = Counter((event.kind, float(event.strength), event.start, event.stop) for event in events)
    fields = ("kind", "strength", "start_seconds", "stop_seconds", "events")
    return [dict(zip(fields, (*sort, count), strict=True)) for sort, count in sorts.items()]


def _tabulate(
    metric: str, network: Network, events: list[Event], scores: list[EventImpacts], metadata: dict[str, Any]
) -> Impacts:
    return Impacts.from_pairs(
        event_names(events, network),
        network.nodes,
        event=np.repeat(np.arange(len(scores), dtype=np.int32), [score.nodes.size for score in scores]),
        location=np.concatenate([score.nodes for score in scores]),
        impact=np.concatenate([score.impacts[metric][:-1] for score in scores]),
        minutes=np.concatenate([score.minutes for score in scores]),
        undetected=[score.impacts[metric][-1] for score in scores],
        metadata={"metric": metric, "unit": UNITS[metric] or network.length_unit, **metadata},
    )
