"""What a feed says of an offer besides its title: the price, the brand, and what tells variants apart."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from upm_spark.feeds.currencies import currency_in
from upm_spark.feeds.limits import DETAIL_CHARACTERS
from upm_spark.feeds.names import plain
from upm_spark.feeds.prices import LONGEST_PRICE, read_price

# These say which product an offer is, so an offer is matched anew when one of them changes.
TRAITS = ("brand", "mpn", "colour", "size", "condition")
DETAIL_COLUMNS = ("price", "currency", *TRAITS)
DETAIL_SCHEMA = "price double, " + ", ".join(f"{name} string" for name in DETAIL_COLUMNS[1:])
Details = tuple[float | str | None, ...]
NO_DETAILS: Details = (None, "", *[""] * len(TRAITS))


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
_SCHEMA_ORG = re.compile(r"^(?:https?://schema\.org/)?(\w+)Condition$")


@lru_cache(maxsize=16_384)
def _trait(name: str, text: str) -> str:
    text = _BLANKS.sub(" ", text).strip()[:DETAIL_CHARACTERS].rstrip()
    key = plain(text)
    if key in _JUNK or key in _JUNK_OF_TRAIT.get(name, ()) or "\ufffd" in text:
        return ""
    if _FILLER.fullmatch(text) and not (name == "size" and text.isdigit()):
        return ""
    if name == "mpn":
        return "" if _RUINED.fullmatch(text) else re.sub(r"^([1-9]\d*)\.0$", r"\1", text)
    return _SCHEMA_ORG.sub(r"\1", text) if name == "condition" else text


def clean_trait(name: str, text: str) -> str:
    """Trimmed and bounded, or "" where it says nothing."""
    return _trait(name, text.strip()[: 2 * DETAIL_CHARACTERS])


def details_of(record: Mapping[str, str | None], columns: Mapping[str, Sequence[str]]) -> Details:
    """The values of DETAIL_COLUMNS. Each comes from the first of its `columns` in which this record has a sound one."""
    if not columns:
        return NO_DETAILS

    def cells(name: str) -> Iterable[str]:
        return filter(None, map(record.get, columns.get(name, ())))

    stated = next(filter(None, (currency_in(text[:LONGEST_PRICE]) for text in cells("currency"))), "")
    prices = (read_price(text, stated) for text in cells("price"))
    price = next((price for price in prices if price[0]), (None, stated))
    return *price, *(next(filter(None, (clean_trait(name, text) for text in cells(name))), "") for name in TRAITS)
