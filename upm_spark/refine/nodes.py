"""Collapses equal offers into nodes, so that a title is compared once however many shops use it."""

from collections.abc import Collection

import pandas as pd
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql.pandas.functions import pandas_udf

from upm_spark.compute.cells import record_count
from upm_spark.compute.groups import paused_garbage_collector
from upm_spark.compute.parcels import shard_column
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.feeds.offers import EXEMPT
from upm_spark.text.facts.ignoring import heeded_terms
from upm_spark.text.terms import encode

# The `gtin_key` of a node that has no GTIN.
NO_GTIN = 0
# Up to this many offers of one title are compared with each other, price against price. A title
# that more shops use comes from the maker, and its offers would only fill each other's lists of
# neighbours.
_FEW_OFFERS = 12
# A larger prior cluster is spread over several shards, and each part counts as a product.
_MOST_NODES_IN_ONE_SHARD = 10_000
# A node takes these from its least offer.
_SHARED = ("scope", "vendor", "copy", "prior_cluster", "title", "terms", "price", "currency")


def assign_nodes(offers: DataFrame, ignore: Collection[str]) -> DataFrame:
    """Give equal offers one `node`, which is the least `offer` among them.

    Offers that differ in a brand or another of the TRAITS are never one node. Under the vendor rule
    a vendor's second offer of a title or GTIN goes to a second node: `copy` counts them from 0. A
    newcomer is counted last, so that it takes no other offer's place.

    Takes: `offer`, `scope`, `vendor`, `vendor_key`, `title`, `gtin`, `price`, `currency`, the
    TRAITS, `prior_cluster`, `pinned_product`, `held_product`, `standing` and `earlier_copy`.
    Gives: those columns but the last, with what is ignored blanked, and `node`, `copy` and the
    encoded `terms`.
    """

    @pandas_udf("string")  # type: ignore[call-overload, untyped-decorator]
    def analysed(titles: pd.Series) -> pd.Series:
        with paused_garbage_collector():
            terms = [encode(heeded_terms(title, ignore)) for title in titles.tolist()]
        return pd.Series(terms, dtype=object)

    text = F.concat_ws("\n", term_texts(), *(F.lower(name) for name in TRAITS))
    repeats = Window.partitionBy("scope", "vendor_key", F.coalesce("gtin", "text"))
    oldest_first = repeats.orderBy(
        F.col("pinned_product").isNull(), F.asc_nulls_last("earlier_copy"), "offer"
    )
    copy = F.when(F.col("vendor_key") != EXEMPT, F.row_number().over(oldest_first) - 1).otherwise(0)
    equal = ("scope", "text", "gtin", "copy", "pinned_product")
    is_rare = F.count("*").over(Window.partitionBy(*equal)) <= _FEW_OFFERS
    needs_own_price = F.col("price").isNotNull() & is_rare
    return (
        _without_ignored(offers, ignore)
        .withColumn("terms", analysed("title"))
        .withColumn("text", text)
        .withColumn("copy", copy)
        .withColumn("quote", F.when(needs_own_price, F.struct("vendor", "price", "currency")))
        .withColumn("node", F.min("offer").over(Window.partitionBy(*equal, "quote")))
        .select(
            "offer",
            "node",
            "vendor_key",
            "held_product",
            "standing",
            *_SHARED,
            *TRAITS,
            "gtin",
            "pinned_product",
        )
    )


def _without_ignored(offers: DataFrame, ignore: Collection[str]) -> DataFrame:
    blanks = {name: F.lit("") for name in TRAITS}
    blanks |= {"price": F.lit(None).cast("double"), "gtin": F.lit(None).cast("string")}
    ignored = {name: blank for name, blank in blanks.items() if name in ignore}
    return offers.withColumns(ignored) if ignored else offers


def build_nodes(members: DataFrame, shard_count: int) -> DataFrame:
    """Gather each node's offers.

    Takes: what `assign_nodes` gives.
    Gives: one row per `node`, with the values of its least offer, the `vendors` that the vendor
    rule binds, `gtin_key`, `is_pinned`, its `shop`, in nodes its `shop_size` and
    `prior_cluster_size`, and a `shard` that it shares with the rest of its prior cluster.
    """
    bound_vendor = F.when(F.col("vendor_key") != EXEMPT, F.col("vendor_key"))
    # Most nodes are one offer, and need no aggregate.
    others = members.where(~is_first_of_node())
    others = others.groupBy("node").agg(F.collect_set(bound_vendor).alias("other_vendors"))
    own_vendor = F.when(bound_vendor.isNotNull(), F.array(bound_vendor))
    vendors = F.array_union(
        *(F.coalesce(each, F.array()) for each in (own_vendor, "other_vendors"))
    )
    firsts = members.where(is_first_of_node())
    originals = F.count_if(F.col("copy") == 0)
    shops = firsts.groupBy("vendor").agg(originals.alias("shop_size"))
    nodes = firsts.join(others, "node", "left").join(shops, "vendor", "inner")
    nodes = nodes.withColumn(
        "prior_cluster_size", originals.over(Window.partitionBy("prior_cluster"))
    )
    part_count = F.floor(F.col("prior_cluster_size") / _MOST_NODES_IN_ONE_SHARD) + 1
    part = F.pmod(F.xxhash64("node"), part_count)
    return nodes.select(
        "node",
        *_SHARED,
        *TRAITS,
        F.array_sort(vendors).alias("vendors"),
        F.xxhash64("vendor").alias("shop"),
        "shop_size",
        "prior_cluster_size",
        shard_column(F.xxhash64("prior_cluster", part), shard_count).alias("shard"),
        F.col("pinned_product").isNotNull().alias("is_pinned"),
        gtin_key().alias("gtin_key"),
    )


def is_first_of_node() -> Column:
    """True for one offer of each node, the one that names it."""
    return F.col("offer") == F.col("node")


def term_texts() -> Column:
    """The encoded `terms` as plain texts with spaces between."""
    return F.regexp_replace("terms", r":\S*", "")


def gtin_key() -> Column:
    """Equal for the offers that a GTIN says are one product, and NO_GTIN where there is none."""
    key = F.when(F.col("gtin").isNotNull(), F.xxhash64("gtin", "scope"))
    return key.otherwise(NO_GTIN).cast("long")


def bound_vendor_count() -> Column:
    """The number of a described node's `vendors`. 0 where the vendor rule does not bind it."""
    return record_count("vendors")


def has_two_gtins() -> Column:
    """Whether both nodes of a compared pair have a GTIN."""
    return (F.col("left_gtin") != NO_GTIN) & (F.col("right_gtin") != NO_GTIN)


def is_of_shops(shops: list[int]) -> Column:
    """Whether an offer's `vendor` is among the shops, which are given by hash."""
    return F.xxhash64("vendor").isin(shops)
