"""Whether one word may stand for another, as shops shorten, inflect and misspell them."""

from functools import lru_cache

from rapidfuzz.distance import OSA, LCSseq, Prefix

from upm_spark.text.sounds import latin_of, sound_of

# How surely a word that is cut to this many letters means the longer one.
_CUT_TO = {1: 0.35, 2: 0.6, 3: 0.85}
# The other scores fall as the difference leaves more room for an unrelated word.
_CUT = 0.95  # to more letters: "choco" for "chocolate"
_TYPO = 0.85
_INFLECTED = 0.8
_SOUNDS_ALIKE = 0.8
_CONTRACTED = 0.65
# Among shorter words, as many edits make another word.
_SHORTEST_WITH_TYPO = 5
_SHORTEST_WITH_TWO_TYPOS = 9
# An inflection keeps most of a word, so its stem must be long and its ending short.
_SHORTEST_STEM = 4
_LONGEST_ENDING = 3
_STEM_OVER_ENDING = 3
# Fewer letters occur in order in too many words, and shops do not contract to more.
_SHORTEST_CONTRACTION = 3
_LONGEST_CONTRACTION = 5
# In consonants. Short sounds are shared by many words, so they must be equal or do not count.
_SHORTEST_SOUND = 2
_SHORTEST_SOUND_WITH_TYPO = 4


@lru_cache(200_000)
def likeness(a: str, b: str) -> float:
    """Scores two folded words, in either order, from 0 if unrelated to 1 if equal.

    "blk" and "black" score 0.65.
    """
    if a == b:
        return 1.0
    if a.isascii() != b.isascii():
        return max(_by_spelling(latin_of(a), latin_of(b)), _by_sound(a, b))
    return _by_spelling(a, b)


def _by_spelling(a: str, b: str) -> float:
    short, long = (a, b) if (len(a), a) < (len(b), b) else (b, a)
    stem = Prefix.similarity(short, long)
    if stem == len(short):
        return _CUT_TO.get(stem, _CUT) if stem else 0.0
    typos = (len(long) >= _SHORTEST_WITH_TYPO) + (len(short) >= _SHORTEST_WITH_TWO_TYPOS)
    if typos and OSA.distance(short, long, score_cutoff=typos) <= typos:
        return _TYPO
    if stem >= _SHORTEST_STEM and len(short) - stem <= min(
        _LONGEST_ENDING, stem - _STEM_OVER_ENDING
    ):
        return _INFLECTED
    # "blk" for "black", or "choc" for "cokolada" with a letter astray.
    may_be_contraction = stem and _SHORTEST_CONTRACTION <= len(short) <= _LONGEST_CONTRACTION
    if may_be_contraction and LCSseq.similarity(short, long) == len(short):
        return _CONTRACTED
    if len(short) < _SHORTEST_WITH_TYPO:
        return 0.0
    is_cut_with_typo = OSA.distance(short, long[: len(short)], score_cutoff=1) <= 1
    return _CONTRACTED if is_cut_with_typo else 0.0


def _by_sound(a: str, b: str) -> float:
    first, second = sound_of(a), sound_of(b)
    shortest = min(len(first), len(second))
    typos = 1 if shortest >= _SHORTEST_SOUND_WITH_TYPO else 0
    is_alike = shortest >= _SHORTEST_SOUND and OSA.distance(first, second) <= typos
    return _SOUNDS_ALIKE if is_alike else 0.0
