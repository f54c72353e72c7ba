"""Gives a price's cell its value, by what its currency and its column show of the decimal mark."""

import re
from typing import NamedTuple

from upm_spark.feeds.formats.records import Number
from upm_spark.feeds.values.currencies import (
    CODES,
    DECIMAL_POINT,
    SHARED_SIGNS,
    SMALL_UNITS,
    THREE_DECIMALS,
)
from upm_spark.feeds.values.price_cells import LONGEST_PRICE, Amount, in_currency, paid_amount

# This continues "a price is left out, as".
UNCLEAR_MARK = "nothing shows whether its point or comma marks decimals or thousands"
# Anything larger is a code in the wrong column.
_LARGEST_PRICE = 1e12
# Scaling by a hundredth would otherwise show the last bits of binary arithmetic.
_DECIMALS = 8
# Most cells look like one of these two, and need no closer look.
_PLAIN = re.compile(r"\d+(?:[.,]\d\d?)?|\d+(?:[.,]\d+)?[eE][+-]?\d{1,3}")
_WITH_CODE = re.compile(r"(\d+(?:[.,]\d\d?)?) ?([A-Z]{3})")
_ONE_NUMBER = re.compile(r"[^\d&]*+([0-9](?:[0-9.,]*[0-9])?)\D*")
_ALL_ONES = str.maketrans("023456789", "1" * 9)
# Such a number is 1299 in one country, and just over 1 in the next.
_TWO_WAYS = re.compile(r"(?!0)\d{1,3}([.,])\d{3}")
_GROUPED = re.compile(r"(?!0)\d{1,3}(?:([.,])\d{2,3}(?=\1))*[.,]\d{3}")
# By the decimal mark: what makes a number one that Python reads.
_AS_FLOAT = {
    "": str.maketrans("", "", " '"),
    ".": str.maketrans("", "", " ',"),
    ",": str.maketrans(",", ".", " '."),
}


class Habit(NamedTuple):
    """How a shop writes the prices of one column, as far as that is known."""

    # The decimal mark that a setting names, or that the shop's other prices show.
    shown_mark: str = ""
    # The one that the file's format prescribes, or that the last run saw. Shops stray from it.
    expected_mark: str = ""
    # The marks that seem to group thousands, by weaker signs.
    grouping_marks: str = ""
    # Whether a setting or another price shows that it has three decimals.
    has_three_decimals: bool = False


class Quote(NamedTuple):
    """What a cell says of the price."""

    # None if there is none above zero.
    price: float | None = None
    currency: str = ""
    # The sign that stands for a currency which it does not name, such as "$".
    sign: str = ""
    # Why a cell that has an amount gives no price, and that cell.
    doubt: str = ""
    cell: str = ""


NO_HABIT = Habit()
_GROUPING = Habit(grouping_marks=".,")


def amount_in(cell: str, currency: str = "", own_sign: str = "") -> Amount:
    """The cell's price as it is typed. `currency` is the one that its source states."""
    if isinstance(cell, Number):
        return Amount(cell, currency)
    if _PLAIN.fullmatch(cell := cell.strip()):
        return Amount(cell, currency)
    found = _WITH_CODE.fullmatch(cell)
    if found and found[2] in CODES:
        return in_currency(Amount(found[1], found[2]), currency)
    if len(cell) > LONGEST_PRICE:
        return Amount()
    if found := _ONE_NUMBER.fullmatch(cell):
        # Without their digits a column's cells are few, and each is looked at once.
        shape = paid_amount(cell.translate(_ALL_ONES), currency, own_sign)
        if shape.number == found[1].translate(_ALL_ONES):
            return Amount(found[1], *shape[1:])
    return paid_amount(cell, currency, own_sign)


def reads_two_ways(amount: Amount) -> bool:
    """Whether the amount's value depends on its column's Habit."""
    is_text = not isinstance(amount.number, Number)
    return is_text and amount.scale == 1 and _TWO_WAYS.fullmatch(amount.number) is not None


def quote_of(amount: Amount, habit: Habit = NO_HABIT) -> Quote:
    """The amount's value, or the reason why it has none."""
    number = amount.number
    if not reads_two_ways(amount):
        mark = decimal_mark_of(number)
    elif (mark := _likeliest_mark(amount, habit)) is None:
        return Quote(doubt=UNCLEAR_MARK)
    if not number or mark is None:
        return Quote(doubt=amount.doubt)
    try:
        value = float(number.translate(_AS_FLOAT[mark])) * amount.scale
    except ValueError:  # a table may store anything as a number
        return Quote()
    if not 0 < value < _LARGEST_PRICE:
        return Quote()
    sign = "" if amount.currency else amount.sign
    return Quote(round(value, _DECIMALS), amount.currency, sign)


def rough_price(cell: str) -> float | None:
    """The cell's price before its column is known, for telling which columns hold prices."""
    return quote_of(amount_in(cell), _GROUPING).price


def decimal_mark_of(number: str) -> str | None:
    """The decimal mark that a number shows by itself. "" if it has no mark, None if it is junk."""
    marks = re.findall("[.,]", number)
    if len(marks) < 2:
        return "".join(marks)
    if len(set(marks)) == 1:
        return _other(marks[0]) if _GROUPED.fullmatch(number) else None
    return marks[-1] if _GROUPED.fullmatch(number.rpartition(marks[-1])[0]) else None


def _likeliest_mark(amount: Amount, habit: Habit) -> str | None:
    """The decimal mark for a number that reads two ways, by the strongest evidence there is."""
    own = amount.number[-len(".000")]
    if amount.currency in SMALL_UNITS and not habit.has_three_decimals:
        return _other(own)
    if habit.shown_mark:
        return habit.shown_mark
    if amount.currency in THREE_DECIMALS:
        return own
    if amount.currency in DECIMAL_POINT:
        return "."
    # A price with a sign is typed for shoppers, who are shown no third decimal.
    is_for_shoppers = amount.sign and (amount.currency or amount.sign in SHARED_SIGNS)
    if is_for_shoppers or own in habit.grouping_marks:
        return _other(own)
    return habit.expected_mark or None


def _other(mark: str) -> str:
    return "," if mark == "." else "."
