"""The first stage of an update: finds the stored products that it has to match again."""

from collections.abc import Mapping
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.feeds.offers import ROW_COLUMNS, number_offers
from upm_spark.inputs import Inputs, stored_offers, with_blank_details
from upm_spark.pipeline import search_keys
from upm_spark.products.changes import compare_with_stored
from upm_spark.products.nearby import lookup_keys, nearest_products, rarest_keys
from upm_spark.products.overrides import ruled_keys
from upm_spark.session import fit_shuffles
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import MATCHES, OFFER_KEY

# Searching this many stored offers shuffles about as much as matching one.
_STORED_PER_MATCHED = 5


@dataclass(frozen=True)
class Reopened:
    """The part of the catalogue that an update touches."""

    # The `product_id` of each stored product that is matched again.
    product_ids: DataFrame
    # Those products' offers as they were stored, without their `search_keys`.
    earlier: DataFrame
    # The offers in play: the new ones, the changed ones and those of the reopened products. They
    # have ROW_COLUMNS, `offer`, `scope`, `vendor_key`, `pinned_product` and `was_distrusted`.
    offers: DataFrame
    offer_count: int
    # The given offers that need no matching, as stored but with their new prices and other values.
    refreshed: DataFrame


def reopen_products(inputs: Inputs, previous: Result, lacks: Mapping[str, Column]) -> Reopened:
    """Compare the given offers with the stored ones, and gather those that need matching."""
    context, intake = inputs.context, inputs.intake
    config, scratch = context.config, context.scratch
    fit_shuffles(context.spark, previous.offer_count // _STORED_PER_MATCHED + intake.offer_count)
    stored = stored_offers(previous, config)
    with context.progress.stage("lookup") as stage:
        given = scratch.keep(compare_with_stored(intake.offers, stored, lacks, config), "given")
        product_ids = scratch.keep(_products_to_reopen(given, stored, inputs, previous), "reopened")
        earlier = stored.join(product_ids, "product_id", "left_semi").drop("search_keys")
        earlier = scratch.keep(earlier, "earlier")
        given = _with_is_in_play(given, product_ids)
        offers = scratch.keep(number_offers(_rows_in_play(given, earlier), config), "offers")
        offer_count = offers.count()
        stage.outcome = f"{offer_count:,} offers in play"
    as_stored = (f"stored.{name}" for name in stored.columns if name not in ROW_COLUMNS)
    refreshed = given.where(~F.col("is_in_play")).select(*ROW_COLUMNS, *as_stored)
    return Reopened(product_ids, earlier, offers, offer_count, refreshed)


def _products_to_reopen(
    given: DataFrame, stored: DataFrame, inputs: Inputs, previous: Result
) -> DataFrame:
    """The `product_id`s that a changed offer leaves, a fresh one is near, or an override names."""
    context = inputs.context
    fresh = given.where(F.col("pinned_product").isNull())
    wanted = fresh.where(F.col("stored").isNotNull()).select("stored.product_id")
    if not fresh.isEmpty():
        searching = with_blank_details(fresh.drop("stored"))
        searching = searching.withColumn("search_keys", search_keys(context.config))
        keys = context.scratch.keep(lookup_keys(searching, "offer"), "lookup_keys")
        keys = context.scratch.keep(rarest_keys(keys, stored, previous.offer_count), "rarest_keys")
        wanted = wanted.union(nearest_products(keys, stored))
    if inputs.rules.decisions:
        named = ruled_keys(context.spark, inputs.rules)
        ruled = previous.read(MATCHES).join(named, list(OFFER_KEY), "left_semi")
        wanted = wanted.union(ruled.select("product_id"))
    return wanted.distinct()


def _with_is_in_play(given: DataFrame, product_ids: DataFrame) -> DataFrame:
    reopened = product_ids.toDF("pinned_product").withColumn("is_reopened", F.lit(True))
    is_in_play = F.col("pinned_product").isNull() | F.col("is_reopened").isNotNull()
    return given.join(reopened, "pinned_product", "left").withColumn("is_in_play", is_in_play)


def _rows_in_play(given: DataFrame, earlier: DataFrame) -> DataFrame:
    """An unchanged offer's GTIN stays distrusted, as the offers against it may not be in play."""
    was_distrusted = F.col("pinned_product").isNotNull() & ~F.col("stored.gtin_trusted")
    rows = given.where("is_in_play").select(
        *ROW_COLUMNS, "pinned_product", was_distrusted.alias("was_distrusted")
    )
    not_given = earlier.join(given.select(*OFFER_KEY), list(OFFER_KEY), "left_anti").select(
        *ROW_COLUMNS,
        F.col("product_id").alias("pinned_product"),
        (~F.col("gtin_trusted")).alias("was_distrusted"),
    )
    return rows.unionByName(not_given)
