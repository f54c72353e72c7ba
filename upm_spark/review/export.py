"""Writes `matches` as one file. The driver holds one slice of it at a time."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame

from upm_spark.review.files import replacing
from upm_spark.text.spreadsheets import as_text

# Bounds the driver's memory, and is the size of a Parquet row group.
_SLICE_ROWS = 100_000
_ARROW_TYPES = {"string": pa.string(), "double": pa.float64(), "boolean": pa.bool_()}


def export_matches(matches: DataFrame, row_count: int, name: str) -> None:
    """Writes the rows in order of product, as CSV if the name ends in .csv and else as Parquet."""
    order = ("product_id", "vendor", "offer_id")
    slice_count = max(math.ceil(row_count / _SLICE_ROWS), 1)
    slices = matches.repartitionByRange(slice_count, *order).sortWithinPartitions(*order)
    with replacing(name) as path:
        if name.lower().endswith(".csv"):
            write_csv(slices.toLocalIterator(), matches.columns, path)
        else:
            schema = pa.schema([(column, _ARROW_TYPES[kind]) for column, kind in matches.dtypes])
            _write_parquet(iter(slices.toLocalIterator()), schema, path)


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
