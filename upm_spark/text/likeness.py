"""Whether one word may stand for another, as shops shorten, inflect and misspell them."""

from functools import lru_cache

from rapidfuzz.distance import OSA, LCSseq, Prefix

from upm_spark.text.sounds import latin_of, sound_of

# How surely a word that is cut to this many letters means the longer one.
_CUT_TO = {1: 0.35, 2: 0.6, 3: 0.85}
_CUT, _TYPO, _INFLECTED, _CONTRACTED, _SOUNDS_ALIKE = 0.95, 0.85, 0.8, 0.65, 0.8
_SHORTEST_WITH_TYPO, _SHORTEST_WITH_TWO_TYPOS = 5, 9
_SHORTEST_STEM, _LONGEST_ENDING = 4, 3


@lru_cache(200_000)
def likeness(a: str, b: str) -> float:
    """From 0 for unrelated words to 1 for equal ones. Both are folded, and their order does not matter."""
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
    if stem >= _SHORTEST_STEM and len(short) - stem <= min(_LONGEST_ENDING, stem - 3):
        return _INFLECTED
    # "blk" for "black", or "choc" for "cokolada" with a letter astray.
    if stem and 3 <= len(short) <= 5 and LCSseq.similarity(short, long) == len(short):
        return _CONTRACTED
    if (
        len(short) >= _SHORTEST_WITH_TYPO
        and OSA.distance(short, long[: len(short)], score_cutoff=1) <= 1
    ):
        return _CONTRACTED
    return 0.0


def _by_sound(a: str, b: str) -> float:
    first, second = sound_of(a), sound_of(b)
    shortest = min(len(first), len(second))
    is_alike = shortest >= 2 and OSA.distance(first, second) <= (shortest >= 4)
    return _SOUNDS_ALIKE * is_alike
