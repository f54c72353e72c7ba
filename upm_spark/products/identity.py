"""Gives clusters the ids of the products that they continue, and logs what became of the others."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.storage.tables import OFFER_KEY


def with_earlier_product(clustered: DataFrame, earlier: DataFrame | None) -> DataFrame:
    """Add the `earlier_id` of each offer's product, and whether it `was_representative`.

    Shops reuse their ids, so an offer whose new title has little in common with its old one counts as new.
    """
    if earlier is None:
        return clustered.withColumns(
            {"earlier_id": F.lit(None).cast("string"), "was_representative": F.lit(False)}
        )
    old = earlier.select(
        *OFFER_KEY,
        F.col("title").alias("earlier_title"),
        F.col("product_id").alias("earlier_id"),
        F.col("is_representative").alias("was_representative"),
    )
    is_related = (F.col("title") == F.col("earlier_title")) | are_related("earlier_title", "title")
    joined = clustered.join(old, list(OFFER_KEY), "left")
    return joined.withColumn("earlier_id", F.when(is_related, F.col("earlier_id"))).drop(
        "earlier_title"
    )


def are_related(earlier_title: str, title: str) -> Column:
    """Whether the shorter of the titles in these two columns has half of its words in the other."""
    before, after = _words(earlier_title), _words(title)
    return 2 * F.size(F.array_intersect(before, after)) >= F.least(F.size(before), F.size(after))


def _words(name: str) -> Column:
    return F.array_distinct(
        F.regexp_extract_all(F.lower(name), F.lit(r"\p{IsHan}|[\p{L}\p{M}]+|\p{N}+"), 0)
    )


def inherited_ids(offers: DataFrame) -> DataFrame:
    """One row per `cluster` that continues an earlier product, with that `inherited_id`.

    An id follows the largest part of its product. A cluster that several ids follow keeps the one that it overlaps
    most.
    """
    overlaps = (
        offers.where(F.col("earlier_id").isNotNull())
        .groupBy("cluster", "earlier_id")
        .agg(
            F.count("*").alias("shared"),
            F.max("was_representative").alias("leads"),
            F.min("offer").alias("least"),
        )
    )
    followed = Window.partitionBy("earlier_id").orderBy(F.desc("shared"), F.desc("leads"), "least")
    kept = Window.partitionBy("cluster").orderBy(F.desc("shared"), "earlier_id")
    for choice in (followed, kept):
        overlaps = overlaps.withColumn("place", F.row_number().over(choice)).where(
            F.col("place") == 1
        )
    return overlaps.select("cluster", F.col("earlier_id").alias("inherited_id"))


def new_id(run_number: int) -> Column:
    """From the representative's key and the run's number, so that no id is ever issued twice."""
    seed = F.to_json(F.struct(F.lit(run_number).alias("run"), *OFFER_KEY))
    return F.concat(F.lit("p"), F.substring(F.sha2(seed, 256), 1, 19))


def product_changes(assigned: DataFrame, earlier: DataFrame) -> DataFrame:
    """One row per merge, split or retirement: `kind`, `product_id`, `related_product_id`."""
    flows = (
        assigned.where(F.col("earlier_id").isNotNull())
        .groupBy(F.col("earlier_id").alias("origin"), F.col("product_id").alias("target"))
        .agg(F.count("*").alias("shared"), F.max(F.col("inherited_id").isNull()).alias("is_new"))
    )
    origin = Window.partitionBy("origin")
    survives = F.max(F.col("origin") == F.col("target")).over(origin)
    is_main = F.row_number().over(origin.orderBy(F.desc("shared"), "target")) == 1
    kind = (
        F.when(F.col("target").isNull(), "retirement")
        .when(is_main & ~survives, "merge")
        .when(F.col("is_new"), "split")
    )
    return (
        earlier.select(F.col("product_id").alias("origin"))
        .distinct()
        .join(flows, "origin", "left")
        .select(
            kind.alias("kind"),
            F.col("origin").alias("product_id"),
            F.col("target").alias("related_product_id"),
        )
        .where(F.col("kind").isNotNull())
    )
