"""Chama's tables of impacts and of scenarios, as CSV."""

import csv
import io
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tailsense.errors import InputError
from tailsense.files import PathLike, read_text, replacing
from tailsense.impacts.records import Records, records_of
from tailsense.impacts.table import Impacts

_IDS = ("Scenario", "Sensor")
_HEADER_WITHIN = 20
"""Lines. A spreadsheet often has a title above its table."""


def read_csv(path: PathLike) -> Records:
    return Records(_read_table(path, ["Scenario", "Sensor", "Impact"], ["Probability"]))


def read_scenarios(path: PathLike) -> pd.DataFrame:
    table = _read_table(path, ["Scenario"], ["Undetected Impact", "Probability"])
    if table.shape[1] == 1:
        raise InputError(f"{path}: beside Scenario it needs a column Undetected Impact or Probability")
    return table


def write_csv(impacts: Impacts, path: Path) -> None:
    """Unequal weights go into a fourth column, on the rows of the undetected impacts."""
    frame = records_of(impacts)
    # A location is known only from its rows. One that detects nothing gets a row that changes nothing.
    idle = np.setdiff1d(np.arange(len(impacts.locations)), impacts.location)
    filler = {
        "Scenario": impacts.events[0],
        "Sensor": [impacts.locations[i] for i in idle],
        "Impact": impacts.undetected[0],
    }
    frame = pd.concat([frame.astype(dict.fromkeys(_IDS, object)), pd.DataFrame(filler)])
    columns = ["Scenario", "Sensor", "Impact"] + ["Probability"] * bool(np.ptp(impacts.weights))
    with replacing(path) as scratch:
        frame.to_csv(scratch, columns=columns, index=False, lineterminator="\n")


def _read_table(path: PathLike, required: Sequence[str], optional: Sequence[str]) -> pd.DataFrame:
    """The named columns, indexed by line. Ids stay text."""
    text = read_text(path)
    delimiter, header_line, header = _find_header(text, path, required)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, lines = [], []
    try:
        for row in reader:
            if reader.line_num > header_line and "".join(row).strip():
                if "".join(row[len(header) :]).strip():
                    raise InputError(f"{path}, line {reader.line_num}: more fields than the header's {len(header)}")
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    if not rows:
        raise InputError(f"{path}: there are no rows under the header")
    table = pd.DataFrame(index=pd.Index(lines))
    for name in (name for name in [*required, *optional] if _plain(name) in header):
        if header.count(_plain(name)) > 1:
            raise InputError(f"{path}, line {header_line}: two columns are called {name}")
        at = header.index(_plain(name))
        cells = pd.Series([row[at].strip() if at < len(row) else "" for row in rows], index=table.index, dtype=str)
        table[name] = cells if name in _IDS else _numbers(cells, name, path, delimiter, may_be_empty=name in optional)
    _refuse_total(table, path)
    return table


def _refuse_total(table: pd.DataFrame, path: PathLike) -> None:
    """A spreadsheet's last row of sums would pass for one more event, and a very bad one."""
    numbers, name = table.select_dtypes("number"), table["Scenario"].iloc[-1]
    sums = numbers.size and np.isclose(numbers.iloc[-1], numbers.iloc[:-1].sum(), rtol=1e-3, atol=0).any()
    if sums and re.search(r"total|sum|gesamt|somme", name, re.IGNORECASE):
        raise InputError(f"{path}, line {table.index[-1]}: {name!r} adds up the rows above it; delete that row")


def _plain(heading: str) -> str:
    return re.sub(r"[\s_]+", "", heading).lower()


def _find_header(text: str, path: PathLike, required: Sequence[str]) -> tuple[str, int, list[str]]:
    for line, content in enumerate(itertools.islice(io.StringIO(text), _HEADER_WITHIN), start=1):
        for delimiter in ",;\t|":
            header = [
                _plain(cell)
                for cell in next(csv.reader([content[:10_000]], delimiter=delimiter, skipinitialspace=True))
            ]
            if len(header) > 1 and all(_plain(name) in header for name in required):
                return delimiter, line, header
    raise InputError(f"{path}: found no header with the columns {', '.join(required)}")


def _numbers(
    cells: "pd.Series[str]", name: str, path: PathLike, delimiter: str, *, may_be_empty: bool
) -> "pd.Series[float]":
    """Read a column with decimal points or, where commas do not part the fields, with decimal commas."""
    spelt = cells
    if delimiter != "," and (commas := cells[cells.str.contains(",")]).size:
        grouped = commas.str.fullmatch(r"-?[1-9]\d{0,2},\d{3}").all() and delimiter != ";"
        if grouped or cells.str.contains(".", regex=False).any():
            raise InputError(
                f"{path}, line {commas.index[0]}: the comma in {commas.iloc[0]!r} may mark decimals or thousands. "
                "Save the numbers with one decimal mark and no thousands separators."
            )
        spelt = cells.str.replace(",", ".")
    sound = spelt.str.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
    values = spelt.where(sound).astype(float)
    if (bad := cells[~np.isfinite(values) & ~((cells == "") & may_be_empty)]).size:
        raise InputError(f"{path}, line {bad.index[0]}: {name} must be a finite number, not {bad.iloc[0]!r}")
    return values
