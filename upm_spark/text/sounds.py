"""How a word sounds, roughly enough that a brand's spellings in two scripts meet."""

import re
from functools import lru_cache

from anyascii import anyascii

# Where anyascii's letter is not the sound that these scripts mean in a foreign name.
_OWN_LETTERS = str.maketrans(
    {
        "ج": "g",
        "غ": "g",
        "ڤ": "v",
        "ו": "u",
        "ב": "b",
        "כ": "k",
        "פ": "p",
        "ש": "sh",
        "צ": "ts",
        "β": "v",
        "ў": "u",
    }
)
_GREEK_PAIRS = {"μπ": "b", "ντ": "d", "γκ": "g", "ου": "u"}
_NOT_PLAIN = re.compile("[^a-z0-9]")
# In order. Sounds that some script cannot tell apart share a letter:
# Arabic has no p, and Hebrew's p is its f.
_RULES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        ("ph", "f"),
        ("kh", "h"),
        ("t?s?ch|sh|t[sz]", "s"),
        ("d?zh|dj|j", "g"),
        ("c(?=[eiy])|z", "s"),
        ("x", "ks"),
        ("[cq]", "k"),
        ("[pbv]", "f"),
        ("[aeiouyhw]", ""),
        (r"(\D)\1+", r"\1"),
    )
]


@lru_cache(100_000)
def latin_of(word: str) -> str:
    """A folded word in Latin letters: "самсунг" is "samsung". An ASCII word is unchanged."""
    return word if word.isascii() else _NOT_PLAIN.sub("", anyascii(word).lower())


@lru_cache(100_000)
def sound_of(word: str) -> str:
    """A folded word's consonants, with like sounds merged: "філіпс" and "philips" are both "flfs".

    Many short words share their consonants, and a word of vowels has none. So equal sounds are
    evidence only between words of different scripts.
    """
    for pair, letter in _GREEK_PAIRS.items():
        word = word.replace(pair, letter)
    sound = latin_of(word.translate(_OWN_LETTERS))
    for pattern, replacement in _RULES:
        sound = pattern.sub(replacement, sound)
    return sound
