"""Tells which offers of an update have changed in a way that bears on matching."""

from collections.abc import Mapping
from functools import reduce
from operator import and_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.products.identity import are_related
from upm_spark.storage.tables import OFFER_KEY


def compare_with_stored(
    given: DataFrame, stored: DataFrame, lacks: Mapping[str, Column], config: MatchConfig
) -> DataFrame:
    """The given offers, each with its `stored` row as a struct, and with its `product` if it has not changed.

    `lacks` says of a column for which offers the source does not have it. Those keep their stored value.
    """
    key = list(OFFER_KEY)
    repeated = stored.join(given.select(*key), key, "left_semi")
    offers = given.join(
        repeated.select(*key, F.struct(*repeated.columns).alias("stored")), key, "left"
    )
    offers = offers.withColumns(
        {name: _given_or_stored(name, lacking) for name, lacking in lacks.items()}
    )
    used = [
        name
        for name in ("gtin", *TRAITS)
        if config.method == "refined" and name not in config.ignore
    ]
    is_unchanged = reduce(and_, map(_is_same, ("title", "within", *used)))
    return offers.withColumn("product", F.when(is_unchanged, F.col("stored.product_id")))


def _given_or_stored(name: str, lacking: Column) -> Column:
    """Shops reuse their ids, so a stored value needs a related title. A GTIN decides alone, and needs the same one."""
    is_same_offer = (
        _is_same("title")
        if name == "gtin"
        else _is_same("title") | are_related("stored.title", "title")
    )
    keeps = F.col("stored").isNotNull() & lacking & is_same_offer
    if name == "currency":  # a price may name its own, and format 1 stored none
        keeps &= (F.col(name) == "") & F.col("stored.currency").isNotNull()
    return F.when(keeps, F.col(f"stored.{name}")).otherwise(F.col(name))


def _is_same(name: str) -> Column:
    """A trait is null only where format 1 never stored it, and then any value may be the one that it had."""
    is_equal = F.col(name).eqNullSafe(F.col(f"stored.{name}"))
    return is_equal | F.col(f"stored.{name}").isNull() if name in TRAITS else is_equal
