"""Puts what a title says over several words or signs into one spelling, before it is cut into terms."""

import re
from collections.abc import Callable

from upm_spark.text.measures import CONTENT_UNITS, UNITS, measure, number
from upm_spark.text.wordlists import rows_of

# The unit of a count that was written as a multiplication, which tells that the quantity beside it is per piece.
TIMES = "xpack"

_MULTIPLIED = CONTENT_UNITS | {"gb", "pack"}
_PHRASES = {row.value: "|".join(row.entries) for row in rows_of("packs")}
_UNIT = r"([^\W\d]+)\b"
_NUMBER = r"\d{1,5}(?:[.,]\d{1,4})?"
_START = r"(?<!\d)(?<!\d[.,])"
_DIGIT = re.compile(r"\d")
_QUANTITY = re.compile(rf"(?<![\d.,])(?![2-5]g\b){_NUMBER} ?{_UNIT}")
_TIMES_SIGN = re.compile(r"[xх*] ?\d")
_COUNT_FIRST = re.compile(
    rf"(?:\b|(?<=[^\W\d]{{3}})){_START}(\d{{1,3}}) ?([^\W\d]*?) ?[xх*] ?(?=({_NUMBER}) ?{_UNIT})"
)
# Not the "26LX85" of a model code.
_COUNT_LAST = re.compile(
    rf"\b(?!\d\d+lx\d)({_NUMBER} ?([^\W\d]+)\.?) ?[xх*] ?(\d{{1,3}})(?![.,]?\d)(?= ?([^\W\d]*))"
)
_LONE_TIMES = re.compile(rf"\b[xх] ?({_NUMBER})(?![.,]?\d)(?=( ?)([^\W\d]*))")
_AFTER_DIMENSION = re.compile(r"\d ?(?:[cm]?m|in|inch|ft)? *$")
_LANES = re.compile("pci|dimm|ddr|zoom")  # whose "x8" is a width or a factor
_LOWER_TIMES = re.compile(r"(?<!\S)x ?(\d+)")
# Enough of the text before an "x" to hold a number and a unit of length.
_LOOK_BACK = 8


def _base(unit: str) -> str:
    return UNITS[unit][0] if unit in UNITS else ""


def _count_first(found: re.Match[str]) -> str:
    count, thing, base = found[1], found[2], _base(found[4])
    if (
        base
        and measure(number(found[3]), found[4])
        and base in _MULTIPLIED
        and (not thing or _base(thing) == "pack")
    ):
        return f" {count} {TIMES} "
    return found[0]


def _count_last(found: re.Match[str]) -> str:
    if _base(found[2]) not in CONTENT_UNITS or _base(found[4]) not in ("", "pack"):
        return found[0]
    return f"{found[1]} {found[3]} {'' if _base(found[4]) else TIMES} "


def _is_grocery(text: str) -> bool:
    """Whether the text states contents in a small unit. Appliances state kilograms and litres."""
    return any(
        _base(unit) in CONTENT_UNITS and unit not in ("kg", "l") for unit in _QUANTITY.findall(text)
    )


def _multiplied(text: str, title: str) -> str:
    """Reads "4x28g", "28g x 4", "x6" and "x 50 gr", and leaves "Poco X6" and "60 x 40 cm"."""
    text = _COUNT_LAST.sub(_count_last, _COUNT_FIRST.sub(_count_first, text))
    if not _LONE_TIMES.search(text):
        return text
    # Models have a capital X, which says nothing where the whole title is in one case.
    small = () if title.islower() or _LANES.search(text) else _LOWER_TIMES.findall(title)
    is_grocery = _is_grocery(text)

    def lone(found: re.Match[str]) -> str:
        amount, space, unit = found.groups()
        if _AFTER_DIMENSION.search(text[max(found.start() - _LOOK_BACK, 0) : found.start()]):
            return found[0]
        is_count = is_grocery or amount in small
        if base := _base(unit):
            is_apart = space or " " in found[0] or is_count
            return amount if is_apart and (base in CONTENT_UNITS or base == "pack") else found[0]
        is_whole = amount.isdigit() and len(amount) <= 2 and (space or not unit)
        return f"{amount} pack " if is_count and is_whole else found[0]

    return _LONE_TIMES.sub(lone, text)


def _with_free(found: re.Match[str]) -> str:
    total = int(found[1]) + int(found[2])
    if int(found[2]) > int(found[1]):  # "size 6 13+ 38 pcs"
        return found[0]
    if found[3]:
        return f"{total} pcs "
    return str(total) if _base(found[4] or "") == "pack" or found[4] == "x" else found[0]


_Rewrite = tuple[str, str, str | Callable[[re.Match[str]], str]]


def _compiled(
    *rewrites: _Rewrite,
) -> list[tuple[re.Pattern[str], re.Pattern[str], str | Callable[[re.Match[str]], str]]]:
    return [
        (re.compile(sign), re.compile(pattern), replacement)
        for sign, pattern, replacement in rewrites
    ]


# A title is searched for a pattern only if it has the cheaper sign.
_SIGNS = _compiled(
    ("[\"']", r"""(?<=\d) ?(?:"|'')|(?<=\d)'(?!\w)""", " inch "),
    (
        r"\+ ?\d",
        rf"\b{_START}(\d{{1,2}}) ?\+ ?(\d{{1,2}})(?![.,]?\d)(?: ?({_PHRASES['free']})\b|(?= ?([^\W\d]+)))",
        _with_free,
    ),
    (
        r"\+\d\)",
        r"(?<=[gl]) ?\((\d)\+(\d)\)",
        lambda found: f" {int(found[1]) + int(found[2])} pcs ",
    ),
    (r"\+", r"(?<=\w)\+(?![\w+])", " plus "),
    ("'", r"(?<=[^\W\d])'(?=\w)", ""),
    (r"/\d\d ?z?r", r"(?<!\d)(\d{3})/(\d\d) ?z?r ?(\d\d)(?!\d)", r"\1 \2 r\3"),
    (r"/1\b", r"(?<![\w/-])(?<!\d[.,])([2-9]|[1-9]\d\d?)/1\b(?![/-]\w|[.,]\d)", r"\1 pcs"),
)
_ANY_SIGN = re.compile("[\"'+/]")
_NUMBERS = _compiled(
    (r"[nuvwв][ -]?1\b", r"\b(\d)[ -]?(?:[ie]n|[uvwв])[ -]?1\b(?![.,]\d| ?(?:l|kg)\b)", r"\1in1"),
    (r"n(?:[°o]|r[o. ])[. ]*\d", r"\b(?:n ?°|no\.?|nro?[. ]) ?(?=\d{1,3}\b)", "no "),
    (r"oz", r"(?<![^\W\d])fl(?:uid)?\.? ?oz\b", "floz"),
    # A fourth decimal keeps "1,250 kg" from being read as over a tonne.
    (r"[.,]\d\d\d ?[klкл]", rf"{_START}([1-9][.,]\d{{3}})(?= ?(?:kg|l|lts?|кг|л)\b)", r"\g<1>0"),
    (r"er[ -]?(?:pack|set)", r"\b(\d+)er[ -]?(?:pack|set)\b", r"\1 pack"),
)
_PACK_OF_SIGN = re.compile(r" (?:of|de|da|di|van|von|z|из) \d")
_PACK_OF = re.compile(rf"\b(?:{_PHRASES['before a count']}) (\d+)\b(?![.,]\d)(?= ?([^\W\d]*))")
_PACK_FIRST = re.compile(r"(?<!\d )(?<![\w-])pack (\d{1,2})\b(?![.,*]\d| ?%)(?= ?([^\W\d]*))")
# Hungarian counts in "db" too, with a small b and mostly among accents.
_DECIBELS = re.compile(r"\b(\d\d)db\b")
_SPACED_DECIBELS = re.compile(r"\b(\d{2,3}) ?db\b")
_UNSPACED_UNIT = re.compile(r"(?<=\d)(毫升|千克|公斤|克|升|英寸|インチ|グラム|リットル)")


_COUNT_WORDS = {
    entry: row.value for row in rows_of("packs") if row.section == "count" for entry in row.entries
}
_COUNT_WORD = "|".join(_COUNT_WORDS)
_SPELT_COUNT = re.compile(
    rf"\b({_PHRASES['before a count']}) ({_COUNT_WORD})\b|\b({_COUNT_WORD})(?=[ -](?:pack|piece|dozen|gallon))"
)


def _in_digits(found: re.Match[str]) -> str:
    return f"{found[1]} {_COUNT_WORDS[found[2]]}" if found[1] else _COUNT_WORDS[found[3]]


def _pack_of(found: re.Match[str]) -> str:
    return found[1] if _base(found[2]) not in ("", "in") or found[2] == "x" else f"{found[1]} pack"


def rewritten(text: str, title: str) -> str:
    """`text`, which is `title` folded, with its inches, counts, tyre sizes and the like in one spelling."""
    if _ANY_SIGN.search(text):
        for sign, pattern, replacement in _SIGNS:
            if sign.search(text):
                text = pattern.sub(replacement, text)
    if not _COUNT_WORDS.keys().isdisjoint(text.replace("-", " ").split()):
        text = _SPELT_COUNT.sub(_in_digits, text)
    if not _DIGIT.search(text):
        return text
    for sign, pattern, replacement in _NUMBERS:
        if sign.search(text):
            text = pattern.sub(replacement, text)
    if _PACK_OF_SIGN.search(text):
        text = _PACK_OF.sub(_pack_of, text)
    if "pack " in text and _is_grocery(text):
        text = _PACK_FIRST.sub(
            lambda found: found[0] if _base(found[2]) or found[2] == "x" else f"{found[1]} pack",
            text,
        )
    if "db" in text and ("dB" in title or title.isascii()):
        text = (_SPACED_DECIBELS if "dB" in title else _DECIBELS).sub(r"\1decibel", text)
    if _TIMES_SIGN.search(text):
        text = _multiplied(text, title)
    return text if text.isascii() else _UNSPACED_UNIT.sub(r"\1 ", text)


_SHORT = {
    tuple(entry.split()): row.value for row in rows_of("abbreviations") for entry in row.entries
}
_FIRST_WORDS = frozenset(words[0] for words in _SHORT)
_LONGEST_PHRASE = max(map(len, _SHORT))


def abbreviated(words: list[str]) -> list[str]:
    """The words, with each phrase that has a fixed abbreviation replaced by it."""
    if _FIRST_WORDS.isdisjoint(words):
        return words
    result, at = [], 0
    while at < len(words):
        lengths = range(_LONGEST_PHRASE, 0, -1) if words[at] in _FIRST_WORDS else ()
        phrases = (tuple(words[at : at + length]) for length in lengths)
        phrase = next((phrase for phrase in phrases if phrase in _SHORT), (words[at],))
        result.append(_SHORT.get(phrase, words[at]))
        at += len(phrase)
    return result
