"""Turns an item's element into a record, with nested fields named as in "price.amount"."""

import re
from collections.abc import Mapping
from functools import lru_cache
from xml.etree.ElementTree import Element

from upm_spark.feeds.formats.parameters import add_parameter
from upm_spark.feeds.formats.records import Record
from upm_spark.feeds.formats.xml.names import (
    PAIR_NAMES,
    PAIR_VALUES,
    VARIANT,
    is_never_variant,
    kind_of,
    may_name_an_option,
    role_of,
)
from upm_spark.feeds.formats.xml.parser import local_name
from upm_spark.feeds.formats.xml.tokens import HTML_TAGS
from upm_spark.feeds.names import CACHED_NAMES, plain

_LANGUAGE = re.compile("language|(?!em|br)[a-z]{2}")
# Amazon's formats have a colour five levels down.
_FIELD_DEPTH = 6
# An item's children and grandchildren are always its fields. Deeper ones and attributes are
# while a file has fewer places than this, since some files use ids as names.
_CERTAIN_DEPTH = 2
_MOST_PLACES = 4_000
# Variants may lie as deep as colours/colour/sizes/size.
_VARIANT_DEPTH = 4
# A name and its values may come with an id, a unit and an order. A product has more.
_MOST_OTHERS_IN_A_PAIR = 4


class Place:
    """A path within an item, and what is known of the elements there."""

    def __init__(self, tag: str = "", parent: "Place | None" = None) -> None:
        name = local_name(tag)
        self.parent = parent
        self.kind = kind_of(tag)
        self.depth: int = parent.depth + 1 if parent else 0
        self.path: str = f"{parent.path}.{name}" if parent and parent.path else name
        self.field = self.path
        self.role = role_of(name) if name else ""
        self.names_variant = bool(VARIANT.search(plain(self.kind)))
        self.is_parameter = not self.role and _is_parameter(tag)
        self.children: dict[str, Place | None] = {}
        self.may_vary: bool = not parent or (
            parent.may_vary
            and self.depth <= _VARIANT_DEPTH
            and self.role not in ("gtin", "brand")
            and not is_never_variant(self.kind)
        )
        # Once its elements are known to be variants, where their own fields start.
        self.variant: Place | None = None
        self.overrides = False


class Fields:
    """What one element holds."""

    __slots__ = ("nested", "pairs", "record")

    def __init__(self) -> None:
        self.record: Record = {}
        # The name and value of each of its parameters that might be an option.
        self.pairs: list[tuple[str, str]] = []
        # Its descendants that are, or may be, variants.
        self.nested: dict[Place, list[Element]] = {}


class Flattener:
    """Reads the items of one file. Of repeated elements the first that has text counts."""

    def __init__(self, plain_names: Mapping[str, str], overriding_tags: frozenset[str]) -> None:
        self._plain_names = plain_names
        self._overriding_tags = overriding_tags
        self._places = 0

    def fields(self, element: Element, place: Place) -> Fields:
        """Returns the element's attributes, descendants and parameters, less known variants."""
        found = Fields()
        for name, value in element.items():
            if not name.startswith("xmlns"):
                found.record[name] = value
        if _is_row_of_named_cells(element):
            found.record |= {cell.attrib["name"]: _text(cell) for cell in reversed(element)}
        else:
            self._add_children(element, place, found)
        return found

    def _place(self, tag: str, parent: Place, is_attribute: bool = False) -> Place | None:
        key = f"@{tag}" if is_attribute else tag
        if key in parent.children:
            return parent.children[key]
        is_certain = parent.depth < _CERTAIN_DEPTH and not is_attribute
        if self._places >= _MOST_PLACES:
            return Place(tag, parent) if is_certain else None
        self._places += 1
        place = None
        if parent.depth < _FIELD_DEPTH and not tag.startswith(("xml:", "xmlns", "xlink:", "xsi:")):
            place = Place(tag, parent)
            place.overrides = tag in self._overriding_tags and not parent.depth
            for ending, name in self._plain_names.items():
                if place.path == ending or ("." in ending and place.path.endswith(ending)):
                    place.field = name
        parent.children[key] = place
        return place

    def _add_children(self, element: Element, parent: Place, found: Fields) -> None:
        record, places = found.record, parent.children
        for child in element:
            place = places.get(child.tag) or self._place(child.tag, parent)
            if place is None:
                continue
            if len(child) or child.keys():
                self._add_branch(child, place, found)
            elif not record.get(place.field) or (place.overrides and child.text):
                text = child.text
                record[place.field] = text.strip() if text else ""

    def _add_branch(self, element: Element, place: Place, found: Fields) -> None:
        """Adds an element that has children or attributes."""
        record = found.record
        if place.variant:
            found.nested.setdefault(place, []).append(element)
            return
        if place.is_parameter and not len(element):  # the commonest pair, in short
            name, value = element.get("name", ""), (element.text or "").strip()
            if name and value:
                add_parameter(record, name, value)
                found.pairs.append((name, value))
                return
        name, values, is_only_a_pair = _pair(element)
        for value in values:
            add_parameter(record, name, value)
            if may_name_an_option(place.path):
                found.pairs.append((name, value))
        if is_only_a_pair and not place.role and place.field == place.path:
            return
        if place.may_vary:
            found.nested.setdefault(place, []).append(element)
        text = _own_text(element, place)
        if text is not None and not record.get(place.field):
            record[place.field] = text
        elif text and name and place.parent:
            # The second of <price type="net"> and <price type="gross"> is "price gross".
            typed = self._place(f"{element.tag} {name}", place.parent, is_attribute=True)
            if typed:
                record.setdefault(typed.field, text)
        for attribute, value in element.items():
            if inner := self._place(attribute, place, is_attribute=True):
                record.setdefault(inner.field, value)
        if len(element) and not (text and _is_markup(element)):
            self._add_children(element, place, found)


def _text(element: Element) -> str:
    return "".join(element.itertext()).strip()


def _is_row_of_named_cells(element: Element) -> bool:
    """Databases export a row as <field name="title">…</field> for each column."""
    if len(element) < 2 or element[0].get("name") is None:
        return False
    return all("name" in cell.attrib and not len(cell) for cell in element)


def _is_markup(element: Element) -> bool:
    return all(child.tag.lower() in HTML_TAGS and "name" not in child.attrib for child in element)


def _own_text(element: Element, place: Place) -> str | None:
    """Returns None for an element that only groups others."""
    if not len(element):
        return (element.text or "").strip()
    first = element[0]
    is_mixed = bool((element.text or "").strip() or (first.tail or "").strip())
    if is_mixed or _is_markup(element):
        return _text(element)
    if not place.role and place.field == place.path:
        return None
    # The languages of <name><cs>…</cs><en>…</en></name> must not run together.
    is_list = all(child.tag == first.tag and not len(child) for child in element)
    if is_list or (place.role == "title" and _LANGUAGE.fullmatch(first.tag)):
        return next(filter(None, map(_text, element)), "")
    return _text(element) if place.role == "title" and place.kind not in _HOLDERS else None


# These name a title where they hold text, and a whole product where they hold elements.
_HOLDERS = frozenset(("product", "produkt", "item", "offer", "товар"))


@lru_cache(maxsize=CACHED_NAMES)
def _half(tag: str) -> int:
    """Returns 1 for a pair's value, 0 for neither half, and for a name less the likelier it is."""
    name = plain(local_name(tag))
    if name in PAIR_NAMES:
        return -1 if name in ("type", "code", "attributeid", "group") else -2
    return int(name in PAIR_VALUES)


def _pair(element: Element) -> tuple[str, list[str], bool]:
    """Returns the name and values of a name-value pair, and whether the element is no more."""
    name, best, others = "", 0, 0
    values = []
    for attribute, text in element.items():
        half = _half(attribute)
        if half < best:
            name, best = text, half
        elif half > 0:
            values.append(text)
        else:
            others += 1
    if not len(element):
        text = (element.text or "").strip()
        values = [text] if text else values
        # <description type="html"> is no parameter, and <id type="ean"> is.
        if best == -1 and not role_of(name) and not _is_parameter(element.tag):
            return name, [], False
    for child in element:
        half = _half(child.tag)
        if half < best:
            name, best = _first_text(child), half
        elif half > 0:
            values += filter(None, map(_first_text, child if len(child) else (child,)))
        elif role_of(child.tag) in ("price", "gtin"):
            return "", [], False
        else:
            others += 1
    if name and not values and (group := element.findtext("group")):
        name, values = group.strip(), [name]  # as PrestaShop has it
    if not name and values and element[:1] and element[0].tag == "Ид":
        name = _text(element[0])  # CommerceML names a property by its id
    if not name or not values or others > _MOST_OTHERS_IN_A_PAIR:
        return "", [], bool(name) and not values and _is_parameter(element.tag)
    return name, values, True


def _first_text(element: Element) -> str:
    """IdoSell has a value in the attribute `name`."""
    text = (element.text or "").strip() or next(filter(None, map(_first_text, element)), "")
    return text or element.get("name", "")


@lru_cache(maxsize=CACHED_NAMES)
def _is_parameter(tag: str) -> bool:
    return bool(re.search("^a$|param|attr|propert|feature|field|spec", kind_of(tag)))
