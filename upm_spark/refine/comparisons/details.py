"""Comparisons of what feeds state beside the title, as far as the shops' habits bear it out."""

import numpy as np

from upm_spark.compute.ragged import Array
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.pairs import MOSTLY, Pairs
from upm_spark.text.terms import Kind

# A brand is found in a word at least this like it, and is absent only below the lower figure.
# Between them lie abbreviations that may be chance.
_SAME_BRAND = 0.75
MAYBE_BRAND = 0.5
# A word that is mostly stated as a brand is taken for one.
_MOSTLY_A_BRAND = 0.5
# Shops whose sure matches agree this often on a brand or part number can contradict a pair by it.
_TRUSTED = 0.75
# From here their part numbers still count, though not as a contradiction.
_BELIEVED = 0.5
# No public set has part numbers, so these log-odds are judged: a shared one all but settles a pair.
_SHARED_MPN = 10.0
_OTHER_MPN = -2.0
# Two makers are unlikely to use one part number this long, unless it is all digits.
_SHORTEST_UNIQUE_MPN = 7
# Shorter words, such as "de", are shared by chance.
_SHORTEST_SUPPORTING_WORD = 3
# Gaps in log price: within rounding, and within the usual spread between shops.
_EQUAL_PRICES = 0.002
CLOSE_PRICES = 0.15
# Prices are far apart beyond this many times the shops' usual spread.
FAR_APART_SPREADS = 2
# A shop whose matches are typically off by more than this gives placeholders, or prices per kilo.
_WIDEST_SPREAD = 0.5
# Rounded, so that the last bits of a logarithm decide nothing.
_GAP_DECIMALS = 6


def brands_found(pairs: Pairs) -> Array:
    """Per side, how well the other's title or brand matches this brand. NaN if none is stated."""
    titles, found = pairs.titles, np.full(pairs.nodes.shape, np.nan, np.float32)
    for side, (own, other) in enumerate((pairs.nodes, pairs.nodes[::-1])):
        stated = np.flatnonzero(titles.brands.lengths[own])
        brands = titles.brands.take(own[stated])
        in_title, _ = titles.vocabulary.best_likeness(brands, titles.words.take(other[stated]))
        in_brand, _ = titles.vocabulary.best_likeness(brands, titles.brands.take(other[stated]))
        found[side, stated] = np.maximum.reduceat(np.maximum(in_title, in_brand), brands.starts)
    return found


def shares_mpn(pairs: Pairs) -> Array:
    """Per pair, whether one offer's part number is the other's, or stands in its title."""
    mpn, shared = pairs.column("mpn"), np.zeros(len(pairs), bool)
    stated = np.flatnonzero((mpn != "").any(axis=0))
    for own, other in ((0, 1), (1, 0)):
        shared[stated] |= pairs.titles.contain(pairs.nodes[other, stated], mpn[own, stated])
    return shared


def price_gap(pairs: Pairs) -> Array:
    """Per pair, the gap between the log prices less each shop's level. NaN if it is unknown."""
    left, right = np.log(pairs.column("price").astype(float)) - pairs.column("price_level")
    are_steady = pairs.column("price_spread").max(axis=0) <= _WIDEST_SPREAD
    is_comparable = np.equal(*pairs.column("market")) & are_steady
    return np.where(is_comparable, np.abs(left - right).round(_GAP_DECIMALS), np.nan)


@comparison(alike="their prices are close", unlike="their prices are far apart")
def price(pairs: Pairs) -> Findings:
    """The gap between the prices, also as a multiple of the gap that is usual for the two shops."""
    left, right = np.log(pairs.column("price").astype(float))
    gap, spread = price_gap(pairs), pairs.column("price_spread").mean(axis=0)
    is_equal = np.where(np.isnan(gap), np.nan, np.abs(left - right) < _EQUAL_PRICES)
    return Findings(
        favours={"same_price": is_equal},
        opposes={"price_gap": gap, "unusual_price_gap": gap / spread},
        alike=gap <= CLOSE_PRICES,
        unlike=gap > np.maximum(CLOSE_PRICES, FAR_APART_SPREADS * spread),
    )


@comparison(alike="their brands agree", unlike="their brands differ", contradiction="brand")
def brand(pairs: Pairs) -> Findings:
    """A brand is looked for in the other's title too, since feeds often name the parent company."""
    found = brands_found(pairs)
    best, stated = np.fmax(*found), ~np.isnan(found)
    differs = stated.all(axis=0) & (best < MAYBE_BRAND)
    absent = (stated[0] != stated[1]) & (best < MAYBE_BRAND)
    trust = pairs.column("brand_agreement").min(axis=0)
    usually_mentioned = (pairs.column("brand_mention") * stated).max(axis=0)
    return Findings(
        favours={"same_brand": best >= _SAME_BRAND},
        opposes={"other_brand": differs * trust, "absent_brand": absent * usually_mentioned},
        alike=best >= _SAME_BRAND,
        unlike=differs,
        contradicts=differs & (trust >= _TRUSTED),
    )


@comparison(unlike="one names a brand that the other does not")
def brand_words(pairs: Pairs) -> Findings:
    """A word that some feed states as a brand is a brand in every title."""
    terms = pairs.terms
    missing = terms.most(terms.statistics["brand"].astype(np.float32) * terms.lost)
    unlike = missing.max(axis=0) > _MOSTLY_A_BRAND
    return Findings(opposes={"missing_brand_word": missing}, unlike=unlike)


@comparison(
    alike="they share a part number", unlike="their part numbers differ", contradiction="mpn"
)
def mpn(pairs: Pairs) -> Findings:
    """The maker's part number. A shop that fills the column with its own is not believed."""
    shared = shares_mpn(pairs)
    differs = (pairs.column("mpn") != "").all(axis=0) & ~shared
    trust = pairs.column("mpn_agreement").min(axis=0)
    shift = _SHARED_MPN * _is_same_part(pairs, shared) + _OTHER_MPN * differs
    return Findings(
        alike=shared,
        unlike=differs,
        contradicts=differs & (trust >= _TRUSTED),
        shift=(trust >= _BELIEVED) * shift,
    )


def _is_same_part(pairs: Pairs, shared: Array) -> Array:
    """Two makers may use one short number, so that needs a word or the brand in common as well."""
    if not shared.any():
        return shared
    terms, numbers = pairs.terms, pairs.column("mpn")
    is_word = (terms.kind == Kind.WORD) & (terms.length >= _SHORTEST_SUPPORTING_WORD)
    is_supported = terms.in_pair(is_word & (terms.lost < MOSTLY))
    is_supported |= np.fmax(*brands_found(pairs)) >= _SAME_BRAND
    for at in np.flatnonzero(shared & ~is_supported):
        longest = max(numbers[:, at], key=len)
        is_supported[at] = len(longest) >= _SHORTEST_UNIQUE_MPN and not longest.isdigit()
    return np.asarray(shared & is_supported)
