"""What the report tells of prices: how far apart a product's are, and which offers stand out."""

from dataclasses import dataclass

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.storage.runs import Result
from upm_spark.storage.tables import PRICES, PRODUCTS

# The highest price as a multiple of the lowest.
SPREAD_STEPS = (1.0, 1.05, 1.1, 1.25, 1.5, 2.0, 5.0)
# A price is far from its product's from this multiple or fraction of it.
_FAR = 2.0
_WIDEST = 15
_TITLE_CHARACTERS = 120


@dataclass(frozen=True)
class PriceRange:
    title: str
    currency: str
    lowest_price: float
    median_price: float
    highest_price: float
    offer_count: int
    cheapest_vendor: str


def price_ranges(result: Result) -> tuple[list[int], list[PriceRange]]:
    """Of the products with several prices in one currency: their number per SPREAD_STEPS, and the widest ranges."""
    spread = F.round(F.col("highest_price") / F.col("lowest_price"), 6)
    compared = result.read(PRICES).where(F.col("offer_count") > 1)
    step = sum(((spread >= low).cast("int") for low in SPREAD_STEPS), F.lit(-1))
    counts = dict(map(tuple, compared.groupBy(step).count().collect()))
    titles = result.read(PRODUCTS).select(
        "product_id", F.substring("title", 1, _TITLE_CHARACTERS).alias("title")
    )
    widest = compared.join(titles, "product_id", "inner").orderBy(spread.desc(), *PRICES.key)
    vendor = F.substring("cheapest_vendor", 1, _TITLE_CHARACTERS)
    rows = (
        widest.withColumn("cheapest_vendor", vendor)
        .select(*PriceRange.__annotations__)
        .head(_WIDEST)
    )
    return [counts.get(at, 0) for at in range(len(SPREAD_STEPS))], [
        PriceRange(*row) for row in rows
    ]


def far_prices(offers: DataFrame) -> DataFrame:
    """Each offer whose price is far from its product's as `b`, beside the offer with the middle price as `a`.

    `offers` has what is `shown` of each. `ratio` is the greater of the two prices over the lesser.
    """
    ranked = Window.partitionBy("product_id", "currency").orderBy("price", "shown")
    whole = ranked.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
    is_middle = F.row_number().over(ranked) == F.ceil(F.count("*").over(whole) / 2)
    priced = offers.where(F.col("price").isNotNull()).withColumn(
        "middle", F.when(is_middle, F.col("shown"))
    )
    pairs = priced.select(
        F.max("middle").over(whole).alias("a"), F.col("shown").alias("b"), "confidence"
    )
    ratio = F.greatest("a.price", "b.price") / F.least("a.price", "b.price")
    return pairs.where(ratio >= _FAR).select(
        "a", "b", F.col("confidence").alias("score"), ratio.alias("ratio")
    )
