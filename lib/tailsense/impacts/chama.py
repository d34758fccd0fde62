"""Chama's tables of impacts and of scenarios, as CSV, .xlsx or DataFrames."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tailsense.base.sheets import TableSource, read_sheet, write_sheet
from tailsense.errors import InputError
from tailsense.impacts.records import Records

_IDS = ("Scenario", "Sensor")


def read_csv(source: TableSource) -> Records:
    """A DataFrame may also hold what `Impacts.to_frame` puts there: times, all locations, and the metadata."""
    if not isinstance(source, pd.DataFrame):
        return _read_table(source, [*_IDS, "Impact"], ["Probability"], "impacts")
    records = _read_table(source, [*_IDS, "Impact"], ["Probability", "Minutes"], "impacts")
    sensors, metadata = source.get("Sensor"), source.attrs.get("tailsense", {})
    known: Iterable[object] = sensors.cat.categories if sensors is not None and sensors.dtype == "category" else []
    found = [*(name for name in known if isinstance(name, str)), *records.frame["Sensor"].unique()]
    return replace(records, locations=[name for name in dict.fromkeys(found) if name], metadata=metadata)


def read_scenarios(source: TableSource) -> Records:
    records = _read_table(source, ["Scenario"], ["Probability", "Undetected Impact"], "scenarios")
    if records.frame.shape[1] == 1:
        raise InputError(f"{records.source}: beside Scenario it needs a column Undetected Impact or Probability")
    return records


def write_csv(records: Records, path: Path) -> None:
    """Unequal weights go into a fourth column, on the rows of the undetected impacts."""
    frame = records.frame[[*_IDS, "Impact", "Probability"] if records.weighted else [*_IDS, "Impact"]]
    # A location is known only from its rows. One that detects nothing gets a row that changes nothing.
    counts, first = frame["Sensor"].value_counts(sort=False), frame.iloc[frame["Sensor"].isna().argmax()]
    idle = pd.DataFrame({"Scenario": first["Scenario"], "Sensor": counts.index[counts == 0], "Impact": first["Impact"]})
    write_sheet(pd.concat([part.astype(dict.fromkeys(_IDS, object)) for part in (frame, idle)]), path, text=_IDS)


def _read_table(source: TableSource, required: Sequence[str], optional: Sequence[str], what: str) -> Records:
    """The named columns, indexed by line. Ids stay text."""
    sheet = read_sheet(source, required, optional, what=what)
    numbers = {
        name: sheet.numbers(name, may_be_empty=name in optional) for name in sheet.cells.columns if name not in _IDS
    }
    sheet.refuse_total("Scenario", numbers.values())
    return Records(sheet.cells.assign(**numbers), source=sheet.path)
