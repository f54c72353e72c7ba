"""Scores the combinations and gives each offer the cluster of its best one."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.cells import first_ids, record_count
from upm_spark.compute.flags import flags_at
from upm_spark.upm.budget import Parameters
from upm_spark.upm.combinations import DISTANCE_UNIT
from upm_spark.upm.lexicon import TOKEN

# Scores are rounded to this many steps, so that equal ones tie and the signature decides.
_SCORE_STEPS = 1e8


def score_combinations(combinations: DataFrame, parameters: Parameters) -> DataFrame:
    """Equations 4 and 5.

    Takes: what `explode_combinations` gives.
    Gives: one row per `scope` and `signature` seen more than once, with I(c) as `score`.
    """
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
        .select("scope", "signature", (F.rint(score * _SCORE_STEPS) / _SCORE_STEPS).alias("score"))
    )


def select_clusters(
    titles: DataFrame, combinations: DataFrame, parameters: Parameters
) -> DataFrame:
    """Algorithm 2. An offer that shares no combination is alone, unless its title is one token.

    Takes: what `build_forward_index` and `explode_combinations` give.
    Gives: one row per `offer`, with `scope`, `vendor_key`, `vector`, `weight`, the `offsets`
    and `score` of its best combination, and its `cluster`.
    """
    best_first = Window.partitionBy("offer").orderBy(F.desc("score"), "signature")
    winners = (
        combinations.select("scope", "signature", "offer", "offsets")
        .join(score_combinations(combinations, parameters), ["scope", "signature"], "inner")
        .withColumn("rank", F.row_number().over(best_first))
        .where(F.col("rank") == 1)
        .select("offer", "signature", "offsets", "score")
    )
    is_one_token = record_count("token_records", TOKEN) == 1
    only_token = F.when(is_one_token, first_ids("token_records", 1))
    shared = F.coalesce("signature", only_token)
    cluster = F.when(shared.isNull(), F.col("offer")).otherwise(F.xxhash64("scope", shared))
    offsets = F.when(is_one_token, F.lit(flags_at([0])).cast("long")).otherwise(F.col("offsets"))
    return titles.join(winners, "offer", "left").select(
        "offer",
        "scope",
        "vendor_key",
        "vector",
        "weight",
        cluster.alias("cluster"),
        offsets.alias("offsets"),
        "score",
    )
