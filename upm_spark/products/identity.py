"""Gives clusters the ids of the products that they continue, and logs what became of the others."""

from dataclasses import dataclass

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.storage.tables import OFFER_KEY

# A Han character, a run of letters or a run of digits.
_WORD = r"\p{IsHan}|[\p{L}\p{M}]+|\p{N}+"
# An offer that its GTIN placed is sure however little its title says, such as "Headphones".
_FEWEST_TELLING_TOKENS = 3
# Offers whose confidence is within a fifth count as equally sure, so that the title decides.
_CONFIDENCE_BANDS = 5
# Confidence is stored in hundredths, so that a slight change in the model rewrites few rows.
_CONFIDENCE_STEPS = 100
# With 76 bits, two ids are unlikely to collide even among billions of products.
_ID_DIGITS = 19


@dataclass(frozen=True)
class Earlier:
    """The products that a run's clusters may continue."""

    # The `product_id` of each that is in the last result, perhaps with repeats.
    product_ids: DataFrame
    # One row per offer that was in one of them, by its key in this run: `earlier_id`, and whether
    # it `was_representative` and `has_returned` after an absence.
    origins: DataFrame


def origins_by_key(offers: DataFrame, matches: DataFrame) -> DataFrame:
    """Look each offer up in earlier rows of `matches`, and give the `origins` of Earlier.

    Shops reuse their ids, so an offer whose title has little in common with its old one is new.

    Takes: `vendor`, `offer_id` and `title`.
    """
    before = matches.withColumnRenamed("title", "earlier_title")
    is_related = (F.col("title") == F.col("earlier_title")) | are_related("earlier_title", "title")
    return (
        offers.select(*OFFER_KEY, "title")
        .join(
            before.select(*OFFER_KEY, "earlier_title", "product_id", "is_representative"),
            list(OFFER_KEY),
            "inner",
        )
        .where(is_related)
        .select(
            *OFFER_KEY,
            F.col("product_id").alias("earlier_id"),
            F.col("is_representative").alias("was_representative"),
            F.lit(False).alias("has_returned"),
        )
    )


def are_related(earlier_title: str, title: str) -> Column:
    """Whether the shorter of the titles in these two columns has half of its words in the other."""
    before, after = words_of(earlier_title), words_of(title)
    return 2 * F.size(F.array_intersect(before, after)) >= F.least(F.size(before), F.size(after))


def words_of(name: str) -> Column:
    """The distinct words of the title in that column, in lower case."""
    return F.array_distinct(F.regexp_extract_all(F.lower(name), F.lit(_WORD), 0))


def with_inherited_id(offers: DataFrame) -> DataFrame:
    """Pass each earlier id on to the cluster that has the largest part of its product.

    A cluster that would get several ids keeps the one whose product it overlaps most. Offers that
    have returned count last, so they never take an id from those that stayed.

    Takes: `offer`, `cluster`, `earlier_id`, `was_representative` and `has_returned`.
    Adds: `inherited_id`, which is null in a cluster that continues no product.
    """
    overlaps = (
        offers.where(F.col("earlier_id").isNotNull())
        .groupBy("cluster", "earlier_id")
        .agg(
            F.struct(F.count_if(~F.col("has_returned")), F.count("*")).alias("shared"),
            F.max("was_representative").alias("has_representative"),
            F.min("offer").alias("least_offer"),
        )
    )
    best_cluster_first = Window.partitionBy("earlier_id").orderBy(
        F.desc("shared"), F.desc("has_representative"), "least_offer"
    )
    best_id_first = Window.partitionBy("cluster").orderBy(F.desc("shared"), "earlier_id")
    for order in (best_cluster_first, best_id_first):
        overlaps = overlaps.withColumn("rank", F.row_number().over(order)).where(F.col("rank") == 1)
    inherited = overlaps.select("cluster", F.col("earlier_id").alias("inherited_id"))
    return offers.join(inherited, "cluster", "left")


def without_history(clustered: DataFrame) -> DataFrame:
    """For a first run. Adds: a null `earlier_id` and `inherited_id`."""
    no_id = F.lit(None).cast("string")
    return clustered.withColumns({"earlier_id": no_id, "inherited_id": no_id})


def assign_products(offers: DataFrame, run_number: int) -> DataFrame:
    """Choose each cluster's representative, and give the cluster its inherited id or a new one.

    The representative is the offer that `leads`, else the surest with the shortest title.

    Takes: `vendor`, `offer_id`, `offer`, `cluster`, `inherited_id`, `leads`, `confidence`,
    `gtin_trusted` and `key_tokens`.
    Adds: `product_id`, `is_representative` and the product's `offer_count`. `confidence` is
    rounded, and null for an offer that is alone.
    """
    is_vague = F.col("gtin_trusted") & (F.size("key_tokens") < _FEWEST_TELLING_TOKENS)
    sureness = F.rint(F.col("confidence") * _CONFIDENCE_BANDS)
    cluster = Window.partitionBy("cluster")
    best_first = cluster.orderBy(
        F.desc("leads"), is_vague, F.desc(sureness), F.size("key_tokens"), "offer"
    )
    # Sharing the window's order saves a second sort.
    whole = best_first.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
    ranked = offers.withColumns(
        {"rank": F.row_number().over(best_first), "offer_count": F.count("*").over(whole)}
    )
    is_representative = F.col("rank") == 1
    ranked = ranked.withColumn("new_id", F.when(is_representative, _new_id(run_number)))
    steps = F.rint(F.coalesce("confidence", F.lit(0.0)) * _CONFIDENCE_STEPS)
    return ranked.withColumns(
        {
            "is_representative": is_representative,
            "product_id": F.coalesce("inherited_id", F.max("new_id").over(cluster)),
            "confidence": F.when(F.col("offer_count") > 1, steps / _CONFIDENCE_STEPS),
        }
    ).drop("new_id", "rank")


def _new_id(run_number: int) -> Column:
    """From the representative's key and the run's number, so that no id is ever issued twice."""
    seed = F.to_json(F.struct(F.lit(run_number).alias("run"), *OFFER_KEY))
    return F.concat(F.lit("p"), F.substring(F.sha2(seed, 256), 1, _ID_DIGITS))


def product_changes(assigned: DataFrame, earlier: DataFrame) -> DataFrame:
    """Find what became of the earlier products.

    An offer that returns to find its product changed is no part of a merge or split.

    Takes: `earlier_id`, `has_returned`, `inherited_id` and `product_id`; and `product_id` in
    `earlier`.
    Gives: one row per change, with `kind`, `product_id` and `related_product_id`.
    """
    flows = (
        assigned.where(~F.col("has_returned") | (F.col("earlier_id") == F.col("product_id")))
        .groupBy(F.col("earlier_id").alias("origin"), F.col("product_id").alias("target"))
        .agg(F.count("*").alias("shared"), F.max(F.col("inherited_id").isNull()).alias("is_new"))
    )
    origin = Window.partitionBy("origin")
    survives = F.max(F.col("origin") == F.col("target")).over(origin)
    is_largest_flow = F.row_number().over(origin.orderBy(F.desc("shared"), "target")) == 1
    kind = (
        F.when(F.col("target").isNull(), "retirement")
        .when(is_largest_flow & ~survives, "merge")
        .when(F.col("is_new"), "split")
    )
    origins = earlier.select(F.col("product_id").alias("origin")).distinct()
    came_back = assigned.where(F.col("has_returned") & (F.col("earlier_id") == F.col("product_id")))
    returns = came_back.select(F.lit("return").alias("kind"), "product_id")
    returns = returns.join(earlier.select("product_id"), "product_id", "left_anti").distinct()
    return (
        origins.join(flows, "origin", "left")
        .withColumn("kind", kind)
        .where(F.col("kind").isNotNull())
        .select(
            "kind", F.col("origin").alias("product_id"), F.col("target").alias("related_product_id")
        )
        .unionByName(returns, allowMissingColumns=True)
    )
