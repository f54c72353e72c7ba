"""Gives offers what the refinement starts from: a first guess at the clusters, and sound GTINs.

Term statistics count products and not offers, so they need a `prior_cluster` before any matching.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.feeds.gtin import without_overused_gtins, without_restricted_gtins
from upm_spark.feeds.offers import EXEMPT
from upm_spark.refine.nodes import is_of_shops


def with_upm_prior(
    offers: DataFrame, upm_clusters: DataFrame, has_gtins: bool, held: DataFrame | None = None
) -> DataFrame:
    """For a snapshot, where the guess is UPM's.

    Takes: the offers of an Intake; and what `held_offers` gives in `held`.
    Adds: its columns, `prior_cluster` and a null `pinned_product`. Clears a `gtin` that its shop
    overuses.
    """
    priors = upm_clusters.select("offer", F.col("cluster").alias("prior_cluster"))
    offers = offers.join(priors, "offer", "inner")
    no_product = F.lit(None).cast("string")
    if held is None:
        offers = offers.withColumns({"held_product": no_product, **_no_history()})
    else:
        offers = offers.join(held, ["vendor", "offer_id"], "left")
    offers = offers.withColumn("pinned_product", no_product)
    return _without_overused(offers) if has_gtins else offers


def with_stored_prior(offers: DataFrame, doubted_shops: list[int], has_gtins: bool) -> DataFrame:
    """For an update, where the guess is the stored products, and each new offer alone.

    Takes: the offers of an Intake, with `pinned_product`, `held_product` and `was_distrusted`.
    Adds: `prior_cluster` and nulls for the rest of what `held_offers` gives. Clears a `gtin` that
    its shop overuses, or that was distrusted for any reason but its shop, as a doubted shop's GTINs
    still join offers.
    """
    is_new = F.col("pinned_product").isNull()
    prior_cluster = F.when(is_new, F.col("offer")).otherwise(F.xxhash64("pinned_product"))
    is_usable = ~F.col("was_distrusted") | is_of_shops(doubted_shops)
    offers = offers.withColumns(
        {
            "prior_cluster": prior_cluster,
            "gtin": F.when(is_usable, F.col("gtin")),
            **_no_history(),
        }
    )
    return _without_overused(without_restricted_gtins(offers)) if has_gtins else offers


def _no_history() -> dict[str, Column]:
    types = {
        "earlier_copy": "int",
        "standing": "struct<is_representative: boolean, confidence: double>",
    }
    return {name: F.lit(None).cast(kind) for name, kind in types.items()}


def _without_overused(offers: DataFrame) -> DataFrame:
    return without_overused_gtins(offers, F.col("vendor_key") == EXEMPT)
