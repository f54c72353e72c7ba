"""Reads XML feeds as a stream. Nothing is fetched, and no entity may refer to another."""

import html
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, TextIO
from xml.parsers import expat

from upm_spark.feeds.columns import find_column, likeliest_columns
from upm_spark.feeds.detail_names import is_detail, trait_named
from upm_spark.feeds.formats.parameters import NAME_FIELDS, VALUE_FIELDS, add_parameter
from upm_spark.feeds.formats.records import DETAILS, Reading, Record, Records, Unreadable
from upm_spark.feeds.limits import MB, NESTING_DEPTH, RECORD_CHARACTERS

_ITEM_OF_ROOT = {
    "rss": "item",
    "rdf": "item",
    "feed": "entry",
    "yml_catalog": "offer",
    "mywebstore": "product",
}
_USUAL_ITEMS = ("shopitem", "offer", "product", "prod", "item", "entry")
_LANGUAGE = re.compile("language|(?!em|br)[a-z]{2}")
_LONGEST_ENTITY = 100
# A parameter is a child or grandchild of its item. A deeper one describes a variant.
_PARAMETER_DEPTH = 2
_TOO_LONG = f"it has an item of over {RECORD_CHARACTERS:,} characters. Check that it is a feed."
# XML forbids these, but descriptions pasted from other programs hold them.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _local(name: str) -> str:
    return name.rpartition(":")[2]


class _Parser:
    """Collects each `item` element as a record: its attributes, its children's text, and "child.grandchild"."""

    def __init__(self, item: str | None) -> None:
        self.records: list[Record] = []
        self.parents: Counter[tuple[str, str]] = Counter()
        self.attributes: Counter[tuple[str, str]] = Counter()
        self.root = ""
        self._google = {"g:id", "g:title"}
        self._merchant: Record = {}
        self._item, self._item_depth = item, 0
        self._path: list[str] = []
        self._record: Record = {}
        self._text: list[str] = []
        self._starts: list[int] = []
        # The name of the parameter whose value is to come, and the depth of the element that ends it.
        self._parameter, self._parameter_depth = "", 0
        self._awaits_text = False  # whether that element's own text is the value
        self._size = self._fed_since_tag = 0
        self._expat = expat.ParserCreate("utf-8")
        self._expat.buffer_text = True
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._start, self._end
        self._expat.CharacterDataHandler, self._expat.EntityDeclHandler = (
            self._characters,
            self._declare,
        )
        # This makes an undeclared entity such as &nbsp; a skipped one, not an error. No DTD is read.
        self._expat.UseForeignDTD(True)
        self._expat.SkippedEntityHandler = lambda name, _: self._characters(
            html.unescape(f"&{name};")
        )

    def feed(self, text: str, is_last: bool = False) -> None:
        self._fed_since_tag += len(text)
        try:
            self._expat.Parse(_CONTROL.sub(" ", text).encode("utf-8", "replace"), is_last)
        except expat.ExpatError as error:
            cause = "it seems truncated" if is_last else "it is not well-formed XML"
            raise Unreadable(
                f"{cause} ({error}). Fetch it again, or have the shop correct it."
            ) from error
        if max(self._size, self._fed_since_tag - MB) > RECORD_CHARACTERS:
            raise Unreadable(_TOO_LONG)

    def _declare(self, name: str, _is_parameter: bool, value: str | None, *_: Any) -> None:
        if value is None or len(value) > _LONGEST_ENTITY or re.search("[&%<]", value):
            raise Unreadable(
                f"its DOCTYPE declares the entity {name!r}, which is external, nested or long. Remove it."
            )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._fed_since_tag = 0
        if len(self._path) == NESTING_DEPTH:
            raise Unreadable(
                f"it nests deeper than {NESTING_DEPTH} levels. Check that it is a feed."
            )
        if not self._path:
            prefixes = [
                _local(key) for key, value in attributes.items() if "base.google.com/ns" in value
            ]
            self._google.update(
                f"{prefix}:{field}" for prefix in prefixes for field in ("id", "title")
            )
        if self._item_depth:
            self._starts.append(len(self._text))
            self._size += 4
            if attributes:
                self._note_attributes(name, attributes)
        elif self._item is None:
            self.root = self.root or _local(name).lower()
            self.attributes.update((_local(name).lower(), attribute) for attribute in attributes)
            self.parents.update(
                (_local(parent).lower(), _local(name)) for parent in self._path[-1:]
            )
        elif _local(name).lower() == self._item:
            self._item_depth, self._record = len(self._path) + 1, self._merchant | attributes
        elif name == "merchant" and self._item == "prod":  # Awin groups its offers by shop
            self._merchant = {"merchant name": attributes.get("name", "")}
        self._path.append(name)

    def _characters(self, text: str) -> None:
        if self._starts:
            self._text.append(text)
            self._size += len(text)
            if self._size > RECORD_CHARACTERS:
                raise Unreadable(_TOO_LONG)

    def _end(self, name: str) -> None:
        if self._starts:
            start = self._starts.pop()
            if self._starts or self._parameter:
                self._note_detail(name, start)
            if len(self._starts) < 2:
                key = f"{_local(self._path[-2])}.{_local(name)}" if self._starts else _local(name)
                value = self._text_from(start)
                # Of repeated elements the first counts, but Google's g:id beats Atom's own id.
                if not self._record.get(key) or (value and name in self._google):
                    self._record[key] = value
                if self._starts and _LANGUAGE.fullmatch(name):
                    self._keep_first_translation(_local(self._path[-2]), value)
        elif len(self._path) == self._item_depth:
            self.records.append(self._record)
            self._item_depth, self._text, self._size = 0, [], 0
        self._path.pop()

    def _note_attributes(self, element: str, attributes: dict[str, str]) -> None:
        """Keeps the currency of <price currency="EUR">, and waits for the text of <param name="Colour">."""
        path = ".".join(map(_local, [*self._path[self._item_depth :], element]))
        for name, value in attributes.items():
            if is_detail(f"{path}.{name}"):
                self._record.setdefault(f"{path}.{name}", value)
        if len(self._starts) <= _PARAMETER_DEPTH and trait_named(attributes.get("name", "")):
            self._parameter, self._parameter_depth = attributes["name"], len(self._path) + 1
            self._awaits_text = True

    def _note_detail(self, element: str, start: int) -> None:
        """Keeps a parameter's value, and a detail that lies deeper than the fields that every record has."""
        field, depth = _local(element).lower(), len(self._path)
        if self._parameter and field in VALUE_FIELDS and depth > self._parameter_depth:
            add_parameter(self._record, self._parameter, self._text_from(start))
            self._awaits_text = False
        elif self._parameter and depth == self._parameter_depth:
            add_parameter(
                self._record, self._parameter, self._text_from(start) if self._awaits_text else ""
            )
            self._parameter, self._awaits_text = "", False
        elif (
            field in NAME_FIELDS
            and len(self._starts) <= _PARAMETER_DEPTH
            and trait_named(self._text_from(start))
        ):
            self._parameter, self._parameter_depth = self._text_from(start), depth - 1
        if len(self._starts) >= 2 and is_detail(
            path := ".".join(map(_local, self._path[self._item_depth :]))
        ):
            self._record.setdefault(path, self._text_from(start))

    def _text_from(self, start: int) -> str:
        return "".join(self._text[start:]).strip()

    def _keep_first_translation(self, field: str, value: str) -> None:
        """The languages of <name><cs>…</cs><en>…</en></name> must not run together."""
        if not self._record.get(field) and likeliest_columns([field], "title"):
            self._record[field] = value


def _item_element(head: str, reading: Reading) -> str:
    """By the format's root element, else the element that most often has a title."""
    sample = _Parser(None)
    with suppress(Unreadable):  # the real pass reports it
        sample.feed(head)
    reading.root_element = sample.root
    if sample.root == "html":
        raise Unreadable(
            "it is a web page, not a feed. Check the address that it was fetched from."
        )
    titled: Counter[str] = Counter()
    fields: Counter[str] = Counter()
    containers = {parent for parent, _ in sample.parents + sample.attributes}
    wanted = reading.config.title_column
    for (parent, child), count in (sample.parents + sample.attributes).items():
        fields[parent] += count * (parent != sample.root)
        # In <products><product>, the child is an item and no title.
        is_title = likeliest_columns([child], "title") or (wanted and find_column([child], wanted))
        is_nested = child.lower() in _USUAL_ITEMS and child.lower() in containers
        titled[parent] += count * bool(is_title and not is_nested and parent not in DETAILS)
    others = [name for name in +titled if name != sample.root]
    usual = [
        name for name in (_ITEM_OF_ROOT.get(sample.root), *_USUAL_ITEMS) if name and name in fields
    ]
    # An untitled <item> may be a mere list entry, and any shop may call its root <feed>.
    if sample.root in _ITEM_OF_ROOT and _ITEM_OF_ROOT[sample.root] in usual:
        return usual[0]
    if likely := [name for name in usual if titled[name] or name == "prod"] or (
        [] if others else usual
    ):
        return likely[0]
    if sample.root in _ITEM_OF_ROOT and not (sample.root == "feed" and others):
        return _ITEM_OF_ROOT[sample.root]
    return max(
        fields, key=lambda name: (name != sample.root, titled[name], fields[name]), default="item"
    )


def read_xml(text: TextIO, reading: Reading) -> Records:
    head = text.read(MB).lstrip("\ufeff \t\r\n")
    parser = _Parser(_item_element(head, reading))
    chunks: Iterator[str] = chain([head], iter(lambda: text.read(MB), ""))
    for chunk in chunks:
        parser.feed(chunk)
        yield from parser.records
        parser.records.clear()
    parser.feed("", is_last=True)
    yield from parser.records
