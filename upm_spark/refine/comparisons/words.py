"""Comparisons of the titles' wording."""

import numpy as np

from upm_spark.compute.bloom import may_hold
from upm_spark.compute.ragged import equal_pairs, rank_in_run
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.pairs import Pairs
from upm_spark.text.terms import Kind

# From here a share or a similarity is put into words as "much" or "most".
_MUCH = 0.5
# A term's weight halves over the first three places, as shops put what names a product first.
_FADING = 0.3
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
    return Findings(favours=shares, alike=loose.max(axis=0) > 0.8, unlike=loose.min(axis=0) < _MUCH)


@comparison(alike="they share distinctive words", unlike="they share few distinctive words")
def shared_words(pairs: Pairs) -> Findings:
    """The weight of the words that both have, allowing for abbreviations, inflections and typos."""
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
    """The words that the other offer has in no form, and whether such words usually go with their product."""
    terms = pairs.terms
    lost = terms.lost * (terms.kind == Kind.WORD)
    reliability = terms.statistics["reliability"].astype(np.float32).clip(0, 0.999)
    count = terms.total(lost > _MUCH)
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
    """A shop that knows a word and leaves it out here means something by that. A shop that never uses it does not."""
    terms = pairs.terms
    other_shop = pairs.column("shop")[::-1].ravel()[terms.side]
    omitted = terms.weight * terms.lost * may_hold(terms.statistics["shops"], other_shop)
    most = terms.most(omitted)
    return Findings(
        opposes={"omitted": most, "all_omitted": terms.total(omitted)},
        unlike=most.max(axis=0) > 0.3,
    )


@comparison(unlike="they differ in a word that tells a shop's own products apart")
def sibling_words(pairs: Pairs) -> Findings:
    """Terms that are often all that two titles of one shop differ in, and above all two that replace each other."""
    terms = pairs.terms
    splits, rivals = (
        terms.statistics["splits"].astype(np.float32) * terms.lost,
        terms.statistics["rivals"],
    )
    tried = np.flatnonzero((splits > 0) & (terms.lost > _MUCH))
    tried = tried[rank_in_run(terms.side[tried]) < _RIVALS_TRIED]
    ours, theirs = tried[terms.is_left[tried]], tried[~terms.is_left[tried]]
    at, to = equal_pairs(terms.pair[ours], terms.pair[theirs])
    ours, theirs, hashes = ours[at], theirs[to], pairs.titles.vocabulary.hashes
    is_rival = may_hold(rivals[ours], hashes[terms.word[theirs]]) & may_hold(
        rivals[theirs], hashes[terms.word[ours]]
    )
    replaced, telling = terms.in_pair(ours[is_rival]), terms.most(splits)
    return Findings(
        opposes={"missing_telling_word": telling, "replaced_word": replaced},
        unlike=replaced | (telling.max(axis=0) > 0.1),
    )


@comparison(alike="the titles begin alike")
def opening(pairs: Pairs) -> Findings:
    """The share of each title that is their common beginning, as with a title that is cut short or lacks a subtitle."""
    common = pairs.common_ends[0]
    return Findings(favours={"common_opening": common / pairs.lengths}, alike=common >= 2)
