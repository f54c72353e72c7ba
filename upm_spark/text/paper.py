"""The paper's morphological analysis: a title becomes distinct tokens of five types."""

import re
import unicodedata
from enum import IntEnum

from upm_spark.text.characters import Translation, is_word_character


class TokenType(IntEnum):
    """The types of token in the paper's Table 1."""

    ATTRIBUTE = 1
    FIRST_MODEL = 2
    LATER_MODEL = 3
    NUMBER = 4
    WORD = 5


def _multiples(prefixes: str, units: str) -> set[str]:
    return {prefix + unit for prefix in ["", *prefixes] for unit in units.split()}


UNITS = frozenset(
    _multiples("kmgtcn", "b hz bps m w g l btu v wh ah")
    | _multiples("кмгт", "б гц вт")
    | {"rpm", "inch", "in", "mp", "litre", "litres"}
    | {"мм", "см", "м", "мг", "г", "кг", "мл", "л", "мач", "κιλά", "λίτρα", "εκ"}
)


def _kept(character: str) -> str:
    if is_word_character(character) or character in ".,/-":
        return character
    return "-" if character in "‐‑" else " "


_PUNCTUATION = Translation(_kept)
# A point or comma that is not between two digits.
_NOT_A_SEPARATOR = re.compile(r"[.,](?:(?<!\d.)|(?!\d))")
_NUMBER = re.compile(r"[\d.,]+")
_MEASURE = re.compile(r"[\d.,]+(\D+)")
_DIGIT = re.compile(r"\d")
_DELIMITER = re.compile("[-/]")


def analyse(title: str) -> dict[str, TokenType]:
    """Each distinct token with its type, in title order. The parts of "a-b" and "a/b" come last.

    "GTX1050 4 GB" gives "gtx1050" as FIRST_MODEL and "4gb" as ATTRIBUTE.
    """
    text = unicodedata.normalize("NFC", title.casefold()).translate(_PUNCTUATION)
    text = _NOT_A_SEPARATOR.sub(" ", text)
    words: list[str] = []
    parts: list[str] = []
    for word in filter(None, (word.strip("-/") for word in text.split())):
        if word in UNITS and words and _NUMBER.fullmatch(words[-1]):
            words[-1] += word
            continue
        words.append(word)
        if "-" in word or "/" in word:
            parts += filter(None, _DELIMITER.split(word))
    types: dict[str, TokenType] = {}
    model = TokenType.FIRST_MODEL
    for token in dict.fromkeys(words + parts):
        if token.isalpha() or not _DIGIT.search(token):
            types[token] = TokenType.WORD
        elif _NUMBER.fullmatch(token):
            types[token] = TokenType.NUMBER
        elif (measure := _MEASURE.fullmatch(token)) and measure[1] in UNITS:
            types[token] = TokenType.ATTRIBUTE
        else:
            types[token] = model
            model = TokenType.LATER_MODEL
    return types
