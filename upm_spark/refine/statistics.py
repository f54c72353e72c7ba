"""What the catalogue as a whole says about each search key, the hash of a search term."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.bloom import filter_of
from upm_spark.compute.hashes import toggled
from upm_spark.refine.nodes import bound_vendor_count
from upm_spark.refine.search_terms import CONDITIONAL_SLOTS

# Each share starts from made-up observations, so that a term seen twice is not taken for certain.
_PRIOR_KEPT = 6
_PRIOR_SEEN = 10
_PRIOR_SHOP_TITLES = 5
_PRIOR_USES = 2
# Longer titles that differ in one term are too rare to be worth the search.
_LONGEST_SIBLING = 12
# Fractions are summed as integers of this scale, which gives one result in any order.
_SUM_SCALE = 1e6
# The statistics of a key that no counted title has.
UNSEEN = {
    "titles": 1,
    "products": 1,
    "boilerplate": 0.0,
    "reliability": _PRIOR_KEPT / _PRIOR_SEEN,
    "splits": 0.0,
    "shops": 0,
    "rivals": 0,
    "brand": 0.0,
}


def to_table(statistics: DataFrame) -> DataFrame:
    """As rows of the `statistics` table, which calls the `search_key` a `feature`."""
    return statistics.withColumnRenamed("search_key", "feature")


def from_table(table: DataFrame) -> DataFrame:
    """The inverse of `to_table`."""
    return table.withColumnRenamed("feature", "search_key")


def occurrences_of(described: DataFrame, *columns: str | Column) -> DataFrame:
    """Gives: one row per node and `search_key`, with `slot`, `kind`, `in_brand` and the columns."""
    terms = F.inline(F.arrays_zip("search_keys", "slots", "kinds", "in_brand"))
    singular = {"search_keys": "search_key", "slots": "slot", "kinds": "kind"}
    return described.select(*columns, terms).withColumnsRenamed(singular)


def is_conditional() -> Column:
    """Whether an occurrence counts only if some title has its key in another slot."""
    return F.col("slot").isin(*map(int, CONDITIONAL_SLOTS))


def count_search_keys(described: DataFrame) -> DataFrame:
    """Count how each key is used. A vendor's repeats of a title are left out.

    Takes: what `describe` gives.
    Gives: one row per `search_key`, with the columns of UNSEEN, as the `statistics` table has them.
    """
    counted = described.where(F.col("copy") == 0)
    occurrences = occurrences_of(
        counted,
        *("prior_cluster", "prior_cluster_size", "vendor", "shop_size"),
        (bound_vendor_count() > 0).alias("is_bound"),
        (F.col("brand") != "").alias("has_brand"),
    )
    used_keys = occurrences_of(counted).where(~is_conditional()).select("search_key").distinct()
    occurrences = occurrences.join(used_keys, "search_key", "left_semi")
    titles = F.col("titles")
    return (
        _by_cluster(occurrences)
        .join(_by_shop(occurrences), "search_key", "left")
        .join(_by_siblings(counted), "search_key", "left")
        .select(
            "search_key",
            "titles",
            "products",
            (F.coalesce("shop_shares", F.lit(0.0)) / titles).alias("boilerplate"),
            "reliability",
            (F.coalesce("splits", F.lit(0)) / (titles + _PRIOR_USES)).alias("splits"),
            *(F.coalesce(name, F.lit(0)).alias(name) for name in ("shops", "rivals")),
            "brand",
        )
    )


def prefer_stored(stored: DataFrame, fresh: DataFrame) -> DataFrame:
    """The stored statistics, with fresh ones for what they count less often or do not record."""
    both = fresh.withColumn("is_stored", F.lit(False)).unionByName(
        stored.withColumn("is_stored", F.lit(True)), allowMissingColumns=True
    )

    def stored_or_fresh(name: str) -> Column:
        return F.max_by(name, F.when(F.col(name).isNotNull(), F.col("is_stored"))).alias(name)

    return both.groupBy("search_key").agg(
        F.max("titles").alias("titles"),
        F.bit_or("shops").alias("shops"),
        *(stored_or_fresh(name) for name in UNSEEN if name not in ("titles", "shops")),
    )


def _exact_sum(value: Column) -> Column:
    return F.sum((value * _SUM_SCALE).cast("long")) / _SUM_SCALE


def _by_cluster(occurrences: DataFrame) -> DataFrame:
    """Reliability is judged only as far as the vendor rule has verified a cluster."""
    count, size = F.col("count"), F.col("prior_cluster_size")
    in_clusters = occurrences.groupBy("search_key", "prior_cluster", "prior_cluster_size").agg(
        F.count("*").alias("count"),
        *(F.count_if(name).alias(name) for name in ("is_bound", "has_brand", "in_brand")),
    )
    weight = F.col("is_bound") / size
    # Of the other titles in the cluster of a title with the key: those that have it too, and all.
    kept, seen = _exact_sum(weight * (count - 1)), _exact_sum(weight * (size - 1))
    return in_clusters.groupBy("search_key").agg(
        F.sum(count).alias("titles"),
        F.count("*").alias("products"),
        ((kept + _PRIOR_KEPT) / (seen + _PRIOR_SEEN)).alias("reliability"),
        (F.sum("in_brand") / F.greatest(F.sum("has_brand"), F.lit(1))).alias("brand"),
    )


def _by_shop(occurrences: DataFrame) -> DataFrame:
    count = F.col("count")
    # Summed over the shop's titles with the key: the share of its other titles that have it too.
    shop_shares = count * (count - 1) / (F.col("shop_size") + _PRIOR_SHOP_TITLES)
    return (
        occurrences.where(F.col("vendor") != "")
        .groupBy("search_key", "vendor", "shop_size")
        .count()
        .groupBy("search_key")
        .agg(
            _exact_sum(shop_shares).alias("shop_shares"),
            F.bit_or(filter_of(F.xxhash64("vendor"))).alias("shops"),
        )
    )


def _by_siblings(nodes: DataFrame) -> DataFrame:
    """Find the terms that are all that two titles of one shop, and so two products, differ in.

    Such sibling titles are equal once that term is taken out.
    """
    own_terms = F.filter("search_keys", lambda _, at: F.get("slots", at) >= 0)
    titles = nodes.where(bound_vendor_count() > 0).select("vendor", own_terms.alias("own_terms"))
    titles = titles.where(F.size("own_terms") <= _LONGEST_SIBLING)
    title_hash = F.aggregate("own_terms", F.xxhash64("vendor"), toggled)
    # Taking out 0 leaves the whole title, which meets its siblings that have one term more.
    removed = F.explode(F.array_append("own_terms", F.lit(0).cast("long")))
    key, siblings = F.col("search_key"), Window.partitionBy("rest_hash")
    return (
        titles.withColumn("title_hash", title_hash)
        .select("title_hash", removed.alias("search_key"))
        .withColumn("rest_hash", toggled(F.col("title_hash"), key))
        .select(
            "search_key",
            (F.min(key).over(siblings) != F.max(key).over(siblings)).alias("has_sibling"),
            F.bit_or(F.when(key != 0, filter_of(key))).over(siblings).alias("rivals"),
        )
        .where("has_sibling")
        .groupBy("search_key")
        .agg(F.count("*").alias("splits"), F.bit_or("rivals").alias("rivals"))
    )
