import itertools
from dataclasses import replace

import numpy as np
import pytest

import tailsense as ts
from random_tables import Ruled, close, dense_table, exact_measures, names

TABLE = dense_table([[1, 3]], [9])


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.usefixtures("either_search")
def test_the_model_and_the_exact_measures_equal_brute_force(seed):
    case, quarters = Ruled(seed), np.random.default_rng(seed).integers(0, 5, 9)
    case.others, case.rules, chance = [], replace(case.rules, limits=[]), quarters / 4

    def model(sensors):
        saved = chance[sensors] * (case.undetected[:, None] - case.impact[:, sensors]).clip(min=0)
        return np.average(case.undetected - saved.max(axis=1, initial=0), weights=case.weights)

    design = ts.place(
        case.table, 3, level=case.level, rules=case.rules, detection=dict(zip(names(range(9)), chance, strict=True))
    )
    if not case.allowed(3):
        assert design.status == "infeasible"
        return
    assert (design.status, design.objective) == ("optimal", close(min(map(model, case.allowed(3)))))
    sensors, losses, weights = np.array(case.sensors(design, 3), dtype=int), [], []
    for works in itertools.product([False, True], repeat=sensors.size):
        losses += list(case.outcome(sensors[list(works)]))
        weights += list(case.weights * np.where(works, quarters[sensors], 4 - quarters[sensors]).prod())
    assert design.statistics == close(exact_measures(losses, weights, case.level))
    assert design.statistics["mean"] <= design.objective * (1 + 1e-12)


def test_a_second_sensor_backs_up_the_first_only_in_the_exact_measures():
    design = ts.place(TABLE, 1, rules=ts.Rules(existing=["n1"]), detection=0.5)
    assert (design.objective, design.statistics["mean"], design.statistics["worst"]) == (5, 3.5, 9)


def test_a_limit_on_another_mean_allows_for_failures_too():
    rules = ts.Rules(limits=[ts.Limit(dense_table([[0, 2]], [10]), "mean", 4)])
    assert ts.place(TABLE, 1, rules=rules, detection={"n0": 0.5, "n1": 0.75}).sensors == ("n1",)
    assert ts.place(TABLE, 1, rules=rules, detection=0.5).status == "infeasible"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detection": 90}, "between 0 and 1, not 90"),
        ({"detection": {"n0": 1, "n1": -1}}, "at 'n1' must lie"),
        ({"detection": {"n0": 1}}, "'n1' has no probability"),
        ({"detection": {"n2": 1}}, "unknown location 'n2'"),
        ({"detection": 1, "minimize": "cvar"}, "only a mean"),
        ({"detection": 1, "limits": {"worst": 5}}, "not worst"),
    ],
)
def test_a_bad_request_is_named(options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.place(TABLE, 1, **options)
