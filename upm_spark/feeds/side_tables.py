"""Overrides and known clusters, read like any feed so that they may come in any of its formats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from upm_spark.config import JobConfig
from upm_spark.errors import InputError
from upm_spark.feeds.columns import find_column, has_column
from upm_spark.feeds.memory import KnownSource
from upm_spark.feeds.offers import clean_id, screen, trimmed
from upm_spark.feeds.sources import Feeds, read_sources
from upm_spark.progress import Progress
from upm_spark.storage.scratch import Scratch
from upm_spark.text.spreadsheets import FORMULA
from upm_spark.wording import listed


@dataclass(frozen=True, kw_only=True)
class _SideTableConfig(JobConfig):
    reads_offers: ClassVar[bool] = False


def _read(
    spark: SparkSession,
    config: JobConfig,
    needed: str,
    scratch: Scratch,
    is_known_vendor: Callable[[str], bool],
    known: Sequence[KnownSource] = (),
) -> Feeds:
    """Reads a table that has no titles, with the `needed` column marking its header instead."""
    config = replace(_SideTableConfig(**vars(config)), title_column=needed)
    feeds = read_sources(spark, config, scratch, Progress(), is_known_vendor, known)
    if not find_column(feeds.present, needed):
        raise InputError(
            f"{config.input[0]} has no column {needed!r}. Its columns are {listed(feeds.present)}."
        )
    return feeds


def read_columns(
    spark: SparkSession, source: str, names: Sequence[str], config: JobConfig, scratch: Scratch
) -> DataFrame:
    """Reads the named columns of a source. The last one must be there.

    A cell loses the apostrophe with which the report and `export` keep it from becoming a formula.

    Gives: one row per record, with `names` as trimmed text, "" where absent.
    """
    plain = JobConfig(
        input=(source,), output=config.output, encoding=config.encoding, carry=tuple(names)
    )
    rows = _read(spark, plain, names[-1], scratch, lambda _: False).rows
    if broken := rows.where(F.col("reason").isNotNull()).head(1):
        raise InputError(
            f"{source} has a row that cannot be read: {broken[0].title!r}. Correct it."
        )
    apostrophe = f"^'(?={FORMULA})"
    cells = [F.regexp_replace(F.col("carried")[at], apostrophe, "") for at in range(len(names))]
    cleaned = [clean_id(name) if "id" in name else trimmed(name) for name in names]
    return rows.select(*cells).toDF(*names).select(*cleaned).toDF(*names)


def read_truth(
    spark: SparkSession,
    config: JobConfig,
    label: str,
    scratch: Scratch,
    is_known_vendor: Callable[[str], bool],
    known: Sequence[KnownSource] = (),
) -> DataFrame:
    """Reads known clusters, keyed as a run with this config keys its offers.

    Gives: one row per record, with vendor (if the source names vendors), offer_id, label.
    """
    config = replace(config, carry=(label,))
    feeds = _read(spark, config, label, scratch, is_known_vendor, known)
    has_ids = all(feed.report and "id" in feed.report.choices for feed in feeds.each)
    if has_ids or has_column(feeds.present, "id", config):
        rows = feeds.rows.withColumns(
            {"offer_id": clean_id("offer_id"), "vendor": trimmed("vendor")}
        )
    else:  # the ids are found by content, or derive from the titles
        feeds = read_sources(spark, config, scratch, Progress(), is_known_vendor, known)
        rows = screen(feeds.rows)
    key = ["vendor", "offer_id"] if feeds.has_vendors else ["offer_id"]
    return rows.select(*key, F.trim(F.col("carried")[0]).alias("label"))
