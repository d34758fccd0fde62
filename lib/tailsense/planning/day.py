"""All events of all seasons, with their hydraulics solved, from which any rows of the impact table can be had."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tailsense.base import memory
from tailsense.base.arrays import Flags, Floats, Indices, Offsets
from tailsense.base.display import some
from tailsense.base.names import positions
from tailsense.base.solving import Deadline
from tailsense.errors import InputError, notify
from tailsense.water.batches import Session, cut_into_batches, sweeping_order
from tailsense.water.critical import CriticalSource
from tailsense.water.events import Injection
from tailsense.water.health import Health
from tailsense.water.hydraulics import BYTES_PER_CELL, STEP_SECONDS, clock
from tailsense.water.job import EventSource, Job, Seasons, Settings, prepare_jobs
from tailsense.water.metrics import ImpactRows, Watch
from tailsense.water.network import Network
from tailsense.water.project import NetworkSource
from tailsense.water.residents import PopulationSource, read_by_node
from tailsense.water.simulation import check_harm_limit_used, next_session, open_sessions, progress_bar
from tailsense.water.transport.lanes import LANES

LEAST_HOURS = 72
"""So that the day's last event, too, is followed for two days."""
_GOLDEN = (math.sqrt(5) - 1) / 2
_WEIGHT = ("Weight", "Probability")
_BATCHES, _MOST_SWEEPS = 200, 144


class OutOfTime(Exception):
    """The deadline passed before all rows were had."""


@dataclass(frozen=True, eq=False)
class Setup:
    """The events and how they are simulated, checked, with nothing solved yet."""

    jobs: Mapping[str | None, Job]
    """By season."""
    node_weights: Floats | None
    workers: int | None = None
    client: Any = field(default=None, repr=False)
    progress: bool | None = None

    @property
    def network(self) -> Network:
        return next(iter(self.jobs.values())).network

    @property
    def settings(self) -> Settings:
        return next(iter(self.jobs.values())).settings

    def changed(self, **settings: Any) -> "Setup":
        """With other `metrics`, say. The length of the run stays."""
        jobs = {name: replace(job, settings=replace(job.settings, **settings)) for name, job in self.jobs.items()}
        return replace(self, jobs=jobs)

    def marked(self, sensors: Sequence[str]) -> Flags:
        flags = np.zeros(len(self.network.nodes), dtype=bool)
        flags[positions("location", sensors, self.network.nodes)] = True
        return flags

    @contextmanager
    def solved(self) -> Iterator["Day"]:
        if self.client is None:
            cells = sum(len(job.network.nodes) * (job.seconds // STEP_SECONDS) for job in self.jobs.values())
            memory.check_fits(cells * BYTES_PER_CELL, "the hydraulics of all seasons", "Take fewer seasons or hours.")
        with closing(open_sessions(self.jobs, self.workers, self.client)) as sessions:
            yield Day(self, [next_session(sessions, name, job) for name, job in self.jobs.items()])


def set_up(
    network: NetworkSource,
    metrics: Sequence[str],
    *,
    events: EventSource = None,
    hours: float | None = None,
    detection_limit: float = 0.01,
    harm_limit: float | None = None,
    response_minutes: float = 0.0,
    decay_per_day: float = 0.0,
    demand_factor: float | Mapping[str, float] = 1.0,
    health: Health | None = None,
    continue_unbalanced: bool = False,
    engine: str = "operator",
    population: PopulationSource | None = None,
    critical: CriticalSource | None = None,
    seasons: "Seasons | None" = None,
    weights: PopulationSource | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    released_defaults: bool = False,
    **unknown: object,
) -> Setup:
    """The options are those of `simulate`, with the defaults of `plan`.

    With `released_defaults`, the run's length and the harm limit default as they do in `simulate`.
    """
    for option in unknown:
        tabled = option in ("checkpoint", "detection", "method", "seed")
        raise InputError(f"{option} needs a table: use simulate and place" if tabled else f"no option {option!r}")
    usual_harm_limit = detection_limit if released_defaults else 0.01
    settings = Settings(
        list(dict.fromkeys(metrics)), hours, detection_limit, response_minutes, decay_per_day, demand_factor,
        health or Health(), continue_unbalanced, engine, usual_harm_limit if harm_limit is None else harm_limit,
        tabled=False, least_hours=None if released_defaults else LEAST_HOURS,
    )  # fmt: skip
    if harm_limit is not None:
        check_harm_limit_used(metrics)
    events = Injection("all", "all") if events is None else events
    jobs = prepare_jobs(network, settings, events, population, seasons, critical)
    (_, first), *others = jobs.items()
    for name, job in others:
        if odd := sorted(set(job.network.nodes) ^ set(first.network.nodes)):
            raise InputError(f"season {name}: all seasons need the same nodes, and {odd[0]!r} is not in every one")
    by_node = None if weights is None else read_by_node(weights, first.network, "weight", _WEIGHT)
    if by_node is not None:
        sources = np.unique(first.events.sources.node)
        if unlisted := [first.network.nodes[node] for node in sources[np.isnan(by_node[sources])]]:
            notify(f"the weights leave out {len(unlisted)} node(s), whose events so have weight 0: {some(unlisted)}")
        by_node = np.nan_to_num(by_node)
    return Setup(jobs, by_node, workers, client, progress)


class _Season(NamedTuple):
    job: Job
    session: Session
    position: Offsets
    """By event of the season: its place in the job."""
    location: Indices
    """By node of the season's network."""


class Day:
    """Its events are in the order of season, node and start, so that neighbours can share a sweep.

    Each season is as likely as the next, and within it each event is, unless its node has a weight.
    """

    def __init__(self, setup: Setup, solved: Sequence[tuple[Session, Flags, dict[str, Any]]]) -> None:
        self.setup, self.locations, self._seasons, columns = setup, setup.network.nodes, [], []
        for job, (session, real, _) in zip(setup.jobs.values(), solved, strict=True):
            location = np.array(positions("node", job.network.nodes, self.locations), dtype=np.int32)
            source, start = location[job.events.node], job.events.sources.start
            position = np.lexsort((start, source))
            weights = real * (1.0 if setup.node_weights is None else _weights(job, setup.node_weights[location]))
            if not weights.any():
                raise InputError("the weights give 0 to every event that injects anything")
            columns.append((source[position], start[position] / 3600, weights[position] / weights.sum() / len(solved)))
            self._seasons.append(_Season(job, session, position, location))
        self.source, self.start_hours, self.weights = map(np.concatenate, zip(*columns, strict=True))
        self.season = np.repeat(
            np.arange(len(solved), dtype=np.int32), [len(job.events) for job in setup.jobs.values()]
        )
        self.possible = np.flatnonzero(self.weights)
        """The events that can happen."""
        self.metadata = dict(solved[0][2])
        if self.metadata.pop("season", None) is not None:
            self.metadata["seasons"] = {each["season"]: each["settings"] for *_, each in solved}
            self.metadata["notices"] = [f"season {m['season']}: {text}" for *_, m in solved for text in m["notices"]]

    def ask(self, function: Callable[[Any], Any]) -> list[Any]:
        """By season: a function of its `Model`."""
        return [season.session.ask(function) for season in self._seasons]

    def notices_beyond(self, known: Iterable[str]) -> list[str]:
        """Those of its notices that are of another kind than any in `known`."""
        kinds = set(map(_kind, known))
        return [text for text in self.metadata["notices"] if _kind(text) not in kinds]

    def event_name(self, event: int) -> str:
        season = list(self.setup.jobs)[self.season[event]]
        name = f"{self.locations[self.source[event]]}@{clock(self.start_hours[event] * 3600)}"
        return name if season is None else f"{name} of season {season}"

    def limit_at(self, sampled: Flags, factor: float = 1.0) -> Floats:
        """For a `Watch` of these locations, with the detection limit multiplied by a factor."""
        return np.where(sampled, factor * self.setup.settings.detection_limit, math.inf)

    def staggered(self, size: int) -> Offsets:
        """About `size` of the possible events, evenly spread, with starts that differ from one node to the next."""
        count = self.possible.size
        if size >= count:
            return self.possible
        # One from each of `size` equal stretches, at a place in it that moves on by the golden ratio.
        within = np.arange(size) * _GOLDEN % 1
        chosen: Offsets = np.unique(((np.arange(size) + within) * (count / size)).astype(np.int64))
        return self.possible[chosen]

    def strata(self, count: int) -> list[Offsets]:
        """The possible events in this many like parts. Starts that share a sweep stay together."""
        part = (self.possible // LANES * _GOLDEN % 1 * count).astype(np.int64)
        return [events for k in range(count) if (events := self.possible[part == k]).size]

    def rows(
        self, events: Offsets, watch: Watch, deadline: Deadline | None = None, *, scattered: bool = False,
        label: str = "",
    ) -> ImpactRows:  # fmt: skip
        """The rows of some events, given in ascending order, with nodes as positions in `locations`.

        `scattered` events have few neighbours among the others, and are regrouped by what they reach.
        """
        parts, order, left = [], [], events.size
        with progress_bar(self.setup.progress, total=events.size, desc=label, delay=0.5) as bar:
            for k, season in enumerate(self._seasons):
                first = int(np.searchsorted(self.season, k))
                own = events[self.season[events] == k]
                for batch, rows in _sweep(season, season.position[own - first], watch, scattered):
                    parts.append(rows._replace(node=season.location[rows.node]))
                    order.append(batch + first)
                    bar.update(batch.size)
                    left -= batch.size
                    if left and deadline and deadline.passed:
                        raise OutOfTime
        if not parts:
            return ImpactRows.none(len(self.setup.settings.metrics))
        by_first = np.argsort([batch[0] for batch in order])
        rows, found = ImpactRows.joined([parts[k] for k in by_first]), np.concatenate([order[k] for k in by_first])
        del parts
        return rows if np.array_equal(found, events) else rows.take(np.argsort(found))


def _kind(notice: str) -> str:
    """The start of a notice without its figures, which differ from run to run."""
    return "".join(filter(str.isalpha, notice.partition("EPANET says")[0].partition("For example")[0]))[:80]


def _sweep(season: _Season, chosen: Offsets, watch: Watch, scattered: bool) -> Iterator[tuple[Offsets, ImpactRows]]:
    """Batches of the season's events, with their rows."""
    if scattered and chosen.size:
        chosen = season.session.ask(partial(sweeping_order, chosen=chosen))
    batches = cut_into_batches(chosen, season.job, LANES * min(chosen.size // (LANES * _BATCHES) + 2, _MOST_SWEEPS))
    limit, share = (None if by_location is None else by_location[season.location] for by_location in watch[:2])
    event = np.empty_like(season.position)
    event[season.position] = np.arange(event.size)
    with closing(season.session.run(batches, watch._replace(limit=limit, share=share))) as finished:
        for k, rows in finished:
            yield event[batches[k]], rows


def _weights(job: Job, by_node: Floats) -> Floats:
    """An event with several sources has the mean of their weights."""
    sources = job.events.sources
    return np.asarray(np.add.reduceat(by_node[sources.node], sources.first[:-1]) / np.diff(sources.first))
