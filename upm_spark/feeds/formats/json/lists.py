"""Finds the lists of offers in a JSON value, among its categories, facets and links."""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import islice
from operator import getitem
from typing import Any, NamedTuple

from upm_spark.feeds.formats.json.errors import is_error, reports_failure
from upm_spark.feeds.formats.json.fields import flat
from upm_spark.feeds.formats.json.names import (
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
from upm_spark.feeds.formats.json.nesting import has_variants
from upm_spark.feeds.formats.json.scanner import Long, Path, TooDeep, length_of
from upm_spark.feeds.limits import NESTING_DEPTH
from upm_spark.feeds.names import plain

# Offers in a list, or keyed by their ids.
Members = list[Any] | Item
# A list is judged by its start, as it may be huge.
_SAMPLE_MEMBERS = 100
_JUDGED_MEMBERS = 5
# What speaks for a list. A point weighs as much as ten times the length.
_POINTS_OF_KEY = {Holds.PRODUCTS: 4, Holds.ITEMS: 2}
_TITLED, _WORDY, _PRICED, _CODED, _OF_FACETS = 4, 3, 3, 3, -4
# Categories and the values of a filter have these.
_FACET_FIELDS = frozenset(
    "count doccount productcount productscount parent parentid children level depth rel selected "
    "facet".split()
)
# Lists that have this share of their fields in common are parts of one feed.
_SAME_SHAPE = 0.7
# Accessories or spare parts may be all that a feed has, or one of its categories.
_PENALTY_OF_KEY = {Holds.PARTS: 3, Holds.OTHERS: 6, Holds.ASIDE: 9}
_OF_CATEGORIES = {Holds.UNKNOWN, Holds.PARTS, Holds.OTHERS}


class Candidate(NamedTuple):
    """A list that may be of offers, and what its first members show."""

    path: Path
    kind: Holds
    points: float
    is_titled: bool
    # Whether the title is known by its name.
    is_named: bool
    # Whether they have prices or codes.
    are_goods: bool
    fields: frozenset[str]


def unwrapped(item: Item) -> Item:
    """GraphQL and Elasticsearch put each offer in an envelope."""
    inner = item.get("node") or item.get("_source")
    if not isinstance(inner, dict) or "title" in roles_in(item):
        return item
    return {"_id": item["_id"]} | inner if "_id" in item and not has_id(inner) else inner


def has_id(item: Item) -> bool:
    """Whether one of the item's keys is named as an id."""
    return any(role_of(key) in ("id", "sku") for key in item)


def _objects(members: Members, most: int) -> list[Item]:
    """Returns the first objects, also from the lists within."""
    values = islice(members.values() if isinstance(members, dict) else members, _SAMPLE_MEMBERS)
    inner = (each[0] if isinstance(each, list) and each else each for each in values)
    return list(islice((unwrapped(each) for each in inner if isinstance(each, dict)), most))


def is_keyed(value: Item, is_document: bool = False) -> bool:
    """Whether the object's keys are the ids of offers, or the names of their groups."""
    children = list(islice(value.values(), _SAMPLE_MEMBERS))
    if len(children) <= is_document or not all(isinstance(c, dict | list) for c in children):
        return False
    if isinstance(value, Long) and value.length > len(value):
        # Only its first members are known, so its lists cannot be named one by one.
        is_wrapper = any(holds(key) is Holds.PRODUCTS for key in value)
        return not is_wrapper and 2 * sum(map(_is_offer_or_group, children)) > len(children)
    if not all(isinstance(child, dict) for child in children):
        return False
    if any(holds(key) in (Holds.PRODUCTS, Holds.ITEMS) for key in islice(value, _SAMPLE_MEMBERS)):
        return False
    if 2 * sum("title" in roles_in(child) for child in children) > len(children):
        return True
    are_alike = len(children) > 1 and children[0].keys() == children[1].keys()
    return are_alike and any(title_key(child, {}) for child in children)


def _is_offer_or_group(value: Members) -> bool:
    first = [value] if isinstance(value, dict) else _objects(value, 1)
    return any(title_key(each, roles_in(each)) or lists_of_group(each) for each in first)


def lists_in(value: Item, path: Path = ()) -> Iterator[tuple[Path, Members]]:
    """Yields each list, and each object of keyed items, that objects alone lead to."""
    if len(path) > NESTING_DEPTH:
        raise TooDeep
    for key, child in value.items():
        if isinstance(child, list):
            yield (*path, key), child
        elif isinstance(child, dict):
            is_of_items = is_keyed(child)
            if is_of_items:
                yield (*path, key), child
            if not (is_of_items and len(child) > 1) and not _is_product(child):
                yield from lists_in(child, (*path, key))


def _is_product(item: Item) -> bool:
    """Whether the object is an offer itself, whatever lists it has."""
    roles = roles_in(item)
    if any(holds(key) is Holds.PRODUCTS and isinstance(v, dict | list) for key, v in item.items()):
        return "title" in roles and ("price" in roles or "gtin" in roles)
    if has_variants(item):
        return True
    return is_goods(roles.keys() - {"sku"}) and title_key(item, roles) is not None


def _kind(path: Path) -> Holds:
    """What the path says of its list. A category's products are offers, and its images are not."""
    kinds = [holds(key) for key in path]
    if Holds.OTHERS in kinds:
        return Holds.OTHERS
    for kind in reversed(kinds):
        if kind in (Holds.PRODUCTS, Holds.ASIDE):
            return kind if kind is Holds.ASIDE or kinds[-1] in _POINTS_OF_KEY else kinds[-1]
    return kinds[-1]


def _judged(path: Path, members: Members) -> Candidate | None:
    kind, objects = _kind(path), _objects(members, _JUDGED_MEMBERS)
    if not objects:
        return None
    if len(path) < NESTING_DEPTH and kind not in (Holds.PRODUCTS, Holds.OTHERS):
        # Categories or shops that hold their products are as good as those.
        groups = (each for item in objects for each in lists_of_group(item))
        if inner := next(groups, None):
            return inner._replace(path=path, points=inner.points + math.log10(length_of(members)))
    if kind is Holds.ASIDE and "price" not in roles_in(objects[0]):
        return None
    records = [flat(item) for item in objects]
    fields = frozenset(name for record in records for name in record)
    roles = {role for record in records for role in roles_in(record)}
    if "title" not in roles:  # as in JSON:API's "attributes.name"
        roles |= {role_of(name.partition(".")[2]) for name in fields} & {"title", "price"}
    values = [value for record in records for value in record.values()]
    is_wordy = any(title_key(record, {}) for record in records)
    is_priced = "price" in roles or any(map(is_amount, values))
    is_coded = "gtin" in roles or "sku" in roles or any(map(is_gtin, values))
    points = (
        _POINTS_OF_KEY.get(kind, 0) - _PENALTY_OF_KEY.get(kind, 0) + math.log10(length_of(members))
    )
    points += _TITLED if "title" in roles else _WORDY * is_wordy
    points += _PRICED * is_priced + _CODED * is_coded
    if not is_priced and not _FACET_FIELDS.isdisjoint(map(plain, fields)):
        points += _OF_FACETS
    is_named = "title" in roles
    return Candidate(
        path, kind, points, is_named or is_wordy, is_named, is_priced or is_coded, fields
    )


def _best(wrapper: Item) -> list[Candidate]:
    """Returns the likeliest list, and the others that continue it, in the document's order."""
    judged = (_judged(path, members) for path, members in lists_in(wrapper))
    candidates = [each for each in judged if each]
    if "title" in roles_in(wrapper) and has_id(wrapper):  # it may be a product, with its parts
        candidates = [each for each in candidates if each.kind not in _PENALTY_OF_KEY]
    if not candidates:
        return []
    best = max(candidates, key=lambda each: each.points)
    return [each for each in candidates if each is best or _continues(each, best)]


def _continues(other: Candidate, best: Candidate) -> bool:
    """Whether two lists are parts of a feed that is keyed by page, category or shop."""
    may_be_categories = {holds(each.path[-1]) for each in (other, best)} <= _OF_CATEGORIES
    are_named_alike = other.path[-1] == best.path[-1] or may_be_categories
    shared = len(other.fields & best.fields) / (len(other.fields | best.fields) or 1)
    return are_named_alike and len(other.path) == len(best.path) and shared >= _SAME_SHAPE


def lists_of_document(document: Item) -> list[Path] | None:
    """Returns where the offers are: nowhere in an empty feed, and None if it has no such list."""
    if _is_product(document):
        return None
    if is_keyed(document, is_document=True):
        return [()]
    found = _best(document)
    best = found[0] if found else None
    if not (best and best.are_goods and best.kind not in _PENALTY_OF_KEY) and is_empty_page(
        document
    ):
        return []
    return [each.path for each in found] if best and _is_wrapper(document, best) else None


def _is_wrapper(document: Item, best: Candidate) -> bool:
    """Whether the list is the point of the document, and no part of an offer or an error."""
    if best.is_titled and (best.are_goods or best.kind in _POINTS_OF_KEY):
        return True
    title = roles_in(document).get("title")
    if is_error(document, is_alone=True):
        return best.kind in _POINTS_OF_KEY and not reports_failure(document)
    if title and has_id(document):
        return best.is_named and _has_longer_titles(document, document[title])
    return not title or best.is_named


def is_empty_page(page: Item) -> bool:
    """Whether the list that would hold the offers is empty."""
    lists = list(lists_in(page))
    for path, members in lists:
        if not members and _kind(path) in _POINTS_OF_KEY:
            owner = reduce(getitem, path[:-1], page)
            is_offer = "title" in roles_in(owner) and (has_id(owner) or owner is not page)
            if _kind(path) is Holds.PRODUCTS or not is_offer:
                return True
    if [] not in page.values() or any(members for _, members in lists):
        return False
    parts = (each for key, each in page.items() if holds(key) is not Holds.ASIDE)
    objects = [page, *(each for each in parts if isinstance(each, dict))]
    return not any(title_key(each, roles_in(each)) for each in objects)


def lists_of_group(item: Item) -> list[Candidate]:
    """Returns the lists of offers in a page, a category or a shop, and none for an offer."""
    roles = roles_in(item)
    own_title = title_key(item, roles)
    if own_title and not any(holds(key) is Holds.PRODUCTS for key in item):
        if is_goods(roles) or "brand" in roles or not _has_longer_titles(item, item[own_title]):
            return []
    elif "gtin" in roles or "price" in roles:
        return []
    best = [] if _is_product(item) else _best(item)
    if not best or not best[0].is_titled or best[0].kind in (Holds.ASIDE, Holds.OTHERS):
        return []
    kind = best[0].kind
    is_page = kind is Holds.ITEMS and not own_title and not has_id(item)
    return best if kind is Holds.PRODUCTS or is_page or best[0].are_goods else []


def _has_longer_titles(item: Item, title: str) -> bool:
    """Whether some list may be of products. A product's own shops and parts have shorter names."""
    for key, child in item.items():
        if isinstance(child, list) and holds(key) in (Holds.ITEMS, Holds.UNKNOWN, Holds.ASIDE):
            if holds(key) is Holds.ASIDE and "categor" not in plain(key):
                continue
            for member in _objects(child, _JUDGED_MEMBERS):
                name = title_key(member, roles_in(member))
                if name and (len(member[name]) > len(title) or lists_of_group(member)):
                    return True
    return False
