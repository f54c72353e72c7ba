"""Writes a table as one file. The driver holds one slice of it at a time."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema

from upm_spark.review.files import replacing
from upm_spark.storage.places import quoted
from upm_spark.storage.tables import OFFER_KEY
from upm_spark.text.spreadsheets import as_text

# Bounds the driver's memory, and is the size of a Parquet row group.
_SLICE_ROWS = 100_000
_ORDER = ("product_id", *OFFER_KEY)
_NESTED = ("array", "map")
_UTC_MICROS = pa.timestamp("us", "UTC")


def export_table(rows: DataFrame, name: str) -> int:
    """Writes the rows, as CSV if the name ends in .csv and else as Parquet, and counts them.

    The order is that of the product and the offer, and in other tables that of the first columns.
    """
    is_csv, kinds = name.lower().endswith(".csv"), dict(rows.dtypes)
    flat = [column for column in rows.columns if not kinds[column].startswith(_NESTED)]
    order = [column for column in _ORDER if column in kinds and "run_id" not in kinds]
    order = [*dict.fromkeys([*order, *flat])]
    rows = rows.select(*(_exported(column, kind, is_csv) for column, kind in kinds.items()))
    row_count = rows.count()
    slice_count = max(math.ceil(row_count / _SLICE_ROWS), 1)
    keys = [F.col(quoted(column)) for column in order]
    slices = rows.repartitionByRange(slice_count, *keys).sortWithinPartitions(*keys)
    with replacing(name) as path:
        if is_csv:
            write_csv(slices.toLocalIterator(), rows.columns, path)
        else:
            schema = pa.schema(
                each.with_type(_UTC_MICROS) if kinds[each.name] == "timestamp" else each
                for each in to_arrow_schema(rows.schema)
            )
            _write_parquet(iter(slices.toLocalIterator()), schema, path)
    return row_count


def _exported(name: str, kind: str, is_csv: bool) -> Column:
    """A time must not pass through the driver's own zone, and a CSV has a list or map as JSON."""
    column = F.col(quoted(name))
    if kind == "timestamp":
        iso = F.date_format(column, "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX")
        return (iso if is_csv else F.unix_micros(column)).alias(name)
    return F.to_json(column).alias(name) if is_csv and kind.startswith(_NESTED) else column


def write_csv(rows: Iterable[Sequence[Any]], header: Sequence[str], path: Path) -> None:
    """Writes a CSV file for spreadsheets: it has a byte order mark, and no cell is a formula."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return as_text(value)
    if isinstance(value, bool):
        return str(value).lower()
    return value


def _write_parquet(rows: Iterator[Sequence[Any]], schema: Any, path: Path) -> None:
    with pq.ParquetWriter(path, schema) as writer:
        while batch := list(islice(rows, _SLICE_ROWS)):
            columns = [list(column) for column in zip(*batch, strict=True)]
            writer.write_table(pa.table(columns, schema=schema))
