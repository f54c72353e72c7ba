"""Formats whose records need more than a choice of columns."""

from collections.abc import Callable, Sequence
from sys import intern

from upm_spark.feeds.formats.records import Malformed, Record
from upm_spark.feeds.names import plain

Adapter = Callable[[Record], Record | Malformed]
# Like the title, these stand only in the first row of a Shopify product.
_OF_THE_PRODUCT = ("vendor", "option1name", "option2name", "option3name", "googleshoppingcondition")


def adapter_for(names: Sequence[str], root_element: str = "") -> Adapter | None:
    known = {plain(name): name for name in reversed(names)}
    handle = known.get("handle") or known.get("urlhandle")
    if handle and "title" in known:
        return _Shopify(known, handle)
    # The same fields also come as CSV, and under other roots for Prom and Hotline.
    marks = {"currencyId", "typePrefix"} | (
        {"categoryId", "vendorCode"} if root_element in ("shop", "price") else set()
    )
    is_yml = root_element == "yml_catalog" or ("vendor" in names and marks & set(names))
    return _yml if is_yml else None


def _yml(record: Record) -> Record:
    """`vendor` is the brand. An offer of the type "vendor.model" has its title in three parts."""
    offer = {("brand" if name == "vendor" else name): value for name, value in record.items()}
    offer.pop("store", None)  # whether it can be bought in person
    parts = (record.get(name) for name in ("typePrefix", "vendor", "model"))
    offer["name"] = (
        record.get("name")
        or record.get("name_ua")
        or (" ".join(filter(None, parts)) if record.get("model") else offer.pop("title", ""))
    )
    return offer


class _Shopify:
    """Only a product's first row has its title. SKUs repeat, so a variant's id is its handle and option values."""

    def __init__(self, known: dict[str, str], handle: str) -> None:
        self._handle, self._title, self._brand = handle, known["title"], known.get("vendor")
        self._options = [
            known[name]
            for name in ("option1value", "option2value", "option3value")
            if name in known
        ]
        self._variant = [
            known[name] for name in ("variantsku", "variantprice", "sku", "price") if name in known
        ]
        self._shared = [known[name] for name in _OF_THE_PRODUCT if name in known]
        self._titles: dict[str, str] = {}
        self._products: dict[str, list[str]] = {}

    def __call__(self, record: Record) -> Record | Malformed:
        handle, title = record.get(self._handle, "").strip(), record.get(self._title, "").strip()
        if title:
            self._titles[handle] = title
            self._products[handle] = [intern(str(record.get(name, ""))) for name in self._shared]
        elif not any(record.get(name, "").strip() for name in (*self._options, *self._variant)):
            return Malformed(handle, "not an offer")
        values = [
            value
            for name in self._options
            if (value := record.get(name, "").strip()) not in ("", "Default Title")
        ]
        inherited = zip(self._shared, self._products.get(handle, ()), strict=False)
        record = record | {name: value for name, value in inherited if not record.get(name)}
        offer = {
            ("brand" if name == self._brand else name): value for name, value in record.items()
        }
        offer[self._title] = (
            " ".join([self._titles[handle], *values]) if handle in self._titles else ""
        )
        offer["offer id"] = "/".join([handle, *values])
        return offer
