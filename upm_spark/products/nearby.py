"""Blocking for an update: finds the stored products that new offers might belong to."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.feeds.scopes import plain_scope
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


def lookup_keys(offers: DataFrame) -> DataFrame:
    """The keys by which offers find each other: the whole title, the GTIN and the search keys.

    Takes: `offer`, `title`, `gtin`, `within` and `search_keys`.
    Gives: one row per `offer` and `key`, with whether that `is_exact`.
    """
    return _keys(offers, F.col("offer"), [_title_key(), _gtin_key()], F.col("search_keys"))


def stored_keys(matches: DataFrame, evidence: DataFrame, has_scopes: bool) -> DataFrame:
    """The same for the stored offers, each as a `stored_offer`. The search keys meet no join."""
    if has_scopes:
        titles = matches.select(*OFFER_KEY, "title").join(evidence, list(OFFER_KEY), "inner")
    else:
        titles = matches.select(*OFFER_KEY, "title", F.lit("").alias("within"))
    of_titles = _keys(titles, _stored_offer(), [_title_key()], F.array())
    return of_titles.union(_keys(evidence, _stored_offer(), [_gtin_key()], F.col("search_keys")))


def _title_key() -> Column:
    return F.xxhash64(F.lower("title"))


def _gtin_key() -> Column:
    return F.when(F.col("gtin").isNotNull(), F.xxhash64("gtin"))


def _stored_offer() -> Column:
    return F.xxhash64(*OFFER_KEY).alias("stored_offer")


def _keys(offers: DataFrame, owner: Column, exact: list[Column], others: Column) -> DataFrame:
    owned = offers.select(
        owner, plain_scope().alias("within"), F.concat(F.array(*exact), others).alias("keys")
    )
    name = owned.columns[0]
    keys = owned.select(name, "within", F.posexplode("keys").alias("position", "key"))
    return keys.where(F.col("key").isNotNull()).select(
        name,
        F.xxhash64("key", "within").alias("key"),
        (F.col("position") < len(exact)).alias("is_exact"),
    )


def rarest_keys(keys: DataFrame, stored: DataFrame, stored_count: int) -> DataFrame:
    """Choose among each new offer's `lookup_keys` those that the fewest stored offers have.

    Takes: what `lookup_keys` and `stored_keys` give.
    Gives: one row per offer and chosen key, with `offer`, `key` and its IDF as `weight`.
    """
    wanted = keys.select("key").distinct()
    counts = stored.join(wanted, "key", "left_semi").groupBy("key").count()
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


def nearest_products(keys: DataFrame, stored: DataFrame, matches: DataFrame) -> DataFrame:
    """Find the stored offers that share the most weight with each new offer's `rarest_keys`.

    Gives: the `product_id` of each such stored offer, with repeats.
    """
    by_key = Window.partitionBy("key").orderBy("stored_offer")
    postings = (
        stored.join(keys.select("key"), "key", "left_semi")
        .withColumn("rank", F.row_number().over(by_key))
        .where(F.col("rank") <= _OFFERS_PER_KEY)
    )
    nearest_first = Window.partitionBy("offer").orderBy(F.desc("shared_weight"), "stored_offer")
    nearest = (
        keys.join(postings, "key", "inner")
        .groupBy("offer", "stored_offer")
        .agg(F.sum("weight").alias("shared_weight"))
        .withColumn("rank", F.row_number().over(nearest_first))
        .where(F.col("rank") <= _NEAREST_OFFERS)
    )
    products = matches.select(_stored_offer(), "product_id")
    return products.join(nearest, "stored_offer", "left_semi").select("product_id")
