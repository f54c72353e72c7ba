"""Variants that a table lists in rows of their own, as WooCommerce, Wix, eBay and others do."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from upm_spark.feeds.columns import columns_by_rank, likeliest_columns
from upm_spark.feeds.detail_names import paired_columns
from upm_spark.feeds.formats.packed_attributes import pairs_in
from upm_spark.feeds.formats.records import NOT_AN_OFFER, Malformed, Record, Records, Variant
from upm_spark.feeds.limits import MB
from upm_spark.feeds.names import CACHED_NAMES, plain

# What the column is called that says whether a row is a product or a variant.
_KIND_COLUMNS = frozenset(
    "type typ tipo tip тип τυπος tur fieldtype rowtype recordtype itemtype item producttype "
    "posttype relationship parentchild parentage parentagelevel".split()
)
# What such a column says.
PARENT_KINDS = frozenset("variable configurable parent master".split())
CHILD_KINDS = frozenset("variation variant child sku productvariation".split())
# Such a row adds something to the product above it.
_ADDITIONS = frozenset("image rule media video productoption".split())
_CATEGORIES = frozenset("category kategorie категория".split())
_OPTION_COLUMN = re.compile(
    r"(?:product)?option(?:value|description)\d+|options|relationshipdetails"
    r"|productvariationoption.+"
    r"|valordepropiedad\d+|valordavariacao\d+|(?:variation|variant)(?:name|title)"
)
# These are a variant's even in a row with a title, as Square repeats the product's on each.
_OWN_OPTION_COLUMN = re.compile(r"optionvalue\d+|(?:variation|variant)(?:name|title)")
_LONGEST_KIND = 40
# BigCommerce names a variant "[RB]Color=Red,[S]Size=M".
_CONTROL = re.compile(r"\[[A-Z]{1,2}\]")
# Parents wait for their variants, which WooCommerce may list much later, up to this much text.
_WAITING_CHARACTERS = 64 * MB
# What a cell takes in memory besides its text.
_CELL_OVERHEAD = 60
_MAGENTO_VARIANTS = "configurable_variations"
# Bounds the memory for the SKUs that Magento's parents may list.
_MOST_SKUS = 1_000_000


class Layout(NamedTuple):
    """The columns that tie a table's variants to their products."""

    title: str
    ids: list[str]
    kinds: list[str]
    options: list[str]
    # Magento gives a product another row for each language.
    store_view: str | None


def layout_of(names: Sequence[str]) -> Layout | None:
    """Returns the layout, or None if a table with these columns can list no variants."""
    titles = likeliest_columns(names, "title")
    kinds = [name for name in names if plain(name) in _KIND_COLUMNS and name not in titles]
    options = [value for _, value in paired_columns(names)]
    options += [name for name in names if _OPTION_COLUMN.fullmatch(plain(name))]
    if not titles or not (kinds or options):
        return None
    ids = [name for group in columns_by_rank(names, "id") for name in group]
    store_view = "store_view_code" if "store_view_code" in names and ids else None
    return Layout(titles[0], ids, kinds, list(dict.fromkeys(options)), store_view)


@lru_cache(maxsize=CACHED_NAMES)
def _kind(cell: str) -> str:
    """WooCommerce adds more words, as in "variation, downloadable, virtual"."""
    return plain(re.sub(", ?(?:downloadable|virtual)", "", cell))


@lru_cache(maxsize=CACHED_NAMES)
def _says_kind(cell: str) -> bool:
    return _kind(cell) in PARENT_KINDS | CHILD_KINDS | _ADDITIONS | _CATEGORIES


@dataclass(eq=False)
class _Product:
    """A row that later rows may turn out to be variants of."""

    record: Record
    is_marked_parent: bool
    has_variants: bool = False


def with_variants(layout: Layout, records: Records) -> Records:
    """Yields each variant with its product's fields. A product that has variants is no offer."""
    table = _Table(layout)
    # Most tables with a column such as "type" have no variants, so ordinary rows take a short way.
    ordinary: Record | None = None
    for record in records:
        if type(record) is dict and table.is_ordinary(record):
            if ordinary is None:
                yield from table.release_latest()
            else:
                yield ordinary
            ordinary = record
            continue
        if ordinary is not None:
            yield from table.take(ordinary)
            ordinary = None
        if type(record) is dict:
            yield from table.take(record)
        else:
            yield from table.release_latest()
            yield record
    if ordinary is not None:
        yield ordinary
    yield from table.release_latest()
    yield from table.release_parents()


class _Table:
    """Holds the latest product, and those marked as parents, until their variants are known."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._own_options = [
            name for name in layout.options if _OWN_OPTION_COLUMN.fullmatch(plain(name))
        ]
        self._latest: _Product | None = None
        self._parents: list[_Product] = []
        self._by_id: dict[str, _Product] = {}
        self._waiting_characters = 0
        # Magento's variants are whole rows of their own, and their parent lists their SKUs.
        self._magento_skus: set[int] = set()

    def is_ordinary(self, record: Record) -> bool:
        """Whether the row is an offer as it stands, unless variants of it follow."""
        layout = self._layout
        if layout.options or layout.store_view or _MAGENTO_VARIANTS in record:
            return False
        return bool(record.get(layout.title)) and not any(
            _says_kind(record.get(name, "")[:_LONGEST_KIND]) for name in layout.kinds
        )

    def take(self, record: Record) -> Records:
        """Yields what this row settles."""
        layout = self._layout
        kinds = {_kind(record.get(name, "")[:_LONGEST_KIND]) for name in layout.kinds}
        title = record.get(layout.title, "").strip()
        is_untitled = not title or bool(
            _CONTROL.match(title) and kinds & (CHILD_KINDS | _ADDITIONS)
        )
        is_addition = kinds & _ADDITIONS and is_untitled
        if is_addition or kinds & _CATEGORIES or self._is_translation(record):
            yield Malformed(title or self._id_of(record), NOT_AN_OFFER)
        elif product := self._product_of(record, bool(kinds & CHILD_KINDS), is_untitled):
            yield from self._variant(product, record, is_untitled)
        else:
            yield from self.release_latest()
            self._latest = _Product(record, is_marked_parent=bool(kinds & PARENT_KINDS))
            if self._latest.is_marked_parent:
                yield from self._hold(self._latest)
            elif _MAGENTO_VARIANTS in record and len(self._magento_skus) < _MOST_SKUS:
                self._magento_skus.add(hash(record.get("sku")))

    def _id_of(self, record: Record) -> str:
        return next(filter(None, map(record.get, self._layout.ids)), "")

    def _is_translation(self, record: Record) -> bool:
        if not (self._layout.store_view and record.get(self._layout.store_view) and self._latest):
            return False
        return self._id_of(record) == self._id_of(self._latest.record)

    def _product_of(self, record: Record, is_child: bool, is_untitled: bool) -> _Product | None:
        if is_child and self._by_id:
            # The column that refers to the parent has a name in every language.
            cells = (cell for name, cell in record.items() if name not in self._layout.ids)
            references = (cell for cell in cells if not cell.isdigit())
            named = (cell for name, cell in record.items() if "parent" in name.lower())
            for cell in (*named, *references):
                if cell in self._by_id:
                    return self._by_id[cell]
        if is_untitled and (is_child or self._options(record)):
            return self._latest
        return None

    def _options(self, record: Record) -> list[str]:
        options: list[str] = []
        for cell in filter(None, (record.get(name, "").strip() for name in self._layout.options)):
            pairs = list(pairs_in(cell)) if "=" in cell else []
            # BigCommerce spells an option as "Type=Swatch|Name=Color|Value=Red".
            spelt = [value for name, value in pairs if name == "Value"]
            options += spelt or [value for _, value in pairs] or [cell]
        return options

    def _variant(self, product: _Product, record: Record, is_untitled: bool) -> Records:
        layout = self._layout
        if not product.has_variants:
            product.has_variants = True
            yield self._first_row(product)
        options = self._options(record)
        if is_untitled:
            packed = _CONTROL.sub("", record.get(layout.title, ""))
            options += [value for _, value in pairs_in(packed)]
            record = record | {layout.title: ""}
        yield Variant(product.record, record, options)

    def _first_row(self, product: _Product) -> Record | Malformed:
        """In some exports a product's row is its first variant. In others it lists all options."""
        record, layout = product.record, self._layout
        options = self._options(record)
        says_product = any(plain(record.get(name, "")) == "product" for name in layout.kinds)
        lists_options = any(";" in record.get(name, "") for name in layout.options)
        if options and not (product.is_marked_parent or says_product or lists_options):
            product.record = {name: record[name] for name in record if name not in layout.ids}
            return Variant(product.record, record, options)
        return Malformed(record.get(layout.title, ""), NOT_AN_OFFER)

    def _hold(self, parent: _Product) -> Records:
        if self._waiting_characters > _WAITING_CHARACTERS:
            yield from self.release_parents()
        self._parents.append(parent)
        self._waiting_characters += sum(
            len(cell) + _CELL_OVERHEAD for cell in parent.record.values()
        )
        for own_id in filter(None, map(parent.record.get, self._layout.ids)):
            self._by_id[own_id] = self._by_id[f"id:{own_id}"] = parent

    def release_latest(self) -> Records:
        """Yields the latest product, if it has turned out to be an offer."""
        latest, self._latest = self._latest, None
        if latest and not latest.is_marked_parent and not latest.has_variants:
            yield self._with_own_options(latest.record)

    def _with_own_options(self, record: Record) -> Record:
        options = list(filter(None, map(record.get, self._own_options)))
        if options in ([], ["Regular"]):  # as Square calls a product's only variant
            return record
        title = self._layout.title
        return Variant({title: record.get(title, "")}, record, options, shares_gtin=True)

    def release_parents(self) -> Records:
        """Yields the parents that no variant has claimed."""
        for parent in self._parents:
            listed = re.findall("sku=([^,|]+)", parent.record.get(_MAGENTO_VARIANTS, ""))
            if not self._magento_skus.isdisjoint(map(hash, listed)):
                yield Malformed(parent.record.get(self._layout.title, ""), NOT_AN_OFFER)
            elif not parent.has_variants:
                yield parent.record
        self._parents, self._by_id, self._waiting_characters = [], {}, 0
