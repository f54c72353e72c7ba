"""Cleans a brand, part number, colour, size or condition, and drops those that say nothing."""

import re
import unicodedata
from functools import lru_cache

from upm_spark.feeds.detail_names import VARIANT_TRAITS
from upm_spark.feeds.limits import DETAIL_CHARACTERS
from upm_spark.feeds.mojibake import repaired
from upm_spark.feeds.names import plain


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
LONGEST_RAW_TRAIT = 2 * DETAIL_CHARACTERS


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
    return _trait(name, text.strip()[:LONGEST_RAW_TRAIT])
