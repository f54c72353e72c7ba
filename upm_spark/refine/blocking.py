"""From offers to the pairs that are worth comparing."""

from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig, unsettles_gtins
from upm_spark.progress import Progress
from upm_spark.refine.candidates import candidate_pairs
from upm_spark.refine.descriptions import describe
from upm_spark.refine.nodes import NO_GTIN, assign_nodes, build_nodes
from upm_spark.refine.statistics import count_features, prefer_stored
from upm_spark.refine.weights import weigh
from upm_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class Blocked:
    members: DataFrame  # one row per offer, with its `node`
    statistics: DataFrame
    profiles: DataFrame  # one row per node
    pairs: DataFrame
    product_count: int
    pair_count: int
    has_pinned: bool  # some offer has a GTIN or an existing product
    has_details: bool  # some offer has a price, a brand or a part number


def block(
    offers: DataFrame,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
    stored: tuple[DataFrame, int] | None = None,
) -> Blocked:
    """In an update, `stored` has the last snapshot's statistics and its number of products."""
    with progress.stage("terms") as stage:
        members = scratch.keep(assign_nodes(offers, config.ignore), "members")
        nodes = build_nodes(members)
        if unsettles_gtins(
            config.ignore
        ):  # a shared GTIN still joins offers, as the members keep theirs
            nodes = nodes.withColumn("gtin_key", F.lit(NO_GTIN).cast("long"))
        described = scratch.keep(describe(nodes, config.ignore), "described")
        product_count, node_count, pinned_count, detailed_count = members.agg(
            F.count_distinct("cluster"),
            F.count_if(F.col("offer") == F.col("node")),
            F.count_if(F.col("gtin").isNotNull() | F.col("product").isNotNull()),
            F.count_if(F.col("price").isNotNull() | (F.col("brand") != "") | (F.col("mpn") != "")),
        ).collect()[0]
        statistics = count_features(described)
        if stored:
            statistics, product_count = prefer_stored(stored[0], statistics), stored[1]
        statistics = scratch.keep(statistics, "statistics")
        profiles = scratch.keep(weigh(described, statistics, product_count), "profiles")
        stage.outcome = f"{node_count:,} distinct offers"
    with progress.stage("candidates") as stage:
        pairs = scratch.keep(candidate_pairs(profiles), "pairs")
        pair_count = pairs.count()
        stage.outcome = f"{pair_count:,} pairs"
    return Blocked(
        members,
        statistics,
        profiles,
        pairs,
        product_count,
        pair_count,
        pinned_count > 0,
        detailed_count > 0,
    )
