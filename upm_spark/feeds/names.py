"""What shops call their columns.

Within a role, an earlier group of names beats a later one, and the names in one group tie.
"""

import re
import unicodedata
from functools import lru_cache

from upm_spark.feeds.limits import FIELD_NAMES

# The same column names are looked up for record after record.
CACHED_NAMES = FIELD_NAMES


@lru_cache(maxsize=CACHED_NAMES)
def plain(name: str) -> str:
    """Drops letter case, accents, spacing and punctuation: "Item_Title" gives "itemtitle"."""
    name = name.strip().casefold().strip("\ufeff").removeprefix("g:")
    return "".join(c for c in unicodedata.normalize("NFKD", name) if c.isalnum())


def without_repeat_number(name: str) -> str:
    """Drops the number that a header's repeated name is given: "title (2)" gives "title"."""
    return re.sub(r" \(\d+\)$", "", name) if name.endswith(")") else name


def ranked(*groups: str) -> dict[str, int]:
    """Maps each plain name to the position of the first comma-separated group that has it."""
    ranks: dict[str, int] = {}
    for rank, group in enumerate(groups):
        for name in group.split(","):
            ranks.setdefault(plain(name), rank)
    return ranks


_SHOP = "vendor, shop, store, merchant, seller, retailer, advertiser"
# WooCommerce translates its column "GTIN, UPC, EAN, or ISBN".
_OR = ("or", "oder", "ou", "o", "of", "lub", "nebo", "или", "ή")

NAMES = {
    "title": ranked(
        "title, name, product title, product name, offer title, offer name, item title, item name,"
        "article name, listing title, post title, titel, produkttitel, produktname, artikelname,"
        "bezeichnung, artikelbezeichnung, produktbezeichnung, titre, nom, nom du produit,"
        "nom produit, titre du produit, désignation, libellé, título, nombre, nombre del producto,"
        "nombre producto, titolo, nome, nome prodotto, nome del prodotto, nome do produto, naam,"
        "productnaam, nazwa, nazwa produktu, nazwa towaru, tytuł, název, název produktu,"
        "název zboží, názov, názov produktu, név, megnevezés, terméknév, nume, denumire, titlu,"
        "nume produs, denumire produs, namn, produktnamn, navn, produktnavn, nimi, tuotenimi,"
        "naziv, naziv proizvoda, isim, başlık, ürün adı, τίτλος, όνομα, ονομασία, όνομα προϊόντος,"
        "τίτλος προϊόντος, название, наименование, имя, заголовок, название товара,"
        "наименование товара, назва, назва товару, найменування, назва позиції, ім'я, име,"
        "название позиции, наименование позиции,"
        "заглавие, 商品名, 商品名称, 产品名称, 标题, 名称, タイトル, 상품명, 제품명",
        "product, produkt, produit, producto, prodotto, produto, προϊόν, товар, item, offer",
        "title rendered, text name",
    ),
    "id": ranked(
        "offer id, listing id",
        "id, ид, идентификатор, ідентифікатор, identifier, identifiant, identificador,"
        "identyfikator",
        "item id, product id, unique id, article id, variant id, merchant product id,"
        "catalog item id, produkt id, artikel id, id produit, id producto, id prodotto,"
        "id produktu, id товара, id товару, 商品id, handle id",
        "sku, ugs, unique merchant sku, identifiers sku, variant sku, product sku, item sku,"
        "seller sku, merchant sku, aw product id, td product id, uid, article number, item number,"
        "artikelnummer, artikelnr, art nr, artnr, varenummer, cikkszám, артикул, référence,"
        "referencia, product code, item code, kód produktu, kod produktu, код товара, код товару,"
        "κωδικός προϊόντος, ürün kodu, stok kodu, 商品コード, 商品编号",
        "code, kód, código, codice, cod, κωδικός, код",
    ),
    "vendor": ranked(
        f"{_SHOP}, händler, haendler, verkäufer, anbieter, vendeur, marchand, boutique, magasin,"
        "tienda, vendedor, negozio, venditore, loja, winkel, verkoper, sklep, sprzedawca, obchod,"
        "prodejce, eshop, magazin, butik, forhandler, återförsäljare, kauppa, trgovina, bolt,"
        " mağaza, satıcı, κατάστημα, πωλητής, магазин, продавец,"
        "продавець, 店铺, 店舗, 販売店",
        ", ".join(f"{shop} name" for shop in _SHOP.split(",")) + ", program name",
        ", ".join(f"{shop} id" for shop in _SHOP.split(",")) + ", program id",
    ),
    "gtin": ranked(
        "gtin, product gtin, gtin13, gtin14, gtin12,"
        + ",".join(f"gtin upc ean {word} isbn" for word in _OR),
        "ean, ean13, ean code, ean kód, kod ean, product ean, identifiers ean",
        "upc, upc code",
        "barcode, barcodes, variant barcode, variant barcodes, strichcode, code barre,"
        "code barres, código de barras, čárový kód, kod kreskowy, штрихкод, jan",
        "isbn13",
        "isbn, isbn10",
    ),
}
