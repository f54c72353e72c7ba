"""Shop systems whose variants do not follow the usual structure."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from upm_spark.feeds.formats.json.fields import Pair, add_fields, flat, text_of
from upm_spark.feeds.formats.json.names import Item
from upm_spark.feeds.formats.json.options import Options
from upm_spark.feeds.formats.json.prices import in_whole_units
from upm_spark.feeds.formats.records import Malformed, Record

# Shopify allows a product three options, such as colour and size.
_OPTION_NAMES = [f"option{number} name" for number in (1, 2, 3)]
_OPTION_VALUES = {f"option{number} value": f"variants.option{number}" for number in (1, 2, 3)}
# And this many variants.
_MOST_VARIANTS = 2_048


def with_usual_variants(item: Item) -> Item:
    """Returns a product of commercetools or VTEX with a list of "variants". Any other stays."""
    if "masterData" in item and isinstance(data := item["masterData"], dict):
        current = data.get("current")
        if isinstance(current, dict):
            item = _without(item, "masterData") | current
    if "masterVariant" in item:
        variants = [item["masterVariant"], *_listed(item.get("variants"))]
        # Their ids count from 1 in every product.
        numbered = [_without(each, "id") for each in variants if isinstance(each, dict)]
        return _without(item, "masterVariant") | {"variants": numbered}
    if "productName" in item and "items" in item:
        skus = [each for each in _listed(item["items"]) if isinstance(each, dict)]
        if skus and ("sellers" in skus[0] or "itemId" in skus[0]):
            return _without(item, "items") | {"variants": list(map(_vtex_variant, skus))}
    return item


def _without(item: Item, *keys: str) -> Item:
    return {key: value for key, value in item.items() if key not in keys}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _vtex_variant(sku: Item) -> Item:
    """The price is the default seller's, which is the shop itself unless it has no stock."""
    sellers = [each for each in _listed(sku.get("sellers")) if isinstance(each, dict)]
    seller = next((each for each in sellers if each.get("sellerDefault")), (sellers or [{}])[0])
    offer = seller.get("commertialOffer")
    options = [
        {"name": each, "values": sku.get(each)} if isinstance(each, str) else each
        for each in _listed(sku.get("variations"))
    ]
    offer = offer if isinstance(offer, dict) else {}
    sold = {"price": offer.get("Price"), "stock": offer.get("AvailableQuantity")}
    return _without(sku, "sellers", "nameComplete") | {"variations": options} | sold


def is_shopify(product: Item) -> bool:
    """Whether the product's variants are known by its handle and their options."""
    return "handle" in product and "title" in product


def with_brand(product: Record) -> Record:
    """Shopify calls the brand the vendor. With a handle, its adapter sees to that."""
    if "vendor" in product and _is_shopify_product(product) and not is_shopify(product):
        product["brand"] = product.pop("vendor")
    return product


def _is_shopify_product(item: Item) -> bool:
    return isinstance(gid := item.get("id"), str) and gid.startswith("gid://shopify/Product/")


def has_numbered_options(item: Item) -> bool:
    """Whether this is a product of Shopify's products.json, whose variants have an "option1"."""
    variants = _listed(item.get("variants")) if is_shopify(item) else []
    return bool(variants) and isinstance(variants[0], dict) and "option1" in variants[0]


def numbered_rows(item: Item) -> Iterator[Record]:
    """Yields the variants of a product that `has_numbered_options`, as Shopify's CSV has them."""
    item = in_whole_units(item)
    product = flat(_without(item, "variants", "options"))
    product.update(zip(_OPTION_NAMES, map(text_of, _listed(item.get("options"))), strict=False))
    for variant in item["variants"]:
        if isinstance(variant, dict):
            row = _row(product, variant)
            for column, field in _OPTION_VALUES.items():
                row[column] = row.get(field, "")
            yield row


def shopify_rows(product: Record, variants: Iterable[Item], options: Options) -> Iterator[Record]:
    """Gives the fields the names that they have in Shopify's CSV, so one adapter serves both."""
    for variant in variants:
        row = _row(product, variant)
        names, values = zip(*_three(*options.of(variant), product["title"]), strict=True)
        row.update(zip((*_OPTION_NAMES, *_OPTION_VALUES), names + values, strict=True))
        if "variants.priceV2.amount" in row:
            row["variants.price.amount"] = row["variants.priceV2.amount"]
        yield row


def _row(product: Record, variant: Item) -> Record:
    row = product.copy()
    add_fields(row, variant, "variants.", is_own=False)
    code = row.get("variants.barcode") or row.get("variants.ean") or row.get("variants.upc")
    row["variant barcode"] = code or ""
    return row


def _three(pairs: list[Pair], whole_title: str, title: str) -> list[Pair]:
    pairs = pairs or [("", whole_title.replace(title, "").strip(" -/,"))]
    first, second, *rest = [*pairs, ("", ""), ("", "")]
    return [first, second, (rest[0][0], " ".join(value for _, value in rest if value))]


def with_children_nested(lines: Iterable[Any]) -> Iterator[Any]:
    """Shopify's bulk export has a product's variants and images on the lines after its own."""
    product: Item | None = None
    for line in lines:
        if product is not None and isinstance(line, dict) and "__parentId" in line:
            if not _is_variant(line):
                continue
            variants = product.setdefault("variants", [])
            if line["__parentId"] == product["id"] and len(variants) < _MOST_VARIANTS:
                variants.append(_without(line, "__parentId"))
            else:
                yield Malformed(json.dumps(line, ensure_ascii=False))
            continue
        if product is not None:
            yield product
        is_parent = isinstance(line, dict) and _is_shopify_product(line)
        product = line if is_parent and "variants" not in line else None
        if product is None:
            yield line
    if product is not None:
        yield product


def _is_variant(line: Item) -> bool:
    return "/ProductVariant/" in str(line.get("id")) or "sku" in line or "price" in line
