"""Gives a record the price that is paid now: its sale price while that holds, else its regular."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

from upm_spark.feeds.detail_columns import DetailColumns
from upm_spark.feeds.detail_names import currency_of_column, is_sale_price, qualities_of
from upm_spark.feeds.values.currencies import cents_in_unit
from upm_spark.feeds.values.dates import ends_of_period, moments_in, stamp
from upm_spark.feeds.values.price_cells import LONGEST_PRICE
from upm_spark.feeds.values.prices import UNCLEAR_MARK, Quote, amount_in, quote_of, reads_two_ways
from upm_spark.feeds.values.stock import says_yes

# These continue "a price is left out, as".
UNCLEAR_DATES = "its dates do not show whether the sale is on"
EXPIRED = "it is no longer valid"
_NOT_CENTS = "its column is named in cents, and the cell is no whole number of them"
_OF_SEVERAL = "the price is that of so many pieces"
_FIXES = {
    UNCLEAR_MARK: 'Set decimal_mark = "." or "," in a [[source]] for it.',
    UNCLEAR_DATES: "Have the dates written as in 2026-03-31.",
}
_USUAL_FIX = "If another column has the price that is paid, name it with --price-column."
# Prices repeat throughout a feed.
_CACHED_PRICES = 16_384
_MICROS = 1e6
_SEVERAL, _CENTS = re.compile(r"[1-9]\d+|[2-9]"), re.compile("[0-9]{1,2}")
_LONGEST_EXAMPLE = 60
_NO_QUOTE = Quote()
Record = Mapping[str, str]


class Price(NamedTuple):
    """A record's price now and, if a date will change it, what a later run needs to judge it."""

    price: float | None = None
    currency: str = ""
    currency_sign: str = ""
    regular_price: float | None = None
    sale_price: float | None = None
    sale_start: str | None = None
    sale_end: str | None = None


class Doubts:
    """The reasons why prices were left out, each with its count and first cell."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def note(self, doubt: str, cell: str) -> None:
        """Counts one price."""
        self._counts[doubt] += 1
        self._examples.setdefault(doubt, cell[:_LONGEST_EXAMPLE])

    def warnings(self, is_sample: bool = False) -> list[str]:
        """One for each reason. A sample gives no counts."""
        return [
            f"{'some' if is_sample else f'{count:,}'} of its prices are left out, such as "
            f"{self._examples[doubt]!r}, as {doubt}. {_FIXES.get(doubt, _USUAL_FIX)}"
            for doubt, count in self._counts.items()
        ]


class PriceReader:
    """Reads the columns of prices and of their dates, and counts the prices that it leaves out."""

    def __init__(self, details: DetailColumns, doubts: Doubts) -> None:
        self._details, self._notation, self._doubts = details, details.notation, doubts
        columns = [*details.ranked.get("price", ()), *details.barred]
        self._sales = [name for name in columns if is_sale_price(name)]
        self._regulars = [name for name in columns if name not in self._sales]
        self._has_helpers = not details.ranked.keys().isdisjoint(("price_unit", "price_fraction"))
        # A text's type says whether its source stores it as a number.
        self._known: dict[tuple[str, str, type, str], Quote] = {}

    def __call__(self, record: Record, own: Record, currency: str) -> Price:
        """`own` is a variant's own fields, and `currency` is that of the record's column."""
        # The product's sale price may be another variant's.
        has_own = own is not record and any(map(own.get, self._sales + self._regulars))
        prices = own if has_own else record
        regulars = self._quotes(prices, record, self._regulars, currency)
        regular = next(regulars, _NO_QUOTE)
        if self._has_helpers:
            pieces, cents = self._first(record, "price_unit"), self._first(prices, "price_fraction")
            if _SEVERAL.fullmatch(pieces):
                self._doubts.note(_OF_SEVERAL, pieces)
                return Price(currency=currency)
            if regular.price and _CENTS.fullmatch(cents):
                regular = regular._replace(price=round(regular.price + int(cents) / 100, 2))
        sale = next(self._quotes(prices, record, self._sales, currency), None)
        if sale is None or self._says_no_sale(record) or _is_above(sale, regular):
            price = self._price(regular, record)
        else:
            if sale.price == regular.price:  # as where one column has the price at the export
                regular = next((each for each in regulars if each.price != sale.price), regular)
            if not sale.currency:
                sale = sale._replace(currency=regular.currency, sign=sale.sign or regular.sign)
            price = self._price_of_sale(sale, regular, record)
        return price if price.currency or not currency else price._replace(currency=currency)

    def _price(self, quote: Quote, record: Record) -> Price:
        if quote.doubt:
            self._doubts.note(quote.doubt, quote.cell)
        elif quote.price and (end := self._first(record, "price_end")):
            ends = moments_in(end, self._notation.is_day_first, is_end=True)
            if ends and ends[0] < self._details.now:
                self._doubts.note(EXPIRED, end)
                return Price(currency=quote.currency)
            if ends:
                return Price(*quote[:3], sale_price=quote.price, sale_end=stamp(ends[0]))
        return Price(*quote[:3])

    def _price_of_sale(self, sale: Quote, regular: Quote, record: Record) -> Price:
        cells = [self._first(record, "sale_start"), self._first(record, "sale_end")]
        if period := not any(cells) and self._first(record, "sale_period"):
            cells = [*ends_of_period(period), "?"][:2]
        if not any(cells):
            return self._price(sale, record)
        is_day_first, now = self._notation.is_day_first, self._details.now
        starts, ends = moments_in(cells[0], is_day_first), moments_in(cells[1], is_day_first, True)
        if (ends and ends[-1] < now) or (sale.doubt and starts and starts[0] > now):
            return self._price(regular, {})
        if starts is None or ends is None or _straddle(starts, now) or _straddle(ends, now):
            self._doubts.note(UNCLEAR_DATES, period or " to ".join(filter(None, cells)))
            return Price(currency=sale.currency)
        if sale.doubt or not (starts or ends):
            return self._price(sale, {})
        price = regular.price if starts and starts[0] > now else sale.price
        # Of two readings, those that make the sale shortest.
        dates = (stamp(starts[-1]) if starts else None, stamp(ends[0]) if ends else None)
        return Price(price, *sale[1:3], regular.price, sale.price, *dates)

    def _says_no_sale(self, record: Record) -> bool:
        """With no regular price beside it, "sale price" is what the shop sells at."""
        return bool(self._regulars) and says_yes(self._first(record, "on_sale")) is False

    def _first(self, record: Record, role: str) -> str:
        return next(filter(None, map(record.get, self._details.ranked.get(role, ()))), "").strip()

    def _quotes(
        self, prices: Record, record: Record, columns: list[str], currency: str
    ) -> Iterator[Quote]:
        """The price or the doubt of each column that has either."""
        for column in columns:
            if cell := prices.get(column):
                key = (column, cell, type(cell), currency)
                quote = self._known.get(key) or self._quote(key, record)
                if quote.price or quote.doubt:
                    yield quote

    def _quote(self, key: tuple[str, str, type, str], record: Record) -> Quote:
        column, cell, _, currency = key
        own_sign = self._notation.own_sign(column)
        amount = amount_in(cell, currency_of_column(column) or currency, own_sign)
        if not amount.currency and self._details.currency:
            amount = amount_in(cell, self._details.currency, own_sign)
        if is_by_habit := reads_two_ways(amount):
            writer = tuple(map(record.get, self._details.writers))
            quote = quote_of(amount, self._notation.habit(column, writer))
        else:
            quote = quote_of(amount)
        if quote.price and column in self._details.barred:
            quote = Quote(doubt=self._details.barred[column])
        quote = _in_whole_units(quote, qualities_of(column))
        quote = quote._replace(cell=cell) if quote.doubt else quote
        if not is_by_habit and len(cell) <= LONGEST_PRICE and len(self._known) < _CACHED_PRICES:
            self._known[key] = quote
        return quote


def _in_whole_units(quote: Quote, qualities: frozenset[str]) -> Quote:
    if quote.price and "thousands" in qualities:
        return quote._replace(price=round(quote.price * 1_000, 2))
    if not quote.price or qualities.isdisjoint(("cents", "micros")):
        return quote
    if quote.price % 1:
        return Quote(doubt=_NOT_CENTS)
    parts = _MICROS if "micros" in qualities else cents_in_unit(quote.currency)
    return quote._replace(price=quote.price / parts)


def _is_above(sale: Quote, regular: Quote) -> bool:
    are_comparable = len({sale.currency, regular.currency} - {""}) < 2
    return are_comparable and (sale.price or 0) > (regular.price or float("inf"))


def _straddle(readings: list[datetime], now: datetime) -> bool:
    return bool(readings) and readings[0] <= now < readings[-1]
