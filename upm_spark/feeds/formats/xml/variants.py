"""Makes an offer of each variant, or each shop's listing, that an XML item nests."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from upm_spark.feeds.detail_names import VARIANT_TRAITS, trait_named
from upm_spark.feeds.formats.records import Record, Variant
from upm_spark.feeds.formats.xml.fields import Fields, Place
from upm_spark.feeds.formats.xml.names import is_variant_id, may_name_an_option, role_of
from upm_spark.feeds.formats.xml.nesting import Nesting
from upm_spark.feeds.formats.xml.roles import codes_in, field_for, fields_for, value_for
from upm_spark.feeds.names import plain
from upm_spark.feeds.values.prices import rough_price

_NOT_WORDS = re.compile(r"[\d\W_]*|https?:.*|true|false|yes|no|\S*\d{4}\S*", re.IGNORECASE)
_LIKE_AN_ID = re.compile(r"(?i:^id[_-]|[_-]id$)|[a-z]I[Dd]$")
# What shops call the only variant of a product that has no options.
_NO_OPTION = frozenset(("uniw", "default", "defaulttitle"))
# An option is a few words, and a variant has a few options.
_LONGEST_OPTION = 30
_MOST_OPTIONS = 3
# A variant's own fields, and its options.
_Own = tuple[Record, list[str]]


class Offers:
    """Turns the items of one file into records."""

    def __init__(self, nesting: Nesting, sample: Sequence[Element]) -> None:
        """The sample shows how to read an item that has a single variant."""
        self._nesting = nesting
        self._item = Place()
        for item in sample:
            nesting.fields(item, self._item)
        products = [nesting.fields(item, self._item) for item in sample]
        names = tuple({name: None for product in products for name in product.record})
        # What the products call the fields that a variant may have a value of its own for.
        self._names = {
            role: next(iter(fields_for(names, role)), "") for role in ("id", "price", "gtin")
        }
        self._names["id"] = self._names["id"] or next(filter(_LIKE_AN_ID.search, names), "")
        self._option_fields: dict[Place, list[str]] = {}
        self._shared_ids: set[Place] = set()
        self._learn(products)

    def of(self, item: Element) -> Sequence[Record]:
        """Returns the item's record, or those of its variants."""
        product = self._nesting.fields(item, self._item)
        variants = list(self._variants(product, product.record)) if product.nested else ()
        if not variants:
            return (product.record,)
        offers = [product.record] if _is_offer_too(item, product.record, variants) else []
        for own, options in variants:
            is_listing = not options and bool(value_for(own, "vendor"))
            offers.append(Variant(product.record, own, options, is_listing or len(variants) == 1))
        return offers

    def _learn(self, products: Sequence[Fields]) -> None:
        ids = Counter(("", product.record.get(self._names["id"], "")) for product in products)
        for product in products:
            for place, _, each in self._nested(product):
                self._option_fields[place] = self._option_fields.get(place) or _differing(each)
                for own in each:
                    key = value_for(own.record, "vendor"), value_for(own.record, "id")
                    ids[key] += 1
                    if key[1] and ids[key] > 1:
                        self._shared_ids.add(place)

    def _nested(self, outer: Fields) -> Iterator[tuple[Place, list[Element], list[Fields]]]:
        for place, elements in outer.nested.items():
            if place.variant:
                yield place, elements, [self._nesting.fields(e, place.variant) for e in elements]
                return

    def _variants(self, outer: Fields, product: Record) -> Iterator[_Own]:
        for place, elements, each in self._nested(outer):
            common = set.intersection(*(set(fields.pairs) for fields in each))
            shops = Counter(value_for(fields.record, "vendor") for fields in each)
            for element, fields in zip(elements, each, strict=True):
                own = fields.record
                is_few = len(each) == 1 and len(common) <= _MOST_OPTIONS
                options = _options(fields, element, place, set() if is_few else common)
                title, shop = value_for(own, "title"), value_for(own, "vendor")
                if title and len(title.split()) < _MOST_OPTIONS and not field_for(product, "title"):
                    # Or else "Red" would be the file's only column that is named as a title.
                    options.insert(0, own.pop(field_for(own, "title")))
                if shops[shop] == 1 and shop and not options and product.get(self._names["id"]):
                    own.pop("id", None)  # the shop and the product's id tell it apart
                if not (options or title or shop):
                    names = self._option_fields.get(place) or _differing(each)
                    options = [own[name] for name in names if own.get(name)]
                self._name_as_product(own, element, place, product)
                inner = list(self._variants(fields, product))
                for inner_own, inner_options in inner:
                    shared = {n: t for n, t in own.items() if role_of(n) not in ("id", "gtin")}
                    yield shared | inner_own, list(dict.fromkeys(options + inner_options))
                if not inner:
                    yield own, options

    def _name_as_product(
        self, own: Record, element: Element, place: Place, product: Record
    ) -> None:
        """Gives the variant's title, id, price and GTIN the names that the product's have."""
        if field_for(product, "title") and (title := own.pop(field_for(own, "title"), "")):
            own[field_for(product, "title")] = title
        id_field = field_for(own, "id")
        if id_field and (is_variant_id(id_field) or plain(id_field) == "id") and self._names["id"]:
            # A size, a PrestaShop combination and a Shoptet variant are numbered on their own.
            is_apart = place.role or place.kind == "combination" or element.tag == "VARIANT"
            own_id, product_id = own.pop(id_field), product.get(self._names["id"])
            is_shared = is_apart or place in self._shared_ids
            own[self._names["id"]] = (
                f"{product_id}/{own_id}" if is_shared and product_id else own_id
            )
        elif place in self._shared_ids and plain(id_field) == "id":
            del own[id_field]
        if place.kind == "combination":
            _add_product_price(own, product)
        for role in ("price", "gtin"):
            name = field_for(product, role) or self._names[role]
            if name and (value := value_for(own, role)):
                own[name] = value


def _options(
    fields: Fields, element: Element, place: Place, common: set[tuple[str, str]]
) -> list[str]:
    """Returns its label, colour and size, and the parameters that not all variants share."""
    own = fields.record
    label = (element.text or "").strip()
    if place.role in VARIANT_TRAITS:
        label = own.pop(field_for(own, "title"), "") or label
        if plain(own.get("id", "")) in _NO_OPTION or plain(label) in _NO_OPTION:
            own.pop("id", None)  # so the offer has its product's
            return []
        if label:
            own.setdefault(f"param.{place.role}", label)
    traits = [
        text for name, text in own.items() if "." not in name and role_of(name) in VARIANT_TRAITS
    ]
    values = [
        value
        for name, value in fields.pairs
        if trait_named(name) in VARIANT_TRAITS
        or ((name, value) not in common and may_name_an_option(name) and not role_of(name))
    ]
    return list(dict.fromkeys(filter(None, [label, *traits, *values])))


def _add_product_price(own: Record, product: Record) -> None:
    """PrestaShop states what a combination costs more than its product. Some exports add it up."""
    name = field_for(own, "price")
    base = rough_price(value_for(product, "price"))
    if (
        name
        and base
        and re.fullmatch(r"-?\d{1,9}(\.\d+)?", own[name])
        and 2 * float(own[name]) < base
    ):
        own[name] = f"{base + float(own[name]):.2f}"


def _is_offer_too(item: Element, product: Record, variants: Sequence[_Own]) -> bool:
    """Zbozi's <SHOPITEM> is the first variant, and its <VARIANT> children are the others."""
    codes = codes_in(product) if item.find("VARIANT") is not None else set()
    return bool(codes) and not any(codes & codes_in(own) for own, _ in variants)


def _differing(each: Sequence[Fields]) -> list[str]:
    """Returns the fields that tell variants apart in a vocabulary that is not known."""
    names = [
        name
        for name, text in each[0].record.items()
        if len(text) <= _LONGEST_OPTION
        and not role_of(name)
        and may_name_an_option(name)
        and not _NOT_WORDS.fullmatch(text)
        and any(other.record.get(name) != text for other in each)
    ]
    return names[:_MOST_OPTIONS]
