"""From an event's plume to its impacts: when each node detects it, and the harm done by then."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from tailsense.arrays import Flags, Floats, Indices, Singles, kernel
from tailsense.water.events import Event
from tailsense.water.health import Health
from tailsense.water.hydraulics import Hydraulics
from tailsense.water.network import LITRES_PER_FT3, STAGNANT_CFS, Graph, Network
from tailsense.water.plume import Plume

UNITS = {"ec": None, "mc": "mg", "vc": "L", "td": "min", "nfd": "events", "pd": "people", "pe": "people"}
"""By metric; `ec` is in the file's unit of length."""


class EventImpacts(NamedTuple):
    """The nodes that detect an event and when. By metric: the impact at each, then the undetected one."""

    nodes: Indices
    minutes: Floats
    impacts: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Scorer:
    """Scores plumes on one network. It holds no state, so threads can share it."""

    network: Network
    hydraulics: Hydraulics
    metrics: Sequence[str]
    detection_limit: float
    delay_seconds: float
    health: Health
    people: Floats

    @property
    def least_of_interest(self) -> float:
        """The least concentration in mg/L that can change a metric by more than rounding."""
        health, days = self.health, self.hydraulics.times[-1] / 86400
        doses = [health.dose_threshold_mg] * ("pd" in self.metrics)
        if "pe" in self.metrics:
            # The probit curve is so flat that traces far below any detection limit still sicken someone.
            doses.append(health.body_kg * health.d50_mg_per_kg * 10 ** (ndtri(1e-6) / health.probit_slope))
        return float(min([self.detection_limit, *(dose / (health.drunk_litres_per_day * days) for dose in doses)]))

    def score(self, event: Event, plume: Plume) -> EventImpacts:
        ends = self.hydraulics.times[1:]
        detected_in = np.full(len(self.network.nodes), -1, dtype=np.int32)
        _detect(plume, self.hydraulics.sampled, self.detection_limit, detected_in)
        nodes = np.flatnonzero(detected_in >= 0).astype(np.int32)
        detection = ends[detected_in[nodes]]
        response = np.append(np.minimum(detection + self.delay_seconds, ends[-1]), ends[-1])
        impacts = {}
        for metric in self.metrics:
            if metric == "td":
                impacts[metric] = (response - event.start) / 60
            elif metric == "nfd":
                impacts[metric] = np.append(np.zeros(nodes.size), 1.0)
            else:
                # A response in the middle of a step takes effect at its end.
                steps = np.searchsorted(ends, response)
                impacts[metric] = np.cumsum(self._harm_by_step(metric, plume, steps))[steps]
        return EventImpacts(nodes, (detection - event.start) / 60, impacts)

    def _harm_by_step(self, metric: str, plume: Plume, read_at: np.typing.NDArray[np.intp]) -> Floats:
        network, hydraulics, health = self.network, self.hydraulics, self.health
        harm, litres_per_cfs = np.zeros(hydraulics.seconds.size), hydraulics.seconds * LITRES_PER_FT3
        if metric == "ec":
            clean = network.length.copy()
            _pipe_entered(plume, network.graph, hydraulics.flow_cfs, self.detection_limit, clean, harm)
        elif metric in ("mc", "vc"):
            _drawn_off(plume, hydraulics.consumed_cfs, metric == "mc", self.detection_limit, harm)
            harm *= litres_per_cfs
        else:
            wanted = np.zeros(harm.size, dtype=bool)
            wanted[read_at] = True
            drunk_per_cfs = litres_per_cfs * health.drunk_litres_per_day / health.demand_litres_per_day
            response = (
                _Response(health.dose_threshold_mg, math.inf)
                if metric == "pd"
                else _Response(health.body_kg * health.d50_mg_per_kg, health.probit_slope)
            )
            tally = np.zeros((3, self.people.size))
            _people_harmed(plume, hydraulics.consumed_cfs, drunk_per_cfs, self.people, response, wanted, tally, harm)
        return harm


def population(hydraulics: Hydraulics, health: Health) -> Floats:
    """The people at each node, from its mean demand over the run."""
    mean_cfs = np.einsum("k,kn->n", hydraulics.seconds, hydraulics.consumed_cfs) / hydraulics.times[-1]
    return np.asarray(mean_cfs * LITRES_PER_FT3 * 86400 / health.demand_litres_per_day)


class _Response(NamedTuple):
    """The dose that harms half of those who take it, and the probit slope; infinite for a threshold."""

    median_mg: float
    slope: float


@kernel
def _detect(plume: Plume, sampled: Flags, limit: float, detected_in: Indices) -> None:
    for step in range(sampled.size - 1, -1, -1):
        if sampled[step]:
            for k in range(plume.start[step], plume.start[step + 1]):
                if plume.concentration[k] > limit:
                    detected_in[plume.node[k]] = step


@kernel
def _pipe_entered(plume: Plume, graph: Graph, flow: Singles, limit: float, clean: Floats, harm: Floats) -> None:
    """A pipe counts once, whole, when water above the limit first flows into it. `clean` is used up."""
    for step in range(harm.size):
        for k in range(plume.start[step], plume.start[step + 1]):
            if plume.concentration[k] > limit:
                node = plume.node[k]
                for position in range(graph.first[node], graph.first[node + 1]):
                    link = graph.incident[position]
                    if clean[link] > 0:
                        leaving = flow[step, link] if graph.tail[link] == node else -flow[step, link]
                        if leaving >= STAGNANT_CFS:
                            harm[step] += clean[link]
                            clean[link] = 0.0


@kernel
def _drawn_off(plume: Plume, consumed: Singles, by_mass: bool, limit: float, harm: Floats) -> None:
    """The rate of consumption in each step: weighted by concentration, or of water above the limit."""
    for step in range(harm.size):
        total = 0.0
        for k in range(plume.start[step], plume.start[step + 1]):
            concentration = plume.concentration[k]
            total += consumed[step, plume.node[k]] * (concentration if by_mass else 1.0 * (concentration > limit))
        harm[step] = total


@kernel
def _people_harmed(
    plume: Plume, consumed: Singles, drunk_per_cfs: Floats, people: Floats, response: _Response, wanted: Flags,
    tally: Floats, harm: Floats,
) -> None:  # fmt: skip
    """The newly harmed, booked in the `wanted` steps only: the dose-response curve is dear to evaluate."""
    drunk_mg, booked_mg, harmed = tally[0], tally[1], tally[2]
    for step in range(harm.size):
        for k in range(plume.start[step], plume.start[step + 1]):
            node = plume.node[k]
            drunk_mg[node] += plume.concentration[k] * consumed[step, node] * drunk_per_cfs[step]
        if wanted[step]:
            for node in range(people.size):
                if drunk_mg[node] > booked_mg[node]:
                    now = people[node] * _share_harmed(drunk_mg[node] / people[node], response)
                    harm[step] += max(now - harmed[node], 0.0)
                    booked_mg[node], harmed[node] = drunk_mg[node], now


@kernel
def _share_harmed(dose_mg: float, response: _Response) -> float:
    if response.slope == math.inf:
        return 1.0 if dose_mg > response.median_mg else 0.0
    return 0.5 * math.erfc(-response.slope * math.log10(dose_mg / response.median_mg) / math.sqrt(2))
