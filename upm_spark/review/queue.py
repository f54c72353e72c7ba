"""The decisions that are most worth a person's look: the weakest matches and the nearest misses."""

from dataclasses import dataclass, replace
from itertools import chain, zip_longest

from pyspark.sql import Column, DataFrame, Row, Window
from pyspark.sql import functions as F

from upm_spark.catalog.decisions import DIFFERENT
from upm_spark.catalog.runs import Result
from upm_spark.catalog.tables import COMPARISONS, MATCHES, OVERRIDES
from upm_spark.review.details import price_and_brand
from upm_spark.review.explain import offers_with_evidence
from upm_spark.review.reasons import contradiction_in_words

PAIRS_OF_A_KIND = 150
TITLE_CHARACTERS = 300
# A key must reach the overrides file whole, so an offer with an absurdly long one is left out.
_KEY_CHARACTERS = 500
_LEAST_LIKENESS = 0.02


@dataclass(frozen=True)
class Doubt:
    is_match: bool
    score: float
    # Each is a vendor, an offer id and a title.
    offers: tuple[tuple[str, str, str], tuple[str, str, str]]
    # Each offer's price and brand.
    details: tuple[str, str] = ("", "")
    reasons_for: tuple[str, ...] = ()
    reasons_against: tuple[str, ...] = ()


def review_queue(result: Result) -> list[Doubt]:
    """Matches and near misses by turns, the least certain of each first."""
    title = F.substring("title", 1, TITLE_CHARACTERS).alias("title")
    shown = F.struct("vendor", "offer_id", title, "product_id", "node", "price", "currency", "brand")
    offers = offers_with_evidence(result).withColumn("shown", shown)
    offers = offers.where(F.length("vendor") + F.length("offer_id") <= _KEY_CHARACTERS)
    comparisons, is_refined = result.completed(COMPARISONS), result.settings["method"] == "refined"
    apart = _scored(offers, comparisons) if is_refined else _evicted(offers)
    kinds = [pairs.head(PAIRS_OF_A_KIND) for pairs in (_weakest_matches(offers), _nearest_misses(apart, result))]
    pairs = [pair for pair in chain.from_iterable(zip_longest(*kinds)) if pair]
    stored = _comparisons_of(pairs, comparisons) if is_refined and pairs else {}
    return [_doubt(pair, stored.get(frozenset((pair.a.node, pair.b.node)))) for pair in pairs]


def _comparisons_of(pairs: list[Row], comparisons: DataFrame) -> dict[frozenset[int], Row]:
    """At most one row for each pair, by its nodes. Of a pair that was scored again, the likeliest, as in `explain`."""
    names = [f"{one.node} {other.node}" for pair in pairs for one, other in ((pair.a, pair.b), (pair.b, pair.a))]
    wanted = comparisons.where(F.concat_ws(" ", "node_a", "node_b").isin(names))
    likeliest = Window.partitionBy(F.least("node_a", "node_b"), F.greatest("node_a", "node_b"))
    place = F.row_number().over(likeliest.orderBy(F.desc("probability"), *COMPARISONS.columns))
    rows = wanted.withColumn("place", place).where(F.col("place") == 1).collect()
    return {frozenset((row.node_a, row.node_b)): row for row in rows}


def _doubt(pair: Row, comparison: Row | None) -> Doubt:
    a, b = pair.a, pair.b
    details = price_and_brand(a.price, a.currency, a.brand), price_and_brand(b.price, b.currency, b.brand)
    doubt = Doubt(a.product_id == b.product_id, pair.score, (a[:3], b[:3]), details)
    if comparison is None:
        return doubt
    veto = [f"they {contradiction_in_words(comparison.contradiction)}"] if comparison.contradiction else []
    against = (*veto, *(comparison.reasons_against or ()))
    return replace(doubt, reasons_for=tuple(comparison.reasons_for or ()), reasons_against=against)


def _weakest_matches(offers: DataFrame) -> DataFrame:
    """Each product's least certain offer that no override holds, beside its representative."""
    leaders = offers.where("is_representative").select("product_id", F.col("shown").alias("a"))
    return (
        offers.where(~F.col("is_representative") & (F.col("confidence") < 1))
        .groupBy("product_id")
        .agg(F.min(F.struct(F.col("confidence").alias("score"), F.col("shown").alias("b"))).alias("weakest"))
        .join(leaders, "product_id", "inner")
        .select("a", "weakest.*")
        .orderBy("score", "a")
    )


def _scored(offers: DataFrame, comparisons: DataFrame) -> DataFrame:
    pairs = comparisons.where(F.col("probability") >= _LEAST_LIKENESS)
    nodes = offers.groupBy("node").agg(F.min("shown"))
    for end in "ab":
        pairs = pairs.join(nodes.toDF(f"node_{end}", end), f"node_{end}", "inner")
    return pairs.select("a", "b", F.col("probability").cast("double").alias("score"))


def _evicted(offers: DataFrame) -> DataFrame:
    """The paper's near misses: an evicted offer beside one that kept its combination, by their share of tokens."""
    chosen = offers.where(F.col("combination").isNotNull()).withColumn("combination", F.array_sort("combination"))
    stayed, key = F.col("verification") == "stayed", ["within", "combination"]
    kept = chosen.where(stayed).groupBy(*key).agg(F.min(F.struct("shown", "search_keys")).alias("kept"))
    tokens = ("search_keys", "kept.search_keys")
    score = (F.size(F.array_intersect(*tokens)) / F.size(F.array_union(*tokens))).alias("score")
    pairs = chosen.where(~stayed).join(kept, key, "inner")
    return pairs.select(F.col("kept.shown").alias("a"), F.col("shown").alias("b"), score)


def _products(a: str, b: str) -> Column:
    return F.array_sort(F.array(a, b)).alias("products")


def _nearest_misses(pairs: DataFrame, result: Result) -> DataFrame:
    """The closest pair between each two products, unless someone has already told those two apart."""
    decided = result.read(OVERRIDES).where(F.col("decision") == DIFFERENT)
    for end in "ab":
        key = [f"vendor_{end}", f"offer_id_{end}"]
        decided = decided.join(result.read(MATCHES).select("vendor", "offer_id", "product_id").toDF(*key, end), key)
    closest = Window.partitionBy("products").orderBy(F.desc("score"), "a", "b")
    return (
        pairs.where(F.col("a.product_id") != F.col("b.product_id"))
        .withColumn("products", _products("a.product_id", "b.product_id"))
        .join(decided.select(_products("a", "b")), "products", "left_anti")
        .withColumn("place", F.row_number().over(closest))
        .where(F.col("place") == 1)
        .orderBy(F.desc("score"), "a", "b")
    )
