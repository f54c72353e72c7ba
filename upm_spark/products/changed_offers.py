"""Tells which offers have changed in a way that bears on matching."""

from collections.abc import Mapping
from functools import reduce
from operator import and_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.feeds.scopes import plain_scope
from upm_spark.products.identity import are_related
from upm_spark.storage.tables import OFFER_KEY


def columns_that_match(config: MatchConfig) -> list[str]:
    """The columns in which a change makes an offer a changed one. A new price does not."""
    details = ("gtin", *TRAITS) if config.method == "refined" else ()
    return ["title", "within", *(name for name in details if name not in config.ignore)]


def as_matched(name: str, of: str = "") -> Column:
    """One of those columns, perhaps `of` a struct, as far as its value bears on matching."""
    return plain_scope(of + name) if name == "within" else F.col(of + name)


def compare_with_stored(
    incoming: DataFrame, stored: DataFrame, lacks: Mapping[str, Column], config: MatchConfig
) -> DataFrame:
    """Line each incoming offer up with the stored one that has its key.

    `lacks` has, for a column, a condition that is true for the offers whose feed does not have
    that column. Those keep their stored value.

    Takes: ROW_COLUMNS in both frames, and `product_id` in `stored`.
    Adds: `stored`, the stored row as a struct, and `pinned_product`, its product if the offer has
    not changed.
    """
    key = list(OFFER_KEY)
    stored_rows = stored.select(*key, F.struct(*stored.columns).alias("stored"))
    offers = incoming.join(stored_rows, key, "left").withColumns(
        {name: _incoming_or_stored(name, is_lacking) for name, is_lacking in lacks.items()}
    )
    is_unchanged = reduce(and_, map(_is_same, columns_that_match(config)))
    return offers.withColumn("pinned_product", F.when(is_unchanged, F.col("stored.product_id")))


def _incoming_or_stored(name: str, is_lacking: Column) -> Column:
    # Shops reuse their ids, so a stored value needs a related title. A GTIN decides a match alone,
    # and so needs the same title.
    is_same_offer = _is_same("title")
    if name != "gtin":
        is_same_offer |= are_related("stored.title", "title")
    is_same_offer &= F.col("stored").isNotNull()
    if name == "carried":
        return F.transform(
            name,
            lambda value, at: F.when(
                is_same_offer & is_lacking[at], F.col("stored.carried")[at]
            ).otherwise(value),
        )
    keeps = is_same_offer & is_lacking
    if name == "in_stock":  # a status alone can withdraw an offer, but shows no stock
        keeps &= F.col(name).isNull()
    if name == "currency":  # a price may name its own, and format 1 stored none
        keeps &= (F.col(name) == "") & F.col("stored.currency").isNotNull()
    return F.when(keeps, F.col(f"stored.{name}")).otherwise(F.col(name))


def _is_same(name: str) -> Column:
    stored = as_matched(name, "stored.")
    is_equal = as_matched(name).eqNullSafe(stored)
    # A trait is null only where format 1 never stored it, and then it may have had any value.
    return is_equal | stored.isNull() if name in TRAITS else is_equal
