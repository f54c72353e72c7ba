"""Reads one JSON document, in pieces if it is long."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from upm_spark.feeds.formats.json import errors, tables
from upm_spark.feeds.formats.json.items import Items, members_at
from upm_spark.feeds.formats.json.ld import LISTING_KEYS, is_linked_data
from upm_spark.feeds.formats.json.lists import is_keyed, lists_in, lists_of_document
from upm_spark.feeds.formats.json.names import (
    Holds,
    Item,
    holds,
    role_of,
    roles_in,
    title_key,
)
from upm_spark.feeds.formats.json.nesting import has_variants
from upm_spark.feeds.formats.json.scanner import Long, Path, Scanner, TooDeep, TooLong
from upm_spark.feeds.formats.records import Reading, Records, Unreadable
from upm_spark.feeds.limits import NESTING_DEPTH
from upm_spark.wording import listed

_TOO_LONG = object()


def release(value: Any) -> None:
    """Frees an item that was read. Loops still refer to it while they decode the next."""
    if isinstance(value, dict | list):
        value.clear()


def named_records(value: Any, path: Path, items: Items) -> Records:
    """Yields the offers in what `item_element` names."""
    has_any = False
    for found in items.wanted_in(value, path):
        has_any = True
        is_one = isinstance(found, dict) and not all(isinstance(v, dict) for v in found.values())
        for key, member in [(None, found)] if is_one else members_at(found, ()):
            yield from items.records(member, key, path)
    if not has_any and isinstance(value, dict) and errors.is_error(value, is_alone=not path):
        yield items.failed_page(value)


class Document:
    """The value that a scanner stands before."""

    def __init__(self, scanner: Scanner, items: Items, reading: Reading, depth: int = 0) -> None:
        if depth > NESTING_DEPTH:
            raise TooDeep
        self._scanner, self._items, self._reading, self._depth = scanner, items, reading, depth

    def records(self) -> Records:
        """Yields its offers, and leaves the scanner after it."""
        if self._scanner.peek() == "[":
            yield from self._of_list(())
            return
        self._start = self._scanner.mark()
        document = self._scanner.outline()
        if not isinstance(document, dict):
            yield from self._items.records(document)
        elif self._reading.item_element:
            yield from self._of_named(document)
        elif is_linked_data(document):
            yield from self._of_linked(document)
        elif key := tables.rows_key(document):
            self._reading.format = f"JSON, one offer per row of {key!r}"
            header = tables.stated_header(document)
            rows = (row for _, _, row in self._members(document, [(key,)]))
            yield from tables.read_rows(chain(header, rows), self._reading)
        else:
            yield from self._of_object(document)

    def _of_object(self, document: Item) -> Records:
        paths = lists_of_document(document)
        if paths in (None, [()]) and tables.is_by_column(document):
            self._reading.format = "JSON, by column"
            for item in tables.items_by_column(self._columns(document)):
                yield from self._items.records(item)
        elif paths:
            self._items.note_failure(document)
            if paths != [()]:
                self._reading.format = f"JSON, offers in {listed(['.'.join(p) for p in paths], 3)}"
            yield from self._of_lists(document, paths)
        elif errors.is_error(document, is_alone=True) and (
            paths is None or errors.reports_failure(document)
        ):
            yield self._items.failed_page(document)
        elif paths is None:
            yield from self._items.records(_lone_offer(self._whole(document)))

    def _of_linked(self, document: Item) -> Records:
        lists = [path for path, each in lists_in(document) if isinstance(each, Long)]
        paths = [path for path in lists if set(path) <= set(LISTING_KEYS)]
        if paths:
            return self._of_lists(document, paths)
        return iter(self._items.records(self._whole(document)))

    def _of_named(self, document: Item) -> Records:
        if not isinstance(document, Long):
            return named_records(document, (), self._items)
        lists = [((), document)] if is_keyed(document, is_document=True) else lists_in(document)
        paths = [
            path
            for path, members in lists
            if self._items.is_wanted(path) or any(self._items.wanted_in(members, path))
        ]
        return self._of_lists(document, paths)

    def _columns(self, document: Item) -> Item:
        try:
            return self._whole(document)
        except TooLong as error:
            raise Unreadable(
                "it is stored by column, and is too long to hold. Save it by row, as with pandas' "
                "orient='records'."
            ) from error

    def _whole(self, document: Item) -> Item:
        if not isinstance(document, Long):
            return document
        document.clear()
        self._scanner.go_to(self._start)
        return self._scanner.value()  # type: ignore[no-any-return]

    def _members(self, document: Item, paths: list[Path]) -> Iterator[tuple[Path, str | None, Any]]:
        """Yields the members of the lists, and _TOO_LONG for one that the caller must read."""
        if not isinstance(document, Long):
            yield from ((p, key, each) for p in paths for key, each in members_at(document, p))
            return
        document.clear()
        end = self._scanner.mark()
        self._scanner.go_to(self._start)
        for number, path in enumerate(self._scanner.places(paths), start=1):
            yield from self._streamed(path)
            if number == len(paths):
                break
        self._scanner.go_to(end)

    def _streamed(self, path: Path) -> Iterator[tuple[Path, str | None, Any]]:
        for key in self._scanner.members():
            try:
                member = self._scanner.value()
            except TooLong:
                member = _TOO_LONG
            yield path, key, member
            release(member)

    def _of_list(self, path: Path) -> Records:
        members = self._streamed(path)
        if (first := next(members, None)) is None:
            return
        if tables.is_row(first[2]):
            self._reading.format = "JSON, one offer per row"
            rows = (row for _, _, row in chain([first], members))
            yield from tables.read_rows(rows, self._reading)
        else:
            yield from self._of_members(chain([first], members))

    def _of_lists(self, document: Item, paths: list[Path]) -> Records:
        return self._of_members(self._members(document, paths))

    def _of_members(self, members: Iterator[tuple[Path, str | None, Any]]) -> Records:
        items, is_named = self._items, bool(self._reading.item_element)
        for path, key, member in members:
            if member is _TOO_LONG:  # it may be a page or a category, and hold the offers
                if self._scanner.peek() not in ("[", "{"):
                    raise TooLong
                yield from Document(self._scanner, items, self._reading, self._depth + 1).records()
            elif is_named and not items.is_wanted(path):
                yield from named_records(member, path, items)
            else:
                yield from items.records(member, key, path)


def _lone_offer(document: Item) -> Item:
    """Returns the offer in a document that has no list of them, or refuses one that has none."""
    offer = document
    while not title_key(offer, roles_in(offer)):
        if has_variants(offer) or any(role_of(key) == "title" for key in offer):
            return offer
        keys = [key for key, value in offer.items() if value and holds(key) is not Holds.ASIDE]
        if len(keys) != 1 or not isinstance(offer[keys[0]], dict):
            break
        offer = offer[keys[0]]
    names = [".".join(path) for path, members in lists_in(offer) if members]
    inner = (each for each in offer.values() if isinstance(each, dict))
    is_titled = title_key(offer, {}) or any("title" in roles_in(each) for each in inner)
    if names and not roles_in(offer) and not is_titled:
        raise Unreadable(
            f"none of its lists, {listed(names)}, seems to be of offers. "
            "If one is, name it as item_element in a [[source]] setting."
        )
    return offer
