"""What a run prints when it ends."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.products.history import has_new_key, is_recognised, was_absent
from upm_spark.progress import Progress
from upm_spark.redaction import without_secrets
from upm_spark.storage.tables import EXCLUSIONS, OFFER_KEY
from upm_spark.wording import counted, price_text, printable

_CHANGES = ("merge", "split", "retirement", "return")
_TURNOVER = {"new_offers": "came", "left_offers": "left", "repriced_offers": "changed their price"}
# The counts that get a line where they are not 0.
_REMARKS = {
    "renamed_offers": "recognised under a new id or vendor",
    "returned_offers": "back after an absence",
    "held_offers": "in products that --rematch would regroup",
}
# A few small products, with titles cut to a line, fit a terminal beside the counts.
_EXAMPLES = 3
_SMALLEST_EXAMPLE = 2
_LARGEST_EXAMPLE = 5
_LONGEST_TITLE = 100


class Example(NamedTuple):
    """One offer of a product that the summary shows."""

    product_id: str
    currency: str | None
    price: float | None
    vendor: str
    title: str
    excluded: str | None = None
    url: str | None = None


@dataclass(frozen=True)
class Summary:
    """A finished run. `str` gives the text to print."""

    counts: dict[str, int]
    rejects_by_reason: dict[str, int]
    # A few products' offers, the cheapest of each currency first.
    examples: list[Example]
    destination: str
    progress: Progress
    accuracy: str

    def __str__(self) -> str:
        counts = self.counts
        lines = [
            f"{counts['offers']:,} offers in {counts['products']:,} products; "
            f"{counts['matched_offers']:,} offers share their product with another."
        ]
        for reason, count in sorted(self.rejects_by_reason.items()):
            lines.append(f"{count:,} rejected: {reason}")
        if counts["priced_offers"]:
            lines.append(_counting_prices(counts))
        if "merges" in counts:
            turnover = ", ".join(f"{counts[name]:,} {verb}" for name, verb in _TURNOVER.items())
            changes = ", ".join(f"{counts[kind + 's']:,} {kind}s" for kind in _CHANGES)
            lines += [f"Offers since the last run: {turnover}.", f"Since the last run: {changes}."]
        if decisions := counts.get("decisions"):
            lines.append(
                f"{counts['applied_decisions']:,} of {counted(decisions, 'decision')} applied."
            )
        remarks = ((remark, counts.get(name)) for name, remark in _REMARKS.items())
        lines += [f"Offers {remark}: {count:,}." for remark, count in remarks if count]
        lines += [self.accuracy, *(f"Columns of {choice}" for choice in self.progress.columns)]
        for _, offers in groupby(self.examples, key=lambda example: example.product_id):
            lines += ["", *price_comparison(list(offers))]
        lines += ["", *(f"Warning: {warning}" for warning in self.progress.warnings)]
        lines.append(f"Tables are in {without_secrets(self.destination)}")
        return "\n".join(map(printable, lines))


def _counting_prices(counts: dict[str, int]) -> str:
    priced = counts["priced_offers"]
    excluded = {words: counts[f"excluded_{reason}"] for reason, words in EXCLUSIONS.items()}
    reasons = ", ".join(f"{count:,} {words}" for words, count in excluded.items() if count)
    counting = f"{priced - sum(excluded.values()):,} of {counted(priced, 'price')} count"
    return f"{counting}. Excluded: {reasons}." if reasons else f"{counting}."


def price_comparison(offers: list[Example]) -> Iterator[str]:
    """A heading and a line for each offer of one product, with its link below."""
    heading = offers[0].product_id
    priced = [offer for offer in offers if offer.price and not offer.excluded]
    if len(priced) > 1 and priced[0].currency == priced[-1].currency:
        lowest = price_text(priced[0].price, priced[0].currency)
        highest = price_text(priced[-1].price, priced[-1].currency)
        cheapest = [
            each.vendor or "an unnamed shop" for each in priced if each.price == priced[0].price
        ]
        heading += f": prices from {lowest} to {highest}, cheapest at {' and '.join(cheapest)}"
        heading += " (a tie)" * (len(cheapest) > 1)
    yield heading
    prices = [price_text(offer.price, offer.currency) for offer in offers]
    width = max(map(len, prices))
    for offer, price in zip(offers, prices, strict=True):
        start = f"  {offer.vendor:<14} " + (f"{price:>{width}}  " if width else "")
        remark = f"  [excluded: {EXCLUSIONS[offer.excluded]}]" if offer.excluded and price else ""
        yield f"{start}{offer.title[:_LONGEST_TITLE]}{remark}"
        if offer.url:
            yield " " * len(start) + offer.url


def count_result(
    tallies: Sequence[DataFrame], accepted: int, rejects: dict[str, int]
) -> dict[str, int]:
    """The run's `counts`, from frames of one row and the numbers of accepted and rejected rows."""
    totals = reduce(lambda left, right: left.crossJoin(right), tallies)
    rejected = sum(rejects.values())
    return {"input_rows": accepted + rejected, "rejects": rejected, **totals.collect()[0].asDict()}


def tally_of_matches(matches: DataFrame) -> DataFrame:
    """One row with the numbers of offers, of products, and of offers that are not alone."""
    return matches.agg(
        F.count("*").alias("offers"),
        F.count_if("is_representative").alias("products"),
        F.count("confidence").alias("matched_offers"),
    )


def tally_of_prices(offers: DataFrame) -> DataFrame:
    """One row with the number of offers that have a price, and of those excluded by reason."""
    by_reason = (
        F.count_if(F.col("excluded") == each).alias(f"excluded_{each}") for each in EXCLUSIONS
    )
    return offers.where(F.col("price").isNotNull()).agg(
        F.count("*").alias("priced_offers"), *by_reason
    )


def tally_of_changes(changes: DataFrame) -> DataFrame:
    """One row with the number of each kind of change."""
    return changes.agg(*(F.count_if(F.col("kind") == kind).alias(f"{kind}s") for kind in _CHANGES))


def tally_of_turnover(before: DataFrame, offers: DataFrame) -> DataFrame:
    """One row with the numbers of offers that came, left and changed their price."""
    old = before.select(*OFFER_KEY, F.struct("price").alias("old"))
    new = offers.select(*OFFER_KEY, F.struct("price").alias("new"))
    changes = F.col("old").isNull(), F.col("new").isNull(), F.col("old") != F.col("new")
    counts = (F.count_if(each).alias(name) for name, each in zip(_TURNOVER, changes, strict=True))
    return old.join(new, list(OFFER_KEY), "full").agg(*counts)


def tally_of_recognised(recognised: DataFrame) -> DataFrame:
    """One row with the numbers of offers that came under a new key, and back from an absence."""
    return recognised.agg(
        F.count_if(has_new_key()).alias("renamed_offers"),
        F.count_if(is_recognised() & was_absent()).alias("returned_offers"),
    )


def example_products(assigned: DataFrame, offers: DataFrame) -> list[Example]:
    """The `offers` of a few small products, those that count first, and then by price.

    Takes: `product_id`, `is_representative` and `offer_count` in `assigned`.
    """
    is_small = F.col("offer_count").between(_SMALLEST_EXAMPLE, _LARGEST_EXAMPLE)
    small = assigned.where(is_small & F.col("is_representative")).select("product_id")
    chosen = F.broadcast(small.orderBy("product_id").limit(_EXAMPLES))
    shown = offers.join(chosen, "product_id", "left_semi").select(*Example._fields)
    order = (
        F.col("product_id"),
        F.col("excluded").isNotNull(),
        *map(F.asc_nulls_last, shown.columns),
    )
    return [Example(*row) for row in shown.orderBy(*order).head(_EXAMPLES * _LARGEST_EXAMPLE)]
