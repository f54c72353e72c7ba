"""How sure the run is of each offer."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.edges import both_ways
from upm_spark.refine.accuracy.calibration import STEPS
from upm_spark.refine.corrections import GtinCorrection

# Calibration applies in full from this fraction of the correction's `full_share`, since a few
# neighbours lack GTINs by chance even where they are common.
CALIBRATED_FROM = 0.5


def with_calibration_weight(
    offers: DataFrame, compared: DataFrame, correction: GtinCorrection | None
) -> DataFrame:
    """Like the correction, the calibration says little about a department that has no GTINs.

    Takes: `node`; and what `pair_features` gives.
    Adds: `calibration_weight`, which says how far the calibration applies, from 0 to 1.
    """
    if correction is None:
        return offers.withColumn("calibration_weight", F.lit(1.0))
    ends = compared.select(both_ways(node="{own}"), "gtin_share")
    shares = ends.groupBy("node").agg(F.max("gtin_share").alias("gtin_share"))
    # `least` skips the null of a node with no pair.
    weight = F.least(F.col("gtin_share") / (CALIBRATED_FROM * correction.full_share), F.lit(1.0))
    offers_with_share = offers.join(shares, "node", "left")
    return offers_with_share.select(*offers.columns, weight.alias("calibration_weight"))


def with_confidence(offers: DataFrame, calibration: list[float]) -> DataFrame:
    """Estimate what share of an offer's peers, the other offers in its cluster, are right.

    A peer with the same GTIN counts as 1. The others count as the model's mean probability, in
    which an equal offer is certain, and that mean is calibrated.

    Takes: `cluster`, `node`, `gtin`, `support` and, with a calibration, `calibration_weight`.
    Adds: `confidence`, which is null for an offer that is alone.
    """
    has_gtin = F.col("gtin").isNotNull()
    others = {
        name: F.count("*").over(Window.partitionBy("cluster", *also_shared)) - 1
        for name, also_shared in (("all", ()), ("of_gtin", ("gtin",)), ("of_node", ("node",)))
    }
    counted = offers.withColumns(
        {
            "peers": others["all"],
            "proven": F.when(has_gtin, others["of_gtin"]).otherwise(0),
            "equals": F.when(has_gtin, 0).otherwise(others["of_node"]),
        }
    )
    peers, proven, equals = F.col("peers"), F.col("proven"), F.col("equals")
    unproven = peers - proven
    support = F.coalesce("support", F.lit(0.0))
    probability = (support * (unproven - equals) + equals) / F.greatest(unproven, F.lit(1))
    if calibration:
        calibrated = F.get(F.lit(calibration), F.rint(probability * STEPS).cast("int"))
        weight = F.col("calibration_weight")
        probability = calibrated * weight + probability * (1 - weight)
    confidence = F.when(peers > 0, (probability * unproven + proven) / peers)
    return counted.select(*offers.columns, confidence.alias("confidence"))
