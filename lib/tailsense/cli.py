"""The command line's arguments and exit status. The work is in `commands`, which is slow to import."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from tailsense.errors import InputError, StudyError, print_plainly

SIMULATION_OPTIONS = (
    "events", "nodes", "start_hours", "metric", "hours", "detection_limit", "response_minutes", "decay_per_day",
    "health", "continue_unbalanced", "engine", "workers",
)  # fmt: skip


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: str, **options: object) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(*arguments, allow_abbrev=False, **options)  # type: ignore[arg-type, misc]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 with a result, 1 without one, 2 for bad input, 130 if interrupted before any result."""
    try:
        options = _parser().parse_args(arguments)
        from tailsense import commands

        with warnings.catch_warnings():
            print_plainly()
            return int(getattr(commands, options.command)(options))
    except (InputError, StudyError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tailsense", description="Proven sensor designs for drinking-water networks.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    simulate = command("simulate", "Simulate contamination events and write their impacts.")
    simulate.add_argument("input", type=Path, metavar="NETWORK.inp")
    simulate.add_argument(
        "--out", type=Path, required=True, metavar="FILE",
        help=".parquet, .csv or .impact; with several metrics, each is added to the name",
    )  # fmt: skip
    _add_simulation(simulate)

    place = command("place", "Find the best places for sensors, and prove it.")
    place.add_argument("--sensors", type=int, required=True, metavar="N", help="the most that may be placed")
    place.add_argument("--minimize", default="mean", metavar="MEASURE", help="mean (default), var, cvar, tce or worst")
    place.add_argument(
        "--limit", action="append", default=[], metavar="MEASURE=MOST",
        help="a limit on mean, var, cvar or worst; may be repeated",
    )  # fmt: skip
    place.add_argument("--time-limit", type=float, metavar="S", help="stop the search after S seconds, as Ctrl-C does")
    place.add_argument("--no-break-ties", action="store_true", help="do not seek the least mean among equal designs")
    _add_table(place)

    evaluate = command("evaluate", "Give every risk measure of a design.")
    evaluate.add_argument("--at", type=_words, required=True, metavar="ID,ID,...", help="where the sensors are")
    _add_table(evaluate)

    study = command("study", "Run the study's notebooks into figures and tables.")
    study.add_argument("names", nargs="*", metavar="NAME", help="a notebook's stem or number (default: all)")
    study.add_argument("--profile", default="quick", help="quick (default) or paper")
    study.add_argument(
        "-p", "--parameter", nargs=2, action="append", default=[], metavar=("PARAMETER", "VALUE"),
        help="set a notebook parameter; may be repeated",
    )  # fmt: skip
    study.add_argument("--out", type=Path, metavar="DIR", help="results go to DIR/<stem> (default: figures/<profile>)")
    return parser


def _add_table(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="an .inp to simulate, or a .parquet, .csv or .impact")
    parser.add_argument("--level", type=float, default=0.95, help="of VaR, CVaR and TCE (default: 0.95)")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--nodemap", type=Path, metavar="FILE", help="the ids of an .impact file's nodes")
    parser.add_argument(
        "--scenarios", type=Path, metavar="FILE", help="a CSV of Scenario with Probability, Undetected Impact or both"
    )
    _add_simulation(parser)


def _add_simulation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("simulating an .inp").add_argument
    add("--metric", type=_words, help="ec (default), mc, vc, td, nfd, pd or pe; simulate takes several: ec,td")
    add("--events", type=Path, metavar="FILE.tsg", help="default: a 12-hour injection at each junction with demand")
    add("--nodes", type=_words, metavar="ID,ID,...", help="inject at these nodes instead")
    add("--start-hours", type=_words, metavar="H,H,...", help="one event per node and start (default: 0)")
    add("--hours", type=float, metavar="H", help="length of the run (default: the file's, or 48 if under 24)")
    add("--detection-limit", type=float, metavar="MG_PER_L", help="default: 1e-9, in effect any trace")
    add("--response-minutes", type=float, metavar="M", help="from detection until the harm stops (default: 0)")
    add("--decay-per-day", type=float, metavar="K", help="first-order decay rate (default: 0)")
    add("--health", action="append", metavar="NAME=VALUE", help="for pd and pe, such as dose_threshold_mg=5")
    add("--continue-unbalanced", action="store_true", default=None, help="go on where the hydraulics do not converge")
    add("--engine", help="operator (default), or epanet for one EPANET run per event")
    add("--workers", type=int, metavar="N", help="threads (default: one per core)")


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]
