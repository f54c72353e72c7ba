"""Finds the offers of earlier runs among a run's own, even under another id or vendor."""

import math
from collections.abc import Callable, Sequence

import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.functions import pandas_udf

from upm_spark.compute.groups import with_object_text
from upm_spark.config import MatchConfig
from upm_spark.feeds.mojibake import repaired
from upm_spark.products.changed_offers import as_matched, columns_that_match
from upm_spark.products.clues import CLUES, NO_GTIN, TAKEN, Clues, pair_up
from upm_spark.products.identity import words_of
from upm_spark.storage.tables import OFFER_KEY

# A task pairs about this many offers at a time, and more only if they share a title, or a vendor
# and a first word.
BUCKET_OFFERS = 200_000
# A vendor may have been renamed if it has shrunk to less than this share of its offers.
_LEFT_IF_RENAMED = 0.5
_IDENTIFYING = (*OFFER_KEY, "missed_snapshots", "content")
_DESCRIBING = ("title", "gtin", "price")


def recognise(
    incoming: DataFrame,
    earlier: DataFrame,
    config: MatchConfig,
    keep: Callable[[DataFrame, str], DataFrame],
    may_be_parent: Column | None = None,
    keeps_vendor: Column | None = None,
) -> DataFrame:
    """Pair each earlier offer with the incoming offer that it has become, if there is one.

    `keep` computes a frame once, as `Scratch.keep` does. `may_be_parent` is true for the earlier
    offers whose variants the reader of the time may have passed over, and `keeps_vendor` for those
    that are missing as their download broke, whoever else has their titles.

    Takes: ROW_COLUMNS in `incoming`; in `earlier` the columns of `absent_offers`, where
    `missed_snapshots` is 0 for an offer of the last result.
    Gives: one row per earlier offer, with its columns; the incoming offer's `new_vendor` and
    `new_offer_id`, which are null if there is none; and whether it `is_unchanged` for matching.
    """
    values = map(as_matched, columns_that_match(config))
    content = F.xxhash64(*(F.coalesce(value, F.lit("")) for value in values))
    marks = {"may_be_parent": may_be_parent, "keeps_vendor": keeps_vendor}
    before = earlier.withColumn("content", content).select(
        *_IDENTIFYING,
        F.struct(*earlier.columns).alias("earlier"),
        *((F.lit(False) if mark is None else mark).alias(name) for name, mark in marks.items()),
    )
    now = incoming.withColumns({"content": content, "missed_snapshots": F.lit(0)})
    now = now.select(*_IDENTIFYING, F.struct(*_DESCRIBING).alias("incoming"))
    # Nearly all offers are found by this join, so the clues see few.
    rows = keep(before.join(now, list(_IDENTIFYING), "full"), "same_offers")
    is_new, is_missing = F.col("earlier").isNull(), F.col("incoming").isNull()
    new_count, missing_count = rows.agg(F.count_if(is_new), F.count_if(is_missing)).collect()[0]

    taken = {f"new_{name}": F.when(~is_missing, F.col(name)) for name in TAKEN}
    pairs = rows.where(~is_new).withColumns(taken)
    if new_count and missing_count:
        unpaired = _described(rows.where(is_new | is_missing), _vendors(rows))
        found = _paired_by_clues(unpaired, math.ceil((new_count + missing_count) / BUCKET_OFFERS))
        found = pairs.where(is_missing).drop(*taken).join(found, list(_IDENTIFYING), "left")
        pairs = pairs.where(~is_missing).unionByName(keep(found, "recognised"))
    is_unchanged = F.col("content").eqNullSafe(F.col("new_content")).alias("is_unchanged")
    return pairs.select("earlier.*", "new_vendor", "new_offer_id", is_unchanged)


def _vendors(rows: DataFrame) -> DataFrame:
    """Gives: each `vendor`, and whether it `may_be_renamed`."""
    before, now = F.count_if(F.col("earlier.missed_snapshots") == 0), F.count("incoming")
    # Many files may share the empty name, of which only one now has its vendor.
    may_be_renamed = (now < _LEFT_IF_RENAMED * before) | (F.col("vendor") == "")
    return rows.groupBy("vendor").agg(may_be_renamed.alias("may_be_renamed"))


def _described(unpaired: DataFrame, vendors: DataFrame) -> DataFrame:
    """Gives: what `pair_up` takes."""
    own = {name: F.coalesce(f"earlier.{name}", f"incoming.{name}") for name in _DESCRIBING}
    is_free = (F.col("missed_snapshots") == 0) & ~F.col("keeps_vendor").eqNullSafe(True)
    may_have_moved = F.col("may_be_renamed") & is_free
    return (
        unpaired.withColumns(own)
        .withColumn("title", _repaired("title"))
        .join(vendors, "vendor", "inner")
        .select(
            *_IDENTIFYING,
            F.xxhash64(F.regexp_replace(F.lower("title"), r"\s+", "")).alias("plain_title"),
            F.concat_ws(" ", words_of("title")).alias("words"),
            F.coalesce(F.get(words_of("title"), 0), F.lit("")).alias("first_word"),
            "title",
            F.xxhash64(F.regexp_replace("title", r"[^\x00-\x7f]", "?")).alias("outline"),
            F.coalesce("may_be_parent", F.lit(False)).alias("may_be_parent"),
            F.coalesce("gtin", F.lit(NO_GTIN)).alias("gtin"),
            F.coalesce("price", F.lit(0.0)).alias("price"),
            F.col("earlier").isNull().alias("is_incoming"),
            F.lit(False).alias("is_paired"),
            may_have_moved.alias("may_have_moved"),
            # Its own until it is paired, as pandas would turn hashes with nulls into floats.
            *(F.col(name).alias(f"new_{name}") for name in TAKEN),
        )
    )


def _repaired(name: str) -> Column:
    """The title in that column as today's readers would give it, were it double-encoded."""

    @pandas_udf("string")  # type: ignore[call-overload, untyped-decorator]
    def repair(titles: pd.Series) -> pd.Series:
        return pd.Series(list(map(repaired, titles)), dtype=object)

    titles: Column = repair(name)
    return titles


def _paired_by_clues(offers: DataFrame, bucket_count: int) -> DataFrame:
    """Gives: the earlier offers that a clue finds, each with what it takes from the incoming."""
    if bucket_count == 1:
        offers = _paired_in_buckets(offers, F.lit(0), CLUES)
    else:
        for clues in CLUES:
            # Offers with no GTIN would otherwise be one large bucket.
            gtin = F.when(F.col("gtin") != NO_GTIN, F.col("gtin")).otherwise(F.col("offer_id"))
            shared = F.xxhash64(*(gtin if name == "gtin" else name for name in clues.shared))
            offers = _paired_in_buckets(offers, F.pmod(shared, F.lit(bucket_count)), [clues])
    return offers.where("is_paired").select(*_IDENTIFYING, *(f"new_{name}" for name in TAKEN))


def _paired_in_buckets(offers: DataFrame, bucket: Column, clues: Sequence[Clues]) -> DataFrame:
    def kernel(rows: pd.DataFrame) -> pd.DataFrame:
        return with_object_text(pair_up(rows.drop(columns="bucket"), clues))

    buckets = offers.withColumn("bucket", bucket).groupBy("bucket")
    return buckets.applyInPandas(kernel, offers.schema)
