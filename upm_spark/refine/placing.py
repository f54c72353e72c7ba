"""The refinement's last stage: scores the compared pairs, and clusters the offers by them."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.progress import Progress
from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.refine.blocking import Blocked
from upm_spark.refine.clustering import cluster_nodes, forced_edges
from upm_spark.refine.confidence import with_calibration_weight, with_confidence
from upm_spark.refine.holding import with_held_products
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import is_first_of_node, is_of_shops, term_texts
from upm_spark.refine.scores import comparisons_table, scored_edges
from upm_spark.refine.trees import Trees
from upm_spark.storage.scratch import Scratch


def place_offers(
    compared: DataFrame,
    blocked: Blocked,
    model: Model,
    accuracy: Accuracy,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
) -> tuple[DataFrame, DataFrame]:
    """Return each offer's placement, and the rows of the `comparisons` table.

    Takes: what `pair_features` gives.
    Gives: one row per `offer`, with `node`, `cluster`, `confidence`, `leads`, `gtin_trusted`,
    `key_tokens`, `search_keys`, `copy`, `is_held`, and whether it `is_repeat` of its vendor's
    others.
    """
    members, profiles = blocked.members, blocked.profiles
    thresholds = accuracy.thresholds(config)
    with progress.stage("clusters"):
        edges = scored_edges(compared, model, Trees.built_in(), thresholds)
        if blocked.has_gtins or blocked.has_pinned:
            forced = forced_edges(members.where(is_first_of_node()), profiles, model.doubted_shops)
            edges = edges.unionByName(forced, allowMissingColumns=True)
        if blocked.has_held:
            edges = with_held_products(edges, members, thresholds)
        edges = scratch.keep(edges, "edges")
        clusters = cluster_nodes(edges, thresholds, scratch)

        offers = members.join(profiles.select("node", "is_specific", "search_keys"), "node")
        if accuracy.calibration:
            offers = with_calibration_weight(offers, compared, model.from_gtins)
        offers = offers.join(clusters, "node", "left")
        offers = offers.withColumn("cluster", F.coalesce("cluster", "node"))
        offers = with_confidence(offers, accuracy.calibration)
        placements = scratch.keep(_placements(offers, model.doubted_shops), "placements")
    return placements, comparisons_table(edges)


def _placements(offers: DataFrame, doubted_shops: list[int]) -> DataFrame:
    shares_gtin = F.count("*").over(Window.partitionBy("cluster", "gtin")) > 1
    is_believed = ~is_of_shops(doubted_shops) | shares_gtin
    # A shop may give many products one vague title, which is no repeat.
    repeats_title = (F.col("copy") > 0) & F.col("is_specific")
    is_vendor_blocked = F.coalesce("is_vendor_blocked", F.lit(False))
    # A product that has the same offers keeps its title and confidences, or else a sale would make
    # a sure match doubtful.
    is_as_before = F.min(F.col("standing").isNotNull()).over(Window.partitionBy("cluster"))
    standing = F.when(is_as_before, F.col("standing"))
    return offers.select(
        "offer",
        "node",
        "cluster",
        F.coalesce(standing["confidence"], "confidence").alias("confidence"),
        F.coalesce(standing["is_representative"], F.lit(False)).alias("leads"),
        (F.col("gtin").isNotNull() & is_believed).alias("gtin_trusted"),
        F.array_distinct(F.split(term_texts(), " ")).alias("key_tokens"),
        "search_keys",
        "copy",
        F.coalesce("is_held", F.lit(False)).alias("is_held"),
        (repeats_title | is_vendor_blocked).alias("is_repeat"),
    )
