"""Turns a title into terms that do not depend on how a shop typed it."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from upm_spark.text.abbreviations import abbreviated
from upm_spark.text.characters import UNSPACED, Translation, is_word_character, pairs_of
from upm_spark.text.folding import as_latin, fold
from upm_spark.text.measures import CONTENT_UNITS, UNITS, base_unit, measure, number
from upm_spark.text.rewrites import rewritten

# Bounds the work on a pasted description, and lets one 64-bit mask cover the terms of a title.
MOST_TERMS = 48


class Kind(IntEnum):
    """What a term is, as in "500g", "x100f", "12" and "black"."""

    MEASURE = 0
    CODE = 1
    NUMBER = 2
    WORD = 3


class Term(NamedTuple):
    """One word, code, number or measure of a title, in its canonical spelling."""

    text: str
    kind: Kind
    # A measure's base unit.
    unit: str = ""
    # A measure's number and unit as written, which may be part of a code: "B 100 W".
    written: str = ""


_PUNCTUATION = Translation(lambda c: c if is_word_character(c) or c in ".,-" else " ")
# A point or comma that is not between two digits.
_SEPARATOR = re.compile(r"[.,](?:(?<!\d.)|(?!\d))")
# A number, and any unit after it: "1,5l".
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)*)(\D*)")
# A word, a number and a unit: "keks200g".
_WORD_AND_AMOUNT = re.compile(r"([^\W\d]+)(\d{1,4}(?:[.,]\d{1,4})?)([^\W\d]+)")
_DIGIT = re.compile(r"\d")
_LATIN = re.compile("[a-z]")
_VOWELS = re.compile("[aeiouy]+")
# Model codes mostly start with up to three letters, and many end in G or L: "WAK28L".
_LONGEST_CODE_PREFIX = 3
# A shorter unit may as well be the end of a model code.
_SHORTEST_PLAIN_UNIT = 3
# With more digits, only a round number is likelier a quantity than a model.
_LONGEST_UNROUND_AMOUNT = 3
# Thousands of litres, metres or volts come in round hundreds, so "2650L" and "2520M" name models.
_MODEL_WITH_UNIT_LETTER = re.compile(r"[1-9]\d{3,}(?<!00)[lmv]")


def terms_of(title: str) -> list[Term]:
    """The terms in title order, repeats included: "Café 1,5 L" gives "cafe" and "1500ml"."""
    text = _SEPARATOR.sub(" ", rewritten(fold(title), title).translate(_PUNCTUATION))
    if not text.isascii():
        text = UNSPACED.sub(r" \1 ", text)
    terms: list[Term] = []
    for word in abbreviated(text.split()):
        for part in word.split("-"):
            if part in UNITS and terms and (joined := _with_unit(terms[-1], part)):
                terms[-1:] = joined
            elif part:
                terms += _terms_of_part(part, word)
    return terms[:MOST_TERMS]


def _with_unit(previous: Term, unit: str) -> list[Term]:
    """What a term and the unit after it are together, if the term is a number or ends in one."""
    if previous.kind == Kind.NUMBER:
        return _measured(previous.text, unit)
    if previous.kind == Kind.CODE and previous.text[-1].isdigit():
        return _unglued(previous.text + unit)
    return []


def _measured(amount: str, unit: str) -> list[Term]:
    found = measure(amount, unit)
    if found is None:
        return []
    text, base = found
    return [Term(text, Kind.MEASURE, base, amount + unit)]


def _unglued(part: str) -> list[Term]:
    """The terms of a word and a quantity written as one, or none if they may be a model code."""
    found = _WORD_AND_AMOUNT.fullmatch(part)
    if not found or found[3] not in UNITS:
        return []
    word, amount, unit = found.groups()
    base = base_unit(unit)
    is_decimal = not amount.isdigit()
    is_plain_unit = (
        len(unit) >= _SHORTEST_PLAIN_UNIT or unit in ("ml", "kg", "gr") or not unit.isascii()
    )
    if not (base in CONTENT_UNITS or (base == "pack" and is_plain_unit)):
        return []
    if word in ("x", "х"):  # Spanish shops write "x" before any quantity
        is_quantity = is_plain_unit or is_decimal or _is_round(amount, unit)
        return _measured(number(amount), unit) if is_quantity else []
    syllables = len(_VOWELS.findall(word)) if word.isascii() else len(word)
    if is_plain_unit:
        is_word = len(word) >= _LONGEST_CODE_PREFIX and syllables > 0
    else:
        fewest_syllables = 1 if amount.endswith("00") else 2
        is_word = len(word) > _LONGEST_CODE_PREFIX and syllables >= fewest_syllables
    is_usual_amount = len(amount) <= _LONGEST_UNROUND_AMOUNT or amount.endswith(("00", "50"))
    # One letter before a decimal is a lens's aperture: "F2.8L".
    is_quantity = (is_decimal and len(word) > 1) or (is_word and is_usual_amount)
    measured = _measured(number(amount), unit) if is_quantity else []
    return [Term(word, Kind.WORD), *measured] if measured else []


def _is_round(amount: str, unit: str) -> bool:
    return len(amount) == 1 or (unit == "g" and amount[-1] in "05")


@lru_cache(100_000)
def _terms_of_part(part: str, word: str) -> list[Term]:
    """The terms of one of the parts into which hyphens divide a word."""
    if _MODEL_WITH_UNIT_LETTER.fullmatch(part):
        return [Term(part, Kind.CODE)]
    if amount := _AMOUNT.fullmatch(part):
        value = number(amount[1])
        if not amount[2]:
            return [Term(value, Kind.NUMBER)]
        if measured := _measured(value, amount[2]):
            return measured
    elif unglued := _unglued(part):
        return unglued
    if not part.isascii():
        if UNSPACED.match(part):
            return [Term(pair, Kind.WORD) for pair in pairs_of(part)]
        if _DIGIT.search(word) or _LATIN.search(part):
            part = as_latin(part)
    return [Term(part.replace(",", "."), Kind.CODE if _DIGIT.search(part) else Kind.WORD)]


def encode(terms: list[Term]) -> str:
    """Terms as one string, for a DataFrame. No term holds a space or a colon."""
    return " ".join(map(_encoded, terms))


@lru_cache(100_000)
def _encoded(term: Term) -> str:
    return f"{term.text}:{term.kind:d}:{term.unit}:{term.written}"


def decode(text: str) -> list[Term]:
    """The terms that `encode` made this string of."""
    return list(map(_decoded, text.split()))


@lru_cache(100_000)
def _decoded(term: str) -> Term:
    text, kind, unit, written = term.split(":")
    return Term(text, Kind(int(kind)), unit, written)
