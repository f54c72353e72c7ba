"""Reads and writes `known_sources`, which takes each source's choices to the next run."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from upm_spark.feeds.collapses import Collapse
from upm_spark.feeds.gtin import without_restricted_gtins
from upm_spark.feeds.limits import FILES
from upm_spark.feeds.memory import KnownSource
from upm_spark.feeds.readings import Yield, lost_values, next_known, unpriced_warning
from upm_spark.feeds.sources import Feeds
from upm_spark.intake import Intake, yield_of_group
from upm_spark.progress import Progress
from upm_spark.storage.runs import Result
from upm_spark.storage.store import Content
from upm_spark.storage.tables import EVIDENCE, KNOWN_SOURCES


def known_sources(previous: Result | None) -> list[KnownSource]:
    """The stored rows. Where there are none, as in format 1, the offers tell their sources."""
    if previous is None:
        return []
    rows = []
    if previous.has(KNOWN_SOURCES):
        rows = previous.completed(KNOWN_SOURCES).fillna({"broken_snapshots": 0}).collect()
    if not rows:
        offers = without_restricted_gtins(previous.completed(EVIDENCE)).where(F.col("source") != "")
        counts = offers.groupBy("source").agg(*yield_of_group(F.lit(True)))
        rows = counts.orderBy(F.desc("offers"), "source").head(FILES)
    known = (KnownSource(**row.asDict()) for row in rows)
    return sorted(known, key=lambda row: (row.staleness, row.source))


def remember(
    feeds: Feeds, intake: Intake, mode: str, progress: Progress, collapses: Sequence[Collapse] = ()
) -> list[KnownSource] | None:
    """The rows that this run leaves, or None if it changes none. Warns of missing values."""
    for feed in feeds.each:
        for warning in lost_values(feed, intake.yields.get(feed.name, Yield()), mode):
            progress.warn(warning)
    # An update's file may leave the prices as they are.
    stating = (
        f for f in feeds.each if f.report and (mode == "snapshot" or "price" in f.report.stated)
    )
    yields = {feed.name: intake.yields.get(feed.name, Yield()) for feed in stating}
    unpriced = [name for name, each in yields.items() if each.offers and not each.with_price]
    if unpriced and intake.has_prices:
        progress.warn(unpriced_warning(unpriced))
    held = [row for collapse in collapses for row in collapse.rows]
    rows = next_known(feeds.each, intake.yields, feeds.known, mode, held)
    is_stored = any(row.columns is not None for row in feeds.known)
    return None if is_stored and rows == feeds.known else rows


def sources_table(
    spark: SparkSession, rows: Sequence[KnownSource] | None, previous: Result | None
) -> Content | None:
    """The content to write, from what `remember` gives."""
    if rows is None:
        return previous.extended(KNOWN_SOURCES, None) if previous else None
    # A literal needs no Python worker, and gives one file.
    text = F.lit(json.dumps([asdict(row) for row in rows]))
    parsed = F.from_json(text, f"array<struct<{KNOWN_SOURCES.schema}>>")
    return spark.range(1, numPartitions=1).select(F.inline(parsed))
