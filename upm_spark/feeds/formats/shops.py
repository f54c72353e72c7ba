"""Formats whose records need more than a choice of columns."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from sys import intern

from upm_spark.feeds.formats.dialects import mendings_for
from upm_spark.feeds.formats.packed_attributes import packed_columns, with_unpacked
from upm_spark.feeds.formats.records import NOT_AN_OFFER, Malformed, Record, Records, Variant
from upm_spark.feeds.formats.variant_rows import layout_of, with_variants
from upm_spark.feeds.names import plain

Rewrite = Callable[[Record], Record | Malformed]
Adapter = Callable[[Records], Records]
# Like the title, these stand only in the first row of a Shopify product.
_OF_THE_PRODUCT = (
    *("vendor", "option1name", "option2name", "option3name", "googleshoppingcondition"),
    *("status", "published", "publishedononlinestore", "imagesrc", "productimageurl"),
)
_OPTION_VALUES = ("option1value", "option2value", "option3value")
# A row with no title, no option and none of these only adds a picture.
_OF_A_VARIANT = ("variantsku", "variantprice", "sku", "price")


def adapter_for(names: Sequence[str], root_element: str = "") -> Adapter | None:
    """Returns the function that rewrites records with these fields, or None if they need none."""
    rewrite = shop_format(names, root_element)
    steps: list[Adapter] = [partial(_rewritten, rewrite)] if rewrite else []
    steps += [partial(_rewritten, mend) for mend in mendings_for(names)]
    if not isinstance(rewrite, _Shopify):
        if packed := packed_columns(names):
            steps.append(partial(_rewritten, partial(with_unpacked, packed)))
        if layout := layout_of(names):
            steps.append(partial(with_variants, layout))
    return partial(reduce, lambda records, step: step(records), steps) if steps else None


def shop_format(names: Sequence[str], root_element: str = "") -> Rewrite | None:
    """Returns what rewrites a record of Shopify or YML, which cannot be read as it stands."""
    by_plain_name = {plain(name): name for name in reversed(names)}
    handle = by_plain_name.get("handle") or by_plain_name.get("urlhandle")
    if handle and "title" in by_plain_name:
        return _Shopify(by_plain_name, handle)
    return _yml if _is_yml(names, root_element) else None


def _rewritten(rewrite: Rewrite, records: Records) -> Records:
    for record in records:
        if isinstance(record, Variant):
            product = rewrite(record.product)
            yield record.of(product) if isinstance(product, dict) else product
        else:
            yield rewrite(record) if isinstance(record, dict) else record


def _is_yml(names: Sequence[str], root_element: str) -> bool:
    if root_element == "yml_catalog":
        return True
    # The same fields also come as CSV, and under other roots for Prom and Hotline.
    yml_fields = {"currencyId", "typePrefix"}
    if root_element in ("shop", "price"):
        yml_fields |= {"categoryId", "vendorCode"}
    return "vendor" in names and not yml_fields.isdisjoint(names)


def _with_brand(record: Record, brand_field: str | None) -> Record:
    """Renames the field that holds the brand, which these formats call the vendor."""
    return {("brand" if name == brand_field else name): value for name, value in record.items()}


def _yml(record: Record) -> Record:
    """Rewrites a YML offer. One of the type "vendor.model" has its title in three parts."""
    offer = _with_brand(record, "vendor")
    offer.pop("store", None)  # whether it can be bought in person
    if name := record.get("name") or record.get("name_ua"):
        offer["name"] = name
    elif record.get("model"):
        parts = (record.get(part) for part in ("typePrefix", "vendor", "model"))
        offer["name"] = " ".join(filter(None, parts))
    else:
        offer["name"] = offer.pop("title", "")
    return offer


class _Shopify:
    """Makes an offer of each variant, although only a product's first row has its title.

    SKUs repeat, so a variant's id is its handle and option values.
    """

    def __init__(self, by_plain_name: dict[str, str], handle_field: str) -> None:
        def present(names: Sequence[str]) -> list[str]:
            return [by_plain_name[name] for name in names if name in by_plain_name]

        self._handle_field = handle_field
        self._title_field = by_plain_name["title"]
        self._brand_field = by_plain_name.get("vendor")
        self._option_fields = present(_OPTION_VALUES)
        self._variant_fields = present(_OPTION_VALUES + _OF_A_VARIANT)
        self._product_fields = present(_OF_THE_PRODUCT)
        # By handle: the title, and the values of the product's other fields.
        self._titles: dict[str, str] = {}
        self._products: dict[str, list[str]] = {}

    def __call__(self, record: Record) -> Record | Malformed:
        handle = record.get(self._handle_field, "").strip()
        title = record.get(self._title_field, "").strip()
        if title:
            self._titles[handle] = title
            self._products[handle] = [
                intern(str(record.get(name, ""))) for name in self._product_fields
            ]
        elif not any(record.get(name, "").strip() for name in self._variant_fields):
            return Malformed(handle, NOT_AN_OFFER)
        cells = (record.get(name, "").strip() for name in self._option_fields)
        options = [cell for cell in cells if cell not in ("", "Default Title")]
        product = zip(self._product_fields, self._products.get(handle, ()), strict=False)
        inherited = {name: value for name, value in product if not record.get(name)}
        offer = _with_brand(record | inherited, self._brand_field)
        product_title = self._titles.get(handle)
        offer[self._title_field] = " ".join([product_title, *options]) if product_title else ""
        if offer.get("published_at") == "":
            offer["published"] = "false"
        offer["offer id"] = "/".join([handle, *options])
        return offer
