"""Shapes offers that have their product into the rows of the output tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.cells import ids_as_array
from upm_spark.config import MatchConfig
from upm_spark.products.prices import prices_of
from upm_spark.products.votes import own_votes, with_brand_and_gtin
from upm_spark.storage.tables import EVIDENCE, MATCHES, carried_names

# Bounds the votes that one row holds, however large the product.
_VOTING_OFFERS = 20


@dataclass(frozen=True)
class Catalogue:
    """The rows of the tables of these names."""

    matches: DataFrame
    evidence: DataFrame
    products: DataFrame
    offers: DataFrame

    @property
    def prices(self) -> DataFrame:
        """The rows of `prices`."""
        return prices_of(self.offers)


def catalogue_of(assigned: DataFrame, offers: DataFrame, config: MatchConfig) -> Catalogue:
    """The tables' rows, from all of a catalogue as `assign_products` gives it, and its `offers`."""
    return Catalogue(
        matches=matches_of(assigned, config.carry),
        evidence=evidence_of(assigned),
        products=products_of(assigned, config),
        offers=offers,
    )


def matches_of(assigned: DataFrame, carry: Sequence[str]) -> DataFrame:
    """Gives: the columns of `matches`, with one more for each value in the array `carried`."""
    carried = (F.col("carried")[at].alias(name) for at, name in enumerate(carried_names(carry)))
    return assigned.select(*MATCHES.columns, *carried)


def evidence_of(assigned: DataFrame) -> DataFrame:
    """Gives: the columns of `evidence`. The method `refined` has `search_keys` in a cell so far."""
    if ("search_keys", "binary") in assigned.dtypes:
        assigned = assigned.withColumn("search_keys", ids_as_array("search_keys"))
    return assigned.select(*EVIDENCE.columns)


def products_of(assigned: DataFrame, config: MatchConfig) -> DataFrame:
    """A product's key tokens are those of its representative that most of its offers have.

    Takes: `product_id`, `vendor`, `title`, `key_tokens`, `is_representative`, `offer_count`,
    `brand`, `gtin` and `gtin_trusted`.
    Gives: one row per product, with the columns of `products`.
    """

    def of_representative(name: str) -> Column:
        return F.max(F.when(F.col("is_representative"), F.col(name))).alias(name)

    def has_majority(token: Column) -> Column:
        supporters = F.filter("votes", lambda vote: F.array_contains(vote, token))
        return 2 * F.size(supporters) > F.size("votes")

    # By lot and not by confidence, which would let a new price change the product's row.
    by_lot = Window.partitionBy("product_id").orderBy(F.xxhash64("vendor", "title"), "key_tokens")
    vote = F.when(F.col("lot") <= _VOTING_OFFERS, F.col("key_tokens"))
    named_vendor = F.when(F.col("vendor") != "", F.col("vendor"))
    # About half of all products are one offer, and those need no shuffle.
    is_alone = F.col("offer_count") == 1
    alone = assigned.where(is_alone).select(
        *("product_id", "title", "key_tokens", "offer_count"),
        named_vendor.isNotNull().cast("long").alias("vendor_count"),
        *own_votes(config),
    )
    with_peers = assigned.where(~is_alone)
    voters = with_peers.withColumn("lot", F.row_number().over(by_lot))
    products = voters.groupBy("product_id").agg(
        of_representative("title"),
        of_representative("key_tokens"),
        F.collect_list(vote).alias("votes"),
        F.count("*").alias("offer_count"),
        F.size(F.collect_set(named_vendor)).cast("long").alias("vendor_count"),
    )
    common = F.filter("key_tokens", has_majority)
    key_tokens = F.when(F.size(common) > 0, common).otherwise(F.col("key_tokens"))
    products = products.withColumn("key_tokens", key_tokens)
    return with_brand_and_gtin(products, with_peers, config).select(*alone.columns).union(alone)
