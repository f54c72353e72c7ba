"""What shops call the price, the brand and the other details. An earlier name beats a later one."""

from collections.abc import Sequence
from functools import lru_cache

from upm_spark.feeds.names import plain

_NAMES = {
    "price": (
        # What the buyer pays today comes first, and a row that leaves it blank has its regular price.
        "sale price, special price, offer price, discount price, discounted price, promo price, final price,"
        "current price, angebotspreis, aktionspreis, sonderpreis, tarif promo, prix promo, precio rebajado,"
        "precio oferta, precio de oferta, prezzo in offerta, prezzo scontato, preço promocional, actieprijs,"
        "cena promocyjna, akční cena, akcijska cijena, indirimli fiyat, τιμή προσφοράς, акционная цена,"
        "цена со скидкой, акційна ціна, ціна зі знижкою,"
        "variant price, variants price, price vat, price with vat, price incl vat, price inc vat, price incl tax,"
        "price tax included, gross price, price gross, search price, buy now, price buy now, bruttopreis, prix ttc,"
        "cena brutto, cena s dph, price, selling price, sales price, our price, your price, product price, item price,"
        "preis, verkaufspreis, vk, prix, prix de vente, precio, precio de venta, pvp, prezzo, preço, prijs,"
        "verkoopprijs, cena, cijena, maloprodajna cijena, mpc, ár, preț, pris, hinta, hind, kaina, fiyat, fiyatı,"
        "satış fiyatı, τιμή, цена, ціна, розничная цена, стоимость, السعر, سعر, מחיר, 价格, 價格, 売価, 価格,"
        "販売価格, 가격, 판매가,"
        "regular price, standard price, store price, display price, retail price, regulärer preis, tarif régulier,"
        "precio normal, prezzo di listino, reguliere prijs, cena regularna, běžná cena, κανονική τιμή, базовая цена,"
        "обычная цена, звичайна ціна, price history price, price range min variant price,"
        "price range v2 min variant price, low price, list price, net price, price net, cena netto, nettopreis, prix ht"
    ),
    "currency": (
        "currency, currency code, currency id, price currency, price currency code, price currency id, price curr,"
        "sale price currency, price history price currency, price range min variant price currency code,"
        "price range v2 min variant price currency code, curr, währung, waehrung, devise, monnaie, moneda, divisa,"
        "valuta, moeda, waluta, měna, pénznem, valuutta, para birimi, νόμισμα, валюта, العملة, מטבע, 货币, 币种,"
        "通貨, 통화"
    ),
    "brand": (
        "brand, brands, product brand, item brand, marke, markenname, marque, marques, marca, marcas, marchio, merk,"
        "marka, značka, marka proizvoda, brend, robna marka, varumärke, mærke, merke, tuotemerkki, μάρκα, бренд,"
        "бренды, марка, торговая марка, торгова марка, العلامة التجارية, الماركة, מותג, 品牌, ブランド, 브랜드,"
        "manufacturer, mfr, mfg, maker, make, producer, hersteller, fabricant, fabricante, produttore, fabrikant,"
        "producent, výrobce, výrobca, proizvođač, gyártó, producător, tillverkare, valmistaja, üretici,"
        "κατασκευαστής, производитель, виробник, производител, יצרן, メーカー, 제조사, publisher, verlag, éditeur,"
        "editore, wydawnictwo, издательство"
    ),
    "mpn": (
        "mpn, product mpn, variant mpn, manufacturer part number, manufacturer's part number, manufacturer part no,"
        "mfr part number, mfr part no, mfr part, mfg part number, manufacturer sku, manufacturer code,"
        "manufacturer number, productno, vendor code, herstellernummer, herstellerartikelnummer, hersteller art nr,"
        "han, référence fabricant, referencia fabricante, referencia del fabricante, codice produttore,"
        "código do fabricante, fabrikantcode, kod producenta, kód výrobce, κωδικός κατασκευαστή,"
        "артикул производителя, код производителя, код виробника, 型番, part number, part no, model number, model no"
    ),
    "colour": (
        "colour, color, colours, colors, product colour, product color, farbe, couleur, colore, cor, kleur, kolor,"
        "barva, farba, boja, szín, culoare, färg, farve, farge, väri, renk, χρώμα, цвет, колір, цвят, اللون, لون,"
        "צבע, 颜色, 顏色, 色, カラー, 색상"
    ),
    "size": (
        "size, sizes, product size, shoe size, clothing size, größe, groesse, schuhgröße, taille, pointure, talla,"
        "talle, tamaño, taglia, misura, tamanho, maat, rozmiar, velikost, veľkosť, veličina, méret, mărime, storlek,"
        "størrelse, koko, beden, μέγεθος, νούμερο, размер, розмір, المقاس, مقاس, מידה, 尺码, 尺寸, サイズ, 사이즈"
    ),
    "condition": (
        "condition, item condition, product condition, zustand, artikelzustand, état, condición, condizione,"
        "condizioni, condição, conditie, stan produktu, stav zboží, állapot, skick, состояние, стан, 成色, 商品の状態"
    ),
}
_RANKS = {
    detail: {plain(name): rank for rank, name in reversed(list(enumerate(names.split(","))))}
    for detail, names in _NAMES.items()
}
# A detail may stand inside one of these, as in "attributes.color", and its value inside it, as in "price.amount".
_OUTER = ("", "param", "attributes", "attribute", "identifiers", "offers", "offer", "prices", "pricing", "product")
_OUTER += ("details", "specs", "properties", "fields", "fashion", "googleshopping", "variants", "price", "brand")
_INNER = ("value", "amount", "name", "title", "label", "code", "current", "text", "")
# In "Price (EUR)" and "price_usd" the name holds the currency.
_CURRENCY_LENGTH = 3


@lru_cache(maxsize=4096)
def _standings(name: str) -> dict[str, tuple[int, int, int]]:
    """For each detail that a column of this name may hold, a rank that is lower for a likelier column."""
    key, standings = plain(name), {}
    for outside, outer in reversed(list(enumerate(_OUTER))):
        for inside, inner in enumerate(_INNER):
            if key.startswith(outer) and key.endswith(inner):
                core = key[len(outer) : len(key) - len(inner)]
                standings |= {d: (ranks[core], outside, inside) for d, ranks in _RANKS.items() if core in ranks}
    return standings


def likely_columns(present: Sequence[str], detail: str) -> tuple[str, ...]:
    """Every column that may hold the detail, the likeliest first, whatever their order in the source."""
    found = [(_standings(name)[detail], name) for name in present if detail in _standings(name)]
    return tuple(name for _, name in sorted(found))
