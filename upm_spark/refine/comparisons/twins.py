"""Near twins: titles that are alike but for one telling term.

Where neither has another rival, the model takes such titles for a match, as most pairs like them in the public sets
are settled by a rival. So these comparisons shift the log-odds themselves.
"""

import numpy as np

from upm_spark.compute.ragged import Array, equal_pairs, mix
from upm_spark.refine.comparisons.codes import has_rivals
from upm_spark.refine.comparisons.details import CLOSE_PRICES, price_gap
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.descriptions import HAS_FAMILY, VARIANT, hashed
from upm_spark.refine.pairs import Pairs, PairTerms
from upm_spark.text.spellings import VARIANT_WORDS
from upm_spark.text.terms import Kind
from upm_spark.text.wordlists import rows_of

# Takes a probability of 0.995 below the threshold. A shared part number outweighs it.
_DECISIVE = -7.0
_UNLIKELY, _DOUBTFUL = -3.0, -1.0
_LONGEST_REPLACEMENT, _FEWEST_IN_COMMON = 4, 2
_LONGEST_PARTICLE = 3
_MOST_OWN_TERMS = 2
_FOR = hashed(row.entries for row in rows_of("accessories") if row.section == "for").values
# Commoner words than this are often synonyms, such as "pasta dental" and "crema dental".
_TELLING_WEIGHT = 0.5
# "S23" and "4070" are names that take a suffix. A longer code is complete, and "ultra" after it is mere praise.
_LONGEST_MODEL_NAME = 4
_LETTER_SUFFIX, _VARIANT_SUFFIX = 1, 2
_FEWEST_OWN_WORDS, _LONGEST_REUSED_CODE = 2, 5


@comparison(unlike="the titles are the same but for one name or word")
def replaced_words(pairs: Pairs) -> Findings:
    """One title is the other with a few words replaced: another brand, flavour or volume of a series.

    It does not count beside a shared model code, or where the words may be a translation or an initialism.
    """
    terms = pairs.terms
    is_telling = (terms.kind == Kind.WORD) & (terms.weight > _TELLING_WEIGHT) & (terms.lost == 1)
    is_replaced = _in_place(pairs, is_telling) | _in_any_order(pairs, is_telling)
    is_replaced &= ~terms.in_pair(_is_shared_code(terms))
    texts = pairs.column("texts")
    for at in np.flatnonzero(is_replaced):
        ours, theirs = (text.split() for text in texts[:, at])
        is_replaced[at] = not _may_mean_the_same(
            [w for w in ours if w not in theirs], [w for w in theirs if w not in ours]
        )
    return Findings(unlike=is_replaced, shift=_DECISIVE * is_replaced)


def _in_place(pairs: Pairs, is_telling: Array) -> Array:
    """The titles begin and end alike, and have nothing in common in between."""
    terms, (opening, ending) = pairs.terms, pairs.common_ends
    in_middle = (terms.position >= opening[terms.pair]) & (
        terms.position < (pairs.lengths - ending).ravel()[terms.side]
    )
    is_moved = in_middle & (terms.record["length"] > _LONGEST_PARTICLE) & (terms.lost < 1)
    return np.asarray(
        terms.most(is_telling & (terms.record["length"] > 2)).all(axis=0)
        & (pairs.lengths.max(axis=0) - opening - ending <= _LONGEST_REPLACEMENT)
        & (opening + ending >= _FEWEST_IN_COMMON)
        & ~terms.in_pair(is_moved)
    )


def _in_any_order(pairs: Pairs, is_telling: Array) -> Array:
    """One has a word of its own, the other one or two, and all else is spelt alike.

    Shops that differ so little seldom choose different words for one thing, unless their prices say so.
    """
    terms = pairs.terms
    own = terms.total(~terms.found)
    return np.asarray(
        terms.most(is_telling & (terms.record["length"] > _LONGEST_PARTICLE)).all(axis=0)
        & (own.min(axis=0) == 1)
        & (own.max(axis=0) <= _MOST_OWN_TERMS)
        & (pairs.lengths.min(axis=0) > _FEWEST_IN_COMMON)
        & ~terms.in_pair(~terms.found & ((terms.lost < 1) | (terms.kind != Kind.WORD)))
        & ~(price_gap(pairs) <= CLOSE_PRICES)
    )


@comparison(unlike="the titles are the same but for one number")
def replaced_numbers(pairs: Pairs) -> Findings:
    """Each has a number, a value of one unit or a model word of its own, and little else: 5W-30 and 5W-40."""
    terms = pairs.terms
    is_lost = terms.lost > 0.5
    is_number = (terms.kind == Kind.NUMBER) & (terms.record["length"] <= _LONGEST_MODEL_NAME)
    is_replaced = has_rivals(terms, (terms.role == HAS_FAMILY) & (terms.kind == Kind.MEASURE))
    for is_own in (is_lost & is_number, ~terms.found & (terms.role == VARIANT)):
        is_replaced |= terms.most(is_own).all(axis=0)
    is_replaced &= (terms.total(is_lost) <= _MOST_OWN_TERMS).all(axis=0) & ~terms.in_pair(
        _is_shared_code(terms)
    )
    return Findings(unlike=is_replaced, shift=_DECISIVE * is_replaced)


@comparison(unlike="they share a number and no word")
def coincidence(pairs: Pairs) -> Findings:
    """Makers of unlike things reuse short numbers: "Nokia 2630 mobile phone" and "Liebherr K 2630 fridge"."""
    terms = pairs.terms
    is_word = terms.kind == Kind.WORD
    shares_word = terms.most(is_word & (terms.lost < 1) & (terms.record["length"] > 1)).all(axis=0)
    has_own_words = (terms.total(is_word & (terms.lost == 1)) >= _FEWEST_OWN_WORDS).all(axis=0)
    shares_long_code = terms.in_pair(
        terms.is_code & terms.found & (terms.record["length"] > _LONGEST_REUSED_CODE)
    )
    is_chance = (
        terms.in_pair(terms.is_code & terms.found)
        & has_own_words
        & ~shares_word
        & ~shares_long_code
    )
    return Findings(unlike=is_chance, shift=_UNLIKELY * is_chance)


@comparison(unlike="one is something for the other")
def made_for(pairs: Pairs) -> Findings:
    """One title is words of its own, "for", and then the other's beginning. That needs no list of accessories."""
    terms, words = pairs.terms, pairs.titles.words
    is_for = (
        np.isin(pairs.titles.vocabulary.hashes, _FOR)[terms.word]
        & (terms.position > 0)
        & ~terms.found
    )
    others_first = words.values[words.starts[pairs.nodes[::-1]]].ravel()[terms.side]
    has_target = np.roll((terms.word == others_first) & (terms.position > 0), -1)
    # A shop's boilerplate, such as "Compare prices for", weighs little.
    names_thing = np.roll((terms.lost == 1) & (terms.weight > _TELLING_WEIGHT), 1)
    is_made_for = terms.in_pair(is_for & (terms.role != VARIANT) & names_thing & has_target)
    return Findings(unlike=is_made_for, shift=_DECISIVE * is_made_for)


@comparison(unlike='only one is a special recipe, such as "zero" or "decaf"')
def special_recipe(pairs: Pairs) -> Findings:
    """An offer that names no such recipe is the regular one."""
    is_lone = _is_sole_addition(pairs, pairs.facts.on("variant", ["recipe"]).stated)
    return Findings(unlike=is_lone, shift=_DECISIVE * is_lone)


@comparison(unlike="only one is a multipack")
def multipack(pairs: Pairs) -> Findings:
    """An offer that states no count is the single item, unless the total or the price says otherwise."""
    is_lone = _is_sole_addition(pairs, pairs.facts.on("quantity", ["multipack"]).stated)
    is_lone &= ~pairs.facts.on("quantity").agrees & ~(price_gap(pairs) <= 2 * CLOSE_PRICES)
    return Findings(unlike=is_lone, shift=_DECISIVE * is_lone)


def _is_sole_addition(pairs: Pairs, stated: Array) -> Array:
    """Whether one side states a fact in a term or two, and the other is whole and has no word that may mean it."""
    own = pairs.terms.total(pairs.terms.lost > 0.5)
    is_silent = ~stated & (own == 0) & ~pairs.column("is_cut")
    return np.asarray((is_silent & (stated & (own <= _MOST_OWN_TERMS))[::-1]).any(axis=0))


def _is_shared_code(terms: PairTerms) -> Array:
    return np.asarray(terms.is_code & terms.found & (terms.record["length"] > _LONGEST_MODEL_NAME))


def _may_mean_the_same(ours: list[str], theirs: list[str]) -> bool:
    is_other_script = "".join(ours).isascii() != "".join(theirs).isascii()
    return is_other_script or _has_initialism(ours, theirs) or _has_initialism(theirs, ours)


def _has_initialism(words: list[str], spelt_out: list[str]) -> bool:
    initials = "".join(word[0] for word in spelt_out)
    return any(len(word) > 1 and word in initials for word in words)


@comparison(unlike='only one has a word such as "pro", "plus" or "XL"')
def model_words(pairs: Pairs) -> Findings:
    """Makers use these words in every language to set a model apart from its sibling.

    One is decisive after a model's name, as in "S23 Ultra" and "305XL", or where it is all that its title adds. So is
    a letter after a bare number, as in "7500T", and one after a code where the titles differ in nothing else.
    """
    terms = pairs.terms
    is_missing = (terms.lost > 0.5) & (terms.role == VARIANT)
    is_name = terms.found & np.isin(terms.kind, (Kind.CODE, Kind.NUMBER))
    is_name &= terms.record["length"] <= _LONGEST_MODEL_NAME
    follows_name = np.roll(is_name, 1) & (terms.position > 0)
    added = terms.total(terms.lost > 0.5)
    is_only_addition = (added.ravel()[terms.side] == 1) & (terms.lost == 1)
    is_only_addition &= ~terms.in_pair(_is_shared_code(terms))[terms.pair]
    is_only_difference = is_only_addition & (added.sum(axis=0)[terms.pair] == 1)
    codes, names, suffix = _suffixes(pairs, np.flatnonzero(is_name))
    letter_tells = is_only_difference[codes] | (terms.kind[names] == Kind.NUMBER)
    suffixed = codes[(suffix == _VARIANT_SUFFIX) | ((suffix == _LETTER_SUFFIX) & letter_tells)]

    has_word = terms.in_pair(is_missing)
    is_decisive = terms.in_pair(is_missing & (follows_name | is_only_addition)) | terms.in_pair(
        suffixed
    )
    return Findings(
        opposes={"missing_variant_word": has_word},
        unlike=has_word | is_decisive,
        shift=np.where(is_decisive, _DECISIVE, _DOUBTFUL * has_word),
    )


def _suffixes(pairs: Pairs, names: Array) -> tuple[Array, Array, Array]:
    """The missing codes that may be one of the other title's names with a suffix, those names, and the suffix kinds."""
    terms, vocabulary = pairs.terms, pairs.titles.vocabulary
    codes = np.flatnonzero(~terms.found & (terms.kind == Kind.CODE))
    initial = mix(terms.pair, vocabulary.initials[terms.word])
    at, to = equal_pairs(
        mix(initial[codes], terms.is_left[codes]), mix(initial[names], ~terms.is_left[names])
    )
    return (
        codes[at],
        names[to],
        vocabulary.apply(_suffix, terms.word[codes[at]], terms.word[names[to]]),
    )


def _suffix(code: str, name: str) -> int:
    """Whether the code is the name with a variant word after it, with one letter after it, or neither."""
    ending = code.removeprefix(name)
    if ending == code or not name[-1].isdigit():
        return 0
    return (
        _VARIANT_SUFFIX
        if ending in VARIANT_WORDS
        else _LETTER_SUFFIX * (len(ending) == 1 and ending.isalpha())
    )
