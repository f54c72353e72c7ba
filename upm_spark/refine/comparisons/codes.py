"""Comparisons of model codes, numbers and measures."""

import re
from dataclasses import replace

import numpy as np
from rapidfuzz.distance import Prefix

from upm_spark.compute.ragged import Array, equal_pairs, mix, rank_in_run
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.descriptions import HAS_FAMILY, SIZE
from upm_spark.refine.pairs import Pairs, PairTerms
from upm_spark.text.terms import Kind

# Beyond this length a shared code is no surer.
_LONG_CODE = 12
# Log-odds per unit of weight where each title has a code, or each a number, that the other lacks. Self-training
# would forget this, as the pseudo-labels join such titles through their vaguer neighbours.
_EACH_HAS_OWN_CODE = -0.7
# Log-odds per unit of weight for a shared code with no near variant. Where no vendor rule sorts out the rivals,
# the model is wary of all titles alike, and this is the evidence that still holds.
_EXACT_CODE = 2.5
# Shops round the size of a screen, and two lengths that are far apart measure different things.
_ROUNDING_INCHES, _SMALLEST_ROUNDED, _FARTHEST_RATIO = 0.6, 9, 2.5
_COMMON_BEGINNING = 3
# Each is compared with each, and a spare part may list dozens.
_CODES_TRIED = 10
_ENDINGS = (
    "code_with_short_ending",
    "code_with_long_ending",
    "code_with_other_letters",
    "code_with_other_digits",
)
_LONG_ENDING = 1
_NOT_DIGITS = re.compile(r"\D")


@comparison(alike="they share a model code", unlike="one has a model code that the other lacks")
def codes(pairs: Pairs) -> Findings:
    """Codes and long numbers, and whether a missing one has a near spelling in the other title."""
    terms = pairs.terms
    missing = terms.weight * (terms.is_code & ~terms.found)
    longest = terms.most(
        np.minimum(terms.record["length"], _LONG_CODE) * (terms.is_code & terms.found)
    ).max(axis=0)
    shared, lacking = _shared_and_missing(terms, Kind.CODE)
    is_own = ~terms.found & (terms.statistics["is_shared"] | ~terms.shares_model_code[terms.pair])
    unmatched = [
        terms.most(terms.weight * (terms.kind == kind) * is_own)
        for kind in (Kind.CODE, Kind.NUMBER)
    ]
    return Findings(
        favours=shared | {"longest_shared_code": longest},
        opposes=lacking
        | {
            "far_code": terms.most(missing * (1 - terms.resemblance)),
            "missing_known_code": terms.most(missing * terms.statistics["is_shared"]),
        },
        context={
            "near_code": terms.most(missing * terms.resemblance),
            "sides_with_code": terms.most(terms.is_code).sum(axis=0),
        },
        alike=longest > 0,
        unlike=terms.most(missing).max(axis=0) > 0,
        shift=_EACH_HAS_OWN_CODE * np.min(unmatched, axis=1).max(axis=0),
    )


@comparison(
    alike="their model codes end alike", unlike="their model codes begin alike and end differently"
)
def code_endings(pairs: Pairs) -> Findings:
    """Codes with one beginning. Other digits mean another model, where an added ending may only name a region."""
    terms, vocabulary = pairs.terms, pairs.titles.vocabulary
    is_tried = (terms.kind == Kind.CODE) | (terms.kind == Kind.NUMBER)
    is_tried &= terms.record["length"] >= _COMMON_BEGINNING
    tried = np.flatnonzero(is_tried)
    tried = tried[rank_in_run(terms.side[tried]) < _CODES_TRIED]
    ours, theirs = tried[terms.is_left[tried]], tried[~terms.is_left[tried]]
    at, to = equal_pairs(
        *(mix(terms.pair[side], vocabulary.beginnings[terms.word[side]]) for side in (ours, theirs))
    )
    ours, theirs = ours[at], theirs[to]
    is_open = ~(terms.found[ours] & terms.found[theirs]) & (terms.word[ours] != terms.word[theirs])
    ours, theirs = ours[is_open], theirs[is_open]
    ending = vocabulary.apply(_ending, terms.word[ours], terms.word[theirs])
    is_free = ~terms.found[ours] & ~terms.found[theirs]
    found = {
        name: terms.in_pair(ours[(ending == code) & (is_free | (code <= _LONG_ENDING))])
        for code, name in enumerate(_ENDINGS)
    }
    diverges = found["code_with_other_letters"] | found["code_with_other_digits"]
    is_exact = terms.shares_model_code & ~diverges & ~found["code_with_short_ending"]
    weight = terms.most(terms.weight * (terms.found & (terms.kind == Kind.CODE))).min(axis=0)
    is_unbound = ~pairs.is_bound
    return Findings(
        context=found,
        alike=is_exact,
        unlike=diverges,
        shift=_EXACT_CODE * weight * (is_exact & is_unbound),
    )


def _ending(a: str, b: str) -> int:
    """How two codes with one beginning differ, as a place in _ENDINGS."""
    common = Prefix.similarity(a, b)
    if common == min(len(a), len(b)):
        return _LONG_ENDING if abs(len(a) - len(b)) > 1 else 0
    return 3 if _NOT_DIGITS.sub("", a) != _NOT_DIGITS.sub("", b) else 2


@comparison(alike="they share a number", unlike="one has a number that the other lacks")
def numbers(pairs: Pairs) -> Findings:
    """Numbers with no unit."""
    return _of_kind(pairs.terms, Kind.NUMBER)


@comparison(
    alike="they state the same measures", unlike="one states a measure that the other does not"
)
def measures(pairs: Pairs) -> Findings:
    """Numbers with a unit."""
    return _of_kind(pairs.terms, Kind.MEASURE)


@comparison(unlike="their capacities or screen sizes differ", contradiction="size")
def rival_sizes(pairs: Pairs) -> Findings:
    """Each has a storage capacity or a length in inches that the other lacks."""
    return _rivalry(pairs.terms, "rival_sizes", pairs.terms.role == SIZE)


@comparison(unlike="their measures differ")
def rival_measures(pairs: Pairs) -> Findings:
    """Each has another value of one unit, such as watts. Shops get these wrong too often for a contradiction."""
    terms = pairs.terms
    differs = has_rivals(terms, (terms.role == HAS_FAMILY) & (terms.kind == Kind.MEASURE))
    return Findings(opposes={"rival_measures": differs}, unlike=differs)


@comparison(unlike="their model codes differ", contradiction="code")
def rival_codes(pairs: Pairs) -> Findings:
    """Each has its own code of one shape: WAK28227 and WAK28228."""
    return _rivalry(
        pairs.terms,
        "rival_codes",
        (pairs.terms.role == HAS_FAMILY) & (pairs.terms.kind == Kind.CODE),
    )


@comparison(unlike="their model numbers differ", contradiction="number")
def rival_numbers(pairs: Pairs) -> Findings:
    """Each has its own number after the same word: iPhone 13 and iPhone 14. A shared model code says more."""
    terms = pairs.terms
    findings = _rivalry(
        terms, "rival_numbers", (terms.role == HAS_FAMILY) & (terms.kind == Kind.NUMBER)
    )
    return replace(findings, contradicts=findings.contradicts & ~terms.shares_model_code)


def _shared_and_missing(terms: PairTerms, kind: Kind) -> tuple[dict[str, Array], dict[str, Array]]:
    name, weight = kind.name.lower(), terms.weight * (terms.kind == kind)
    shared, missing = weight * terms.found, weight * ~terms.found
    return (
        {
            f"best_shared_{name}": terms.most(shared).min(axis=0),
            f"all_shared_{name}": terms.total(shared).min(axis=0),
        },
        {
            f"missing_{name}": terms.most(missing),
            f"all_missing_{name}": terms.total(missing).min(axis=0),
        },
    )


def _of_kind(terms: PairTerms, kind: Kind) -> Findings:
    shared, missing = _shared_and_missing(terms, kind)
    alike, unlike = (
        terms.in_pair((terms.kind == kind) & mask) for mask in (terms.found, ~terms.found)
    )
    return Findings(favours=shared, opposes=missing, alike=alike, unlike=unlike)


def _rivalry(terms: PairTerms, name: str, applies: Array) -> Findings:
    rivals, rounded = _counterparts(terms, applies)
    differs = terms.in_pair(rivals)
    agrees = (terms.in_pair(applies & terms.found) | terms.in_pair(rounded)) & ~differs
    return Findings(opposes={name: differs}, alike=agrees, unlike=differs, contradicts=differs)


def has_rivals(terms: PairTerms, applies: Array) -> Array:
    """Per pair, whether in some family both titles have a term that the other lacks."""
    return terms.in_pair(_counterparts(terms, applies)[0])


def _counterparts(terms: PairTerms, applies: Array) -> tuple[Array, Array]:
    """The terms for which the other title has another of their family: a rival, or the same length rounded."""
    missing = np.flatnonzero(applies & ~terms.found)
    sides = missing[terms.is_left[missing]], missing[~terms.is_left[missing]]
    families = (terms.pair[side] << 32 | terms.record["family"][side] for side in sides)
    _, at, to = np.intersect1d(next(families), next(families), return_indices=True)
    ours, theirs = sides[0][at], sides[1][to]
    smaller, larger = np.sort(
        [terms.record["inches"][ours], terms.record["inches"][theirs]], axis=0
    ).astype(float)
    is_rounded = (larger - smaller < _ROUNDING_INCHES) & (smaller > _SMALLEST_ROUNDED)
    return ours[~is_rounded & (larger <= _FARTHEST_RATIO * smaller)], ours[is_rounded]
