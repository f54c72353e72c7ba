"""Scores the combinations and gives each offer the cluster of its best one."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.upm.budget import Parameters
from upm_spark.upm.combinations import DISTANCE_UNIT
from upm_spark.upm.lexicon import TOKEN


def score_combinations(combinations: DataFrame, parameters: Parameters) -> DataFrame:
    """One row per combination seen more than once, with its `score` I(c): Equations 4 and 5."""
    mean_distance = F.col("distance") / DISTANCE_UNIT / F.col("frequency")
    score = F.col("relevance") ** 2 * F.log("frequency") / (parameters.alpha + mean_distance)
    return (
        combinations.groupBy("scope", "signature")
        .agg(
            F.sum("frequency").alias("frequency"),
            F.sum("distance").alias("distance"),
            F.max("relevance").alias("relevance"),
        )
        .where(F.col("frequency") > 1)
        # Rounded, so that equal scores tie and the signature decides.
        .select("scope", "signature", (F.rint(score * 1e8) / 1e8).alias("score"))
    )


def select_clusters(
    titles: DataFrame, combinations: DataFrame, parameters: Parameters
) -> DataFrame:
    """One row per offer: its title, its `cluster`, and the `offsets` and `score` of the combination that won.

    This is Algorithm 2. An offer that shares no combination stands alone, unless its title is a single token.
    """
    best_first = Window.partitionBy("offer").orderBy(F.desc("score"), "signature")
    winners = (
        combinations.select("scope", "signature", "offer", "offsets")
        .join(score_combinations(combinations, parameters), ["scope", "signature"], "inner")
        .withColumn("place", F.row_number().over(best_first))
        .where(F.col("place") == 1)
        .select("offer", "signature", "offsets", "score")
    )
    is_one_token = F.length("tokens") == TOKEN.itemsize
    own_cluster = F.concat(F.lit("offer "), F.col("offer").cast("string")).cast("binary")
    label = F.coalesce("signature", F.when(is_one_token, F.substring("tokens", 1, 8)), own_cluster)
    return titles.join(winners, "offer", "left").select(
        "offer",
        "scope",
        "vendor_key",
        "vector",
        "weight",
        F.concat(F.col("scope").cast("string").cast("binary"), F.lit(b":"), label).alias("cluster"),
        F.when(is_one_token, F.lit(1).cast("long")).otherwise(F.col("offsets")).alias("offsets"),
        "score",
    )
