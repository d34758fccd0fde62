"""Seeded impact tables, and their optima by enumeration in exact arithmetic."""

import itertools
from fractions import Fraction

import numpy as np

import tailsense as ts


def dense_table(impact, undetected, weights=None):
    """A table from an events-by-locations array that is infinite where nothing is detected."""
    impact = np.asarray(impact, dtype=float)
    event, location = np.nonzero(np.isfinite(impact))
    return ts.Impacts.from_pairs(
        [f"e{a}" for a in range(impact.shape[0])], [f"n{i}" for i in range(impact.shape[1])], event=event,
        location=location, impact=impact[event, location], undetected=undetected, weights=weights,
    )  # fmt: skip


class Case:
    """The seed's remainders choose the features, so that a run of seeds holds every mix of them."""

    def __init__(self, seed, events=20, locations=9, budget=None):
        random = np.random.default_rng(seed)
        shape = (events, locations)
        draws = [random.integers(0, 6, shape), random.exponential(size=shape), 10 ** random.uniform(-4, 6, shape)]
        impact = draws[seed % 3].astype(float)
        self.undetected = impact.max(axis=1) * random.choice([1, 2], events)
        impact[random.random(shape) > random.uniform(0.3, 0.9)] = np.inf
        if seed % 4 == 0:
            impact[0], self.undetected[0] = np.inf, np.median(self.undetected) / 3
        scale = [1, 1e-6, 1e9, 1, 1][seed % 5]
        self.impact, self.undetected = impact * scale, self.undetected * scale
        self.weights = random.integers(0, 5, events) if seed % 2 else np.ones(events, dtype=int)
        self.weights[-1] = max(self.weights[-1], 1)
        self.budget = [2, 3, 0, 1, locations + 2, 3, 4][seed % 7] if budget is None else budget
        self.level = float(random.choice([0.5, 0.75, 0.8, 0.9, 0.95]))
        self.table = dense_table(self.impact, self.undetected, self.weights)

    def outcome(self, sensors):
        return np.minimum(self.impact[:, list(sensors)].min(axis=1, initial=np.inf), self.undetected)

    def measures(self, sensors):
        return exact_measures(self.outcome(sensors), self.weights, self.level)

    def of(self, design):
        assert len(design.sensors) <= self.budget
        return self.measures([int(name[1:]) for name in design.sensors])

    def all_designs(self):
        count = self.impact.shape[1]
        sizes = range(min(self.budget, count) + 1)
        return [self.measures(sensors) for size in sizes for sensors in itertools.combinations(range(count), size)]


def exact_measures(losses, weights, level):
    """Straight from the definitions. Weights are whole numbers, so the level is met or missed exactly."""
    losses, weights = np.asarray(losses)[np.asarray(weights) > 0], np.asarray(weights)[np.asarray(weights) > 0]
    total, share = int(weights.sum()), Fraction(str(level))
    at_most = (losses[None, :] <= losses[:, None]) @ weights
    var = losses[at_most * share.denominator >= share.numerator * total].min()
    excess = np.maximum(losses[None, :] - losses[:, None], 0) @ weights / total
    return {
        "mean": losses @ weights / total,
        "var": var,
        "cvar": (losses + excess / (1 - level)).min(),
        "tce": np.average(losses[losses >= var], weights=weights[losses >= var]),
        "worst": losses.max(),
    }
