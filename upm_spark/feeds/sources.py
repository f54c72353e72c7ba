"""Reads all the sources of a run into standard rows."""

import io
import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from upm_spark.config import JobConfig
from upm_spark.errors import InputError, first_line
from upm_spark.feeds.columns import find_column, require_named_columns
from upm_spark.feeds.details import DETAIL_COLUMNS, OF_PRICE
from upm_spark.feeds.files import Report, rows_of_file
from upm_spark.feeds.limits import MB
from upm_spark.feeds.listing import list_sources
from upm_spark.feeds.memory import KnownSource, find_again, remembered_choices
from upm_spark.feeds.native import open_natively
from upm_spark.feeds.net_prices import undercutting_feeds
from upm_spark.feeds.offers import FEED_COLUMNS
from upm_spark.feeds.readings import Feed
from upm_spark.feeds.rows import columns_of, no_rows, standard_rows
from upm_spark.feeds.tasks import Remembered, parse_files, task_room
from upm_spark.feeds.vendors import vendors_of
from upm_spark.feeds.walk import Source
from upm_spark.progress import Progress
from upm_spark.session import is_classic
from upm_spark.storage.local_files import HIDDEN_FROM_SPARK
from upm_spark.storage.paths import defeats_globs, name_of
from upm_spark.storage.scratch import Scratch

# A message names this many files and counts the rest, to stay readable.
_MOST_NAMED = 5


@dataclass(frozen=True)
class Feeds:
    """The rows of all the sources, and what is known of their columns."""

    # With FEED_COLUMNS.
    rows: DataFrame
    # The column names of all the sources together.
    present: list[str]
    has_vendors: bool
    # None unless a skipped source keeps its offers. Then false for the stored offers that stay.
    was_read: Column | None
    # For each value that some source has no column for: true for that source's rows. For `carried`
    # it is an array of those.
    lacks: dict[str, Column]
    each: Sequence[Feed]
    # The rows of `known_sources` before this run.
    known: Sequence[KnownSource]

    @property
    def read_by_earlier_release(self) -> list[str]:
        """The stored sources of which it is not known how they were read."""
        return [row.source for row in self.known if row.columns is None and row.is_current]


def read_sources(
    spark: SparkSession,
    config: JobConfig,
    scratch: Scratch,
    progress: Progress,
    is_known_vendor: Callable[[str], bool] = lambda _: False,
    known: Sequence[KnownSource] = (),
) -> Feeds:
    """Reads `config.input`, and gives a vendor to the rows of sources that have no such column."""
    sources = list_sources(spark, config, progress)
    names = {source.shown: source.name for source in sources}
    all_names = sorted(set(names.values()))
    earlier = find_again(all_names, known, config)
    choices = remembered_choices(all_names, known, earlier, config.mode)
    remembered = {path: choices[name] for path, name in names.items() if name in choices}
    frames, reports = _read(spark, sources, config, scratch, remembered)
    failures = [(names[report.path], report.error) for report in reports if report.error]
    failed = {name for name, _ in failures}
    _report_failures(failures, earlier, config, progress)
    reports = [report for report in reports if names[report.path] not in failed]
    _report_columns(reports, progress)

    has_column = {names[report.path]: True for report in reports}
    has_column |= {names[report.path]: False for report in reports if not report.has_vendor}
    vendors = vendors_of(has_column, all_names, config, is_known_vendor)
    ranked = sorted(reports, key=lambda report: (report.is_cut, len(report.choices)))
    fullest = {names[report.path]: report for report in ranked}
    each = [
        Feed(name, fullest.get(name), vendors.get(name), earlier.get(name)) for name in all_names
    ]
    part_folders = {source.shown: source.name for source in sources if source.is_part_file}
    rows = reduce(lambda one, other: one.unionByName(other), frames) if frames else no_rows(spark)
    rows = rows.withColumn("source", F.coalesce(looked_up("source", part_folders), "source"))
    given = {name: vendor for name, vendor in vendors.items() if config.settings_of(name).vendor}
    vendor = F.coalesce(looked_up("source", given), "vendor", looked_up("source", vendors))
    rows = rows.withColumn("vendor", vendor)
    if failed:
        rows = rows.where(~F.col("source").isin(*failed))
    present = list(dict.fromkeys(name for report in reports for name in report.present))
    has_vendors = bool(vendors) or any(report.has_vendor for report in reports)
    lacks = _lacks(reports, names, config)
    return Feeds(rows, present, has_vendors, _was_read(each), lacks, each, known)


def _was_read(feeds: list[Feed]) -> Column | None:
    """A file speaks for its own offers, and for its vendor's unless another of its files failed."""
    skipped = [feed for feed in feeds if not (feed.report or feed.is_given_up)]
    if not skipped:
        return None
    read = [feed for feed in feeds if feed.report or feed.is_given_up]
    vendors = {feed.vendor for feed in read if feed.vendor}
    vendors -= {feed.earlier.vendor for feed in skipped if feed.earlier}
    is_read, is_skipped = (
        F.col("source").isin([name for feed in some for name in feed.names])
        for some in (read, skipped)
    )
    return is_read | (F.col("vendor").isin(sorted(vendors)) & ~is_skipped)


def _lacks(reports: list[Report], names: dict[str, str], config: JobConfig) -> dict[str, Column]:
    def is_without(has_column: Callable[[Report], object]) -> Column | None:
        stating = {names[report.path] for report in reports if has_column(report)}
        if not (lacking := {names[report.path] for report in reports} - stating):
            return None
        return F.col("source").isin(sorted(lacking)) if stating else F.lit(True)

    def without_value(column: str) -> Column | None:
        # What is known of a price lasts as long as that price.
        detail = "price" if column in (*OF_PRICE, "is_stale") else column
        return is_without(lambda report: detail in report.stated)

    def without_column(name: str) -> Column:
        is_lacking = is_without(lambda report: find_column(report.present, name))
        return F.lit(False) if is_lacking is None else is_lacking

    lacks = {column: without_value(column) for column in ("gtin", *DETAIL_COLUMNS, "is_stale")}
    if config.within:
        lacks["within"] = without_column(config.within)
    if config.carry:
        lacks["carried"] = F.array(*map(without_column, config.carry))
    return {column: is_lacking for column, is_lacking in lacks.items() if is_lacking is not None}


def read_input(
    spark: SparkSession,
    config: JobConfig,
    scratch: Scratch,
    progress: Progress,
    is_known_vendor: Callable[[str], bool],
    known: Sequence[KnownSource] = (),
) -> Feeds:
    """Reads the sources as a timed stage, and checks that the columns that flags name exist."""
    with progress.stage("feeds"):
        feeds = read_sources(spark, config, scratch, progress, is_known_vendor, known)
    if config.mode == "snapshot":
        paths = [feed.name for feed in feeds.each]
        for pattern in config.idle_patterns(paths):
            progress.warn(
                f"The [[source]] pattern {pattern!r} fits no file or table of this run. "
                "Correct it, or remove the entry."
            )
    staying = feeds.known if config.mode == "update" else ()
    if undercutting := undercutting_feeds(feeds.each, staying):
        for warning in undercutting.values():
            progress.warn(warning)
        is_paid = ~F.col("source").isin(*undercutting)
        amounts = {
            name: F.when(is_paid, F.col(name)) for name in ("price", "regular_price", "sale_price")
        }
        feeds = replace(feeds, rows=feeds.rows.withColumns(amounts))
    if feeds.present:
        require_named_columns(feeds.present, config, "The input")
    return feeds


def looked_up(key: str, mapping: Mapping[str, str]) -> Column:
    """Maps the column `key`. Gives null for any other value."""
    if not mapping:
        return F.lit(None).cast("string")
    table = F.from_json(F.lit(json.dumps(mapping)), "map<string,string>")
    return F.try_element_at(table, key)


def _read(
    spark: SparkSession,
    sources: list[Source],
    config: JobConfig,
    scratch: Scratch,
    remembered: Remembered,
) -> tuple[list[DataFrame], list[Report]]:
    frames = []
    reports = []
    files = []
    for source in sources:
        report = Report(source.shown, remembered=dict(remembered.get(source.shown, {})))
        try:
            table = open_natively(spark, source, config)
            if table is not None:
                present, columns = columns_of(
                    table, config, source.shown, report.remembered, source.kind == "file"
                )
                report.note(present, columns, config)
                rows = standard_rows(table, columns, source.shown)
                # Read now where a damaged page must be traced to its file.
                frames.append(scratch.keep(rows, "parquet") if source.kind == "parquet" else rows)
            elif source.is_local or is_to_be_fetched(spark, source, config, report):
                files.append(source)
                continue
        except InputError as error:
            report.error = str(error)
        except Exception as error:  # Spark has many classes for an unreadable table
            report.error = (
                f"Cannot read {source.shown}: {first_line(error)} Check that it is whole."
            )
        reports.append(report)
    if files:
        file_rows, file_reports = _read_files(spark, files, config, scratch, remembered)
        frames.append(file_rows)
        reports += file_reports
    return frames, sorted(reports, key=lambda report: report.path)


def is_to_be_fetched(spark: SparkSession, file: Source, config: JobConfig, report: Report) -> bool:
    """False, with a reason in the report, for a remote file that is empty or out of reach."""
    if not file.size:
        list(rows_of_file(io.BytesIO(), config, report))
    elif HIDDEN_FROM_SPARK.match(name_of(file.path)):
        report.error = f"Cannot read {file.shown}: Spark takes that name for hidden. Rename it."
    elif defeats_globs(file.path) and not is_classic(spark):
        report.error = (
            f"Cannot read {file.shown}: Spark Connect cannot open a path with both a colon and "
            "one of []{}*?. Rename it."
        )
    elif file.size > (most_bytes := task_room(spark).remote_file):
        report.error = (
            f"Cannot read {file.shown}: a file at a URI is read whole, up to "
            f"{most_bytes // MB} MB. Compress it, split it, or give a mounted path."
        )
    return bool(file.size) and not report.error


def _read_files(
    spark: SparkSession,
    files: list[Source],
    config: JobConfig,
    scratch: Scratch,
    remembered: Remembered,
) -> tuple[DataFrame, list[Report]]:
    parsed = scratch.keep(parse_files(spark, files, config, remembered), "parsed")
    is_report = F.col("report").isNotNull()
    report_rows = parsed.where(is_report).select("report").collect()
    rows = parsed.where(~is_report).withColumnRenamed("path", "source").select(*FEED_COLUMNS)
    reports = [Report(**json.loads(row.report)) for row in report_rows]
    # Spark passes over a file that was emptied after it was listed.
    missed = {file.shown for file in files} - {report.path for report in reports}
    cause = "it changed while the job read it. Run the job again."
    return rows, reports + [Report(path, error=f"Cannot read {path}: {cause}") for path in missed]


def _report_failures(
    failures: list[tuple[str, str]],
    earlier: Mapping[str, KnownSource],
    config: JobConfig,
    progress: Progress,
) -> None:
    errors = [error for _, error in failures]
    if errors and not config.skip_unreadable:
        lines = errors[:_MOST_NAMED]
        if len(errors) > _MOST_NAMED:
            lines.append(f"{len(errors) - _MOST_NAMED:,} more files cannot be read.")
        raise InputError(
            "\n".join(lines) + " Nothing was written; --skip-unreadable goes on without such files."
        )
    for name, error in failures:
        feed = Feed(name, None, earlier=earlier.get(name))
        progress.warn(f"{error} It was skipped, and its offers from earlier runs {feed.outlook}.")


def _report_columns(reports: list[Report], progress: Progress) -> None:
    by_choice = defaultdict(list)
    for report in reports:
        by_choice[report.chosen].append(report.path.rpartition("/")[2])
        for warning in report.warnings:
            progress.warn(f"{report.path}: {warning}")
    for chosen, files in by_choice.items():
        more = f" and {len(files) - _MOST_NAMED:,} more" if len(files) > _MOST_NAMED else ""
        if chosen:
            progress.columns.append(f"{', '.join(files[:_MOST_NAMED])}{more}: {chosen}")
