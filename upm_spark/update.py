"""An update: matches new and changed offers against the stored products near them, and nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.feeds.details import DETAIL_COLUMNS
from upm_spark.feeds.gtin import without_restricted_gtins
from upm_spark.feeds.offers import ROW_COLUMNS, number_offers
from upm_spark.pipeline import Clustered, Intake, cluster_with_known, search_keys
from upm_spark.products.changes import compare_with_stored
from upm_spark.products.decisions import Rules
from upm_spark.products.nearby import nearby_products
from upm_spark.products.overrides import ruled_keys
from upm_spark.progress import Progress
from upm_spark.session import fit_shuffles
from upm_spark.storage.runs import Result
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.tables import (
    EVIDENCE,
    MATCHES,
    OFFER_KEY,
    PRODUCTS,
    STATISTICS,
    carried_names,
)

_KEY = list(OFFER_KEY)
# Searching this many stored offers shuffles about as much as matching one.
_STORED_PER_MATCHED = 5


@dataclass(frozen=True)
class Update:
    clustered: Clustered
    # The `product_id` of every stored product whose offers are among the clustered ones.
    reopened: DataFrame
    # The given offers that needed no matching, as `stored_offers` has them, with their new prices and other values.
    refreshed: DataFrame


def stored_offers(previous: Result, config: MatchConfig) -> DataFrame:
    """The last result's offers as input rows, with their product and evidence."""
    return without_restricted_gtins(_without_nulls(_as_stored(previous, config)))


def _as_stored(previous: Result, config: MatchConfig) -> DataFrame:
    matches = previous.completed(MATCHES)
    carried = [
        matches[f"`{name}`"] if name in matches.columns else F.lit(None)
        for name in carried_names(config.carry)
    ]
    offers = matches.select(
        *MATCHES.columns, F.array(*carried).cast("array<string>").alias("carried")
    )
    evidence = previous.completed(EVIDENCE).select(*EVIDENCE.columns)
    return offers.join(evidence, _KEY, "inner").withColumn("reason", F.lit(None).cast("string"))


def _without_nulls(offers: DataFrame) -> DataFrame:
    """To matching, a text that format 1 never stored is a missing one."""
    return offers.withColumns({name: F.coalesce(name, F.lit("")) for name in ("currency", *TRAITS)})


def update_clusters(
    intake: Intake,
    lacks: Mapping[str, Column],
    previous: Result,
    rules: Rules,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
) -> Update:
    """`lacks` is that of the feeds: for which offers the source has no such column."""
    fit_shuffles(
        intake.offers.sparkSession,
        previous.row.counts["offers"] // _STORED_PER_MATCHED + intake.offer_count,
    )
    stored = _as_stored(previous, config)
    with progress.stage("lookup") as stage:
        given = scratch.keep(compare_with_stored(intake.offers, stored, lacks, config), "given")
        reopened = scratch.keep(
            _products_to_reopen(given, stored, previous, rules, config, scratch), "reopened"
        )
        earlier = scratch.keep(
            stored.join(reopened, "product_id", "left_semi").drop("search_keys"), "earlier"
        )
        kept = earlier.join(given.select(*_KEY), _KEY, "left_anti").withColumnRenamed(
            "product_id", "product"
        )
        given = given.join(
            reopened.toDF("product").withColumn("is_reopened", F.lit(True)), "product", "left"
        )
        in_play = F.col("product").isNull() | F.col("is_reopened").isNotNull()
        # An unchanged offer's GTIN stays distrusted, as the offers that spoke against it may not be in play.
        was_distrusted = F.col("product").isNotNull() & ~F.col("stored.gtin_trusted")
        rows = given.where(in_play).select(
            *ROW_COLUMNS, "product", was_distrusted.alias("was_distrusted")
        )
        rows = rows.unionByName(
            kept.select(*ROW_COLUMNS, "product", (~F.col("gtin_trusted")).alias("was_distrusted"))
        )
        offers = scratch.keep(number_offers(rows, config), "offers")
        offer_count = offers.count()
        stage.outcome = f"{offer_count:,} offers in play"
    as_before = (f"stored.{name}" for name in stored.columns if name not in ROW_COLUMNS)
    refreshed = given.where(~in_play).select(*ROW_COLUMNS, *as_before)
    if not offer_count:
        return Update(Clustered(_none_clustered(offers), None, previous.model), reopened, refreshed)

    statistics = previous.completed(STATISTICS)
    clustered = cluster_with_known(
        _without_nulls(offers), statistics, previous.model, config, scratch, progress
    )
    # What was never stored stays null, so that its first value will not count as a change.
    placed = clustered.offers.drop(*DETAIL_COLUMNS).join(
        offers.select("offer", *DETAIL_COLUMNS), "offer", "inner"
    )
    placed = scratch.keep(_keep_what_was_known(placed, earlier, previous, config), "updated")
    comparisons = clustered.comparisons and _between_stored_nodes(clustered.comparisons, placed)
    return Update(Clustered(placed, None, clustered.model, comparisons), reopened, refreshed)


def _products_to_reopen(
    given: DataFrame,
    stored: DataFrame,
    previous: Result,
    rules: Rules,
    config: MatchConfig,
    scratch: Scratch,
) -> DataFrame:
    """The `product_id` of those that a changed offer leaves, that a fresh one is near, or that an override names."""
    fresh = given.where(F.col("product").isNull())
    wanted = fresh.where(F.col("stored").isNotNull()).select("stored.product_id")
    if not fresh.isEmpty():
        searching = _without_nulls(fresh.drop("stored")).withColumn(
            "search_keys", search_keys(config)
        )
        wanted = wanted.union(
            nearby_products(searching, stored, previous.row.counts["offers"], scratch)
        )
    if rules.decisions:
        ruled = previous.read(MATCHES).join(
            ruled_keys(given.sparkSession, rules), _KEY, "left_semi"
        )
        wanted = wanted.union(ruled.select("product_id"))
    return wanted.distinct()


def _none_clustered(no_offers: DataFrame) -> DataFrame:
    outcome = {
        "cluster": "long",
        "confidence": "double",
        "leads": "boolean",
        "key_tokens": "array<string>",
    }
    return EVIDENCE.completed(no_offers).withColumns(
        {name: F.lit(None).cast(kind) for name, kind in outcome.items()}
    )


def _between_stored_nodes(comparisons: DataFrame, offers: DataFrame) -> DataFrame:
    """A node is named after one of its offers, and an unchanged offer keeps the `node` that its snapshot gave it."""
    for end in ("node_a", "node_b"):
        names = offers.select(F.col("offer").alias(end), "node")
        comparisons = comparisons.join(names, end, "inner").drop(end).withColumnRenamed("node", end)
    return comparisons


def _keep_what_was_known(
    offers: DataFrame, earlier: DataFrame, previous: Result, config: MatchConfig
) -> DataFrame:
    """An offer that did not change keeps its confidence, its role as representative, and its evidence."""
    names = ("confidence", "is_representative", "combination", "score", "verification", "node")
    products = previous.read(PRODUCTS).select("product_id", "key_tokens")
    old = earlier.join(products, "product_id", "inner").select(
        *_KEY,
        F.col("product_id").alias("product"),
        *(F.col(name).alias(f"old_{name}") for name in (*names, "key_tokens")),
    )
    known = {name: F.coalesce(f"old_{name}", name) for name in names if name != "is_representative"}
    # Stored offers are not compared again, so a new one with the GTIN of one borrows what that had.
    of_its_gtin = F.max(F.when(F.col("gtin_trusted"), F.col("old_confidence"))).over(
        Window.partitionBy("cluster", "gtin")
    )
    known["confidence"] = F.coalesce("old_confidence", F.greatest("confidence", of_its_gtin))
    known["leads"] = F.coalesce("old_is_representative", F.lit(False))
    if config.method != "refined":
        known["key_tokens"] = F.coalesce("old_key_tokens", "key_tokens")
    return offers.join(old, [*_KEY, "product"], "left").withColumns(known).select(*offers.columns)
