"""Fields that a feed gives as a name and a value, as in <param name="Colour">red</param>."""

from typing import Any

from upm_spark.feeds.detail_names import VARIANT_TRAITS, parameter_column, trait_named
from upm_spark.feeds.formats.records import Record

# What the two halves of such a pair are called.
NAME_FIELDS = ("name", "param_name", "attribute_name", "attribute_code", "key", "label")
VALUE_FIELDS = ("value", "val", "attribute_value", "option", "values", "options")
# What a list of such pairs is called in JSON.
_LIST_NAMES = frozenset(
    "additionalproperty attributes characteristics custom_attributes features fields options "
    "param parameters params product_detail properties specifications specs".split()
)


def add_parameter(record: Record, name: str, value: str) -> None:
    """Adds a parameter to the record, as a field such as "param.EAN" or "param.colour".

    A second colour or size makes the field a list, which names no single variant.
    """
    if name and value:
        column = parameter_column(name)
        first = record.setdefault(column, value)
        if first != value and trait_named(name) in VARIANT_TRAITS and ";" not in first:
            record[column] = f"{first};{value}"


def add_listed_parameters(record: Record, item: dict[str, Any]) -> None:
    """Adds the parameters of JSON such as {"attributes": [{"name": "Size", "value": "M"}]}."""
    for key, pairs in item.items():
        if isinstance(pairs, list) and key.lower() in _LIST_NAMES:
            for pair in pairs:
                if isinstance(pair, dict):
                    _add_pair(record, pair)


def _add_pair(record: Record, pair: dict[str, Any]) -> None:
    name = next((pair[key] for key in NAME_FIELDS if key in pair), None)
    values = next((pair[key] for key in VALUE_FIELDS if key in pair), None)
    for value in values if isinstance(values, list) else [values]:
        if isinstance(name, str) and isinstance(value, str):
            add_parameter(record, name, value)
