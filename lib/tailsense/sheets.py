"""Tables with named columns, read from CSV or .xlsx as people save them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailsense.cells import GUARD, GUARDED, Grid, grid_of_text, grids_of_workbook, is_workbook, openings
from tailsense.errors import InputError, notify
from tailsense.files import PathLike, check_rows, decode, read_bytes
from tailsense.names import unknown

Column = str | Sequence[str]
"""A heading, or several that mean the same. The sheet calls the column by the first."""

_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"


@dataclass(frozen=True)
class Sheet:
    """The rows under a header. Every error names the file, the line and the cause."""

    path: PathLike
    cells: pd.DataFrame
    """Trimmed text in the columns that were asked for and found. The index is the line, or a workbook's row."""
    delimiter: str = ","

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.cells)

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise about a row, counted from 0."""
        return InputError(f"{self.path}, line {self.cells.index[row]}: {cause}")

    def ids(self, column: str, known: Iterable[str] | None = None, what: str = "id") -> list[str]:
        """A column of text with no empty cell. One that is not `known` is an unknown `what`, with the nearest."""
        names: list[str] = self.cells[column].tolist()
        if "" in names:
            raise self.error(names.index(""), f"{column} is empty")
        if known is not None:
            among = dict.fromkeys(known)
            for row, name in enumerate(names):
                if name not in among:
                    raise self.error(row, str(unknown(what, name, among)))
        return names

    def numbers(self, column: str, *, least: float = -math.inf, may_be_empty: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers of `least` or more. With `may_be_empty`, an empty cell is NaN."""
        cells = self.cells[column]
        spelt = self._with_points(cells)
        values = np.array(spelt.where(spelt.str.fullmatch(_NUMBER)).astype(float), dtype=np.float64)
        if (bad := np.flatnonzero(~np.isfinite(values) & ~((cells == "") & may_be_empty))).size:
            raise self.error(bad[0], f"{column} must be a finite number, not {cells.iloc[bad[0]]!r}")
        if (low := np.flatnonzero(values < least)).size:
            raise self.error(low[0], f"{column} must be {least:g} or more, not {cells.iloc[low[0]]}")
        return values

    def mapping(
        self, key: str, value: str, known: Iterable[str] | None = None, what: str = "id", *, least: float = -math.inf
    ) -> dict[str, float]:
        """The numbers of one column by the ids of another. A repeated row counts once; a contradiction is refused."""
        found: dict[str, float] = {}
        rows = zip(self.ids(key, known, what), self.numbers(value, least=least).tolist(), strict=True)
        for row, (name, number) in enumerate(rows):
            if found.setdefault(name, number) != number:
                raise self.error(row, f"an earlier line gives another {value} for {what} {name!r}")
        return found

    def _with_points(self, cells: "pd.Series[str]") -> "pd.Series[str]":
        """Semicolons part the fields where the comma is the decimal mark. Elsewhere 1,500 could be either number."""
        commas, points = (cells[cells.str.contains(mark, regex=False)] for mark in ",.")
        if commas.size and (points.size or (self.delimiter != ";" and _grouped(commas))):
            raise InputError(
                f"{self.path}, line {commas.index[0]}: the comma in {commas.iloc[0]!r} may mark decimals or "
                "thousands. Save the numbers with one decimal mark and no thousands separators."
            )
        if points.size and self.delimiter == ";" and _grouped(points):
            notify(
                f"{self.path}, line {points.index[0]}: the point in {points.iloc[0]!r} is read as a decimal mark. "
                "If it marks thousands, save the numbers without it."
            )
        return cells.str.replace(",", ".", regex=False) if commas.size else cells


def read_sheet(path: PathLike, required: Sequence[Column], optional: Sequence[Column] = ()) -> Sheet:
    """Read the named columns of a CSV file or an .xlsx workbook.

    The encoding, the delimiter (comma, semicolon, tab or bar), decimal commas, a title above the header, the case
    and spacing of headings, other columns and empty rows do not matter. Cells stay text until asked for as numbers,
    so `007` and `NA` remain ids.

        sheet = read_sheet("costs.csv", [("Location", "Node"), "Cost"], ["Group"])
        costs = sheet.mapping("Location", "Cost", known=impacts.locations, what="location", least=0)
        groups = sheet.ids("Group") if "Group" in sheet else None

    Args:
        path: The file. Of a workbook, the sheet that has the columns is read.
        required: The columns that it must have: each a heading, or a tuple of headings of which the first names it.
        optional: Those that it may have.
    """
    needed, wanted = _headings(required), _headings([*required, *optional])
    content = read_bytes(path)
    if is_workbook(content, path):
        grids = grids_of_workbook(content, path)
        tables = [(grid, line) for grid in grids if (line := _header([grid], needed, wanted)[1])]
        if len(tables) > 1:
            notify(f"{path}: {len(tables)} sheets have the columns, and only the first, {tables[0][0].name!r}, is read")
        grid, line = tables[0] if tables else (None, 0)
    else:
        text = decode(content, path)
        check_rows(text.count("\n"), path)
        opening, line = _header(openings(text), needed, wanted)
        grid = grid_of_text(text, opening.delimiter, line, path) if opening else None
    if grid is None:
        names = ", ".join(column if isinstance(column, str) else column[0] for column in required)
        raise InputError(f"{path}: found no header with the column{'s' * (len(required) > 1)} {names}")
    return Sheet(path, _columns(grid, line, wanted, path), grid.delimiter)


def _grouped(cells: "pd.Series[str]") -> bool:
    return bool(cells.str.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}").all())


def _plain(heading: str) -> str:
    return re.sub(r"[\s_]+", "", heading).lower()


def _headings(columns: Sequence[Column]) -> dict[str, list[str]]:
    spellings = [[column] if isinstance(column, str) else column for column in columns]
    return {names[0]: [_plain(name) for name in names] for names in spellings}


def _header(
    grids: Iterable[Grid], needed: dict[str, list[str]], wanted: dict[str, list[str]]
) -> tuple[Grid | None, int]:
    """The first line with the most of the columns, so that a title which reads like one heading is passed over."""
    found: tuple[Grid | None, int] = (None, 0)
    most = 0
    for grid in grids:
        for line, row in grid.top():
            headings = {_plain(cell) for cell in row}
            has = {name for name, spellings in wanted.items() if headings.intersection(spellings)}
            if has >= set(needed) and (len(has) > most or (len(has) == most and line < found[1])):
                found, most = (grid, line), len(has)
    return found


def _columns(grid: Grid, line: int, wanted: dict[str, list[str]], path: PathLike) -> pd.DataFrame:
    header = [_plain(cell) for cell in dict(grid.top())[line]]
    used = grid.used_widths()
    rows = np.flatnonzero((grid.lines > line) & (used > 0))
    if not rows.size:
        raise InputError(f"{path}: there are no rows under the header")
    if (wide := rows[used[rows] > len(header)]).size:
        raise InputError(f"{path}, line {grid.lines[wide[0]]}: more fields than the header's {len(header)}")
    table = pd.DataFrame(index=pd.Index(grid.lines[rows]))
    for name, spellings in wanted.items():
        if heading := next((spelling for spelling in spellings if spelling in header), None):
            if header.count(heading) > 1:
                raise InputError(f"{path}, line {line}: two columns are called {name}")
            cells = grid.column(header.index(heading), rows)
            table[name] = cells.str.strip()
            if _plain(GUARDED) in header:
                table[name] = table[name].mask(cells.str.startswith(GUARD), cells.str.removeprefix(GUARD))
    return table
