"""Brings a table of any shape to the one shape that every source shares."""

import pandas as pd
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import NumericType

from upm_spark.config import MatchConfig
from upm_spark.feeds.columns import Columns, choose_columns, require_named_columns
from upm_spark.feeds.details import DETAIL_COLUMNS, DETAIL_SCHEMA, details_of
from upm_spark.feeds.formats.records import Number


def _as_text(frame: DataFrame, name: str | None) -> Column:
    """A whole number stored as a float reads as one: 12345.0 is "12345", never "1.2345E4"."""
    if name is None:
        return F.lit(None).cast("string")
    column = F.col(f"c{frame.columns.index(name)}")
    if frame.dtypes[frame.columns.index(name)][1] not in ("double", "float"):
        return column.cast("string")
    is_whole = (F.abs(column) < 1e18) & (column == F.rint(column))
    return F.when(is_whole, column.cast("long").cast("string")).when(~F.isnan(column), column.cast("string"))


def _details(frame: DataFrame, columns: Columns) -> Column:
    """A struct of DETAIL_COLUMNS, read by the same code as a file's. A frame that has none needs no Python."""
    if not columns.details:
        texts = (F.lit("").alias(name) for name in DETAIL_COLUMNS[1:])
        return F.struct(F.lit(None).cast("double").alias("price"), *texts)
    chosen = columns.details
    names = list(dict.fromkeys(name for names in chosen.values() for name in names))
    numeric = {field.name for field in frame.schema if isinstance(field.dataType, NumericType)}
    kinds = [Number if name in numeric else str for name in names]

    def read(cells: pd.DataFrame) -> pd.DataFrame:
        records = (
            {name: kind(cell) for name, kind, cell in zip(names, kinds, row, strict=True) if isinstance(cell, str)}
            for row in cells.itertuples(index=False, name=None)
        )
        return pd.DataFrame([details_of(record, chosen) for record in records], columns=DETAIL_COLUMNS, dtype=object)

    cells = F.struct(*(_as_text(frame, name).alias(f"c{at}") for at, name in enumerate(names)))
    return F.pandas_udf(read, DETAIL_SCHEMA)(cells)  # type: ignore[call-overload, no-any-return]


def no_rows(spark: SparkSession) -> DataFrame:
    return standard_rows(spark.range(0), Columns(title="id"), "")


def rows_of_frame(frame: DataFrame, config: MatchConfig) -> DataFrame:
    require_named_columns(frame.columns, config, "The DataFrame")
    return standard_rows(frame, choose_columns(frame.columns, config, "The DataFrame"), "DataFrame")


def standard_rows(frame: DataFrame, columns: Columns, source: str) -> DataFrame:
    """One row per input row: ROW_COLUMNS."""
    # By position, since names may hold dots and backticks, or differ only in letter case.
    rows = frame.toDF(*(f"c{number}" for number in range(len(frame.columns)))).select(
        F.lit(source).alias("source"),
        F.coalesce(_as_text(frame, columns.vendor), F.lit("" if columns.vendor else None)).alias("vendor"),
        _as_text(frame, columns.id).alias("offer_id"),
        _as_text(frame, columns.title).alias("title"),
        _as_text(frame, columns.within).alias("within"),
        _as_text(frame, columns.gtin).alias("gtin"),
        F.array(*(_as_text(frame, name) for name in columns.carry)).cast("array<string>").alias("carried"),
        F.lit(None).cast("string").alias("reason"),
        _details(frame, columns).alias("details"),
    )
    return rows.select("*", "details.*").drop("details")
