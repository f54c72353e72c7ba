"""Reads the counts that a title writes with an "x", such as "4x28g"."""

import re

from upm_spark.text.measures import CONTENT_UNITS, base_unit, measure, number

# The unit of a count written as a multiplication. It tells that the amount beside it is per piece.
TIMES = "xpack"
# A text without this has nothing for `with_counts` to do.
TIMES_SIGN = re.compile(r"[xх*] ?\d")
# A place that is not in the middle of a number.
NUMBER_START = r"(?<!\d)(?<!\d[.,])"

# The base units that a count may multiply. Lengths are left out, as "60 x 40 cm" is no count.
_MULTIPLIED = CONTENT_UNITS | {"gb", "pack"}
_UNIT = r"([^\W\d]+)\b"
_NUMBER = r"\d{1,5}(?:[.,]\d{1,4})?"
# A number and its unit, but not the network "4g".
_QUANTITY = re.compile(rf"(?<![\d.,])(?![2-5]g\b){_NUMBER} ?{_UNIT}")
# "4 cans x 330 ml"
_COUNT_FIRST = re.compile(
    rf"(?:\b|(?<=[^\W\d]{{3}})){NUMBER_START}"  # at the start of a word, or after three letters
    r"(\d{1,3}) ?([^\W\d]*?) ?[xх*] ?"  # the count, what is counted, and the sign
    rf"(?=({_NUMBER}) ?{_UNIT})"  # the amount and its unit
)
# "330 ml x 4 cans"
_COUNT_LAST = re.compile(
    r"\b(?!\d\d+lx\d)"  # not the "26LX85" of a model code
    rf"({_NUMBER} ?([^\W\d]+)\.?) ?[xх*] ?"  # the quantity with its unit, and the sign
    r"(\d{1,3})(?![.,]?\d)(?= ?([^\W\d]*))"  # the count and the next word
)
# "x6" or "x 50 gr": the number, any space, and the next word.
_LONE_TIMES = re.compile(rf"\b[xх] ?({_NUMBER})(?![.,]?\d)(?=( ?)([^\W\d]*))")
_AFTER_DIMENSION = re.compile(r"\d ?(?:[cm]?m|in|inch|ft)? *$")
_LANES = re.compile("pci|dimm|ddr|zoom")  # whose "x8" is a width or a factor
_LOWER_TIMES = re.compile(r"(?<!\S)x ?(\d+)")
# Enough of the text before an "x" to hold a number and a unit of length.
_LOOK_BACK = 8
# In digits. A longer number after a lone "x" is likelier a model: "x100".
_LONGEST_LONE_COUNT = 2


def is_grocery(text: str) -> bool:
    """Whether the text states contents in a small unit. Appliances state kilograms and litres."""
    units = _QUANTITY.findall(text)
    return any(base_unit(unit) in CONTENT_UNITS and unit not in ("kg", "l") for unit in units)


def with_counts(text: str, title: str) -> str:
    """`text`, which is `title` folded, with a unit for each count: "4x28g" becomes " 4 xpack 28g".

    It also reads "28g x 4", "x6" and "x 50 gr", and leaves "Poco X6" and "60 x 40 cm".
    """
    text = _COUNT_FIRST.sub(_count_first, text)
    text = _COUNT_LAST.sub(_count_last, text)
    if not _LONE_TIMES.search(text):
        return text
    # Models have a capital X, which says nothing where the whole title is in one case.
    after_small_x = () if title.islower() or _LANES.search(text) else _LOWER_TIMES.findall(title)
    states_contents = is_grocery(text)

    def lone(found: re.Match[str]) -> str:
        amount, space, next_word = found.groups()
        before = text[max(found.start() - _LOOK_BACK, 0) : found.start()]
        if _AFTER_DIMENSION.search(before):
            return found[0]
        is_count = states_contents or amount in after_small_x
        if base := base_unit(next_word):
            is_apart = space or " " in found[0] or is_count
            return amount if is_apart and (base in CONTENT_UNITS or base == "pack") else found[0]
        is_small = amount.isdigit() and len(amount) <= _LONGEST_LONE_COUNT
        ends_word = space or not next_word
        return f"{amount} pack " if is_count and is_small and ends_word else found[0]

    return _LONE_TIMES.sub(lone, text)


def _count_first(found: re.Match[str]) -> str:
    count, counted, amount, unit = found.groups()
    is_quantity = base_unit(unit) in _MULTIPLIED and measure(number(amount), unit)
    counts_pieces = not counted or base_unit(counted) == "pack"
    return f" {count} {TIMES} " if is_quantity and counts_pieces else found[0]


def _count_last(found: re.Match[str]) -> str:
    quantity, unit, count, next_word = found.groups()
    next_unit = base_unit(next_word)
    if base_unit(unit) not in CONTENT_UNITS or next_unit not in ("", "pack"):
        return found[0]
    return f"{quantity} {count} {'' if next_unit else TIMES} "
