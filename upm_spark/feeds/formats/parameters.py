"""Details that a feed gives as a name and a value, as in <param name="Colour">red</param>."""

from typing import Any

from upm_spark.feeds.detail_names import trait_named
from upm_spark.feeds.formats.records import Record

# What the two halves of such a pair are called.
NAME_FIELDS = ("name", "param_name", "attribute_name", "attribute_code", "key", "label")
VALUE_FIELDS = ("value", "val", "attribute_value", "option", "values", "options")
_HOLDERS = frozenset(
    {
        "additionalproperty",
        "attributes",
        "characteristics",
        "custom_attributes",
        "features",
        "fields",
        "options",
    }
    | {"param", "parameters", "params", "product_detail", "properties", "specifications", "specs"}
)


def add_parameter(record: Record, name: str, value: str) -> None:
    """As the field "param.colour" or the like. A second value makes it a list, which names no one variant."""
    if value and (trait := trait_named(name)):
        first = record.setdefault(f"param.{trait}", value)
        if first != value and trait in ("colour", "size") and ";" not in first:
            record[f"param.{trait}"] = f"{first};{value}"


def add_listed_parameters(record: Record, item: dict[str, Any]) -> None:
    """Those of a JSON object such as {"attributes": [{"name": "Colour", "value": "red"}]}."""
    lists = (
        pairs for key, pairs in item.items() if isinstance(pairs, list) and key.lower() in _HOLDERS
    )
    for pair in (pair for pairs in lists for pair in pairs if isinstance(pair, dict)):
        name, values = (
            next((pair[key] for key in keys if key in pair), None)
            for keys in (NAME_FIELDS, VALUE_FIELDS)
        )
        for value in values if isinstance(values, list) else [values]:
            if isinstance(name, str) and isinstance(value, str):
                add_parameter(record, name, value)
