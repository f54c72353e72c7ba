"""What the report tells of prices: how far apart a product's are, and which offers stand out."""

from dataclasses import dataclass

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.storage.runs import Result
from upm_spark.storage.tables import OFFER_KEY, OFFERS, PRICES, PRODUCTS

# The highest price as a multiple of the lowest.
SPREAD_STEPS = (1.0, 1.05, 1.1, 1.25, 1.5, 2.0, 5.0)
# A price is far from its product's from this multiple or fraction of it.
_FAR_RATIO = 2.0
# The table of the widest ranges fits one screen, with short text in its cells.
_MOST_RANGES = 15
_CELL_CHARACTERS = 120
# Rounding keeps a spread that is exactly on a step from falling just below it.
_SPREAD_DECIMALS = 6


@dataclass(frozen=True)
class PriceRange:
    """A product's prices in one currency."""

    title: str
    currency: str
    lowest_price: float
    median_price: float
    highest_price: float
    offer_count: int
    cheapest_vendor: str
    # Null in an earlier format.
    cheapest_count: int | None
    # That of the cheapest offer.
    url: str | None


def price_ranges(result: Result) -> tuple[list[int], list[PriceRange]]:
    """The number of products per step of SPREAD_STEPS, and the widest ranges.

    Only a product with several prices in one currency counts.
    """
    spread = F.round(F.col("highest_price") / F.col("lowest_price"), _SPREAD_DECIMALS)
    compared = result.completed(PRICES).where(F.col("offer_count") > 1)
    steps_reached = sum(((spread >= low).cast("int") for low in SPREAD_STEPS), F.lit(0))
    counts = dict(map(tuple, compared.groupBy(steps_reached - 1).count().collect()))
    products_by_spread = [counts.get(step, 0) for step in range(len(SPREAD_STEPS))]

    title = F.substring("title", 1, _CELL_CHARACTERS).alias("title")
    cheapest = [f"cheapest_{name}" for name in OFFER_KEY]
    links = result.read(OFFERS).select(*OFFER_KEY, "url").toDF(*cheapest, "url")
    widest = (
        compared.orderBy(spread.desc(), *PRICES.key)
        .limit(_MOST_RANGES)
        .join(result.read(PRODUCTS).select("product_id", title), "product_id", "inner")
        .join(links, cheapest, "left")
        .orderBy(spread.desc(), *PRICES.key)
        .withColumn("cheapest_vendor", F.substring("cheapest_vendor", 1, _CELL_CHARACTERS))
        .select(*PriceRange.__annotations__)
    )
    return products_by_spread, [PriceRange(*row) for row in widest.head(_MOST_RANGES)]


def far_prices(offers: DataFrame) -> DataFrame:
    """Each offer `b` whose price is far from that of `a`, the middle one of its product.

    Takes: product_id, price, currency, confidence, shown.
    Gives: one row per such offer, with a, b, score, ratio (the greater price over the lesser).
    """
    ranked = Window.partitionBy("product_id", "currency").orderBy("price", "shown")
    whole = ranked.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
    is_middle = F.row_number().over(ranked) == F.ceil(F.count("*").over(whole) / 2)
    pairs = (
        offers.where(F.col("price").isNotNull())
        .withColumn("middle", F.when(is_middle, F.col("shown")))
        .select(F.max("middle").over(whole).alias("a"), F.col("shown").alias("b"), "confidence")
    )
    ratio = F.greatest("a.price", "b.price") / F.least("a.price", "b.price")
    far = pairs.where(ratio >= _FAR_RATIO)
    return far.select("a", "b", F.col("confidence").alias("score"), ratio.alias("ratio"))
