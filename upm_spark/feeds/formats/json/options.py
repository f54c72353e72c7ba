"""Finds the values, such as "Red" and "XL", that tell a JSON product's variants apart."""

import re
from collections.abc import Iterator
from functools import cached_property, lru_cache

from upm_spark.feeds.formats.json.fields import Pair, pairs_in, text_of
from upm_spark.feeds.formats.json.names import (
    Item,
    is_gtin,
    is_trait,
    role_of,
    roles_in,
    title_key,
)
from upm_spark.feeds.formats.records import Record
from upm_spark.feeds.names import CACHED_NAMES, plain

_OPTION_KEYS = re.compile(
    r"(?:selected|variant|variation)?(?:option|attribute|choice|propert|variation)"
    r"(?:s|ies|values?|\d)?"
)
# More are a variant's specifications, of which only those that differ are its options.
_MOST_OPTIONS = 3
# A longer value is a description.
_LONGEST_OPTION = 60
_NO_OPTION = frozenset(["defaulttitle", "default", "true", "false", ""])
# These differ between variants, and do not describe them.
_NOT_DESCRIPTIVE = re.compile(
    "stock|avail|status|state|deliver|ship|date|time|created|updated|url|link|image|slug|handle"
    "|price|cost|currency|id$|code|key|descr|policy|location|bestand|liefer|lager"
)
_WORD = re.compile(r"(?<![\w-])[^\W\d_]+(?![\w-])|^\d[\d.,]* ?[^\W\d_]{1,4}$")
_LABEL_KEYS = frozenset("label variantname varianttitle variationname variant skuname".split())
_OPTION_NAMES = frozenset("storage memory ram capacity volume flavour flavor scent shade".split())
_MEASURES = frozenset("volume capacity length width diameter weight".split())


@lru_cache(maxsize=CACHED_NAMES)
def _holds_options(key: str) -> bool:
    return bool(_OPTION_KEYS.fullmatch(plain(key)))


def stated_options(variant: Item) -> list[Pair]:
    """Returns the names and values that stand among the variant's options, or name a trait."""
    pairs: dict[str, str] = {}
    for name, value in _pairs(variant):
        is_code = role_of(name) in ("gtin", "sku", "id", "price", "mpn") or is_gtin(value)
        is_code = is_code or value.startswith("#")  # a swatch
        if len(value) <= _LONGEST_OPTION and plain(value) not in _NO_OPTION and not is_code:
            pairs.setdefault(name, value.strip())
    by_value = {value: name for name, value in reversed(pairs.items())}
    # A value may be stated twice, but jeans may be 32 by 32.
    return [(n, v) for n, v in pairs.items() if by_value[v] == n or v.isdigit()]


def label_of(variant: Item) -> str:
    """Returns what the variant is called, which may be a whole title or only "Red / XL"."""
    named = (key for key in variant if plain(key) in _LABEL_KEYS)
    return text_of(variant.get(roles_in(variant).get("title") or next(named, ""))).strip()


def _pairs(variant: Item) -> Iterator[Pair]:
    for key, value in variant.items():
        if is_trait(key):
            yield key, text_of(value)
        elif plain(key) in _OPTION_NAMES:
            if isinstance(value, str) and _WORD.search(value):
                yield key, value
        elif not _holds_options(key):
            continue
        elif isinstance(value, dict):
            yield from ((n.removeprefix("attribute_pa_"), text_of(v)) for n, v in value.items())
        elif isinstance(value, str):
            yield key, value
        elif isinstance(value, list):
            pairs = pairs_in(value)
            yield from pairs or ((f"option{n}", text_of(v)) for n, v in enumerate(value, 1))


class Options:
    """The options of one product's variants, learnt from the first of them."""

    def __init__(self, product: Record, key: str, variants: list[Item]) -> None:
        self._title = product.get(title_key(product, roles_in(product)) or "", "").strip()
        # In "sizes": [{"name": "M"}], the list names the option.
        self._label = key.removesuffix("s") if is_trait(key.removesuffix("s")) else "option"
        self._variants = variants

    def of(self, variant: Item) -> tuple[list[Pair], str]:
        """Returns the variant's options, and its own title if that is a whole one, else ""."""
        pairs = stated_options(variant)
        if len(pairs) > _MOST_OPTIONS:
            pairs = [p for p in pairs if is_trait(p[0]) or p not in self._constant_pairs]
        name = label_of(variant)
        if self._title.casefold() in name.casefold() and name.casefold() != self._title.casefold():
            return pairs, name
        if name.casefold() != self._title.casefold() and plain(name) not in _NO_OPTION:
            if _shares_most_words(name, self._title):
                return pairs, name
            if all(value in name for _, value in pairs) or not self._are_told_apart:
                return _with_label(pairs, self._label, name), ""
        if not pairs or not self._are_told_apart:
            known = dict(pairs)
            fields = (key for key in self._telling_fields if key not in known)
            pairs += [(key, text) for key in fields if (text := text_of(variant.get(key)))]
        return pairs, ""

    @cached_property
    def _constant_pairs(self) -> set[Pair]:
        return set.intersection(*(set(stated_options(variant)) for variant in self._variants))

    @cached_property
    def _are_told_apart(self) -> bool:
        return len({tuple(stated_options(each)) for each in self._variants}) == len(self._variants)

    @cached_property
    def _telling_fields(self) -> list[str]:
        """The fields of unknown names whose words differ between the variants, else a measure."""
        keys = [key for key in self._variants[0] if self._differs(key)]
        worded = [key for key in keys if self._is_worded(key)]
        return worded[:_MOST_OPTIONS] or [key for key in keys if plain(key) in _MEASURES][:1]

    def _differs(self, key: str) -> bool:
        if role_of(key) or _NOT_DESCRIPTIVE.search(plain(key)):
            return False
        return len({text_of(variant.get(key)) for variant in self._variants}) > 1

    def _is_worded(self, key: str) -> bool:
        texts = [text_of(variant.get(key)) for variant in self._variants]
        is_short = all(len(text) <= _LONGEST_OPTION and "://" not in text for text in texts)
        return is_short and any(_WORD.search(text) for text in texts)


def _with_label(pairs: list[Pair], name: str, label: str) -> list[Pair]:
    """Adds what the label says besides the options, as "256GB" in "256GB - Gold"."""
    for _, value in pairs:
        label = re.sub(rf"(?<!\w){re.escape(value)}(?!\w)", "", label, count=1)
    label = label.strip(" -/,|") if pairs else label
    return [*pairs, (name, label)] if plain(label) else pairs


def _shares_most_words(name: str, title: str) -> bool:
    words = set(title.casefold().split())
    return len(words) > 1 and 2 * len(words & set(name.casefold().split())) > len(words)
