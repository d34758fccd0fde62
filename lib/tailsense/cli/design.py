"""`tailsense place` and `tailsense evaluate`, and the flags that state a question."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

import tailsense as ts
from tailsense.cli.inputs import add_table, table
from tailsense.cli.results import show, show_sensors, show_statistics
from tailsense.cli.rules import add_rules, limits, rules
from tailsense.cli.values import Command, add_measure, add_time_limit, ids_or_file
from tailsense.errors import InputError


def register(command: Command) -> None:
    place = command("place", "Find the best places for sensors, and prove it.")
    add_question(place, money_alone=True)
    add_table(place)
    place.set_defaults(run=_place)

    evaluate = command("evaluate", "Give every risk measure of a design.")
    evaluate.add_argument("--at", type=ids_or_file, required=True, metavar="ID,ID,...", help="the sensors, or a file")
    add_table(evaluate)
    evaluate.set_defaults(run=_evaluate)


def add_question(parser: ArgumentParser, *, money_alone: bool = False) -> None:
    """All flags of a question but --level, which comes with INPUT. `money_alone` lets --budget replace --sensors."""
    parser.add_argument("--sensors", type=int, required=not money_alone, metavar="N", help="the most new sensors")
    add_measure(parser)
    add_time_limit(parser)
    parser.add_argument("--no-break-ties", action="store_true", help="do not seek the least mean among equal designs")
    add_rules(parser)


def question(options: Namespace) -> dict[str, Any]:
    """The keyword arguments of `place`. They are checked here, as a slip should not wait for a long simulation."""
    from tailsense.placement.request import check_objective

    check_objective({options.minimize: 1}, limits(options))
    check_search(options)
    return {
        "sensors": options.sensors, "minimize": options.minimize, "level": options.level,
        "time_limit": options.time_limit, "limits": limits(options), "break_ties": not options.no_break_ties,
        "rules": rules(options),
    }  # fmt: skip


def check_search(options: Namespace) -> None:
    from tailsense import risk
    from tailsense.placement.request import check_budget
    from tailsense.solving import Deadline

    if options.sensors is not None:
        check_budget(options.sensors)
    elif options.budget is None:
        raise InputError(f"give --sensors, --budget or both (see tailsense {options.command} --help)")
    risk.check_level(options.level)
    Deadline(options.time_limit)


def _place(options: Namespace) -> int:
    asked = question(options)
    impacts = table(options)
    return show(options, impacts, ts.place(impacts, **asked), options.minimize, asked["rules"])


def _evaluate(options: Namespace) -> int:
    from tailsense import risk

    risk.check_level(options.level)
    sensors = ts.read_rules(existing=options.at).existing
    impacts = table(options)
    statistics = ts.evaluate(impacts, sensors, options.level)
    if options.json:
        print(json.dumps({"sensors": sensors, "statistics": statistics}))
    else:
        show_sensors(sensors)
        show_statistics(options, impacts, statistics)
    return 0
