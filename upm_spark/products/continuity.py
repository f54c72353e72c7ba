"""What an update keeps of the offers that it matched again without their having changed."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.feeds.details import DETAIL_COLUMNS
from upm_spark.storage.tables import OFFER_KEY

_EVIDENCE = ("combination", "score", "verification", "node", "copy", "is_held")
_KNOWN = (*_EVIDENCE, "confidence", "is_representative", "key_tokens")


def with_known_values(
    clustered: DataFrame, in_play: DataFrame, stored: DataFrame, config: MatchConfig
) -> DataFrame:
    """Give an unchanged offer its stored confidence, evidence and role as representative.

    Takes: in `in_play`, each `offer` with its `pinned_product` and details; in `stored`, the
    stored offers with their evidence and their product's `key_tokens`.
    Gives: the rows and columns of `clustered`.
    """
    # A detail that was never stored is null again, so that its first value is no change.
    as_given = in_play.select("offer", "pinned_product", *DETAIL_COLUMNS)
    offers = clustered.drop(*DETAIL_COLUMNS).join(as_given, "offer", "inner")
    known = stored.select(
        *OFFER_KEY,
        F.col("product_id").alias("pinned_product"),
        *(F.col(name).alias(f"known_{name}") for name in _KNOWN),
    )
    values = {name: F.coalesce(f"known_{name}", name) for name in _EVIDENCE}
    # Stored offers are not compared again, so a new one with the GTIN of one takes its confidence.
    trusted_confidence = F.when(F.col("gtin_trusted"), F.col("known_confidence"))
    of_same_gtin = F.max(trusted_confidence).over(Window.partitionBy("cluster", "gtin"))
    values["confidence"] = F.coalesce("known_confidence", F.greatest("confidence", of_same_gtin))
    values["leads"] = F.coalesce("known_is_representative", F.lit(False))
    if config.method != "refined":
        values["key_tokens"] = F.coalesce("known_key_tokens", "key_tokens")
    offers = offers.join(known, [*OFFER_KEY, "pinned_product"], "left").withColumns(values)
    return offers.select(*clustered.columns)


def between_stored_nodes(comparisons: DataFrame, offers: DataFrame) -> DataFrame:
    """Rename the nodes of an update's comparisons to those that `evidence` will have.

    A node is named after one of its offers, and an unchanged offer keeps its snapshot's `node`.
    """
    for end in ("node_a", "node_b"):
        names = offers.select(F.col("offer").alias(end), "node")
        comparisons = comparisons.join(names, end, "inner").drop(end).withColumnRenamed("node", end)
    return comparisons
