"""What the keys of a JSON feed say of their values, and what the values say where keys do not."""

import re
from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from functools import lru_cache, wraps
from typing import Any, TypeVar

from upm_spark.feeds.check_digits import valid_gtin
from upm_spark.feeds.detail_names import VARIANT_TRAITS, likely_columns, trait_named
from upm_spark.feeds.formats.records import NOT_OFFERS
from upm_spark.feeds.limits import FIELD_NAMES
from upm_spark.feeds.names import CACHED_NAMES, NAMES, plain

Item = dict[str, Any]
Keys = tuple[str, ...]
T = TypeVar("T")
# Bounds the memory of each cache of objects' keys.
_CACHED_SHAPES, _MOST_CACHED_KEYS = 512, 200


class Holds(Enum):
    """What a list or an object holds, to judge by its key."""

    PRODUCTS = auto()
    # The results of an API, or a product's parts: only their content tells.
    ITEMS = auto()
    VARIANTS = auto()
    # Colours or sizes, which are variants if each has its own code or price.
    CHOICES = auto()
    SHOPS = auto()
    # Other products than the one that they stand in.
    OTHERS = auto()
    # Neither offers nor variants, although they may have names, codes and prices.
    ASIDE = auto()
    # No variants of the product that they stand in, but a whole feed may be of them.
    PARTS = auto()
    UNKNOWN = auto()


NO_VARIANTS = (Holds.ASIDE, Holds.PARTS, Holds.OTHERS)
_KEYS = {
    Holds.PRODUCTS: "products productlist allproducts goods produkte artikel produits productos "
    "produtos prodotti producten produkty produkter proizvodi termekek urunler товары товари "
    "shopitem shopitems",
    Holds.ITEMS: "items item results result data hits records rows docs documents entries edges "
    "nodes node offers offer listings articles product list elements content payload response "
    "value values hydramember member catalog catalogue feed",
    Holds.VARIANTS: "variants variant variations variation productvariants productvariations skus "
    "childskus variantlist skulist availablevariations configurablechildren combinations "
    "modifications varianten variantes varianti warianty varianty variacoes variaciones "
    "declinaisons варианты модификации",
    Holds.CHOICES: "sizes colors colours options choices",
    Holds.SHOPS: "shops stores sellers merchants retailers vendors",
    Holds.ASIDE: " ".join(NOT_OFFERS) + " links errors warnings messages meta metadata metafields "
    "pagination paging pageinfo included schema fields columns headers aggregations aggs buckets "
    "refinements suggestions sorts sorting sortoptions navigation banners kategorien kategorie "
    "categorias categorie kategori категории currencies countries languages locales manufacturers "
    "pictures photos attachments warehouses locations taxes coupons installments specifications "
    "specs characteristics customfields customattributes",
    Holds.PARTS: "stock stocks inventory discounts promotions barcodes identifiers eans gtins "
    "packages packaging packagings units components parts ingredients addons extras modifiers "
    "collections departments suppliers media videos downloads menu menus",
}
_HOLDS = {plain(key): holds for holds, keys in _KEYS.items() for key in keys.split()}
_OTHERS = re.compile(
    "related|similar|accessor|upsell|crosssell|recommend|alsobought|alsoviewed|boughttogether"
    "|recentlyviewed|bundle|zubehor"
)
_ASIDE = re.compile("facet|filter|categor|breadcrumb|review|shipping|deliver|payment|image|tier")
# An id that numbers the shop's records, unlike an SKU, which names its goods.
_LAST_RECORD_ID = NAMES["id"]["productid"]
_OF_GOODS = frozenset(["price", "gtin", "sku"])
# Wordy values under these keys are no titles.
_REMARKS = re.compile("messag|msg|error|status|query|note|comment|copyright|licen|date|time|avail")
_TWO_WORDS = re.compile(r"[^\W\d_]{2}\S{0,40} +\S|[\u3040-\u9fff\uac00-\ud7af]{3}")
# A longer text is a description.
_LONGEST_TITLE = 300
_ABOVE_ZERO = re.compile("[1-9]").search
_AMOUNT = re.compile(r"\D{0,4}\d{1,7}[.,]\d\d?\D{0,4}")
# Shorter numbers pass a check digit by chance too often, and are common as ids.
_GTIN_LENGTHS = range(12, 15)


@lru_cache(maxsize=CACHED_NAMES)
def holds(key: str) -> Holds:
    """What a list or an object under this key is likely to hold."""
    name = plain(key)
    if name in _HOLDS:
        return _HOLDS[name]
    if _OTHERS.search(name):
        return Holds.OTHERS
    if name.endswith("products") or name.startswith("productsby"):
        return Holds.PRODUCTS
    return Holds.ASIDE if _ASIDE.search(name) else Holds.UNKNOWN


@lru_cache(maxsize=CACHED_NAMES)
def role_of(key: str) -> str:
    """Returns "title", "id", "sku", "vendor", "gtin", "price", a trait such as "size", or ""."""
    name = plain(key)
    if not name or name[0].isdigit():  # spares a long search for each key of keyed items
        return ""
    for role in ("title", "gtin", "id", "vendor"):
        if name in NAMES[role]:
            return "sku" if role == "id" and NAMES[role][name] > _LAST_RECORD_ID else role
    if name == "skuid":
        return "sku"
    return "price" if likely_columns([key], "price") else trait_named(key) or ""


def by_keys(judge: Callable[[Keys], T]) -> Callable[[Iterable[str]], T]:
    """Caches what an object's keys alone decide, as item after item has the same ones."""
    cached = lru_cache(maxsize=_CACHED_SHAPES)(judge)

    @wraps(judge)
    def judged(item: Iterable[str]) -> T:
        keys = tuple(item)
        return cached(keys) if len(keys) <= _MOST_CACHED_KEYS else judge(keys[:FIELD_NAMES])

    return judged


@by_keys
def _keys_with_roles(keys: Keys) -> list[tuple[str, str]]:
    """Returns the keys that have a role, and those roles. The likeliest come last."""
    found = [(key, role) for key in keys if (role := role_of(key))]
    return sorted(found, key=lambda each: _rank(*each))[::-1]


def roles_in(item: Mapping[str, Any]) -> dict[str, str]:
    """Returns the likeliest key for each role that a text of the item's own fills."""
    return {
        role: key
        for key, role in _keys_with_roles(item)
        if isinstance(value := item[key], str)
        and (_ABOVE_ZERO(value) if role == "price" else value)
    }


def _rank(key: str, role: str) -> int:
    ranks = NAMES.get("id" if role == "sku" else role, {})
    return ranks.get(plain(key), len(ranks))


def is_goods(roles: Iterable[str]) -> bool:
    """Whether these roles include one that a product has, and a page or a category lacks."""
    return not _OF_GOODS.isdisjoint(roles)


def is_trait(key: str) -> bool:
    """Whether the key names a colour or a size."""
    return role_of(key) in VARIANT_TRAITS


def title_key(item: Mapping[str, Any], roles: Mapping[str, str]) -> str | None:
    """Returns the key that is named as a title, else the first whose text reads like one."""
    if "title" in roles:
        return roles["title"]
    return next((key for key, value in item.items() if _reads_like_title(key, value)), None)


def _reads_like_title(key: str, value: Any) -> bool:
    if not isinstance(value, str) or len(value) > _LONGEST_TITLE or "://" in value:
        return False
    return bool(_TWO_WORDS.search(value)) and not role_of(key) and not _REMARKS.search(plain(key))


def is_amount(value: Any) -> bool:
    """Whether a value is written as prices are."""
    return isinstance(value, str) and _AMOUNT.fullmatch(value) is not None


def is_gtin(value: Any) -> bool:
    """Whether a value is a GTIN, whatever its key."""
    is_number = isinstance(value, str) and len(value) in _GTIN_LENGTHS and value.isdigit()
    return is_number and valid_gtin(value) is not None
