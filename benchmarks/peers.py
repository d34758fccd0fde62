"""Placement on the toolkit's hourly table of Net3 against Chama and the printed models, and the start of a command."""

import argparse
import contextlib
import importlib.util
import io
import logging
import statistics
import subprocess
import sys
import time

import pandas as pd

import tailsense as ts
from placement import outcome
from reporting import heading, in_a_new_process, row
from tailsense import datasets

TABLE, SENSORS = "wst/Net3_hourly_ec.impact", 5
SOLVERS = {
    "GLPK": ("glpk", "tmlim", 120),
    "CBC": ("cbc", "seconds", 60),
    "HiGHS": ("appsi_highs", "time_limit", 60),
    "SCIP": ("scip_direct", "limits/time", 60),
}
"""Each open solver's name in Pyomo, that of its time limit, and the limit in seconds."""


def ours(measure: str) -> tuple[ts.Design, float]:
    """The median time of whole calls, ties broken, after one that loads the kernels."""
    impacts, seconds = ts.read_impacts(datasets.fetch(TABLE)), []
    for _ in range(4):
        started = time.perf_counter()
        design = ts.place(impacts, SENSORS, measure)
        seconds.append(time.perf_counter() - started)
    if design.status != "optimal":
        raise SystemExit(f"the least {measure} was not proven")
    return design, statistics.median(seconds[1:])


def with_chama(solver: str, option: str, limit: int) -> tuple[float | None, float] | None:
    """Its least mean if it proved one, and its time from the tables in memory. None without the solver."""
    import chama
    from pyomo.environ import SolverFactory

    logging.disable()
    if not SolverFactory(solver).available(False):
        return None
    impacts = ts.read_impacts(datasets.fetch(TABLE))
    events, locations = pd.Series(impacts.events, dtype=object), pd.Series(impacts.locations, dtype=object)
    pairs = pd.DataFrame({"Scenario": events[impacts.event].array, "Sensor": locations[impacts.location].array})
    pairs = pairs.astype(object).assign(Impact=impacts.impact)
    scenarios = pd.DataFrame({"Scenario": events, "Undetected Impact": impacts.undetected})
    started = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        answer = chama.optimize.ImpactFormulation().solve(
            pairs, scenario=scenarios, sensor_budget=SENSORS, mip_solver_name=solver, solver_options={option: limit}
        )
    return answer["Objective"], time.perf_counter() - started


def printed(measure: str, limit: float) -> ts.Design:
    return ts.place(ts.read_impacts(datasets.fetch(TABLE)), SENSORS, measure, time_limit=limit, method="textbook")


def compare(work: str, peer: str, own: tuple[ts.Design, float], least: float | None, seconds: float, note: str) -> None:
    # Chama leaves each solver at its default gap, of up to 1e-4.
    if least is not None and abs(least - own[0].objective) > 1e-4 * least:
        raise SystemExit(f"the two optima differ: {least} and {own[0].objective}")
    proven = least is not None
    theirs = f"{seconds:.1f} s" if proven else f"{note} after {seconds:.0f} s"
    row(work, f"{own[1]:.2f} s", peer, theirs, f"{'' if proven else 'over '}{seconds / own[1]:,.0f}")


def against_chama(solvers: list[str]) -> None:
    own, _ = in_a_new_process(ours, "mean")
    for name in solvers:
        answer = in_a_new_process(with_chama, *SOLVERS[name])[0] if importlib.util.find_spec("chama") else None
        if answer:
            compare("Least mean", f"Chama with {name}", own, *answer, "no proof")
        else:
            row("Least mean", f"{own[1]:.2f} s", f"Chama with {name}", "not installed", "")


def against_the_printed_model(limit: float) -> None:
    for measure in ("worst", "cvar"):
        (own, _), (design, _) = in_a_new_process(ours, measure), in_a_new_process(printed, measure, limit)
        least = design.objective if design.status == "optimal" else None
        compare(f"Least {measure}", "Printed model in SCIP", own, least, design.seconds, outcome(design, done=False))


def cold(*arguments: object) -> str:
    """The median time of new processes, after one that may have to compile the kernels."""
    seconds = []
    for _ in range(4):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "tailsense", *map(str, arguments)], check=True, capture_output=True)
        seconds.append(time.perf_counter() - started)
    return f"{statistics.median(seconds[1:]):.2f} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-seconds", type=float, default=30, help="the printed model's time limit")
    parser.add_argument("--solvers", nargs="*", choices=SOLVERS, default=["GLPK", "CBC", "HiGHS"], help="for Chama")
    options = parser.parse_args()
    heading("Work", "tailsense", "Peer", "Its time", "Ratio")
    row("`--help`, new process", cold("--help"), "", "", "")
    row("`place Net3.inp`, new process", cold("place", datasets.network("Net3"), "--sensors", SENSORS), "", "", "")
    try:
        table = datasets.fetch(TABLE)
    except datasets.UnavailableError as error:
        row("The rest", f"not run: {error}", "", "", "")
    else:
        row(f"`place {table.name}`, new process", cold("place", table, "--sensors", SENSORS), "", "", "")
        against_chama(options.solvers)
        against_the_printed_model(options.peer_seconds)
