"""Finds the variants, or the shops' listings, that an XML item nests."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from xml.etree.ElementTree import Element

from upm_spark.feeds.check_digits import valid_gtin
from upm_spark.feeds.columns import likeliest_columns
from upm_spark.feeds.detail_names import VARIANT_TRAITS, likely_columns
from upm_spark.feeds.formats.records import Record, Variant
from upm_spark.feeds.formats.xml_fields import Fields, Flattener, Place
from upm_spark.feeds.formats.xml_names import LISTING, VARIANT, role_of
from upm_spark.feeds.names import CACHED_NAMES, plain

_OWN_ID = re.compile(r"(?:vari(?:ant|ation)|combination)id|id(?:variant|productattribute)")
# Fields that differ between variants and do not say which is which.
_NO_OPTION = re.compile(
    "stock|avail|quant|qty|weight|date|time|url|link|image|photo|status|sku|code|kod|id$|descr|"
    "ship|deliver|default|activ|visib|currenc|unit|ref|dostup|dostep|lager|налич"
)
_NOT_WORDS = re.compile(r"[\d\W_]*|https?:.*|true|false|yes|no|\S*\d{4}\S*", re.IGNORECASE)
_PLACEHOLDER_OPTIONS = frozenset(("uniw", "default", "defaulttitle"))
# An option is a few words, and a longer text is a title or a description.
_LONGEST_OPTION = 30
_MOST_GUESSED_OPTIONS = 3
# A code with its type or unit is no variant.
_FEWEST_FIELDS = 3
# A place whose elements were weighed this often, and were no variants, is weighed less often.
_TRIALS = 200
_LATER_TRIAL_EVERY = 50


class Offers:
    """Turns the items of one file into records, one for each variant where there are any."""

    def __init__(self, flattener: Flattener) -> None:
        self._flattener = flattener
        self._item = Place()
        self._trials: dict[Place, int] = {}
        self._scratch_places: dict[Place, Place] = {}
        # What the sample's products call their fields, and where ids repeat between products.
        self._product_names: tuple[str, ...] = ()
        self._shared_ids: set[Place] = set()

    def learn(self, sample: Sequence[Element]) -> None:
        """Looks at the first items, so that one with a single variant is read like the others."""
        for item in sample:
            self._fields(item, self._item)
        names: Record = {}
        seen = set()
        for item in sample:
            product = self._fields(item, self._item)
            names |= product.record
            for place, elements in _variants_in(product):
                for own in self._each(place, elements):
                    key = place, _value(own.record, "vendor"), _own_id(own.record)[1]
                    if key in seen and key[2]:
                        self._shared_ids.add(place)
                    seen.add(key)
        self._product_names = tuple(names)

    def of(self, item: Element) -> Iterator[Record]:
        """Yields the item's record, or those of its variants."""
        product = self._fields(item, self._item)
        variants = list(self._variants(product, product.record)) if product.nested else []
        if not variants or _is_offer_too(item, product, variants):
            yield product.record
        for own, options in variants:
            is_listing = not options and bool(_value(own, "vendor"))
            yield Variant(product.record, own, options, is_listing or len(variants) == 1)

    def _fields(self, element: Element, place: Place) -> Fields:
        fields = self._flattener.fields(element, place)
        # Outer places come first, so a variant's own sizes are found within it.
        for inner, elements in fields.nested.items():
            if not inner.variant and self._are_variants(inner, elements, fields.record):
                inner.variant = Place()
                return self._fields(element, place)
        return fields

    def _each(self, place: Place, elements: list[Element]) -> list[Fields]:
        return [self._fields(element, place.variant or Place()) for element in elements]

    def _are_variants(self, place: Place, elements: list[Element], product: Record) -> bool:
        name = plain(place.kind)
        is_wrapped = place.parent is not None and place.depth > 1
        is_named = bool(VARIANT.search(name) or (is_wrapped and _is_list_of(place, VARIANT)))
        is_known = is_named or (is_wrapped and (place.role == "size" or bool(LISTING.search(name))))
        if (len(elements) < 2 and not is_known) or _is_wrapper(elements[0]):
            return False
        trials = self._trials[place] = self._trials.get(place, 0) + 1
        if trials > _TRIALS and trials % _LATER_TRIAL_EVERY and not is_named:
            return False
        scratch = self._scratch_places.setdefault(place, Place())
        each = [self._flattener.fields(element, scratch) for element in elements]
        own = each[0].record
        codes = {code for fields in each for code in _codes(fields.record)}
        is_priced = bool(_value(own, "price"))
        has_trait = place.role in VARIANT_TRAITS or any(_value(own, t) for t in VARIANT_TRAITS)
        if is_named:
            return bool(codes or is_priced or has_trait or each[0].values)
        if LISTING.search(name) or _value(own, "vendor"):
            return is_priced
        if place.role in VARIANT_TRAITS:
            return bool(codes or is_priced or _own_id(own)[0] not in ("", "id"))
        outside = {name: text for name, text in product.items() if not name.startswith(place.path)}
        if not _codes(outside) <= codes or _names_other_goods(own, outside):
            return False
        if len(codes) > 1:
            return has_trait or bool(each[0].values) or len(own) >= _FEWEST_FIELDS
        return is_priced and has_trait

    def _variants(self, outer: Fields, product: Record) -> Iterator[tuple[Record, list[str]]]:
        for place, elements in _variants_in(outer)[:1]:
            each = self._each(place, elements)
            guessed = _differing_words(each)
            for element, fields in zip(elements, each, strict=True):
                own, options = self._as_the_product(fields, element, place, product)
                if not options and not _value(own, "vendor") and not _value(own, "title"):
                    options = [own[name] for name in guessed if own.get(name)]
                inner = list(self._variants(fields, product))
                for inner_own, inner_options in inner:
                    shared = {n: t for n, t in own.items() if role_of(n) not in ("id", "gtin")}
                    yield shared | inner_own, list(dict.fromkeys(options + inner_options))
                if not inner:
                    yield own, options

    def _as_the_product(
        self, fields: Fields, element: Element, place: Place, product: Record
    ) -> tuple[Record, list[str]]:
        """Returns a variant's fields under the product's names, and its options."""
        own = fields.record
        label = (element.text or "").strip()
        title = own.pop(_name(own, "title"), "")
        if title and _restates(title, _value(product, "title")):
            own[_name(product, "title")] = title
        else:
            label = title or label
        if label and place.role in VARIANT_TRAITS:
            own.setdefault(f"param.{place.role}", label)
        traits = [own.get(name, "") for name in own if "." not in name and _is_trait(name)]
        options = [*traits, *fields.values]
        if not options or place.role in VARIANT_TRAITS or len(label) <= _LONGEST_OPTION:
            options = [label, *(each for each in options if each not in label.split())]
        id_name, own_id = _own_id(own)
        if plain(own_id) in _PLACEHOLDER_OPTIONS or plain(label) in _PLACEHOLDER_OPTIONS:
            options = []
            own.pop(f"param.{place.role}", None)
        # The id of a <size> is that of the size, in every product.
        if place in self._shared_ids or (place.role in VARIANT_TRAITS and id_name == "id"):
            own.pop(id_name, None)
        elif _OWN_ID.fullmatch(plain(id_name)) or plain(id_name) == "id":
            own[_best(self._product_names, "id") or "id"] = own.pop(id_name)
        for role in ("price", "gtin"):
            name = _name(product, role) or _best(self._product_names, role)
            if name and (value := _value(own, role)):
                own[name] = value
        return own, list(dict.fromkeys(filter(None, options)))


def _variants_in(fields: Fields) -> list[tuple[Place, list[Element]]]:
    return [(place, elements) for place, elements in fields.nested.items() if place.variant]


def _is_list_of(place: Place, word: re.Pattern[str]) -> bool:
    """Whether the elements are those of <variants><item>."""
    is_entry = place.kind in ("item", "product", "offer", "row", "option", "entry", "element")
    return is_entry and place.parent is not None and bool(word.search(plain(place.parent.kind)))


def _is_wrapper(element: Element) -> bool:
    """Whether it only lists other elements, as <variants> does."""
    kinds = {child.tag for child in element}
    if len(kinds) != 1 or not (len(element[0]) or element[0].keys()):
        return False
    inner = plain(element[0].tag)
    is_entry = VARIANT.search(inner) or inner in ("item", "product", "offer", "row", "size")
    return bool(is_entry) and not element.get("name") and not element.get("id")


def _is_offer_too(item: Element, product: Fields, variants: list[tuple[Record, list[str]]]) -> bool:
    """Zbozi's <SHOPITEM> is the first variant, and its <VARIANT> children are the others."""
    if item.find("VARIANT") is None:
        return False
    codes = _codes(product.record)
    return bool(codes) and not any(codes & _codes(own) for own, _ in variants)


@lru_cache(maxsize=CACHED_NAMES)
def _ranked(names: tuple[str, ...], role: str) -> Sequence[str]:
    if role in ("price", *VARIANT_TRAITS):
        return likely_columns(names, role)
    return likeliest_columns(names, role)


def _best(names: tuple[str, ...], role: str) -> str:
    return next(iter(_ranked(names, role)), "")


def _name(record: Record, role: str) -> str:
    """Returns the likeliest field for the role that is not empty, or ""."""
    return next((name for name in _ranked(tuple(record), role) if record[name]), "")


def _value(record: Record, role: str) -> str:
    return record.get(_name(record, role), "")


def _own_id(record: Record) -> tuple[str, str]:
    name = next((name for name in record if _OWN_ID.fullmatch(plain(name))), _name(record, "id"))
    return name, record.get(name, "")


def _is_trait(name: str) -> bool:
    return role_of(name) in VARIANT_TRAITS


def _codes(record: Record) -> set[str]:
    return {code for text in record.values() if text.isdigit() and (code := valid_gtin(text))}


def _restates(title: str, product_title: str) -> bool:
    """Whether a variant's name is a whole title, by having most of the product's words."""
    words = set(product_title.casefold().split())
    return 2 * len(words.intersection(title.casefold().split())) > len(words)


def _names_other_goods(own: Record, product: Record) -> bool:
    title = _value(own, "title")
    return len(title.split()) > _MOST_GUESSED_OPTIONS and not _restates(
        title, _value(product, "title")
    )


def _differing_words(each: list[Fields]) -> list[str]:
    """Returns the fields that tell variants apart in a vocabulary that is not known."""
    names = [
        name
        for name, text in each[0].record.items()
        if len(text) <= _LONGEST_OPTION
        and not role_of(name)
        and not _NO_OPTION.search(plain(name))
        and not _NOT_WORDS.fullmatch(text)
        and any(other.record.get(name) != text for other in each)
    ]
    return names[:_MOST_GUESSED_OPTIONS]
