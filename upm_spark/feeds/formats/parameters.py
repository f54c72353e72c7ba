"""Fields that a feed gives as a name and a value, as in <param name="Colour">red</param>."""

from upm_spark.feeds.detail_names import VARIANT_TRAITS, parameter_column, trait_named
from upm_spark.feeds.formats.records import Record

# What the two halves of such a pair are called.
NAME_FIELDS = ("name", "param_name", "attribute_name", "attribute_code", "key", "label")
VALUE_FIELDS = ("value", "val", "attribute_value", "option", "values", "options")


def add_parameter(record: Record, name: str, value: str) -> None:
    """Adds a parameter to the record, as a field such as "param.EAN" or "param.colour".

    A second colour or size makes the field a list, which names no single variant.
    """
    if name and value:
        column = parameter_column(name)
        first = record.setdefault(column, value)
        if first != value and trait_named(name) in VARIANT_TRAITS and ";" not in first:
            record[column] = f"{first};{value}"
