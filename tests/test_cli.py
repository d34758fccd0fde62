import json
import subprocess
import sys

import pytest

import tailsense as ts
from small_networks import LINE, save
from tailsense import datasets
from tailsense.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, LINE, "line.inp")

    def command(line):
        status = main(line.split())
        return status, *capfd.readouterr()

    return command


def test_from_a_network_to_one_json_object_in_a_fresh_process(net3):
    arguments = ["place", datasets.network("Net3"), "--hours", "48", "--sensors", "5", "--minimize", "cvar", "--json"]
    done = subprocess.run([sys.executable, "-m", "tailsense", *arguments], capture_output=True, text=True, check=True)
    answer = json.loads(done.stdout)
    assert list(answer) == ["status", "objective", "bound", "gap", "sensors", "statistics"]
    assert (answer["status"], done.stderr) == ("optimal", "")
    assert answer["statistics"] == ts.evaluate(net3, answer["sensors"])
    assert answer["objective"] == pytest.approx(ts.place(net3, 5, "cvar").objective)


def test_help_loads_no_numerical_library():
    script = "import sys, tailsense.cli as c; c._parser().format_help(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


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
