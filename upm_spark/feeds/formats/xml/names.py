"""What XML feeds call their elements. Names only tip the scales: structure and content decide."""

import re
from functools import lru_cache

from upm_spark.feeds.columns import likeliest_columns
from upm_spark.feeds.detail_names import likely_columns
from upm_spark.feeds.formats.records import NOT_OFFERS
from upm_spark.feeds.formats.xml.parser import local_name
from upm_spark.feeds.names import CACHED_NAMES, plain

ITEM_OF_ROOT = {
    "rss": ("item",),
    "rdf": ("item",),
    "feed": ("entry",),
    "yml_catalog": ("offer",),
    "mywebstore": ("product",),
    "bmecat": ("article", "product"),
    "коммерческаяинформация": ("товар", "предложение"),
}
# Where one of these holds another and both have a title, the earlier is the offer.
USUAL_ITEMS = tuple(
    "shopitem offer product prod item entry article artikel produkt produit producto prodotto "
    "produto produs urun termek towar oferta vare товар предложение".split()
)
# By root: the fields whose role a format's specification fixes, and their names do not tell.
PLAIN_NAMES = {
    "bmecat": {
        "SUPPLIER_AID": "id",
        "SUPPLIER_PID": "id",
        "DETAILS.DESCRIPTION_SHORT": "title",
        "DETAILS.EAN": "gtin",
        "DETAILS.INTERNATIONAL_PID": "gtin",
        "DETAILS.MANUFACTURER_NAME": "brand",
        "DETAILS.MANUFACTURER_AID": "mpn",
        "DETAILS.MANUFACTURER_PID": "mpn",
        "PRICE.PRICE_AMOUNT": "price",
        "PRICE.PRICE_CURRENCY": "currency",
    },
    "коммерческаяинформация": {
        "Цена.ЦенаЗаЕдиницу": "price",
        "Цена.Валюта": "currency",
        "Изготовитель.Наименование": "brand",
    },
    "kaspi_catalog": {"model": "title", "cityprices.cityprice": "price"},
    "amazonenvelope": {
        "Product.SKU": "SKU",
        "DescriptionData.Title": "title",
        "DescriptionData.Brand": "brand",
        "DescriptionData.MfrPartNumber": "mpn",
    },
    # IdoSell
    "offer": {"description.name": "name"},
}


def _words(words: str) -> frozenset[str]:
    return frozenset(map(plain, words.split()))


def _stems(stems: str) -> re.Pattern[str]:
    """Matches a plain name that ends in one of the stems, with or without an inflection."""
    return re.compile(f"(?:{'|'.join(_words(stems))})\\w{{0,3}}(?:list|tree|info|details)?$")


# What the two halves of a name-value pair are called.
PAIR_NAMES = _words(
    "name n key label type code param_name parameter_name attribute_name attribute_code "
    "attribute_id fname ft_name feature_name property_name spec_name option_name group_name group "
    "id_type meta_key product_id_type nazwa nazev nazov nom nombre nome naam navn namn nev isim "
    "tanim bezeichnung наименование название назва имя"
)
PAIR_VALUES = _words(
    "value v val values option options param_value parameter_value attribute_value fvalue "
    "feature_value property_value spec_value option_value id_value meta_value product_id wartość "
    "hodnota wert valeur valor valore waarde værdi värde verdi érték değer значение значення"
)
VARIANT = _stems(
    "variant variation variazion variacion variaca wariant varyant varyasyon seçenek combination "
    "kombination combinaison combinacion combinazion déclinaison modification вариант варіант "
    "модификаци"
)
LISTING = _stems("offer angebot offre ofert listing предложени")
# These have names, often ids and even prices, and may outnumber the offers.
_NEVER_OFFER = _stems(
    "categor kategor catégor group grupa grupp groupe grupo groep skupina section rubri department "
    "classification taxonom structure collection menu breadcrumb категори категорі групп група "
    "раздел рубрик классификатор feature param parameter parametr attribut atrybut propert "
    "characteristic specification merkmal eigenschaft свойств характеристик реквизит параметр "
    "currenc валют deliver shipping shipment versand livraison doprav dostaw доставк payment "
    "warehouse stock storage склад outlet pickup image picture photo bild zdjęci картинк mime "
    "media attachment review comment translation language brand manufacturer producer hersteller "
    "производител header типцены типыцен единиц налог"
)
# These may hold a code and a price, and are still no variants of the product around them.
_OTHER_GOODS = re.compile(
    "|".join(
        _words(
            "relat accessor similar recommend crosssell upsell alternativ replace bundle component "
            "gift reference pack unit barcode zubehör powiązan podobn souvis prislus darek setitem "
            "supplier service сопутств аналог комплект упаковк штрихкод"
        )
    )
)
# These are offers where a file has no others.
LAST_RESORT = _stems("stock media propert collection review photo picture")
_NO_OPTION = re.compile(
    "stoc?k|wareh|avail|quant|qty|weight|date|time|url|link|image|photo|status|sku|code|kod|id$|"
    "descr|ship|deliver|default|a[ck]ti[vf]|visib|currenc|unit|ref|dostup|dostep|lager|налич"
)
_PRICE = re.compile(
    "|".join(_words("price preis prix precio prezzo preco prijs pris cena fiyat hinta цена ціна"))
)


@lru_cache(maxsize=CACHED_NAMES)
def kind_of(tag: str) -> str:
    """Returns the name that like elements share: <g:Item> and <item_12> are both "item"."""
    name = local_name(tag).lower()
    return name.rstrip("0123456789").rstrip("_-") or name


@lru_cache(maxsize=CACHED_NAMES)
def is_never_offer(kind: str) -> bool:
    """Whether the name is that of a category, a parameter, a picture or the like."""
    name = plain(kind)
    is_heading = name in ("meta", "metadata")
    return (
        kind in NOT_OFFERS
        or is_heading
        or bool(_NEVER_OFFER.search(name) and not VARIANT.search(name))
    )


def is_never_variant(kind: str) -> bool:
    """Whether such an element, in an item, describes it or names other goods."""
    name = plain(kind)
    if VARIANT.search(name) or name.startswith("option"):
        return False
    return is_never_offer(kind) or bool(_OTHER_GOODS.search(name) or _PRICE.search(name))


@lru_cache(maxsize=CACHED_NAMES)
def role_of(name: str) -> str:
    """Returns the role or detail that a field of this name has, or ""."""
    roles = (role for role in ("title", "gtin", "id", "vendor") if likeliest_columns([name], role))
    details = ("price", "currency", "brand", "mpn", "colour", "size", "condition")
    return next(roles, "") or next((each for each in details if likely_columns([name], each)), "")


@lru_cache(maxsize=CACHED_NAMES)
def is_variant_id(name: str) -> bool:
    """Whether the name is like "variation_id", or PrestaShop's "id_product_attribute"."""
    name = plain(name)
    stem = name.removeprefix("id") if name.startswith("id") else name.removesuffix("id")
    return stem != name and bool(VARIANT.match(stem) or stem == "productattribute")


@lru_cache(maxsize=CACHED_NAMES)
def may_name_an_option(name: str) -> bool:
    """Whether a field or parameter that differs between variants may say which is which."""
    return not _NO_OPTION.search(plain(name)) and not mentions_price(name)


@lru_cache(maxsize=CACHED_NAMES)
def mentions_price(name: str) -> bool:
    """Whether a field's name has a word for the price in it."""
    return role_of(name) == "price" or bool(_PRICE.search(plain(name)))
