"""`plan` against `place` on the full table."""

import itertools
import json
import os
import signal

import numpy as np
import pytest
from scipy.optimize import linprog

import tailsense as ts
from random_tables import Case
from small_networks import LINE, save, tangle
from tailsense import risk
from tailsense.base.solving import Deadline
from tailsense.cli import main
from tailsense.placement.engine.stochastic import Cut, descend
from tailsense.placement.place import build_problem
from tailsense.planning import bounds, incumbent, search, stress
from tailsense.water.metrics import UNITS

pytestmark = pytest.mark.filterwarnings("ignore::tailsense.errors.Notice")
MEASURES = ["mean", "var", "cvar", "worst"]
CASES = list(itertools.product([metric for metric in UNITS if metric != "pk"], MEASURES))


@pytest.fixture(params=["whole", "in parts", "in parts, then whole"])
def method(request, monkeypatch):
    """A small day is searched whole, so it has to be made to pass for a large one."""
    if request.param != "whole":
        for name, value in {"SMALL_PAIRS": 0, "_PILOT_EVENTS": 10, "_WORST_SAMPLE": 8, "_AVERAGE_SAMPLE": 40}.items():
            monkeypatch.setattr(search, name, value)
        monkeypatch.setattr(bounds, "STRATUM_PAIRS", 1000)
    if request.param == "in parts":
        monkeypatch.setattr(search, "MOST_PAIRS", 0)
    return request.param


def random_day(seed, folder):
    random = np.random.default_rng(seed)
    network = save(folder, tangle(["MIXED", "2COMP 0.3", "FIFO", "LIFO"][seed % 4])) if seed % 3 else "Net1"
    options = {
        "events": ts.Injection("all", np.arange(0, 24, 0.75), float(random.choice([1, 12]))),
        "hours": 40,
        "detection_limit": float(random.choice([0.01, 30])),
        "harm_limit": 0.01,
        "response_minutes": float(random.choice([0, 45])),
    }
    nodes = [str(node) for node in random.permutation(ts.score(network, [], **options).locations)]
    rules = [
        None,
        ts.Rules(existing=nodes[:1], forbidden=nodes[1:3]),
        ts.Rules(costs=dict(zip(nodes, random.integers(1, 5, len(nodes)).tolist(), strict=True)), budget=5),
        ts.Rules(groups=[ts.Group("few", nodes[:3], at_least=1), ts.Group("rest", nodes[3:], at_most=1)]),
    ]
    return network, options, rules[random.integers(4)]


def agrees(plan, best, table, method, provable=False):
    assert plan.statistics == pytest.approx(ts.evaluate(table, plan, 0.9), rel=1e-9, abs=1e-12)
    assert plan.bound <= best.objective * (1 + 1e-9) <= plan.objective * (1 + 1e-6)
    if method != "in parts" or provable:
        assert (plan.status, plan.objective) == ("optimal", pytest.approx(best.objective))


@pytest.mark.parametrize(("seed", "case"), list(enumerate(CASES)))
def test_a_plan_is_the_design_of_the_full_table(seed, case, method, tmp_path):
    (metric, measure), (network, options, rules) = case, random_day(seed, tmp_path)
    table = ts.simulate(network, metric, **options)
    best = ts.place(table, 2, measure, 0.9, rules=rules)
    plan = ts.plan(network, 2, measure, 0.9, metric=metric, rules=rules, **options)
    agrees(plan, best, table, method, provable=measure == "worst")
    assert plan.objective == plan.statistics[measure]
    assert plan.events == len(table.events)
    if method == "whole":
        assert plan.statistics["mean"] == pytest.approx(best.statistics["mean"])
    if rules:  # With nothing else on offer, the rules must admit the plan's sensors.
        new = [name for name in plan.sensors if name not in rules.existing]
        assert ts.place(table, 2, rules=ts.Rules(**vars(rules) | {"candidates": new})).status == "optimal"


@pytest.mark.parametrize(("seed", "case"), list(enumerate(itertools.permutations(MEASURES, 2))))
def test_limits_hold_on_every_event(seed, case, method, tmp_path):
    (measure, limited), (network, options, _) = case, random_day(seed, tmp_path)
    tables, other = ts.simulate(network, ["mc", "td"], **options), ["mc", "td"][seed % 2]
    free = ts.evaluate(tables[other], ts.place(tables["mc"], 2, measure, 0.9), 0.9)[limited]
    most = (free + ts.place(tables[other], 2, limited, 0.9).objective) / 2
    best = ts.place(tables["mc"], 2, measure, 0.9, rules=ts.Rules(limits=[ts.Limit(tables[other], limited, most)]))
    plan = ts.plan(network, 2, measure, 0.9, 20, metric="mc", limits={f"{other}:{limited}": most}, **options)
    if method == "in parts" and plan.status == "unknown":
        assert plan.bound <= best.objective * (1 + 1e-9)
        return
    agrees(plan, best, tables["mc"], method)
    assert plan.limited[f"{other}:{limited}"] == pytest.approx(ts.evaluate(tables[other], plan, 0.9)[limited])
    assert plan.limited[f"{other}:{limited}"] <= most * (1 + 1e-9)


@pytest.mark.parametrize("measure", ["mean", "cvar"])
def test_the_bound_from_strata_is_close(measure, monkeypatch):
    monkeypatch.setattr(search, "SMALL_PAIRS", 0)
    monkeypatch.setattr(search, "MOST_PAIRS", 0)
    monkeypatch.setattr(bounds, "STRATUM_PAIRS", 20_000)
    assert 0 < ts.plan("Net1", 2, measure, hours=48).gap < 0.1


def test_a_limit_out_of_reach_is_infeasible_with_its_event(method, tmp_path):
    plan = ts.plan(save(tmp_path, LINE), 2, "mean", metric="td", limits={"worst": 1}, hours=30)
    assert (plan.status, plan.sensors, plan.stress, plan.score) == ("infeasible", (), (), None)
    assert "@" in plan.reason


@pytest.mark.parametrize("objective", [{"mean": 1, "cvar": 0.5}, {"worst": 1}])
def test_the_events_are_those_of_every_season(objective, method, tmp_path):
    network, options, _ = random_day(1, tmp_path)
    tables = ts.simulate(network, "pe", seasons={"low": 0.8, "high": 1.1}, **options).values()
    plan = ts.plan(network, 2, objective, 0.9, seasons={"low": 0.8, "high": 1.1}, **options)

    def value(sensors):
        impact = np.concatenate([table.under(sensors) for table in tables])
        statistics = risk.statistics(impact, np.concatenate([table.weights for table in tables]), 0.9)
        return sum(weight * statistics[name] for name, weight in objective.items())

    least = min(map(value, itertools.combinations(plan.score.locations, 2)))
    assert plan.objective == pytest.approx(value(plan.sensors))
    assert plan.bound <= least * (1 + 1e-9)
    assert method == "in parts" or plan.objective == pytest.approx(least)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("stop", ["time limit", "Ctrl-C"])
@pytest.mark.usefixtures("ctrl_c")
def test_a_search_that_is_stopped_gives_a_design_scored_on_every_event(measure, stop, method, monkeypatch, tmp_path):
    network, options, _ = random_day(3, tmp_path)
    if stop == "Ctrl-C":
        offer = incumbent.Progress.offer
        monkeypatch.setattr(incumbent.Progress, "offer", lambda *a: (offer(*a), os.kill(os.getpid(), signal.SIGINT)))
    plan = ts.plan(network, 2, measure, 0.9, 0 if stop == "time limit" else None, **options)
    table = ts.simulate(network, "pe", **options)
    agrees(plan, ts.place(table, 2, measure, 0.9), table, "in parts")
    assert len(plan.stress) == (7 if stop == "time limit" else 1)


@pytest.mark.parametrize("seed", range(4))
def test_each_case_of_the_stress_test_is_the_score_under_its_setting(seed, tmp_path):
    network, options, _ = random_day(seed, tmp_path)
    options |= {"population": dict.fromkeys(["A", "C", "E"] if seed % 3 else ["11", "22", "32"], 500)}
    plan = ts.plan(network, 3, **options)
    changes = [{}, {"demand_factor": 0.9}, {"demand_factor": 1.1}, {"response_minutes": 120}, {"response_minutes": 360}]
    changes.append({"detection_limit": 10 * options["detection_limit"]})
    scores = [ts.score(network, plan, **options | change) for change in changes]
    fewer = [ts.score(network, set(plan.sensors) - {lost}, **options) for lost in plan.sensors]
    for case, score in zip(plan.stress, scores, strict=False):
        assert (case.statistics, case.detected) == (pytest.approx(score.statistics), pytest.approx(score.detected))
    assert plan.stress[6].statistics["cvar"] == pytest.approx(max(score.statistics["cvar"] for score in fewer))
    assert len(plan.stress_frame()) == 7


def test_the_stress_test_of_a_very_large_day_says_that_it_is_of_a_sample(monkeypatch, capsys):
    monkeypatch.setattr(stress, "MOST_EVENTS", 1000)
    assert main(["plan", "Net1", "--sensors", "2", "--hours", "48"]) == 0
    assert "stress test, on a sample of" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(10))
def test_a_stochastic_cut_holds_for_every_design(seed):
    problem = build_problem(Case(seed).table, 2, 0.9, Deadline(), None, None)
    columns = len(problem.impacts.locations)
    cut, _ = descend(problem.mean, problem, np.full(columns, 2 / columns), 8, np.inf, warm=seed % 2 == 1)
    designs = np.array(list(itertools.product([False, True], repeat=columns)))
    means = np.array([problem.mean(design) for design in designs])
    assert (cut.constant - designs @ cut.gain <= means + 1e-9 * means.max()).all()
    assert cut.least(problem) <= means[designs.sum(axis=1) <= 2].min() + 1e-9 * means.max()


@pytest.mark.parametrize("budget", [None, 4.0])
@pytest.mark.parametrize("sensors", [0, 1, 3, 99])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_of_a_cut_is_that_of_its_linear_programme(seed, sensors, budget):
    table, random = Case(seed).table, np.random.default_rng(seed)
    costs, gain = random.uniform(1, 3, len(table.locations)), random.integers(0, 4, len(table.locations)).astype(float)
    rules = budget and ts.Rules(costs=dict(zip(table.locations, costs, strict=True)), budget=budget)
    problem = build_problem(table, sensors, 0.9, Deadline(), None, rules)
    most = linprog(-gain, [np.ones(gain.size), costs], [sensors, budget or costs.sum()], bounds=(0, 1))
    assert Cut(20.0, gain).least(problem) == pytest.approx(20 + most.fun)


def test_the_command_has_the_keys_of_place_and_shows_its_progress(capsys):
    assert main(["plan", "Net1", "--sensors", "2", "--json"]) == 0
    out, err = capsys.readouterr()
    flags = ["--nodes=all", "--start-hours=all", "--hours=72", "--metric=pe", "--detection-limit=0.01", "--json"]
    main(["place", "Net1", "--sensors", "2", "--minimize", "cvar", *flags])
    plan, placed = json.loads(out), json.loads(capsys.readouterr().out)
    assert set(plan) - set(placed) == {"events", "seconds", "stress"}
    assert (plan["events"], plan["status"]) == (11 * 288, "optimal")
    assert plan["statistics"] == pytest.approx(placed["statistics"])
    assert "gap 0.00%" in err
    main(["evaluate", "Net1", "--at", ",".join(plan["sensors"]), *flags])
    assert json.loads(capsys.readouterr().out)["statistics"] == pytest.approx(plan["statistics"])


@pytest.mark.parametrize(
    ("flags", "one_start", "cut_short"),
    [("", True, False), ("--start-hours 0-1 --hours 25", False, False), ("--start-hours 23", True, True)],
)
def test_the_released_commands_say_what_their_events_leave_out(flags, one_start, cut_short, capsys):
    assert main(["place", "Net1", "--sensors", "1", *flags.split()]) == 0
    err = capsys.readouterr().err
    assert ("use tailsense plan" in err, "is followed for only 1:00" in err) == (one_start, cut_short)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimize": "tce"}, "use place"),
        ({"metric": ["pe", "td"]}, "one metric"),
        ({"limits": {"xx:mean": 1}}, "unknown metric 'xx'"),
        ({"limits": {"median": 1}}, "median"),
        ({"time_limit": -1}, "0 seconds or more"),
        ({"rules": ts.Rules(existing=["Z"])}, "'Z'"),
        ({"checkpoint": "folder"}, "checkpoint"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.plan("Net1", 2, **options)


def test_a_plan_shows_itself():
    plan = ts.plan("Net1", 2, "worst", hours=48)
    assert all(text in repr(plan) for text in ("optimal", "people", "events: 3,168"))
    assert plan.plot().get_title() == "Design for least worst case"
