"""Puts the codes and special fields of some shop systems into the usual terms."""

import re
from collections.abc import Callable, Sequence

from upm_spark.feeds.formats.records import Number, Record
from upm_spark.feeds.values.prices import rough_price

# The code of an item's condition in Amazon's reports. Those from 5 to 8 are of collectibles.
_AMAZON_CONDITIONS = dict.fromkeys("12345678", "used") | {"10": "refurbished", "11": "new"}
# Where Magento says whether a product is enabled, and where its API has an option's number.
_MAGENTO_STATUS, _MAGENTO_DISABLED = ("product_online", "status"), "2"
_MAGENTO_OPTIONS = ("param.brand", "param.colour", "param.size")
_GOOGLES_TITLES = ("structured_title.content", "structured_title")
_GOOGLES_TITLE_TYPE = re.compile('^(?:default|trained_algorithmic_media):"?|"$')
# The formats that prescribe a decimal point, by their root or by a field that only they have.
_WITH_DECIMAL_POINT = frozenset(
    "yml_catalog bmecat коммерческаяинформация image_link priceCurrency Handle".split()
)


def mendings_for(names: Sequence[str]) -> list[Callable[[Record], Record]]:
    """Returns the rewrites that records with these fields need."""
    present = set(names)
    applies = {
        _amazon: {"item-condition", "seller-sku"} <= present,
        _magento: not present.isdisjoint(("attribute_set_id", "product_online")),
        _odoo: {"list_price", "standard_price"} <= present
        and not present.isdisjoint(("default_code", "categ_id")),
        _opencart: {"model", "quantity", "stock_status"} <= present,
        _prestashop: "On sale (0/1)" in present,
        _wix: {"discountMode", "discountValue"} <= present,
        _google: not present.isdisjoint(_GOOGLES_TITLES),
    }
    return [mend for mend, does_apply in applies.items() if does_apply]


def prescribes_decimal_point(names: Sequence[str], root_element: str) -> bool:
    """Whether the format's specification says that a point in a price marks its decimals."""
    return not _WITH_DECIMAL_POINT.isdisjoint((root_element, *names))


def _amazon(record: Record) -> Record:
    code = record.get("item-condition", "")
    return record | {"item-condition": _AMAZON_CONDITIONS.get(code, code)}


def _magento(record: Record) -> Record:
    mended = {name: "disabled" for name in _MAGENTO_STATUS if record.get(name) == _MAGENTO_DISABLED}
    if "attribute_set_id" in record:
        mended |= {name: "" for name in _MAGENTO_OPTIONS if record.get(name, "").isdigit()}
    return record | mended


def _odoo(record: Record) -> Record:
    """Its standard price is the cost."""
    return record | {"standard_price": ""}


def _opencart(record: Record) -> Record:
    """Its stock status is what is shown once the quantity is 0."""
    return record | {"stock_status": ""} if rough_price(record.get("quantity", "")) else record


def _prestashop(record: Record) -> Record:
    """Its flag only shows a banner, and its discount applies regardless."""
    price = record.get("Price tax included") or record.get("Price tax excluded", "")
    sale = _discounted(price, record.get("Discount amount", ""), record.get("Discount percent", ""))
    name = "Sale price tax " + ("included" if record.get("Price tax included") else "excluded")
    return record | {"On sale (0/1)": "", name: sale}


def _wix(record: Record) -> Record:
    discount = record.get("discountValue", "")
    amount, percent = ("", discount) if record.get("discountMode") == "PERCENT" else (discount, "")
    return record | {"sale price": _discounted(record.get("price", ""), amount, percent)}


def _discounted(*cells: str) -> str:
    """Takes a price, an amount off and a percentage off. Empty if there is no discount."""
    price, amount, percent = (rough_price(cell) or 0 for cell in cells)
    return Number(round(price * (1 - percent / 100) - amount, 2)) if amount or percent else ""


def _google(record: Record) -> Record:
    """A title that a model wrote stands in a field of its own."""
    offer = {name: cell for name, cell in record.items() if name not in _GOOGLES_TITLES}
    structured = next(filter(None, map(record.get, _GOOGLES_TITLES)), "")
    return offer | {"title": record.get("title") or _GOOGLES_TITLE_TYPE.sub("", structured)}
