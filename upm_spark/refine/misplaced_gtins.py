"""Finds offers that carry another product's GTIN, which would put their price on that product."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.neighbours import ID
from upm_spark.refine.nodes import NO_GTIN, has_two_gtins

# By the built-in model. Spark and pandas both read these.
IS_CLEAR_MATCH = "built_in + shift > 1.5 and objections == 0"
IS_RELATED = "built_in + shift > -5"
FEWEST_WITNESSES = 2


def misplaced_gtins(features: DataFrame, profiles: DataFrame) -> DataFrame:
    """Each `node` that is unlike all others with its GTIN, and clearly matches several that agree on another."""
    sides = (
        F.struct(
            F.col(a).alias("node"),
            F.col(f"{a}_gtin").alias("own"),
            F.col(f"{b}_gtin").alias("other"),
        )
        for a, b in (("left", "right"), ("right", "left"))
    )
    pairs = features.where(has_two_gtins()).where(IS_RELATED)
    tallies = (
        pairs.select(F.inline(F.array(*sides)), F.expr(IS_CLEAR_MATCH).alias("is_clear"))
        .groupBy("node", "own", "other")
        .agg(F.count_if("is_clear").alias("witnesses"))
        .groupBy("node", "own")
        .agg(
            F.max("witnesses").alias("witnesses"),
            F.bool_or(F.col("own") == F.col("other")).alias("is_borne_out"),
        )
    )
    suspects = tallies.where(~F.col("is_borne_out") & (F.col("witnesses") >= FEWEST_WITNESSES))
    shared = profiles.groupBy(F.col("gtin_key").alias("own")).count().where(F.col("count") > 1)
    # Shops that give one title the same GTIN are one node, and bear each other out.
    of_several_shops = profiles.where(F.length("vendors") > ID.itemsize)
    return (
        suspects.join(shared, "own", "left_semi")
        .select("node")
        .join(of_several_shops, "node", "left_anti")
    )


def without_gtins(
    rows: DataFrame, nodes: DataFrame, node: str, gtin: str, none: int | None = NO_GTIN
) -> DataFrame:
    """Set the column `gtin` to `none` in the rows whose column `node` is among the nodes."""
    marked = rows.join(
        nodes.select(F.col("node").alias(node), F.lit(True).alias("is_misplaced")), node, "left"
    )
    cleared = F.when(F.col("is_misplaced"), F.lit(none)).otherwise(F.col(gtin))
    return marked.withColumn(gtin, cleared).select(*rows.columns)
