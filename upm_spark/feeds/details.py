"""What a feed says of an offer besides its title: its price, brand, colour and so on."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain

from upm_spark.feeds.currencies import currency_in
from upm_spark.feeds.detail_names import TRAITS, VARIANT_TRAITS, currency_of_column, trait_named
from upm_spark.feeds.formats.records import Variant
from upm_spark.feeds.limits import DETAIL_CHARACTERS
from upm_spark.feeds.mojibake import repaired
from upm_spark.feeds.names import plain
from upm_spark.feeds.prices import LONGEST_PRICE, read_price

DETAIL_COLUMNS = ("price", "currency", *TRAITS)
DETAIL_SCHEMA = "price double, " + ", ".join(f"{name} string" for name in DETAIL_COLUMNS[1:])
Details = tuple[float | str | None, ...]
_Price = tuple[float | None, str]
NO_DETAILS: Details = (None, "", *[""] * len(TRAITS))


@dataclass(frozen=True)
class DetailColumns:
    """Where a source states its details."""

    # For each detail that has columns of its own, those, the best first.
    ranked: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Columns of which the first names a trait, and the second holds its value.
    pairs: tuple[tuple[str, str], ...] = ()
    # Of the prices that state none.
    currency: str = ""

    @property
    def names(self) -> list[str]:
        """Every column that a detail is read from, once each."""
        return list(dict.fromkeys(chain(*self.ranked.values(), *self.pairs)))

    @property
    def stated(self) -> list[str]:
        """The details that the source has columns for."""
        return [*self.ranked, *VARIANT_TRAITS] if self.pairs else list(self.ranked)


def _words(text: str) -> frozenset[str]:
    return frozenset(map(plain, text.split(",")))


_JUNK = _words(
    ", n/a, none, null, nan, nil, undefined, unknown, unspecified, not specified, not applicable,"
    "not available, does not apply, doesn't apply, other, others, various, misc, default,"
    "default title, tbd, true, false, empty, object object, unbekannt, keine angabe,"
    "nicht zutreffend, sonstige, sonstiges, keine, ohne, inconnu, inconnue, non applicable,"
    "ne s'applique pas, non spécifié, non renseigné, aucun, aucune, autre, autres, desconocido,"
    "desconocida, no aplica, no aplicable, ninguno, ninguna, otro, otros, otras, varios,"
    "sconosciuto, non applicabile, nessuno, altro, não se aplica, desconhecido, outros, onbekend,"
    "n.v.t., niet van toepassing, overig, brak, brak danych, nie dotyczy, nieznany, inny, inna,"
    "inne, neuvedeno, neznámý, ostatní, nepoznato, nema, ostalo, ismeretlen, egyéb, necunoscut,"
    "okänd, ukendt, bilinmiyor, diğer, yok, άγνωστο, нет, нет данных, не указан, не указано,"
    "неизвестно, другое, другой, немає, не вказано, невідомо, інше, غير معروف, لا يوجد, לא ידוע,"
    "其他, 无, なし, 不明"
)
_JUNK_OF_TRAIT = {
    "brand": _words(
        "no brand, no name, unbranded, non branded, brandless, generic, unbranded/generic, oem,"
        "no, markenlos, ohne marke, keine marke, generisch, sans marque, générique, sin marca,"
        "genérico, genérica, senza marca, sem marca, merkloos, geen merk, bez marki, bez značky,"
        "bez marke, bez brenda, fără marcă, markasız, χωρίς μάρκα, без бренда, нет бренда,"
        "без марки, без бренду, ноунейм, بدون ماركة, ללא מותג, 无品牌, ノーブランド"
    ),
    "mpn": _words("no mpn, no, generic, unbranded, no brand"),
}
# Zeros and a spreadsheet's errors. A size may be 0.
_FILLER = re.compile(r"0+(\.0+)?|#\w+[!?]|\\N")
# A spreadsheet has rounded such a part number, so that it now fits many.
_RUINED = re.compile(r"\d[.,]\d+[eE]\+?\d+")
# Control characters, and halves of surrogate pairs, which no table can hold.
_BLANKS = re.compile("[\\s\x00-\x1f\x7f\u200b\ufeff\ud800-\udfff]+")
# "S, M, L" lists what the shop stocks. "42,5" and "0,75 l" are single sizes.
_LIST = re.compile(r"[;|]|(?<!\d),|,(?!\d(?![\d,])|\d+ ?[^\W\d])")
_SCHEMA_ORG = re.compile(r"^(?:https?://schema\.org/)?(\w+)Condition$")
# Brands, colours and sizes repeat throughout a feed.
_CACHED_VALUES = 16_384
# Bounds the work on a cell and its room in the cache, and leaves some to spare for blanks.
_LONGEST_RAW_TRAIT = 2 * DETAIL_CHARACTERS


@lru_cache(maxsize=_CACHED_VALUES)
def _trait(name: str, text: str) -> str:
    text = _BLANKS.sub(" ", unicodedata.normalize("NFC", repaired(text))).strip()
    text = text[:DETAIL_CHARACTERS].rstrip()
    key = plain(text)
    if key in _JUNK or key in _JUNK_OF_TRAIT.get(name, ()) or "\ufffd" in text:
        return ""
    if _FILLER.fullmatch(text) and not (name == "size" and text.isdigit()):
        return ""
    if name in VARIANT_TRAITS and _LIST.search(text):
        return ""
    if name == "mpn":
        return "" if _RUINED.fullmatch(text) else re.sub(r"^([1-9]\d*)\.0$", r"\1", text)
    return _SCHEMA_ORG.sub(r"\1", text) if name == "condition" else text


def clean_trait(name: str, text: str) -> str:
    """Returns a value of the trait `name`, trimmed and cut to length, or "" if it says nothing."""
    return _trait(name, text.strip()[:_LONGEST_RAW_TRAIT])


class DetailReader:
    """Gives a record's values of DETAIL_COLUMNS, each from the first column with a sound one."""

    def __init__(self, columns: DetailColumns) -> None:
        self._columns = columns
        self._prices = columns.ranked.get("price", ())
        self._others = {name: each for name, each in columns.ranked.items() if name != "price"}
        self._other_names = DetailColumns(self._others, columns.pairs).names
        # By their cells, which repeat throughout a feed: the stated currency, and then TRAITS.
        self._known: dict[tuple[str | None, ...], tuple[str, ...]] = {}
        # A text's type says whether its source stores it as a number.
        self._known_prices: dict[tuple[str, str, type, str], _Price] = {}

    def __call__(self, record: Mapping[str, str]) -> Details:
        cells = tuple(map(record.get, self._other_names))
        stated = self._known.get(cells) or self._stated(record, cells)
        if isinstance(record, Variant) and any(name in record.own for name in self._prices):
            record = record.own  # the product's sale price may be another variant's
        for name in self._prices:
            if text := record.get(name):
                price = self._known_prices.get((name, text, type(text), stated[0]))
                price = price or self._price(name, text, stated[0])
                if price[0]:
                    return price + stated[1:]
        return None, *stated

    def _price(self, name: str, text: str, stated_currency: str) -> _Price:
        amount, currency = read_price(text, stated_currency)
        currency = currency or currency_of_column(name)
        if amount and not currency and self._columns.currency:
            amount, currency = read_price(text, self._columns.currency)
        if len(text) <= LONGEST_PRICE and len(self._known_prices) < _CACHED_VALUES:
            self._known_prices[name, text, type(text), stated_currency] = amount, currency
        return amount, currency

    def _stated(self, record: Mapping[str, str], cells: tuple[str | None, ...]) -> tuple[str, ...]:
        found = {name: _first_value(record, name, each) for name, each in self._others.items()}
        for name_column, value_column in self._columns.pairs:
            trait = trait_named(record.get(name_column, ""))
            if trait and not found.get(trait):
                found[trait] = clean_trait(trait, record.get(value_column, ""))
        stated = tuple([found.get(name, "") for name in DETAIL_COLUMNS[1:]])
        is_short = sum(map(len, filter(None, cells))) <= _LONGEST_RAW_TRAIT
        if is_short and len(self._known) < _CACHED_VALUES:
            self._known[cells] = stated
        return stated


def _first_value(record: Mapping[str, str], detail: str, names: Sequence[str]) -> str:
    for name in names:
        text = record.get(name)
        if not text:
            continue
        is_currency = detail == "currency"
        value = currency_in(text[:LONGEST_PRICE]) if is_currency else clean_trait(detail, text)
        if value:
            return value
    return ""
