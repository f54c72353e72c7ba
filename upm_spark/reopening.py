"""The first stage of an update: finds the stored products that it has to match again."""

from collections.abc import Mapping
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.feeds.offers import ROW_COLUMNS, number_offers
from upm_spark.inputs import Inputs, absent_offers, stored_offers, with_blank_details
from upm_spark.pipeline import search_keys
from upm_spark.products.changed_offers import compare_with_stored
from upm_spark.products.history import held_offers, is_recognised
from upm_spark.products.nearby import lookup_keys, nearest_products, rarest_keys, stored_keys
from upm_spark.products.overrides import revoked_products, ruled_keys
from upm_spark.products.recognition import recognise
from upm_spark.session import fit_shuffles
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import ABSENT_OFFERS, EVIDENCE, MATCHES, OFFER_KEY

# Searching this many stored offers shuffles about as much as matching one.
_STORED_PER_MATCHED = 5


@dataclass(frozen=True)
class Reopened:
    """The part of the catalogue that an update touches."""

    # The `product_id` of each stored product that is matched again.
    product_ids: DataFrame
    # Those products' offers as they were stored, without their `search_keys`.
    stored_offers: DataFrame
    # The offers in play: the new ones, the changed ones and those of the reopened products. They
    # have ROW_COLUMNS, `offer`, `scope`, `vendor_key`, `pinned_product`, `held_product` and
    # `was_distrusted`.
    offers: DataFrame
    offer_count: int
    # The incoming offers that need no matching, as stored but with their new prices and details.
    refreshed: DataFrame
    # The absent offers, as `recognise` gives them. None if there are none.
    absent: DataFrame | None


def reopen_products(
    inputs: Inputs, previous: Result, lacks: Mapping[str, Column], left: DataFrame | None
) -> Reopened:
    """Compare the incoming offers with the stored ones, and gather those that need matching.

    `left` has the `product_id`s that have lost an offer in some other way.
    """
    context, intake = inputs.context, inputs.intake
    config, scratch = context.config, context.scratch
    fit_shuffles(context.spark, previous.offer_count // _STORED_PER_MATCHED + intake.offer_count)
    stored = stored_offers(previous, config, intake.offers.select(*OFFER_KEY))
    with context.progress.stage("lookup") as stage:
        incoming = compare_with_stored(intake.offers, stored, lacks, config)
        incoming = scratch.keep(incoming, "incoming")
        absent = _look_for_absent(incoming, inputs, previous)
        revoked = None
        if config.method == "refined":  # the other methods' next snapshot undoes a decision
            revoked = revoked_products(previous.read(MATCHES), inputs.rules)
        product_ids = _products_to_reopen(incoming, inputs, previous)
        if absent is not None:
            product_ids = product_ids.union(absent.where(is_recognised()).select("product_id"))
        for others in (revoked, left):
            product_ids = product_ids if others is None else product_ids.union(others)
        product_ids = scratch.keep(product_ids.distinct(), "reopened")
        keys = previous.read(MATCHES).join(product_ids, "product_id", "left_semi")
        keys = scratch.keep(keys.select(*OFFER_KEY), "reopened_keys")
        reopened_offers = stored_offers(previous, config, keys).drop("search_keys")
        reopened_offers = scratch.keep(reopened_offers, "reopened_offers")
        incoming = _with_is_in_play(incoming, product_ids)
        rows = _with_held_product(_rows_in_play(incoming, reopened_offers), absent, revoked)
        offers = scratch.keep(number_offers(rows, config), "offers")
        offer_count = offers.count()
        stage.outcome = f"{offer_count:,} offers in play"
    as_stored = (f"stored.{name}" for name in stored.columns if name not in ROW_COLUMNS)
    refreshed = incoming.where(~F.col("is_in_play")).select(*ROW_COLUMNS, *as_stored)
    return Reopened(product_ids, reopened_offers, offers, offer_count, refreshed, absent)


def _look_for_absent(incoming: DataFrame, inputs: Inputs, previous: Result) -> DataFrame | None:
    if not previous.has(ABSENT_OFFERS):
        return None
    context = inputs.context
    unknown = incoming.where(F.col("stored").isNull())
    return recognise(unknown, absent_offers(previous), context.config, context.scratch.keep)


def _with_held_product(
    rows: DataFrame, absent: DataFrame | None, revoked: DataFrame | None
) -> DataFrame:
    """Free the offers of the `revoked` products, and favour a returning offer's old product."""
    if revoked is not None:
        freed = revoked.toDF("pinned_product").withColumn("is_freed", F.lit(True))
        still_pinned = F.when(F.col("is_freed").isNull(), F.col("pinned_product"))
        rows = rows.join(freed, "pinned_product", "left").withColumn("pinned_product", still_pinned)
        rows = rows.drop("is_freed")
    if absent is None:
        return rows.withColumn("held_product", F.col("pinned_product"))
    returning = held_offers(absent, revoked).select(*OFFER_KEY, "held_product")
    rows = rows.join(returning, list(OFFER_KEY), "left")
    return rows.withColumn("held_product", F.coalesce("pinned_product", "held_product"))


def _products_to_reopen(incoming: DataFrame, inputs: Inputs, previous: Result) -> DataFrame:
    """The `product_id`s that a changed offer leaves, a fresh one is near, or an override names."""
    context = inputs.context
    fresh = incoming.where(F.col("pinned_product").isNull())
    wanted = fresh.where(F.col("stored").isNotNull()).select("stored.product_id")
    if not fresh.isEmpty():
        searching = with_blank_details(fresh.drop("stored"))
        searching = searching.withColumn("search_keys", search_keys(context.config))
        keys = context.scratch.keep(lookup_keys(searching), "lookup_keys")
        matches = previous.read(MATCHES)
        stored = stored_keys(matches, previous.read(EVIDENCE), bool(context.config.within))
        keys = context.scratch.keep(rarest_keys(keys, stored, previous.offer_count), "rarest_keys")
        wanted = wanted.union(nearest_products(keys, stored, matches))
    if inputs.rules.decisions:
        named = ruled_keys(context.spark, inputs.rules)
        ruled = previous.read(MATCHES).join(named, list(OFFER_KEY), "left_semi")
        wanted = wanted.union(ruled.select("product_id"))
    return wanted


def _with_is_in_play(incoming: DataFrame, product_ids: DataFrame) -> DataFrame:
    reopened = product_ids.toDF("pinned_product").withColumn("is_reopened", F.lit(True))
    is_in_play = F.col("pinned_product").isNull() | F.col("is_reopened").isNotNull()
    return incoming.join(reopened, "pinned_product", "left").withColumn("is_in_play", is_in_play)


def _rows_in_play(incoming: DataFrame, reopened_offers: DataFrame) -> DataFrame:
    """An unchanged offer's GTIN stays distrusted, as the offers against it may not be in play."""
    was_distrusted = F.col("pinned_product").isNotNull() & ~F.col("stored.gtin_trusted")
    rows = incoming.where("is_in_play").select(
        *ROW_COLUMNS, "pinned_product", was_distrusted.alias("was_distrusted")
    )
    key = list(OFFER_KEY)
    unmentioned = reopened_offers.join(incoming.select(*key), key, "left_anti").select(
        *ROW_COLUMNS,
        F.col("product_id").alias("pinned_product"),
        (~F.col("gtin_trusted")).alias("was_distrusted"),
    )
    return rows.unionByName(unmentioned)
