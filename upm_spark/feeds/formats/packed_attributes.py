"""Name-value attributes in a table: packed into one cell, or in columns that come in pairs."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from upm_spark.feeds.detail_names import paired_columns
from upm_spark.feeds.formats.parameters import add_parameter
from upm_spark.feeds.formats.records import Record
from upm_spark.feeds.names import plain, without_repeat_number

_PACKED = frozenset(
    map(
        plain,
        "additional attributes, attributes, product attributes, custom attributes, custom fields,"
        "product custom fields, parameters, params, properties, features, specifications, specs,"
        "item specifics, feature name value position, merkmale, eigenschaften, caractéristiques,"
        "atributos, parametry, характеристики, параметры, свойства".split(","),
    )
)
# A comma ends a pair only if another name follows, as values hold commas too.
_PAIR = re.compile(
    r"""["']?([^\W\d][^=:,;|"'\n]{0,60}+)["']? ?[=:](?!//) ?"""
    r"""("[^"]*+"|(?:[^,;|\n]|,(?![^=:,;|\n]{1,60}+[=:]))*+)"""
)
# Longer text is a description.
_LONGEST_CELL = 5_000
# Prom repeats these two columns for each attribute.
_PROM_NAMES = ("названиехарактеристики", "назвахарактеристики")
_PROM_VALUES = ("значениехарактеристики", "значенняхарактеристики")


class Packed(NamedTuple):
    """Where a table keeps its attributes."""

    # Columns with cells such as "color=Grey,ean=123".
    lists: list[str]
    # Each a column of names and its column of values.
    pairs: list[tuple[str, str]]


def packed_columns(names: Sequence[str]) -> Packed | None:
    """Returns the columns that hold attributes, or None if there are none."""

    def called(usual: Sequence[str] | frozenset[str]) -> list[str]:
        return [name for name in names if plain(without_repeat_number(name)) in usual]

    pairs = [*paired_columns(names), *zip(called(_PROM_NAMES), called(_PROM_VALUES), strict=False)]
    lists = called(_PACKED)
    return Packed(lists, pairs) if lists or pairs else None


def with_unpacked(packed: Packed, record: Record) -> Record:
    """Adds each of the record's attributes to it, as a field of its own."""
    for column in packed.lists:
        for name, value in pairs_in(record.get(column, "")):
            add_parameter(record, name, value)
    for name_column, value_column in packed.pairs:
        add_parameter(record, record.get(name_column, ""), record.get(value_column, "").strip())
    return record


def pairs_in(cell: str) -> Iterator[tuple[str, str]]:
    """Yields the names and values of "a=1,b=2", of "a: 1 | b: 2" or of a JSON object."""
    if not cell or len(cell) > _LONGEST_CELL:
        return
    if cell.startswith("{"):
        with suppress(ValueError, RecursionError):
            fields = json.loads(cell, parse_int=str, parse_float=str)
            yield from ((name, value) for name, value in fields.items() if isinstance(value, str))
            return
    for name, value in _PAIR.findall(cell):
        yield name.strip(), value.strip(" \"'{}")
