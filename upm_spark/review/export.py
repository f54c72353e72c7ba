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

_SLICE_ROWS = 100_000
_ARROW_TYPES = {"string": pa.string(), "double": pa.float64(), "boolean": pa.bool_()}


def export_matches(matches: DataFrame, row_count: int, name: str) -> None:
    order = ("product_id", "vendor", "offer_id")
    slices = matches.repartitionByRange(
        math.ceil(row_count / _SLICE_ROWS) or 1, *order
    ).sortWithinPartitions(*order)
    with replacing(name) as path:
        if name.lower().endswith(".csv"):
            write_csv(slices.toLocalIterator(), matches.columns, path)
        else:
            schema = pa.schema([(column, _ARROW_TYPES[kind]) for column, kind in matches.dtypes])
            _write_parquet(iter(slices.toLocalIterator()), schema, path)


def write_csv(rows: Iterable[Sequence[Any]], header: Sequence[str], path: Path) -> None:
    def cell(value: Any) -> Any:
        return (
            as_text(value)
            if isinstance(value, str)
            else str(value).lower()
            if isinstance(value, bool)
            else value
        )

    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(cell, row) for row in rows)


def _write_parquet(rows: Iterator[Sequence[Any]], schema: Any, path: Path) -> None:
    with pq.ParquetWriter(path, schema) as writer:
        while batch := list(islice(rows, _SLICE_ROWS)):
            writer.write_table(
                pa.table([list(column) for column in zip(*batch, strict=True)], schema=schema)
            )
