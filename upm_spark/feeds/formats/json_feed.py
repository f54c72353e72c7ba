"""Reads JSON Lines and JSON documents as streams. Numbers stay as typed."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, TextIO

from upm_spark.feeds.columns import likeliest_columns
from upm_spark.feeds.formats.json_scanner import DECODER, TOO_DEEP, Long, Mark, Scanner
from upm_spark.feeds.formats.parameters import add_listed_parameters
from upm_spark.feeds.formats.records import (
    NOT_OFFERS,
    Malformed,
    Reading,
    Record,
    Records,
    Unreadable,
)
from upm_spark.feeds.formats.text import lines_of
from upm_spark.feeds.limits import NESTING_DEPTH

_JSON_START = re.compile(r'\{\s*["}]|\[\s*(?:[\[\]{"]|null|$)')
_JSON_LINES_ENDING = re.compile(r"\.(jsonl|ndjson)(\.gz)?$")
# A file and a list are judged by their starts, as either may be huge.
_SAMPLE_LINES = 20
_SAMPLE_ITEMS = 100
# What APIs call the list of offers in a page of results.
_PAGE_LISTS = ("products", "items", "offers", "results", "data")
# Shopify allows a product three options, such as colour and size.
_OPTION_NUMBERS = (1, 2, 3)
# Offers in a list, or keyed by their ids.
_Items = list[Any] | dict[str, Any]


def is_json(_path: str, head: str) -> bool:
    """Whether the text opens like a JSON object or array."""
    return bool(_JSON_START.match(head))


def is_json_lines(path: str, head: str) -> bool:
    """Whether the file is named as JSON Lines, or at least half of its first lines are objects."""
    if _JSON_LINES_ENDING.search(path.lower()) and not head.startswith("["):
        return True
    lines = [line for line in head.splitlines()[:_SAMPLE_LINES] if line.strip()]
    if len(lines) < 2 or lines[0].lstrip().startswith("[") or _is_page(_parsed(lines[0])):
        return False
    objects = [line for line in lines if _is_object(line)]
    opens_list = any(line.rstrip().endswith("[") for line in lines if line not in objects)
    is_wrapped = opens_list and lines[0] not in objects
    return 2 * len(objects) >= len(lines) and not is_wrapped


def _is_object(line: str) -> bool:
    return line.lstrip("\ufeff").startswith("{") and isinstance(_parsed(line), dict)


def _is_page(value: Any) -> bool:
    """Whether this is a page of an API's results. Such pages are saved one after another."""
    if not isinstance(value, dict) or _is_titled(value) or _has_id(value):
        return False
    lists = (value.get(name) for name in _PAGE_LISTS)
    return any(isinstance(items, list) and _any_titled(items) for items in lists)


def _parsed(line: str) -> Any:
    try:
        return DECODER.decode(line.strip().lstrip("\ufeff\x1e").rstrip(","))
    except (ValueError, RecursionError):
        return None


def read_json_lines(text: TextIO, _reading: Reading) -> Records:
    """Yields the offers of each line. A bad line is Malformed, and does not affect the others."""
    for line in lines_of(text):
        if not line.strip(" \t\r\n\x1a"):
            continue
        value = _parsed(line)
        if value is None and not line.endswith(("\n", "\r")) and not line.rstrip().endswith("}"):
            raise Unreadable("its last line stops short, so it seems truncated. Fetch it again.")
        if not isinstance(value, dict):
            yield Malformed(line.strip())
            continue
        try:
            yield from _offers(value)
        except Unreadable:
            yield Malformed(line.strip(), "nested too deeply")


def read_json(text: TextIO, _reading: Reading) -> Records:
    """Yields the offers of a JSON document, or of several that follow one another.

    A long document is read twice: to find the list of offers, and then for the offers.
    """
    scanner = Scanner(text)
    while scanner.peek():
        for item in _items_of_document(scanner):
            if isinstance(item, dict):
                yield from _offers(item)
            else:
                yield Malformed(json.dumps(item, ensure_ascii=False))


def _items_of_document(scanner: Scanner) -> Iterator[Any]:
    start = scanner.mark()
    document = scanner.outline()
    if items := _items(document, 0):
        for key, item in _members(items, scanner, start):
            lacks_id = key is not None and isinstance(item, dict) and not _has_id(item)
            yield {"id": key} | item if lacks_id else item
    elif not _is_empty_feed(document):
        if isinstance(document, Long):
            scanner.go_back(start)
            document = scanner.value()
        yield document


def _members(items: _Items, scanner: Scanner, start: Mark) -> Iterator[tuple[str | None, Any]]:
    """Yields each item with its key, if it has one, and leaves the scanner where it was."""
    if isinstance(items, Long):
        end = scanner.mark()
        scanner.go_back(start, items)
        yield from ((key, scanner.value()) for key in scanner.members())
        scanner.go_back(end)
    else:
        yield from items.items() if isinstance(items, dict) else ((None, item) for item in items)


def _offers(item: dict[str, Any]) -> list[Record]:
    """Returns the item as one record, or a Shopify product as one record per variant."""
    item = _unwrapped(item)
    record = _flat(item)
    if "handle" in record and "title" in record and isinstance(item.get("variants"), list):
        return _shopify_variants(item, record)
    add_listed_parameters(record, item)
    return [record]


def _shopify_variants(item: dict[str, Any], product: Record) -> list[Record]:
    """Gives the fields the names that they have in Shopify's CSV, so one adapter serves both."""
    options = item["options"] if isinstance(item.get("options"), list) else []
    for number, option in zip(_OPTION_NUMBERS, options, strict=False):
        name = option.get("name") if isinstance(option, dict) else option
        product[f"option{number} name"] = name if isinstance(name, str) else ""
    records = [
        product | _variant_fields(_flat(variant))
        for variant in item["variants"]
        if isinstance(variant, dict) and "option1" in variant
    ]
    return records or [product]


def _variant_fields(variant: Record) -> Record:
    fields = {f"variants.{name}": value for name, value in variant.items()}
    for number in _OPTION_NUMBERS:
        fields[f"option{number} value"] = variant.get(f"option{number}", "")
    fields["variant barcode"] = variant.get("barcode", "")
    return fields


def _unwrapped(item: dict[str, Any]) -> dict[str, Any]:
    """GraphQL and Elasticsearch put each offer in an envelope."""
    inner = item.get("node") or item.get("_source")
    if not isinstance(inner, dict) or _is_titled(item):
        return item
    if "_id" in item and not _has_id(inner):
        return {"_id": item["_id"]} | inner
    return inner


def _is_empty_feed(document: Any) -> bool:
    is_wrapper = isinstance(document, dict) and not likeliest_columns(list(document), "title")
    return document == [] or (is_wrapper and [] in document.values())


def _items(value: Any, depth: int) -> _Items:
    """Returns the offers: the value itself, or the likeliest list inside {"products": [...]}."""
    if depth > NESTING_DEPTH:
        raise Unreadable(TOO_DEEP)
    if isinstance(value, list):
        has_objects = any(isinstance(item, dict) for item in value[:_SAMPLE_ITEMS])
        return value if depth == 0 or has_objects else []
    if not isinstance(value, dict):
        return []
    if _is_keyed_by_id(value) and (len(value) > 1 or depth > 0):
        return value
    lists = (
        _items(child, depth + 1) for key, child in value.items() if key.lower() not in NOT_OFFERS
    )
    best = max(lists, key=lambda items: (_any_titled(items), _length(items)), default=[])
    is_offer_itself = _is_titled(value) and not _any_titled(best)
    return [] if is_offer_itself else best


def _length(items: _Items) -> int:
    return items.length if isinstance(items, Long) else len(items)


def _is_keyed_by_id(value: dict[str, Any]) -> bool:
    """Whether all the values are objects, and most of them have a title."""
    children = value.values()
    if not all(isinstance(child, dict) for child in children):
        return False
    return 2 * sum(map(_is_titled, children)) > len(children)


def _has_id(item: dict[str, Any]) -> bool:
    return bool(likeliest_columns(list(item), "id"))


def _is_titled(item: Any) -> bool:
    if not isinstance(item, dict):
        return False
    text_fields = [key for key, value in item.items() if isinstance(value, str)]
    return bool(likeliest_columns(text_fields, "title"))


def _any_titled(items: _Items) -> bool:
    values = items.values() if isinstance(items, dict) else items
    return any(map(_is_titled, islice(values, _SAMPLE_ITEMS)))


def _flat(item: dict[str, Any], prefix: str = "", depth: int = 1) -> Record:
    """Joins nested names by dots, as in "shop.name". A list gives its first value."""
    if depth > NESTING_DEPTH:
        raise Unreadable(TOO_DEEP)
    record: Record = {}
    for key, value in item.items():
        if isinstance(value, list):
            value = value[0] if value else None
        if isinstance(value, dict):
            record |= _flat(value, f"{prefix}{key}.", depth + 1)
        elif isinstance(value, bool):
            record[prefix + key] = str(value).lower()
        elif isinstance(value, str) or value is None:
            record[prefix + key] = value or ""
    return record
