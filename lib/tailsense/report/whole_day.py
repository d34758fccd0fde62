"""The part of a report that needs the network simulated: the design at every time of day."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from tailsense.base.arrays import Floats, Offsets
from tailsense.errors import InputError, Notice, notify
from tailsense.impacts.table import Impacts
from tailsense.planning.day import Day, Setup, set_up
from tailsense.planning.scoring import Score
from tailsense.planning.stress import CASES, stress_test
from tailsense.report.detection import (
    WORST_SHOWN,
    Detections,
    Evidence,
    Performance,
    covers_the_day,
    table_events,
    worst_by_source,
)
from tailsense.report.findings import Findings
from tailsense.water.events import Injection
from tailsense.water.health import Health
from tailsense.water.hydraulics import STEP_SECONDS
from tailsense.water.metrics import Watch
from tailsense.water.network import Network
from tailsense.water.project import NetworkSource

_LEAST_HOURS = 48
"""So that the day's last start is followed for a day."""
_SAMPLE_CELLS, _LEAST_SAMPLE = 1e10, 1000
"""An event that nothing stops may reach every node in every step. This many such cells take some seconds."""
_AS_RECORDED = (
    "detection_limit", "harm_limit", "response_minutes", "decay_per_day", "demand_factor", "continue_unbalanced",
    "population",
)  # fmt: skip


def checked_on_the_day(
    findings: Findings, impacts: Impacts, network: "NetworkSource | Network | None", compared: Sequence[str] | None
) -> Findings:
    """With the whole day and the stress test of a table's design, or with the reason why either is missing."""
    request, sensors = findings.request, findings.design.sensors
    try:
        if network is None or isinstance(network, Network):
            raise InputError("that needs the EPANET file")
        with _quietly():
            setup = _day_of_table(impacts, network)
        with _in_people_too(setup) as day:
            new = [f"On the whole day: {text}" for text in day.notices_beyond(map(str, findings.notices))]
            evidence = _evidence(findings, day, _on_all_events(day, sensors), compared)
            findings = replace(findings, day=evidence, notices=[*findings.notices, *new])
            if request.detection is not None:
                return replace(findings, no_stress="it is made for sensors that never fail")
            return replace(findings, stress=stress_test(day, setup.marked(sensors), request.objective, request.level))
    except InputError as error:
        reason = str(error).rstrip(".")
    except KeyboardInterrupt:
        reason = "the run was interrupted"
        notify(f"interrupted: the report lacks the {'stress test' if findings.day else 'check on the whole day'}")
    return replace(findings, no_stress=reason) if findings.day else replace(findings, no_day=reason)


def with_the_plans_day(findings: Findings, setup: Setup, score: Score, compared: Sequence[str] | None) -> Findings:
    with _in_people_too(setup) as day:
        if score.metadata["metric"] == "pe":
            columns = {"weight": score.weights, "witness": score.witness, "minutes": score.minutes}
            working = Performance(score.sensors, pd.DataFrame(columns | {"impact": score.impact}).iloc[day.possible])
        else:
            working = _on_all_events(day, score.sensors)
        evidence = _evidence(findings, day, working, compared)
    whole = len(findings.stress) >= CASES - (not score.sensors)
    return replace(findings, day=evidence, no_stress="" if whole else "the run was interrupted")


def _quietly() -> "warnings.catch_warnings[None]":
    """The notices of this network were given when it was first simulated. The report lists those that are new."""
    return warnings.catch_warnings(action="ignore", category=Notice)


@contextmanager
def _in_people_too(setup: Setup) -> Iterator[Day]:
    with _quietly(), setup.changed(metrics=list(dict.fromkeys([setup.settings.metrics[0], "pe"]))).solved() as day:
        yield day


def _day_of_table(impacts: Impacts, network: NetworkSource) -> Setup:
    """The table's injections at every 5 minutes of the day, each node as likely as in the table.

    Raises:
        InputError: The table's events cannot be repeated, and why.
    """
    settings, events = impacts.metadata.get("settings", {}), table_events(impacts)
    sorts = {
        (own["kind"], own["strength"], round(own["stop_seconds"] - own["start_seconds"], 3))
        for own in settings.get("injections", ())
    }
    if not sorts:
        raise InputError("the table does not say how it was simulated")
    if impacts.metadata.get("undetected_given"):
        raise InputError("the table's undetected impacts were given, and not simulated")
    if len(sorts) > 1 or (events["source"] < 0).any():
        raise InputError("the table's events are not one kind of injection at one node each")
    ((kind, strength, seconds),) = sorts
    if kind == "SETPOINT":
        raise InputError("each event with a SETPOINT source would need a run of EPANET")
    # An event that injected nothing has weight 0 for that reason alone, and may inject at another hour.
    real = (impacts.weights > 0) | (np.diff(impacts.start) > 0)
    weights = pd.Series(impacts.weights[real]).groupby(events["source"].to_numpy()[real])
    if not np.allclose(weights.min(), by_node := weights.max(), rtol=1e-9, atol=0):
        raise InputError("the table's probabilities depend on the start, and say nothing of other starts")
    weighted = not np.allclose(by_node, by_node.max(), rtol=1e-9, atol=0)
    nodes = [impacts.locations[node] for node in (by_node.index if weighted else events["source"].unique())]
    setup = set_up(
        network, [impacts.metadata["metric"]], events=Injection(nodes, "all", seconds / 3600, strength, kind),
        hours=max(settings["hours"], 0 if covers_the_day(events["start_hours"]) else _LEAST_HOURS),
        health=Health(**settings["health"]), weights=dict(zip(nodes, by_node, strict=True)) if weighted else None,
        critical={own["name"]: (own["node"], own["people"]) for own in settings.get("critical", ())},
        released_defaults=True, **{name: settings[name] for name in _AS_RECORDED if name in settings},
    )  # fmt: skip
    if setup.network.sha256 != impacts.metadata.get("network_sha256"):
        raise InputError("the network is not the very file that the table was simulated on")
    return setup


def _evidence(findings: Findings, day: Day, working: Performance, compared: Sequence[str] | None) -> Evidence:
    """The design and the compared layout are scored on all events. What needs events followed to the end is from a
    sample if the network is large: no sensors, the loss of one, and sensors that may fail."""
    sensors, existing, detection = working.sensors, findings.request.rules.existing, findings.request.detection
    events = pd.DataFrame({"source": day.source, "start_hours": day.start_hours})
    if seasons := list(day.metadata.get("seasons", ())):
        events["season"] = pd.Categorical.from_codes(day.season, pd.Index(seasons))
    worst = worst_by_source(working.outcomes, events).index[:WORST_SHOWN].to_numpy()
    whole = _followed_to_the_end(day, [*sensors, *(compared or ())], worst)
    other = None
    if compared is not None:
        exact = detection is None and whole.sampled
        other = _on_all_events(day, compared) if exact else whole.under(compared, detection)
    evidence = Evidence(
        events.loc[day.possible], day.locations, {**findings.metadata, **day.metadata},
        working if detection is None else whole.under(sensors, detection), working, whole.under(()),
        other if other and set(other.sensors) == set(existing) else whole.under(existing, detection), other,
        whole.rise_if_lost(sensors, detection), _spread(day, worst[0]),
    )  # fmt: skip
    return replace(evidence, customers=_customers(day, evidence))


def _on_all_events(day: Day, sensors: Sequence[str]) -> Performance:
    placed = day.setup.marked(sensors)
    rows = day.rows(day.possible, Watch(day.limit_at(placed), placed.astype(float)), label="whole day")
    return Detections(rows, pd.Series(day.weights[day.possible], day.possible), day.locations).under(sensors)


def _followed_to_the_end(day: Day, sensors: Sequence[str], also: Offsets) -> Detections:
    cells = max(len(job.network.nodes) * job.seconds / STEP_SECONDS for job in day.setup.jobs.values())
    sample = day.staggered(max(int(_SAMPLE_CELLS / cells), _LEAST_SAMPLE))
    events, sampled = np.union1d(sample, also), sample.size < day.possible.size
    watch = Watch(day.limit_at(day.setup.marked(sensors)))
    rows = day.rows(events, watch, scattered=sampled, label="without sensors")
    weights = np.where(np.isin(events, sample), day.weights[events], 0.0)
    return Detections(rows, pd.Series(weights / weights.sum(), events), day.locations, sampled)


def _spread(day: Day, event: int) -> pd.DataFrame:
    limit = np.full(len(day.locations), float(day.setup.settings.harm_limit))
    rows = day.rows(np.array([event]), Watch(limit, delay_seconds=0))
    harm = dict(zip(("impact", "sickened"), rows.impact.T, strict=False))
    return pd.DataFrame({"node": rows.node, "minutes": rows.minutes, **harm})


def _customers(day: Day, evidence: Evidence) -> pd.DataFrame | None:
    """For each critical customer, the probability that water above the harm limit has reached it `by_detection`,
    `by_response` and `ever`. An event that is never detected counts if it reaches the customer at all."""
    if not (customers := next(iter(day.setup.jobs.values())).critical):
        return None
    setup, delay = day.setup, day.setup.settings.response_minutes
    watched, placed = setup.marked([own.node for own in customers]), setup.marked(evidence.working.sensors)
    limit = np.where(watched, setup.settings.harm_limit, day.limit_at(placed))
    # Where a customer has a sensor with another limit, that sensor cannot end the event.
    share = (placed & (limit == setup.settings.detection_limit)).astype(float)

    def reached(weights: "pd.Series[float]", watch: Watch, waits: Sequence[float], *, scattered: bool) -> Floats:
        """By wait after the detection, and by customer."""
        events = weights.index.to_numpy()
        rows = day.rows(events, watch, scattered=scattered, label="critical customers")
        row = np.repeat(np.arange(events.size), np.diff(rows.start))
        late = rows.minutes - evidence.working.outcomes["minutes"].loc[events].fillna(np.inf).to_numpy()[row]
        at = [rows.node == day.locations.index(own.node) for own in customers]
        return np.array([[weights.to_numpy()[row[own & (late <= wait)]].sum() for own in at] for wait in waits])

    sample = evidence.unprotected
    shares = reached(sample.outcomes["weight"], Watch(limit), [0, delay, np.inf], scattered=sample.sampled)
    if sample.sampled:  # The sample is needed only for what arrives after the detection.
        shares += reached(evidence.working.outcomes["weight"], Watch(limit, share), [0], scattered=False) - shares[0]
    by_detection, by_response, ever = shares.clip(0, 1)
    return pd.DataFrame(customers).assign(by_detection=by_detection, by_response=by_response, ever=ever)
