import json
import subprocess
import sys

import pytest

import tailsense as ts
from small_networks import LINE, save
from tailsense import datasets


def test_from_a_network_to_one_json_object_in_a_fresh_process(net3):
    arguments = ["place", datasets.network("Net3"), "--hours", "48", "--sensors", "5", "--minimize", "cvar", "--json"]
    done = subprocess.run([sys.executable, "-m", "tailsense", *arguments], capture_output=True, text=True, check=True)
    answer = json.loads(done.stdout)
    assert list(answer) == ["status", "objective", "bound", "gap", "sensors", "statistics"]
    assert (answer["status"], done.stderr.count("\n"), "all events start at 0:00" in done.stderr) == (
        "optimal",
        1,
        True,
    )
    assert answer["statistics"] == ts.evaluate(net3, answer["sensors"])
    assert answer["objective"] == pytest.approx(ts.place(net3, 5, "cvar").objective)


def test_help_loads_no_numerical_library():
    script = "import sys, tailsense.cli as c; c._parser().format_help(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_command_that_draws_nothing_loads_no_plotting_library():
    script = "import sys, tailsense.cli as c; [c.main(line.split()) for line in sys.argv[1:]]; print(*sys.modules)"
    lines = ["place Net1 --sensors 1", "evaluate Net1 --at 12", "plan Net1 --sensors 1 --start-hours 0"]
    done = subprocess.run([sys.executable, "-c", script, *lines], capture_output=True, text=True, check=True)
    assert done.stdout.count("optimal:") == 2
    assert not {"matplotlib", "seaborn"} & set(done.stdout.split())


@pytest.mark.parametrize("stored", ["t.parquet", "t.csv", "t.impact --nodemap t.nodemap"])
def test_simulate_then_place_and_evaluate(run, stored):
    assert run(f"simulate line.inp --metric td --out {stored.split()[0]}")[0] == 0
    status, out, _ = run(f"place {stored} --sensors 1")
    assert status == 0
    assert out.startswith("optimal: mean 20, bound 20, gap 0.00%\nsensors: B\n")
    answer = json.loads(run(f"evaluate {stored} --at A,C --level 0.5 --json")[1])
    assert answer == {
        "sensors": ["A", "C"],
        "statistics": {"mean": 722.5, "var": 5, "cvar": 1440, "tce": 722.5, "worst": 1440},
    }


def test_every_simulation_option_reaches_the_result(run):
    options = "--hours 6 --detection-limit 0.1 --response-minutes 9 --decay-per-day 2 --engine epanet --workers 1"
    others = "--nodes B --start-hours 0,1.5 --health body_kg=60 --continue-unbalanced"
    assert run(f"simulate line.inp --metric td,pe --out t.parquet {options} {others}")[0] == 0
    impacts = ts.read_impacts("t_td.parquet")
    assert (impacts.events, impacts.under(["B"]).tolist()) == (("B@0:00", "B@1:30"), [14, 14])
    settings = ts.read_impacts("t_pe.parquet").metadata["settings"]
    names = ["hours", "detection_limit", "decay_per_day", "engine", "continue_unbalanced"]
    assert [settings["health"]["body_kg"], *(settings[name] for name in names)] == [60, 6, 0.1, 2, "epanet", True]


def test_weights_for_simulated_events(run, tmp_path):
    save(tmp_path, "Scenario,Probability\nA,1\nB,0\n", "weights.csv")
    answer = json.loads(run("place line.inp --metric td --sensors 1 --scenarios weights.csv --json")[1])
    assert (answer["sensors"], answer["objective"]) == (["A"], 5)


def test_rules_from_flags_and_files(run, tmp_path):
    save(tmp_path, "Prices\nnode;cost\nA;1,5\nB;4\n", "costs.csv")
    save(tmp_path, "Group,Location,At most\nend,B,1\nend,C,\n", "groups.csv")
    save(tmp_path, "R\n", "forbidden.txt")
    common = "place line.inp --metric td --costs costs.csv --default-cost 9 --forbidden forbidden.txt"
    answer = json.loads(run(f"{common} --budget 2 --json")[1])
    assert (answer["sensors"], answer["cost"]) == (["A"], 1.5)
    out = run(f"{common} --sensors 2 --existing C --groups groups.csv --export design.csv")[1]
    assert "sensors: A, C (existing)\ncost: 1.5\n" in out
    assert len((tmp_path / "design.csv").read_text().splitlines()) == 3
    status, out, _ = run(f"{common} --sensors 2 --existing B,C --groups groups.csv")
    assert (status, out) == (1, "infeasible: group end may have at most 1 sensor, and has 2 existing\n")


@pytest.mark.parametrize("asked", ["line.inp --metric td --limit nfd", "t_td.parquet --limit t_nfd.parquet"])
def test_a_limit_on_another_metric_with_the_same_weights(run, tmp_path, asked):
    run("simulate line.inp --metric td,nfd --out t.parquet")
    save(tmp_path, "Scenario,Probability\nA,999\nB,1\n", "weights.csv")
    for most, sensor in {0.002: "A", 0.0005: "B"}.items():
        out = run(f"place {asked}:mean={most} --sensors 1 --scenarios weights.csv")[1]
        assert f"sensors: {sensor}\nmean of " in out


def test_the_curve_the_fewest_the_cover_and_the_order(run):
    def answer(line):
        assert run(f"{line} line.inp --metric td")[0] == 0
        return json.loads(run(f"{line} line.inp --metric td --json")[1])

    assert [design["objective"] for design in answer("curve --sensors 2")["designs"]] == [1440, 20, 5]
    assert answer("fewest --target worst=10")["sensors"] == ["A", "B"]
    assert answer("fewest --target mean=20 --cheapest --default-cost 7")["objective"] == 7
    assert answer("cover --sensors 1 --within-minutes 10 --limit worst=100")["uncovered"] == ["A"]
    assert answer("cover --sensors 2 --redundancy 1 --candidates A,B")["objective"] == 0.5
    assert answer("order --at A,B")["sensors"] == ["B", "A"]


def test_sensors_that_may_fail(run, tmp_path):
    run("simulate line.inp --metric td --out t.impact")
    save(tmp_path, "Location,Probability\nA,0.5\nB,0.5\n", "p.csv")
    save(tmp_path, "1 7\n2 7\n", "p.imperfectjc")
    save(tmp_path, "7 0.5\n", "p.imperfectsc")
    for given in ("0.5", "p.csv", "p.imperfectjc"):
        common = f"t.impact --nodemap t.nodemap --detection-probability {given} --json"
        answer = json.loads(run(f"place {common} --sensors 2 --candidates A,B")[1])
        assert (answer["objective"], answer["statistics"]["mean"]) == (722.5, (2.5 + 35 / 4 + 360 + 722.5) / 2)
        assert json.loads(run(f"evaluate {common} --at A,B")[1])["statistics"] == answer["statistics"]


def test_without_a_design_the_status_is_1(run):
    status, out, _ = run("place line.inp --metric td --sensors 1 --limit worst=10 --json")
    assert (status, json.loads(out)["status"], json.loads(out)["objective"]) == (1, "infeasible", None)


def test_notices_go_to_standard_error_and_stay_with_the_table(run, tmp_path):
    save(tmp_path, LINE.replace("24:00", "0"), "steady.inp")
    assert run("simulate steady.inp --out t.parquet")[2].startswith("notice: steady.inp: its duration")
    _, out, err = run("place t.parquet --sensors 1 --json")
    assert json.loads(out)["status"] == "optimal"
    assert "run for 48" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("place line.inp", "--sensors"),
        ("place line.inp --sensors many", "invalid int"),
        ("place gone.inp --sensors 1", "gone.inp: cannot be read"),
        ("place gone.inp --sensors 1 --minimize best", "unknown risk measure"),
        ("place line.inp --sensors 1 --limit worst", "worst=VALUE"),
        ("place line.inp --sensors 1 --metric ec,td", "one metric"),
        ("place t.csv --sensors 1 --hours 5", "--hours applies to an .inp"),
        ("place gone.inp --budget 5", "needs the costs"),
        ("place gone.inp --sensors 1 --costs costs.csv", "costs.csv: cannot be read"),
        ("place line.inp --sensors 1 --existing Z", "existing sensors: unknown location 'Z'"),
        ("place t.csv --sensors 1 --limit mc:mean=1", "needs an .inp to simulate"),
        ("place gone.inp --sensors 1 --detection-probability 90", "between 0 and 1"),
        ("place gone.inp --sensors 1 --detection-probability 0.9 --minimize var", "only a mean"),
        ("place gone.inp --sensors 1 --detection-probability p.imperfectjc", "nodes of an .impact file"),
        ("fewest gone.inp --target mean=1 --cheapest", "needs --costs"),
        ("cover gone.inp --sensors 1 --redundancy -1", "redundancy must be"),
        ("evaluate line.inp --at A,Z", "unknown location 'Z'"),
        ("simulate line.inp --out t.xyz", "must end in"),
        ("simulate line.inp --out gone/t.csv", "no folder gone"),
        ("simulate line.inp --out t.csv --health height=2", "unknown health parameter"),
        ("simulate line.inp --out t.csv --events e.tsg --nodes A", "either --events"),
        ("study 99", "unknown study '99'"),
        ("study 2 --profile huge", "unknown profile"),
        ("study 2 -p sensor 3", "unknown parameter 'sensor'; did you mean 'sensors'"),
        ("study 2 -p sensors many", "expected a value like"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
