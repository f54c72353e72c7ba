"""The texts by which a node is indexed and weighed: its terms, and the forms in which other shops may have them."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from upm_spark.text.facts import meaning_of
from upm_spark.text.sounds import latin_of, sound_of
from upm_spark.text.spellings import Spellings, code_grams
from upm_spark.text.terms import Kind, Term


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
_STEM_LENGTHS = (3, 4)
_SHORTEST_SOUND = 3
# Shops put what names a product first, and later words would only make the search slower.
_LEADING_WORDS = 7
_BRAND_WORDS = 2


class SearchTerm(NamedTuple):
    slot: int
    kind: int


def search_terms(
    title: Spellings, brand: list[Term], mpn: str, totals: list[str]
) -> dict[str, SearchTerm]:
    """Where one text arises in several ways, the later way here wins."""
    joins = (text for text in title.joins if len(text) > (5 if text.isdigit() else 2))
    found = dict.fromkeys(joins, SearchTerm(Slot.JOIN, Kind.CODE))
    found |= dict.fromkeys(code_grams(title.terms), SearchTerm(Slot.GRAM, Kind.CODE))
    words = [term.text for term in title.terms if term.kind == Kind.WORD]
    brand_words = [term.text for term in brand[:_BRAND_WORDS]]
    for word in (*words[:_LEADING_WORDS], *brand_words):
        found |= _forms_of(word)
    found |= dict.fromkeys(
        (*filter(None, map(meaning_of, words)), *brand_words), SearchTerm(Slot.ALIAS, Kind.WORD)
    )
    found |= dict.fromkeys(totals, SearchTerm(Slot.ALIAS, Kind.MEASURE))
    if mpn:
        found[mpn] = SearchTerm(Slot.MPN, Kind.CODE)
    return found | {term.text: SearchTerm(slot, term.kind) for slot, term in enumerate(title.terms)}


@lru_cache(100_000)
def _forms_of(word: str) -> dict[str, SearchTerm]:
    latin = latin_of(word)
    forms = {
        "~" + latin[:length]: SearchTerm(Slot.STEM, Kind.WORD)
        for length in _STEM_LENGTHS
        if len(word) >= length
    }
    if len(word) >= _SHORTEST_SOUND and len(sound := sound_of(word)) >= _SHORTEST_SOUND:
        forms["^" + sound] = SearchTerm(
            Slot.LATIN_SOUND if word.isascii() else Slot.SOUND, Kind.WORD
        )
    return forms
