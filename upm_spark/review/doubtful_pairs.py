"""Finds the pairs for the review queue.

The struct `shown` holds what the queue shows of an offer. A pair has two of them, as `a` and `b`.
Pairs with a lower `order` are shown first.
"""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.feeds.scopes import plain_scope
from upm_spark.products.decisions import DIFFERENT, SAME
from upm_spark.refine.corrections import MOST_DOUBTFUL
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import MATCHES, OVERRIDES, PRODUCTS

# Below this, a pair is too plainly different to ask a person about.
_LEAST_PROBABILITY = 0.02
# Keeps the log-odds finite.
_MOST_PROBABILITY = 0.999999


def scored_pairs(offers: DataFrame, comparisons: DataFrame) -> DataFrame:
    """The pairs that the model scored, ordered by how much a label would improve it.

    Takes: `offers` with node, shown; `comparisons` with node_a, node_b, probability.
    Gives: one row per comparison that may be a match, with a, b, score, order.
    """
    pairs = comparisons.where(F.col("probability") >= _LEAST_PROBABILITY)
    nodes = offers.groupBy("node").agg(F.min("shown"))
    for end in "ab":
        pairs = pairs.join(nodes.toDF(f"node_{end}", end), f"node_{end}", "inner")
    score = F.col("probability").cast("double")
    log_odds = F.log(score / (1 - F.least(score, F.lit(_MOST_PROBABILITY))))
    order = F.abs(log_odds - MOST_DOUBTFUL)
    return pairs.select("a", "b", score.alias("score"), order.alias("order"))


def without_two_gtins(scored: DataFrame) -> DataFrame:
    """Leaves out the pairs that their offers' own GTINs decide.

    Takes: a, b.
    Gives: the other rows, with the same columns.
    """
    return scored.where(~(F.col("a.gtin_trusted") & F.col("b.gtin_trusted")))


def doubtful_matches(scored: DataFrame) -> DataFrame:
    """Each product's first pair that no override holds. Its score is the lower of its confidences.

    Takes: a, b, order.
    Gives: one row per product with such a pair, sorted, with order, a, b, score.
    """
    confidence = F.least("a.confidence", "b.confidence")
    is_match = F.col("a.product_id") == F.col("b.product_id")
    first = F.min(F.struct("order", "a", "b", confidence.alias("score"))).alias("first")
    return (
        scored.where(is_match & (confidence < 1))
        .groupBy("a.product_id")
        .agg(first)
        .select("first.order", "first.a", "first.b", "first.score")
        .orderBy("order", "a", "b")
    )


def without_other_gtins(scored: DataFrame, result: Result) -> DataFrame:
    """Leaves out the pairs whose products' GTINs tell them apart already.

    Takes: a, b, score, order.
    Gives: the other rows, with the same columns.
    """
    gtins = result.completed(PRODUCTS).select("product_id", "gtin")
    for end in "ab":
        scored = scored.withColumn("product", F.col(f"{end}.product_id"))
        scored = scored.join(gtins.toDF("product", f"gtin_{end}"), "product", "inner")
    may_be_same = F.coalesce(F.col("gtin_a") == F.col("gtin_b"), F.lit(True))
    return scored.where(may_be_same).select("a", "b", "score", "order")


def unconfirmed(pairs: DataFrame, result: Result) -> DataFrame:
    """Leaves out the pairs whose offer `b` an override declares the same as another.

    Takes: b.
    Gives: the other rows, with the same columns.
    """
    same = result.read(OVERRIDES).where(F.col("decision") == SAME)
    keys = (
        F.struct(F.col(f"vendor_{end}").alias("shop"), F.col(f"offer_id_{end}").alias("id"))
        for end in "ab"
    )
    confirmed = same.select(F.inline(F.array(*keys)))
    is_confirmed = (F.col("b.vendor") == F.col("shop")) & (F.col("b.offer_id") == F.col("id"))
    return pairs.join(confirmed, is_confirmed, "left_anti")


def weakest_matches(offers: DataFrame) -> DataFrame:
    """Each product's least certain offer that no override holds, beside its representative.

    Takes: product_id, is_representative, confidence, shown.
    Gives: one row per product with such an offer, sorted, with a (the representative), score, b.
    """
    representatives = offers.where("is_representative").select(
        "product_id", F.col("shown").alias("a")
    )
    is_uncertain = ~F.col("is_representative") & (F.col("confidence") < 1)
    weakest = F.min(F.struct(F.col("confidence").alias("score"), F.col("shown").alias("b")))
    return (
        offers.where(is_uncertain)
        .groupBy("product_id")
        .agg(weakest.alias("weakest"))
        .join(representatives, "product_id", "inner")
        .select("a", "weakest.score", "weakest.b")
        .orderBy("score", "a")
    )


def evicted(offers: DataFrame) -> DataFrame:
    """The paper's near misses: an evicted offer `b` beside an offer `a` that kept its combination.

    Takes: within, combination, verification, search_keys, shown.
    Gives: one row per evicted offer, with a, b, score (the share of tokens in common), order.
    """
    chosen = offers.where(F.col("combination").isNotNull())
    chosen = chosen.withColumns(
        {"combination": F.array_sort("combination"), "within": plain_scope()}
    )
    stayed = F.col("verification") == "stayed"
    key = ["within", "combination"]
    kept = (
        chosen.where(stayed)
        .groupBy(*key)
        .agg(F.min(F.struct("shown", "search_keys")).alias("kept"))
    )
    tokens = ("search_keys", "kept.search_keys")
    score = F.size(F.array_intersect(*tokens)) / F.size(F.array_union(*tokens))
    pairs = chosen.where(~stayed).join(kept, key, "inner")
    return pairs.select(
        F.col("kept.shown").alias("a"),
        F.col("shown").alias("b"),
        score.alias("score"),
        (-score).alias("order"),
    )


def _products(a: str, b: str) -> Column:
    return F.array_sort(F.array(a, b)).alias("products")


def nearest_misses(pairs: DataFrame, result: Result) -> DataFrame:
    """The first pair between each two products, unless an override tells those two apart.

    Takes: a, b, score, order.
    Gives: one row per two products, sorted, with a, b, score, order.
    """
    decided = result.read(OVERRIDES).where(F.col("decision") == DIFFERENT)
    for end in "ab":
        key = [f"vendor_{end}", f"offer_id_{end}"]
        products = result.read(MATCHES).select("vendor", "offer_id", "product_id")
        decided = decided.join(products.toDF(*key, end), key)
    closest = Window.partitionBy("products").orderBy("order", "a", "b")
    return (
        pairs.where(F.col("a.product_id") != F.col("b.product_id"))
        .withColumn("products", _products("a.product_id", "b.product_id"))
        .join(decided.select(_products("a", "b")), "products", "left_anti")
        .withColumn("place", F.row_number().over(closest))
        .where(F.col("place") == 1)
        .select("a", "b", "score", "order")
        .orderBy("order", "a", "b")
    )
