"""What a feed says of an offer besides its title: its price, stock, brand, link and so on."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import TypeVar

from upm_spark.feeds.detail_columns import DetailColumns
from upm_spark.feeds.detail_names import TRAITS, trait_named
from upm_spark.feeds.formats.records import Variant
from upm_spark.feeds.values.currencies import currency_in
from upm_spark.feeds.values.dates import moments_in, stamp
from upm_spark.feeds.values.links import link_in
from upm_spark.feeds.values.pack_sizes import pack_size_in
from upm_spark.feeds.values.price_cells import LONGEST_PRICE
from upm_spark.feeds.values.sales import Doubts, Price, PriceReader
from upm_spark.feeds.values.shipping import LONGEST_SHIPPING, shipping_in
from upm_spark.feeds.values.stock import STOCK_ROLES, StockReader, says_yes
from upm_spark.feeds.values.traits import LONGEST_RAW_TRAIT, clean_trait

# What else is known of a price.
OF_PRICE = Price._fields[2:]
# What `evidence` keeps of an offer.
DETAIL_COLUMNS = (
    *("price", "currency", *TRAITS, *OF_PRICE),
    *("in_stock", "shipping", "url", "image_url"),
)
# What is read of a record. `dated` only decides among the rows that repeat a key.
READ_COLUMNS = (*DETAIL_COLUMNS, "dated")
_TYPES = {"in_stock": "boolean"} | dict.fromkeys(
    ("price", "regular_price", "sale_price", "shipping"), "double"
)
READ_TYPES = {name: _TYPES.get(name, "string") for name in READ_COLUMNS}
READ_SCHEMA = ", ".join(f"{name} {kind}" for name, kind in READ_TYPES.items())
Details = tuple[float | str | bool | None, ...]
NO_DETAILS: Details = (None, "", *[""] * len(TRAITS), *Price()[2:], None, None, None, None, None)
Record = Mapping[str, str]
T = TypeVar("T")
_OF_TRAITS = ("currency", *TRAITS, "pack_size", "pack_amount", "pack_unit")
# Brands, colours, sizes and stock repeat throughout a feed.
_CACHED_RECORDS = 16_384


class DetailReader:
    """Gives a record's values of READ_COLUMNS, each from the first column with a sound one."""

    def __init__(self, columns: DetailColumns, doubts: Doubts | None = None) -> None:
        """`doubts` is told of each price that is left out."""
        self._columns, self._ranked = columns, columns.ranked
        self._price_of = PriceReader(columns, doubts or Doubts())
        self._stock_of = StockReader(columns.ranked)
        self._trait_columns = [*self._columns_of(_OF_TRAITS), *chain(*columns.pairs)]
        self._stock_columns = self._columns_of(STOCK_ROLES)
        self._has_extras = bool(
            self._columns_of(("shipping", "ships_free", "url", "image_url", "dated"))
        )
        # Both by their cells. The first has the stated currency, and then TRAITS.
        self._known_traits: dict[tuple[str | None, ...], tuple[str, ...]] = {}
        self._known_stock: dict[tuple[str | None, ...], bool | None] = {}

    def _columns_of(self, roles: Sequence[str]) -> list[str]:
        return [name for role in roles for name in self._ranked.get(role, ())]

    def __call__(self, record: Record) -> Details:
        own = record.own if isinstance(record, Variant) else record
        cells = tuple(map(record.get, self._trait_columns))
        currency, *traits = self._known_traits.get(cells) or self._traits(record, cells)
        price = self._price_of(record, own, currency)
        in_stock = self._in_stock(record, own) if self._stock_columns else None
        stated = (*price[:2], *traits, *price[2:], in_stock)
        if not self._has_extras:
            return *stated, None, None, None, None
        url, image_url = self._link(record, own, "url"), self._link(record, own, "image_url")
        dated = self._first(record, "dated", self._moment)
        return *stated, self._shipping(record, price), url, image_url, dated

    def _first(self, record: Record, role: str, read: Callable[[str], T]) -> T | None:
        for name in self._ranked.get(role, ()):
            if (cell := record.get(name)) and (value := read(cell)):
                return value
        return None

    def _traits(self, record: Record, cells: tuple[str | None, ...]) -> tuple[str, ...]:
        found = {name: self._first(record, name, partial(clean_trait, name)) for name in TRAITS}
        for name_column, value_column in self._columns.pairs:
            trait = trait_named(record.get(name_column, ""))
            if trait and not found[trait]:
                found[trait] = clean_trait(trait, record.get(value_column, ""))
        found["size"] = found["size"] or self._pack_size(record)
        currency = self._first(record, "currency", lambda cell: currency_in(cell[:LONGEST_PRICE]))
        stated = tuple(value or "" for value in (currency, *found.values()))
        if _is_worth_keeping(cells, self._known_traits):
            self._known_traits[cells] = stated
        return stated

    def _pack_size(self, record: Record) -> str | None:
        unit = self._first(record, "pack_unit", str.strip) or ""
        return self._first(record, "pack_size", partial(pack_size_in, unit=unit)) or self._first(
            record, "pack_amount", partial(pack_size_in, unit=unit, may_count=False)
        )

    def _in_stock(self, record: Record, own: Record) -> bool | None:
        if own is not record:
            return self._stock_of(record, own)
        cells = tuple(map(record.get, self._stock_columns))
        if cells in self._known_stock:
            return self._known_stock[cells]
        in_stock = self._stock_of(record, own)
        if _is_worth_keeping(cells, self._known_stock):
            self._known_stock[cells] = in_stock
        return in_stock

    def _shipping(self, record: Record, price: Price) -> float | None:
        if self._first(record, "ships_free", says_yes):
            return 0.0
        for cell in filter(None, map(record.get, self._ranked.get("shipping", ()))):
            rate = shipping_in(cell[:LONGEST_SHIPPING])
            if rate.price is not None:
                return (
                    rate.price if rate.currency in ("", price.currency or rate.currency) else None
                )
        return None

    def _link(self, record: Record, own: Record, role: str) -> str | None:
        own_link = self._first(own, role, link_in) if own is not record else None
        return own_link or self._first(record, role, link_in)

    def _moment(self, cell: str) -> str | None:
        """Of two readings the earlier, which no row that is read rightly later can lose to."""
        moments = moments_in(cell, self._columns.notation.is_day_first)
        return stamp(moments[0]) if moments else None


def _is_worth_keeping(
    cells: tuple[str | None, ...], cache: Mapping[tuple[str | None, ...], object]
) -> bool:
    return len(cache) < _CACHED_RECORDS and sum(map(len, filter(None, cells))) <= LONGEST_RAW_TRAIT


def doubts_in(sample: Sequence[Record], columns: DetailColumns) -> list[str]:
    """The warnings on the prices that a table's sample shows to be left out."""
    doubts = Doubts()
    details_of = DetailReader(columns, doubts)
    for record in sample:
        details_of(record)
    return doubts.warnings(is_sample=True)
