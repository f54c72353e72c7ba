"""Makes an offer of each variant of a JSON product, and of each shop's listing of it."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from upm_spark.feeds.formats.json.fields import flat
from upm_spark.feeds.formats.json.names import (
    Holds,
    Item,
    holds,
    role_of,
    roles_in,
    title_key,
)
from upm_spark.feeds.formats.json.nesting import (
    Nested,
    listings_of_variant,
    nested_in,
    opened,
    seller_of,
)
from upm_spark.feeds.formats.json.options import Options
from upm_spark.feeds.formats.json.prices import in_whole_units
from upm_spark.feeds.formats.json.shops import (
    has_numbered_options,
    is_shopify,
    numbered_rows,
    shopify_rows,
    with_brand,
    with_usual_variants,
)
from upm_spark.feeds.formats.parameters import add_parameter
from upm_spark.feeds.formats.records import Record, Variant
from upm_spark.feeds.names import plain

# Options are compared among this many variants.
_COMPARED_MEMBERS = 100
# Wix gives every product without options one variant, whose id is all zeros.
_NO_ID = re.compile("[0-]+")


def offers_of(item: Item, may_nest: bool = True) -> Iterable[Record]:
    """Returns the item as one record, or a record for each of its variants and listings."""
    if may_nest and has_numbered_options(item):
        return numbered_rows(item)
    nested = nested_in(with_usual_variants(in_whole_units(item))) if may_nest else None
    if nested is None:
        return [with_brand(flat(item))]
    if nested.are_listings:
        return _listings(flat(nested.product), {}, [], nested)
    return _variants(nested)


def _variants(nested: Nested) -> Iterator[Record]:
    product = with_brand(flat(nested.product))
    options = Options(product, nested.key, list(islice(opened(nested.members), _COMPARED_MEMBERS)))
    if is_shopify(product):
        yield from shopify_rows(product, opened(nested.members), options)
        return
    roles = roles_in(product)
    title = title_key(product, roles)
    unpriced = {name: value for name, value in product.items() if role_of(name) != "price"}
    # WooCommerce's Store API gives the lowest of the variants' prices, and none of their own.
    lowest, highest = (product.get(f"prices.price_range.{end}_amount") for end in ("min", "max"))
    for member in opened(nested.members):
        listings = listings_of_variant(member)
        own = flat(listings.product if listings else member)
        pairs, whole_title = options.of(member)
        for name, value in pairs:
            add_parameter(own, name, value)
        own = _named_as_product(own, product, roles, nested.key)
        values = [value for _, value in pairs]
        if title and whole_title:
            own[title] = whole_title
            values = [each for each in values if each.casefold() not in whole_title.casefold()]
        shared = unpriced if "price" in roles_in(own) or lowest != highest else product
        if listings:
            yield from _listings(shared, own, values, listings, len(nested.members) == 1)
        else:
            yield Variant(shared, own, values, shares_gtin=len(nested.members) == 1)


def _named_as_product(own: Record, product: Record, roles: dict[str, str], key: str) -> Record:
    """Gives the variant's id and GTIN the product's names for them, and drops its label."""
    product_id = product.get(roles.get("id", ""))
    # The id of a size or a shop is the same in every product.
    has_common_id = holds(key) in (Holds.CHOICES, Holds.SHOPS)
    for name, value in list(own.items()):
        role = role_of(name)
        is_foreign = role == "id" and (has_common_id or (value == product_id and name != "id"))
        if role == "title" or is_foreign or (role == "id" and _NO_ID.fullmatch(value)):
            del own[name]
    own_roles = roles_in(own)
    if "id" not in own_roles and plain(own_roles.get("sku", "")) == "skuid":
        own_roles["id"] = own_roles.pop("sku")
    for role in ("id", "sku", "gtin"):
        theirs = roles.get(role) or (roles.get("sku") if role == "id" else None)
        if role in own_roles and theirs and theirs != own_roles[role]:
            value = own.pop(own_roles[role])
            own.setdefault(theirs, value)
    return own


def _listings(
    product: Record,
    variant: Record,
    options: list[str],
    nested: Nested,
    shares_gtin: bool = True,
) -> Iterator[Record]:
    roles = roles_in(product)
    unpriced = {name: value for name, value in product.items() if role_of(name) != "price"}
    for member in opened(nested.members):
        own = {name: value for name, value in flat(member).items() if role_of(name) != "vendor"}
        own = variant | _named_as_product(own, product, roles, nested.key)
        own[roles.get("vendor", "vendor")] = seller_of(member, nested.key)
        yield Variant(unpriced if "price" in roles_in(own) else product, own, options, shares_gtin)
