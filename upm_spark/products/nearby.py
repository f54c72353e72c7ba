"""Blocking for an update: finds the stored products that new offers might belong to."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.storage.tables import OFFER_KEY

# These two bound the stored offers that one new offer meets, however common its words are.
_KEYS_PER_OFFER = 16
_OFFERS_PER_KEY = 200
# A title of common words alone must still find something, so its rarest keys always count.
_KEYS_ALWAYS_USED = 2
# The same title or GTIN outweighs any number of shared terms.
_EXACT_KEY_WEIGHT = 100
# Weights are summed as integers, which gives one sum in any order.
_WEIGHT_UNITS = 1000
# Enough to bring in the rivals that the comparisons weigh a match against.
_NEAREST_OFFERS = 10


def lookup_keys(offers: DataFrame, *columns: str) -> DataFrame:
    """The keys by which offers find each other: the search keys, the whole title and the GTIN.

    Takes: `title`, `gtin`, `within`, `search_keys` and the named columns.
    Gives: one row per offer and key, with the named columns, `key`, and whether it `is_exact`.
    """
    exact = (F.xxhash64(F.lower("title")), F.when(F.col("gtin").isNotNull(), F.xxhash64("gtin")))
    all_keys = F.concat(F.array(*exact), "search_keys")
    keys = offers.select(*columns, "within", F.posexplode(all_keys).alias("position", "key"))
    return keys.where(F.col("key").isNotNull()).select(
        *columns,
        F.xxhash64("key", "within").alias("key"),
        (F.col("position") < len(exact)).alias("is_exact"),
    )


def rarest_keys(keys: DataFrame, stored: DataFrame, stored_count: int) -> DataFrame:
    """Choose among each new offer's `lookup_keys` those that the fewest stored offers have.

    Gives: one row per offer and chosen key, with `offer`, `key` and its IDF as `weight`.
    """
    wanted = keys.select("key").distinct()
    counts = lookup_keys(stored).join(wanted, "key", "left_semi").groupBy("key").count()
    rarest_first = Window.partitionBy("offer").orderBy(F.desc("is_exact"), "count", "key")
    rank, count = F.col("rank"), F.col("count")
    is_affordable = (count <= _OFFERS_PER_KEY) | (rank <= _KEYS_ALWAYS_USED)
    idf = F.log((stored_count + 1) / count)
    weight = idf * F.when(F.col("is_exact"), _EXACT_KEY_WEIGHT).otherwise(1)
    return (
        keys.join(counts, "key", "inner")
        .withColumn("rank", F.row_number().over(rarest_first))
        .where(is_affordable & (rank <= _KEYS_PER_OFFER))
        .select("offer", "key", (weight * _WEIGHT_UNITS).cast("long").alias("weight"))
    )


def nearest_products(keys: DataFrame, stored: DataFrame) -> DataFrame:
    """Find the stored offers that share the most weight with each new offer's `rarest_keys`.

    Gives: the `product_id` of each such stored offer, with repeats.
    """
    stored = stored.withColumn("stored_offer", F.xxhash64(*OFFER_KEY))
    by_key = Window.partitionBy("key").orderBy("stored_offer")
    postings = (
        lookup_keys(stored, "stored_offer", "product_id")
        .join(keys.select("key"), "key", "left_semi")
        .withColumn("rank", F.row_number().over(by_key))
        .where(F.col("rank") <= _OFFERS_PER_KEY)
    )
    nearest_first = Window.partitionBy("offer").orderBy(F.desc("shared_weight"), "stored_offer")
    return (
        keys.join(postings, "key", "inner")
        .groupBy("offer", "stored_offer", "product_id")
        .agg(F.sum("weight").alias("shared_weight"))
        .withColumn("rank", F.row_number().over(nearest_first))
        .where(F.col("rank") <= _NEAREST_OFFERS)
        .select("product_id")
    )
