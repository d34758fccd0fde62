"""`tailsense place` and `tailsense evaluate`."""

import json
import math
from argparse import Namespace
from collections.abc import Mapping, Sequence

import tailsense as ts
from tailsense.cli.inputs import add_table, table
from tailsense.cli.simulate import quantity
from tailsense.cli.values import Command, assignments, words


def register(command: Command) -> None:
    place = command("place", "Find the best places for sensors, and prove it.")
    place.add_argument("--sensors", type=int, required=True, metavar="N", help="the most that may be placed")
    place.add_argument("--minimize", default="mean", metavar="MEASURE", help="mean (default), var, cvar, tce or worst")
    place.add_argument(
        "--limit", action="append", default=[], metavar="MEASURE=MOST",
        help="a limit on mean, var, cvar or worst; may be repeated",
    )  # fmt: skip
    place.add_argument("--time-limit", type=float, metavar="S", help="stop the search after S seconds, as Ctrl-C does")
    place.add_argument("--no-break-ties", action="store_true", help="do not seek the least mean among equal designs")
    add_table(place)
    place.set_defaults(run=_place)

    evaluate = command("evaluate", "Give every risk measure of a design.")
    evaluate.add_argument("--at", type=words, required=True, metavar="ID,ID,...", help="where the sensors are")
    add_table(evaluate)
    evaluate.set_defaults(run=_evaluate)


def _place(options: Namespace) -> int:
    from tailsense import risk
    from tailsense.placement.request import check_budget, check_objective
    from tailsense.solving import Deadline

    limits = assignments(options.limit, "--limit")
    # A slip in these should not have to wait for a long simulation.
    check_budget(options.sensors)
    check_objective({options.minimize: 1}, limits)
    risk.check_level(options.level)
    Deadline(options.time_limit)
    impacts = table(options)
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


def _evaluate(options: Namespace) -> int:
    from tailsense import risk

    risk.check_level(options.level)
    impacts, sensors = table(options), list(dict.fromkeys(options.at))
    statistics = ts.evaluate(impacts, sensors, options.level)
    if options.json:
        print(json.dumps({"sensors": sensors, "statistics": statistics}))
    else:
        _print_design(impacts, sensors, statistics, options.level)
    return 0


def _print_design(impacts: "ts.Impacts", sensors: Sequence[str], statistics: Mapping[str, float], level: float) -> None:
    print(f"sensors: {', '.join(sensors) or 'none'}")
    print(f"{quantity(impacts)} over {len(impacts.events)} events, at level {level:g}:")
    for name, value in statistics.items():
        print(f"  {name:<6}{value:>16.10g}")
