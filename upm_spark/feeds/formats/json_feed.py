"""Reads JSON Lines as a stream, and a JSON document whole. Numbers stay as typed."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any, TextIO

from upm_spark.feeds.columns import likeliest_columns
from upm_spark.feeds.formats.delimited import lines_of
from upm_spark.feeds.formats.parameters import add_listed_parameters
from upm_spark.feeds.formats.records import DETAILS, Malformed, Number, Record, Records, Unreadable
from upm_spark.feeds.limits import JSON_DOCUMENT_CHARACTERS, MB, NESTING_DEPTH

_DECODER = json.JSONDecoder(
    parse_int=str, parse_float=Number, parse_constant=lambda _: None, strict=False
)
_TOO_DEEP = f"it nests deeper than {NESTING_DEPTH} levels. Flatten it."


def is_json_lines(head: str) -> bool:
    """Whether the text opens with records on lines of their own, where one bad line among them is no matter."""
    lines = [line for line in head.splitlines()[:20] if line.strip()]
    whole = [
        line
        for line in lines
        if line.lstrip("\ufeff").startswith("{") and isinstance(_parsed(line), dict)
    ]
    if len(lines) < 2 or lines[0].lstrip().startswith("[") or _is_page(_parsed(lines[0])):
        return False
    opens_list = any(line.rstrip().endswith("[") for line in lines if line not in whole)
    return 2 * len(whole) >= len(lines) and (lines[0] in whole or not opens_list)


def _is_page(value: Any) -> bool:
    """Whether this is one of an API's answers, saved one after another."""
    if not isinstance(value, dict) or _is_titled(value) or likeliest_columns(list(value), "id"):
        return False
    lists = (value.get(name) for name in ("products", "items", "offers", "results", "data"))
    return any(isinstance(items, list) and any(map(_is_titled, items[:100])) for items in lists)


def _parsed(line: str) -> Any:
    try:
        return _DECODER.decode(line.strip().lstrip("\ufeff\x1e").rstrip(","))
    except (ValueError, RecursionError):
        return None


def read_json_lines(text: TextIO) -> Records:
    for line in lines_of(text):
        if not line.strip(" \t\r\n\x1a"):
            continue
        value = _parsed(line)
        if value is None and not line.endswith(("\n", "\r")) and not line.rstrip().endswith("}"):
            raise Unreadable("its last line stops short, so it seems truncated. Fetch it again.")
        try:
            yield from _offers(value) if isinstance(value, dict) else [Malformed(line.strip())]
        except Unreadable:
            yield Malformed(line.strip(), "nested too deeply")


def read_json(text: TextIO) -> Records:
    chunks = list(islice(iter(lambda: text.read(MB), ""), JSON_DOCUMENT_CHARACTERS // MB + 1))
    if sum(map(len, chunks)) > JSON_DOCUMENT_CHARACTERS:
        raise Unreadable(
            f"it is one JSON document of over {JSON_DOCUMENT_CHARACTERS // MB} MB. Use JSON Lines."
        )
    for document in _documents("".join(chunks)):
        for item in _items(document, 0) or ([] if _is_empty_feed(document) else [document]):
            yield from (
                _offers(item)
                if isinstance(item, dict)
                else [Malformed(json.dumps(item, ensure_ascii=False))]
            )


def _offers(item: dict[str, Any]) -> list[Record]:
    """The item itself, or each variant of a Shopify product under the names that Shopify's CSV has."""
    item = _unwrapped(item)
    record, variants = _flat(item), item.get("variants")
    if "handle" not in record or "title" not in record or not isinstance(variants, list):
        add_listed_parameters(record, item)
        return [record]
    options = item["options"] if isinstance(item.get("options"), list) else []
    for number, option in enumerate(options[:3], start=1):
        name = option.get("name") if isinstance(option, dict) else option
        record[f"option{number} name"] = name if isinstance(name, str) else ""
    return [
        record
        | {f"variants.{name}": value for name, value in variant.items()}
        | {f"option{n} value": variant.get(f"option{n}", "") for n in (1, 2, 3)}
        | {"variant barcode": variant.get("barcode", "")}
        for variant in (
            _flat(each) for each in variants if isinstance(each, dict) and "option1" in each
        )
    ] or [record]


def _unwrapped(item: dict[str, Any]) -> dict[str, Any]:
    """GraphQL and Elasticsearch put each offer in an envelope."""
    inner = item.get("node") or item.get("_source")
    if not isinstance(inner, dict) or _is_titled(item):
        return item
    return (
        inner
        if "_id" not in item or likeliest_columns(list(inner), "id")
        else {"_id": item["_id"]} | inner
    )


def _documents(text: str) -> Iterator[Any]:
    at = 0
    while (at := json.decoder.WHITESPACE.match(text, at).end()) < len(text):  # type: ignore[attr-defined]
        try:
            document, at = _DECODER.raw_decode(text, at)
        except RecursionError as error:
            raise Unreadable(_TOO_DEEP) from error
        except ValueError as error:
            raise Unreadable(
                f"it is not valid JSON, or is truncated ({error}). Fetch it again."
            ) from error
        yield document


def _is_empty_feed(document: Any) -> bool:
    is_wrapper = isinstance(document, dict) and not likeliest_columns(list(document), "title")
    return document == [] or (is_wrapper and [] in document.values())


def _items(value: Any, depth: int) -> list[Any]:
    """The list of offers: the document itself, or the likeliest list inside a wrapper such as {"products": [...]}."""
    if depth > NESTING_DEPTH:
        raise Unreadable(_TOO_DEEP)
    if isinstance(value, list):
        return value if depth == 0 or any(isinstance(item, dict) for item in value[:100]) else []
    if not isinstance(value, dict):
        return []
    children = list(value.values())
    are_offers = all(isinstance(child, dict) for child in children) and 2 * sum(
        map(_is_titled, children)
    ) > len(value)
    if are_offers and (len(children) > 1 or depth):  # keyed by their ids
        return [
            item if likeliest_columns(list(item), "id") else {"id": key} | item
            for key, item in value.items()
        ]
    lists = (_items(child, depth + 1) for key, child in value.items() if key.lower() not in DETAILS)
    best = max(lists, key=lambda items: (any(map(_is_titled, items[:100])), len(items)), default=[])
    return [] if _is_titled(value) and not any(map(_is_titled, best[:100])) else best


def _is_titled(item: Any) -> bool:
    return isinstance(item, dict) and bool(
        likeliest_columns([k for k, v in item.items() if isinstance(v, str)], "title")
    )


def _flat(item: dict[str, Any], prefix: str = "", depth: int = 1) -> Record:
    """Nested names are joined by dots, so {"shop": {"name": ...}} gives "shop.name". A list gives its first value."""
    if depth > NESTING_DEPTH:
        raise Unreadable(_TOO_DEEP)
    record: Record = {}
    for key, value in item.items():
        if isinstance(value, list):
            value = value[0] if value else None
        if isinstance(value, dict):
            record |= _flat(value, f"{prefix}{key}.", depth + 1)
        elif isinstance(value, str | bool) or value is None:
            record[prefix + key] = str(value).lower() if isinstance(value, bool) else value or ""
    return record
