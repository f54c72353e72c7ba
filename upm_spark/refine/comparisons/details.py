"""Comparisons of what feeds state beside the title. Each counts as far as the shops' habits bear it out."""

import numpy as np

from upm_spark.compute.ragged import Array
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.pairs import Pairs
from upm_spark.text.terms import Kind

# A brand is found in a word at least this like it, and counts as absent only below the lower figure.
_SAME_BRAND, _MAYBE_BRAND = 0.75, 0.5
# Shops whose near-certain matches agree this often on a brand or part number are believed where they disagree.
_TRUSTED = 0.75
# From here their part numbers still count, though not as a contradiction.
_BELIEVED = 0.5
# No public set has part numbers, so these log-odds are set by judgement: a shared one all but settles a pair.
_SHARED_MPN, _OTHER_MPN = 10.0, -2.0
_UNIQUE_MPN = 7
# Prices within this log ratio are called close, and beyond twice the shops' usual spread far apart.
CLOSE_PRICES = 0.15
# A shop whose matches are typically off by more than this gives placeholders, or prices per kilo.
_WIDEST_SPREAD = 0.5


def brands_found(pairs: Pairs) -> Array:
    """Per side, how well the other offer's title or brand matches this side's brand. NaN where it states none."""
    titles, found = pairs.titles, np.full(pairs.nodes.shape, np.nan, np.float32)
    for side, (own, other) in enumerate((pairs.nodes, pairs.nodes[::-1])):
        stated = np.flatnonzero(titles.brands.lengths[own])
        brands = titles.brands.take(own[stated])
        likeness = [
            titles.vocabulary.best_likeness(brands, words.take(other[stated]))[0]
            for words in (titles.words, titles.brands)
        ]
        found[side, stated] = np.maximum.reduceat(np.maximum(*likeness), brands.starts)
    return found


def shares_mpn(pairs: Pairs) -> Array:
    """Per pair, whether one offer's part number is the other's, or stands in its title."""
    mpn, shared = pairs.column("mpn"), np.zeros(len(pairs), bool)
    stated = np.flatnonzero((mpn != "").any(axis=0))
    for own, other in ((0, 1), (1, 0)):
        shared[stated] |= pairs.titles.has_span(pairs.nodes[other, stated], mpn[own, stated])
    return shared


def price_gap(pairs: Pairs) -> Array:
    """Per pair, the gap between the log prices once each shop's own level is taken out. NaN if that is unknown."""
    levelled = np.log(pairs.column("price").astype(float)) - pairs.column("price_level")
    is_comparable = np.equal(*pairs.column("market")) & (
        pairs.column("price_spread").max(axis=0) <= _WIDEST_SPREAD
    )
    return np.where(is_comparable, np.abs(levelled[0] - levelled[1]).round(6), np.nan)


@comparison(alike="their prices are close", unlike="their prices are far apart")
def price(pairs: Pairs) -> Findings:
    """The gap between the prices, also as a multiple of the gap that is usual for the two shops."""
    prices = np.log(pairs.column("price").astype(float))
    gap, spread = price_gap(pairs), pairs.column("price_spread").mean(axis=0)
    is_equal = np.where(np.isnan(gap), np.nan, np.abs(prices[0] - prices[1]) < 0.002)
    return Findings(
        favours={"same_price": is_equal},
        opposes={"price_gap": gap, "unusual_price_gap": gap / spread},
        alike=gap <= CLOSE_PRICES,
        unlike=gap > np.maximum(CLOSE_PRICES, 2 * spread),
    )


@comparison(alike="their brands agree", unlike="their brands differ", contradiction="brand")
def brand(pairs: Pairs) -> Findings:
    """A stated brand is looked for in the other offer's brand and title, since feeds often name the parent company."""
    found = brands_found(pairs)
    best, stated = np.fmax(*found), ~np.isnan(found)
    differs = stated.all(axis=0) & (best < _MAYBE_BRAND)
    absent = (stated[0] != stated[1]) & (best < _MAYBE_BRAND)
    trust = pairs.column("brand_agreement").min(axis=0)
    return Findings(
        favours={"same_brand": best >= _SAME_BRAND},
        opposes={
            "other_brand": differs * trust,
            "absent_brand": absent * (pairs.column("brand_mention") * stated).max(axis=0),
        },
        alike=best >= _SAME_BRAND,
        unlike=differs,
        contradicts=differs & (trust >= _TRUSTED),
    )


@comparison(unlike="one names a brand that the other does not")
def brand_words(pairs: Pairs) -> Findings:
    """A word that some feed states as a brand is a brand in every title."""
    terms = pairs.terms
    missing = terms.most(terms.statistics["brand"].astype(np.float32) * terms.lost)
    return Findings(opposes={"missing_brand_word": missing}, unlike=missing.max(axis=0) > 0.5)


@comparison(
    alike="they share a part number", unlike="their part numbers differ", contradiction="mpn"
)
def mpn(pairs: Pairs) -> Findings:
    """The manufacturer's part number. A shop that fills that column with numbers of its own is not believed.

    Two makers may use one short number, so that needs a word or the brand in common as well.
    """
    shared, numbers = shares_mpn(pairs), pairs.column("mpn")
    differs = (numbers != "").all(axis=0) & ~shared
    trust, terms = pairs.column("mpn_agreement").min(axis=0), pairs.terms
    is_supported = terms.in_pair(
        (terms.kind == Kind.WORD) & (terms.lost < 0.5) & (terms.record["length"] > 2)
    )
    for at in np.flatnonzero(shared & ~is_supported):
        longest = max(numbers[:, at], key=len)
        is_supported[at] = len(longest) >= _UNIQUE_MPN and not longest.isdigit()
    if shared.any():
        is_supported |= np.fmax(*brands_found(pairs)) >= _SAME_BRAND
    return Findings(
        alike=shared,
        unlike=differs,
        contradicts=differs & (trust >= _TRUSTED),
        shift=(trust >= _BELIEVED) * (_SHARED_MPN * (shared & is_supported) + _OTHER_MPN * differs),
    )
