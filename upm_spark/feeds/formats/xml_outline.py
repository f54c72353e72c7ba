"""Finds which element of an XML feed holds one offer."""

from collections import Counter
from contextlib import suppress

from upm_spark.config import JobConfig
from upm_spark.feeds.columns import has_column
from upm_spark.feeds.formats.records import NOT_OFFERS, Unreadable
from upm_spark.feeds.formats.xml_parser import XmlParser, local_name

_ITEM_OF_ROOT = {
    "rss": "item",
    "rdf": "item",
    "feed": "entry",
    "yml_catalog": "offer",
    "mywebstore": "product",
}
_USUAL_ITEMS = ("shopitem", "offer", "product", "prod", "item", "entry")


class Outline(XmlParser):
    """The structure of a document's start: its root, and how often each element has each field."""

    def __init__(self, head: str) -> None:
        super().__init__()
        self.root = ""
        self._children: Counter[tuple[str, str]] = Counter()
        self._attributes: Counter[tuple[str, str]] = Counter()
        with suppress(Unreadable):  # the pass over the whole file reports it
            self.feed(head)

    def item_element(self, config: JobConfig) -> str:
        """Returns the offers' element: by the format's root, else the one most often titled."""
        fields, titles = self._count_fields_and_titles(config)
        has_titled_items = any(count for name, count in titles.items() if name != self.root)
        standard = _ITEM_OF_ROOT.get(self.root)
        if standard and standard in fields:
            return standard
        usual = [name for name in _USUAL_ITEMS if name in fields]
        # An untitled <item> may be a mere list entry. Awin's <prod> has its title a level down.
        likely = [name for name in usual if titles[name] or name == "prod"]
        if likely:
            return likely[0]
        if usual and not has_titled_items:
            return usual[0]
        # Any shop may call its root <feed>.
        if standard and not (self.root == "feed" and has_titled_items):
            return standard
        return max(
            fields, key=lambda name: (name != self.root, titles[name], fields[name]), default="item"
        )

    def _count_fields_and_titles(self, config: JobConfig) -> tuple[Counter[str], Counter[str]]:
        """Counts, for each element, its children and attributes, and the titles among them."""
        counts = self._children + self._attributes
        nested_items = {element for element, _ in counts if element in _USUAL_ITEMS}
        fields: Counter[str] = Counter()
        titles: Counter[str] = Counter()
        for (element, field), count in counts.items():
            fields[element] += 0 if element == self.root else count
            # In <products><product>, the child is an item and no title.
            is_title = has_column([field], "title", config) and field.lower() not in nested_items
            if is_title and element not in NOT_OFFERS:
                titles[element] += count
        return fields, titles

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        element = local_name(name).lower()
        self.root = self.root or element
        self._attributes.update((element, attribute) for attribute in attributes)
        if self._path:
            parent = local_name(self._path[-1]).lower()
            self._children[parent, local_name(name)] += 1

    def _characters(self, text: str) -> None:
        pass

    def _end(self, name: str) -> None:
        pass
