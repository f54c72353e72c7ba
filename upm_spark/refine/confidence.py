"""How sure the run is of each offer."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.refine.accuracy.calibration import STEPS
from upm_spark.refine.lessons import GtinLesson

# Calibration applies in full from this fraction of the lesson's `full_share`, since a few neighbours lack GTINs by
# chance even where they are common.
CALIBRATED_FROM = 0.5


def with_reach(offers: DataFrame, features: DataFrame, lesson: GtinLesson | None) -> DataFrame:
    """Add how far the calibration applies to each `node`: its `reach`, from 0 to 1.

    It comes from the same GTINs as the lesson, and says as little about a department that has none.
    """
    if lesson is None:
        return offers.withColumn("reach", F.lit(1.0))
    ends = features.select(F.explode(F.array("left", "right")).alias("node"), "gtin_share")
    shares = ends.groupBy("node").agg(F.max("gtin_share").alias("gtin_share"))
    # `least` skips the null of a node with no pair.
    reach = F.least(F.col("gtin_share") / (CALIBRATED_FROM * lesson.full_share), F.lit(1.0))
    return offers.join(shares, "node", "left").withColumn("reach", reach).drop("gtin_share")


def with_confidence(offers: DataFrame, calibration: list[float]) -> DataFrame:
    """Add the expected share of an offer's fellows that are right, from its `cluster`, `node`, `gtin` and `support`.

    A fellow with its GTIN counts as 1. The others count as the model's mean probability, in which an equal offer is
    certain, and that is calibrated as far as the offer's `reach`.
    """
    size, equals, of_gtin = (
        F.count("*").over(Window.partitionBy("cluster", *by)) for by in ([], ["node"], ["gtin"])
    )
    has_gtin = F.col("gtin").isNotNull()
    counts = {
        "fellows": size - 1,
        "proven": F.when(has_gtin, of_gtin - 1).otherwise(0),
        "equals": F.when(has_gtin, 0).otherwise(equals - 1),
    }
    fellows, proven, equals = map(F.col, counts)
    unproven = fellows - proven
    probability = (F.coalesce("support", F.lit(0.0)) * (unproven - equals) + equals) / F.greatest(
        unproven, F.lit(1)
    )
    if calibration:
        calibrated = F.get(F.lit(calibration), F.rint(probability * STEPS).cast("int"))
        probability = calibrated * F.col("reach") + probability * (1 - F.col("reach"))
    confidence = F.when(fellows > 0, (probability * unproven + proven) / fellows)
    return offers.withColumns(counts).withColumn("confidence", confidence).drop(*counts)
