"""Collapses equal offers into nodes, so that a title is compared once however many shops use it."""

from collections.abc import Collection

import pandas as pd
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql.pandas.functions import pandas_udf

from upm_spark.feeds.detail_names import TRAITS
from upm_spark.feeds.offers import EXEMPT
from upm_spark.text.facts.ignoring import heeded_terms
from upm_spark.text.terms import encode

# Up to this many offers of one title are compared with each other, price against price. A title that more shops
# use comes from the maker, and comparing its offers would only crowd its other wordings out of their neighbours.
_FEW_OFFERS = 12
NO_GTIN = 0
_OF_FIRST_OFFER = (
    "scope",
    "vendor",
    "gtin",
    "product",
    "copy",
    "cluster",
    "title",
    "terms",
    "price",
    "currency",
)


def _without_ignored(offers: DataFrame, ignore: Collection[str]) -> DataFrame:
    blanks = {
        "price": F.lit(None).cast("double"),
        "gtin": F.lit(None).cast("string"),
    } | dict.fromkeys(TRAITS, F.lit(""))
    return (
        offers.withColumns({name: blanks[name] for name in ignore if name in blanks})
        if ignore
        else offers
    )


def assign_nodes(offers: DataFrame, ignore: Collection[str]) -> DataFrame:
    """One row per offer, with its `terms` and its `node`, which is named after its least offer.

    `offers` has UPM's `cluster`, and in an update the existing `product`. Offers that differ in a brand or another
    of the TRAITS are never one node. Under the vendor rule a vendor's second offer of a title or GTIN goes to a
    second node: `copy` counts them from 0.
    """

    @pandas_udf("string")  # type: ignore[call-overload, untyped-decorator]
    def analysed(titles: pd.Series) -> pd.Series:
        return pd.Series([encode(heeded_terms(title, ignore)) for title in titles], dtype=object)

    text = F.concat_ws("\n", term_texts(), *(F.lower(name) for name in TRAITS))
    repeats = Window.partitionBy("scope", "vendor_key", F.coalesce("gtin", "text"))
    copy = F.row_number().over(repeats.orderBy(F.col("product").isNull(), "offer")) - 1
    equal = ("scope", "text", "gtin", "copy", "product")
    is_rare = F.count("*").over(Window.partitionBy(*equal)) <= _FEW_OFFERS
    needs_own_price = F.col("price").isNotNull() & is_rare
    return (
        _without_ignored(offers, ignore)
        .withColumn("terms", analysed("title"))
        .withColumn("text", text)
        .withColumn("copy", F.when(F.col("vendor_key") != EXEMPT, copy).otherwise(0))
        .withColumn("quote", F.when(needs_own_price, F.struct("vendor", "price", "currency")))
        .withColumn("node", F.min("offer").over(Window.partitionBy(*equal, "quote")))
        .select("offer", "node", "vendor_key", *_OF_FIRST_OFFER, *TRAITS)
    )


def term_texts() -> Column:
    """The encoded `terms` as plain texts with spaces between."""
    return F.regexp_replace("terms", r":\S*", "")


def gtin_key() -> Column:
    """Equal for the offers that a GTIN says are one product, and NO_GTIN where there is none."""
    return (
        F.when(F.col("gtin").isNotNull(), F.xxhash64("gtin", "scope"))
        .otherwise(NO_GTIN)
        .cast("long")
    )


def has_two_gtins() -> Column:
    """Of a pair of nodes."""
    return (F.col("left_gtin") != NO_GTIN) & (F.col("right_gtin") != NO_GTIN)


def is_of_shops(shops: list[int]) -> Column:
    """Whether an offer's `vendor` is among the shops, which are given by hash."""
    return F.xxhash64("vendor").isin(shops)


def build_nodes(members: DataFrame) -> DataFrame:
    """One row per node, with the `vendors` that the vendor rule binds and the sizes of its cluster and its shop."""
    nodes = members.groupBy("node").agg(
        *(F.min_by(name, "offer").alias(name) for name in (*_OF_FIRST_OFFER, *TRAITS)),
        F.array_sort(
            F.collect_set(F.when(F.col("vendor_key") != EXEMPT, F.col("vendor_key")))
        ).alias("vendors"),
    )
    counted = F.count_if(F.col("copy") == 0)
    shops = (
        members.where(F.col("offer") == F.col("node"))
        .groupBy("vendor")
        .agg(counted.alias("shop_size"))
    )
    return (
        nodes.join(shops, "vendor", "inner")
        .withColumn("cluster_size", counted.over(Window.partitionBy("cluster")))
        .withColumn("is_old", F.col("product").isNotNull())
        .withColumn("gtin_key", gtin_key())
        .drop("gtin", "product")
    )
