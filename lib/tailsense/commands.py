"""What each command does with its options, and what it prints. Each returns its exit status."""

import json
import math
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import tailsense as ts
from tailsense import risk
from tailsense.cli import SIMULATION_OPTIONS
from tailsense.errors import InputError, notify
from tailsense.files import check_writable, number
from tailsense.impacts.formats import format_of, with_scenarios
from tailsense.names import check_choice
from tailsense.placement.request import check_budget, check_objective
from tailsense.solving import Deadline


def simulate(options: Namespace) -> int:
    format_of(options.out)
    check_writable(options.out)
    tables = _simulate(options)
    for metric, impacts in tables.items():
        path = options.out if len(tables) == 1 else options.out.with_stem(f"{options.out.stem}_{metric}")
        impacts.write(path)
        print(f"{path}: {len(impacts.events)} events, {impacts.impact.size} pairs, {_quantity(impacts)}")
    return 0


def place(options: Namespace) -> int:
    limits = _assignments(options.limit, "--limit")
    # A slip in these should not have to wait for a long simulation.
    check_budget(options.sensors)
    check_objective({options.minimize: 1}, limits)
    risk.check_level(options.level)
    Deadline(options.time_limit)
    impacts = _table(options)
    design = ts.place(
        impacts, options.sensors, options.minimize, options.level, options.time_limit,
        limits=limits, break_ties=not options.no_break_ties,
    )  # fmt: skip
    found = design.status in ("optimal", "feasible")
    if options.json:
        figures = {name: getattr(design, name) for name in ("objective", "bound", "gap")}
        finite = {name: value if math.isfinite(value) else None for name, value in figures.items()}
        print(
            json.dumps({"status": design.status, **finite, "sensors": design.sensors, "statistics": design.statistics})
        )
    elif found:
        proof = f"bound {design.bound:.10g}, gap {design.gap:.2%}"
        print(f"{design.status}: {options.minimize} {design.objective:.10g}, {proof}")
        _print_design(impacts, design.sensors, design.statistics, options.level)
    elif design.status == "infeasible":
        print(f"infeasible: no design of {options.sensors} sensors keeps the limits")
    else:
        print("unknown: the search was stopped before it found a design within the limits")
    return 0 if found else 1


def evaluate(options: Namespace) -> int:
    risk.check_level(options.level)
    impacts, sensors = _table(options), list(dict.fromkeys(options.at))
    statistics = ts.evaluate(impacts, sensors, options.level)
    if options.json:
        print(json.dumps({"sensors": sensors, "statistics": statistics}))
    else:
        _print_design(impacts, sensors, statistics, options.level)
    return 0


def study(options: Namespace) -> int:
    for folder in ts.run_study(options.names, options.profile, dict(options.parameter), options.out):
        print(f"results in {folder}")
    return 0


def _table(options: Namespace) -> "ts.Impacts":
    path: Path = options.input
    if path.suffix.lower() == ".inp":
        if options.nodemap:
            raise InputError(f"{path}: a nodemap goes with an .impact file only")
        if len(options.metric or []) > 1:
            raise InputError(f"{options.command} takes one metric")
        (impacts,) = _simulate(options).values()
        return with_scenarios(impacts, options.scenarios) if options.scenarios else impacts
    if given := [name for name in SIMULATION_OPTIONS if getattr(options, name) is not None]:
        raise InputError(f"--{given[0].replace('_', '-')} applies to an .inp file only, and {path} is not one")
    impacts = ts.read_impacts(path, nodemap=options.nodemap, scenarios=options.scenarios)
    for notice in impacts.metadata.get("notices", []):
        notify(f"when {path.name} was simulated: {notice}")
    return impacts


def _simulate(options: Namespace) -> "dict[str, ts.Impacts]":
    given: dict[str, Any] = {
        name: value for name in SIMULATION_OPTIONS if (value := getattr(options, name)) is not None
    }
    if injection := {name: given.pop(name) for name in ("nodes", "start_hours") if name in given}:
        if "events" in given:
            raise InputError("give either --events, or --nodes and --start-hours")
        hours = [number(word, "a start", "--start-hours") for word in injection.get("start_hours", ["0"])]
        given["events"] = ts.Injection(injection.get("nodes"), hours)
    if "health" in given:
        health = _assignments(given["health"], "--health")
        for name in health:
            check_choice("health parameter", name, (field.name for field in fields(ts.Health)))
        given["health"] = ts.Health(**health)
    metrics: list[str] = given.pop("metric", ["ec"])
    return ts.simulate(options.input, metrics, **given)


def _assignments(words: Sequence[str], flag: str) -> dict[str, float]:
    pairs = [word.partition("=")[::2] for word in words]
    return {name: number(value, f"the value in {name}=VALUE", flag) for name, value in pairs}


def _quantity(impacts: "ts.Impacts") -> str:
    return "{metric} in {unit}".format(**impacts.metadata) if {"metric", "unit"} <= set(impacts.metadata) else "impact"


def _print_design(impacts: "ts.Impacts", sensors: Sequence[str], statistics: Mapping[str, float], level: float) -> None:
    print(f"sensors: {', '.join(sensors) or 'none'}")
    print(f"{_quantity(impacts)} over {len(impacts.events)} events, at level {level:g}:")
    for name, value in statistics.items():
        print(f"  {name:<6}{value:>16.10g}")
