"""Puts a run's stored evidence about two offers into words. No Spark here."""

from collections.abc import Iterator

from upm_spark.config import MatchConfig, unsettles_gtins
from upm_spark.products.decisions import offer_name
from upm_spark.review.chains import ARROW, strongest_chain
from upm_spark.review.details import TRAIT_LABELS
from upm_spark.review.evidence import Comparison, Evidence, Offer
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
_MOVED = "it was moved: it could not stay in a cluster of its choice"
_VERIFICATIONS = {
    "stayed": "it stayed in the cluster that it chose",
    "migrated": f"{_MOVED}, and joined the most similar one",
    "founded": f"{_MOVED}, and founded a new one",
}
# A few overrides or vendors make the point, and more would bury the other reasons.
_MOST_NAMED = 5


def contradiction_in_words(kind: str) -> str:
    """The rest of a sentence about two offers: "contradict each other on the colour"."""
    return f"contradict each other on {_CONTRADICTIONS.get(kind, kind)}"


def combination_of(offer: Offer) -> str:
    """The tokens that UPM chose for the offer and their score, in words."""
    if not offer.combination:
        return "none"
    tokens = " ".join(offer.combination)
    return tokens if offer.score is None else f"{tokens} (score {offer.score:.2f})"


def verification_of(offer: Offer) -> str:
    """What UPM's verification stage did with the offer, in words."""
    return _VERIFICATIONS.get(offer.verification or "", "none, as an update added it")


def reasons(a: Offer, b: Offer, evidence: Evidence) -> list[str]:
    """Sentences on why two offers are together or apart, with the deciding reason first."""
    found = list(_overrides(a, b, evidence))
    scopes = {"".join((each.within or "").upper().lower().split()) for each in (a, b)}
    if len(scopes) > 1:
        found.append(
            f"They were never compared, as --within {evidence.config.within} "
            f"is {a.within!r} and {b.within!r}."
        )
    if a.product_id != b.product_id:
        found += _vendor_rule(a, b, evidence)
    if len(scopes) == 1:
        found += _refined(a, b, evidence) if evidence.config.method == "refined" else _paper(a, b)
    for offer, pieces in zip((a, b), differing_words([a.title, b.title]), strict=True):
        if marked := pieces[1::2]:
            found.append(f"Only {offer} has: {' '.join(marked)}")
    return found


def _overrides(a: Offer, b: Offer, evidence: Evidence) -> Iterator[str]:
    rules = evidence.rules
    group_a, group_b = rules.group.get(a.key), rules.group.get(b.key)
    ending = "directly or through other offers. It beats all below."
    if group_a and group_a == group_b:
        yield f"An override says that they are the same, {ending}"
    elif group_a and group_b in rules.cannot_link[group_a]:
        yield f"An override says that they are different, {ending}"
    else:
        keys = {offer.key for offer in evidence.offers}
        nearby = [each for each in rules.decisions if each.a in keys and each.b in keys]
        for decision in nearby[:_MOST_NAMED]:
            names = f"{offer_name(decision.a)} and {offer_name(decision.b)}"
            yield f"An override shaped the result: {names} are {decision.verdict}."


def _vendor_rule(a: Offer, b: Offer, evidence: Evidence) -> Iterator[str]:
    ours = {offer.vendor for offer in evidence.product_of(a)}
    theirs = {offer.vendor for offer in evidence.product_of(b)}
    if a.vendor == b.vendor and evidence.is_bound(a.vendor):
        yield (
            f"Both come from {a.vendor}, and the vendor rule allows a product one offer per vendor."
        )
    elif shared := sorted(filter(evidence.is_bound, ours & theirs)):
        names = ", ".join(shared[:_MOST_NAMED])
        yield f"The vendor rule bars joining their products: both have an offer from {names}."


def _paper(a: Offer, b: Offer) -> Iterator[str]:
    if a.combination and set(a.combination) == set(b.combination or ()):
        yield f"Both chose the combination: {combination_of(a)}"
    else:
        yield from (f"{offer} chose the combination: {combination_of(offer)}" for offer in (a, b))
    yield from (f"Verification of {offer}: {verification_of(offer)}." for offer in (a, b))


def _refined(a: Offer, b: Offer, evidence: Evidence) -> Iterator[str]:
    is_bound = evidence.is_bound(a.vendor) and evidence.is_bound(b.vendor)
    defaults = evidence.default_thresholds
    threshold = evidence.config.threshold or (defaults.bound if is_bound else defaults.free)
    direct = evidence.comparison_of(a, b)
    yield from _gtins(a, b, evidence.config)
    if a.node == b.node:
        yield "Their titles are equal once spelling is normalised."
    else:
        yield from _model_verdict(direct, threshold)
    if a.is_held or b.is_held:
        yield (
            "The run kept to its earlier products here, as the evidence against them was not "
            "clear. --rematch would regroup at least one of the two."
        )
    yield from _stated_differences(a, b, evidence.config)
    if a.product_id != b.product_id:
        yield from _between_products(a, b, evidence)
    elif a.node != b.node and (direct is None or direct.probability < threshold):
        chain = strongest_chain(a, b, evidence)
        if chain.count(ARROW) > 1:
            yield f"They are joined through other offers: {a}{chain}"


def _gtins(a: Offer, b: Offer, config: MatchConfig) -> Iterator[str]:
    are_trusted = a.gtin_trusted and b.gtin_trusted
    if a.gtin and a.gtin == b.gtin:
        if are_trusted:
            remark = ""
        elif "gtin" in config.ignore:
            remark = ", which was ignored by --ignore gtin"
        else:
            remark = ", which was ignored as it seems to be misplaced or invented"
        yield f"They share the GTIN {a.gtin}{remark}."
    elif are_trusted:
        kind = unsettles_gtins(config.ignore)
        remark = f", which does not count under --ignore {kind}" if kind else ""
        yield f"Their GTINs differ: {a.gtin} and {b.gtin}{remark}."


def _model_verdict(comparison: Comparison | None, threshold: float) -> Iterator[str]:
    if comparison is None:
        yield (
            "The model did not score this pair: "
            "it scores only a title's nearest few at each other vendor."
        )
        return
    if comparison.contradiction:
        yield f"They {contradiction_in_words(comparison.contradiction)}."
    else:
        yield (
            f"The model gave this pair a probability of {comparison.probability:.2f}. "
            f"The threshold is {threshold:g}."
        )
    if comparison.reasons_for:
        yield f"For: {'; '.join(comparison.reasons_for)}."
    if comparison.reasons_against:
        yield f"Against: {'; '.join(comparison.reasons_against)}."


def _stated_differences(a: Offer, b: Offer, config: MatchConfig) -> Iterator[str]:
    """The feeds' details that differ, which may be all that keeps two equal titles apart."""
    for trait, label in TRAIT_LABELS.items():
        ours, theirs = getattr(a, trait), getattr(b, trait)
        if ours and theirs and ours.casefold() != theirs.casefold() and trait not in config.ignore:
            yield f"Their feeds give the {label} as {ours!r} and {theirs!r}."


def _between_products(a: Offer, b: Offer, evidence: Evidence) -> Iterator[str]:
    ours, theirs = evidence.product_of(a), evidence.product_of(b)
    scored = evidence.between(ours, theirs)
    our_gtins = {offer.gtin for offer in ours if offer.gtin_trusted}
    their_gtins = {offer.gtin for offer in theirs if offer.gtin_trusted}
    gtins_differ = our_gtins and their_gtins and our_gtins.isdisjoint(their_gtins)
    have_own_gtins = a.gtin_trusted and b.gtin_trusted
    if gtins_differ and not have_own_gtins and not unsettles_gtins(evidence.config.ignore):
        yield "Their products have different GTINs, through other offers."
    if len(ours) + len(theirs) == 2 or not scored:
        return
    pairs = len({offer.node for offer in ours}) * len({offer.node for offer in theirs})
    mean = sum(each.probability for each in scored) / len(scored)
    yield (
        f"Products join on their average. Of the {pairs:,} pairs of titles between these two, "
        f"{len(scored):,} were scored, with a mean probability of {mean:.2f}."
    )
    for kind in sorted({each.contradiction for each in scored if each.contradiction}):
        yield f"Some offers of the two products {contradiction_in_words(kind)}."
