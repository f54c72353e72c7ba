"""Comparisons of model codes, numbers and measures."""

import re
from dataclasses import replace
from enum import IntEnum

import numpy as np
from rapidfuzz.distance import Prefix

from upm_spark.compute.hashes import mix, pair_key
from upm_spark.compute.ragged import Array, equal_pairs, rank_in_run
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.pairs import Pairs, PairTerms
from upm_spark.refine.term_records import HAS_FAMILY, SIZE
from upm_spark.refine.vocabulary import BEGINNING_LENGTH
from upm_spark.text.terms import Kind

# Beyond this length a shared code is no surer.
_LONG_CODE = 12
# Log-odds per unit of weight where each title has a code, or each a number, that the other lacks.
# Self-training would forget this, as the pseudo-labels join such titles through vaguer neighbours.
_EACH_HAS_OWN_CODE = -0.7
# Log-odds per unit of weight for a shared code with no near variant. Where no vendor rule sorts out
# the rivals, the model is wary of all titles alike, and this is the evidence that still holds.
_EXACT_CODE = 2.5
# Shops round the size of a screen, though not of something as small as a phone.
_ROUNDING_INCHES = 0.6
_SMALLEST_ROUNDED_INCHES = 9
# Two lengths that are further apart than this measure different things.
_FARTHEST_RATIO = 2.5
# Each is compared with each, and a spare part may list dozens.
_CODES_TRIED = 10
_NOT_DIGITS = re.compile(r"\D")


class _Ending(IntEnum):
    """How two codes with one beginning differ. In the first two, one is the other and more."""

    SHORT_ENDING = 0
    LONG_ENDING = 1
    OTHER_LETTERS = 2
    OTHER_DIGITS = 3


@comparison(alike="they share a model code", unlike="one has a model code that the other lacks")
def codes(pairs: Pairs) -> Findings:
    """Codes and long numbers, and whether a missing one has a near spelling in the other title."""
    terms = pairs.terms
    missing = terms.weight * (terms.is_code & ~terms.found)
    shared_length = np.minimum(terms.length, _LONG_CODE) * (terms.is_code & terms.found)
    longest = terms.most(shared_length).max(axis=0)
    favours, opposes = _shared_and_missing(terms, Kind.CODE)
    favours["longest_shared_code"] = longest
    opposes["far_code"] = terms.most(missing * (1 - terms.resemblance))
    opposes["missing_known_code"] = terms.most(missing * terms.statistics["is_shared"])
    return Findings(
        favours=favours,
        opposes=opposes,
        context={
            "near_code": terms.most(missing * terms.resemblance),
            "sides_with_code": terms.most(terms.is_code).sum(axis=0),
        },
        alike=longest > 0,
        unlike=terms.most(missing).max(axis=0) > 0,
        shift=_EACH_HAS_OWN_CODE * _weight_of_own_codes(terms),
    )


def _weight_of_own_codes(terms: PairTerms) -> Array:
    """Per pair, the weight that both titles reach with a code, or both a number, of their own."""
    # Beside a shared model code, one that no other title has is the shop's own stock number.
    is_stock_number = ~terms.statistics["is_shared"] & terms.shares_model_code[terms.pair]
    is_own = ~terms.found & ~is_stock_number
    code, number = (
        terms.most(terms.weight * (terms.kind == kind) * is_own).min(axis=0)
        for kind in (Kind.CODE, Kind.NUMBER)
    )
    return np.asarray(np.maximum(code, number))


@comparison(
    alike="their model codes end alike", unlike="their model codes begin alike and end differently"
)
def code_endings(pairs: Pairs) -> Findings:
    """Codes with one beginning. Other digits mean another model, an added ending a region."""
    terms = pairs.terms
    ours, theirs = _codes_with_one_beginning(pairs)
    endings = pairs.titles.vocabulary.apply(_ending, terms.word[ours], terms.word[theirs])
    both_missing = ~terms.found[ours] & ~terms.found[theirs]
    # A code with an ending added holds the shorter one, which is therefore found.
    counts = both_missing | (endings <= _Ending.LONG_ENDING)
    has = {ending: terms.in_pair(ours[counts & (endings == ending)]) for ending in _Ending}
    diverges = has[_Ending.OTHER_LETTERS] | has[_Ending.OTHER_DIGITS]
    is_exact = terms.shares_model_code & ~diverges & ~has[_Ending.SHORT_ENDING]
    weight = terms.most(terms.weight * (terms.found & (terms.kind == Kind.CODE))).min(axis=0)
    return Findings(
        context={f"code_with_{ending.name.lower()}": found for ending, found in has.items()},
        alike=is_exact,
        unlike=diverges,
        shift=_EXACT_CODE * weight * (is_exact & ~pairs.is_bound),
    )


def _codes_with_one_beginning(pairs: Pairs) -> tuple[Array, Array]:
    """The indexes of each left and right term that begin alike, and are not both found."""
    terms = pairs.terms
    is_code_or_number = (terms.kind == Kind.CODE) | (terms.kind == Kind.NUMBER)
    tried = np.flatnonzero(is_code_or_number & (terms.length >= BEGINNING_LENGTH))
    ours, theirs = terms.by_side(tried[rank_in_run(terms.side[tried]) < _CODES_TRIED])

    def beginning(side: Array) -> Array:
        return mix(terms.pair[side], pairs.titles.vocabulary.beginnings[terms.word[side]])

    our_index, their_index = equal_pairs(beginning(ours), beginning(theirs))
    ours, theirs = ours[our_index], theirs[their_index]
    is_open = ~(terms.found[ours] & terms.found[theirs]) & (terms.word[ours] != terms.word[theirs])
    return ours[is_open], theirs[is_open]


def _ending(a: str, b: str) -> int:
    if Prefix.similarity(a, b) == min(len(a), len(b)):
        return _Ending.LONG_ENDING if abs(len(a) - len(b)) > 1 else _Ending.SHORT_ENDING
    has_same_digits = _NOT_DIGITS.sub("", a) == _NOT_DIGITS.sub("", b)
    return _Ending.OTHER_LETTERS if has_same_digits else _Ending.OTHER_DIGITS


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
    """Each has another value of one unit, such as watts. Shops err too often to veto by it."""
    differs = has_rival_measures(pairs.terms)
    return Findings(opposes={"rival_measures": differs}, unlike=differs)


@comparison(unlike="their model codes differ", contradiction="code")
def rival_codes(pairs: Pairs) -> Findings:
    """Each has its own code of one shape: WAK28227 and WAK28228."""
    return _rivalry(pairs.terms, "rival_codes", _has_family(pairs.terms, Kind.CODE))


@comparison(unlike="their model numbers differ", contradiction="number")
def rival_numbers(pairs: Pairs) -> Findings:
    """Each has its own number after one word, as iPhone 13 and 14. A shared code says more."""
    terms = pairs.terms
    findings = _rivalry(terms, "rival_numbers", _has_family(terms, Kind.NUMBER))
    return replace(findings, contradicts=findings.contradicts & ~terms.shares_model_code)


def has_rival_measures(terms: PairTerms) -> Array:
    """Per pair, whether for some unit both titles have a value that the other lacks."""
    rivals, _ = _counterparts(terms, _has_family(terms, Kind.MEASURE))
    return terms.in_pair(rivals)


def _has_family(terms: PairTerms, kind: Kind) -> Array:
    return np.asarray((terms.role == HAS_FAMILY) & (terms.kind == kind))


def _shared_and_missing(terms: PairTerms, kind: Kind) -> tuple[dict[str, Array], dict[str, Array]]:
    name, weight = kind.name.lower(), terms.weight * (terms.kind == kind)
    shared, missing = weight * terms.found, weight * ~terms.found
    favours = {
        f"best_shared_{name}": terms.most(shared).min(axis=0),
        f"all_shared_{name}": terms.total(shared).min(axis=0),
    }
    opposes = {
        f"missing_{name}": terms.most(missing),
        f"all_missing_{name}": terms.total(missing).min(axis=0),
    }
    return favours, opposes


def _of_kind(terms: PairTerms, kind: Kind) -> Findings:
    favours, opposes = _shared_and_missing(terms, kind)
    is_of_kind = terms.kind == kind
    return Findings(
        favours=favours,
        opposes=opposes,
        alike=terms.in_pair(is_of_kind & terms.found),
        unlike=terms.in_pair(is_of_kind & ~terms.found),
    )


def _rivalry(terms: PairTerms, name: str, applies: Array) -> Findings:
    rivals, rounded = _counterparts(terms, applies)
    differs = terms.in_pair(rivals)
    agrees = (terms.in_pair(applies & terms.found) | terms.in_pair(rounded)) & ~differs
    return Findings(opposes={name: differs}, alike=agrees, unlike=differs, contradicts=differs)


def _counterparts(terms: PairTerms, applies: Array) -> tuple[Array, Array]:
    """Find the missing left terms for which the right title has another of their family.

    Returns the indexes of those whose counterpart is a rival, and of those whose counterpart is the
    same length rounded.
    """
    ours, theirs = terms.by_side(np.flatnonzero(applies & ~terms.found))
    family = terms.record["family"]
    _, our_index, their_index = np.intersect1d(
        pair_key(terms.pair[ours], family[ours]),
        pair_key(terms.pair[theirs], family[theirs]),
        return_indices=True,
    )
    ours, theirs = ours[our_index], theirs[their_index]
    inches = terms.record["inches"]
    smaller, larger = np.sort([inches[ours], inches[theirs]], axis=0).astype(float)
    is_rounded = (larger - smaller < _ROUNDING_INCHES) & (smaller > _SMALLEST_ROUNDED_INCHES)
    is_rival = ~is_rounded & (larger <= _FARTHEST_RATIO * smaller)
    return ours[is_rival], ours[is_rounded]
