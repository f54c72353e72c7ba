"""The decisions that are most worth a person's look: odd prices, and the pairs that would teach the model most."""

from dataclasses import dataclass, replace
from itertools import chain, zip_longest

from pyspark.sql import DataFrame, Row, Window
from pyspark.sql import functions as F

from upm_spark.config import unsettles_gtins
from upm_spark.review.details import price_and_brand
from upm_spark.review.doubtful_pairs import (
    doubtful_matches,
    evicted,
    nearest_misses,
    scored_pairs,
    unconfirmed,
    weakest_matches,
    without_other_gtins,
    without_two_gtins,
)
from upm_spark.review.explain import offers_with_evidence
from upm_spark.review.price_ranges import far_prices
from upm_spark.review.reasons import contradiction_in_words
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import COMPARISONS

PAIRS_OF_A_KIND = 150
TITLE_CHARACTERS = 300
# A key must reach the overrides file whole, so an offer with an absurdly long one is left out.
_KEY_CHARACTERS = 500
_ODD_PRICES = 50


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
    # What is odd about it, beyond its score.
    alert: str = ""


def review_queue(result: Result) -> list[Doubt]:
    """First the offers whose price is far from their product's, and then matches and near misses by turns."""
    title = F.substring("title", 1, TITLE_CHARACTERS).alias("title")
    details = ("product_id", "node", "price", "currency", "brand", "confidence", "gtin_trusted")
    offers = offers_with_evidence(result).withColumn(
        "shown", F.struct("vendor", "offer_id", title, *details)
    )
    offers = offers.where(F.length("vendor") + F.length("offer_id") <= _KEY_CHARACTERS)
    comparisons, is_refined = result.completed(COMPARISONS), result.settings["method"] == "refined"
    if is_refined:
        scored = misses = scored_pairs(offers, comparisons)
        if not unsettles_gtins(result.settings.get("ignore", ())):
            scored = without_two_gtins(scored)
            misses = without_other_gtins(scored, result)
        matches = doubtful_matches(scored)
    else:
        matches, misses = weakest_matches(offers), evicted(offers)
    kinds = [pairs.head(PAIRS_OF_A_KIND) for pairs in (matches, nearest_misses(misses, result))]
    odd = unconfirmed(far_prices(offers), result).orderBy(F.desc("ratio"), "b").head(_ODD_PRICES)
    alerts = {
        frozenset((pair.a, pair.b)): f"One price is {pair.ratio:,.1f} times the other."
        for pair in odd
    }
    by_turns = (pair for pair in chain.from_iterable(zip_longest(*kinds)) if pair)
    pairs = [*odd, *(pair for pair in by_turns if frozenset((pair.a, pair.b)) not in alerts)]
    stored = _comparisons_of(pairs, comparisons) if is_refined and pairs else {}
    doubts = [_doubt(pair, stored.get(frozenset((pair.a.node, pair.b.node)))) for pair in pairs]
    for at, alert in enumerate(alerts.values()):
        doubts[at] = replace(doubts[at], alert=alert)
    return doubts


def _comparisons_of(pairs: list[Row], comparisons: DataFrame) -> dict[frozenset[int], Row]:
    """At most one row for each pair, by its nodes. Of a pair that was scored again, the likeliest, as in `explain`."""
    names = [
        f"{one.node} {other.node}"
        for pair in pairs
        for one, other in ((pair.a, pair.b), (pair.b, pair.a))
    ]
    wanted = comparisons.where(F.concat_ws(" ", "node_a", "node_b").isin(names))
    likeliest = Window.partitionBy(F.least("node_a", "node_b"), F.greatest("node_a", "node_b"))
    place = F.row_number().over(likeliest.orderBy(F.desc("probability"), *COMPARISONS.columns))
    rows = wanted.withColumn("place", place).where(F.col("place") == 1).collect()
    return {frozenset((row.node_a, row.node_b)): row for row in rows}


def _doubt(pair: Row, comparison: Row | None) -> Doubt:
    a, b = pair.a, pair.b
    details = (
        price_and_brand(a.price, a.currency, a.brand),
        price_and_brand(b.price, b.currency, b.brand),
    )
    doubt = Doubt(a.product_id == b.product_id, pair.score, (a[:3], b[:3]), details)
    if comparison is None:
        return doubt
    veto = (
        [f"they {contradiction_in_words(comparison.contradiction)}"]
        if comparison.contradiction
        else []
    )
    against = (*veto, *(comparison.reasons_against or ()))
    return replace(doubt, reasons_for=tuple(comparison.reasons_for or ()), reasons_against=against)
