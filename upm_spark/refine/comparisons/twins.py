"""Near twins: titles that are alike but for one telling term.

Where neither has another rival, the model takes such titles for a match, as most pairs like them in
the public sets are settled by a rival. So these comparisons shift the log-odds themselves.
"""

from enum import IntEnum

import numpy as np

from upm_spark.compute.hashes import hashed, mix
from upm_spark.compute.ragged import Array, equal_pairs
from upm_spark.refine.comparisons.codes import has_rival_measures
from upm_spark.refine.comparisons.details import CLOSE_PRICES, FAR_APART_SPREADS, price_gap
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.pairs import MOSTLY, Pairs, PairTerms
from upm_spark.refine.term_records import VARIANT
from upm_spark.text.spellings import VARIANT_WORDS
from upm_spark.text.terms import Kind
from upm_spark.text.wordlists import rows_of

# Shifts of the log-odds. The first takes a probability of 0.995 below the threshold, though a
# shared part number outweighs it. Strong evidence outweighs the second, and any the third.
_DECISIVE = -7.0
_UNLIKELY = -3.0
_DOUBTFUL = -1.0
# The gap that a sale at half price opens between equal prices.
_SALE_GAP = np.log(2)
# Titles that differ in more terms than these, or share fewer, are not twins but differently worded.
_LONGEST_REPLACEMENT = 4
_MOST_OWN_TERMS = 2
_FEWEST_IN_COMMON = 2
# Words this short, such as "con" and "the", come and go between shops.
_LONGEST_PARTICLE = 3
_SHORTEST_REPLACED_WORD = 3
# Commoner words than this are often synonyms, such as "pasta dental" and "crema dental".
_TELLING_WEIGHT = 0.5
# "S23" and "4070" are names that take a suffix. After a longer code, "ultra" is mere praise.
_LONGEST_MODEL_NAME = 4
# Two makers may use a code this short. With this many words of its own, a title names a thing.
_LONGEST_REUSED_CODE = 5
_FEWEST_OWN_WORDS = 2
# The search keys of "for" in each language.
_FOR = hashed(row.entries for row in rows_of("accessories") if row.section == "for").values


class _Suffix(IntEnum):
    """What a code adds to a model's name."""

    NONE = 0
    LETTER = 1
    VARIANT_WORD = 2


@comparison(unlike="the titles are the same but for one name or word")
def replaced_words(pairs: Pairs) -> Findings:
    """One title is the other with a few words replaced: another brand, flavour or volume.

    It does not count beside a shared model code, or where the words may be a translation or an
    initialism.
    """
    terms = pairs.terms
    is_telling = (terms.kind == Kind.WORD) & (terms.weight > _TELLING_WEIGHT) & (terms.lost == 1)
    is_in_place = _in_place(pairs, is_telling)
    is_replaced = is_in_place | _in_any_order(pairs, is_telling)
    is_replaced &= ~_shares_full_code(terms)
    texts = pairs.column("texts")
    for at in np.flatnonzero(is_replaced):
        is_replaced[at] = not _may_mean_the_same(*texts[:, at])
    shift = _DECISIVE * is_replaced
    may_be_sale = ~is_in_place & (price_gap(pairs) <= _SALE_GAP)
    return Findings(unlike=is_replaced, shift=shift, sale_shift=shift * may_be_sale)


def _in_place(pairs: Pairs, is_telling: Array) -> Array:
    """The titles begin and end alike, and have nothing in common in between."""
    terms = pairs.terms
    opening, ending = pairs.common_ends
    middle_end = (pairs.lengths - ending).ravel()[terms.side]
    in_middle = (terms.position >= opening[terms.pair]) & (terms.position < middle_end)
    is_moved = in_middle & (terms.length > _LONGEST_PARTICLE) & (terms.lost < 1)
    return np.asarray(
        terms.on_both_sides(is_telling & (terms.length >= _SHORTEST_REPLACED_WORD))
        & (pairs.lengths.max(axis=0) - opening - ending <= _LONGEST_REPLACEMENT)
        & (opening + ending >= _FEWEST_IN_COMMON)
        & ~terms.in_pair(is_moved)
    )


def _in_any_order(pairs: Pairs, is_telling: Array) -> Array:
    """One has a word of its own, the other one or two, and all else is spelt alike.

    Shops that differ so little seldom choose different words for one thing, unless their prices
    say so.
    """
    terms = pairs.terms
    own_counts = terms.total(~terms.found)
    is_unrelated_word = (terms.lost == 1) & (terms.kind == Kind.WORD)
    has_close_prices = price_gap(pairs) <= CLOSE_PRICES
    return np.asarray(
        terms.on_both_sides(is_telling & (terms.length > _LONGEST_PARTICLE))
        & (own_counts.min(axis=0) == 1)
        & (own_counts.max(axis=0) <= _MOST_OWN_TERMS)
        & (pairs.lengths.min(axis=0) > _FEWEST_IN_COMMON)
        & ~terms.in_pair(~terms.found & ~is_unrelated_word)
        & ~has_close_prices
    )


def _may_mean_the_same(our_text: str, their_text: str) -> bool:
    our_words, their_words = our_text.split(), their_text.split()
    ours = [word for word in our_words if word not in their_words]
    theirs = [word for word in their_words if word not in our_words]
    is_other_script = "".join(ours).isascii() != "".join(theirs).isascii()
    return is_other_script or _has_initialism(ours, theirs) or _has_initialism(theirs, ours)


def _has_initialism(words: list[str], spelt_out: list[str]) -> bool:
    initials = "".join(word[0] for word in spelt_out)
    return any(len(word) > 1 and word in initials for word in words)


@comparison(unlike="the titles are the same but for one number")
def replaced_numbers(pairs: Pairs) -> Findings:
    """Each has its own number, measure or model word, and little else: 5W-30 and 5W-40."""
    terms = pairs.terms
    is_lost = terms.lost > MOSTLY
    is_short_number = (terms.kind == Kind.NUMBER) & (terms.length <= _LONGEST_MODEL_NAME)
    each_has_own = (
        has_rival_measures(terms)
        | terms.on_both_sides(is_lost & is_short_number)
        | terms.on_both_sides(~terms.found & (terms.role == VARIANT))
    )
    differ_little = (terms.total(is_lost) <= _MOST_OWN_TERMS).all(axis=0)
    is_replaced = each_has_own & differ_little & ~_shares_full_code(terms)
    return Findings(unlike=is_replaced, shift=_DECISIVE * is_replaced)


@comparison(unlike="they share a number and no word")
def coincidence(pairs: Pairs) -> Findings:
    """Makers reuse short numbers: "Nokia 2630 mobile phone" and "Liebherr K 2630 fridge"."""
    terms = pairs.terms
    is_word, is_shared_code = terms.kind == Kind.WORD, terms.is_code & terms.found
    shares_word = terms.on_both_sides(is_word & (terms.lost < 1) & (terms.length > 1))
    has_own_words = (terms.total(is_word & (terms.lost == 1)) >= _FEWEST_OWN_WORDS).all(axis=0)
    shares_long_code = terms.in_pair(is_shared_code & (terms.length > _LONGEST_REUSED_CODE))
    is_chance = terms.in_pair(is_shared_code) & has_own_words & ~shares_word & ~shares_long_code
    return Findings(unlike=is_chance, shift=_UNLIKELY * is_chance)


@comparison(unlike="one is something for the other")
def made_for(pairs: Pairs) -> Findings:
    """One title is a word of its own, "for", and the other's first term. It needs no word list."""
    terms, words = pairs.terms, pairs.titles.words
    is_first = terms.position == 0
    is_for = np.isin(pairs.titles.vocabulary.hashes, _FOR)[terms.word] & ~is_first & ~terms.found
    others_first = words.values[words.starts[pairs.nodes[::-1]]].ravel()[terms.side]
    precedes_others_first = np.roll((terms.word == others_first) & ~is_first, -1)
    # A shop's boilerplate, such as "Compare prices for", weighs little.
    follows_own_word = np.roll((terms.lost == 1) & (terms.weight > _TELLING_WEIGHT), 1)
    is_link = is_for & (terms.role != VARIANT) & follows_own_word & precedes_others_first
    is_made_for = terms.in_pair(is_link)
    return Findings(unlike=is_made_for, shift=_DECISIVE * is_made_for)


@comparison(unlike='only one is a special recipe, such as "zero" or "decaf"')
def special_recipe(pairs: Pairs) -> Findings:
    """An offer that names no such recipe is the regular one."""
    is_lone = _is_sole_addition(pairs, pairs.facts.on("variant", ["recipe"]).stated)
    return Findings(unlike=is_lone, shift=_DECISIVE * is_lone)


@comparison(unlike="only one is a multipack")
def multipack(pairs: Pairs) -> Findings:
    """An offer with no count is the single item, unless the total or the price says otherwise."""
    is_lone = _is_sole_addition(pairs, pairs.facts.on("quantity", ["multipack"]).stated)
    has_similar_prices = price_gap(pairs) <= FAR_APART_SPREADS * CLOSE_PRICES
    is_lone &= ~pairs.facts.on("quantity").agrees & ~has_similar_prices
    return Findings(unlike=is_lone, shift=_DECISIVE * is_lone)


def _is_sole_addition(pairs: Pairs, stated: Array) -> Array:
    """Per pair, whether one side adds a fact in a term or two, and the other adds nothing at all.

    `stated` says per side whether it states the fact.
    """
    own_counts = pairs.terms.total(pairs.terms.lost > MOSTLY)
    adds_fact = stated & (own_counts <= _MOST_OWN_TERMS)
    adds_nothing = ~stated & (own_counts == 0) & ~pairs.column("is_cut")
    return np.asarray((adds_nothing & adds_fact[::-1]).any(axis=0))


def _shares_full_code(terms: PairTerms) -> Array:
    """Looser than `shares_model_code`: a long number counts, and so does the code of a range."""
    return terms.in_pair(terms.is_code & terms.found & (terms.length > _LONGEST_MODEL_NAME))


@comparison(unlike='only one has a word such as "pro", "plus" or "XL"')
def model_words(pairs: Pairs) -> Findings:
    """Makers use these words in every language to set a model apart from its sibling.

    One is decisive after a model's name, as in "S23 Ultra" and "305XL", or where it is all that its
    title adds. So is a letter after a bare number, as in "7500T", and one after a code where the
    titles differ in nothing else.
    """
    terms = pairs.terms
    is_lost = terms.lost > MOSTLY
    is_missing_word = is_lost & (terms.role == VARIANT)
    is_short = terms.length <= _LONGEST_MODEL_NAME
    is_name = terms.found & is_short & np.isin(terms.kind, (Kind.CODE, Kind.NUMBER))
    follows_name = np.roll(is_name, 1) & (terms.position > 0)
    added_counts = terms.total(is_lost)
    is_only_addition = (added_counts.ravel()[terms.side] == 1) & (terms.lost == 1)
    is_only_addition &= ~_shares_full_code(terms)[terms.pair]
    is_only_difference = is_only_addition & (added_counts.sum(axis=0)[terms.pair] == 1)
    codes, names, suffix = _suffixes(pairs, np.flatnonzero(is_name))
    letter_tells = is_only_difference[codes] | (terms.kind[names] == Kind.NUMBER)
    suffix_tells = (suffix == _Suffix.VARIANT_WORD) | ((suffix == _Suffix.LETTER) & letter_tells)

    has_word = terms.in_pair(is_missing_word)
    is_decisive = terms.in_pair(is_missing_word & (follows_name | is_only_addition))
    is_decisive |= terms.in_pair(codes[suffix_tells])
    return Findings(
        opposes={"missing_variant_word": has_word},
        unlike=has_word | is_decisive,
        shift=np.where(is_decisive, _DECISIVE, _DOUBTFUL * has_word),
    )


def _suffixes(pairs: Pairs, names: Array) -> tuple[Array, Array, Array]:
    """Each missing code and name of the other title with one initial, by index, and the _Suffix."""
    terms, vocabulary = pairs.terms, pairs.titles.vocabulary
    codes = np.flatnonzero(~terms.found & (terms.kind == Kind.CODE))
    initial = mix(terms.pair, vocabulary.initials[terms.word])
    code_index, name_index = equal_pairs(
        mix(initial[codes], terms.is_left[codes]), mix(initial[names], ~terms.is_left[names])
    )
    codes, names = codes[code_index], names[name_index]
    return codes, names, vocabulary.apply(_suffix, terms.word[codes], terms.word[names])


def _suffix(code: str, name: str) -> int:
    if not code.startswith(name) or not name[-1].isdigit():
        return _Suffix.NONE
    ending = code.removeprefix(name)
    if ending in VARIANT_WORDS:
        return _Suffix.VARIANT_WORD
    return _Suffix.LETTER if len(ending) == 1 and ending.isalpha() else _Suffix.NONE
