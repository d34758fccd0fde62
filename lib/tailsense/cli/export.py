"""The flags that write a design to a file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import tailsense as ts
from tailsense.base.files import check_writable
from tailsense.cli.values import limits_by_table, read_quietly
from tailsense.errors import InputError, notify
from tailsense.water.names import names_network

if TYPE_CHECKING:
    from tailsense.water.network import Network


def add_export(parser: ArgumentParser, *, by_node: bool = False, of_table: bool = True) -> None:
    add = parser.add_argument_group("writing the design to a file").add_argument
    add("--export", type=Path, action="append", default=[], metavar="FILE", help=".csv, .xlsx or .geojson; repeatable")
    if by_node:
        add(
            "--export-nodes", type=Path, action="append", default=[], metavar="FILE",
            help="likewise, each node's usual first sensor and the risk that remains there",
        )  # fmt: skip
    parser.set_defaults(export_nodes=[], network=None)
    if of_table:
        add("--network", type=Path, metavar="FILE.inp", help="where the nodes are, if INPUT is a table")
    add("--crs", metavar="EPSG:CODE", help="the system that the network's coordinates are in; they are not converted")


def check_export(options: Namespace) -> None:
    """A slip in these should not have to wait for a long search. A command calls this first."""
    simulated = names_network(options.input)
    if options.network and simulated:
        raise InputError(f"--network goes with a table of impacts, and {options.input} is a network already")
    if options.network and options.input.suffix.lower() == ".impact" and not options.nodemap:
        raise InputError(f"{options.input} numbers its nodes, so --network needs --nodemap too")
    paths = [*options.export, *options.export_nodes]
    if options.crs and not paths:
        raise InputError("--crs goes with --export")
    if both := set(map(Path.resolve, options.export)) & set(map(Path.resolve, options.export_nodes)):
        raise InputError(f"{both.pop().name}: --export and --export-nodes need a file each")
    for path in paths:
        from tailsense.report.export import check_format  # It loads the plotting libraries, which takes seconds.

        check_output(path, options)
        check_format(path, options.crs, located=simulated or bool(options.network))
    if options.network and not options.export and "out" not in options:
        notify("--network is not used, as there is no --export")
    elif options.network:
        read_quietly(options.network)


def check_output(path: Path, options: Namespace) -> None:
    check_writable(path)
    if path.resolve() in map(Path.resolve, files_read(options)):
        raise InputError(f"{path}: this command reads that file, and will not write over it")


def files_read(options: Namespace) -> list[Path]:
    given = [value for name, value in vars(options).items() if name not in ("out", "export", "export_nodes")]
    parts = [part for value in given for part in (value if isinstance(value, list) else [value])]
    named = [*limits_by_table(getattr(options, "limit", ())), getattr(options, "detection", None)]
    return [part for part in parts if isinstance(part, Path)] + [Path(name) for name in named if name]


def network_of(options: Namespace) -> "Network | None":
    if names_network(options.input):
        return read_quietly(options.input)
    network = read_quietly(options.network) if options.network else None
    for notice in network.notices if network else ():
        notify(notice)
    return network


def export(options: Namespace, impacts: "ts.Impacts", design: "ts.Design", rules: "ts.Rules | None" = None) -> None:
    """Write the files that were asked for. Without a design there is a notice instead. Nothing is printed."""
    network = network_of(options) if options.export and design.statistics else None
    for path in options.export:
        if design.statistics:
            ts.export_design(impacts, design, path, network=network, crs=options.crs, rules=rules)
        else:
            notify(f"{path} is not written, as there is no design")
