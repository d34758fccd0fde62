"""Probabilities of detection, from a table or from the Water Security Toolkit's pair of files."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from tailsense.errors import InputError
from tailsense.files import PathLike, number, read_text
from tailsense.impacts.wst import read_nodemap
from tailsense.placement.rule_files import LOCATION
from tailsense.sheets import read_sheet


def read_detection(
    path: PathLike, *, classes: PathLike | None = None, nodemap: PathLike | None = None,
    locations: Iterable[str] | None = None,
) -> dict[str, float]:  # fmt: skip
    """The probability that a sensor detects an event, by location.

    Args:
        path: A CSV or .xlsx table of `Location` and `Probability`, or an `.imperfectjc` file of node indices and
            their categories.
        classes: For the latter, each category's probability. By default, the `.imperfectsc` file of the same name.
        nodemap: For the latter, the ids of its nodes. Without it they are named by index, as in an `.impact` file.
        locations: If given, an id of a table that is not among them is refused with its line.
    """
    if Path(path).suffix.lower() == ".imperfectjc":
        return _read_categories(path, classes or Path(path).with_suffix(".imperfectsc"), nodemap)
    if classes or nodemap:
        raise InputError(f"{path}: sensor classes and a nodemap go with an .imperfectjc file only")
    sheet = read_sheet(path, [LOCATION, ("Probability", "Detection probability")])
    for row, chance in enumerate(sheet.numbers("Probability", least=0)):
        if chance > 1:
            raise sheet.error(row, f"Probability must be at most 1, not {chance:g}")
    return sheet.mapping("Location", "Probability", locations, "location")


def _read_categories(path: PathLike, classes: PathLike, nodemap: PathLike | None) -> dict[str, float]:
    chance: dict[str, float] = {}
    for where, category, word in _pairs(classes, "category probability"):
        if not 0 <= (value := number(word, "the probability", where)) <= 1:
            raise InputError(f"{where}: the probability must lie between 0 and 1, not {word}")
        chance[category] = value
    names, found = read_nodemap(nodemap) if nodemap else None, {}
    for where, index, category in _pairs(path, "node-index category"):
        if not index.isdecimal() or (names is not None and int(index) not in names):
            raise InputError(f"{where}: {index!r} is not a node index{f' of {nodemap}' * bool(nodemap)}")
        if category not in chance:
            raise InputError(f"{where}: category {category} is not in {classes}")
        found[str(int(index)) if names is None else names[int(index)]] = chance[category]
    return found


def _pairs(path: PathLike, layout: str) -> Iterator[tuple[str, str, str]]:
    seen: dict[str, str] = {}
    for line, text in enumerate(read_text(path).split("\n"), start=1):
        if words := text.split():
            where = f"{path}, line {line}"
            if len(words) != 2:
                raise InputError(f"{where}: expected `{layout}`, found {text.strip()!r}")
            if seen.setdefault(words[0], words[1]) != words[1]:
                raise InputError(f"{where}: an earlier line gives {words[0]} another value")
            yield where, words[0], words[1]
