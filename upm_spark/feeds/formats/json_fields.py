"""Turns one JSON object into a record of texts."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from upm_spark.feeds.check_digits import valid_gtin
from upm_spark.feeds.formats.json_names import Holds, Item, holds, is_trait, role_of
from upm_spark.feeds.formats.json_prices import PRICE_KEYS, add_plain_price, in_whole_units
from upm_spark.feeds.formats.json_scanner import TooDeep
from upm_spark.feeds.formats.parameters import add_parameter
from upm_spark.feeds.formats.records import Record
from upm_spark.feeds.limits import NESTING_DEPTH
from upm_spark.feeds.names import CACHED_NAMES, plain

# What the halves of a name-value pair are called, the likeliest first. "label" may be either.
_NAME_KEYS = (
    "name paramname attributename optionname optiondisplayname displayname attributecode key "
    "propertyid attribute nombre nome nom nazwa nazev название имя identifiertype idtype codetype "
    "barcodetype scheme code label title option slug type"
).split()
_VALUE_KEYS = (
    "valuename value val attributevalue optionvalue choicename values option options terms "
    "choices wert valor valore valeur wartosc hodnota значение"
).split()
# These hold a value only in a list that is known to be of pairs.
_VAGUE_VALUE_KEYS = ["identifier", "barcode", "label", "text", "number"]
_PAIR_LISTS = re.compile(
    "attrib|propert|param|spec|feature|characteris|field|option|choice|detail|metadata|aspect"
    "|identifi|barcode|codes"
)
# Where an object that stands for a text has it, as in {"id": 4, "name": "Red"}.
_TEXT_KEYS = ("label", "name", "value", "title", "text", "@value")
_LANGUAGE = re.compile(r"(?!id$)[a-z]{2}(?:[-_][A-Za-z]{2})?")
# No pair has more fields, so the cache holds no longer list of keys.
_MOST_PAIR_FIELDS = 20
# Bounds the checks on a list of barcodes, and the length of a list of sizes.
_MOST_VALUES = 20


def flat(item: Item) -> Record:
    """Joins nested names by dots, as in "shop.name". A list gives its first value.

    A list of names and values gives parameters, and one of barcodes its first valid GTIN.
    """
    record: Record = {}
    _add_fields(record, item, "", 1, True)
    if not record.keys().isdisjoint(PRICE_KEYS):
        add_plain_price(record)
    return record


def _add_fields(record: Record, item: Item, prefix: str, depth: int, is_own: bool) -> None:
    """`is_own` is false within a list, whose first member may describe something else."""
    if depth > NESTING_DEPTH:
        raise TooDeep
    for key, value in in_whole_units(item).items():
        if isinstance(value, str):
            record[prefix + key] = value
        elif value is None:
            record[prefix + key] = ""
        elif isinstance(value, bool):
            record[prefix + key] = "true" if value else "false"
        elif holds(key) is Holds.OTHERS:
            continue  # their codes and prices could pass for this product's
        elif isinstance(value, list):
            _add_list(record, value, prefix + key, depth, is_own)
        elif is_own and (members := connected(value)) is not None:
            _add_list(record, members, prefix + key, depth, is_own)
        else:
            if role_of(key) == "title" and (text := _in_first_language(value)):
                record[prefix + key] = text
            _add_fields(record, value, f"{prefix}{key}.", depth + 1, is_own)


def _add_list(record: Record, values: list[Any], name: str, depth: int, is_own: bool) -> None:
    first = values[0] if values else None
    if isinstance(first, str):
        record[name] = first if len(values) == 1 else _one_of(name, first, values)
    elif isinstance(first, bool):
        record[name] = "true" if first else "false"
    elif first is None:
        record[name] = ""
    elif is_own and _add_pairs(record, values, name) and _is_pair_list(name):
        return
    elif isinstance(first, dict):
        _add_fields(record, first, f"{name}.", depth + 1, False)


def _one_of(name: str, first: str, values: list[Any]) -> str:
    key = name.rpartition(".")[2]
    if is_trait(key):  # the list says what the shop stocks, and its first is not this offer's
        return ";".join(each for each in values[:_MOST_VALUES] if isinstance(each, str))
    if not _is_code_list(key):
        return first
    codes = (each for each in values[:_MOST_VALUES] if isinstance(each, str) and valid_gtin(each))
    return next(codes, first)


@lru_cache(maxsize=CACHED_NAMES)
def _is_code_list(key: str) -> bool:
    return role_of(key) == "gtin" or bool(re.search("codes|eans|gtins|upcs|identifi", plain(key)))


@lru_cache(maxsize=CACHED_NAMES)
def _is_pair_list(name: str) -> bool:
    return bool(_PAIR_LISTS.search(plain(name.rpartition(".")[2])))


def _add_pairs(record: Record, values: list[Any], name: str) -> bool:
    """Adds the list's parameters or its GTIN, and returns whether it had any."""
    is_of_codes = _is_code_list(name.rpartition(".")[2])
    has_any = False
    for pair_name, value in pairs_in(values, name):
        has_any = True
        if not is_of_codes or role_of(pair_name) != "gtin":
            add_parameter(record, pair_name, value)
        elif valid_gtin(value):
            # One field for all types, as one product has an EAN and the next a UPC.
            record.setdefault(f"{name}.gtin", value)
    return has_any


def pairs_in(values: list[Any], key: str, may_group: bool = True) -> Iterator[tuple[str, str]]:
    """Yields the names and values in a list such as [{"name": "Size", "value": "M"}].

    A name with several values comes once for each.
    """
    is_known = _is_pair_list(key)
    for pair in values:
        if isinstance(pair, dict) and len(pair) <= _MOST_PAIR_FIELDS:
            if halves := _halves(tuple(pair), is_known):
                name, value = text_of(pair[halves[0]]), pair[halves[1]]
                for each in value if isinstance(value, list) else (value,):
                    if name and (text := each if isinstance(each, str) else text_of(each)):
                        yield name, text
            elif not is_known:
                return
            elif len(pair) == 1 and isinstance(only := next(iter(pair.values())), str):
                yield next(iter(pair)), only
            elif may_group:  # such as {"name": "Display", "specifications": [...]}
                for inner in pair.values():
                    if isinstance(inner, dict):
                        yield from pairs_in([inner], key, False)
                    elif isinstance(inner, list):
                        yield from pairs_in(inner, key, False)
        elif is_known and isinstance(pair, list) and [type(each) for each in pair] == [str, str]:
            yield pair[0], pair[1]


@lru_cache(maxsize=CACHED_NAMES)
def _halves(keys: tuple[str, ...], is_known: bool) -> tuple[str, str] | None:
    """Returns the keys of the name and the value, if an object with these keys is a pair."""
    named = {plain(key): key for key in keys}
    if is_known and named.keys() == {"type", "code"}:
        return named["type"], named["code"]
    name = next((named[each] for each in _NAME_KEYS if each in named), None)
    value_keys = _VALUE_KEYS + _VAGUE_VALUE_KEYS if is_known else _VALUE_KEYS
    value = next((named[each] for each in value_keys if named.get(each, name) != name), None)
    return (name, value) if name and value else None


def text_of(value: Any) -> str:
    """Returns a text as it is, or the one that an object stands for. Otherwise ""."""
    if isinstance(value, dict):
        value = next((value[key] for key in _TEXT_KEYS if key in value), value)
    if isinstance(value, dict):
        return _in_first_language(value)
    return value if isinstance(value, str) else ""


def _in_first_language(texts: Item) -> str:
    if not all(map(_LANGUAGE.fullmatch, texts)):
        return ""
    return next((text for text in texts.values() if text and isinstance(text, str)), "")


def connected(value: Item) -> list[Any] | None:
    """Returns the members of a GraphQL connection, or None if the object is none."""
    members = value.get("edges", value.get("nodes"))
    if not isinstance(members, list):
        return None
    return [each.get("node", each) if isinstance(each, dict) else each for each in members]
