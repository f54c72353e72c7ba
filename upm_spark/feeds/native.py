"""Sources that Spark reads by itself: tables, Parquet, and large plain CSV files."""

import io
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import islice
from operator import and_
from pathlib import Path

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StringType, StructField, StructType

from upm_spark.config import JobConfig
from upm_spark.feeds.formats.delimited import NO_DELIMITER, field_pattern
from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.shops import adapter_for
from upm_spark.feeds.formats.tabular import HEADER_ROWS, sniff
from upm_spark.feeds.limits import MB
from upm_spark.feeds.walk import Source, partition_values
from upm_spark.storage.local_files import HIDDEN_FROM_SPARK
from upm_spark.storage.paths import for_python, for_spark, load_literally, name_of
from upm_spark.storage.places import quoted

# Below this size one Python task is done before Spark's reader has checked the file.
LARGE_CSV_BYTES = 32 * MB
# Bounds what the driver fetches of each first line of a remote file.
_SAMPLE_LINE_BYTES = MB // 16
# Stands for null in the name of a partition's folder.
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def open_natively(spark: SparkSession, source: Source, config: JobConfig) -> DataFrame | None:
    """Returns the source as Spark reads it, or None if it needs this package's parsers."""
    if source.kind == "catalog":
        return spark.read.table(source.path)
    if source.kind == "delta":
        return _delta(spark, source)
    if source.kind == "parquet":
        return _parquet(spark, source)
    if HIDDEN_FROM_SPARK.match(name_of(source.path)):
        return None
    is_text = source.path.lower().endswith((".csv", ".tsv", ".txt"))
    is_partitioned = "=" in source.path.removeprefix(source.name)
    if is_text and not is_partitioned and source.size >= LARGE_CSV_BYTES:
        with suppress(Unreadable):  # the general reader reports it
            return _plain_csv(spark, source, config)
    return None


def _location(source: Source) -> str:
    return for_spark(source.path) if source.is_local else source.path


def _delta(spark: SparkSession, source: Source) -> DataFrame:
    """Only the log knows which files are current, so a partition's folder becomes a filter."""
    table = spark.read.format("delta").load(_location(source))
    if not source.parts:
        return table
    kinds = {field.name: field.dataType for field in table.schema}

    def holds(name: str, value: str) -> Column:
        typed = F.lit(None if value == _NULL_PARTITION else value).cast(kinds.get(name, "string"))
        return F.col(quoted(name)).eqNullSafe(typed)

    partitions = [
        reduce(and_, (holds(*pair) for pair in partition_values(part).items()))
        for part in source.parts
    ]
    return table.where(_any_of(partitions))


def _any_of(conditions: list[Column]) -> Column:
    """A balanced tree, as a chain of thousands of ORs overflows the planner's stack."""
    half = len(conditions) // 2
    return _any_of(conditions[:half]) | _any_of(conditions[half:]) if half else conditions[0]


def _parquet(spark: SparkSession, source: Source) -> DataFrame:
    """A partition's value is text, so that `shop=007` stays 007 whatever is read with it."""
    table = _location(source)
    if not source.parts:
        return load_literally(spark.read.format("parquet"), [table])
    paths = [f"{table}/{part}".rstrip("/") for part in source.parts]
    options = {"basePath": table, "pathGlobFilter": "part-*"}
    guessed = load_literally(spark.read.format("parquet").options(**options), paths)
    if not source.partitioned_by:
        return guessed
    fields = [
        StructField(field.name, StringType()) if field.name in source.partitioned_by else field
        for field in guessed.schema
    ]
    reader = spark.read.format("parquet").options(**options).schema(StructType(fields))
    return load_literally(reader, paths)


def _lines(spark: SparkSession, source: Source) -> DataFrame:
    return load_literally(spark.read.format("text"), [_location(source)])


def _first_lines(spark: SparkSession, source: Source) -> list[str]:
    if source.is_local:
        with Path(for_python(source.path) or source.path).open("rb") as file:
            head = file.read(MB)
    else:
        line_start = F.substring(F.col("value").cast("binary"), 1, _SAMPLE_LINE_BYTES)
        lines = _lines(spark, source).select(line_start)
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
    if not _lines(spark, source).where(~is_sound | is_odd).isEmpty():
        return None
    schema = ", ".join(f"c{number} string" for number in range(len(header.names)))
    reader = spark.read.format("csv").schema(schema).options(sep=delimiter, header=True, escape='"')
    table = load_literally(reader, [_location(source)])
    return table.toDF(*header.names)
