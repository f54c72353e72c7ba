"""Finds the stored products that new offers might belong to, so that an update can leave the rest alone."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.storage.scratch import Scratch

_KEYS_PER_OFFER = 16
_OFFERS_PER_KEY = 200
_NEAREST = 10


def _postings(offers: DataFrame, *columns: str) -> DataFrame:
    """The search keys, and two more that are decisive: the whole title and the GTIN."""
    exact = F.array(
        F.xxhash64(F.lower("title")), F.when(F.col("gtin").isNotNull(), F.xxhash64("gtin"))
    )
    keys = offers.select(
        *columns, "within", F.posexplode(F.concat(exact, "search_keys")).alias("at", "key")
    )
    keys = keys.where(F.col("key").isNotNull())
    return keys.select(
        *columns, F.xxhash64("key", "within").alias("key"), (F.col("at") < 2).alias("is_exact")
    )


def nearby_products(
    fresh: DataFrame, stored: DataFrame, stored_count: int, scratch: Scratch
) -> DataFrame:
    """The `product_id` of the stored offers that share the most rare keys with each fresh one."""
    asked = scratch.keep(_postings(fresh, "offer"), "asked")
    stored = stored.withColumn("stored", F.xxhash64("vendor", "offer_id"))
    found = _postings(stored, "stored", "product_id").drop("is_exact")
    counts = found.join(asked.select("key").distinct(), "key", "left_semi").groupBy("key").count()
    rarest = Window.partitionBy("offer").orderBy(F.desc("is_exact"), "count", "key")
    chosen = asked.join(counts, "key", "inner").withColumn("place", F.row_number().over(rarest))
    is_useful = (F.col("count") <= _OFFERS_PER_KEY) | (F.col("place") <= 2)
    weight = F.log((stored_count + 1) / F.col("count")) * F.when(F.col("is_exact"), 100).otherwise(
        1
    )
    chosen = chosen.where(is_useful & (F.col("place") <= _KEYS_PER_OFFER))
    chosen = scratch.keep(
        chosen.select("offer", "key", (weight * 1000).cast("long").alias("weight")), "chosen"
    )
    capped = (
        found.join(chosen.select("key"), "key", "left_semi")
        .withColumn("place", F.row_number().over(Window.partitionBy("key").orderBy("stored")))
        .where(F.col("place") <= _OFFERS_PER_KEY)
    )
    best = Window.partitionBy("offer").orderBy(F.desc("score"), "stored")
    return (
        chosen.join(capped, "key", "inner")
        .groupBy("offer", "stored", "product_id")
        .agg(F.sum("weight").alias("score"))
        .withColumn("place", F.row_number().over(best))
        .where(F.col("place") <= _NEAREST)
        .select("product_id")
    )
