"""What shops call the price, the brand and the other details. An earlier name beats a later one."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from upm_spark.feeds.names import CACHED_NAMES, plain, ranked, without_repeat_number
from upm_spark.feeds.values import names as listing
from upm_spark.feeds.values.currencies import currency_in
from upm_spark.feeds.values.names import role_of_sale_date
from upm_spark.feeds.values.price_labels import PER_UNIT
from upm_spark.feeds.values.price_names import KIND_OF_NAME, Kind, price_name, reads_as_sale_price

# These say which product an offer is, so an offer is matched anew when one of them changes.
TRAITS = ("brand", "mpn", "colour", "size", "condition")
# These tell a product's variants apart, so a list of several values states nothing.
VARIANT_TRAITS = ("colour", "size")
# The start of a column's name, if the source has it as a name and a value.
PARAMETER = "param."
_NAMES = {
    "currency": (
        "currency, currency code, currency id, price currency, price currency code,"
        "price currency id, price curr, sale price currency, price history price currency,"
        "price range min variant price currency code,"
        "price range v2 min variant price currency code, curr, währung, waehrung, devise, monnaie,"
        "moneda, divisa, valuta, moeda, waluta, měna, pénznem, valuutta, para birimi, νόμισμα,"
        "валюта, العملة, מטבע, 货币, 币种, 通貨, 통화"
    ),
    "brand": (
        "brand, brands, product brand, item brand, marke, markenname, marque, marques, marca,"
        "marcas, marchio, merk, marka, značka, marka proizvoda, brend, robna marka, varumärke,"
        "mærke, merke, tuotemerkki, μάρκα, бренд, бренды, марка, торговая марка, торгова марка,"
        "العلامة التجارية, الماركة, מותג, 品牌, ブランド, 브랜드, manufacturer, mfr, mfg, maker,"
        "make, producer, hersteller, fabricant, fabricante, produttore, fabrikant, producent,"
        "produsent, výrobce, výrobca, proizvođač, gyártó, producător, tillverkare, valmistaja,"
        "üretici,"
        "κατασκευαστής, производитель, виробник, производител, יצרן, メーカー, 제조사, publisher,"
        "verlag, éditeur, editore, wydawnictwo, издательство"
    ),
    "mpn": (
        "mpn, product mpn, variant mpn, manufacturer part number, manufacturer's part number,"
        "manufacturer part no, manufacturer part number mpn, mfr part number,"
        " mfr part no, mfr part, mfg part number,"
        "manufacturer sku, manufacturer code, manufacturer number, herstellernummer,"
        "herstellerartikelnummer, hersteller art nr, han, référence fabricant,"
        "referencia fabricante, referencia del fabricante, codice produttore,"
        "código do fabricante, fabrikantcode, kod producenta, kód výrobce, κωδικός κατασκευαστή,"
        "артикул производителя, код производителя, код виробника, 型番, part number, part no,"
        "model number, model no"
    ),
    "colour": (
        "colour, color, product colour, product color, farbe, couleur, colore, cor, kleur, kolor,"
        "barva, farba, boja, szín, culoare, färg, farve, farge, väri, renk, χρώμα, цвет,"
        "цвет товара, колір, цвят, اللون, لون, צבע, 颜色, 顏色, 色, カラー, 색상"
    ),
    "size": (
        "size, product size, shoe size, clothing size, größe, groesse, schuhgröße, taille,"
        "pointure, talla, talle, tamaño, taglia, misura, tamanho, maat, rozmiar, velikost,"
        "veľkosť, veličina, méret, mărime, storlek, størrelse, koko, beden, μέγεθος, νούμερο,"
        "размер, розмір, المقاس, مقاس, מידה, 尺码, 尺寸, サイズ, 사이즈"
    ),
    "condition": (
        "condition, item condition, product condition, zustand, artikelzustand, état, condición,"
        "condizione, condizioni, condição, conditie, stan produktu, stav zboží, állapot, skick,"
        "состояние, стан, 成色, 商品の状態"
    ),
}
_RANKS = {"price": ranked(*KIND_OF_NAME)} | {
    detail: ranked(*names.split(",")) for detail, names in (_NAMES | listing.NAMES).items()
}
# Every detail, and every column that helps to read one.
DETAIL_ROLES = tuple(_RANKS)
_KINDS = list(KIND_OF_NAME.values())
_LAST_SALE_PRICE = _KINDS.count(Kind.SALE) - 1
# Only in this spelling, Heureka's and YML's. In others they are as often the shop's own numbers.
_EXACT = {"PRODUCTNO": "mpn", "vendorCode": "mpn", "DELIVERY_DATE": "heureka dispatch days"}
# A detail may stand inside these, as in "attributes.color".
_OUTER = (
    "",
    *"param attributes attribute identifiers offers offer prices pricing product details specs "
    "properties fields fashion googleshopping variants variant price brand item productattributes "
    "productbasic productidentifiers priceandavailability extensionattributes stockitem stock "
    "inventory commertialoffer".split(),
)
# A brand has a link of its own, and "param.Active" describes a loudspeaker.
_NEVER_INSIDE = dict.fromkeys(listing.NAMES, ("brand",)) | {"status": ("brand", "param", "specs")}
# Its value may stand inside it, as in "price.amount".
_INNER = {
    "price": (
        "value",
        "amount",
        "current",
        "currentvalue",
        "now",
        "final",
        "sale",
        "",
        "regular",
        "retail",
    ),
    "currency": ("code", "value", ""),
    "condition": ("type", "name", "value", ""),
    "in_stock": ("status", "value", "text", "name", ""),
    "stock_count": ("quantity", "amount", "value", "total", ""),
    "shipping": ("value", "amount", ""),
    "url": ("", "href"),
    "image_url": ("url", "src", "href", "link", ""),
}
_USUAL_INNER = ("name", "title", "label", "value", "")
# No detail has a longer name, and the cache holds no longer one.
_LONGEST_NAME = 200
# WooCommerce and Shopify put a numbered attribute's name in one column and its value in another.
_NUMBERED = re.compile(r"(?i)(?=.*(?:at+r[iy]but|атрибут|option|eigenschap|vlastnost))\D*(\d+)\D*")
_NAME_WORD = re.compile(r"(?i)name|nom|naam|nazwa|název|имя|назв")
_VALUE_WORD = re.compile(r"(?i)val(?:ue|eur|or)|wert|waarde|wartoś|hodnot|значен")


class _Rank(NamedTuple):
    """The positions of a column name's parts in their lists. Lower is likelier."""

    name: int
    outer: int
    inner: int


def _without_currency(name: str) -> tuple[str, str]:
    """Splits "Price (EUR)", "price_usd" or "Цена, руб." into the name proper and the ISO code."""
    last = re.search(r"(?<=[\s_(\[,.])(?:in )?([^\s_(\[,.)\]]+)[.)\]]*$", name)
    currency = currency_in(last[1]) if last else ""
    if last and currency:
        return name[: last.start()], currency
    return name, ""


@lru_cache(maxsize=CACHED_NAMES)
def currency_of_column(name: str) -> str:
    """Returns the ISO code of the currency in a name such as "Price (EUR)", or ""."""
    return _without_currency(name)[1]


@lru_cache(maxsize=CACHED_NAMES)
def _ranks(name: str) -> dict[str, _Rank]:
    """Returns the column's rank for each detail that it may hold."""
    name = without_repeat_number(_EXACT.get(name, name))
    while name.count(".") > 1 and all(plain(part) in _OUTER for part in name.split(".")[:2]):
        name = name.partition(".")[2]
    # As in "shipping(country:price)", "Active (0/1)" and "Postage (GBP)".
    spellings = {plain(name), plain(name.partition("(")[0]), plain(_without_currency(name)[0])}
    ranks: dict[str, _Rank] = {}
    if PER_UNIT.search(name):
        return ranks
    for detail in _RANKS:
        names = {plain(name)}
        if detail == "price":
            names |= {price_name(each).core for each in (name, _without_currency(name)[0])}
        elif detail in listing.NAMES:
            names = spellings
        if found := [rank for each in names for rank in _ranks_as(detail, each)]:
            ranks[detail] = min(found)
    if "price" not in ranks and reads_as_sale_price(_without_currency(name)[0]):
        ranks["price"] = _Rank(_LAST_SALE_PRICE, 0, 0)
    if "price" not in ranks and (role := role_of_sale_date(name)):
        ranks[role] = _Rank(-1, 0, 0)
    return ranks


def _ranks_as(detail: str, plain_name: str) -> Iterator[_Rank]:
    """Yields a rank for each way to read the name as the detail with an outer and an inner part."""
    for outer_rank, outer in enumerate(_OUTER):
        if not plain_name.startswith(outer) or outer in _NEVER_INSIDE.get(detail, ()):
            continue
        rest = plain_name.removeprefix(outer)
        usual_inner = ("",) if detail in listing.NAMES else _USUAL_INNER
        for inner_rank, inner in enumerate(_INNER.get(detail, usual_inner)):
            core = rest.removesuffix(inner)
            if rest.endswith(inner) and core in _RANKS[detail]:
                rank = _RANKS[detail][core]
                is_sale = detail == "price" and inner == "sale"
                yield _Rank(_LAST_SALE_PRICE if is_sale else rank, outer_rank, inner_rank)


def kind_of_price(name: str) -> Kind:
    """What a column of prices holds. One that its content recommends is a plain price."""
    rank = _ranks(name).get("price") if is_detail(name) else None
    return _KINDS[rank.name] if rank else Kind.PLAIN


def is_sale_price(name: str) -> bool:
    """Whether a column of prices holds those of a sale."""
    return kind_of_price(name) is Kind.SALE


@lru_cache(maxsize=CACHED_NAMES)
def qualities_of(name: str) -> frozenset[str]:
    """What a price column's name says of its tax and its unit, as in PriceName."""
    return price_name(_without_currency(without_repeat_number(name))[0]).qualities


def is_detail(name: str) -> bool:
    """Whether a column of this name may hold a detail."""
    return len(name) <= _LONGEST_NAME and bool(_ranks(name))


def trait_named(name: str) -> str | None:
    """Returns which of TRAITS a parameter of this name states, or None."""
    return _trait_named(name) if len(name) <= _LONGEST_NAME else None


@lru_cache(maxsize=CACHED_NAMES)
def _trait_named(name: str) -> str | None:
    return next((trait for trait in TRAITS if trait in _ranks(name)), None)


def parameter_column(name: str) -> str:
    """Returns the column of a name-value attribute: "param.EAN", or "param.colour" for "Farbe"."""
    return _parameter_column(name[:_LONGEST_NAME])


@lru_cache(maxsize=CACHED_NAMES)
def _parameter_column(name: str) -> str:
    return PARAMETER + (trait_named(name) or name.strip())


def likely_columns(present: Sequence[str], detail: str) -> tuple[str, ...]:
    """Returns every column that may hold the detail, the likeliest first."""
    ranks = {
        name: _ranks(name)[detail] for name in present if is_detail(name) and detail in _ranks(name)
    }
    # The text of an XML element that has children is all of theirs run together.
    parents = {name.rpartition(".")[0] for name in ranks}

    def order(column: str) -> tuple[object, ...]:
        usual = (ranks[column].name, column in parents, ranks[column], column)
        if detail != "price":
            return usual
        qualities, kind = qualities_of(column), kind_of_price(column)
        is_in_cents = bool(qualities - {"net", "gross"})
        return "net" in qualities, kind, "gross" not in qualities, is_in_cents, *usual

    return tuple(sorted(ranks, key=order))


def paired_columns(present: Sequence[str]) -> tuple[tuple[str, str], ...]:
    """Returns the two columns of each numbered attribute, as ("Option1 Name", "Option1 Value")."""
    names = {}
    values = {}
    for column in present:
        numbered = _NUMBERED.fullmatch(column) if len(column) <= _LONGEST_NAME else None
        if numbered and _NAME_WORD.search(column):
            names[numbered[1]] = column
        if numbered and _VALUE_WORD.search(column):
            values[numbered[1]] = column
    return tuple((names[number], values[number]) for number in sorted(names.keys() & values.keys()))
