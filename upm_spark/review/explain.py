"""Writes the text that `explain` prints about one offer or two."""

from collections.abc import Iterator, Sequence

from upm_spark.errors import InputError
from upm_spark.review.details import TRAIT_LABELS
from upm_spark.review.evidence import Evidence, Offer
from upm_spark.review.lookup import MOST_OFFERS, find_offer, read_evidence
from upm_spark.review.reasons import combination_of, reasons, verification_of
from upm_spark.storage.reader import Reader
from upm_spark.text.paper import analyse
from upm_spark.text.terms import terms_of
from upm_spark.wording import price_text, printable

# About one screen of a product's other offers.
_MOST_SHOWN = 25
# Room for the longest label, "Verification", and two spaces.
_LABEL_WIDTH = 14


def explain_offers(reader: Reader, names: Sequence[str]) -> str:
    """Describes one offer and its product, or says why two offers are together or apart."""
    found = [find_offer(reader, name) for name in names]
    if len(found) == 2 and found[0] == found[1]:
        raise InputError(
            f"Both names mean {Offer(**found[0])}. Name two different offers, or only one."
        )
    evidence = read_evidence(reader, found)
    asked = evidence.offers[: len(found)]
    first, *rest = asked
    lines = list(_about_two(first, rest[0], evidence) if rest else _about_one(first, evidence))
    if max(len(evidence.product_of(offer)) for offer in asked) >= MOST_OFFERS:
        lines.append(f"Only the {MOST_OFFERS:,} surest offers of a product were looked at.")
    return "\n".join(map(printable, lines))


def _about_one(offer: Offer, evidence: Evidence) -> Iterator[str]:
    others = [other for other in evidence.offers if other != offer]
    standing = "alone" if offer.confidence is None else f"with confidence {offer.confidence:.2f}"
    if offer.is_representative and others:
        standing += ", as its representative"
    yield f"{offer}  {offer.title}"
    yield _line("Product", f"{offer.product_id}, {standing}")
    yield from _analysis(offer, evidence)
    yield from _details(offer)
    for decision in evidence.rules.decisions:
        if offer.key in decision.pair:
            yield _line("Override", str(decision))
    yield ""
    yield from _other_offers(offer, others, evidence)


def _line(label: str, value: str) -> str:
    return f"{label:<{_LABEL_WIDTH}}{value}"


def _analysis(offer: Offer, evidence: Evidence) -> Iterator[str]:
    tokens = (
        f"{token} ({kind.name.lower().replace('_', ' ')})"
        for token, kind in analyse(offer.title).items()
    )
    yield _line("Tokens", ", ".join(tokens))
    yield _line("Combination", combination_of(offer))
    yield _line("Verification", verification_of(offer))
    if evidence.config.method == "refined":
        yield _line(
            "", "UPM's clusters only inform the pair model, which decided from these terms:"
        )
        terms = (f"{term.text} ({term.kind.name.lower()})" for term in terms_of(offer.title))
        yield _line("Terms", ", ".join(terms))


def _details(offer: Offer) -> Iterator[str]:
    if price := price_text(offer.price, offer.currency):
        yield _line("Price", price)
    for trait, label in TRAIT_LABELS.items():
        if value := getattr(offer, trait):
            yield _line(label.capitalize(), value)
    if offer.gtin:
        yield _line("GTIN", offer.gtin if offer.gtin_trusted else f"{offer.gtin}, not used")


def _other_offers(offer: Offer, others: list[Offer], evidence: Evidence) -> Iterator[str]:
    if not others:
        yield "Its product has no other offers."
        return
    is_refined = evidence.config.method == "refined"
    remark = ", with the model's probability for each pair" if is_refined else ""
    yield f"Other offers in its product{remark}:"
    shown = others[:_MOST_SHOWN]
    width = max(len(str(other)) for other in shown)
    for other in shown:
        score = f"{_probability_text(offer, other, evidence):>5}  " if is_refined else ""
        yield f"  {score}{other!s:<{width}}  {other.described}"
    if len(others) > _MOST_SHOWN:
        yield f"  and {len(others) - _MOST_SHOWN:,} more"


def _probability_text(a: Offer, b: Offer, evidence: Evidence) -> str:
    if a.node == b.node:
        return "equal"
    comparison = evidence.comparison_of(a, b)
    return "-" if comparison is None else f"{comparison.probability:.2f}"


def _about_two(a: Offer, b: Offer, evidence: Evidence) -> Iterator[str]:
    yield from (f"{offer}  {offer.described}" for offer in (a, b))
    yield ""
    if a.product_id == b.product_id:
        yield f"Together, in product {a.product_id}."
    else:
        yield f"Apart, in products {a.product_id} and {b.product_id}."
    yield from (f"- {reason}" for reason in reasons(a, b, evidence))
