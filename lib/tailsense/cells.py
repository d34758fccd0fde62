"""The cells of a CSV file or a workbook as text, and writing them so that a spreadsheet takes none for a formula."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailsense.errors import InputError
from tailsense.files import MOST_BYTES, PathLike, check_size, replacing

GUARD = "'"
GUARDED = "A leading ' marks text"
"""The heading of an empty column. Only in a file that has it is a cell's leading apostrophe not part of the text."""
MOST_WORKBOOK_ROWS = 1_048_576

_HEADER_WITHIN = 20
"""Lines. A spreadsheet often has a title above its table."""
_HARMLESS = re.compile(r"-[\d.,]+(e[-+]\d+)?|[-+][\d.,]+%[a-z\d %,.+-]*|\W+")
"""A negative number, a percentage with words after it, and signs with nothing to compute, such as the heading +-."""
_ROWS = pa.large_list(pa.large_string())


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
            table.to_csv(scratch, index=False, lineterminator="\n")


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
