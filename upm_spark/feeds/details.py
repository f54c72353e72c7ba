"""What a feed says of an offer besides its title: the price, the brand, and what tells variants apart."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from upm_spark.feeds.currencies import currency_in
from upm_spark.feeds.detail_names import TRAITS, currency_of_column, trait_named
from upm_spark.feeds.limits import DETAIL_CHARACTERS
from upm_spark.feeds.names import plain
from upm_spark.feeds.prices import LONGEST_PRICE, read_price

DETAIL_COLUMNS = ("price", "currency", *TRAITS)
DETAIL_SCHEMA = "price double, " + ", ".join(f"{name} string" for name in DETAIL_COLUMNS[1:])
Details = tuple[float | str | None, ...]
NO_DETAILS: Details = (None, "", *[""] * len(TRAITS))


@dataclass(frozen=True)
class DetailColumns:
    """Where a source states its details."""

    # For each detail that has columns of its own, those, the best first.
    ranked: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Columns of which the first names a trait, and the second holds its value.
    pairs: tuple[tuple[str, str], ...] = ()

    @property
    def names(self) -> list[str]:
        return list(
            dict.fromkeys(name for names in (*self.ranked.values(), *self.pairs) for name in names)
        )

    @property
    def stated(self) -> list[str]:
        return [*self.ranked, *(("colour", "size") if self.pairs else ())]


def _words(text: str) -> frozenset[str]:
    return frozenset(map(plain, text.split(",")))


_JUNK = _words(
    ", n/a, none, null, nan, nil, undefined, unknown, unspecified, not specified, not applicable, not available,"
    "does not apply, doesn't apply, other, others, various, misc, default, default title, tbd, true, false, empty,"
    "object object, unbekannt, keine angabe, nicht zutreffend, sonstige, sonstiges, keine, ohne, inconnu, inconnue,"
    "non applicable, ne s'applique pas, non spécifié, non renseigné, aucun, aucune, autre, autres, desconocido,"
    "desconocida, no aplica, no aplicable, ninguno, ninguna, otro, otros, otras, varios, sconosciuto, non applicabile,"
    "nessuno, altro, não se aplica, desconhecido, outros, onbekend, n.v.t., niet van toepassing, overig, brak,"
    "brak danych, nie dotyczy, nieznany, inny, inna, inne, neuvedeno, neznámý, ostatní, nepoznato, nema, ostalo,"
    "ismeretlen, egyéb, necunoscut, okänd, ukendt, bilinmiyor, diğer, yok, άγνωστο, нет, нет данных, не указан,"
    "не указано, неизвестно, другое, другой, немає, не вказано, невідомо, інше, غير معروف, لا يوجد, לא ידוע,"
    "其他, 无, なし, 不明"
)
_JUNK_OF_TRAIT = {
    "brand": _words(
        "no brand, no name, unbranded, non branded, brandless, generic, unbranded/generic, oem, no, markenlos,"
        "ohne marke, keine marke, generisch, sans marque, générique, sin marca, genérico, genérica, senza marca,"
        "sem marca, merkloos, geen merk, bez marki, bez značky, bez marke, bez brenda, fără marcă, markasız,"
        "χωρίς μάρκα, без бренда, нет бренда, без марки, без бренду, ноунейм, بدون ماركة, ללא מותג, 无品牌,"
        "ノーブランド"
    ),
    "mpn": _words("no mpn, no, generic, unbranded, no brand"),
}
# Zeros and a spreadsheet's errors. A size may be 0.
_FILLER = re.compile(r"0+(\.0+)?|#\w+[!?]|\\N")
# A spreadsheet has rounded such a part number, so that it now fits many.
_RUINED = re.compile(r"\d[.,]\d+[eE]\+?\d+")
# Control characters, and halves of surrogate pairs, which no table can hold.
_BLANKS = re.compile("[\\s\x00-\x1f\x7f\u200b\ufeff\ud800-\udfff]+")
# "S, M, L" lists what the shop stocks, and names no one variant. "42,5" and "0,75 l" are single sizes.
_LIST = re.compile(r"[;|]|(?<!\d),|,(?!\d(?![\d,])|\d+ ?[^\W\d])")
_SCHEMA_ORG = re.compile(r"^(?:https?://schema\.org/)?(\w+)Condition$")


@lru_cache(maxsize=16_384)
def _trait(name: str, text: str) -> str:
    text = _BLANKS.sub(" ", unicodedata.normalize("NFC", text)).strip()[:DETAIL_CHARACTERS].rstrip()
    key = plain(text)
    if key in _JUNK or key in _JUNK_OF_TRAIT.get(name, ()) or "\ufffd" in text:
        return ""
    if _FILLER.fullmatch(text) and not (name == "size" and text.isdigit()):
        return ""
    if name in ("colour", "size") and _LIST.search(text):
        return ""
    if name == "mpn":
        return "" if _RUINED.fullmatch(text) else re.sub(r"^([1-9]\d*)\.0$", r"\1", text)
    return _SCHEMA_ORG.sub(r"\1", text) if name == "condition" else text


def clean_trait(name: str, text: str) -> str:
    """Trimmed and bounded, or "" where it says nothing."""
    return _trait(name, text.strip()[: 2 * DETAIL_CHARACTERS])


def details_of(record: Mapping[str, str], columns: DetailColumns) -> Details:
    """The values of DETAIL_COLUMNS, each from the first of its columns in which this record has a sound one."""
    if not columns.ranked and not columns.pairs:
        return NO_DETAILS
    found: dict[str, str] = {}
    for detail, names in columns.ranked.items():
        for name in names if detail != "price" else ():
            if (text := record.get(name)) and not found.get(detail):
                found[detail] = (
                    currency_in(text[:LONGEST_PRICE])
                    if detail == "currency"
                    else clean_trait(detail, text)
                )
    for name, value in columns.pairs:
        if (trait := trait_named(record.get(name, ""))) and not found.get(trait):
            found[trait] = clean_trait(trait, record.get(value, ""))
    price = _price(record, columns.ranked.get("price", ()), found.get("currency", ""))
    return *price, *[found.get(trait, "") for trait in TRAITS]


def _price(
    record: Mapping[str, str], names: Sequence[str], stated: str
) -> tuple[float | None, str]:
    for name in names:
        if text := record.get(name):
            amount, currency = read_price(text, stated)
            if amount:
                return amount, currency or currency_of_column(name)
    return None, stated
