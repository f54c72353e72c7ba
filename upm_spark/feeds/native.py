"""Sources that Spark reads by itself: tables, Parquet, and large plain CSV files."""

import io
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from upm_spark.config import JobConfig
from upm_spark.feeds.formats.delimited import NO_DELIMITER, field_pattern
from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.shops import adapter_for
from upm_spark.feeds.formats.tabular import HEADER_ROWS, sniff
from upm_spark.feeds.limits import MB
from upm_spark.feeds.listing import Source
from upm_spark.storage.places import literal

# Below this size one Python task is done before Spark's reader has checked the file.
LARGE_CSV_BYTES = 32 * MB
# Bounds what the driver fetches of each first line of a remote file.
_SAMPLE_LINE_BYTES = MB // 16


def open_natively(spark: SparkSession, source: Source, config: JobConfig) -> DataFrame | None:
    """Returns the source as Spark reads it, or None if it needs this package's parsers."""
    if source.kind == "catalog":
        return spark.read.table(source.path)
    if source.kind == "delta":
        return spark.read.format("delta").load(source.path)
    if source.kind == "parquet":
        return spark.read.parquet(literal(source.path))
    is_text = source.path.lower().endswith((".csv", ".tsv", ".txt"))
    is_partitioned = "=" in source.path.removeprefix(source.name)
    if is_text and not is_partitioned and source.size >= LARGE_CSV_BYTES:
        with suppress(Unreadable):  # the general reader reports it
            return _plain_csv(spark, source, config)
    return None


def _first_lines(spark: SparkSession, source: Source) -> list[str]:
    if source.is_local:
        with Path(source.path).open("rb") as file:
            head = file.read(MB)
    else:
        line_start = F.substring(F.col("value").cast("binary"), 1, _SAMPLE_LINE_BYTES)
        lines = spark.read.text(literal(source.path)).select(line_start)
        head = b"\n".join(row[0] for row in lines.head(HEADER_ROWS))
    text = io.StringIO(head.decode("utf-8-sig", "replace"), newline="")
    return list(islice(text, HEADER_ROWS))


def _plain_csv(spark: SparkSession, source: Source, config: JobConfig) -> DataFrame | None:
    """Uses Spark's reader if a scan shows that the file is UTF-8 with one sound record a line."""
    delimiter, header = sniff(_first_lines(spark, source), replace(config, column_names=None))
    if header.rows_above_data != 1 or delimiter == NO_DELIMITER or adapter_for(header.names):
        return None
    field = field_pattern(delimiter)
    mark = rf"\x{ord(delimiter):02x}"
    line = F.col("value")
    is_sound = line.rlike(rf"^\uFEFF?+{field}(?:{mark}{field}){{0,{len(header.names) - 1}}}+$")
    # Invalid bytes reach a regular expression as U+FFFD.
    is_odd = line.rlike(rf"[\uFFFD\x00]|^[\s{mark}]++$")
    if not spark.read.text(literal(source.path)).where(~is_sound | is_odd).isEmpty():
        return None
    schema = ", ".join(f"c{number} string" for number in range(len(header.names)))
    table = spark.read.csv(literal(source.path), schema, sep=delimiter, header=True, escape='"')
    return table.toDF(*header.names)
