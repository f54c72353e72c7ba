"""Finds the products in schema.org's JSON-LD, and rewrites each as plain JSON."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from upm_spark.feeds.formats.json.fields import text_of
from upm_spark.feeds.formats.json.names import Item
from upm_spark.feeds.formats.json.scanner import TooDeep
from upm_spark.feeds.limits import NESTING_DEPTH
from upm_spark.feeds.names import CACHED_NAMES

_PRODUCTS = frozenset(
    "product productgroup productmodel individualproduct someproducts productcollection book "
    "vehicle car motorcycle drug dietarysupplement".split()
)
_OFFERS = frozenset(["offer", "aggregateoffer", "offerforpurchase"])
# Enough to know a node of schema.org by, where its context stands elsewhere or is left out.
_OTHER_TYPES = frozenset(
    "itemlist listitem offercatalog datafeed datafeeditem organization corporation localbusiness "
    "store onlinestore website webpage itempage collectionpage searchresultspage breadcrumblist "
    "review aggregaterating person brand imageobject videoobject faqpage article blogposting "
    "sitenavigationelement merchantreturnpolicy offershippingdetails".split()
)
_KNOWN_TYPES = _PRODUCTS | _OFFERS | _OTHER_TYPES
_LONGEST_TYPE = 100
# Where a node has the products that it lists or offers. A review's subject is not for sale.
LISTING_KEYS = (
    "@graph",
    "itemListElement",
    "dataFeedElement",
    "item",
    "mainEntity",
    "hasOfferCatalog",
    "makesOffer",
    "offers",
    "hydra:member",
    "member",
)
_GTIN_KEYS = ("gtin", "gtin13", "gtin14", "gtin12", "gtin8", "isbn")
_LABELLED_GTIN = re.compile(r"(?i)(?:gtin\d{0,2}|ean|upc|isbn):(.*)")
# These name other products, or describe no offer.
_LEFT_OUT = frozenset(
    "@context hasVariant offers itemOffered isVariantOf isRelatedTo isSimilarTo review reviews "
    "isAccessoryOrSparePartFor isConsumableFor variesBy shippingDetails hasMerchantReturnPolicy "
    "priceSpecification seller offeredBy".split()
)
_LINKS = _LEFT_OUT - {"@context", "offers"} | {"productID"}
_PLAIN_OFFER = frozenset(
    "@type price priceCurrency availability url itemCondition priceValidUntil".split()
)
_NOT_PAID = re.compile(
    "ListPrice|Strikethrough|SRP|MinimumAdvertised|Charge|Installment|Downpayment"
)
_CONDITIONS = frozenset(["validForMemberTier", "referenceQuantity", "billingDuration"])


def _types(node: Item) -> frozenset[str]:
    stated = node.get("@type")
    if isinstance(stated, str):
        return _type(stated[:_LONGEST_TYPE])
    names = (each[:_LONGEST_TYPE] for each in _listed(stated) if isinstance(each, str))
    return frozenset().union(*map(_type, names))


@lru_cache(maxsize=CACHED_NAMES)
def _type(name: str) -> frozenset[str]:
    """As in "Product", "schema:Product" or "https://schema.org/Product"."""
    return frozenset([name.rpartition("/")[2].rpartition(":")[2].lower()])


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def is_linked_data(node: Item) -> bool:
    """Whether the object is a node, or a graph of nodes, in schema.org's vocabulary."""
    if "@graph" in node:
        return True
    if "@type" not in node:
        return False
    return not _KNOWN_TYPES.isdisjoint(_types(node)) or "schema.org" in str(node.get("@context"))


def is_plain_product(node: Item) -> bool:
    """Whether the node is a product with no more than a price, and needs no rewriting."""
    offer = node.get("offers", {})
    is_plain = isinstance(offer, dict) and _PLAIN_OFFER.issuperset(offer)
    return (
        is_plain and node.get("@type") == "Product" and "name" in node and _LINKS.isdisjoint(node)
    )


class Graph:
    """One document of JSON-LD, whose nodes may refer to one another by "@id"."""

    def __init__(self, document: Item) -> None:
        self._document = document
        self._by_id: dict[str, Item] = {}
        # Variants, offers and offered products are read with the node that refers to them.
        self._taken: set[int] = set()
        if "@graph" in document:
            self._link(self._nodes(document, "@graph"))

    def _link(self, nodes: list[Item]) -> None:
        self._by_id = {each["@id"]: each for each in nodes if isinstance(each.get("@id"), str)}
        for node in nodes:
            for key in ("hasVariant", "offers") if self._is_product(node) else ():
                self._taken.update(map(id, self._nodes(node, key)))
        for node in nodes:
            if id(node) not in self._taken:
                self._taken.update(map(id, self._nodes(node, "itemOffered")))
            if "isVariantOf" in node:
                groups = self._nodes(node, "isVariantOf")
                self._taken.update(id(each) for each in groups if "hasVariant" not in each)

    def _nodes(self, node: Item, key: str) -> list[Item]:
        if key not in node:
            return []
        return [self._resolved(each) for each in _listed(node[key]) if isinstance(each, dict)]

    def _resolved(self, node: Item) -> Item:
        is_reference = (
            self._by_id and isinstance(node.get("@id"), str) and node.keys() <= {"@id", "@type"}
        )
        return self._by_id.get(node["@id"], node) if is_reference else node

    @staticmethod
    def _is_product(node: Item) -> bool:
        types = _types(node)
        if not types.isdisjoint(_PRODUCTS):
            return not node.keys() <= {"@id", "@type", "url"}
        if not types.isdisjoint((_OTHER_TYPES | _OFFERS) - {"listitem"}):
            return False
        return "name" in node and not node.keys().isdisjoint(("offers", "sku", *_GTIN_KEYS))

    def products(self, is_listed: bool = False) -> Iterator[Item]:
        """Yields each product, with its "variants" and its "sellers"."""
        return self._products(self._document, int(is_listed))

    def _products(self, node: Item, depth: int) -> Iterator[Item]:
        if depth > NESTING_DEPTH:
            raise TooDeep
        if id(node) in self._taken:
            return
        self._taken.add(id(node))
        if self._is_product(node):
            yield _identified(self._product(node), depth)
        elif "itemOffered" in node:
            for offered in self._nodes(node, "itemOffered")[:1]:
                product = self._fields(offered)
                yield _identified(_with_offers(product, [self._offer(node)]), depth)
        elif "offer" in _types(node) and "name" in node:
            yield _identified(_with_offers({}, [self._offer(node)]), depth)
        else:
            for key in LISTING_KEYS:
                for member in self._nodes(node, key):
                    yield from self._products(member, depth + 1)

    def _fields(self, node: Item) -> Item:
        fields = {
            key: self._resolved(value) if isinstance(value, dict) else value
            for key, value in node.items()
            if key not in _LEFT_OUT
        }
        labelled = "productID" in node and _LABELLED_GTIN.match(text_of(node["productID"]))
        return {"gtin": labelled[1]} | fields if labelled and not _gtin(node) else fields

    def _product(self, node: Item, is_variant: bool = False) -> Item:
        offers = self._nodes(node, "offers")
        listed = [each for offer in offers for each in self._inner_offers(offer) or [offer]]
        product = _with_offers(self._fields(node), list(map(self._offer, listed)))
        if not is_variant and (variants := self._nodes(node, "hasVariant")):
            variants = [each for each in variants if not each.keys() <= {"@id", "@type", "url"}]
            product["variants"] = [self._product(each, is_variant=True) for each in variants]
        if "productGroupID" in node:
            product.setdefault("sku", node["productGroupID"])
        return product

    def _inner_offers(self, aggregate: Item) -> list[Item]:
        """Those that have only links say less than the aggregate's own price."""
        inner = self._nodes(aggregate, "offers")
        are_links = all(each.keys() <= {"@id", "@type", "url"} for each in inner)
        return [] if are_links else inner

    def _offer(self, node: Item) -> Item:
        offer = {key: value for key, value in self._fields(node).items() if key[:1] != "@"}
        for offered in self._nodes(node, "itemOffered")[:1]:
            offer = {k: v for k, v in self._fields(offered).items() if k[:1] != "@"} | offer
        priced = node
        for stated in self._nodes(node, "priceSpecification"):
            if not priced.get("price") and _is_paid(stated):
                priced = stated
        offer["price"] = priced.get("price") or priced.get("minPrice") or node.get("lowPrice")
        offer["shipping"] = next(
            (each.get("shippingRate") for each in self._nodes(node, "shippingDetails")), None
        )
        offer["priceCurrency"] = priced.get("priceCurrency") or node.get("priceCurrency")
        sellers = self._nodes(node, "seller") or self._nodes(node, "offeredBy")
        if seller := text_of(sellers[0] if sellers else node.get("seller")):
            offer["seller"] = seller
        return {key: value for key, value in offer.items() if value}


def _is_paid(specification: Item) -> bool:
    """Whether anyone pays this price for one item, unlike a former price, a fee or a rate."""
    kinds = f"{specification.get('@type')} {specification.get('priceType')}"
    kinds += str(specification.get("priceComponentType"))
    return not _NOT_PAID.search(kinds) and _CONDITIONS.isdisjoint(specification)


def _with_offers(product: Item, offers: list[Item]) -> Item:
    """Offers with codes of their own are variants, and those of several sellers listings."""
    if len(offers) > 1 and len({offer.get("seller") for offer in offers}) > 1:
        return product | {"sellers": [_without_name(offer) for offer in offers]}
    if len(offers) > 1 and len({text_of(each.get("sku")) + _gtin(each) for each in offers}) > 1:
        return product | {"variants": offers}
    own = {key: value for key, value in product.items() if value}
    offer = offers[0] if offers else {}
    # The offer's fields keep the names that flags may know them by.
    return product | offer | own | ({"offers": offer} if offer and product else {})


def _gtin(node: Item) -> str:
    return next(filter(None, (text_of(node.get(key)) for key in _GTIN_KEYS)), "")


def _without_name(offer: Item) -> Item:
    return {key: value for key, value in offer.items() if key != "name"}


def _identified(product: Item, depth: int) -> Item:
    """Within a document "@id" only links the nodes, so an SKU goes before it."""
    if isinstance(variants := product.get("variants"), list):
        linked = {"@id": None} if "@id" in product else {}
        own = (_identified(linked | each, 1) for each in variants if isinstance(each, dict))
        product = product | {"variants": list(own)}
    if depth and "@id" in product and product.get("sku"):
        return product | {"@id": product["sku"]}
    return product
