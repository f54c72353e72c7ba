"""Comparisons of the titles' wording."""

import numpy as np

from upm_spark.compute.bloom import may_hold
from upm_spark.compute.ragged import Array, equal_pairs, rank_in_run
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.pairs import MOSTLY, Pairs
from upm_spark.text.terms import Kind

# These only choose the words of a reason, and never change a score.
_MUCH = 0.5
_NEARLY_ALL = 0.8
_NOTABLE_OMISSION = 0.3
_OFTEN_TELLING = 0.1
_SHORTEST_OPENING = 2
# A term's weight halves over the first three places, as shops put what names a product first.
_FADING = 0.3
# Keeps the logarithm of a term that is never left out finite.
_MOST_RELIABLE = 0.999
# Each is compared with each, and titles with more such terms are not siblings.
_RIVALS_TRIED = 4


@comparison(alike="the titles are much alike", unlike="the titles have little in common")
def wording(pairs: Pairs) -> Findings:
    """The cosine of the weighted search terms, and the overlap of character trigrams."""
    shared, sizes = pairs.terms.shared_trigrams, pairs.titles.trigram_counts[pairs.nodes].clip(1)
    cosine = pairs.ranking["cosine"].to_numpy()
    similarities = {
        "cosine": cosine,
        "trigram_cosine": shared / np.sqrt(sizes[0] * sizes[1]),
        "trigram_containment": shared / np.minimum(*sizes),
    }
    return Findings(favours=similarities, alike=cosine >= _MUCH, unlike=cosine < _MUCH)


@comparison(
    alike="one title says little that the other does not",
    unlike="one title says much that the other does not",
)
def coverage(pairs: Pairs) -> Findings:
    """The share of each title's weight that the other offer accounts for, exactly or loosely."""
    terms = pairs.terms
    mass, kept = terms.weight * terms.weight, 1 - terms.lost
    reliability = terms.statistics["reliability"].astype(np.float32)
    shares = {
        "coverage": terms.share(mass, terms.found),
        "loose_coverage": terms.share(mass, kept),
        "trigram_coverage": terms.share(mass, terms.resemblance),
        "leading_coverage": terms.share(mass / (1 + _FADING * terms.position), kept),
        "reliable_coverage": terms.share(mass * reliability * reliability, kept),
    }
    loose = shares["loose_coverage"]
    return Findings(
        favours=shares, alike=loose.max(axis=0) > _NEARLY_ALL, unlike=loose.min(axis=0) < _MUCH
    )


@comparison(alike="they share distinctive words", unlike="they share few distinctive words")
def shared_words(pairs: Pairs) -> Findings:
    """The weight of the words that both have, allowing for abbreviations and misspellings."""
    terms = pairs.terms
    shared = terms.weight * (1 - terms.lost) * (terms.kind == Kind.WORD)
    total = terms.total(shared).min(axis=0)
    return Findings(
        favours={"best_shared_word": terms.most(shared).min(axis=0), "all_shared_word": total},
        context={"title_weight": terms.total(terms.weight)},
        alike=total >= 1,
        unlike=total < 1,
    )


@comparison(
    alike="one title has every word of the other", unlike="one has words that the other lacks"
)
def missing_words(pairs: Pairs) -> Findings:
    """The words that the other offer has in no form, and whether matches usually keep them."""
    terms = pairs.terms
    lost = terms.lost * (terms.kind == Kind.WORD)
    reliability = terms.statistics["reliability"].astype(np.float32).clip(0, _MOST_RELIABLE)
    count = terms.total(lost > MOSTLY)
    missing = {
        "missing_word": terms.most(terms.weight * lost),
        "all_missing_word": terms.total(terms.weight * lost),
        "missing_reliable": terms.most(-np.log1p(-reliability) * terms.lost),
        "missing_first_term": terms.most(terms.weight * terms.lost * (terms.position == 0)),
    }
    return Findings(
        opposes=missing,
        context={"missing_word_count": count, "is_cut": np.logical_or(*pairs.column("is_cut"))},
        alike=count.min(axis=0) == 0,
        unlike=count.max(axis=0) > 0,
    )


@comparison(unlike="one lacks a word that its shop uses for other products")
def omitted_words(pairs: Pairs) -> Findings:
    """Leaving a word out means something only if the shop uses that word elsewhere."""
    terms = pairs.terms
    other_shop = pairs.column("shop")[::-1].ravel()[terms.side]
    omitted = terms.weight * terms.lost * may_hold(terms.statistics["shops"], other_shop)
    most = terms.most(omitted)
    return Findings(
        opposes={"omitted": most, "all_omitted": terms.total(omitted)},
        unlike=most.max(axis=0) > _NOTABLE_OMISSION,
    )


@comparison(unlike="they differ in a word that tells a shop's own products apart")
def sibling_words(pairs: Pairs) -> Findings:
    """Terms that are often all that two titles of one shop differ in.

    Two that replace each other there count most.
    """
    terms = pairs.terms
    splits = terms.statistics["splits"].astype(np.float32) * terms.lost
    tried = np.flatnonzero((splits > 0) & (terms.lost > MOSTLY))
    ours, theirs = terms.by_side(tried[rank_in_run(terms.side[tried]) < _RIVALS_TRIED])
    our_index, their_index = equal_pairs(terms.pair[ours], terms.pair[theirs])
    ours, theirs = ours[our_index], theirs[their_index]

    def replaces(own: Array, other: Array) -> Array:
        search_keys = pairs.titles.vocabulary.hashes[terms.word[other]]
        return may_hold(terms.statistics["rivals"][own], search_keys)

    replaced = terms.in_pair(ours[replaces(ours, theirs) & replaces(theirs, ours)])
    telling = terms.most(splits)
    return Findings(
        opposes={"missing_telling_word": telling, "replaced_word": replaced},
        unlike=replaced | (telling.max(axis=0) > _OFTEN_TELLING),
    )


@comparison(alike="the titles begin alike")
def opening(pairs: Pairs) -> Findings:
    """The share of each title that both begin with, as when one is cut or lacks a subtitle."""
    common = pairs.common_ends[0]
    return Findings(
        favours={"common_opening": common / pairs.lengths}, alike=common >= _SHORTEST_OPENING
    )
