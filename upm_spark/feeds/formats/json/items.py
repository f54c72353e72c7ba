"""Turns the items of a JSON feed into records, and keeps count of what was no offer."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from upm_spark.feeds.formats.json import errors
from upm_spark.feeds.formats.json.fields import flat
from upm_spark.feeds.formats.json.ld import LISTING_KEYS, Graph, is_linked_data, is_plain_product
from upm_spark.feeds.formats.json.lists import (
    Members,
    has_id,
    is_empty_page,
    lists_of_group,
    unwrapped,
)
from upm_spark.feeds.formats.json.names import (
    NO_VARIANTS,
    Holds,
    Item,
    Keys,
    by_keys,
    holds,
    is_goods,
    role_of,
    roles_in,
    title_key,
)
from upm_spark.feeds.formats.json.scanner import Path, TooDeep
from upm_spark.feeds.formats.json.variants import offers_of
from upm_spark.feeds.formats.records import (
    NOT_AN_OFFER,
    Malformed,
    Reading,
    Record,
    Records,
    Unreadable,
)
from upm_spark.feeds.limits import NESTING_DEPTH
from upm_spark.wording import listed

# As many lists as a message names.
_MOST_NAMED = 30
_OF_A_PRICE = re.compile("currenc|avail|stock|url|condition|^type$|^id$")
_CONTAINERS = frozenset([dict, list])


class _Shape(NamedTuple):
    """What an item's keys alone say of it."""

    # The keys under which it may have variants, listings or, if it is a group, offers.
    nesting: list[str]
    categories: list[str]
    has_products: bool
    may_be_error: bool


@by_keys
def _shape(keys: Keys) -> _Shape:
    kinds = {key: holds(key) for key in keys}
    return _Shape(
        nesting=[key for key in keys if kinds[key] not in NO_VARIANTS],
        categories=[key for key in keys if "categor" in key.lower()],
        has_products=Holds.PRODUCTS in kinds.values(),
        may_be_error=any(map(errors.may_be_error, keys)),
    )


@by_keys
def _is_only_a_price(keys: Keys) -> bool:
    """Whether a list's one member just continues the product, as "offers" often does."""
    return all(role_of(key) == "price" or _OF_A_PRICE.search(key.lower()) for key in keys)


def _nests(item: Item, keys: list[str]) -> bool:
    """Whether one of these keys leads to objects, or to a list that may have held some."""
    for key in keys:
        value = item[key]
        if isinstance(value, str):
            continue
        if isinstance(value, list):
            if not value:
                return True
            is_bare = isinstance(value[0], dict) and len(value) == 1 and _is_only_a_price(value[0])
            if isinstance(value[0], dict) and not (is_bare and holds(key) is not Holds.VARIANTS):
                return True
        elif isinstance(value, dict) and not _CONTAINERS.isdisjoint(map(type, value.values())):
            return True
    return False


def members_at(value: Any, path: Path) -> Iterator[tuple[str | None, Any]]:
    """Yields each member of the list or object at the path, with its key if it has one."""
    for key in path:
        value = value[key]
    members: Members = value
    return iter(members.items()) if isinstance(members, dict) else ((None, v) for v in members)


class Items:
    """Reads one file's items. `finish` must follow the last."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._has_offers = False
        self._has_other_nodes = False
        # An error in place of a page stands for many missing offers.
        self._has_pages = False
        self._has_outer_error = False
        self._errors = 0
        self._first_error = ""
        self._partial_error = ""
        self._has_wanted = False
        self._lists: dict[str, None] = {}

    def records(
        self, item: Any, key: str | None = None, path: Path = (), depth: int = 0
    ) -> Iterable[Record | Malformed]:
        """Returns the offers of one item, which may be a page or a category of them.

        `key` is its key among keyed items, and `path` where their list stands.
        """
        if depth > NESTING_DEPTH:
            raise TooDeep
        if not isinstance(item, dict):
            return self._of_other(item, path, depth)
        if "node" in item or "_source" in item:
            item = unwrapped(item)
        if ("@type" in item or "@graph" in item) and is_linked_data(item):
            is_listed = bool(path) and path[-1] in LISTING_KEYS
            if not is_listed and is_plain_product(item):
                self._has_offers = True
                return offers_of(item, may_nest=False)
            return self._of_graph(item, is_listed)
        shape = _shape(item)
        is_flat = _CONTAINERS.isdisjoint(map(type, item.values()))
        nests = not is_flat and _nests(item, shape.nesting)
        may_group = nests or bool(shape.categories and _nests(item, shape.categories))
        if (may_group or shape.may_be_error) and not _is_plainly_an_offer(item, shape):
            if may_group and (lists := lists_of_group(item)):
                return self._of_group(item, [each.path for each in lists], path, depth)
            if shape.may_be_error and errors.is_error(item, is_alone=False):
                return [self._error(item, depth)]
            if nests and _is_empty_group(item, shape):
                return []
        self._has_offers = True
        if key is not None and not has_id(item):
            item = {"id": key} | item
        return offers_of(item, nests)

    def _of_other(self, item: Any, path: Path, depth: int) -> Records:
        if isinstance(item, list) and item and isinstance(item[0], dict):
            self._has_pages |= not depth
            for member in item:
                yield from self.records(member, None, path, depth + 1)
        elif item != []:
            yield item if isinstance(item, Malformed) else _malformed(item)

    def _of_graph(self, node: Item, is_listed: bool) -> Records:
        has_products = False
        for product in Graph(node).products(is_listed):
            has_products = self._has_offers = True
            yield from offers_of(product, "variants" in product or "sellers" in product)
        self._has_other_nodes |= not has_products

    def _of_group(self, group: Item, lists: list[Path], path: Path, depth: int) -> Records:
        """A shop's name and currency apply to the offers that it holds."""
        self.note_failure(group)
        roles = roles_in(group)
        self._has_pages |= not depth and "title" not in roles
        names = [name for name in group if role_of(name) in ("vendor", "brand")] + ["currency"]
        shared = {name: group[name] for name in names if name in group}
        if path and holds(path[-1]) is Holds.SHOPS and "title" in roles and "vendor" not in roles:
            shared["vendor"] = group[roles["title"]]
        for inner in lists:
            for key, member in members_at(group, inner):
                offer = shared | unwrapped(member) if isinstance(member, dict) else member
                yield from self.records(offer, key, inner, depth + 1)

    def failed_page(self, body: Item) -> Malformed:
        """Counts a whole document that is an error, and returns its reject."""
        self._has_pages = True
        return self._error(body, 0)

    def _error(self, body: Item, depth: int) -> Malformed:
        self._errors += 1
        self._has_outer_error |= not depth
        self._first_error = self._first_error or errors.words_of(body)
        return _malformed(body, NOT_AN_OFFER)

    def note_failure(self, page: Item) -> None:
        """Notes an error that came with offers, as GraphQL's may."""
        if not self._partial_error and errors.reports_failure(page):
            self._partial_error = errors.words_of(page)

    def is_wanted(self, path: Path) -> bool:
        """Whether `item_element` names this path, by its last keys."""
        if len(self._lists) < _MOST_NAMED and path:
            self._lists[".".join(path)] = None
        name, wanted = ".".join(path).casefold(), self._reading.item_element.casefold()
        is_wanted = name == wanted or name.endswith(f".{wanted}")
        self._has_wanted |= is_wanted
        return is_wanted

    def wanted_in(self, value: Any, path: Path, depth: int = 0) -> Iterator[Any]:
        """Yields the lists and objects within the value that `item_element` names."""
        if depth > NESTING_DEPTH:
            raise TooDeep
        for key, child in members_at(value, ()) if isinstance(value, dict | list) else ():
            inner = path if key is None else (*path, key)
            if key is not None and isinstance(child, dict | list) and self.is_wanted(inner):
                yield child
            else:
                yield from self.wanted_in(child, inner, depth + 1)

    def finish(self) -> None:
        """Refuses a file that turned out to be no feed, and warns of errors among its offers."""
        if (self._has_pages and self._has_outer_error) or (self._errors and not self._has_offers):
            raise errors.refusal(self._first_error, is_among_pages=self._has_offers)
        if self._reading.item_element and not self._has_wanted:
            raise Unreadable(
                f"it has no list {self._reading.item_element!r}. Its lists and objects are "
                f"{listed(list(self._lists))}. Correct item_element."
            )
        if self._has_other_nodes and not self._has_offers:
            raise Unreadable("its JSON-LD describes no product. Check that it is a feed.")
        warnings = self._reading.warnings
        if self._errors:
            warnings.append(
                f"{self._errors:,} of its items are a server's errors, such as "
                f"{self._first_error}, so offers may be missing. Fetch it again."
            )
        if self._partial_error:
            warnings.append(
                f"the server also reported {self._partial_error}, so offers may be missing."
            )


def _is_plainly_an_offer(item: Item, shape: _Shape) -> bool:
    """Spares most items a closer look."""
    if shape.has_products:
        return False
    roles = roles_in(item)
    is_sold = "price" in roles or "gtin" in roles or "handle" in item or "variants" in item
    return is_sold and "title" in roles


def _is_empty_group(item: Item, shape: _Shape) -> bool:
    """Whether this is a page past the last, or a category with no products."""
    roles = roles_in(item)
    if "title" in roles or has_id(item):
        lists = (item[key] for key in item if holds(key) is Holds.PRODUCTS)
        return shape.has_products and [] in lists and not is_goods(roles)
    return is_empty_page(item) and title_key(record := flat(item), roles_in(record)) is None


def _malformed(value: Any, reason: str = "malformed row") -> Malformed:
    return Malformed(json.dumps(value, ensure_ascii=False), reason)
