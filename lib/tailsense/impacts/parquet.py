"""The impact table as Parquet: the one format that keeps all of it."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from tailsense.errors import InputError
from tailsense.files import PathLike, read_bytes, replacing
from tailsense.impacts.records import Records, records_of
from tailsense.impacts.table import Impacts

FORMAT_VERSION = 1
_KEY = b"tailsense"


def write_parquet(impacts: Impacts, path: Path) -> None:
    header = {"format_version": FORMAT_VERSION, "locations": impacts.locations, "metadata": dict(impacts.metadata)}
    table = pa.Table.from_pandas(records_of(impacts), preserve_index=False)
    with replacing(path) as scratch:
        pq.write_table(table.replace_schema_metadata({_KEY: json.dumps(header)}), scratch, compression="zstd")


def read_parquet(path: PathLike) -> Records:
    """Also reads a table with Chama's columns that another program wrote."""
    try:
        table = pq.ParquetFile(pa.BufferReader(read_bytes(path))).read()
        header = json.loads((table.schema.metadata or {}).get(_KEY, "{}"))
    except (pa.ArrowException, OSError, json.JSONDecodeError) as error:
        raise InputError(f"{path}: not a Parquet file, or a damaged one: {error}") from None
    if (version := header.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(f"{path}: its format is version {version}, which needs a newer tailsense")
    if missing := [name for name in ("Scenario", "Sensor", "Impact") if name not in table.column_names]:
        raise InputError(f"{path}: it has no column {missing[0]}")
    try:
        columns = {name: table[name].cast(pa.string()).fill_null("").to_pandas() for name in ("Scenario", "Sensor")}
        for name in (name for name in ("Impact", "Minutes", "Probability") if name in table.column_names):
            columns[name] = table[name].cast(pa.float64()).to_pandas()
    except pa.ArrowException as error:
        raise InputError(f"{path}: a column has the wrong type: {error}") from None
    frame = pd.DataFrame(columns).set_axis(pd.RangeIndex(1, table.num_rows + 1))
    return Records(frame, header.get("locations"), header.get("metadata", {}))
