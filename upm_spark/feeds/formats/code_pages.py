"""Scores how likely a sample of words is in each code page.

General detectors weigh whole texts, and go wrong on feeds, which are mostly ASCII, often in
capitals, and may be short. A score here is the logarithm of a probability, so that code pages of
any script can be compared.
"""

import re
import unicodedata
from collections import Counter
from functools import cache
from itertools import pairwise
from math import exp, log

from upm_spark.feeds.formats.alphabets import DOUBLE_BYTE, LATIN, OTHER_SCRIPTS, Alphabet

CODE_PAGES = (*LATIN, *OTHER_SCRIPTS, *DOUBLE_BYTE)

# An alphabet's last letter is this many times as rare as its first.
_LATIN_SPREAD = 8
_OTHER_SPREAD = 40
_SIGNS = "€£°®™©×–—‘’“”„«»…½¼¾µ²³´·•\xa0№ºª¡¿±₪،؛؟"
_SIGN = -3.5
# Brands bring these letters into any language that is written in Latin ones.
_BORROWED = "éäöü"
_BORROWED_LETTER = -4.5
_STRAY_LETTER = -8.0
_RARE_CHARACTER = -13.0
_IMPOSSIBLE = -16.0
_MISSPELLING = -5.0
# A double-byte character may take in an ASCII letter, which the other code pages get for nothing.
_ASCII_TRAIL = 3.0
# The scores of neighbours, where "a" is an ASCII letter, "f" a foreign one and " " anything else.
# Latin words have a few foreign letters among plain ones, and other words have no plain ones.
_LATIN_NEIGHBOURS = {" f": -1.5, "ff": -2.0, "fa": -0.3, "f ": -1.2}
_OTHER_NEIGHBOURS = {"af": -6.0, "fa": -6.0, "ff": -0.2, "f ": -1.8}
_DOUBLE_BYTE_NEIGHBOURS = {"af": -4.0, "fa": -4.0, "ff": -0.3, "f ": -1.3}
_ODD_CASE = re.compile("[af]F|fA|[AF]Ff|FAf|[AF]Fa")
_CAPITAL_WORD = -0.5
_MISPLACED_SIGN = re.compile(
    r"[^\W\d][€£°®™©„«»½¼¾²³№ºª¡¿±₪،؛؟](?=[^\W\d])|[a-z][£¡¿„³]|[£²³][a-z]| [©®][a-z]"
)
# A feed with no capital in it is more likely in a script that has none.
_NO_CAPITALS = -3.0
_DIAMETER = re.compile(r"(?<![^\W\d])[Øø](?![^\W\d])")


def score(sample: bytes, code_page: str) -> float:
    """How likely it is that a feed is in this one of CODE_PAGES, and has these words."""
    text = _DIAMETER.sub("°", f" {sample.decode(code_page, 'replace')} ")
    counts = Counter(re.sub("[\0-\x7f]+", "", text))
    shapes = text.translate({ord(each): _shape(each) for each in set(text)})
    if code_page in DOUBLE_BYTE:
        known = _character_scores(code_page)
        trails = sum(n for each, n in counts.items() if _has_ascii_trail(each, code_page))
        return (
            log(DOUBLE_BYTE[code_page][1])
            + sum(
                n * known.get(each, _unlisted(each, _RARE_CHARACTER)) for each, n in counts.items()
            )
            + _neighbours(shapes, _DOUBLE_BYTE_NEIGHBOURS)
            + _ASCII_TRAIL * trails
        )
    is_latin = code_page in LATIN
    alphabets, share = (LATIN | OTHER_SCRIPTS)[code_page]
    # Python gives a dotted capital I two letters in lower case.
    lower = "İ".join(part.lower() for part in text.split("İ"))
    oddities = len(_ODD_CASE.findall(shapes)) + len(_MISPLACED_SIGN.findall(lower))
    lone_letters = shapes.count(" f ") / 2 + shapes.count(" F ")
    weights = sum(alphabet.weight for alphabet in alphabets)
    spellings = [
        _spelling(lower, counts, alphabet, is_latin) + log(alphabet.weight / weights)
        for alphabet in alphabets
    ]
    best = max(spellings)
    return (
        log(share)
        + best
        + log(sum(exp(each - best) for each in spellings))
        + _NO_CAPITALS * (not is_latin and text.islower() and "a" not in shapes)
        + _neighbours(shapes, _LATIN_NEIGHBOURS if is_latin else _OTHER_NEIGHBOURS)
        + _MISSPELLING * (oddities + (0 if is_latin else lone_letters))
        + _CAPITAL_WORD * shapes.count(" FF")
    )


def _shape(character: str) -> str:
    if character in _SIGNS or unicodedata.category(character)[0] not in "LM":
        return " "
    shape = "a" if character.isascii() else "f"
    return shape.upper() if character.isupper() else shape


def _neighbours(shapes: str, scores: dict[str, float]) -> float:
    pairs = Counter(pairwise(shapes.lower()))
    return sum(pairs[pair[0], pair[1]] * each for pair, each in scores.items())


def _spelling(lower: str, counts: Counter[str], alphabet: Alphabet, is_latin: bool) -> float:
    known = _letter_scores(alphabet.letters, is_latin)
    letters = sum(n * known.get(each, _unlisted(each, _STRAY_LETTER)) for each, n in counts.items())
    misspelt = len(re.findall(alphabet.never, lower)) if alphabet.never else 0
    return letters + _MISSPELLING * misspelt


def _unlisted(character: str, as_letter: float) -> float:
    if character == "\ufffd" or unicodedata.category(character) in ("Cc", "Co"):
        return _IMPOSSIBLE
    return as_letter if character.isalpha() else min(as_letter, _STRAY_LETTER - 2)


@cache
def _letter_scores(letters: str, is_latin: bool) -> dict[str, float]:
    spread = _LATIN_SPREAD if is_latin else _OTHER_SPREAD
    weights = [spread ** (-rank / len(letters)) for rank in range(len(letters))]
    own = {each: log(weight / sum(weights)) for each, weight in zip(letters, weights, strict=True)}
    lower = dict.fromkeys(_BORROWED if is_latin else "", _BORROWED_LETTER) | own
    capitals = {each.upper(): value for each, value in lower.items() if each not in "ςß"}
    return dict.fromkeys(_SIGNS, _SIGN) | capitals | lower


@cache
def _character_scores(code_page: str) -> dict[str, float]:
    shares: Counter[str] = Counter()
    for share, listed, (first, last) in DOUBLE_BYTE[code_page][0]:
        decoded = (code.to_bytes(2).decode(code_page, "replace") for code in range(first, last + 1))
        characters = set(listed) or {each for each in decoded if len(each) == 1} - {"\ufffd"}
        shares.update(dict.fromkeys(characters, share / len(characters)))
    return {character: log(share) for character, share in shares.items()}


def _has_ascii_trail(character: str, code_page: str) -> bool:
    return character != "\ufffd" and character.encode(code_page, "replace")[1:].isalpha()
