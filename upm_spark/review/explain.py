"""`explain`: looks up what a run stored about one offer or two."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.errors import InputError
from upm_spark.products.decisions import Rules
from upm_spark.products.overrides import read_decisions
from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.refine.linkage import Thresholds
from upm_spark.review.details import TRAIT_LABELS
from upm_spark.review.reasons import (
    Comparison,
    Evidence,
    Offer,
    combination_of,
    reasons,
    verification_of,
)
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import COMPARISONS, EVIDENCE, MATCHES, OFFER_KEY, OVERRIDES
from upm_spark.text.paper import analyse
from upm_spark.text.terms import terms_of
from upm_spark.wording import price_text, printable

_MOST_OFFERS = 2_000
_MOST_COMPARISONS = 100_000
_MOST_SHOWN = 25
_FORMAT_1_THRESHOLDS = Thresholds(bound=0.1, free=0.3)


def offers_with_evidence(result: Result) -> DataFrame:
    return (
        result.completed(MATCHES)
        .select(*MATCHES.columns)
        .join(result.completed(EVIDENCE), list(OFFER_KEY), "inner")
    )


def explain_offers(result: Result, names: Sequence[str]) -> str:
    offers = offers_with_evidence(result).select(*(field.name for field in fields(Offer)))
    asked = [_find(offers, name) for name in names]
    if len(asked) == 2 and asked[0] == asked[1]:
        raise InputError(f"Both names mean {asked[0]}. Name two different offers, or only one.")
    evidence = _evidence(result, offers, asked)
    lines = list(
        _about_one(asked[0], evidence)
        if len(asked) == 1
        else _about_two(asked[0], asked[1], evidence)
    )
    if len(evidence.offers) >= _MOST_OFFERS:
        lines.append(f"Only the {_MOST_OFFERS:,} surest offers of a product were looked at.")
    return "\n".join(map(printable, lines))


def _find(offers: DataFrame, name: str) -> Offer:
    is_full_name = F.concat_ws(":", *OFFER_KEY) == name
    named = offers.where(is_full_name | (F.col("offer_id") == name)).orderBy(
        ~is_full_name, *OFFER_KEY
    )
    found = [Offer(*row) for row in named.head(6)]
    found = [offer for offer in found if ":".join(offer.key) == name] or found
    if not found:
        raise InputError(
            f"There is no offer {name!r} in `matches`. Write vendor:id, or look for it in `rejects`."
        )
    if len(found) > 1:
        options = ", ".join(repr(":".join(offer.key)) for offer in found)
        raise InputError(f"Several offers are named {name!r}, such as {options}. Write vendor:id.")
    return found[0]


def _evidence(result: Result, offers: DataFrame, asked: list[Offer]) -> Evidence:
    members = {offer.key: offer for offer in asked}
    for product in dict.fromkeys(offer.product_id for offer in asked):
        surest = offers.where(F.col("product_id") == product).orderBy(
            F.desc("confidence"), *OFFER_KEY
        )
        members |= {(row.vendor, row.offer_id): Offer(*row) for row in surest.head(_MOST_OFFERS)}
    nodes, own = (
        [o.node for o in each if o.node is not None] for each in (members.values(), asked)
    )
    a, b = F.col("node_a"), F.col("node_b")
    among = result.completed(COMPARISONS).where(a.isin(nodes) & b.isin(nodes))
    # Reasons are shown only for the pair that was asked about, so the others' stay off the driver.
    phrases = {
        name: F.when(a.isin(own) & b.isin(own), F.col(name))
        for name in ("reasons_for", "reasons_against")
    }
    among = among.withColumns(phrases).select(*Comparison._fields)
    # An update may score a pair again, so the choice among its rows must not depend on their order.
    scored = among.orderBy(~(a.isin(own) | b.isin(own)), F.desc("probability"), *among.columns)
    comparisons = [Comparison(*row) for row in scored.head(_MOST_COMPARISONS)] if nodes else []
    config = MatchConfig(
        **{
            field.name: result.settings.get(field.name, field.default)
            for field in fields(MatchConfig)
        }
    )
    rules = Rules(read_decisions(result.read(OVERRIDES), "the stored overrides"), [])
    defaults = (
        _FORMAT_1_THRESHOLDS
        if result.row.format_version == 1
        else Accuracy.of(result.model).thresholds(config)
    )
    return Evidence(config, rules, list(members.values()), comparisons, defaults)


def _about_one(offer: Offer, evidence: Evidence) -> Iterator[str]:
    fellows, is_refined = (
        [other for other in evidence.offers if other != offer],
        evidence.config.method == "refined",
    )
    standing = "alone" if offer.confidence is None else f"with confidence {offer.confidence:.2f}"
    yield f"{offer}  {offer.title}"
    yield f"Product       {offer.product_id}, {standing}" + ", as its representative" * bool(
        offer.is_representative and fellows
    )
    typed = (
        f"{token} ({kind.name.lower().replace('_', ' ')})"
        for token, kind in analyse(offer.title).items()
    )
    yield f"Tokens        {', '.join(typed)}"
    yield f"Combination   {combination_of(offer)}"
    yield f"Verification  {verification_of(offer)}"
    if is_refined:
        yield "              UPM's clusters only inform the pair model, which decided from these terms:"
        yield "Terms         " + ", ".join(
            f"{term.text} ({term.kind.name.lower()})" for term in terms_of(offer.title)
        )
    stated = {"price": price_text(offer.price, offer.currency)}
    stated |= {label: getattr(offer, trait) for trait, label in TRAIT_LABELS.items()}
    yield from (f"{label.capitalize():<14}{value}" for label, value in stated.items() if value)
    if offer.gtin:
        yield f"GTIN          {offer.gtin}" + ", not used" * (not offer.gtin_trusted)
    yield from (
        f"Override      {each}" for each in evidence.rules.decisions if offer.key in each.pair
    )
    yield ""
    heading = ", with the model's probability for each pair" * is_refined
    yield f"Fellow offers{heading}:" if fellows else "It has no fellow offers."
    width = max((len(str(other)) for other in fellows[:_MOST_SHOWN]), default=0)
    for other in fellows[:_MOST_SHOWN]:
        scored = (f"{each.probability:.2f}" for each in evidence.between([offer], [other]))
        score = f"{'equal' if other.node == offer.node else next(scored, '-'):>5}  " * is_refined
        yield f"  {score}{other!s:<{width}}  {other.described}"
    if len(fellows) > _MOST_SHOWN:
        yield f"  and {len(fellows) - _MOST_SHOWN:,} more"


def _about_two(a: Offer, b: Offer, evidence: Evidence) -> Iterator[str]:
    yield from (f"{offer}  {offer.described}" for offer in (a, b))
    yield ""
    if a.product_id == b.product_id:
        yield f"Together, in product {a.product_id}."
    else:
        yield f"Apart, in products {a.product_id} and {b.product_id}."
    yield from (f"- {reason}" for reason in reasons(a, b, evidence))
