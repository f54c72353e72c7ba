"""Reads the offers of an XML feed as a stream."""

import re
from itertools import chain
from typing import TextIO

from upm_spark.feeds.columns import likeliest_columns
from upm_spark.feeds.detail_names import is_detail, trait_named
from upm_spark.feeds.formats.parameters import NAME_FIELDS, VALUE_FIELDS, add_parameter
from upm_spark.feeds.formats.records import Reading, Record, Records, Unreadable
from upm_spark.feeds.formats.text import LEADING_BLANKS, chunks_of
from upm_spark.feeds.formats.xml_outline import Outline
from upm_spark.feeds.formats.xml_parser import TOO_LONG, XmlParser, local_name
from upm_spark.feeds.limits import MB, RECORD_CHARACTERS

_XML_START = re.compile(r"<[?!\w]")
_LANGUAGE = re.compile("language|(?!em|br)[a-z]{2}")
# An item's children and grandchildren are its fields. Of deeper elements only details are kept.
_FIELD_DEPTH = 2
# A parameter is a child or grandchild of its item. A deeper one describes a variant.
_PARAMETER_DEPTH = 2
# What an element adds to the size of its item, so that endless empty ones reach the limit too.
_ELEMENT_CHARACTERS = len("<a/>")


def is_xml(_path: str, head: str) -> bool:
    """Whether the text opens with a tag, a declaration or a comment."""
    return bool(_XML_START.match(head))


def read_xml(text: TextIO, reading: Reading) -> Records:
    """Yields a record for each offer, and notes the root element in `reading`."""
    head = text.read(MB).lstrip(LEADING_BLANKS)
    outline = Outline(head)
    reading.root_element = outline.root
    if outline.root == "html":
        raise Unreadable(
            "it is a web page, not a feed. Check the address that it was fetched from."
        )
    parser = _ItemParser(outline.item_element(reading.config))
    for chunk in chain([head], chunks_of(text)):
        parser.feed(chunk)
        yield from parser.records
        parser.records.clear()
    parser.feed("", is_last=True)
    yield from parser.records


class _ItemParser(XmlParser):
    """Collects each item as a record of its attributes, its children and "child.grandchild"."""

    def __init__(self, item_element: str) -> None:
        super().__init__()
        self.records: list[Record] = []
        self._item_element = item_element
        self._google_fields = {"g:id", "g:title"}
        self._merchant: Record = {}
        # The open item. Its depth is 0 between items.
        self._item_depth = 0
        self._item_size = 0
        self._record: Record = {}
        self._text: list[str] = []
        # For each open element inside the item, where its text starts in `_text`.
        self._starts: list[int] = []
        # The parameter whose value is to come, and the depth of the element that ends it.
        self._parameter = ""
        self._parameter_depth = 0
        self._awaits_text = False  # whether that element's own text is the value

    def feed(self, text: str, is_last: bool = False) -> None:
        super().feed(text, is_last)
        if self._item_size > RECORD_CHARACTERS:
            raise Unreadable(TOO_LONG)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if not self._path:
            self._note_google_prefixes(attributes)
        if self._item_depth:
            self._starts.append(len(self._text))
            self._item_size += _ELEMENT_CHARACTERS
            if attributes:
                self._note_attributes(name, attributes)
        elif local_name(name).lower() == self._item_element:
            self._item_depth = len(self._path) + 1
            self._record = self._merchant | attributes
        elif name == "merchant" and self._item_element == "prod":  # Awin groups its offers by shop
            self._merchant = {"merchant name": attributes.get("name", "")}

    def _characters(self, text: str) -> None:
        if self._starts:
            self._text.append(text)
            self._item_size += len(text)
            if self._item_size > RECORD_CHARACTERS:
                raise Unreadable(TOO_LONG)

    def _end(self, name: str) -> None:
        if self._starts:
            start = self._starts.pop()
            if self._starts or self._parameter:
                self._note_parameter(name, start)
            if len(self._starts) < _FIELD_DEPTH:
                self._note_field(name, start)
            else:
                self._note_deep_detail(start)
        elif len(self._path) == self._item_depth:
            self.records.append(self._record)
            self._item_depth = 0
            self._item_size = 0
            self._text = []

    def _note_google_prefixes(self, root_attributes: dict[str, str]) -> None:
        for name, value in root_attributes.items():
            if "base.google.com/ns" in value:
                prefix = local_name(name)
                self._google_fields |= {f"{prefix}:id", f"{prefix}:title"}

    def _note_attributes(self, element: str, attributes: dict[str, str]) -> None:
        """Keeps the currency of <price currency="EUR">, and opens a <param name="Colour">."""
        path = self._path_in_item(element)
        for name, value in attributes.items():
            if is_detail(f"{path}.{name}"):
                self._record.setdefault(f"{path}.{name}", value)
        if len(self._starts) <= _PARAMETER_DEPTH and trait_named(attributes.get("name", "")):
            self._parameter = attributes["name"]
            self._parameter_depth = len(self._path) + 1
            self._awaits_text = True

    def _note_parameter(self, element: str, start: int) -> None:
        """Handles an element that is a parameter's value, a whole parameter, or its name."""
        field = local_name(element).lower()
        depth = len(self._path)
        if self._parameter and field in VALUE_FIELDS and depth > self._parameter_depth:
            add_parameter(self._record, self._parameter, self._text_from(start))
            self._awaits_text = False
        elif self._parameter and depth == self._parameter_depth:
            if self._awaits_text:
                add_parameter(self._record, self._parameter, self._text_from(start))
            self._parameter = ""
            self._awaits_text = False
        elif field in NAME_FIELDS and len(self._starts) <= _PARAMETER_DEPTH:
            name = self._text_from(start)
            if trait_named(name):
                self._parameter = name
                self._parameter_depth = depth - 1

    def _note_field(self, element: str, start: int) -> None:
        key = local_name(element)
        value = self._text_from(start)
        is_grandchild = bool(self._starts)
        if is_grandchild:
            key = f"{local_name(self._path[-2])}.{key}"
        # Of repeated elements the first counts, but Google's g:id beats Atom's own id.
        if not self._record.get(key) or (value and element in self._google_fields):
            self._record[key] = value
        if is_grandchild and _LANGUAGE.fullmatch(element):
            self._keep_first_translation(local_name(self._path[-2]), value)

    def _note_deep_detail(self, start: int) -> None:
        path = self._path_in_item()
        if is_detail(path):
            self._record.setdefault(path, self._text_from(start))

    def _path_in_item(self, *below: str) -> str:
        return ".".join(map(local_name, [*self._path[self._item_depth :], *below]))

    def _text_from(self, start: int) -> str:
        return "".join(self._text[start:]).strip()

    def _keep_first_translation(self, field: str, value: str) -> None:
        """The languages of <name><cs>…</cs><en>…</en></name> must not run together."""
        if not self._record.get(field) and likeliest_columns([field], "title"):
            self._record[field] = value
