"""Flow patterns from real hydraulics, for the models that put sensors on pipes."""

from collections.abc import Mapping

import numpy as np

from tailsense.arrays import Floats
from tailsense.errors import InputError, notify
from tailsense.pipes.patterns import FlowPatterns
from tailsense.water.health import Health
from tailsense.water.hydraulics import scale_demands, set_duration, solve_hydraulics
from tailsense.water.metrics import population
from tailsense.water.network import STAGNANT_CFS, describe
from tailsense.water.project import NetworkSource, open_project


def flow_patterns(
    network: NetworkSource, periods: int = 4, hours: float = 24, demand_factor: float | Mapping[str, float] = 1.0
) -> tuple[FlowPatterns, Floats]:
    """The directions of flow in the middle of each of some equal periods, and the people at each node.

    A snapshot is a state that the network was really in, which an average over the period need not be. Periods
    with the same directions make one pattern. Only pipes can hold a sensor, not pumps or valves.
    `demand_factor` is that of `simulate`.
    """
    if periods < 1 or not hours > 0:
        raise InputError(f"flow patterns need at least one period and more than 0 hours, not {periods} and {hours}")
    with open_project(network) as project:
        model = describe(project)
        seconds, _ = set_duration(project, hours)
        scale_demands(project, model, demand_factor)
        hydraulics = solve_hydraulics(project, model, continue_unbalanced=False, save=False)
    for notice in hydraulics.notices:
        notify(notice)
    middles = (np.arange(periods) + 0.5) * seconds / periods
    flow = hydraulics.flow_cfs[np.searchsorted(hydraulics.times, middles, side="right") - 1]
    snapshots = (np.sign(flow) * (np.abs(flow) >= STAGNANT_CFS)).astype(np.int8)
    direction, counts = np.unique(snapshots, axis=0, return_counts=True)
    graph = model.graph
    patterns = FlowPatterns(
        model.nodes, model.links, graph.tail, graph.head, model.length > 0, direction, counts / periods
    )
    return patterns, population(hydraulics, Health())
