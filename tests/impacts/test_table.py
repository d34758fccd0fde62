import numpy as np
import pandas as pd
import pytest

import tailsense as ts

PAIRS = {"events": ["a", "b"], "locations": ["x", "y"], "event": [1, 0, 0], "location": [0, 0, 1]}
PAIRS |= {"impact": [3, 2, 1], "undetected": [5, 6]}


def test_an_event_has_the_least_impact_among_its_sensors():
    impacts = ts.Impacts.from_pairs(**PAIRS)
    assert [impacts.under(sensors).tolist() for sensors in ([], ["x"], ["y"], ["x", "y"])] == [
        [5, 6],
        [2, 3],
        [1, 6],
        [1, 3],
    ]
    with pytest.raises(ts.InputError, match="unknown location 'xx'; did you mean 'x'"):
        impacts.under(["xx"])
    with pytest.raises(ts.InputError, match="list of ids"):
        impacts.under("xy")


def test_weights_in_order_or_by_id():
    impacts = ts.Impacts.from_pairs(**PAIRS)
    for weights in ([1, 3], {"b": 3, "a": 1}, pd.Series({"b": 3, "a": 1})):
        assert impacts.with_weights(weights).weights.tolist() == [0.25, 0.75]
    with pytest.raises(ts.InputError, match="'b' has no weight"):
        impacts.with_weights({"a": 1})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"events": ["a", "a"]}, "distinct"),
        ({"impact": [3, np.nan, 1]}, "finite"),
        ({"impact": [3, 2]}, "per pair"),
        ({"location": [0, 0, 2]}, "outside"),
        ({"location": [0, 0, 0]}, "'a' has two impacts at location 'x'"),
    ],
)
def test_unsound_pairs_are_refused(change, message):
    with pytest.raises(ts.InputError, match=message):
        ts.Impacts.from_pairs(**PAIRS | change)
