"""The Water Security Toolkit's event files: `location... TYPE [species] strength start_s stop_s`."""

import itertools
import math

import numpy as np

from tailsense.errors import InputError
from tailsense.files import PathLike, number, read_text
from tailsense.names import positions
from tailsense.water.events import SOURCE_KINDS, Event, demand_junctions
from tailsense.water.network import JUNCTION, Network

MOST_EVENTS = 5_000_000


def read_tsg(path: PathLike, network: Network) -> list[Event]:
    events: list[Event] = []
    for line, text in enumerate(read_text(path).split("\n"), start=1):
        if words := text.partition(";")[0].split():
            try:
                events += _events(words, network, room=MOST_EVENTS - len(events))
            except InputError as error:
                raise InputError(f"{path}, line {line}: {error}") from None
    if not events:
        raise InputError(f"{path}: it lists no events")
    return events


def _events(words: list[str], network: Network, room: int) -> list[Event]:
    # The type is sought from the right, where a node that is called MASS cannot be taken for it.
    at = next((k for k in (-4, -5) if len(words) > -k and words[k].upper() in SOURCE_KINDS), None)
    if at is None:
        raise InputError(
            "expected `location... TYPE [species] strength start_s stop_s`, with a TYPE from "
            f"{', '.join(SOURCE_KINDS)}; found {' '.join(words)!r}"
        )
    kind = words[at].upper()
    strength, start, stop = (
        number(word, what, kind) for word, what in zip(words[-3:], ("strength", "start", "stop"), strict=True)
    )
    groups = [_nodes(word, network) for word in words[:at]]
    if (count := math.prod(map(len, groups))) > room:
        raise InputError(f"its locations make {count:,} events, and a file may hold {MOST_EVENTS:,}")
    # EPANET has one source per node, so a node that comes up twice in an event injects once.
    return [Event(tuple(dict.fromkeys(nodes)), kind, strength, start, stop) for nodes in itertools.product(*groups)]


def _nodes(word: str, network: Network) -> list[int]:
    keyword = word if word in network.nodes else word.upper()
    if keyword == "NZD":
        return demand_junctions(network)
    if keyword == "ALL":
        return [int(node) for node in np.flatnonzero(network.graph.kind == JUNCTION)]
    return positions("node", [word], network.nodes)
