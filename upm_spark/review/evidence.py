"""What a run stored about the offers that `explain` was asked about. No Spark here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from upm_spark.config import MatchConfig
from upm_spark.products.decisions import Key, Rules, offer_name
from upm_spark.refine.thresholds import DEFAULT_THRESHOLDS, Thresholds
from upm_spark.review.details import price_and_brand


@dataclass(frozen=True)
class Offer:
    """An offer's rows of `matches` and `evidence`."""

    vendor: str
    offer_id: str
    title: str
    product_id: str
    confidence: float | None = None
    is_representative: bool = False
    within: str = ""
    gtin: str | None = None
    gtin_trusted: bool | None = None
    combination: list[str] | None = None
    score: float | None = None
    verification: str | None = None
    node: int | None = None
    # Null in format 1.
    price: float | None = None
    currency: str | None = None
    brand: str | None = None
    mpn: str | None = None
    colour: str | None = None
    size: str | None = None
    condition: str | None = None
    is_held: bool | None = None

    @property
    def described(self) -> str:
        """Its title, then its price and brand."""
        stated = price_and_brand(self.price, self.currency, self.brand)
        return f"{self.title}  [{stated}]" if stated else self.title

    @property
    def key(self) -> Key:
        """Its vendor and id."""
        return self.vendor, self.offer_id

    def __str__(self) -> str:
        return offer_name(self.key)


class Comparison(NamedTuple):
    """A row of `comparisons`: the model's verdict on a candidate pair."""

    node_a: int
    node_b: int
    probability: float
    contradiction: str | None
    reasons_for: Sequence[str] | None = None
    reasons_against: Sequence[str] | None = None


@dataclass(frozen=True)
class Evidence:
    """The settings, overrides and scores that decided one or two products."""

    config: MatchConfig
    rules: Rules
    # The offers of the one or two products, and the scored pairs among them.
    offers: Sequence[Offer]
    comparisons: Sequence[Comparison]
    default_thresholds: Thresholds = DEFAULT_THRESHOLDS

    def is_bound(self, vendor: str) -> bool:
        """Whether the vendor rule allows this vendor only one offer in a product."""
        return self.config.vendor_rule and vendor not in ("", *self.config.marketplace)

    def between(self, ours: Sequence[Offer], theirs: Sequence[Offer]) -> list[Comparison]:
        """The comparisons of one of `ours` with one of `theirs`."""
        a = {offer.node for offer in ours}
        b = {offer.node for offer in theirs}
        return [
            each
            for each in self.comparisons
            if (each.node_a in a and each.node_b in b) or (each.node_a in b and each.node_b in a)
        ]

    def comparison_of(self, a: Offer, b: Offer) -> Comparison | None:
        """The first comparison of two offers, or None if the model did not score them."""
        return next(iter(self.between([a], [b])), None)

    def product_of(self, offer: Offer) -> list[Offer]:
        """The offers of this offer's product, itself included."""
        return [other for other in self.offers if other.product_id == offer.product_id]
