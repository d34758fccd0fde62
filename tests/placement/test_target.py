import numpy as np
import pytest

import tailsense as ts
from random_tables import Ruled, close, dense_table
from tailsense import risk


def check_against_enumeration(case, measures):
    random = np.random.default_rng(0)
    designs = [(sensors, case.measures(sensors)) for sensors in case.allowed(None)]
    for measure in measures:
        values = sorted({found[measure] for _, found in designs}) or [1.0]
        target = {measure: values[random.integers(len(values)) // 3]}
        if measure != "worst" and designs and random.random() < 0.3:
            target["worst"] = designs[random.integers(len(designs))][1]["worst"]
        reaching = [(s, found) for s, found in designs if all(found[m] <= x * (1 + 1e-9) for m, x in target.items())]
        for cheapest, size in {False: lambda sensors: len(case.new(sensors)), True: case.cost}.items():
            design = ts.fewest_sensors(case.table, target, case.level, cheapest=cheapest, rules=case.rules)
            if not reaching:
                assert (design.status, bool(design.reason)) == ("infeasible", True)
                continue
            least, sensors = min(size(sensors) for sensors, _ in reaching), case.sensors(design, None)
            assert (design.status, design.objective, size(sensors)) == ("optimal", close(least), close(least))
            assert design.bound <= least * (1 + 1e-12)
            assert all(case.measures(sensors)[name] <= most * (1 + 2e-9) for name, most in target.items())
            if measure != "tce":
                tied = [found["mean"] for sensors, found in reaching if size(sensors) <= least * (1 + 1e-13)]
                assert design.statistics["mean"] <= min(tied) * (1 + 1e-6)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 7, 8, 10, 13, 14, 17, 22])
@pytest.mark.usefixtures("either_search")
def test_the_fewest_and_the_cheapest_equal_brute_force(seed):
    check_against_enumeration(Ruled(seed, locations=8), risk.MEASURES)


@pytest.mark.parametrize("seed", [0, 1, 6, 11])
@pytest.mark.usefixtures("either_search", "no_help")
def test_the_exact_searches_reach_a_target_with_no_help(seed):
    check_against_enumeration(Ruled(seed, locations=8), ["mean", "var", "cvar", "worst"])


def test_a_target_that_no_sensor_helps_with_or_needs():
    table = dense_table([[1], [np.inf]], [4, 6])
    assert ts.fewest_sensors(table, {"worst": 5}).reason.endswith("it is 6, in event e1")
    met = ts.fewest_sensors(table, {"mean": 5})
    assert (met.status, met.objective, met.sensors) == ("optimal", 0, ())


def test_no_time_still_gives_a_design_that_reaches_the_target(net3):
    hurried, unhurried = (ts.fewest_sensors(net3, {"mean": 8000}, time_limit=limit) for limit in (0, None))
    assert (hurried.status, unhurried.status) == ("feasible", "optimal")
    assert hurried.bound <= unhurried.objective <= hurried.objective
    assert hurried.statistics["mean"] <= 8000


@pytest.mark.parametrize(
    ("options", "message"),
    [({"target": 5}, "as a dictionary"), ({"target": {"best": 1}}, "measure to limit"), ({"cheapest": True}, "costs")],
)
def test_a_bad_request_is_named(net3, options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.fewest_sensors(net3, **{"target": {"mean": 1}} | options)
