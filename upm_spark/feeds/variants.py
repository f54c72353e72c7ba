"""A variant's title and id, from its own fields and its product's."""

import re

from upm_spark.feeds.columns import columns_by_rank
from upm_spark.feeds.formats.records import Variant

_WORD = re.compile(r"\w+")
# What shops call the only variant of a product that has no options.
_NO_OPTION = ("default title", "default")


def title_of(variant: Variant, column: str) -> str:
    """Returns its own title if that is a whole one, else the product's, and the missing options."""
    title = variant.product.get(column, "").strip()
    options = list(variant.options)
    own = variant.own.get(column, "").strip()
    words = set(_words(title))
    if own and 2 * len(words.intersection(_words(own))) >= len(words):
        title = own
    elif own:
        options.insert(0, own)
    for option in map(str.strip, options if title else ()):
        if _says(option, title):
            title = option
        elif not _says(title, option) and option.lower() not in _NO_OPTION:
            title = f"{title} {option}"
    return title.strip()


def own_id(variant: Variant, column: str) -> str:
    """Returns the variant's value in the id's column, or "" if it only repeats its product's."""
    own = variant.own.get(column, "").strip()
    return "" if own == variant.product.get(column, "").strip() else own


def id_within_product(variant: Variant, column: str) -> str:
    """Returns the product's id and what tells this variant apart, or "" if either is missing."""
    product_id = variant.product.get(column, "").strip()
    codes = (
        variant.own[name] for group in columns_by_rank(list(variant.own), "id") for name in group
    )
    code = own_id(variant, column) or next((code for code in codes if code != product_id), "")
    if variant.shares_gtin and not own_id(variant, column) and not variant.options:
        return product_id
    distinction = code or "/".join(variant.options)
    return f"{product_id}/{distinction}" if product_id and distinction else ""


def _says(text: str, part: str) -> bool:
    return f" {' '.join(_words(part))} " in f" {' '.join(_words(text))} "


def _words(text: str) -> list[str]:
    return _WORD.findall(text.casefold())
