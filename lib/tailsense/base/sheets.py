"""Tables with named columns, in CSV, .xlsx or pandas: read as people save them, and written safely for Excel.

In order: `read_sheet` and its `Sheet`, finding the header, the cells of a file as a `Grid`, and `write_sheet`.
"""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailsense.base.files import (
    MOST_BYTES,
    FrameName,
    PathLike,
    as_path,
    check_rows,
    check_size,
    decode,
    place_in,
    read_bytes,
    replacing,
)
from tailsense.base.names import names_a_total, respelt, unknown
from tailsense.base.numerals import PLAIN, plain_numerals
from tailsense.errors import InputError, notify

GUARD = "'"
GUARDED = "A leading ' marks text"
"""The heading of an empty column. Only in a file that has it is a cell's leading apostrophe not part of the text."""
MOST_WORKBOOK_ROWS = 1_048_576

_HEADER_WITHIN = 20
"""Lines. A spreadsheet often has a title above its table."""
_HARMLESS = re.compile(r"-[\d.,]+(e[-+]\d+)?|[-+][\d.,]+%[a-z\d %,.+-]*|\W+")
"""A negative number, a percentage with words after it, and signs with nothing to compute, such as the heading +-."""
_ROWS = pa.large_list(pa.large_string())
_UNIT = re.compile(r"[(\[](.*)[)\]]$|,?([$£€¥%])$")
_SCALE = re.compile(r"000|thousand|million|mio|tsd|^[km](\W|usd|eur|gbp)|\W[km]$")

TableSource: TypeAlias = "PathLike | pd.DataFrame | pd.Series[Any]"
Column = str | Sequence[str]
"""A heading, or several that mean the same. The sheet calls the column by the first."""


@dataclass(frozen=True)
class Sheet:
    """The rows under a header. Every error names the file, the line and the cause."""

    path: PathLike
    cells: pd.DataFrame
    """Trimmed text in the columns that were asked for and found. The index is the line, or a workbook's row."""
    delimiter: str = ","
    units: Mapping[str, str] = field(default_factory=dict)
    """By column: what its heading has in brackets."""

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.cells)

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise about a row, counted from 0."""
        return InputError(f"{place_in(self.path, self.cells.index[row])}: {cause}")

    def ids(self, column: str, known: Iterable[str] | None = None, what: str = "id") -> list[str]:
        """A column of text with no empty cell. One that is not `known` is an unknown `what`, with the nearest."""
        names: list[str] = self.cells[column].tolist()
        if "" in names:
            raise self.error(names.index(""), f"{column} is empty")
        if known is not None:
            names = respelt(names, among := dict.fromkeys(known))
            for row, name in enumerate(names):
                if name not in among:
                    raise self.error(row, str(unknown(what, name, among)))
        return names

    def numbers(self, column: str, *, least: float = -math.inf, may_be_empty: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers of `least` or more. With `may_be_empty`, an empty cell is NaN.

        A `Probability` may be in percent, by its cell or its heading.
        """
        cells, unit = self.cells[column].str.strip(), self.units.get(column, "")
        if _SCALE.search(unit):
            notify(f"{self.path}: the heading of {column} says {unit!r}, but its numbers are read as they stand")
        bare = cells.str.removesuffix("%").str.rstrip() if column == "Probability" else cells
        spelt = plain_numerals(bare, self.delimiter, lambda line: place_in(self.path, line))
        values = np.array(spelt.where(spelt.str.fullmatch(PLAIN)).astype(float), dtype=np.float64)
        if column == "Probability":
            values /= np.where((bare != cells) | (unit == "%"), 100, 1)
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

    def refuse_total(self, key: str, numbers: Iterable[NDArray[np.float64]]) -> None:
        """Where any id is allowed under `key`, a spreadsheet's last row of sums would pass for one more of them."""
        name = (names := self.cells[key]).iloc[-1]
        sums = any(math.isclose(column[-1], np.nansum(column[:-1]), rel_tol=1e-3) for column in numbers)
        if sums and names_a_total(name) and (names == name).sum() == 1:
            raise self.error(len(self) - 1, f"{name!r} adds up the rows above it; delete that row")


def read_sheet(
    path: TableSource, required: Sequence[Column], optional: Sequence[Column] = (), *, what: str = "data"
) -> Sheet:
    """Read the named columns of a CSV file, an .xlsx workbook, a DataFrame or a Series.

    The encoding, the delimiter (comma, semicolon, tab or bar), the way numbers are written, a title above the header,
    the case and spacing of headings, a unit or `ID` after them, other columns and empty rows do not matter. Cells stay
    text until asked for as numbers, so `007` and `NA` remain ids.

    Args:
        path: The table. Of a workbook, the sheet that has the columns is read. A Series holds numbers by id, or ids
            if only one column is wanted. A DataFrame may have its ids as its index.
        required: The columns that it must have: each a heading, or a tuple of headings of which the first names it.
        optional: Those that it may have.
        what: What messages say that a DataFrame holds.

    Returns:
        The rows under the header.

    Raises:
        InputError: It is none of these, cannot be read, or lacks a required column or any row.

    Example:
        >>> frame = pd.DataFrame({"Node ID": ["007", "J2"], "Cost ($)": ["$9,000.50", "$800"]})
        >>> read_sheet(frame, [("Location", "Node"), "Cost"]).mapping("Location", "Cost", least=0)
        {'007': 9000.5, 'J2': 800.0}
    """
    needed, wanted = _headings(required), _headings([*required, *optional])
    if isinstance(path, pd.DataFrame | pd.Series):
        return _sheet_of_frame(path, needed, wanted, FrameName(f"the {type(path).__name__} of {what}"))
    as_path(path, f"a file, a DataFrame or a Series of {what}")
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
        raise _no_header(path, needed)
    return _sheet_of_grid(grid, line, wanted, path)


def _no_header(path: PathLike, needed: Collection[str]) -> InputError:
    columns = "columns" if len(needed) > 1 else "column"
    return InputError(f"{path}: found no header with the {columns} {', '.join(needed)}")


def _plain(heading: str) -> str:
    return re.sub(r"[\s_]+", "", heading).lower()


def _headings(columns: Sequence[Column]) -> dict[str, list[str]]:
    spellings = [[column] if isinstance(column, str) else column for column in columns]
    return {names[0]: [_plain(name) for name in names] for names in spellings}


def _matches(header: Iterable[object], wanted: dict[str, list[str]]) -> dict[str, list[int]]:
    """Where each wanted column stands. An exact heading goes before one that adds a unit, `ID` or `name`."""
    exact = [_plain(str(cell)) for cell in header]
    bare = [_UNIT.sub("", heading) for heading in exact]
    found: dict[str, list[int]] = {}
    for headings, ending in ((exact, ""), (bare, ""), (bare, "id"), (bare, "name")):
        for name, spellings in wanted.items():
            for spelling in (spelling + ending for spelling in spellings if spelling + ending in headings):
                found.setdefault(name, [at for at, heading in enumerate(headings) if heading == spelling])
    return {name: found[name] for name in wanted if name in found}


def _header(
    grids: Iterable["Grid"], needed: dict[str, list[str]], wanted: dict[str, list[str]]
) -> "tuple[Grid | None, int]":
    """The first line with the most of the columns, so that a title which reads like one heading is passed over."""
    found: tuple[Grid | None, int] = (None, 0)
    best = (0, 0, 0)
    for grid in grids:
        for line, row in grid.top():
            has = _matches(row, wanted)
            exact = sum(_plain(row[at[0]]) in wanted[name] for name, at in has.items())
            if has.keys() >= needed.keys() and (score := (len(has), exact, -line)) > best:
                found, best = (grid, line), score
    return found


def _chosen(
    header: Sequence[object], wanted: dict[str, list[str]], where: str
) -> tuple[dict[str, int], dict[str, str]]:
    """The position and the unit of each column that is there."""
    columns, units = {}, {}
    for name, (at, *others) in _matches(header, wanted).items():
        if others:
            raise InputError(f"{where}: two columns are called {name}")
        columns[name] = at
        if unit := _UNIT.search(_plain(str(header[at]))):
            units[name] = unit[1] or unit[2] or ""
    return columns, units


def _sheet_of_grid(grid: "Grid", line: int, wanted: dict[str, list[str]], path: PathLike) -> Sheet:
    header, used = dict(grid.top())[line], grid.used_widths()
    rows = np.flatnonzero((grid.lines > line) & (used > 0))
    if not rows.size:
        raise InputError(f"{path}: there are no rows under the header")
    if (wide := rows[used[rows] > len(header)]).size:
        raise InputError(f"{path}, line {grid.lines[wide[0]]}: more fields than the header's {len(header)}")
    table = pd.DataFrame(index=pd.Index(grid.lines[rows]))
    columns, units = _chosen(header, wanted, place_in(path, line))
    for name, at in columns.items():
        cells = grid.column(at, rows)
        table[name] = cells.str.strip()
        if _plain(GUARDED) in map(_plain, header):
            table[name] = table[name].mask(cells.str.startswith(GUARD), cells.str.removeprefix(GUARD))
    return Sheet(path, table, grid.delimiter, units)


def _sheet_of_frame(
    given: "pd.DataFrame | pd.Series[Any]", needed: dict[str, list[str]], wanted: dict[str, list[str]], name: FrameName
) -> Sheet:
    key, *others = wanted
    if isinstance(given, pd.Series):
        named = others and _matches([given.name], wanted).keys() - {key}
        frame = given.to_frame(given.name if named else [*others, key][0])
        if others:
            frame.insert(0, key, given.index.to_numpy())
    else:
        frame = given
        if any(level is not None for level in frame.index.names) and needed.keys() - _matches(frame.columns, wanted):
            frame = frame.reset_index(allow_duplicates=True)
        elif key not in _matches(frame.columns, wanted) and pd.api.types.is_string_dtype(frame.index):
            frame = frame.reset_index(names=key)
    columns, units = _chosen(list(frame.columns), wanted, name)
    if needed.keys() - columns:
        raise _no_header(name, needed)
    table = pd.DataFrame({column: _texts(frame.iloc[:, at].reset_index(drop=True)) for column, at in columns.items()})
    if (table := table[(table != "").any(axis=1)]).empty:
        raise InputError(f"{name}: it has no rows")
    return Sheet(name, table, "", units)


def _texts(column: "pd.Series[Any]") -> "pd.Series[str]":
    """pandas turns whole numbers into floats where one is missing, and the id 113 must not become 113.0."""
    codes, distinct = pd.factorize(column)
    texts = [str(int(value)) if isinstance(value, float) and value % 1 == 0 else str(value) for value in distinct]
    return pd.Series(pa.array([*texts, ""]).take(codes % (len(texts) + 1)), dtype=str)


@dataclass(frozen=True)
class Grid:
    """Rows of any lengths. They are held in Arrow, since a table of impacts may have millions."""

    rows: Any
    lines: NDArray[np.int64]
    delimiter: str = ""
    name: str = ""

    def top(self) -> Iterator[tuple[int, list[str]]]:
        return zip(self.lines[:_HEADER_WITHIN].tolist(), self.rows[:_HEADER_WITHIN].to_pylist(), strict=True)

    def used_widths(self) -> NDArray[np.int64]:
        """How many cells each row has, up to its last that is not blank."""
        starts = self.rows.offsets.to_numpy()
        filled = np.flatnonzero(pc.binary_length(pc.utf8_trim_whitespace(self.rows.values)).to_numpy())
        last = np.append(-1, filled)[np.searchsorted(filled, starts[1:])]
        return np.asarray((last + 1 - starts[:-1]).clip(min=0))

    def column(self, at: int, rows: NDArray[np.int64]) -> "pd.Series[str]":
        starts = self.rows.offsets.to_numpy()
        cell = starts[rows] + at
        cells = self.rows.values.take(pa.array(cell, mask=cell >= starts[rows + 1])).fill_null("")
        return pd.Series(cells, index=self.lines[rows], dtype=str)


def openings(text: str) -> Iterator[Grid]:
    """The first lines under each delimiter, to look for a header in."""
    lines = [line[:10_000] for line in text[:1_000_000].split("\n")[:_HEADER_WITHIN]]
    for delimiter in ",;\t|":
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
        yield Grid(pa.array(rows, _ROWS), np.arange(1, len(rows) + 1), delimiter)


def grid_of_text(text: str, delimiter: str, first: int, path: PathLike) -> Grid:
    """The rows from line `first` on. What stands above it need not be CSV."""
    text = text.split("\n", first - 1)[-1]
    if '"' not in text:
        split = pc.split_pattern(pc.split_pattern(pa.array([text], pa.large_string()), "\n").values, delimiter)
        return Grid(split, np.arange(len(split)) + first, delimiter)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    lines = [first]

    def rows() -> Iterator[list[str]]:
        for row in reader:
            lines.append(first + reader.line_num)
            yield row

    try:
        return Grid(pa.array(rows(), _ROWS), np.array(lines[:-1]), delimiter)
    except csv.Error as error:
        raise InputError(f"{path}, line {lines[-1]}: a quotation mark is out of place: {error}") from None


def is_workbook(content: bytes, path: PathLike) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or password-protected Excel file. Save it as plain .xlsx or CSV.")
    return content.startswith(b"PK\x03\x04")


def grids_of_workbook(content: bytes, path: PathLike) -> list[Grid]:
    """The visible sheets. A formula gives the value that it had when the workbook was saved."""
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        check_size(unpacked, MOST_BYTES // 2, f"{path}, unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # About styles and extensions, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [_grid_of_sheet(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, the XML or openpyxl, each in its own way.
        raise InputError(f"{path}: not an .xlsx workbook, or a damaged one: {error}") from None


def _grid_of_sheet(sheet: Any) -> Grid:
    sheet.reset_dimensions()  # Some programs record too few rows.
    rows = [[_text(cell) for cell in row] for row in sheet.iter_rows()]
    # A note to the right of a table is no sign of a misplaced delimiter here, so the header reaches over it.
    widest = max(map(len, rows), default=0)
    rows[:_HEADER_WITHIN] = [row + [""] * (widest - len(row)) for row in rows[:_HEADER_WITHIN]]
    return Grid(pa.array(rows, _ROWS), np.arange(1, len(rows) + 1), name=sheet.title)


def _text(cell: Any) -> str:
    if isinstance(cell.value, float | int) and not isinstance(cell.value, bool) and cell.value % 1 == 0:
        # An id typed as 007 may be stored as 7 and shown through the format 000.
        digits = len(cell.number_format) if re.fullmatch("0+", cell.number_format or "") else 0
        return str(int(cell.value)).zfill(digits)
    return "" if cell.value is None else str(cell.value)


def needs_guard(text: str) -> bool:
    """Whether a spreadsheet would run it as a formula, or a reader would trim it."""
    if text.startswith(("+", "-")) and text == text.strip():
        return not _HARMLESS.fullmatch(text)
    return text.startswith(("=", "@")) or text != text.strip()


def guarded(text: str) -> str:
    return GUARD + text if needs_guard(text) or text.startswith(GUARD) else text


def csv_encoding(texts: Iterable[object]) -> str:
    """Excel takes a CSV file for UTF-8 only if it has a byte-order mark. Plain ASCII is spared one."""
    return "utf-8" if all(str(text).isascii() for text in texts) else "utf-8-sig"


def write_sheet(table: pd.DataFrame, path: PathLike, text: Iterable[str]) -> None:
    """Write CSV, or .xlsx if the name says so. The columns named in `text` stay text, and `read_sheet` reads it whole.

    A CSV cannot say what is text, so there a would-be formula gets a leading apostrophe.
    """
    workbook = Path(path).suffix.lower() == ".xlsx"
    distinct = {column: table[column].dropna().unique().tolist() for column in text}
    names = [name for own in distinct.values() for name in own]
    if odd := [name for name in names if re.search(r"[\x00-\x08\x0b-\x1f]", name)]:
        raise InputError(f"{path}: the id {odd[0]!r} holds a control character, which this format cannot keep")
    if any(name != name.strip() if workbook else needs_guard(name) for name in names):
        safe = {column: table[column].map({name: guarded(name) for name in own}) for column, own in distinct.items()}
        table = table.assign(**safe, **{GUARDED: None})
    if workbook and len(table) >= MOST_WORKBOOK_ROWS:
        raise InputError(f"{path}: a workbook cannot hold {len(table):,} rows; write .parquet or .csv")
    with replacing(path) as scratch:
        if workbook:
            _write_workbook(table, scratch)
        else:
            encoding = csv_encoding([*table.columns, *names])
            table.to_csv(scratch, index=False, lineterminator="\n", encoding=encoding)


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell(value: Any) -> Any:
        if pd.isna(value):
            return None
        # openpyxl would take a leading = for a formula, and would round a number to 16 digits.
        made = openpyxl.cell.WriteOnlyCell(sheet, str(value))
        made.data_type = "s" if isinstance(value, str | bool) else "n"
        return made

    for row in [tuple(table.columns), *table.itertuples(index=False)]:
        sheet.append([cell(value) for value in row])
    book.save(path)
