"""Shapes clustered offers into the rows of `matches` and `products`."""

from collections.abc import Sequence

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.products.identity import inherited_ids, new_id, with_earlier_product
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.tables import MATCHES, carried_names

_VOTING_OFFERS = 20
# An offer that its GTIN placed is sure however little its title says, such as "Headphones".
_FEWEST_TELLING_TOKENS = 3


def assign_products(
    clustered: DataFrame, earlier: DataFrame | None, run_number: int, scratch: Scratch
) -> DataFrame:
    """One stored row per offer, with its `product_id`, its `place` in the product, and the product's `offer_count`.

    The representative is the offer that `leads` its cluster, else the surest with the shortest title.
    """
    offers = with_earlier_product(clustered, earlier)
    if earlier is None:
        offers = offers.withColumn("inherited_id", F.lit(None).cast("string"))
    else:
        offers = scratch.keep(offers, "linked")
        offers = offers.join(inherited_ids(offers), "cluster", "left")
    is_vague = F.col("gtin_trusted") & (F.size("key_tokens") < _FEWEST_TELLING_TOKENS)
    order = (
        F.desc("leads"),
        is_vague,
        F.desc(F.rint(F.col("confidence") * 5)),
        F.size("key_tokens"),
        "offer",
    )
    ranked = Window.partitionBy("cluster").orderBy(*order)
    whole = ranked.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
    offers = offers.withColumns(
        {"place": F.row_number().over(ranked), "offer_count": F.count("*").over(whole)}
    )
    is_representative = F.col("place") == 1
    confidence = F.rint(F.coalesce("confidence", F.lit(0.0)) * 100) / 100
    assigned = offers.withColumn(
        "own_id", F.when(is_representative, new_id(run_number))
    ).withColumns(
        {
            "is_representative": is_representative,
            "product_id": F.coalesce(
                "inherited_id", F.max("own_id").over(Window.partitionBy("cluster"))
            ),
            "confidence": F.when(F.col("offer_count") > 1, confidence),
        }
    )
    return scratch.keep(assigned, "assigned")


def matches_of(assigned: DataFrame, carry: Sequence[str]) -> DataFrame:
    carried = (F.col("carried")[at].alias(name) for at, name in enumerate(carried_names(carry)))
    return assigned.select(*MATCHES.columns, *carried)


def products_of(assigned: DataFrame) -> DataFrame:
    """A product's key tokens are those of its representative that most of its surest offers have."""
    products = assigned.groupBy("product_id").agg(
        *(
            F.max(F.when(F.col("is_representative"), F.col(name))).alias(name)
            for name in ("title", "key_tokens")
        ),
        F.collect_list(F.when(F.col("place") <= _VOTING_OFFERS, F.col("key_tokens"))).alias(
            "votes"
        ),
        F.count("*").alias("offer_count"),
        F.size(F.collect_set(F.when(F.col("vendor") != "", F.col("vendor"))))
        .cast("long")
        .alias("vendor_count"),
    )
    common = F.filter(
        "key_tokens",
        lambda token: (
            2 * F.size(F.filter("votes", lambda vote: F.array_contains(vote, token)))
            > F.size("votes")
        ),
    )
    key_tokens = (
        F.when(F.size(common) > 0, common).otherwise(F.col("key_tokens")).alias("key_tokens")
    )
    return products.select("product_id", "title", key_tokens, "offer_count", "vendor_count")
