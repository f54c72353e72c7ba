"""Looks a record's title, id, price and codes up by name, before the file's columns are chosen."""

from collections.abc import Sequence
from functools import lru_cache

from upm_spark.feeds.check_digits import valid_gtin
from upm_spark.feeds.columns import likeliest_columns
from upm_spark.feeds.detail_names import VARIANT_TRAITS, likely_columns
from upm_spark.feeds.formats.records import Record
from upm_spark.feeds.formats.xml.names import is_variant_id

# A file's records have few different sets of fields, and each set may be long.
_CACHED_SETS = 256


@lru_cache(maxsize=_CACHED_SETS)
def fields_for(names: tuple[str, ...], role: str) -> Sequence[str]:
    """Returns the fields that are named for the role, the likeliest first."""
    if role in ("price", *VARIANT_TRAITS):
        return likely_columns(names, role)
    own_ids = [name for name in names if role == "id" and is_variant_id(name)]
    return own_ids + likeliest_columns(names, role)


def field_for(record: Record, role: str) -> str:
    """Returns the likeliest field for the role that is not empty, or ""."""
    for name in fields_for(tuple(record), role):
        if record[name]:
            return name
    return ""


def value_for(record: Record, role: str) -> str:
    """Returns the record's value for the role, or ""."""
    return record.get(field_for(record, role), "")


def codes_in(record: Record) -> set[str]:
    """Returns the valid GTINs among the values, whatever their names."""
    return {code for text in record.values() if text.isdigit() and (code := valid_gtin(text))}
