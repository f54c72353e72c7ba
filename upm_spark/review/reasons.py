"""Puts a run's stored evidence about two offers into words. No Spark here."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from upm_spark.config import MatchConfig, unsettles_gtins
from upm_spark.products.decisions import SAME, Key, Rules, offer_name
from upm_spark.refine.linkage import DEFAULT_THRESHOLDS, Thresholds
from upm_spark.review.details import TRAIT_LABELS, price_and_brand
from upm_spark.review.highlight import differing_words

_CONTRADICTIONS = {
    "size": "a size or quantity",
    "code": "a model code",
    "number": "a number",
    "colour": "the colour",
    "condition": "the condition",
    "accessory": "whether it is the product or an accessory for it",
    "quantity": "the quantity or the number in a pack",
    "variant": "the variant",
    "brand": "the brand",
    "mpn": "the manufacturer's part number",
    "gtin": "the GTIN",
}
_MOST_NAMED = 5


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

    @property
    def described(self) -> str:
        """Its title, then its price and brand."""
        stated = price_and_brand(self.price, self.currency, self.brand)
        return f"{self.title}  [{stated}]" if stated else self.title

    @property
    def key(self) -> Key:
        return self.vendor, self.offer_id

    def __str__(self) -> str:
        return offer_name(self.key)


class Comparison(NamedTuple):
    node_a: int
    node_b: int
    probability: float
    contradiction: str | None
    reasons_for: Sequence[str] | None = None
    reasons_against: Sequence[str] | None = None


@dataclass(frozen=True)
class Evidence:
    config: MatchConfig
    rules: Rules
    # The offers of the one or two products, and the scored pairs among them.
    offers: Sequence[Offer]
    comparisons: Sequence[Comparison]
    default_thresholds: Thresholds = DEFAULT_THRESHOLDS

    def is_bound(self, vendor: str) -> bool:
        return self.config.vendor_rule and vendor not in ("", *self.config.marketplace)

    def between(self, ours: Sequence[Offer], theirs: Sequence[Offer]) -> list[Comparison]:
        a, b = {offer.node for offer in ours}, {offer.node for offer in theirs}
        return [
            c
            for c in self.comparisons
            if (c.node_a in a and c.node_b in b) or (c.node_a in b and c.node_b in a)
        ]

    def product_of(self, offer: Offer) -> list[Offer]:
        return [other for other in self.offers if other.product_id == offer.product_id]


def contradiction_in_words(kind: str) -> str:
    return f"contradict each other on {_CONTRADICTIONS.get(kind, kind)}"


def combination_of(offer: Offer) -> str:
    if not offer.combination:
        return "none"
    return " ".join(offer.combination) + (
        "" if offer.score is None else f" (score {offer.score:.2f})"
    )


def verification_of(offer: Offer) -> str:
    return {
        "stayed": "it stayed in the cluster that it chose",
        "migrated": "it was moved: it could not stay in a cluster of its choice, and joined the most similar one",
        "founded": "it was moved: it could not stay in a cluster of its choice, and founded a new one",
    }.get(offer.verification or "", "none, as an update added it")


def reasons(a: Offer, b: Offer, evidence: Evidence) -> list[str]:
    """The deciding reason comes first."""
    found = list(_rulings(a, b, evidence))
    if a.within == b.within:
        found += _refined(a, b, evidence) if evidence.config.method == "refined" else _paper(a, b)
    for offer, pieces in zip((a, b), differing_words([a.title, b.title]), strict=True):
        found += [f"Only {offer} has: {' '.join(pieces[1::2])}"] * (len(pieces) > 1)
    return found


def _rulings(a: Offer, b: Offer, evidence: Evidence) -> Iterator[str]:
    rules, together = evidence.rules, a.product_id == b.product_id
    first, second = rules.group.get(a.key), rules.group.get(b.key)
    if first and first == second:
        yield "An override says that they are the same, directly or through other offers. It beats all below."
    elif first and second in rules.cannot_link[first]:
        yield "An override says that they are different, directly or through other offers. It beats all below."
    else:
        keys = {offer.key for offer in evidence.offers}
        nearby = [d for d in rules.decisions if d.a in keys and d.b in keys][:_MOST_NAMED]
        yield from (
            f"An override shaped the result: {offer_name(d.a)} and {offer_name(d.b)} are {d.verdict}."
            for d in nearby
        )
    if a.within != b.within:
        yield f"They were never compared, as --within {evidence.config.within} is {a.within!r} and {b.within!r}."
    if together:
        return
    ours, theirs = ({offer.vendor for offer in evidence.product_of(each)} for each in (a, b))
    if a.vendor == b.vendor and evidence.is_bound(a.vendor):
        yield f"Both come from {a.vendor}, and the vendor rule allows a product one offer per vendor."
    elif clash := sorted(filter(evidence.is_bound, ours & theirs)):
        yield f"The vendor rule bars joining their products: both have an offer from {', '.join(clash[:_MOST_NAMED])}."


def _paper(a: Offer, b: Offer) -> Iterator[str]:
    if a.combination and set(a.combination) == set(b.combination or ()):
        yield f"Both chose the combination: {combination_of(a)}"
    else:
        yield from (f"{offer} chose the combination: {combination_of(offer)}" for offer in (a, b))
    yield from (f"Verification of {offer}: {verification_of(offer)}." for offer in (a, b))


def _refined(a: Offer, b: Offer, evidence: Evidence) -> Iterator[str]:
    if a.gtin and a.gtin == b.gtin:
        why = (
            "by --ignore gtin"
            if "gtin" in evidence.config.ignore
            else "as it seems to be misplaced or invented"
        )
        used = "" if a.gtin_trusted and b.gtin_trusted else f", which was ignored {why}"
        yield f"They share the GTIN {a.gtin}{used}."
    elif a.gtin_trusted and b.gtin_trusted:
        kind = unsettles_gtins(evidence.config.ignore)
        counts = f", which does not count under --ignore {kind}" if kind else ""
        yield f"Their GTINs differ: {a.gtin} and {b.gtin}{counts}."
    is_bound = evidence.is_bound(a.vendor) and evidence.is_bound(b.vendor)
    defaults = evidence.default_thresholds
    threshold = evidence.config.threshold or (defaults.bound if is_bound else defaults.free)
    direct = next(iter(evidence.between([a], [b])), None)
    if a.node == b.node:
        yield "Their titles are equal once spelling is normalised."
    elif direct is None:
        yield "The model did not score this pair: it scores only a title's nearest few at each other vendor."
    elif direct.contradiction:
        yield f"They {contradiction_in_words(direct.contradiction)}."
    else:
        yield f"The model gave this pair a probability of {direct.probability:.2f}. The threshold is {threshold:g}."
    if direct and a.node != b.node:
        sides = {"For": direct.reasons_for, "Against": direct.reasons_against}
        yield from (f"{side}: {'; '.join(phrases)}." for side, phrases in sides.items() if phrases)
    yield from _stated_differences(a, b, evidence.config)
    if a.product_id != b.product_id:
        yield from _between_products(a, b, evidence)
    elif a.node != b.node and (direct is None or direct.probability < threshold):
        chain = _strongest_chain(a, b, evidence)
        yield from [f"They are joined through other offers: {a}{chain}"] * (chain.count("→") > 1)


def _stated_differences(a: Offer, b: Offer, config: MatchConfig) -> Iterator[str]:
    """These may be all that keeps two equal titles apart."""
    for trait, label in TRAIT_LABELS.items():
        ours, theirs = getattr(a, trait), getattr(b, trait)
        if ours and theirs and ours.casefold() != theirs.casefold() and trait not in config.ignore:
            yield f"Their feeds give the {label} as {ours!r} and {theirs!r}."


def _between_products(a: Offer, b: Offer, evidence: Evidence) -> Iterator[str]:
    ours, theirs = evidence.product_of(a), evidence.product_of(b)
    scored = evidence.between(ours, theirs)
    gtins = [{offer.gtin for offer in offers if offer.gtin_trusted} for offers in (ours, theirs)]
    differ = (
        all(gtins) and gtins[0].isdisjoint(gtins[1]) and not unsettles_gtins(evidence.config.ignore)
    )
    if differ and not (a.gtin_trusted and b.gtin_trusted):
        yield "Their products have different GTINs, through other offers."
    if len(ours) + len(theirs) == 2 or not scored:
        return
    pairs = len({offer.node for offer in ours}) * len({offer.node for offer in theirs})
    yield (
        f"Products join on their average. Of the {pairs:,} pairs of titles between these two, {len(scored):,} were "
        f"scored, with a mean probability of {sum(each.probability for each in scored) / len(scored):.2f}."
    )
    for kind in sorted({each.contradiction for each in scored if each.contradiction}):
        yield f"Some offers of the two products {contradiction_in_words(kind)}."


def _strongest_chain(a: Offer, b: Offer, evidence: Evidence) -> str:
    """The path from one to the other whose weakest link is strongest."""
    offers = {offer.key: offer for offer in evidence.offers}
    named = {offer.node: offer for offer in (*evidence.offers, a, b)}
    links: dict[int | None, list[tuple[int | None, float, str]]] = defaultdict(list)

    def link(first: int | None, second: int | None, strength: float, label: str) -> None:
        links[first].append((second, strength, label))
        links[second].append((first, strength, label))

    for each in evidence.comparisons:
        if each.probability:
            link(each.node_a, each.node_b, each.probability, f"{each.probability:.2f}")
    for first, second in pairwise(
        sorted((o for o in evidence.offers if o.gtin_trusted), key=lambda o: o.gtin or "")
    ):
        if first.gtin == second.gtin:
            link(first.node, second.node, 1, "GTIN")
    for decision in evidence.rules.decisions:
        if decision.verdict == SAME and decision.a in offers and decision.b in offers:
            link(offers[decision.a].node, offers[decision.b].node, 1, "override")

    heap, reached = [(-1.0, 0, "", a.node)], set()
    while heap:
        weakest, steps, path, node = heapq.heappop(heap)
        if node == b.node:
            return path
        if node not in reached:
            reached.add(node)
            for other, strength, label in links[node]:
                heapq.heappush(
                    heap,
                    (
                        max(weakest, -strength),
                        steps + 1,
                        f"{path} → {named[other]} ({label})",
                        other,
                    ),
                )
    return ""
