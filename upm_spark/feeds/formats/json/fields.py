"""Turns one JSON object into a record of texts."""

import re
from functools import lru_cache
from itertools import repeat
from typing import Any, NamedTuple

from upm_spark.feeds.check_digits import valid_gtin
from upm_spark.feeds.formats.json.names import Holds, Item, holds, is_trait, role_of
from upm_spark.feeds.formats.json.prices import (
    CENTS_KEYS,
    PRICE_KEYS,
    add_plain_price,
    in_whole_units,
    paid_member,
)
from upm_spark.feeds.formats.json.scanner import TooDeep
from upm_spark.feeds.formats.parameters import add_parameter
from upm_spark.feeds.formats.records import Number, Record, Unreadable
from upm_spark.feeds.limits import FIELD_NAMES, NESTING_DEPTH
from upm_spark.feeds.names import CACHED_NAMES, plain

Pair = tuple[str, str]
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
    "|identifi|barcode"
)
_CODE_LISTS = re.compile("codes|eans|gtins|upcs|identifi")
_TEXTS = frozenset([str, Number])
_CONSTANTS = {None: "", True: "true", False: "false"}
# Where an object that stands for a text has it, as in {"id": 4, "name": "Red"}.
_TEXT_KEYS = ("label", "name", "value", "title", "text", "@value")
_LANGUAGE = re.compile(r"(?!id$)[a-z]{2}(?:[-_][A-Za-z]{2})?")
# No pair has more fields, so the cache holds no longer list of keys.
_MOST_PAIR_FIELDS = 20
# Far more than a product has.
_MOST_PAIRS = 1_000
# Bounds the checks on a list of barcodes, and the length of a list of sizes.
_MOST_VALUES = 20


class _Key(NamedTuple):
    """What a key says of its list or object."""

    is_of_others: bool
    is_title: bool
    is_trait: bool
    is_of_pairs: bool
    is_of_codes: bool
    is_of_prices: bool


@lru_cache(maxsize=CACHED_NAMES)
def _about(key: str) -> _Key:
    return _Key(
        is_of_others=holds(key) is Holds.OTHERS,
        is_title=role_of(key) == "title",
        is_trait=is_trait(key),
        is_of_pairs=bool(_PAIR_LISTS.search(plain(key))),
        is_of_codes=role_of(key) == "gtin" or bool(_CODE_LISTS.search(plain(key))),
        is_of_prices=plain(key) in ("price", "prices"),
    )


def flat(item: Item) -> Record:
    """Joins nested names by dots, as in "shop.name". A list gives its first value.

    A list of names and values gives parameters, and one of barcodes its first valid GTIN.
    """
    record: Record = {}
    is_usual = len(item) <= FIELD_NAMES and CENTS_KEYS.isdisjoint(item)
    if is_usual and _TEXTS.issuperset(map(type, item.values())):
        record.update(item)
    else:
        add_fields(record, item)
    if not PRICE_KEYS.isdisjoint(record):
        add_plain_price(record)
    return record


def add_fields(
    record: Record, item: Item, prefix: str = "", depth: int = 1, is_own: bool = True
) -> None:
    """Adds the item's fields. `is_own` is false in a list, which may describe other things."""
    if depth > NESTING_DEPTH:
        raise TooDeep
    if len(item) > FIELD_NAMES:
        raise Unreadable(f"it has an item of over {FIELD_NAMES:,} fields. Check that it is a feed.")
    for key, value in (item if CENTS_KEYS.isdisjoint(item) else in_whole_units(item)).items():
        if isinstance(value, str):
            record[prefix + key] = value
            continue
        if value is None or value is True or value is False:
            record[prefix + key] = _CONSTANTS[value]
            continue
        about, name = _about(key), prefix + key
        if about.is_of_others:
            continue  # their codes and prices could pass for this product's
        if isinstance(value, dict):
            members = connected(value) if "edges" in value or "nodes" in value else None
            if members is None:
                if about.is_title and (text := _in_first_language(value)):
                    record[name] = text
                add_fields(record, value, name + ".", depth + 1, is_own)
                continue
            value = members
        first = value[0] if value else None
        if isinstance(first, str):
            has_choice = len(value) > 1 and (about.is_trait or about.is_of_codes)
            record[name] = _one_of(value, about) if has_choice else first
        elif not isinstance(first, (dict, list)):
            record[name] = _CONSTANTS[first]
        elif about.is_of_prices and isinstance(first, dict):
            add_fields(record, paid_member(value[:_MOST_VALUES]), name + ".", depth + 1, False)
        else:
            may_pair = about.is_of_pairs or about.is_of_codes or _is_pair(first)
            has_pairs = is_own and may_pair and _add_pairs(record, value, name, about)
            if isinstance(first, dict) and not (has_pairs and about.is_of_pairs):
                add_fields(record, first, name + ".", depth + 1, False)


def _is_pair(member: Any) -> bool:
    is_small = isinstance(member, dict) and len(member) <= _MOST_PAIR_FIELDS
    return is_small and _halves(tuple(member), False) is not None


def _one_of(values: list[Any], about: _Key) -> str:
    texts = [each for each in values[:_MOST_VALUES] if isinstance(each, str)]
    if about.is_trait:  # the list says what the shop stocks, and its first is not this offer's
        return ";".join(texts)
    return next(filter(valid_gtin, texts), texts[0])


def _add_pairs(record: Record, values: list[Any], name: str, about: _Key) -> bool:
    """Adds the list's parameters or its GTIN, and returns whether it had any."""
    pairs = pairs_in(values, about.is_of_pairs or about.is_of_codes)
    for pair_name, value in pairs:
        if not about.is_of_codes or role_of(pair_name) != "gtin":
            add_parameter(record, pair_name, value)
        elif valid_gtin(value):
            # One field for all types, as one product has an EAN and the next a UPC.
            record.setdefault(f"{name}.gtin", value)
    return bool(pairs)


def pairs_in(values: list[Any], is_known: bool = True, may_group: bool = True) -> list[Pair]:
    """Returns the names and values in a list such as [{"name": "Size", "value": "M"}].

    A name with several values comes once for each. `is_known` is whether the list's key says
    that it is of pairs, so that less usual shapes count too.
    """
    pairs: list[Pair] = []
    for pair in values[:_MOST_PAIRS]:
        if not isinstance(pair, dict):
            if is_known and isinstance(pair, list) and list(map(type, pair)) == [str, str]:
                pairs.append((pair[0], pair[1]))
        elif halves := len(pair) <= _MOST_PAIR_FIELDS and _halves(tuple(pair), is_known):
            name, value = pair[halves[0]], pair[halves[1]]
            if isinstance(name, str) and isinstance(value, str):
                pairs.append((name, value))
            else:
                listed = value if isinstance(value, list) else [value]
                pairs += zip(repeat(text_of(name)), map(text_of, listed))
        elif is_known and len(pair) == 1 and isinstance(only := next(iter(pair.values())), str):
            pairs.append((next(iter(pair)), only))
        elif is_known and may_group:  # such as {"name": "Display", "specifications": [...]}
            for inner in pair.values():
                if isinstance(inner, (dict, list)):
                    pairs += pairs_in(inner if isinstance(inner, list) else [inner], True, False)
    return pairs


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
