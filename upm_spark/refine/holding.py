"""Tells the clustering which product each node was in, so that ids hold still from run to run."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.refine.linkage import NOT_HELD, STAYING_ODDS, with_odds_times
from upm_spark.refine.thresholds import Thresholds


def with_held_products(edges: DataFrame, members: DataFrame, thresholds: Thresholds) -> DataFrame:
    """A node was in the product that most of its unchanged offers were in.

    One shop's sale must not split a product, so within it a pair is spared its `sale_shift`.

    Takes: the columns of EDGE and `sale_shift`; and each member's `node`, `held_product` and
    `standing`.
    Adds: the columns of HELD. An edge within a held product `joins` from a lower strength, and
    within an intact one at any.
    """
    votes = members.where(F.col("held_product").isNotNull())
    votes = votes.groupBy("node", "held_product").agg(
        F.count("*").alias("count"), F.min(F.col("standing").isNotNull()).alias("is_intact")
    )
    winner = F.max_by("held_product", F.struct("count", "held_product"))
    held = votes.groupBy("node").agg(F.xxhash64(winner), F.min("is_intact"))
    for end in ("left", "right"):
        edges = edges.join(held.toDF(end, f"{end}_held", f"{end}_is_intact"), end, "left")
        edges = edges.fillna({f"{end}_held": NOT_HELD, f"{end}_is_intact": False})
    least = with_odds_times(min(thresholds.bound, thresholds.free), 1 / STAYING_ODDS)
    were_together = (F.col("left_held") == F.col("right_held")) & (F.col("left_held") != NOT_HELD)
    strength, lift = F.col("strength"), F.exp(-F.col("sale_shift"))
    without_sale = strength * lift / (1 + strength * (lift - 1))
    is_lifted = were_together & (F.col("sale_shift") < 0)
    edges = edges.withColumn("held_strength", F.when(is_lifted, without_sale).otherwise(strength))
    still_joins = were_together & ((F.col("held_strength") >= least) | F.col("left_is_intact"))
    return edges.withColumn("joins", F.col("joins") | still_joins)
