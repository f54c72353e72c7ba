"""The rows of `prices`."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.storage.tables import OFFER_KEY, PRICES

# The mean of two middle prices would otherwise show the last bits of binary arithmetic.
_DECIMALS = 8


def prices_of(offers: DataFrame) -> DataFrame:
    """Summarise the prices of each product's offers.

    Takes: `vendor`, `offer_id`, `product_id`, `price` and `currency`.
    Gives: one row per product and currency, with the columns of `prices`.
    """
    cheapest = F.min(F.struct("price", *OFFER_KEY))
    return (
        offers.where(F.col("price").isNotNull())
        .groupBy("product_id", "currency")
        .agg(
            cheapest["price"].alias("lowest_price"),
            F.round(F.median("price"), _DECIMALS).alias("median_price"),
            F.max("price").alias("highest_price"),
            F.count("*").alias("offer_count"),
            *(cheapest[name].alias(f"cheapest_{name}") for name in OFFER_KEY),
        )
        .select(*PRICES.columns)
    )
