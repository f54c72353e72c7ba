"""Finds the products in schema.org's JSON-LD, and rewrites each as plain JSON."""

import re
from collections.abc import Iterator
from typing import Any

from upm_spark.feeds.formats.json_fields import text_of
from upm_spark.feeds.formats.json_names import Item
from upm_spark.feeds.formats.json_scanner import TooDeep
from upm_spark.feeds.limits import NESTING_DEPTH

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
_FORMER_PRICE = re.compile("ListPrice|Strikethrough|MSRP|SRP|MinimumAdvertised")


def _types(node: Item) -> set[str]:
    """As in "Product", "schema:Product" or "https://schema.org/Product"."""
    names = (each for each in _listed(node.get("@type")) if isinstance(each, str))
    return {name.rpartition("/")[2].rpartition(":")[2].lower() for name in names}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def is_linked_data(node: Item) -> bool:
    """Whether the object is a node, or a graph of nodes, in schema.org's vocabulary."""
    if "@graph" in node:
        return True
    if "@type" not in node:
        return False
    types = _types(node)
    is_known = any(not types.isdisjoint(each) for each in (_PRODUCTS, _OFFERS, _OTHER_TYPES))
    return is_known or "schema.org" in str(node.get("@context"))


class Graph:
    """One document of JSON-LD, whose nodes may refer to one another by "@id"."""

    def __init__(self, document: Item) -> None:
        self._document = document
        nodes = [each for each in _listed(document.get("@graph")) if isinstance(each, dict)]
        self._by_id = {each["@id"]: each for each in nodes if isinstance(each.get("@id"), str)}
        # Variants, offers and offered products are read with the node that refers to them.
        self._taken: set[int] = set()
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
        members = (each for each in _listed(node.get(key)) if isinstance(each, dict))
        return [self._resolved(each) for each in members]

    def _resolved(self, node: Item) -> Item:
        is_reference = isinstance(node.get("@id"), str) and node.keys() <= {"@id", "@type"}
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
        """Yields each product, with its "variants" and its sellers' "offers"."""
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
        labelled = _LABELLED_GTIN.match(text_of(node.get("productID")))
        return {"gtin": labelled[1]} | fields if labelled and not _gtin(node) else fields

    def _product(self, node: Item, is_variant: bool = False) -> Item:
        offers = self._nodes(node, "offers")
        listed = [each for offer in offers for each in self._nodes(offer, "offers") or [offer]]
        product = _with_offers(self._fields(node), list(map(self._offer, listed)))
        if not is_variant and (variants := self._nodes(node, "hasVariant")):
            variants = [each for each in variants if not each.keys() <= {"@id", "@type", "url"}]
            product["variants"] = [_identified(self._product(each, True), 1) for each in variants]
        return product

    def _offer(self, node: Item) -> Item:
        offer = {key: value for key, value in self._fields(node).items() if key[:1] != "@"}
        for offered in self._nodes(node, "itemOffered")[:1]:
            offer = {k: v for k, v in self._fields(offered).items() if k[:1] != "@"} | offer
        stated = self._nodes(node, "priceSpecification")
        current = (each for each in stated if not _FORMER_PRICE.search(str(each.get("priceType"))))
        priced = next((each for each in [node, *current] if each.get("price")), node)
        offer["price"] = priced.get("price") or node.get("lowPrice")
        offer["priceCurrency"] = priced.get("priceCurrency") or node.get("priceCurrency")
        sellers = self._nodes(node, "seller") or self._nodes(node, "offeredBy")
        if seller := text_of(sellers[0] if sellers else node.get("seller")):
            offer["seller"] = seller
        return {key: value for key, value in offer.items() if value}


def _with_offers(product: Item, offers: list[Item]) -> Item:
    """Offers with codes of their own are variants, and those of several sellers listings."""
    codes = {text_of(offer.get("sku")) + _gtin(offer) for offer in offers}
    sellers = {offer.get("seller") for offer in offers}
    if len(sellers) > 1:
        return product | {"offers": [_without_name(offer) for offer in offers]}
    if len(codes) > 1:
        variants = [_identified(offer, 1) for offer in offers]
        return product | {"variants": variants}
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
    if depth and "@id" in product and product.get("sku"):
        return product | {"@id": product["sku"]}
    return product
