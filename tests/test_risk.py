import numpy as np
import pytest

import tailsense as ts
from random_tables import exact_measures
from tailsense import risk


@pytest.mark.parametrize("seed", range(40))
def test_measures_match_their_definitions_and_are_ordered(seed):
    random = np.random.default_rng(seed)
    count = random.choice([1, 10, 20, 100])
    losses, weights = random.integers(-5, 12, count), random.integers(0, 4, count) if seed % 2 else np.ones(count, int)
    weights[0] = 1
    level = float(random.choice([0.1, 0.3, 0.7, 0.9, 0.95, 0.99]))
    found = risk.statistics(losses, weights, level)
    assert found == pytest.approx(exact_measures(losses, weights, level))
    assert (np.diff([found[name] for name in ("var", "tce", "cvar", "worst")]) >= -1e-12).all()


@pytest.mark.parametrize("count", [20, 100, 1000, 1_000_000])
def test_a_level_that_is_met_exactly_is_met(count):
    assert risk.var(np.arange(1, count + 1), level=0.95) == count * 19 // 20


@pytest.mark.parametrize("level", [0, 1, 95, float("nan")])
def test_a_level_outside_the_open_unit_interval_is_refused(level):
    with pytest.raises(ts.InputError, match="strictly between 0 and 1"):
        risk.cvar([1, 2], level=level)


@pytest.mark.parametrize("weights", [[1], [-1, 2], [0, 0], [np.nan, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ts.InputError, match="weight"):
        risk.mean([1, 2], weights)
