"""The feasible set X of Carr et al., who refer to Berry et al. for it and print no constraints."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from tailsense.arrays import Flags
from tailsense.pipes.patterns import FlowPatterns


@dataclass(frozen=True)
class PipeModel:
    sensors: cp.Variable
    """By link. The budget is left to the caller."""
    exposure: cp.Expression
    """x_ij, averaged over the patterns: a matrix of attacked nodes by nodes."""
    constraints: list[cp.Constraint]


def pipe_model(network: FlowPatterns, attacked: Flags) -> PipeModel:
    """In each pattern p, contaminant from i passes every pipe without a sensor:

    x_ipi = 1,   x_ipj >= x_ipk - s_kj  for each pipe that flows from k to j,   x >= 0,   s binary

    There is a variable only where j is downstream of i. Minimising makes x whole wherever it counts.
    """
    count, nothing = len(network.nodes), np.zeros(len(network.links), dtype=bool)
    sensors = cp.Variable(len(network.links), boolean=True)
    constraints, exposure = [sensors <= network.candidate], cp.Constant(np.zeros(count * count))
    for pattern, (arcs, chance) in enumerate(zip(network.arcs, network.probability, strict=True)):
        within = (network.reach(pattern, nothing) | np.eye(count, dtype=bool)) & attacked[:, None]
        index = (np.cumsum(within) - 1).reshape(within.shape)
        reached = cp.Variable(int(within.sum()), nonneg=True)
        i, arc = np.nonzero(within[:, arcs.source])
        constraints.append(reached[index.diagonal()[attacked]] == 1)
        if arc.size:
            upstream, downstream = reached[index[i, arcs.source[arc]]], reached[index[i, arcs.target[arc]]]
            constraints.append(downstream >= upstream - sensors[arcs.link[arc]])
        pair = np.flatnonzero(within & ~np.eye(count, dtype=bool))
        entries = (np.full(pair.size, chance), (pair, index.ravel()[pair]))
        exposure = exposure + sparse.csr_array(entries, shape=(count * count, reached.size)) @ reached
    return PipeModel(sensors, cp.reshape(exposure, (count, count), order="C"), constraints)
