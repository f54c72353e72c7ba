"""Chooses the pairs to review: odd prices, and those whose labels would help the model most."""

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
from upm_spark.review.price_ranges import far_prices
from upm_spark.review.reasons import contradiction_in_words
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import COMPARISONS

# So many matches and as many near misses are about what a person reviews at a sitting.
_PAIRS_OF_A_KIND = 150
# Keeps a pasted description from filling the page.
TITLE_CHARACTERS = 300
# A key must reach the overrides file whole, so an offer with an absurdly long one is left out.
_KEY_CHARACTERS = 500
# These come first, so a feed with wrong prices must not fill the queue.
_ODD_PRICES = 50


@dataclass(frozen=True)
class Doubt:
    """A pair of offers in the queue, with what a person needs to decide on it."""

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
    # Each offer's page.
    links: tuple[str | None, str | None] = (None, None)


def review_queue(result: Result) -> list[Doubt]:
    """The pairs to review: first the odd prices, and then matches and near misses by turns."""
    offers = _shown_offers(result)
    comparisons = result.completed(COMPARISONS)
    is_refined = result.settings["method"] == "refined"
    if is_refined:
        scored = misses = scored_pairs(offers, comparisons)
        if not unsettles_gtins(result.settings.get("ignore", ())):
            scored = without_two_gtins(scored)
            misses = without_other_gtins(scored, result)
        matches = doubtful_matches(scored)
    else:
        matches = weakest_matches(offers)
        misses = evicted(offers)
    first_matches = matches.head(_PAIRS_OF_A_KIND)
    first_misses = nearest_misses(misses, result).head(_PAIRS_OF_A_KIND)
    odd = unconfirmed(far_prices(offers), result).orderBy(F.desc("ratio"), "b").head(_ODD_PRICES)
    alerts = {
        frozenset((pair.a, pair.b)): f"One price is {pair.ratio:,.1f} times the other."
        for pair in odd
    }
    pairs = list(odd)
    for pair in chain.from_iterable(zip_longest(first_matches, first_misses)):
        if pair is not None and frozenset((pair.a, pair.b)) not in alerts:
            pairs.append(pair)
    stored = _comparisons_of(pairs, comparisons) if is_refined and pairs else {}
    doubts = [_doubt(pair, stored.get(frozenset((pair.a.node, pair.b.node)))) for pair in pairs]
    for at, alert in enumerate(alerts.values()):
        doubts[at] = replace(doubts[at], alert=alert)
    return doubts


def _shown_offers(result: Result) -> DataFrame:
    """The offers that may be queued. Adds: shown, a struct of what the queue needs of each."""
    title = F.substring("title", 1, TITLE_CHARACTERS).alias("title")
    details = ("product_id", "node", "price", "currency", "brand", "confidence", "gtin_trusted")
    return (
        result.offers_with_evidence()
        .withColumn("shown", F.struct("vendor", "offer_id", title, *details, "url"))
        .where(F.length("vendor") + F.length("offer_id") <= _KEY_CHARACTERS)
    )


def _comparisons_of(pairs: list[Row], comparisons: DataFrame) -> dict[frozenset[int], Row]:
    """Each pair's comparison, by its nodes. Of several, the likeliest, as in `explain`."""
    names = [f"{pair.a.node} {pair.b.node}" for pair in pairs]
    names += [f"{pair.b.node} {pair.a.node}" for pair in pairs]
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
    offers = ((a.vendor, a.offer_id, a.title), (b.vendor, b.offer_id, b.title))
    doubt = Doubt(a.product_id == b.product_id, pair.score, offers, details, links=(a.url, b.url))
    if comparison is None:
        return doubt
    against = tuple(comparison.reasons_against or ())
    if comparison.contradiction:
        against = (f"they {contradiction_in_words(comparison.contradiction)}", *against)
    return replace(doubt, reasons_for=tuple(comparison.reasons_for or ()), reasons_against=against)
