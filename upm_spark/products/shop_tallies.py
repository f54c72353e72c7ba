"""Sums up each shop's prices, and each two shops' matches, for `shop_levels`."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.products.shop_levels import Level, Link, Shop
from upm_spark.storage.tables import OFFER_KEY

# These bound what the driver holds. Further shops' prices are judged only one by one.
_MOST_SHOPS, _MOST_LINKS = 10_000, 50_000
# An offer is paired with this many others of its product, so a large one gives no more pairs.
_PARTNERS = 2
# A median keeps every distinct value of its group, so logarithms are rounded to these places.
_LOG_DECIMALS = 2
# A shop with fewer prices that are not whole may have them by a slip.
_LEAST_SHARE_WITH_CENTS = 0.1


def _log_median(value: Column) -> Column:
    return F.median(F.round(F.log(value), _LOG_DECIMALS))


def shop_levels(priced: DataFrame) -> dict[Shop, Level]:
    """The level of each of the largest shops, and of those whose prices have jumped.

    Takes: the fields of Shop, `price`, `change`, `has_jumped` and `is_judged`.
    """
    change, has_jumped = F.col("change"), F.col("has_jumped") & F.col("is_judged")
    levels = priced.groupBy(*Shop._fields).agg(
        F.count("*").alias("offers"),
        _log_median(F.col("price")),
        F.avg((F.col("price") % 1 > 0).cast("int")) > _LEAST_SHARE_WITH_CENTS,
        F.count_if(change.isNotNull() & F.col("is_judged")),
        F.count_if(has_jumped & (change > 1)).alias("risen"),
        F.count_if(has_jumped & (change < 1)).alias("fallen"),
        _log_median(F.when(has_jumped, change)),
    )
    order = (F.desc("fallen"), F.desc("risen"), F.desc("offers"), *Shop._fields)
    key = len(Shop._fields)
    return {Shop(*row[:key]): Level(*row[key:]) for row in levels.orderBy(*order).head(_MOST_SHOPS)}


def shop_links(priced: DataFrame) -> list[Link]:
    """The links between shops that have the most matches, each from one side.

    Takes: the fields of Shop, `offer_id`, `product_id`, `confidence`, `price` and `has_jumped`.
    """
    # `confidence` is null for an offer that is alone.
    matched = priced.where(F.col("confidence").isNotNull()).select(
        "product_id",
        F.xxhash64("product_id", *OFFER_KEY).alias("lot"),
        F.struct(F.struct(*Shop._fields).alias("shop"), "has_jumped", "price").alias("own"),
    )
    by_lot = Window.partitionBy("product_id").orderBy("lot")
    partners = [F.lead("own", step + 1).over(by_lot) for step in range(_PARTNERS)]
    pairs = matched.select("own", F.array(*partners).alias("partners"))
    pairs = pairs.select("own", F.explode("partners").alias("other"))
    pairs = pairs.where(F.col("own.shop") != F.col("other.shop")).select(
        F.least("own", "other").alias("a"), F.greatest("own", "other").alias("b")
    )
    ends = [
        F.col(f"{end}.{name}").alias(f"{end}_{name}")
        for end in "ab"
        for name in ("shop", "has_jumped")
    ]
    links = pairs.groupBy(*ends).agg(
        F.count("*").alias("matches"), _log_median(F.col("a.price") / F.col("b.price"))
    )
    rows = links.orderBy(F.desc("matches"), *links.columns[: len(ends)]).head(_MOST_LINKS)
    return [Link(Shop(*a), a_jumped, Shop(*b), *rest) for a, a_jumped, b, *rest in rows]
