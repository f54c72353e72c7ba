"""Finds offers that carry another product's GTIN, which would put their price on that product."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.edges import both_ways
from upm_spark.refine.nodes import NO_GTIN, bound_vendor_count, has_two_gtins

# By the built-in model: a probability above 0.8, and one above 0.007, which even a vague title of
# the same product reaches. Spark and pandas both read these.
IS_CLEAR_MATCH = "built_in + shift > 1.5 and contradictions == 0"
IS_RELATED = "built_in + shift > -5"
# One offer with another GTIN may be the wrong one itself.
FEWEST_WITNESSES = 2


def misplaced_gtins(compared: DataFrame, profiles: DataFrame) -> DataFrame:
    """Find nodes that are unlike all others with their GTIN, and match several with one other.

    Takes: what `pair_features` and `weigh` give.
    Gives: each such `node`.
    """
    ends = both_ways(node="{own}", own_gtin="{own}_gtin", other_gtin="{other}_gtin")
    related = compared.where(has_two_gtins()).where(IS_RELATED)
    tallies = (
        related.select(ends, F.expr(IS_CLEAR_MATCH).alias("is_clear"))
        .groupBy("node", "own_gtin", "other_gtin")
        .agg(F.count_if("is_clear").alias("witnesses"))
        .groupBy("node", "own_gtin")
        .agg(
            F.max("witnesses").alias("witnesses"),
            F.bool_or(F.col("own_gtin") == F.col("other_gtin")).alias("is_borne_out"),
        )
    )
    suspects = tallies.where(~F.col("is_borne_out") & (F.col("witnesses") >= FEWEST_WITNESSES))
    uses = profiles.groupBy(F.col("gtin_key").alias("own_gtin")).count()
    # Shops that give one title the same GTIN are one node, and bear each other out.
    of_several_shops = profiles.where(bound_vendor_count() > 1)
    return (
        suspects.join(uses.where(F.col("count") > 1), "own_gtin", "left_semi")
        .join(of_several_shops, "node", "left_anti")
        .select("node")
    )


def without_gtins(
    rows: DataFrame, nodes: DataFrame, node: str, gtin: str, none: int | None = NO_GTIN
) -> DataFrame:
    """Set the column `gtin` to `none` in the rows whose column `node` is among the nodes."""
    misplaced = nodes.select(F.col("node").alias(node), F.lit(True).alias("is_misplaced"))
    cleared = F.when(F.col("is_misplaced"), F.lit(none)).otherwise(F.col(gtin))
    return rows.join(misplaced, node, "left").withColumn(gtin, cleared).select(*rows.columns)
