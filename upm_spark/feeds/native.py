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
from upm_spark.errors import InputError
from upm_spark.feeds.detail_names import PARAMETER
from upm_spark.feeds.files import Report, rows_of_file
from upm_spark.feeds.formats.delimited import NO_DELIMITER, field_pattern
from upm_spark.feeds.formats.dialects import mendings_for
from upm_spark.feeds.formats.rakuten import is_rakuten
from upm_spark.feeds.formats.records import NOT_AN_OFFER, Unreadable
from upm_spark.feeds.formats.shops import shop_format
from upm_spark.feeds.formats.tabular import HEADER_ROWS, sniff
from upm_spark.feeds.formats.variant_rows import CHILD_KINDS, PARENT_KINDS, layout_of
from upm_spark.feeds.limits import MB
from upm_spark.feeds.mojibake import SUSPECT, SUSPECT_LETTERS
from upm_spark.feeds.non_offers import SURE_TOTAL_WORDS, TOTAL_WORDS
from upm_spark.feeds.tasks import task_room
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
    is_partitioned = "=" in source.shown.removeprefix(source.name)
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
    config, first_lines = config.for_source(source.shown), _first_lines(spark, source)
    if is_rakuten(source.path, "".join(first_lines)):
        return None
    delimiter, header = sniff(first_lines, replace(config, column_names=None))
    has_no_header = config.column_names and not header.has_title
    if header.rows_above_data != 1 or delimiter == NO_DELIMITER or has_no_header:
        return None
    # A file that no task could hold is better read plainly than not at all.
    may_be_mended = source.is_local or source.size <= task_room(spark).remote_file
    if shop_format(header.names) or (
        may_be_mended and _starts_untidily(first_lines, header.names, config)
    ):
        return None
    field = field_pattern(delimiter)
    mark = rf"\x{ord(delimiter):02x}"
    line = F.col("value")
    is_sound = line.rlike(rf"^\uFEFF?+{field}(?:{mark}{field}){{0,{len(header.names) - 1}}}+$")
    # Invalid bytes reach a regular expression as U+FFFD.
    is_odd = line.rlike(r"[\uFFFD\x00]") | line.rlike(rf"^[\s{mark}]++$")
    if may_be_mended:
        is_odd |= _is_untidy(line, header.names, mark)
    totals = F.count_if(~is_sound | is_odd), F.count("*"), F.sum(F.octet_length(line))
    odd_lines, lines, size = _lines(spark, source).agg(*totals).collect()[0]
    # Each line ends in one byte or two, and the first may start with a byte order mark.
    is_closed = source.size - size in (lines, lines + 3, 2 * lines, 2 * lines + 3)
    if odd_lines or (may_be_mended and not is_closed):  # our parser tells whether it was cut
        return None
    if not is_closed:
        _refuse_if_cut(first_lines[0], _lines(spark, source), config, source.shown)
    schema = ", ".join(f"c{number} string" for number in range(len(header.names)))
    reader = spark.read.format("csv").schema(schema).options(sep=delimiter, header=True, escape='"')
    table = load_literally(reader, [_location(source)])
    return table.toDF(*header.names)


def _refuse_if_cut(header: str, lines: DataFrame, config: JobConfig, path: str) -> None:
    """For a file that only Spark can read, and so not without its last row."""
    last_lines = "\n".join(row.value for row in lines.tail(HEADER_ROWS))
    report = Report(path)
    list(rows_of_file(io.BytesIO((header + last_lines).encode()), config, report))
    if report.is_cut:
        raise InputError(
            f"Cannot read {path}: its last row stops short, so it seems truncated. Fetch it again "
            "or, if it is whole, end it with a line break."
        )


def _starts_untidily(first_lines: list[str], names: list[str], config: JobConfig) -> bool:
    """Whether the file's start has attributes to unpack, variants, or rows that are no offers."""
    layout = layout_of(names)
    if mendings_for(names) or (layout and (layout.options or layout.store_view)):
        return True
    report = Report("")
    rows = list(rows_of_file(io.BytesIO("".join(first_lines).encode()), config, report))
    has_non_offers = any(NOT_AN_OFFER in row for row in rows)
    return has_non_offers or any(name.startswith(PARAMETER) for name in report.present)


def _is_untidy(line: Column, names: list[str], mark: str) -> Column:
    """True for a total, a heading, a variant, twice-encoded text and PHP's messages.

    One pattern for them all would be tried at every character, which takes several times as long.
    """
    starts = [rf'"?(?iu:(?:{TOTAL_WORDS})[:"]*+{mark}|{SURE_TOTAL_WORDS})']
    if len(names) > 2:
        starts.append(rf"[^{mark}]++{mark}*+$")
    is_untidy = line.rlike(rf"^{mark}*+(?:{'|'.join(starts)})")
    is_untidy |= line.contains(" on line ") & line.rlike(r"\.php(?:</b>)? on line ")
    is_untidy |= _any_of([line.contains(sign) for sign in SUSPECT_LETTERS]) & line.rlike(SUSPECT)
    if layout_of(names):
        kinds = "|".join(sorted((CHILD_KINDS | PARENT_KINDS) - {"sku"}))
        is_untidy |= line.rlike(rf'(?:^|{mark})"?(?i:{kinds})"?{mark}')
    return is_untidy
