"""`tailsense study`."""

from argparse import Namespace
from pathlib import Path

import tailsense as ts
from tailsense.cli.values import Command


def register(command: Command) -> None:
    study = command("study", "Run the study's notebooks into figures and tables.")
    study.add_argument("names", nargs="*", metavar="NAME", help="a notebook's stem or number (default: all)")
    study.add_argument("--profile", default="quick", help="quick (default) or paper")
    study.add_argument(
        "-p", "--parameter", nargs=2, action="append", default=[], metavar=("PARAMETER", "VALUE"),
        help="set a notebook parameter; may be repeated",
    )  # fmt: skip
    study.add_argument("--out", type=Path, metavar="DIR", help="results go to DIR/<stem> (default: figures/<profile>)")
    study.set_defaults(run=run)


def run(options: Namespace) -> int:
    for folder in ts.run_study(options.names, options.profile, dict(options.parameter), options.out):
        print(f"results in {folder}")
    return 0
