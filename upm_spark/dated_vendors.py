"""Upgrades an output of format 1 or 2, in which each dated or numbered file was a shop."""

from dataclasses import replace

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import JobConfig
from upm_spark.feeds.file_names import ENDINGS, moments, path_parts, undated
from upm_spark.feeds.limits import FILES
from upm_spark.feeds.sources import looked_up
from upm_spark.feeds.vendors import name_vendors, stated_vendor
from upm_spark.inputs import Context
from upm_spark.redaction import without_secrets
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import (
    ABSENT_OFFERS,
    EVIDENCE,
    KNOWN_SOURCES,
    MATCHES,
    OFFER_KEY,
    OFFERS,
)
from upm_spark.wording import listed

_MOST_NAMED = 5


def without_dated_vendors(context: Context) -> Context:
    """The context in which the last result reads as if its shops had always had today's names.

    Of an offer that several days' files had listed, the newest stays.
    """
    previous = context.previous
    if not previous or not (previous.is_older or previous.row.mode == "restore"):
        return context
    if not (names := _new_names(previous, context.config)):
        return context
    context.progress.warn(
        f"Vendors such as {listed(list(names), _MOST_NAMED)} lose the date or number in their "
        "names. Their offers keep their product ids and overrides."
    )
    key, vendor = list(OFFER_KEY), F.coalesce(looked_up("vendor", names), "vendor")
    oldest_first = sorted(names, key=lambda name: (moments(name, "day first") or (), name))
    age = looked_up("vendor", {name: f"{at:09}" for at, name in enumerate(oldest_first)})
    rank = F.row_number().over(Window.partitionBy(vendor, "offer_id").orderBy(age.desc()))
    ranked = previous.read(MATCHES).select(*key, "product_id", rank.alias("rank"))
    outdated = context.scratch.keep(ranked.where(F.col("rank") > 1), "outdated")

    def renamed(rows: DataFrame) -> DataFrame:
        return rows.withColumn("vendor", vendor)

    def present(rows: DataFrame) -> DataFrame:
        return renamed(rows.join(outdated.select(*key), key, "left_anti"))

    def absent(rows: DataFrame) -> DataFrame:
        copies = Window.partitionBy(*key, "missed_snapshots").orderBy("product_id", "title")
        numbered = renamed(rows).withColumn("rank", F.row_number().over(copies))
        return numbered.where(F.col("rank") == 1).drop("rank")

    rewrites = dict.fromkeys((MATCHES, EVIDENCE, OFFERS), present)
    return replace(
        context,
        previous=previous.rewritten(rewrites | {ABSENT_OFFERS: absent, KNOWN_SOURCES: renamed}),
        new_vendors=names,
        shrunken_products=outdated.select("product_id"),
    )


def _new_names(previous: Result, config: JobConfig) -> dict[str, str]:
    """Today's name for each stored vendor that was named after its file, if that is another."""
    source, vendor = (F.regexp_replace(name, r"\d|\?.*", "") for name in ("source", "vendor"))
    rows = previous.completed(EVIDENCE).select("source", "vendor").distinct()
    rows = rows.where(source.contains(vendor) | source.startswith("`"))
    named = {
        row.source: _pattern(row.vendor)
        for row in rows.orderBy("source", "vendor").head(FILES)
        if _pattern(row.vendor) in _patterns_of(row.source)
        and not stated_vendor(row.source, config)
    }
    today = name_vendors(list(named), 2, None, set(named.values()).__contains__)
    by_pattern = {pattern: today[source] for source, pattern in named.items()}
    # Files that had shared a name and no longer do are told apart by their offers' titles.
    shared = {pattern for source, pattern in named.items() if by_pattern[pattern] != today[source]}
    by_pattern = {pattern: name for pattern, name in by_pattern.items() if pattern not in shared}
    stored = previous.read(MATCHES).select("vendor")
    stored = stored.union(previous.read(ABSENT_OFFERS).select("vendor")).distinct()
    vendors = (row.vendor for row in stored.orderBy("vendor").head(FILES))
    names = {vendor: by_pattern.get(_pattern(vendor), vendor) for vendor in vendors}
    return {old: new for old, new in names.items() if old != new}


def _pattern(vendor: str) -> str:
    return undated(ENDINGS.sub("", without_secrets(vendor)))


def _patterns_of(source: str) -> set[str]:
    """The file's name without its endings, and the same with its folder in front."""
    *_, folder, name = "", *path_parts(source)
    return {_pattern(name), _pattern(f"{folder}/{name}")} - {""}
