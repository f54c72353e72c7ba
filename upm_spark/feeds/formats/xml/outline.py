"""Finds which element of an XML feed holds one offer, by its structure and content."""

import re
from xml.etree.ElementTree import Element

from upm_spark.feeds.check_digits import valid_gtin
from upm_spark.feeds.columns import named_column
from upm_spark.feeds.formats.records import Reading, refuse_if_too_many_fields
from upm_spark.feeds.formats.xml.fields import Flattener, Place
from upm_spark.feeds.formats.xml.kinds import SAMPLES, Kind, child_of
from upm_spark.feeds.formats.xml.names import (
    ITEM_OF_ROOT,
    LAST_RESORT,
    USUAL_ITEMS,
    VARIANT,
    is_never_offer,
    kind_of,
    mentions_price,
    role_of,
)
from upm_spark.feeds.formats.xml.parser import local_name
from upm_spark.feeds.limits import NESTING_DEPTH
from upm_spark.feeds.names import plain

# An element is looked at down to this depth, and so many of its like children.
_SAMPLE_DEPTH = 3
_LIKE_LEAVES, _LIKE_BRANCHES = 50, 2
# Bounds the work on a file that uses ids as names.
_MOST_KINDS = 2_000
# A field counts for less with each level that it lies below an element.
_WEIGHT_PER_LEVEL = 0.75
# Text that only looks like a title counts for less than a field that is named as one.
_UNNAMED_TITLE = 0.7
_TITLE = re.compile(r"(?!https?:)(?=.*[^\W\d_]{2})(?:\S+\s.+|[^\x00-\u2e7f]{4}.*)")
_LONGEST_TITLE = 150
_AMOUNT = re.compile(r"\D{0,4}\d[\d ]{0,9}[.,]\d\d\D{0,4}")
# A name no longer than this may be "Navy blue", and need its product's.
_LONGEST_OPTION = 15


class Outline:
    """The kinds of element in a document, as far as it has been read."""

    def __init__(self, reading: Reading) -> None:
        self._config = reading.config
        self._top = Kind("", "", None)
        self._flattener = Flattener({}, frozenset())
        self._place = Place()
        self.kinds: list[Kind] = []

    @property
    def root(self) -> str:
        """The root's name in lower case, or "" if there is none."""
        return local_name(self.kinds[0].tag).lower() if self.kinds else ""

    def add(self, element: Element, kind: Kind | None = None, depth: int = 0) -> None:
        """Looks at the descendants of an element, by default of the document."""
        kind = kind or self._top
        seen = set()
        for child in element:
            if not len(child) and not child.keys() and kind is not self._top:
                continue
            refuse_if_too_many_fields(len(child.attrib))
            name = kind_of(child.tag)
            if name not in kind.children:
                if len(self.kinds) == _MOST_KINDS:
                    continue
                kind.children[name] = Kind(name, local_name(child.tag), kind)
                self.kinds.append(kind.children[name])
            inner = kind.children[name]
            inner.count += 1
            inner.is_repeated |= name in seen
            seen.add(name)
            if inner.count <= SAMPLES:
                self._sample(child, inner)
            # The last may be a group that has only just begun.
            if (inner.count <= SAMPLES or child is element[-1]) and depth < NESTING_DEPTH:
                self.add(child, inner, depth + 1)

    def standard(self) -> Kind | None:
        """Returns the offers of a format that its root names, once they are seen."""
        for name in ITEM_OF_ROOT.get(self.root, ()):
            found = (kind for kind in self.kinds[1:] if kind.name == name and not kind.is_excluded)
            if kind := next(found, None):
                return kind
        return None

    def likeliest(self) -> Kind | None:
        """Returns the kind that looks most like an offer, and is no part of one."""
        if standard := self.standard():
            return standard
        candidates = [kind for kind in self.kinds if not kind.is_excluded]
        if not any(kind.title()[0] and kind.is_repeated for kind in candidates):
            # A shop may call its offers <stock> or <media>.
            titled = (kind for kind in self.kinds if kind.title()[0])
            others = (kind for kind in titled if kind.sells or LAST_RESORT.match(kind.name))
            candidates += [kind for kind in others if not _is_within_offer(kind)]
        # A root is the offer only of a document that has no other.
        inner = [kind for kind in candidates if kind.parent is not self._top or kind.is_repeated]
        if not any(kind.title()[0] or kind.selling or kind.is_usual for kind in inner):
            inner = [kind for kind in candidates if kind.is_usual and kind.title()[0]] or inner
        best = max(inner, key=lambda kind: kind.score, default=None)
        if best is None:
            return None
        child = best
        for outer in list(best.ancestors()):
            if not outer.is_excluded and _belongs_to(best, outer, child.name):
                best = outer
            child = outer
        return best

    def _sample(self, element: Element, kind: Kind) -> None:
        record = self._flattener.fields(_trimmed(element, _SAMPLE_DEPTH), self._place).record
        flagged = named_column(list(record), "title", self._config)
        for name, text in record.items():
            if not text:
                continue
            kind.fields[name] += 1
            weight = _WEIGHT_PER_LEVEL ** name.count(".")
            role = role_of(name.rpartition(".")[2])
            is_about_other = "." in name and is_never_offer(child_of(name))
            if name == flagged or (role == "title" and not is_about_other):
                kind.titles[name] += weight
                kind.title_lengths[name] += len(text)
            elif len(text) > _LONGEST_TITLE:
                continue
            elif _AMOUNT.fullmatch(text) or (mentions_price(name) and text[:1].isdigit()):
                kind.sales["price", name] += weight
            elif text.isdigit() and valid_gtin(text):
                kind.sales["code", name] += weight
            elif not role and not is_about_other and _TITLE.fullmatch(text):
                kind.titles[name] += weight * _UNNAMED_TITLE
                kind.title_lengths[name] += len(text)


def _is_within_offer(kind: Kind) -> bool:
    return any(outer.is_usual and outer.title()[0] for outer in kind.ancestors())


def _belongs_to(inner: Kind, outer: Kind, child: str) -> bool:
    """Whether `inner` is a part or a variant of `outer`, in whose `child` it lies."""
    if not outer.is_repeated and not outer.is_usual:
        return False
    between = [inner, *inner.ancestors()]
    is_part = not any(kind.is_repeated for kind in between[: between.index(outer)])
    has_own_fields = any(child_of(name) != child for name in outer.fields)
    outer_title, outer_length = outer.title(outside=child)
    inner_title, inner_length = inner.title()
    if outer.parent and outer.parent.parent is None and not outer.is_repeated:
        # The root of a whole feed may be called <offer>.
        return bool(outer_title and not inner.is_usual and (is_part or not inner_title))
    if inner.is_usual and inner_title:
        is_preferred = outer.is_usual and USUAL_ITEMS.index(outer.name) < USUAL_ITEMS.index(
            inner.name
        )
        is_named = any(role_of(name) == "title" for name in inner.titles)
        if outer_title and inner_length <= min(outer_length / 2, _LONGEST_OPTION):
            return inner.name == "item" or outer.is_usual
        return bool(outer_title) and outer.is_usual and (is_preferred or not is_named)
    if is_part and has_own_fields:
        return True
    is_variant = VARIANT.search(plain(inner.name)) or outer.is_usual
    return bool(outer_title and (is_variant or inner_length < outer_length))


def _trimmed(element: Element, depth: int) -> Element:
    """Returns a copy with the first few of each kind of child, since a list may be huge."""
    copy = Element(element.tag, element.attrib)
    copy.text, copy.tail = element.text, element.tail
    counts: dict[str, int] = {}
    for child in element if depth else ():
        name = kind_of(child.tag)
        count = counts[name] = counts.get(name, 0) + 1
        if count <= (_LIKE_BRANCHES if len(child) else _LIKE_LEAVES):
            copy.append(_trimmed(child, depth - 1) if len(child) else child)
    return copy
