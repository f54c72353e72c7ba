"""What a run prints when it ends."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.progress import Progress
from upm_spark.wording import price_text, printable

_CHANGES = ("merge", "split", "retirement")
_EXAMPLES = 3
_EXAMPLE_SIZES = (2, 5)


class Example(NamedTuple):
    product_id: str
    currency: str | None
    price: float | None
    vendor: str
    title: str


@dataclass(frozen=True)
class Summary:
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
        lines += [
            f"{count:,} rejected: {reason}"
            for reason, count in sorted(self.rejects_by_reason.items())
        ]
        if "merges" in counts:
            lines.append(
                "Since the last run: "
                + ", ".join(f"{counts[kind + 's']:,} {kind}s" for kind in _CHANGES)
                + "."
            )
        lines += [self.accuracy, *(f"Columns of {choice}" for choice in self.progress.columns)]
        for _, offers in groupby(self.examples, key=lambda example: example.product_id):
            lines += ["", *_price_comparison(list(offers))]
        lines += ["", *(f"Warning: {warning}" for warning in self.progress.warnings)]
        lines.append(f"Tables are in {self.destination}")
        return "\n".join(map(printable, lines))


def _price_comparison(offers: list[Example]) -> Iterator[str]:
    prices = [price_text(offer.price, offer.currency) for offer in offers]
    priced, width = [offer for offer in offers if offer.price], max(map(len, prices))
    heading = offers[0].product_id
    if len(priced) > 1 and priced[0].currency == priced[-1].currency:
        lowest, highest = (
            price_text(offer.price, offer.currency) for offer in (priced[0], priced[-1])
        )
        heading += f": prices from {lowest} to {highest}, cheapest at {priced[0].vendor or 'the first offer'}"
    yield heading
    for offer, price in zip(offers, prices, strict=True):
        yield f"  {offer.vendor:<14} {price:>{width}}{'  ' * bool(width)}{offer.title[:100]}"


def count_result(
    matches: DataFrame, changes: DataFrame | None, accepted: int, rejects: dict[str, int]
) -> dict[str, int]:
    totals = matches.agg(
        F.count("*").alias("offers"),
        F.count_if("is_representative").alias("products"),
        F.count("confidence").alias("matched_offers"),
    )
    if changes:
        totals = totals.crossJoin(
            changes.agg(*(F.count_if(F.col("kind") == kind).alias(f"{kind}s") for kind in _CHANGES))
        )
    rejected = sum(rejects.values())
    return {"input_rows": accepted + rejected, "rejects": rejected, **totals.collect()[0].asDict()}


def example_products(assigned: DataFrame) -> list[Example]:
    shown = assigned.where(F.col("offer_count").between(*_EXAMPLE_SIZES)).select(*Example._fields)
    rows = (
        shown.orderBy(*map(F.asc_nulls_last, shown.columns))
        .limit(_EXAMPLES * _EXAMPLE_SIZES[1])
        .collect()
    )
    chosen = sorted({row.product_id for row in rows})[:_EXAMPLES]
    return [Example(*row) for row in rows if row.product_id in chosen]
