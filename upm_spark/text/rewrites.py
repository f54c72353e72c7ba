"""Puts what a title says over several words or signs into one spelling, ahead of its terms."""

import re
from collections.abc import Callable

from upm_spark.text.measures import base_unit
from upm_spark.text.multiplications import NUMBER_START, TIMES_SIGN, is_grocery, with_counts
from upm_spark.text.wordlists import rows_of

_PACK_ROWS = rows_of("packs")
_PHRASES = {row.value: "|".join(row.entries) for row in _PACK_ROWS}
_COUNT_WORDS = {
    entry: row.value for row in _PACK_ROWS if row.section == "count" for entry in row.entries
}
_COUNT_WORD = "|".join(_COUNT_WORDS)

_Replacement = str | Callable[[re.Match[str]], str]
# A title is searched for the second pattern only if it has the first, which is a cheaper sign.
_Rewrite = tuple[re.Pattern[str], re.Pattern[str], _Replacement]


def _rewrite(sign: str, pattern: str, replacement: _Replacement) -> _Rewrite:
    return re.compile(sign), re.compile(pattern), replacement


def _with_free(found: re.Match[str]) -> str:
    paid, free, word_for_free, next_word = found.groups("")
    if int(free) > int(paid):  # "size 6 13+ 38 pcs"
        return found[0]
    total = int(paid) + int(free)
    if word_for_free:
        return f"{total} pcs "
    return str(total) if base_unit(next_word) == "pack" or next_word == "x" else found[0]


def _summed(found: re.Match[str]) -> str:
    return f" {int(found[1]) + int(found[2])} pcs "


_ANY_SIGN = re.compile("[\"'+/]")
_SIGN_REWRITES = (
    # 55" is 55 inch.
    _rewrite("[\"']", r"""(?<=\d) ?(?:"|'')|(?<=\d)'(?!\w)""", " inch "),
    # "6+2 gratis" is 8 pieces.
    _rewrite(
        r"\+ ?\d",
        rf"\b{NUMBER_START}(\d{{1,2}}) ?\+ ?(\d{{1,2}})(?![.,]?\d)"
        rf"(?: ?({_PHRASES['free']})\b|(?= ?([^\W\d]+)))",
        _with_free,
    ),
    # "100g (3+1)" is 4 pieces.
    _rewrite(r"\+\d\)", r"(?<=[gl]) ?\((\d)\+(\d)\)", _summed),
    # "s9+" is "s9 plus".
    _rewrite(r"\+", r"(?<=\w)\+(?![\w+])", " plus "),
    # "levi's" is "levis".
    _rewrite("'", r"(?<=[^\W\d])'(?=\w)", ""),
    # The tyre "225/45 zr 17" is "225 45 r17".
    _rewrite(r"/\d\d ?z?r", r"(?<!\d)(\d{3})/(\d\d) ?z?r ?(\d\d)(?!\d)", r"\1 \2 r\3"),
    # "8/1" is 8 pieces.
    _rewrite(r"/1\b", r"(?<![\w/-])(?<!\d[.,])([2-9]|[1-9]\d\d?)/1\b(?![/-]\w|[.,]\d)", r"\1 pcs"),
)
_DIGIT = re.compile(r"\d")
_NUMBER_REWRITES = (
    # "3 en 1" is "3in1".
    _rewrite(
        r"[nuvwв][ -]?1\b", r"\b(\d)[ -]?(?:[ie]n|[uvwв])[ -]?1\b(?![.,]\d| ?(?:l|kg)\b)", r"\1in1"
    ),
    # "n°7" and "nr. 7" are "no 7".
    _rewrite(r"n(?:[°o]|r[o. ])[. ]*\d", r"\b(?:n ?°|no\.?|nro?[. ]) ?(?=\d{1,3}\b)", "no "),
    # "fl. oz" is "floz".
    _rewrite(r"oz", r"(?<![^\W\d])fl(?:uid)?\.? ?oz\b", "floz"),
    # A fourth decimal keeps "1,250 kg" from being read as over a tonne.
    _rewrite(
        r"[.,]\d\d\d ?[klкл]",
        rf"{NUMBER_START}([1-9][.,]\d{{3}})(?= ?(?:kg|l|lts?|кг|л)\b)",
        r"\g<1>0",
    ),
    # "6er pack" is "6 pack".
    _rewrite(r"er[ -]?(?:pack|set)", r"\b(\d+)er[ -]?(?:pack|set)\b", r"\1 pack"),
)
_SPELT_COUNT = re.compile(
    rf"\b({_PHRASES['before a count']}) ({_COUNT_WORD})\b"  # "pack of six"
    rf"|\b({_COUNT_WORD})(?=[ -](?:pack|piece|dozen|gallon))"  # "six-pack"
)
_PACK_OF_SIGN = re.compile(r" (?:of|de|da|di|van|von|z|из) \d")
# "pack of 6", and the next word.
_PACK_OF = re.compile(rf"\b(?:{_PHRASES['before a count']}) (\d+)\b(?![.,]\d)(?= ?([^\W\d]*))")
# "pack 6", and the next word.
_PACK_FIRST = re.compile(r"(?<!\d )(?<![\w-])pack (\d{1,2})\b(?![.,*]\d| ?%)(?= ?([^\W\d]*))")
# Hungarian counts in "db" too, with a small b and mostly among accents.
_DECIBELS = re.compile(r"\b(\d\d)db\b")
_SPACED_DECIBELS = re.compile(r"\b(\d{2,3}) ?db\b")
_UNSPACED_UNIT = re.compile(r"(?<=\d)(毫升|千克|公斤|克|升|英寸|インチ|グラム|リットル)")


def _in_digits(found: re.Match[str]) -> str:
    phrase, count_after_phrase, count_first = found.groups()
    return f"{phrase} {_COUNT_WORDS[count_after_phrase]}" if phrase else _COUNT_WORDS[count_first]


def _pack_of(found: re.Match[str]) -> str:
    count, next_word = found.groups()
    has_own_unit = base_unit(next_word) not in ("", "in") or next_word == "x"
    return count if has_own_unit else f"{count} pack"


def _pack_first(found: re.Match[str]) -> str:
    count, next_word = found.groups()
    has_own_unit = base_unit(next_word) or next_word == "x"
    return found[0] if has_own_unit else f"{count} pack"


def rewritten(text: str, title: str) -> str:
    """`text`, which is `title` folded, with inches, counts and tyre sizes in one spelling each.

    "pack of six" becomes "6 pack".
    """
    if _ANY_SIGN.search(text):
        for sign, pattern, replacement in _SIGN_REWRITES:
            if sign.search(text):
                text = pattern.sub(replacement, text)
    if not _COUNT_WORDS.keys().isdisjoint(text.replace("-", " ").split()):
        text = _SPELT_COUNT.sub(_in_digits, text)
    if not _DIGIT.search(text):
        return text
    for sign, pattern, replacement in _NUMBER_REWRITES:
        if sign.search(text):
            text = pattern.sub(replacement, text)
    if _PACK_OF_SIGN.search(text):
        text = _PACK_OF.sub(_pack_of, text)
    if "pack " in text and is_grocery(text):
        text = _PACK_FIRST.sub(_pack_first, text)
    if "db" in text and ("dB" in title or title.isascii()):
        decibels = _SPACED_DECIBELS if "dB" in title else _DECIBELS
        text = decibels.sub(r"\1decibel", text)
    if TIMES_SIGN.search(text):
        text = with_counts(text, title)
    return text if text.isascii() else _UNSPACED_UNIT.sub(r"\1 ", text)
