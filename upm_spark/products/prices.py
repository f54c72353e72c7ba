"""The rows of `prices`."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.storage.tables import OFFER_KEY, PRICES

# A sum, or the mean of two middle prices, would otherwise show the last bits of binary arithmetic.
_DECIMALS = 8


def prices_of(offers: DataFrame) -> DataFrame:
    """Summarise the prices that count, of each product's offers.

    A tie goes to the lowest known shipping, and then by a lot that favours no shop and lasts from
    run to run.

    Takes: the columns of `offers`.
    Gives: one row per product and currency in which a price counts, with the columns of `prices`.
    """
    counts = F.col("excluded").isNull()
    price = F.when(counts, F.col("price"))
    total = F.round(price + F.col("shipping"), _DECIMALS).alias("total")
    lot = F.xxhash64("product_id", *OFFER_KEY).alias("lot")
    shipping = F.coalesce("shipping", F.lit(float("inf"))).alias("shipping")
    cheapest = F.min(F.when(counts, F.struct("price", shipping, lot, *OFFER_KEY)))
    delivered = F.min(F.when(total.isNotNull(), F.struct(total, lot, *OFFER_KEY)))
    lowest = F.min(price).over(Window.partitionBy(*PRICES.key))
    return (
        offers.where(F.col("price").isNotNull())
        .withColumn("is_cheapest", price == lowest)
        .groupBy(*PRICES.key)
        .agg(
            cheapest["price"].alias("lowest_price"),
            F.round(F.median(price), _DECIMALS).alias("median_price"),
            F.max(price).alias("highest_price"),
            F.count(price).alias("offer_count"),
            *(cheapest[name].alias(f"cheapest_{name}") for name in OFFER_KEY),
            F.count_if("is_cheapest").alias("cheapest_count"),
            F.count("excluded").alias("excluded_count"),
            delivered["total"].alias("lowest_price_with_shipping"),
            *(delivered[name].alias(f"cheapest_{name}_with_shipping") for name in OFFER_KEY),
        )
        .where(F.col("offer_count") > 0)
        .select(*PRICES.columns)
    )
