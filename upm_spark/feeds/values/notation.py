"""What a source's cells show of how they are written, for those that can be read two ways."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from upm_spark.feeds.check_digits import HAS_CODE
from upm_spark.feeds.formats.records import Number
from upm_spark.feeds.values.currencies import MARK
from upm_spark.feeds.values.dates import day_first_in, moments_in
from upm_spark.feeds.values.price_labels import KNOWN_WORD
from upm_spark.feeds.values.prices import Habit, amount_in, decimal_mark_of, reads_two_ways
from upm_spark.feeds.values.short_codes import ShortCodes
from upm_spark.text.measures import UNITS

Records = Sequence[Mapping[str, str]]
# The cells that say whose price a row has: its vendor and its currency.
Writer = tuple[str | None, ...]
# A few typing errors do not unsettle a column's decimal mark.
_LEAST_MARK_SHARE = 0.9
# A shop has shown its habit after this many prices, and this many shops' are kept.
_ENOUGH_PRICES, _MOST_WRITERS = 200, 20_000
_THREE_DIGITS_AFTER_MARK = re.compile(r"[.,]\d{3}(?![.,]?\d)")
_NUMBER_AND_WORD = re.compile(
    r"(?P<before>[^\W\d]{0,8})\.? ?(?P<number>\d[\d .,]{0,20}?)(?: ?(?P<after>[^\W\d]{1,8})\.?)?"
)
_NO_MONEY = ("points", "pts", "punkte", "miles", "credits", "reviews")
_HAS_CODE = re.compile(HAS_CODE)
# What a price without a mark shows: that its writer groups no thousands, or perhaps does.
_LARGE, _SMALL = "large", "small"
_THREE_DECIMALS = "three decimals"
_ALL_COLUMNS = ""


class Notation:
    """Learns from a source's sample, and from a file's later records as they come."""

    def __init__(self, given_mark: str = "", expected_mark: str = "") -> None:
        """The marks are the decimal ones of a setting, and of a format or the last run."""
        self.given_mark, self.expected_mark = given_mark, expected_mark
        # None while no date has shown it.
        self.is_day_first: bool | None = None
        self._marks: dict[tuple[str, Writer | None], Counter[str]] = defaultdict(Counter)
        self._own_signs: dict[str, str] = {}
        self._codes: dict[str, ShortCodes] = {}

    @property
    def decimal_mark(self) -> str:
        """The one that the source's prices show, or "" if they show none or both."""
        return _usual_mark(self._marks[_ALL_COLUMNS, None])

    def own_sign(self, column: str) -> str:
        """The word that stands beside most of the column's numbers as a sign would, or ""."""
        return self._own_signs.get(column, "")

    def habit(self, column: str, writer: Writer) -> Habit:
        """How a row's price is written. Other shops' prices never give it a third decimal."""
        own, all_own = (
            self._marks.get((each, writer), Counter()) for each in (column, _ALL_COLUMNS)
        )
        shown = _usual_mark(own if own["."] or own[","] else all_own)
        if self.given_mark or shown:
            has_three = bool(self.given_mark or all_own[_THREE_DECIMALS])
            return Habit(self.given_mark or shown, has_three_decimals=has_three)
        if all_own["."] or all_own[","]:
            return Habit()
        if all_own[_SMALL] and not all_own[_LARGE]:
            return Habit(grouping_marks=".,")
        grouping = ".,".replace(self.decimal_mark, "") if self.decimal_mark else ""
        return Habit(expected_mark=self.expected_mark, grouping_marks=grouping)

    def learn_prices(self, records: Records, column: str, writers: Sequence[str]) -> None:
        """`writers` are the columns of the vendor and the currency."""
        cells = [record.get(column, "") for record in records]
        if column in self._own_signs and not _THREE_DIGITS_AFTER_MARK.search("\n".join(cells)):
            return
        if column not in self._own_signs and any(cells):
            self._own_signs[column] = _own_sign(list(filter(None, cells)))
        for record, cell in zip(records, cells, strict=True):
            writer = tuple(map(record.get, writers))
            is_known = (column, writer) in self._marks
            if not cell or (not is_known and len(self._marks) > _MOST_WRITERS):
                continue
            if self._marks[column, writer].total() < _ENOUGH_PRICES and (
                shown := _shown_by(cell, self.own_sign(column))
            ):
                for key in ((column, writer), (_ALL_COLUMNS, writer), (_ALL_COLUMNS, None)):
                    self._marks[key][shown] += 1
                if shown in ".," and _THREE_DIGITS_AFTER_MARK.search(cell, cell.rfind(shown)):
                    self._marks[_ALL_COLUMNS, writer][_THREE_DECIMALS] += 1

    def learn_dates(self, cells: Iterable[str], are_of_readings: bool) -> None:
        """Dates that `are_of_readings` say when each row was seen, and so lie close together."""
        if self.is_day_first is not None:
            return
        dates = set(filter(None, cells))
        orders = set(map(day_first_in, dates)) - {None}
        if len(orders) == 1:
            self.is_day_first = orders.pop()
        elif are_of_readings and not orders and (twofold := list(filter(_is_twofold, dates))):
            by_day, by_month = (_span(twofold, order) for order in (True, False))
            self.is_day_first = None if by_day == by_month else by_day < by_month

    def learn_codes(self, records: Records, column: str) -> None:
        """Takes in more of a column of GTINs."""
        codes = self._codes.get(column) or self._codes.setdefault(column, ShortCodes(column))
        codes.learn(record.get(column, "") for record in records)

    def code(self, record: Mapping[str, str], columns: Sequence[str]) -> str:
        """The first of these cells that holds a code, or else the first, as its column shows it."""
        holding = (name for name in columns if _HAS_CODE.search(record.get(name, "")))
        column = next(holding, columns[0]) if len(columns) > 1 else columns[0]
        cell = record.get(column, "")
        return self._codes[column].read(cell) if cell else ""


def _usual_mark(marks: Counter[str]) -> str:
    least = max(_LEAST_MARK_SHARE * (marks["."] + marks[","]), 1)
    return next((mark for mark in ".," if marks[mark] >= least), "")


def _shown_by(cell: str, own_sign: str) -> str:
    """The decimal mark that the cell shows, else _LARGE or _SMALL, or "" if it shows nothing."""
    amount = amount_in(cell, own_sign=own_sign)
    if isinstance(cell, Number) or amount.scale != 1 or reads_two_ways(amount):
        return ""
    mark = decimal_mark_of(amount.number)
    if mark == "" and amount.number.isdigit() and amount.number.strip("0"):
        return _SMALL if len(amount.number) <= len("999") else _LARGE
    return mark or ""


def _own_sign(cells: list[str]) -> str:
    found = (_NUMBER_AND_WORD.fullmatch(cell.strip().lower()) for cell in cells)
    by_word = defaultdict(list)
    for each in filter(None, found):
        by_word[each["before"] or each["after"]].append(each)
    word, own = max(by_word.items(), key=lambda item: len(item[1]), default=("", []))
    if (
        not word
        or 2 * len(own) <= len(cells)
        or word in UNITS
        or word in _NO_MONEY
        or any(map(MARK.search, cells))
    ):
        return ""
    # "3 sizes" counts something. "85p" and "45k" are read without help, and as more than a sign.
    are_counts = len(word) > len("EUR") and all(len(each["number"]) <= len("99") for each in own)
    return (
        "" if are_counts or KNOWN_WORD.fullmatch(word) or amount_in(own[0].string).number else word
    )


def _is_twofold(cell: str) -> bool:
    return not cell[:4].isdigit() and bool(moments_in(cell, None))


def _span(cells: list[str], is_day_first: bool) -> float:
    moments: list[datetime] = [
        each for cell in cells for each in moments_in(cell, is_day_first) or ()
    ]
    return (max(moments) - min(moments)).total_seconds()
