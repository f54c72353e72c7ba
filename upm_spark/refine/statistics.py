"""What the catalogue as a whole says about each search term."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.bloom import filter_of
from upm_spark.refine.search_terms import CONDITIONAL_SLOTS, Slot

# Each share starts from made-up observations, so that a term seen twice is not taken for certain.
_PRIOR_KEPT, _PRIOR_SEEN = 6, 10
_PRIOR_SHOP_TITLES = 5
_PRIOR_USES = 2
# Longer titles that differ in one term are too rare to be worth the search.
_LONGEST_SIBLING = 12
# The statistics of a term that no counted title has.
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


def occurrences_of(described: DataFrame, *columns: str | Column) -> DataFrame:
    """One row per node and search term: its `feature`, `slot`, `kind` and `in_brand`."""
    terms = F.inline(F.arrays_zip("features", "slots", "kinds", "in_brand"))
    return described.select(*columns, terms).withColumnsRenamed(
        {"features": "feature", "slots": "slot", "kinds": "kind"}
    )


def count_features(described: DataFrame) -> DataFrame:
    """One row per feature, with the columns of the `statistics` table."""
    counted = described.where(F.col("copy") == 0)
    flags = ((F.length("vendors") > 0).alias("verified"), (F.col("brand") != "").alias("has_brand"))
    occurrences = occurrences_of(counted, "cluster", "cluster_size", "vendor", "shop_size", *flags)
    real = (
        occurrences_of(counted)
        .where(~F.col("slot").isin(*map(int, CONDITIONAL_SLOTS)))
        .select("feature")
    )
    occurrences = occurrences.join(real.distinct(), "feature", "left_semi")
    titles = F.col("titles")
    return (
        _by_cluster(occurrences)
        .join(_by_shop(occurrences), "feature", "left")
        .join(_by_siblings(counted), "feature", "left")
        .select(
            "feature",
            "titles",
            "products",
            (F.coalesce("habit", F.lit(0.0)) / titles).alias("boilerplate"),
            "reliability",
            (F.coalesce("splits", F.lit(0)) / (titles + _PRIOR_USES)).alias("splits"),
            *(F.coalesce(name, F.lit(0)).alias(name) for name in ("shops", "rivals")),
            "brand",
        )
    )


def prefer_stored(stored: DataFrame, fresh: DataFrame) -> DataFrame:
    """Stored statistics, with fresh ones for what the last snapshot saw less often, never, or did not record."""
    both = fresh.withColumn("stored", F.lit(False)).unionByName(
        stored.withColumn("stored", F.lit(True)), allowMissingColumns=True
    )
    learned = (name for name in UNSEEN if name not in ("titles", "shops"))
    return both.groupBy("feature").agg(
        F.max("titles").alias("titles"),
        F.bit_or("shops").alias("shops"),
        *(
            F.max_by(name, F.when(F.col(name).isNotNull(), F.col("stored"))).alias(name)
            for name in learned
        ),
    )


def _exact_sum(value: Column) -> Column:
    """Summed as integers, which gives one result in any order."""
    return F.sum((value * 1e6).cast("long")) / 1e6


def _by_cluster(occurrences: DataFrame) -> DataFrame:
    """Reliability is judged only from clusters that the vendor rule has verified."""
    count, size = F.col("count"), F.col("cluster_size")
    in_clusters = occurrences.groupBy("feature", "cluster", "cluster_size").agg(
        F.count("*").alias("count"),
        *(F.count_if(name).alias(name) for name in ("verified", "has_brand", "in_brand")),
    )
    share = F.col("verified") / size
    kept, seen = _exact_sum(share * (count - 1)), _exact_sum(share * (size - 1))
    return in_clusters.groupBy("feature").agg(
        F.sum(count).alias("titles"),
        F.count("*").alias("products"),
        ((kept + _PRIOR_KEPT) / (seen + _PRIOR_SEEN)).alias("reliability"),
        (F.sum("in_brand") / F.greatest(F.sum("has_brand"), F.lit(1))).alias("brand"),
    )


def _by_shop(occurrences: DataFrame) -> DataFrame:
    count = F.col("count")
    return (
        occurrences.where(F.col("vendor") != "")
        .groupBy("feature", "vendor", "shop_size")
        .count()
        .groupBy("feature")
        .agg(
            _exact_sum(count * (count - 1) / (F.col("shop_size") + _PRIOR_SHOP_TITLES)).alias(
                "habit"
            ),
            F.bit_or(filter_of(F.xxhash64("vendor"))).alias("shops"),
        )
    )


def _by_siblings(nodes: DataFrame) -> DataFrame:
    """Two titles of one shop are different products. Where one term is all that they differ in, it tells them apart.

    Such titles are equal once that term is taken out, and XOR takes a hash out of the hash of a set.
    """
    own = F.filter("features", lambda _, at: F.col("slots")[at] > int(Slot.JOIN))
    titles = nodes.where(F.length("vendors") > 0).select("vendor", own.alias("own"))
    whole = F.aggregate("own", F.xxhash64("vendor"), lambda total, term: total.bitwiseXOR(term))
    # Taking out 0 leaves the whole title, which meets its siblings that have one term more.
    removed = F.explode(F.array_append("own", F.lit(0).cast("long"))).alias("feature")
    titles = titles.where(F.size("own") <= _LONGEST_SIBLING).withColumn("whole", whole)
    siblings = Window.partitionBy("rest")
    return (
        titles.select("whole", removed)
        .withColumn("rest", F.col("whole").bitwiseXOR(F.col("feature")))
        .select(
            "feature",
            (F.min("feature").over(siblings) != F.max("feature").over(siblings)).alias(
                "has_sibling"
            ),
            F.bit_or(F.when(F.col("feature") != 0, filter_of(F.col("feature"))))
            .over(siblings)
            .alias("rivals"),
        )
        .where("has_sibling")
        .groupBy("feature")
        .agg(F.count("*").alias("splits"), F.bit_or("rivals").alias("rivals"))
    )
