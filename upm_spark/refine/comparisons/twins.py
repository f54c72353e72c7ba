"""Near twins: titles that are alike but for one telling term.

Where neither has another rival, the model takes such titles for a match, as most pairs like them in the public sets
are settled by a rival. So these comparisons shift the log-odds themselves.
"""

import numpy as np

from upm_spark.compute.ragged import Array, equal_pairs, mix
from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.descriptions import VARIANT
from upm_spark.refine.pairs import Pairs, PairTerms
from upm_spark.text.spellings import VARIANT_WORDS
from upm_spark.text.terms import Kind

# Takes a probability of 0.995 below the threshold. A shared part number outweighs it.
_DECISIVE = -7.0
_DOUBTFUL = -1.0
_LONGEST_REPLACEMENT, _FEWEST_IN_COMMON = 4, 2
_LONGEST_PARTICLE = 3
# Commoner words than this are often synonyms, such as "pasta dental" and "crema dental".
_TELLING_WEIGHT = 0.5
# "S23" and "4070" are names that take a suffix. A longer code is complete, and "ultra" after it is mere praise.
_LONGEST_MODEL_NAME = 4
_LETTER_SUFFIX, _VARIANT_SUFFIX = 1, 2


@comparison(unlike="the titles are the same but for one name or word")
def replaced_words(pairs: Pairs) -> Findings:
    """One title is the other with a few words replaced: another brand, flavour or volume of a series.

    It does not count beside a shared model code, or where the words may be a translation or an initialism.
    """
    terms, (opening, ending) = pairs.terms, pairs.common_ends
    is_telling = (terms.kind == Kind.WORD) & (terms.record["length"] > 2) & (terms.weight > _TELLING_WEIGHT)
    in_middle = (terms.position >= opening[terms.pair]) & (
        terms.position < (pairs.lengths - ending).ravel()[terms.side]
    )
    is_moved = in_middle & (terms.record["length"] > _LONGEST_PARTICLE) & (terms.lost < 1)
    is_replaced = (
        terms.most(is_telling & (terms.lost == 1)).all(axis=0)
        & (pairs.lengths.max(axis=0) - opening - ending <= _LONGEST_REPLACEMENT)
        & (opening + ending >= _FEWEST_IN_COMMON)
        & ~terms.in_pair(is_moved | _is_shared_code(terms))
    )
    texts = pairs.column("texts")
    for at in np.flatnonzero(is_replaced):
        middles = (text.split()[opening[at] : -ending[at] or None] for text in texts[:, at])
        is_replaced[at] = not _may_mean_the_same(*middles)
    return Findings(unlike=is_replaced, shift=_DECISIVE * is_replaced)


def _is_shared_code(terms: PairTerms) -> Array:
    return np.asarray(terms.is_code & terms.found & (terms.record["length"] > _LONGEST_MODEL_NAME))


def _may_mean_the_same(ours: list[str], theirs: list[str]) -> bool:
    is_other_script = "".join(ours).isascii() != "".join(theirs).isascii()
    return is_other_script or _has_initialism(ours, theirs) or _has_initialism(theirs, ours)


def _has_initialism(words: list[str], spelt_out: list[str]) -> bool:
    initials = "".join(word[0] for word in spelt_out)
    return any(len(word) > 1 and word in initials and word not in spelt_out for word in words)


@comparison(unlike='only one has a word such as "pro", "plus" or "XL"')
def model_words(pairs: Pairs) -> Findings:
    """Makers use these words in every language to set a model apart from its sibling.

    One is decisive after a model's name, as in "S23 Ultra" and "305XL", or where it is all that its title adds. So is
    the letter of "6a", where the titles differ in nothing else.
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
    codes, suffix = _suffixes(pairs, np.flatnonzero(is_name))
    suffixed = codes[(suffix == _VARIANT_SUFFIX) | ((suffix == _LETTER_SUFFIX) & is_only_difference[codes])]

    has_word = terms.in_pair(is_missing)
    is_decisive = terms.in_pair(is_missing & (follows_name | is_only_addition)) | terms.in_pair(suffixed)
    return Findings(
        opposes={"missing_variant_word": has_word},
        unlike=has_word | is_decisive,
        shift=np.where(is_decisive, _DECISIVE, _DOUBTFUL * has_word),
    )


def _suffixes(pairs: Pairs, names: Array) -> tuple[Array, Array]:
    """The missing codes that may be one of the other title's names with a suffix, and the kind of that suffix."""
    terms, vocabulary = pairs.terms, pairs.titles.vocabulary
    codes = np.flatnonzero(~terms.found & (terms.kind == Kind.CODE))
    initial = mix(terms.pair, vocabulary.initials[terms.word])
    at, to = equal_pairs(mix(initial[codes], terms.is_left[codes]), mix(initial[names], ~terms.is_left[names]))
    return codes[at], vocabulary.apply(_suffix, terms.word[codes[at]], terms.word[names[to]])


def _suffix(code: str, name: str) -> int:
    """Whether the code is the name with a variant word after it, with one letter after it, or neither."""
    ending = code.removeprefix(name)
    if ending == code or not name[-1].isdigit():
        return 0
    return _VARIANT_SUFFIX if ending in VARIANT_WORDS else _LETTER_SUFFIX * (len(ending) == 1 and ending.isalpha())
