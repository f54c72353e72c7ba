"""Turns rows of overrides into decisions, and applies them to clustered offers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, SparkSession, Window
from pyspark.sql import functions as F

from upm_spark.feeds.offers import EXEMPT
from upm_spark.products.decisions import (
    MOST_OVERRIDES,
    Decision,
    Key,
    Rules,
    checked_decisions,
    offer_name,
)
from upm_spark.products.rearrangement import Cluster, RuledOffer, rearrange
from upm_spark.progress import Progress
from upm_spark.storage.tables import OFFER_KEY, OVERRIDES
from upm_spark.wording import listed

_MOST_NAMED = 5
_PLACEMENTS = (
    "vendor string, offer_id string, target long, group_vendor string, group_offer_id string, "
    "is_confirmed boolean"
)


def read_decisions(table: DataFrame, source: str) -> list[Decision]:
    """Check and collect rows with the columns of `overrides`. Errors call the rows `source`."""
    rows = table.select(*OVERRIDES.columns).head(MOST_OVERRIDES + 1)
    return checked_decisions(rows, source)


def overrides_table(spark: SparkSession, decisions: Sequence[Decision]) -> DataFrame | None:
    """Gives: one row per decision, with the columns of `overrides`. None if there are none."""
    rows = [(*each.pair[0], *each.pair[1], each.verdict) for each in decisions]
    return _frame(spark, rows, OVERRIDES.schema) if rows else None


def ruled_keys(spark: SparkSession, rules: Rules) -> DataFrame:
    """Gives: the `vendor` and `offer_id` of each offer that a decision names."""
    return key_frame(spark, list(rules.group))


def key_frame(spark: SparkSession, keys: Sequence[Key]) -> DataFrame:
    """Gives: the keys as `vendor` and `offer_id`."""
    return _frame(spark, keys, "vendor string, offer_id string")


def revoked_products(matches: DataFrame, rules: Rules) -> DataFrame | None:
    """Gives: the `product_id` of each product that a revoked decision shaped. None if none is."""
    if not rules.revoked:
        return None
    named = key_frame(matches.sparkSession, rules.revoked)
    return matches.join(named, list(OFFER_KEY), "left_semi").select("product_id").distinct()


def apply_overrides(
    clustered: DataFrame, rules: Rules, progress: Progress
) -> tuple[DataFrame, int]:
    """Change clusters so that every decision holds. An offer that a `same` holds has confidence 1.

    Takes: `vendor`, `offer_id`, `vendor_key`, `cluster`, `confidence` and `earlier_id`.
    Gives: the same rows and columns, and the number of decisions both of whose offers are there.
    """
    spark, key = clustered.sparkSession, list(OFFER_KEY)
    named = ruled_keys(spark, rules).withColumn("is_ruled", F.lit(True))
    marked = clustered.join(F.broadcast(named), key, "left")
    offers = _ruled_offers(marked)
    _warn_of_unknown_offers(rules, offers, progress)
    targets, merges = rearrange(rules, offers, _ruled_clusters(marked))

    group_sizes = Counter(rules.group[offer] for offer in offers)
    rows = []
    for offer in offers:
        group = rules.group[offer]
        target = targets[group]
        place = (target, *group) if isinstance(target, int) else (None, *target)
        rows.append((*offer, *place, group_sizes[group] > 1))
    placements = _frame(spark, rows, _PLACEMENTS)
    merged = _frame(spark, list(merges.items()), "cluster long, merged_cluster long")
    own_cluster = F.xxhash64("group_vendor", "group_offer_id")
    ruled_cluster = F.when(F.col("is_confirmed").isNotNull(), F.coalesce("target", own_cluster))
    rearranged = (
        clustered.join(F.broadcast(placements), key, "left")
        .join(F.broadcast(merged), "cluster", "left")
        .withColumn("cluster", F.coalesce(ruled_cluster, "merged_cluster", "cluster"))
        .withColumn("confidence", F.when(F.col("is_confirmed"), 1.0).otherwise(F.col("confidence")))
        .select(*clustered.columns)
    )
    return rearranged, sum(each.a in offers and each.b in offers for each in rules.decisions)


def _ruled_offers(marked: DataFrame) -> dict[Key, RuledOffer]:
    ruled = marked.join(marked.where("is_ruled").select("cluster"), "cluster", "left_semi")
    earlier_peers = F.count("earlier_id").over(Window.partitionBy("cluster", "earlier_id"))
    rows = ruled.withColumn("earlier_peers", earlier_peers).where("is_ruled")
    rows = rows.select(*OFFER_KEY, "cluster", "vendor_key", "confidence", "earlier_peers")
    return {
        (vendor, offer_id): RuledOffer(
            cluster, None if vendor_key == EXEMPT else vendor_key, confidence or 0.0, peers
        )
        for vendor, offer_id, cluster, vendor_key, confidence, peers in rows.collect()
    }


def _ruled_clusters(marked: DataFrame) -> dict[int, Cluster]:
    is_bound_bystander = F.col("is_ruled").isNull() & (F.col("vendor_key") != EXEMPT)
    rows = (
        marked.join(marked.where("is_ruled").select("cluster"), "cluster", "left_semi")
        .groupBy("cluster")
        .agg(F.count("*"), F.collect_set(F.when(is_bound_bystander, F.col("vendor_key"))))
    )
    return {name: Cluster(size, set(vendors)) for name, size, vendors in rows.collect()}


def _warn_of_unknown_offers(
    rules: Rules, offers: Mapping[Key, RuledOffer], progress: Progress
) -> None:
    unknown = sorted({key for decision in rules.given for key in decision.pair} - offers.keys())
    if unknown:
        names = listed([offer_name(key) for key in unknown[:_MOST_NAMED]])
        progress.warn(
            f"The overrides name {len(unknown):,} unknown offers, such as {names}. "
            "They apply if those appear."
        )


def _frame(spark: SparkSession, rows: Sequence[tuple[Any, ...]], schema: str) -> DataFrame:
    if not rows:
        return spark.createDataFrame([], schema)
    return spark.createDataFrame(pd.DataFrame(rows, dtype=object), schema)
