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
from upm_spark.wording import price_text, printable

_CHANGES = ("merge", "split", "retirement")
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
    """One offer of a product that the summary shows. Examples sort by their fields."""

    product_id: str
    currency: str | None
    price: float | None
    vendor: str
    title: str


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
        if "merges" in counts:
            changes = ", ".join(f"{counts[kind + 's']:,} {kind}s" for kind in _CHANGES)
            lines.append(f"Since the last run: {changes}.")
        remarks = ((remark, counts.get(name)) for name, remark in _REMARKS.items())
        lines += [f"Offers {remark}: {count:,}." for remark, count in remarks if count]
        lines += [self.accuracy, *(f"Columns of {choice}" for choice in self.progress.columns)]
        for _, offers in groupby(self.examples, key=lambda example: example.product_id):
            lines += ["", *price_comparison(list(offers))]
        lines += ["", *(f"Warning: {warning}" for warning in self.progress.warnings)]
        lines.append(f"Tables are in {self.destination}")
        return "\n".join(map(printable, lines))


def price_comparison(offers: list[Example]) -> Iterator[str]:
    """A heading and a line for each offer of one product."""
    heading = offers[0].product_id
    priced = [offer for offer in offers if offer.price]
    if len(priced) > 1 and priced[0].currency == priced[-1].currency:
        lowest = price_text(priced[0].price, priced[0].currency)
        highest = price_text(priced[-1].price, priced[-1].currency)
        cheapest = priced[0].vendor or "the first offer"
        heading += f": prices from {lowest} to {highest}, cheapest at {cheapest}"
    yield heading
    prices = [price_text(offer.price, offer.currency) for offer in offers]
    width = max(map(len, prices))
    for offer, price in zip(offers, prices, strict=True):
        price_cell = f"{price:>{width}}  " if width else ""
        yield f"  {offer.vendor:<14} {price_cell}{offer.title[:_LONGEST_TITLE]}"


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


def tally_of_changes(changes: DataFrame) -> DataFrame:
    """One row with the number of each kind of change."""
    return changes.agg(*(F.count_if(F.col("kind") == kind).alias(f"{kind}s") for kind in _CHANGES))


def tally_of_recognised(recognised: DataFrame) -> DataFrame:
    """One row with the numbers of offers that came under a new key, and back from an absence."""
    return recognised.agg(
        F.count_if(has_new_key()).alias("renamed_offers"),
        F.count_if(is_recognised() & was_absent()).alias("returned_offers"),
    )


def example_products(assigned: DataFrame) -> list[Example]:
    """The offers of a few small products. Takes: the fields of Example, and `offer_count`."""
    is_small = F.col("offer_count").between(_SMALLEST_EXAMPLE, _LARGEST_EXAMPLE)
    shown = assigned.where(is_small).select(*Example._fields)
    rows = shown.orderBy(*map(F.asc_nulls_last, shown.columns)).head(_EXAMPLES * _LARGEST_EXAMPLE)
    chosen = sorted({row.product_id for row in rows})[:_EXAMPLES]
    return [Example(*row) for row in rows if row.product_id in chosen]
