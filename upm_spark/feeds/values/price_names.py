"""What shops call a price, and what the name says of it: on sale, with tax, or in cents."""

import re
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from upm_spark.feeds.content.hints import Hint, words_of
from upm_spark.feeds.names import CACHED_NAMES, plain


class Kind(IntEnum):
    """What a column of prices holds. A row takes the first that it fills."""

    # It counts only within its dates, and if it is not above the regular price.
    SALE = auto()
    CURRENT = auto()
    PLAIN = auto()
    REGULAR = auto()
    # Beside a plain price this is the maker's, which nobody pays.
    LIST = auto()


_NAMES = {
    Kind.SALE: (
        "sale price, special price, offer price, discounted price, promo price, angebotspreis,"
        "aktionspreis, sonderpreis, tarif promo, prix promo, prezzo promo, promotional price,"
        "promotion price, precio promocional, cena promo, discount price, precio rebajado,"
        "precio oferta, precio de oferta, prezzo in offerta, prezzo scontato, preço promocional,"
        "actieprijs, cena promocyjna, akční cena, akcijska cijena, indirimli fiyat,"
        "τιμή προσφοράς, акционная цена, цена со скидкой, цена распродажи, акційна ціна,"
        "ціна зі знижкою, price sale, action price, mpc za vrijeme posebnog oblika prodaje"
    ),
    Kind.CURRENT: "final price, current price, variant price, variants price",
    Kind.PLAIN: (
        "price vat, search price, buy now, price buy now, price, selling price, sales price,"
        "web price, online price, internet price, shop price, package price, buy it now price,"
        "price whole, price integer, price dollars, price pounds, our price, your price,"
        "product price, item price, preis, verkaufspreis, vk, prix,"
        "prix de vente, precio, precio de venta, pvp, prezzo, preço, prijs, verkoopprijs, cena,"
        "cijena, maloprodajna cijena, mpc, ár, preț, pris, hinta, hind, kaina, fiyat, fiyatı,"
        "satış fiyatı, τιμή, цена, ціна, розничная цена, стоимость, السعر, سعر, מחיר, 价格, 價格,"
        "売価, 価格, 販売価格, 가격, 판매가"
    ),
    Kind.REGULAR: (
        "regular price, standard price, store price, price store, display price, regulärer preis,"
        "tarif régulier, precio normal, prezzo di listino, reguliere prijs, cena regularna,"
        "běžná cena, κανονική τιμή, базовая цена, обычная цена, звичайна ціна,"
        "price history price, price range min variant price, price range v2 min variant price,"
        "low price"
    ),
    Kind.LIST: "retail price, list price, mrp",
}
# By plain name, in the order in which they are tried.
KIND_OF_NAME = {plain(name): kind for kind, names in _NAMES.items() for name in names.split(",")}
PRICE = Hint(
    "price* preis* prix precio* prezzo preço* prijs* pris* cena cijena* ár preț hinta hind kaina "
    "fiyat* τιμή цена цены ціна розн* роздр* מחיר سعر السعر 价* 価格* 가격* giá harga ราคา* "
    "vk pvp tarif eur usd gbp brutto netto 단가 単価 单价"
)
SALE = Hint(
    "sale special offer action deal discount discounted reduced promo* aktion* angebot* sonder* "
    "oferta offerta rebaj* scontato actie* akční akcij* akciós kampanj* tilbud* indirim* προσφορ* "
    "промо* акци* акці* скидк* знижк* распродаж* продажной"
)
# All that a sale price's name has besides. Any other word may make it a date, a flag or a saving.
_LINKING = Hint("selling product item param after with in on de di en na w v s в на со с зі з")

_SAVING = Hint("discount скидка знижка")


def _any(words: str) -> str:
    return f"(?:{'|'.join(map(plain, words.split()))})"


_TAX = _any("vat tax taxes mwst ust tva iva btw dph pdv pdvom moms gst kdv ндс пдв ддс φπα áfa")
_WITH = _any(
    "incl including inclusive inkl inc with after mit con com avec met med s sa z cu с з με"
)
_WITHOUT = _any(
    "excl excluding exclusive exkl ex without before ohne zzgl sin sem senza hors zonder bez fără "
    "без χωρίς"
)
_QUALIFIERS = {
    "net": f"{_WITHOUT}{_TAX}|{_TAX}{_any('excluded excl esclusa hariç')}|netto|net|ht|税抜",
    "gross": f"{_WITH}{_TAX}|{_TAX}{_any('included incl inc incluido inclusa dahil')}"
    "|brutto|gross|ttc|税込",
    "cents": "(?:in)?" + _any("cents cent centavos centimes pence pennies paise minor minorunits"),
    "micros": "(?:in)?micros",
    "thousands": "(?:in)?(?:thousands|000)",
}
_QUALIFIED = {
    quality: re.compile(f"^(?:{pattern})|(?:{pattern})(?=(?:amount|value)?$)")
    for quality, pattern in _QUALIFIERS.items()
}


class PriceName(NamedTuple):
    """A column's plain name, and what was said around it."""

    core: str
    # Of "net", "gross", "cents", "micros" and "thousands".
    qualities: frozenset[str]


@lru_cache(maxsize=CACHED_NAMES)
def price_name(name: str) -> PriceName:
    """Takes the qualifiers off a name: "Preis inkl. MwSt." gives "preis" and "gross"."""
    core, qualities = plain(re.sub(r"\d+ ?%", "", name.replace("(p)", "pence"))), set()
    for _ in range(2):  # they come in any order
        for quality, pattern in _QUALIFIED.items():
            core, count = pattern.subn("", core)
            qualities |= {quality} if count else set()
    # As in Heureka. Where such a column is the tax itself, its values show so.
    return PriceName(core, frozenset(qualities | ({"gross"} if core == "pricevat" else set())))


def reads_as_sale_price(name: str) -> bool:
    """Whether a name that no list has is made of the words for a sale and a price alone."""
    is_plain = all(
        any(hint.fits(word) for hint in (PRICE, SALE, _LINKING)) for word in words_of(name)
    )
    # "Price discount" is the saving.
    return is_plain and not _SAVING.fits(name) and PRICE.fits(name) and SALE.fits(name)
