"""The INPUT of a command: a network to simulate, or a table of impacts."""

import argparse
from argparse import Namespace
from pathlib import Path
from typing import Any

import tailsense as ts
from tailsense.cli.export import check_export
from tailsense.cli.simulate import SIMULATION_OPTIONS, add_simulation, simulated
from tailsense.errors import InputError, notify


class _Input(argparse.Action):
    """Keeps a second copy, since the options are used again, with another `input`, for the table of a limit."""

    def __call__(self, parser: argparse.ArgumentParser, options: Namespace, path: Any, flag: str | None = None) -> None:
        options.input = options.main_input = path


def add_table(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        action=_Input,
        metavar="INPUT",
        help="an .inp to simulate, or a .parquet, .csv, .xlsx or .impact",
    )
    parser.add_argument("--level", type=float, default=0.95, help="of VaR, CVaR and TCE (default: 0.95)")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--nodemap", type=Path, metavar="FILE", help="the ids of an .impact file's nodes")
    parser.add_argument(
        "--scenarios", type=Path, metavar="FILE", help="a table of Scenario with Probability, Undetected Impact or both"
    )
    add_simulation(parser)


def table(options: Namespace) -> "ts.Impacts":
    from tailsense.impacts.formats import with_scenarios

    path: Path = options.input
    if hasattr(options, "export"):
        check_export(options)
    if path.suffix.lower() == ".inp":
        if options.nodemap:
            raise InputError(f"{path}: a nodemap goes with an .impact file only")
        if len(options.metric or []) > 1:
            raise InputError(f"{options.command} takes one metric")
        (impacts,) = simulated(options).values()
        return with_scenarios(impacts, options.scenarios) if options.scenarios else impacts
    if given := [name for name in SIMULATION_OPTIONS if getattr(options, name) is not None]:
        raise InputError(f"--{given[0].replace('_', '-')} applies to an .inp file only, and {path} is not one")
    impacts = ts.read_impacts(path, nodemap=options.nodemap, scenarios=options.scenarios)
    for notice in impacts.metadata.get("notices", []):
        notify(f"when {path.name} was simulated: {notice}")
    return impacts
