"""Comparisons of model codes, numbers and measures."""

import numpy as np

from upm_spark.compute.ragged import Array
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.descriptions import HAS_FAMILY, SIZE
from upm_spark.refine.pairs import Pairs, PairTerms
from upm_spark.text.terms import Kind

# Beyond this length a shared code is no surer.
_LONG_CODE = 12
# Shops round the size of a screen, and two lengths that are far apart measure different things.
_ROUNDING_INCHES, _SMALLEST_ROUNDED, _FARTHEST_RATIO = 0.6, 9, 3


@comparison(alike="they share a model code", unlike="one has a model code that the other lacks")
def codes(pairs: Pairs) -> Findings:
    """Codes and long numbers, and whether a missing one has a near spelling in the other title."""
    terms = pairs.terms
    missing = terms.weight * (terms.is_code & ~terms.found)
    longest = terms.most(np.minimum(terms.record["length"], _LONG_CODE) * (terms.is_code & terms.found)).max(axis=0)
    shared, lacking = _shared_and_missing(terms, Kind.CODE)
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
    )


@comparison(alike="they share a number", unlike="one has a number that the other lacks")
def numbers(pairs: Pairs) -> Findings:
    """Numbers with no unit."""
    return _of_kind(pairs.terms, Kind.NUMBER)


@comparison(alike="they state the same measures", unlike="one states a measure that the other does not")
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
    differs = _has_rivals(terms, (terms.role == HAS_FAMILY) & (terms.kind == Kind.MEASURE))
    return Findings(opposes={"rival_measures": differs}, unlike=differs)


@comparison(unlike="their model codes differ", contradiction="code")
def rival_codes(pairs: Pairs) -> Findings:
    """Each has its own code of one shape: WAK28227 and WAK28228."""
    return _rivalry(pairs.terms, "rival_codes", (pairs.terms.role == HAS_FAMILY) & (pairs.terms.kind == Kind.CODE))


@comparison(unlike="their model numbers differ", contradiction="number")
def rival_numbers(pairs: Pairs) -> Findings:
    """Each has its own number after the same word: iPhone 13 and iPhone 14."""
    return _rivalry(pairs.terms, "rival_numbers", (pairs.terms.role == HAS_FAMILY) & (pairs.terms.kind == Kind.NUMBER))


def _shared_and_missing(terms: PairTerms, kind: Kind) -> tuple[dict[str, Array], dict[str, Array]]:
    name, weight = kind.name.lower(), terms.weight * (terms.kind == kind)
    shared, missing = weight * terms.found, weight * ~terms.found
    return (
        {f"best_shared_{name}": terms.most(shared).min(axis=0), f"all_shared_{name}": terms.total(shared).min(axis=0)},
        {f"missing_{name}": terms.most(missing), f"all_missing_{name}": terms.total(missing).min(axis=0)},
    )


def _of_kind(terms: PairTerms, kind: Kind) -> Findings:
    shared, missing = _shared_and_missing(terms, kind)
    alike, unlike = (terms.in_pair((terms.kind == kind) & mask) for mask in (terms.found, ~terms.found))
    return Findings(favours=shared, opposes=missing, alike=alike, unlike=unlike)


def _rivalry(terms: PairTerms, name: str, applies: Array) -> Findings:
    differs = _has_rivals(terms, applies)
    agrees = terms.in_pair(applies & terms.found) & ~differs
    return Findings(opposes={name: differs}, alike=agrees, unlike=differs, contradicts=differs)


def _has_rivals(terms: PairTerms, applies: Array) -> Array:
    """Per pair, whether in some family both titles have a term that the other lacks."""
    missing = np.flatnonzero(applies & ~terms.found)
    sides = missing[terms.is_left[missing]], missing[~terms.is_left[missing]]
    families = (terms.pair[side] << 32 | terms.record["family"][side] for side in sides)
    _, at, to = np.intersect1d(next(families), next(families), return_indices=True)
    ours, theirs = sides[0][at], sides[1][to]
    smaller, larger = np.sort([terms.record["inches"][ours], terms.record["inches"][theirs]], axis=0).astype(float)
    is_rounded = (larger - smaller < _ROUNDING_INCHES) & (smaller > _SMALLEST_ROUNDED)
    return terms.in_pair(ours[~is_rounded & (larger <= _FARTHEST_RATIO * smaller)])
