"""Tells an item's variants from its other lists, such as prices, accessories and barcodes."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from upm_spark.feeds.detail_names import VARIANT_TRAITS
from upm_spark.feeds.formats.records import Record
from upm_spark.feeds.formats.xml.fields import Fields, Flattener, Place
from upm_spark.feeds.formats.xml.names import (
    LISTING,
    VARIANT,
    is_never_variant,
    is_variant_id,
    kind_of,
    mentions_price,
)
from upm_spark.feeds.formats.xml.roles import codes_in, field_for, value_for
from upm_spark.feeds.names import plain

# A code with its type or unit is no variant.
_FEWEST_FIELDS = 3
_MOST_WORDS_IN_AN_OPTION = 3
# A list that was weighed this often, and held no variants, is from then on weighed seldom.
_TRIALS = 200
_LATER_TRIAL_EVERY = 50


class Nesting:
    """Marks the places of one file that hold variants, as soon as one item shows it."""

    def __init__(self, flattener: Flattener, variant_kinds: frozenset[str]) -> None:
        self._flattener = flattener
        self._variant_kinds = variant_kinds
        self._trials: dict[Place, int] = {}
        self._trial_places: dict[Place, Place] = {}

    def fields(self, element: Element, place: Place) -> Fields:
        """Returns the element's own fields, and in `nested` its variants."""
        fields = self._flattener.fields(element, place)
        # Outer places come first, so a variant's own sizes are found within it.
        for inner, elements in fields.nested.items():
            if not inner.variant and self._holds_variants(inner, elements, fields.record):
                inner.variant = Place()
                return self.fields(element, place)
        return fields

    def _holds_variants(self, place: Place, elements: list[Element], product: Record) -> bool:
        is_listed = place.parent is not None and place.parent.names_variant
        is_named = place.names_variant or is_listed or place.kind in self._variant_kinds
        if len(elements) < 2 and not is_named and not _may_be_alone(place):
            return False
        trials = self._trials[place] = self._trials.get(place, 0) + 1
        if (trials > _TRIALS and trials % _LATER_TRIAL_EVERY) or _is_wrapper(elements):
            return False
        start = self._trial_places.setdefault(place, Place())
        each = [self._flattener.fields(element, start) for element in elements]
        return _are_variants(place, each, product, is_named)


def _are_variants(place: Place, each: Sequence[Fields], product: Record, is_named: bool) -> bool:
    own = each[0].record
    codes = {code for fields in each for code in codes_in(fields.record)}
    is_priced = any(text and mentions_price(name) for name, text in own.items())
    has_options = bool(each[0].pairs) or any(value_for(own, trait) for trait in VARIANT_TRAITS)
    if is_named or any(map(is_variant_id, own)):
        return bool(codes or is_priced or has_options or value_for(own, "title"))
    is_listing, has_shop = LISTING.search(plain(place.kind)), value_for(own, "vendor")
    if is_listing or has_shop:
        return is_priced or bool(is_listing and has_shop)
    if place.role in VARIANT_TRAITS:
        # The `id` of a <size> may be that of the size, and a `sku` is a variant's.
        return bool(codes or is_priced or field_for(own, "id") not in ("", "id"))
    outside = {name: text for name, text in product.items() if not name.startswith(place.path)}
    if not codes_in(outside) <= codes or _names_other_goods(own, outside):
        return False
    if len(codes) > 1:
        return has_options or len(own) >= _FEWEST_FIELDS
    return is_priced and has_options


def _may_be_alone(place: Place) -> bool:
    """A list of sizes or of shops' listings may have one member."""
    return place.depth > 1 and (place.role in VARIANT_TRAITS or bool(LISTING.search(place.kind)))


def _is_wrapper(elements: list[Element]) -> bool:
    """Whether this only lists other elements, as <variants> does."""
    first = elements[0]
    members = {kind_of(child.tag) for child in first if len(child) or child.keys()}
    if len(elements) > 1 or first.get("id") or first.get("name") or len(members) != 1:
        return False
    has_leaves = any(not len(child) and not child.keys() for child in first)
    member = members.pop()
    if has_leaves:  # such as the number of variants
        return all(VARIANT.search(plain(name)) for name in (member, kind_of(first.tag)))
    return not is_never_variant(member)


def _names_other_goods(own: Record, product: Record) -> bool:
    """Whether it has a whole title that lacks most of the product's words."""
    words = value_for(own, "title").casefold().split()
    product_words = set(value_for(product, "title").casefold().split())
    shared = len(product_words.intersection(words))
    return len(words) > _MOST_WORDS_IN_AN_OPTION and 2 * shared <= len(product_words)
