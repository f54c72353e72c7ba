"""Tells which of a JSON product's lists holds its variants, or shops' listings of it."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from upm_spark.feeds.formats.json.fields import connected, flat
from upm_spark.feeds.formats.json.names import (
    NO_VARIANTS,
    Holds,
    Item,
    holds,
    is_amount,
    is_goods,
    is_gtin,
    role_of,
    roles_in,
    title_key,
)
from upm_spark.feeds.formats.json.options import label_of, stated_options
from upm_spark.feeds.formats.json.shops import (
    with_usual_variants,
)
from upm_spark.feeds.names import plain

# A list is judged by this many members.
_JUDGED_MEMBERS = 3
# A variant's own fields may stand inside one of these.
_ENVELOPES = ("node", "variant", "product")
# A name of more words, which does not repeat the product's, is that of another product.
_MOST_WORDS_IN_A_LABEL = 4
# An extra that a buyer may add, such as gift wrap, has a code and a price too.
_OF_AN_EXTRA = ("required", "isrequire", "isrequired")
_OF_A_LEVEL = (Holds.VARIANTS, Holds.CHOICES)
_NEVER = (*NO_VARIANTS, Holds.PRODUCTS)


class Nested(NamedTuple):
    """A product's variants or listings, and the product without them."""

    product: Item
    key: str
    members: list[Any]
    are_listings: bool


def has_variants(item: Item) -> bool:
    """Whether the object is a product that nests variants or listings."""
    return nested_in(with_usual_variants(item)) is not None


def _members(value: Any, kind: Holds) -> list[Any]:
    if not isinstance(value, dict):
        return value if isinstance(value, list) else []
    if (members := connected(value)) is not None or kind is not Holds.VARIANTS:
        return members or []
    for key, inner in value.items():  # as in {"data": [...], "total": 2}
        if isinstance(inner, list) and holds(key) in (Holds.ITEMS, Holds.VARIANTS):
            return inner
    if not all(isinstance(inner, dict) for inner in value.values()):
        return []
    return [{"id" if key.isdigit() else "label": key} | inner for key, inner in value.items()]


def opened(members: list[Any]) -> Iterator[Item]:
    """Yields the objects among the members, each out of its envelope."""
    for member in members:
        if isinstance(member, dict):
            for key in _ENVELOPES:
                inner = member.get(key)
                if isinstance(inner, dict) and not is_goods(roles_in(member)):
                    member = {name: each for name, each in member.items() if name != key} | inner
            yield member


def _with_second_level(members: list[Any], key: str) -> list[Any]:
    """Where each colour lists its sizes, each size is a variant, and has the colour's fields."""
    inner_key = next((name for name in members[0] if holds(name) in _OF_A_LEVEL), None)
    inner = members[0][inner_key] if inner_key else None
    if not inner_key or not isinstance(inner, list):
        return members
    if not any(_code(each, roles_in(each)) for each in opened(inner[:1])):
        return members
    variants: list[Any] = []
    for member in opened(members):
        sizes = list(opened(_members(member.get(inner_key), Holds.VARIANTS)))
        shared = {
            name: value
            for name, value in _with_named_label(member, key).items()
            if name != inner_key and not (sizes and role_of(name) in ("id", "sku", "gtin"))
        }
        variants += [shared | _with_named_label(each, inner_key) for each in sizes] or [shared]
    return variants


def _with_named_label(member: Item, key: str) -> Item:
    """In "sizes": [{"id": 4, "name": "M"}], the name is a size, and the id that size's."""
    if holds(key) is not Holds.CHOICES:
        return member
    option = key.removesuffix("s")
    return {option if role_of(n) == "title" else n: v for n, v in member.items() if n != "id"}


def nested_in(item: Item, is_inner: bool = False) -> Nested | None:
    """Finds the variants, or else the listings."""
    found = None
    for key, value in item.items():
        if (
            isinstance(value, str)
            or not isinstance(value, (dict, list))
            or (kind := holds(key)) in _NEVER
        ):
            continue
        members = _members(value, kind)
        if members and isinstance(members[0], dict):
            if kind in _OF_A_LEVEL:
                members = _with_second_level(members, key)
            first = list(islice(opened(members), _JUDGED_MEMBERS))
            are_listings = kind is not Holds.VARIANTS and _are_listings(item, key, first)
            if are_listings or _are_variants(item, key, first):
                rest = {name: each for name, each in item.items() if name != key}
                if kind is Holds.VARIANTS:
                    return Nested(rest, key, members, False)
                found = found or Nested(rest, key, members, are_listings)
        elif isinstance(value, dict) and not is_inner and not found:
            found = _nested_within(item, key)
    return found


def _nested_within(item: Item, key: str) -> Nested | None:
    """For {"product": {...}}, and for {"name": ..., "variantsInfo": {"variants": [...]}}."""
    if not any(holds(name) is Holds.VARIANTS for name in item[key]):
        return None
    rest = {name: each for name, each in item.items() if name != key}
    if "title" in roles_in(item):
        return nested_in(with_usual_variants(item[key] | rest), is_inner=True)
    return nested_in(with_usual_variants(rest | item[key]), is_inner=True)


def seller_of(member: Item, key: str) -> str:
    """Returns the name of the shop whose listing this is, or ""."""
    for name, value in member.items():
        if role_of(name) == "vendor" and isinstance(value, dict):
            return flat(value).get(roles_in(value).get("title", "id"), "")
    roles = roles_in(member)
    shop = roles.get("vendor") or (roles.get("title") if holds(key) is Holds.SHOPS else None)
    return member[shop] if shop else ""


def _are_listings(item: Item, key: str, members: list[Item]) -> bool:
    sellers = [seller_of(member, key) for member in members]
    if not any(sellers) or not _is_titled(item):
        return False
    if plain(key) not in ("offers", "listings", "sellers"):
        # A chain's branches have names and stock, and its store views numbers and prices.
        is_priced = any("price" in roles_in(flat(member)) for member in members)
        if not is_priced or all(map(str.isdigit, sellers)):
            return False
    titles = _titles(members) if holds(key) is not Holds.SHOPS else []
    return not titles or is_goods(roles_in(item)) or _repeat_title(item, titles)


def _is_titled(item: Item) -> bool:
    return any(role_of(key) == "title" for key in item) or title_key(item, {}) is not None


def _titles(members: list[Item]) -> list[str]:
    return [each[roles["title"]] for each in members if "title" in (roles := roles_in(each))]


def _repeat_title(item: Item, titles: list[str]) -> bool:
    key = title_key(item, roles_in(item))
    return key is not None and all(item[key].casefold() in each.casefold() for each in titles)


def _are_variants(item: Item, key: str, members: list[Item]) -> bool:
    kind, own = holds(key), [roles_in(member) for member in members]
    if kind is Holds.VARIANTS:
        # Some call a product's options its variants: {"name": "Size", "values": ["S", "M"]}.
        if any(map(is_goods, own)):
            return _is_titled(item)
        differ = any(own) or any(stated_options(each) or label_of(each) for each in members)
        return differ and _is_titled(item) and not any(map(_lists_choices, members))
    if any(plain(name) in _OF_AN_EXTRA for name in members[0]):
        return False
    codes = [_code(member, roles) for member, roles in zip(members, own, strict=True)]
    if not any(codes) and not any("price" in roles for roles in own):
        return False
    if len(set(codes)) < len(codes) and any(codes):
        return False  # one thing in several warehouses or quantities
    if not _is_titled(item) or (plain(key) == "offers" and len(members) == 1):
        return False
    options = [[value for _, value in stated_options(member)] for member in members]
    has_options = all(options) and len(set(map(tuple, options))) == len(options)
    titles = _titles(members) or [m[name] for m in members if (name := title_key(m, {}))]
    if titles and kind is not Holds.CHOICES and not _repeat_title(item, titles):
        is_label = has_options and all(each[0] in " ".join(titles) for each in options)
        is_short = all(len(title.split()) <= _MOST_WORDS_IN_A_LABEL for title in titles)
        parent = roles_in(item)
        is_product = is_goods(parent) or "brand" in parent
        name = title_key(item, parent)
        is_shorter = name is not None and all(len(each) < len(item[name]) for each in titles)
        if not is_short or not (is_label or is_product or is_shorter):
            return False
    if not any(codes):
        return has_options or (kind is Holds.CHOICES and plain(key) != "options")
    is_priced = "price" in own[0] or any(map(is_amount, members[0].values()))
    return has_options or is_priced or kind is Holds.CHOICES or len(members) > 1


def _lists_choices(member: Item) -> bool:
    lists = (member.get(name) for name in ("values", "options", "choices"))
    has_list = any(isinstance(each, list) and len(each) > 1 for each in lists)
    return (has_list or "value" in member) and not stated_options(member)[1:] and "name" in member


def _code(member: Item, roles: dict[str, str]) -> str:
    """Returns the SKU or the GTIN, or ""."""
    name = roles.get("gtin") or roles.get("sku")
    if name and plain(name) != "code":  # currencies and countries have codes too
        return str(member[name])
    gtin = next(filter(is_gtin, member.values()), "")
    return gtin or (member[name] if name and "price" in roles else "")


def listings_of_variant(variant: Item) -> Nested | None:
    """Finds the listings of one variant, if it has its own sellers."""
    for key in ("offers", "sellers"):
        members = variant.get(key)
        if isinstance(members, list) and any(seller_of(each, key) for each in opened(members[:1])):
            rest = {name: value for name, value in variant.items() if name != key}
            return Nested(rest, key, members, are_listings=True)
    return None
