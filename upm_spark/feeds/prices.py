"""Reads prices as shops type them."""

import re
import unicodedata
from functools import lru_cache

from upm_spark.feeds.currencies import CODES, DECIMAL_POINT, MARK, THREE_DECIMALS, currency_in
from upm_spark.feeds.formats.records import Number

# Anything longer is prose.
LONGEST_PRICE = 80
# Anything larger is a code in the wrong column.
_LARGEST_PRICE = 1e12
# Prices repeat throughout a feed.
_CACHED_PRICES = 16_384
# Arabic separators, the curly apostrophe and the minus sign become ASCII. Invisible marks go.
_SEPARATORS = str.maketrans("\u066b\u066c\u060c\u2019\u2212", ".','-", "\u200e\u200f\u061c\u200b")
# Most cells look like one of these two, and need no closer look.
_PLAIN = re.compile(r"\d+(?:[.,]\d\d?)?|\d+(?:[.,]\d+)?[eE][+-]?\d{1,3}")
_WITH_CODE = re.compile(r"(\d+(?:[.,]\d\d?)?) ?([A-Z]{3})")
_BARE = re.compile(r"\d+\.\d+")
_AMOUNT = re.compile(r"(?:\d{1,3}(?:[ ']\d{3}(?!\d))++|\d++|(?<![\w.])[.,]\d++)(?:[.,]\d++)*+")
# The point in "Rs.500" ends the abbreviation, and the one in "$.99" starts the cents.
_MARK_WITH_POINT = re.compile(rf"(?:{MARK.pattern})(?:(?<=\w)\.)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,])\d{2,3}(?=\1))*[.,]\d{3}")
_EUROS_AND_CENTS = re.compile(r"(?<![\d.,])(\d+) ?€ ?(\d\d)$")
_LEAD_IN = re.compile(
    r"(?i)\W*(?:(?:from|only|now|price|ab|od|от|від|desde|da|vanaf|[a-z]{3}(?=\W*$))\W*)?"
)
_NOT_MONEY = re.compile(r" ?%|[-/:]\d+[-/:]\d")


def read_price(text: str, currency: str = "") -> tuple[float | None, str]:
    """Returns the amount, or None if there is none above zero, and the currency.

    The given `currency` beats one that the text names.
    """
    if isinstance(text, Number) or _PLAIN.fullmatch(text):
        return _positive(text), currency
    found = _WITH_CODE.fullmatch(text)
    if found and found[2] in CODES:
        return _positive(found[1]), currency or found[2]
    # Such as 209.988, a net price with the tax added.
    if currency in DECIMAL_POINT and _BARE.fullmatch(text):
        return _positive(text), currency
    if len(text) > LONGEST_PRICE:
        return None, currency
    return _read_typed(text, currency)


@lru_cache(maxsize=_CACHED_PRICES)
def _read_typed(text: str, currency: str) -> tuple[float | None, str]:
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_SEPARATORS)).split())
    # Without the digits, a whole feed has few different cells.
    currency = currency or currency_in(re.sub(r"\d+", "0", text))
    text = _EUROS_AND_CENTS.sub(r"\1,\2 €", text)
    if _PLAIN.fullmatch(text):
        return _positive(text), currency
    return _positive(_with_decimal_point(_amount(text), currency)), currency


def _positive(text: str) -> float | None:
    try:
        amount = float(text.replace(",", "."))
    except ValueError:
        return None
    return amount if 0 < amount < _LARGEST_PRICE else None


def _amount(text: str) -> str:
    """Returns the number that is the price, or "" if there is none or it is negative."""
    text = _MARK_WITH_POINT.sub("¤", text)
    numbers = [found for found in _AMOUNT.finditer(text) if not _NOT_MONEY.match(text, found.end())]
    price = next(filter(_is_beside_mark, numbers), None)
    if price is None and numbers and _LEAD_IN.fullmatch(_before(numbers[0])):
        price = numbers[0]
    if price is None or _before(price).strip("¤ ") == "-":
        return ""
    return price[0]


def _before(number: re.Match[str]) -> str:
    return number.string[: number.start()].rstrip()


def _is_beside_mark(number: re.Match[str]) -> bool:
    if _before(number).rstrip("- ").endswith("¤"):
        return True
    after = number.string[number.end() :].lstrip()
    # In "2 $5" the mark belongs to the later number.
    return after.startswith("¤") and not re.fullmatch(r"¤ ?\d[\d.,]*", after)


def _with_decimal_point(number: str, currency: str) -> str:
    """The last point or comma marks the decimals, unless it repeats or groups thousands."""
    digits = "".join(str(unicodedata.decimal(c, c)) for c in number if c not in " '")
    marks = re.findall("[.,]", digits)
    if not marks:
        return digits
    has_other_groups = len(digits) < len(number)
    is_fraction = len(marks) == 1 and (has_other_groups or currency in THREE_DECIMALS)
    if len(set(marks)) == 1 and _GROUPED.fullmatch(digits) and not is_fraction:
        return digits.replace(marks[0], "")
    whole, _, decimals = digits.rpartition(marks[-1])
    if len(marks) > 1 and not _GROUPED.fullmatch(whole):
        return ""
    return f"{re.sub('[.,]', '', whole)}.{decimals}"
