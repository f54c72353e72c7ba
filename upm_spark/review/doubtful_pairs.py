"""Finds the pairs for the review queue. Each has its offers, as they are `shown`, in `a` and `b`, and a `score`."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.products.decisions import DIFFERENT, SAME
from upm_spark.refine.corrections import MOST_DOUBTFUL
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import MATCHES, OVERRIDES, PRODUCTS

_LEAST_LIKENESS = 0.02
_MOST_LIKENESS = 0.999999


def scored_pairs(offers: DataFrame, comparisons: DataFrame) -> DataFrame:
    """The pairs that the model scored. The lower its `order`, the more a pair would teach."""
    pairs = comparisons.where(F.col("probability") >= _LEAST_LIKENESS)
    nodes = offers.groupBy("node").agg(F.min("shown"))
    for end in "ab":
        pairs = pairs.join(nodes.toDF(f"node_{end}", end), f"node_{end}", "inner")
    score = F.col("probability").cast("double")
    log_odds = F.log(score / (1 - F.least(score, F.lit(_MOST_LIKENESS))))
    order = F.abs(log_odds - MOST_DOUBTFUL)
    return pairs.select("a", "b", score.alias("score"), order.alias("order"))


def without_two_gtins(scored: DataFrame) -> DataFrame:
    return scored.where(~(F.col("a.gtin_trusted") & F.col("b.gtin_trusted")))


def doubtful_matches(scored: DataFrame) -> DataFrame:
    """Each product's first scored pair that no override holds, with the lower of its offers' confidences."""
    confidence = F.least("a.confidence", "b.confidence")
    inside = scored.where((F.col("a.product_id") == F.col("b.product_id")) & (confidence < 1))
    first = F.min(F.struct("order", "a", "b", confidence.alias("score"))).alias("first")
    return inside.groupBy("a.product_id").agg(first).select("first.*").orderBy("order", "a", "b")


def without_other_gtins(scored: DataFrame, result: Result) -> DataFrame:
    """Leaves out the pairs whose products' GTINs tell them apart already."""
    gtins = result.completed(PRODUCTS).select("product_id", "gtin")
    for end in "ab":
        scored = scored.withColumn("product", F.col(f"{end}.product_id"))
        scored = scored.join(gtins.toDF("product", f"gtin_{end}"), "product", "inner")
    return scored.where(F.coalesce(F.col("gtin_a") == F.col("gtin_b"), F.lit(True))).select(
        "a", "b", "score", "order"
    )


def unconfirmed(pairs: DataFrame, result: Result) -> DataFrame:
    """The pairs whose offer `b` nobody has declared the same as another."""
    same = result.read(OVERRIDES).where(F.col("decision") == SAME)
    keys = (
        F.struct(F.col(f"vendor_{end}").alias("shop"), F.col(f"offer_id_{end}").alias("id"))
        for end in "ab"
    )
    confirmed = same.select(F.inline(F.array(*keys)))
    is_confirmed = (F.col("b.vendor") == F.col("shop")) & (F.col("b.offer_id") == F.col("id"))
    return pairs.join(confirmed, is_confirmed, "left_anti")


def weakest_matches(offers: DataFrame) -> DataFrame:
    """Each product's least certain offer that no override holds, beside its representative."""
    leaders = offers.where("is_representative").select("product_id", F.col("shown").alias("a"))
    return (
        offers.where(~F.col("is_representative") & (F.col("confidence") < 1))
        .groupBy("product_id")
        .agg(
            F.min(F.struct(F.col("confidence").alias("score"), F.col("shown").alias("b"))).alias(
                "weakest"
            )
        )
        .join(leaders, "product_id", "inner")
        .select("a", "weakest.*")
        .orderBy("score", "a")
    )


def evicted(offers: DataFrame) -> DataFrame:
    """The paper's near misses: an evicted offer beside one that kept its combination, by their share of tokens."""
    chosen = offers.where(F.col("combination").isNotNull()).withColumn(
        "combination", F.array_sort("combination")
    )
    stayed, key = F.col("verification") == "stayed", ["within", "combination"]
    kept = (
        chosen.where(stayed)
        .groupBy(*key)
        .agg(F.min(F.struct("shown", "search_keys")).alias("kept"))
    )
    tokens = ("search_keys", "kept.search_keys")
    score = (F.size(F.array_intersect(*tokens)) / F.size(F.array_union(*tokens))).alias("score")
    pairs = chosen.where(~stayed).join(kept, key, "inner")
    pairs = pairs.select(F.col("kept.shown").alias("a"), F.col("shown").alias("b"), score)
    return pairs.withColumn("order", -F.col("score"))


def _products(a: str, b: str) -> Column:
    return F.array_sort(F.array(a, b)).alias("products")


def nearest_misses(pairs: DataFrame, result: Result) -> DataFrame:
    """The first pair in `order` between each two products, unless someone has already told those two apart."""
    decided = result.read(OVERRIDES).where(F.col("decision") == DIFFERENT)
    for end in "ab":
        key = [f"vendor_{end}", f"offer_id_{end}"]
        decided = decided.join(
            result.read(MATCHES).select("vendor", "offer_id", "product_id").toDF(*key, end), key
        )
    closest = Window.partitionBy("products").orderBy("order", "a", "b")
    return (
        pairs.where(F.col("a.product_id") != F.col("b.product_id"))
        .withColumn("products", _products("a.product_id", "b.product_id"))
        .join(decided.select(_products("a", "b")), "products", "left_anti")
        .withColumn("place", F.row_number().over(closest))
        .where(F.col("place") == 1)
        .orderBy("order", "a", "b")
    )
