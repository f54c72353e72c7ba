"""Brings a table of any shape to the one shape that every source shares."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.functions import pandas_udf
from pyspark.sql.types import (
    ArrayType,
    BinaryType,
    DataType,
    DoubleType,
    FloatType,
    MapType,
    NumericType,
    StructType,
)

from upm_spark.config import MatchConfig
from upm_spark.feeds.choosing import choose_columns
from upm_spark.feeds.columns import Columns, choose_details, require_named_columns
from upm_spark.feeds.content.sample import SAMPLE_RECORDS, Sample
from upm_spark.feeds.detail_names import is_detail
from upm_spark.feeds.details import (
    NO_DETAILS,
    READ_COLUMNS,
    READ_SCHEMA,
    READ_TYPES,
    DetailReader,
    doubts_in,
)
from upm_spark.feeds.formats.records import Number
from upm_spark.feeds.offers import FEED_COLUMNS
from upm_spark.progress import Progress

# A whole number below this fits a long.
_LARGEST_WHOLE = 1e18
# Bound what the driver fetches to judge the columns by. A longer cell is no title, id or price.
_MOST_SAMPLED_COLUMNS, _SAMPLED_CHARACTERS = 300, 260


class _Leaf(NamedTuple):
    """A single value in a row, which may lie inside structs and arrays."""

    name: str
    # Its column's position, and then a field name or an array index for each level.
    steps: tuple[int | str, ...]
    kind: DataType


def _leaves_under(name: str, steps: tuple[int | str, ...], kind: DataType) -> Iterator[_Leaf]:
    """As in JSON, nested names are joined by dots, and a list gives its first value."""
    if isinstance(kind, StructType):
        for field in kind.fields:
            yield from _leaves_under(f"{name}.{field.name}", (*steps, field.name), field.dataType)
    elif isinstance(kind, ArrayType):
        yield from _leaves_under(name, (*steps, 0), kind.elementType)
    elif not isinstance(kind, MapType):
        yield _Leaf(name, steps, kind)


def _leaves(frame: DataFrame) -> dict[str, _Leaf]:
    leaves: dict[str, _Leaf] = {}
    for position, field in enumerate(frame.schema.fields):
        for leaf in _leaves_under(field.name, (position,), field.dataType):
            leaves.setdefault(leaf.name, leaf)
    return leaves


def _text(column: Column, kind: DataType) -> Column:
    """A whole number stored as a float reads as one: 12345.0 is "12345", never "1.2345E4"."""
    if not isinstance(kind, DoubleType | FloatType):
        return column.cast("string")
    is_whole = (F.abs(column) < _LARGEST_WHOLE) & (column == F.rint(column))
    digits = column.cast("long").cast("string")
    return F.when(is_whole, digits).when(~F.isnan(column), column.cast("string"))


def _as_text(frame: DataFrame, name: str | None) -> Column:
    if name is None:
        return F.lit(None).cast("string")
    position = frame.columns.index(name)
    return _text(F.col(f"c{position}"), frame.schema.fields[position].dataType)


def _leaf_as_text(leaf: _Leaf) -> Column:
    column = F.col(f"c{leaf.steps[0]}")
    for step in leaf.steps[1:]:
        column = column.getField(step) if isinstance(step, str) else F.get(column, step)
    return _text(column, leaf.kind)


def _details(frame: DataFrame, columns: Columns) -> Column:
    """Returns a struct of `gtin` and READ_COLUMNS, read by the same code as a file's."""
    leaves, details = _leaves(frame), columns.details
    gtins = [name for name in columns.gtins if name in leaves]
    names = list(dict.fromkeys([*details.names, *details.writers, *gtins]))
    if not details.names and not gtins:  # then no Python worker is needed
        types = {"gtin": "string"} | READ_TYPES
        blanks = zip(types, (None, *NO_DETAILS), strict=True)
        return F.struct(*(F.lit(blank).cast(types[name]).alias(name) for name, blank in blanks))
    names = [name for name in names if name in leaves]
    kinds = [Number if isinstance(leaves[name].kind, NumericType) else str for name in names]

    def record_of(row: tuple[object, ...]) -> dict[str, str]:
        cells = zip(names, kinds, row, strict=True)
        return {name: kind(cell) for name, kind, cell in cells if isinstance(cell, str) and cell}

    @pandas_udf(f"gtin string, {READ_SCHEMA}")  # type: ignore[call-overload, untyped-decorator]
    def read(batch: pd.DataFrame) -> pd.DataFrame:
        details_of, code_of = DetailReader(details), details.notation.code
        records = map(record_of, batch.itertuples(index=False, name=None))
        values = [((gtins and code_of(each, gtins)) or None, *details_of(each)) for each in records]
        return pd.DataFrame(values, columns=["gtin", *READ_COLUMNS], dtype=object)

    inputs = [_leaf_as_text(leaves[name]).alias(f"c{at}") for at, name in enumerate(names)]
    read_details: Column = read(F.struct(*inputs))
    return read_details


def _numbered(frame: DataFrame) -> DataFrame:
    """By position, since names may hold dots and backticks, or differ only in letter case."""
    return frame.toDF(*(f"c{number}" for number in range(len(frame.columns))))


def _sample(frame: DataFrame, is_file: bool) -> Sample:
    """A file's first rows. A table has no order, so it gives those with the lowest hashes."""
    leaves = [
        leaf
        for leaf in _leaves(frame).values()
        if not isinstance(leaf.kind, BinaryType)
        and (leaf.name in frame.columns or is_detail(leaf.name))
    ]
    leaves = sorted(leaves, key=lambda leaf: len(leaf.steps))[:_MOST_SAMPLED_COLUMNS]
    if not leaves:
        return Sample()
    cells = F.array(*(F.substring(_leaf_as_text(leaf), 1, _SAMPLED_CHARACTERS) for leaf in leaves))
    rows = _numbered(frame).select(cells.alias("cells"))
    if not is_file:
        rows = rows.orderBy(F.xxhash64("cells"), "cells")
    kinds = [Number if isinstance(leaf.kind, NumericType) else str for leaf in leaves]
    return Sample(
        [
            {
                leaf.name: kind(cell)
                for leaf, kind, cell in zip(leaves, kinds, row.cells, strict=True)
                if cell
            }
            for row in rows.head(SAMPLE_RECORDS)
        ]
    )


def _offer_id(frame: DataFrame, columns: Columns) -> Column:
    offer_id = _as_text(frame, columns.id)
    if not columns.id_parts:
        return offer_id
    parts = (F.trim(_as_text(frame, name)) for name in (columns.id, *columns.id_parts))
    joined = F.concat_ws("/", *(F.when(part != "", part) for part in parts))
    return F.when(F.trim(offer_id) != "", joined)


def _has_repeats(frame: DataFrame, columns: Columns) -> bool:
    vendor, offer_id = _as_text(frame, columns.vendor), F.trim(_offer_id(frame, columns))
    keys = _numbered(frame).select(vendor.alias("vendor"), offer_id.alias("id"))
    counts = keys.where(F.col("id") != "").groupBy("vendor", "id").count()
    return not counts.where(F.col("count") > 1).isEmpty()


def columns_of(
    frame: DataFrame,
    config: MatchConfig,
    source: str,
    remembered: Mapping[str, str] | None = None,
    is_file: bool = False,
) -> tuple[list[str], Columns]:
    """Returns the frame's column names and their roles. Only a detail may be a nested field."""
    leaves = list(_leaves(frame))
    sample = _sample(frame, is_file) if config.reads_offers else Sample()
    columns = choose_columns(frame.columns, config, source, sample, remembered, leaves)
    # A sample of a large table seldom holds both rows of a pair.
    if columns.is_id_unproven and len(sample) == SAMPLE_RECORDS and _has_repeats(frame, columns):
        columns = replace(columns, id=None, id_parts=())
    records = sample.records
    if is_file and columns.details.writers and len(sample) == SAMPLE_RECORDS:
        # The first rows may all be one shop's.
        records = _sample(frame, is_file=False).records
        columns.details.learn(records, columns.gtins)
    doubts = doubts_in(records, columns.details)
    columns = replace(columns, warnings=(*columns.warnings, *doubts))
    nested = [name for name in columns.details.names if name not in frame.columns]
    return frame.columns + nested, columns


def no_rows(spark: SparkSession) -> DataFrame:
    """Returns an empty DataFrame with FEED_COLUMNS."""
    return standard_rows(spark.range(0), Columns(title="id"), "")


def rows_of_frame(
    frame: DataFrame, config: MatchConfig, progress: Progress | None = None
) -> DataFrame:
    """Finds the columns of a caller's DataFrame, and brings it to the standard shape.

    Takes: a title column, and any others. Gives: one row per input row, with FEED_COLUMNS.
    """
    nested = choose_details(list(_leaves(frame)), config).names
    require_named_columns(list(dict.fromkeys(frame.columns + nested)), config, "The DataFrame")
    _, columns = columns_of(frame, config, "The DataFrame")
    for warning in columns.warnings:
        (progress or Progress()).warn(f"The DataFrame: {warning}")
    return standard_rows(frame, columns, "DataFrame")


def standard_rows(frame: DataFrame, columns: Columns, source: str) -> DataFrame:
    """Brings a table whose columns are already chosen to the standard shape.

    Takes: the columns that `columns` names. Gives: one row per input row, with FEED_COLUMNS.
    """
    # A null vendor means that the source has no such column.
    vendor = F.coalesce(_as_text(frame, columns.vendor), F.lit("" if columns.vendor else None))
    carried = F.array(*(_as_text(frame, name) for name in columns.carry))
    rows = _numbered(frame).select(
        F.lit(source).alias("source"),
        vendor.alias("vendor"),
        _offer_id(frame, columns).alias("offer_id"),
        _as_text(frame, columns.title or None).alias("title"),
        _as_text(frame, columns.within).alias("within"),
        carried.cast("array<string>").alias("carried"),
        F.lit(None).cast("string").alias("reason"),
        _details(frame, columns).alias("details"),
    )
    return rows.select("*", "details.*").select(*FEED_COLUMNS)
