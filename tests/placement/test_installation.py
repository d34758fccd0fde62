import functools
import itertools

import numpy as np
import pytest

import tailsense as ts
from random_tables import Case, close, dense_table, names
from tailsense import risk


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.usefixtures("either_search")
def test_the_order_is_the_best_of_all_permutations(seed):
    case, existing = Case(seed), [8] * (seed % 2)
    stage = functools.cache(lambda sensors: case.measures([*sensors, *existing]))

    def risks(order, measure):
        return [stage(frozenset(order[:steps]))[measure] for steps in range(len(order) + 1)]

    for measure in risk.MEASURES:
        least = min(sum(risks(order, measure)[1:]) / 6 for order in itertools.permutations(range(6)))
        best, greedy = (
            ts.installation_order(
                case.table, names([*range(6), *existing]), measure, case.level, existing=names(existing), greedy=greedy
            )
            for greedy in (False, True)
        )
        assert (best.status, best.objective) == ("optimal", close(least))
        for found in (best, greedy):
            assert sorted(found.sensors) == names(range(6))
            assert found.risks == close(risks([int(name[1:]) for name in found.sensors], measure))
            assert found.bound <= least * (1 + 1e-12)


def test_the_greedy_order_can_be_beaten():
    """The first sensor sees most, but the other two together see everything."""
    sees = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 0], [0, 0, 1]])
    table = dense_table(np.where(sees, 0, np.inf), [25, 25, 22, 22])
    greedy, best = (ts.installation_order(table, table.locations, greedy=greedy) for greedy in (True, False))
    assert (greedy.status, greedy.risks) == ("feasible", (23.5, 11, 5.5, 0))
    assert (best.status, best.risks) == ("optimal", (23.5, 11.75, 0, 0))
    hurried = ts.installation_order(table, table.locations, time_limit=0)
    assert hurried.bound <= best.objective < hurried.objective


def test_nothing_to_install_and_an_unknown_sensor(net3):
    order = ts.installation_order(net3, ["15"], existing=["15"])
    assert (order.status, order.sensors, order.risks) == ("optimal", (), (ts.evaluate(net3, ["15"])["mean"],))
    with pytest.raises(ts.InputError, match="unknown location '1555'"):
        ts.installation_order(net3, ["1555"])
