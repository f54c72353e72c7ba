"""Reads overrides and applies them to clustered offers, after any method."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from upm_spark.errors import InputError
from upm_spark.feeds.offers import EXEMPT
from upm_spark.products.decisions import (
    DIFFERENT,
    MOST_OVERRIDES,
    SAME,
    WITHDRAWN,
    Cluster,
    Decision,
    RuledOffer,
    Rules,
    offer_name,
    rearrange,
)
from upm_spark.progress import Progress
from upm_spark.storage.tables import OFFER_KEY, OVERRIDES
from upm_spark.wording import listed

_MOST_NAMED = 5


def read_decisions(table: DataFrame, source: str) -> list[Decision]:
    rows = table.select(*OVERRIDES.columns).head(MOST_OVERRIDES + 1)
    if len(rows) > MOST_OVERRIDES:
        raise InputError(
            f"{source} has over {MOST_OVERRIDES:,} overrides. For matches in bulk, use a GTIN column."
        )
    decisions = []
    for number, row in enumerate(rows, start=1):
        vendor_a, id_a, vendor_b, id_b, verdict = row
        if verdict.lower() not in (SAME, DIFFERENT, WITHDRAWN) or not id_a or not id_b:
            raise InputError(
                f"Override {number} in {source} needs offer_id_a, offer_id_b and the decision 'same', 'different' or "
                f"'withdrawn', but has {id_a!r}, {id_b!r} and {verdict!r}. Correct it."
            )
        decisions.append(
            Decision(
                (vendor_a, id_a), (vendor_b, id_b), verdict.lower(), f"row {number} of {source}"
            )
        )
    return decisions


def _frame(spark: SparkSession, rows: Sequence[tuple[Any, ...]], schema: str) -> DataFrame:
    return (
        spark.createDataFrame(pd.DataFrame(rows, dtype=object), schema)
        if rows
        else spark.createDataFrame([], schema)
    )


def overrides_table(spark: SparkSession, rules: Rules) -> DataFrame:
    rows = [
        (*decision.pair[0], *decision.pair[1], decision.verdict) for decision in rules.decisions
    ]
    return _frame(spark, rows, ", ".join(f"{name} string" for name in OVERRIDES.columns))


def ruled_keys(spark: SparkSession, rules: Rules) -> DataFrame:
    return _frame(spark, list(rules.group), "vendor string, offer_id string")


def apply_overrides(clustered: DataFrame, rules: Rules, progress: Progress) -> DataFrame:
    """The same offers, in clusters that obey every decision. An offer held by a `same` has confidence 1."""
    spark, key = clustered.sparkSession, list(OFFER_KEY)
    marked = clustered.join(
        F.broadcast(ruled_keys(spark, rules).withColumn("ruled", F.lit(True))), key, "left"
    )
    ruled = marked.where("ruled")
    offers = {
        (row.vendor, row.offer_id): RuledOffer(
            row.cluster, row.vendor_key or None, row.confidence or 0.0
        )
        for row in ruled.select(*key, "cluster", "vendor_key", "confidence").collect()
    }
    if unknown := sorted(
        {key for decision in rules.given for key in decision.pair} - offers.keys()
    ):
        names = listed([offer_name(key) for key in unknown[:_MOST_NAMED]])
        progress.warn(
            f"The overrides name {len(unknown):,} unknown offers, such as {names}. They apply if those appear."
        )
    others_vendor = F.when(
        F.col("ruled").isNull() & (F.col("vendor_key") != EXEMPT), F.col("vendor_key")
    )
    summaries = (
        marked.join(ruled.select("cluster"), "cluster", "left_semi")
        .groupBy("cluster")
        .agg(F.count("*"), F.collect_set(others_vendor))
    )
    homes, merged = rearrange(
        rules, offers, {name: Cluster(size, set(v)) for name, size, v in summaries.collect()}
    )

    sizes = Counter(rules.group[key] for key in offers)
    placed = [
        (*key, homes[group], *group, sizes[group] > 1)
        for key in offers
        for group in [rules.group[key]]
    ]
    placements = _frame(
        spark, placed, "vendor string, offer_id string, home long, a string, b string, held boolean"
    )
    merges = _frame(spark, list(merged.items()), "cluster long, merged long")
    own_cluster = F.when(F.col("held").isNotNull(), F.coalesce("home", F.xxhash64("a", "b")))
    return (
        clustered.join(F.broadcast(placements), key, "left")
        .join(F.broadcast(merges), "cluster", "left")
        .withColumns(
            {
                "cluster": F.coalesce(own_cluster, "merged", "cluster"),
                "confidence": F.when(F.col("held"), 1.0).otherwise(F.col("confidence")),
            }
        )
        .select(*clustered.columns)
    )
