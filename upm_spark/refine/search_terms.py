"""The texts by which a node is indexed and weighed: its terms, and other shops' forms of them."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from upm_spark.text.facts import meaning_of
from upm_spark.text.sounds import latin_of, sound_of
from upm_spark.text.spellings import Spellings, code_grams
from upm_spark.text.terms import MOST_TERMS, Kind, Term


class Slot(IntEnum):
    """What a search term is, unless it is one of the title's own terms, whose slot is its index."""

    JOIN = -1  # neighbouring terms written as one
    GRAM = -2  # four characters of a code
    STEM = -3  # the first letters of a word, which its abbreviations and inflections share
    SOUND = -4  # the consonants of a word in another script than Latin
    LATIN_SOUND = -5
    ALIAS = -6  # a word's translation, a multipack's total, or a word of the brand column
    MPN = -7


# These count only where some title has them in another slot, which few do.
CONDITIONAL_SLOTS = (Slot.JOIN, Slot.LATIN_SOUND)
# The usual lengths of an abbreviation.
_STEM_LENGTHS = (3, 4)
# Shorter sounds and joins meet by chance, and numbers side by side do so most of all.
_SHORTEST_SOUND = 3
_SHORTEST_JOIN = 3
_SHORTEST_JOINED_NUMBER = 6
# Shops put what names a product first, and later words would only make the search slower.
_LEADING_WORDS = 7
_BRAND_WORDS = 2


class SearchTerm(NamedTuple):
    """Where a search term comes from: a Slot or the index of a term, and its Kind."""

    slot: int
    kind: int


# Made once, as every title has dozens.
_JOIN, _GRAM = SearchTerm(Slot.JOIN, Kind.CODE), SearchTerm(Slot.GRAM, Kind.CODE)
_WORD_ALIAS, _TOTAL = SearchTerm(Slot.ALIAS, Kind.WORD), SearchTerm(Slot.ALIAS, Kind.MEASURE)
_OWN = [[SearchTerm(slot, kind) for kind in Kind] for slot in range(MOST_TERMS)]


def search_terms(
    title: Spellings, brand: list[Term], mpn: str, totals: list[str]
) -> dict[str, SearchTerm]:
    """An offer's search terms by text. Where one arises in several ways, the last here wins."""
    found = {
        text: _JOIN
        for text in title.joins
        if len(text) >= (_SHORTEST_JOINED_NUMBER if text.isdigit() else _SHORTEST_JOIN)
    }
    found |= dict.fromkeys(code_grams(title.terms), _GRAM)
    words = [term.text for term in title.terms if term.kind == Kind.WORD]
    brand_words = [term.text for term in brand[:_BRAND_WORDS]]
    for word in (*words[:_LEADING_WORDS], *brand_words):
        found |= _loose_forms(word)
    meanings = filter(None, map(meaning_of, words))
    found |= dict.fromkeys((*meanings, *brand_words), _WORD_ALIAS)
    found |= dict.fromkeys(totals, _TOTAL)
    if mpn:
        found[mpn] = SearchTerm(Slot.MPN, Kind.CODE)
    found |= {term.text: _OWN[slot][term.kind] for slot, term in enumerate(title.terms)}
    return found


@lru_cache(100_000)
def _loose_forms(word: str) -> dict[str, SearchTerm]:
    latin = latin_of(word)
    stems = ["~" + latin[:length] for length in _STEM_LENGTHS if len(word) >= length]
    forms = dict.fromkeys(stems, SearchTerm(Slot.STEM, Kind.WORD))
    sound = sound_of(word) if len(word) >= _SHORTEST_SOUND else ""
    if len(sound) >= _SHORTEST_SOUND:
        slot = Slot.LATIN_SOUND if word.isascii() else Slot.SOUND
        forms["^" + sound] = SearchTerm(slot, Kind.WORD)
    return forms
