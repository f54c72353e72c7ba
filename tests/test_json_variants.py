"""The variants and listings that JSON products nest. No JVM."""

import json

import pytest

from tests.test_formats import offers, parse
from tests.test_json_feeds import EAN, UPC, lines, offer, product

FLASK = "Acme Classic Flask"
# The id, option, GTIN and price of each variant.
TWO = [("11", "750 ml", EAN, 19.5), ("12", "1000 ml", UPC, 24.0)]
EXPECTED = [(own_id, f"{FLASK} {size}", gtin, price) for own_id, size, gtin, price in TWO]


def found(document):
    rows, report = parse(document if isinstance(document, str) else json.dumps(document))
    assert not report.error
    return [(row[1], row[2], row[4], row[7]) for row in rows]


def each(variant):
    return [variant(*values) for values in TWO]


def shopify_node(own_id, size, gtin, price):
    options = [{"name": "Size", "value": size}]
    return {"id": own_id, "title": size, "barcode": gtin, "price": {"amount": price}, "selectedOptions": options}


def commercetools(own_id, size, gtin, price):
    money = {"centAmount": round(100 * price), "currencyCode": "EUR", "fractionDigits": 2}
    attributes = [{"name": "size", "value": {"key": "k", "label": size}}, {"name": "ean", "value": gtin}]
    return {"id": 1, "sku": own_id, "prices": [{"value": money}], "attributes": attributes}


PRODUCTS = {
    "woocommerce": {
        "id": 10,
        "name": FLASK,
        "price": "19.50",
        "sale_price": "19.50",
        "attributes": [{"name": "Size", "options": ["750 ml", "1000 ml"]}],
        "variations": each(
            lambda i, s, g, p: {"id": i, "ean": g, "price": p, "attributes": [{"name": "Size", "option": s}]}
        ),
    },
    "shopify graphql": {
        "id": "gid://shopify/Product/10",
        "title": FLASK,
        "variants": {"edges": [{"node": node} for node in each(shopify_node)]},
    },
    "bigcommerce": {
        "id": 10,
        "name": FLASK,
        "price": 15,
        "upc": "",
        "variants": each(
            lambda i, s, g, p: {
                "id": i,
                "product_id": 10,
                "upc": g,
                "price": None,
                "sale_price": 0,
                "calculated_price": p,
                "option_values": [{"id": 3, "label": s, "option_id": 2, "option_display_name": "Size"}],
            }
        ),
    },
    "wix": {
        "id": "10",
        "name": FLASK,
        "priceData": {"currency": "EUR", "price": 30},
        "variants": each(
            lambda i, s, g, p: {
                "id": i,
                "choices": {"Size": s},
                "variant": {"barcode": g, "priceData": {"price": 30, "discountedPrice": p}},
            }
        ),
    },
    "squarespace": {
        "id": "10",
        "name": FLASK,
        "variants": each(
            lambda i, s, g, p: {
                "id": i,
                "gtin": g,
                "attributes": {"Volume": s},
                "pricing": {"basePrice": {"value": p}, "salePrice": {"value": "9.00"}, "onSale": False},
            }
        ),
    },
    "vtex": {
        "productId": "10",
        "productName": FLASK,
        "items": each(
            lambda i, s, g, p: {
                "itemId": i,
                "name": s,
                "ean": g,
                "variations": ["Tamanho"],
                "Tamanho": [s],
                "sellers": [{"sellerName": "North", "commertialOffer": {"Price": p, "ListPrice": 30}}],
            }
        ),
    },
    "commercetools": {
        "masterData": {
            "current": {
                "name": {"en": FLASK},
                "masterVariant": commercetools(*TWO[0]),
                "variants": [commercetools(*TWO[1])],
            }
        }
    },
    "magento": {
        "sku": "10",
        "name": FLASK,
        "variants": each(
            lambda i, s, g, p: {
                "attributes": [{"code": "size", "label": s, "value_index": 4}],
                "product": {
                    "sku": i,
                    "name": f"{FLASK} {s}",
                    "ean": g,
                    "price_range": {"minimum_price": {"final_price": {"value": p}}},
                },
            }
        ),
    },
    "unknown key": {
        "id": 10,
        "title": FLASK,
        "ausfuehrungen": each(lambda i, s, g, p: {"id": i, "inhalt": s, "ean": g, "preis": p, "lager": "ja"}),
    },
    "labels under a name of their own": {
        "id": 10,
        "title": FLASK,
        "items": each(lambda i, s, g, p: {"id": i, "name": s, "ean": g, "price": p}),
    },
    "keyed": {"id": 10, "name": FLASK, "variants": {i: {"size": s, "ean": g, "price": p} for i, s, g, p in TWO}},
    "product group": {
        "@type": "ProductGroup",
        "@id": "#flask",
        "name": FLASK,
        "hasVariant": each(lambda i, s, g, p: product(i, FLASK, size=s, gtin=g, offers=offer(p))),
    },
    "offers with codes": product("10", FLASK, offers=each(lambda i, s, g, p: offer(p, sku=i, name=s, gtin13=g))),
}


@pytest.mark.parametrize("form", PRODUCTS)
def test_each_variant_is_an_offer(form):
    item = PRODUCTS[form]
    assert found([item]) == found(item) == found({"data": {"products": [item]}}) == EXPECTED


def test_a_label_adds_what_the_options_leave_unsaid():
    variants = [
        {"variant_name": f"{model} - {colour}", "color": colour} for model, colour in [("Pro", "red"), ("Go", "blue")]
    ]
    rows = found([{"id": 1, "name": "Acme Phone", "variants": variants}])
    assert [row[1] for row in rows] == ["Acme Phone red Pro", "Acme Phone blue Go"]


def test_each_size_of_each_colour_is_a_variant():
    colours = [
        {"id": 1, "name": colour, "sizes": [{"id": 4, "name": size, "sku": colour + size} for size in "SM"]}
        for colour in ("red", "blue")
    ]
    rows = found([{"id": 7, "name": "Tee", "colors": colours}])
    assert [row[:2] for row in rows] == [(f"7/{c}{s}", f"Tee {c} {s}") for c in ("red", "blue") for s in "SM"]


def test_the_store_api_counts_in_cents_and_gives_no_variant_the_lowest_price():
    prices = {"price": "1950", "currency_minor_unit": 2, "price_range": None}
    ranged = prices | {"price_range": {"min_amount": "1950", "max_amount": "2400"}}
    variations = each(lambda i, s, *_: {"id": i, "attributes": [{"name": "Size", "value": s}]})
    feed = [
        {"id": 1, "name": "Pan", "prices": prices, "variations": []},
        {"id": 10, "name": FLASK, "prices": ranged, "variations": variations},
    ]
    assert [(row[0], row[3]) for row in found(feed)] == [("1", 19.5), ("11", None), ("12", None)]


def test_shopify_has_the_same_ids_in_every_form():
    head = {"id": "gid://shopify/Product/10", "handle": "flask", "title": FLASK}
    nodes = each(shopify_node)
    rest = each(lambda i, s, g, p: {"id": i, "title": s, "option1": s, "barcode": g, "price": p})
    in_cents = [variant | {"price": round(100 * variant["price"])} for variant in rest]
    bulk = lines(head, *(child | {"__parentId": head["id"]} for child in [*nodes, {"url": "a.png"}]))
    expected = [(f"flask/{size}", f"{FLASK} {size}", gtin, price) for _, size, gtin, price in TWO]
    assert found({"product": head | {"variants": rest}}) == expected
    assert found(head | {"price_varies": True, "variants": in_cents}) == expected
    assert found({"data": {"products": {"nodes": [head | {"variants": {"nodes": nodes}}]}}}) == expected
    assert found(bulk) == expected


SHOPS = [("North", 19.5), ("South", 21.0)]
LISTED = {
    "tradedoubler": {
        "name": FLASK,
        "identifiers": {"ean": EAN, "sku": "10"},
        "offers": [{"programName": shop, "priceHistory": [{"price": {"value": price}}]} for shop, price in SHOPS],
    },
    "shops": {"id": 10, "name": FLASK, "ean": EAN, "stores": [{"id": s[0], "name": s, "price": p} for s, p in SHOPS]},
    "json-ld": product(
        "10",
        FLASK,
        gtin13=EAN,
        offers={"@type": "AggregateOffer", "lowPrice": 1, "offers": [offer(p, seller={"name": s}) for s, p in SHOPS]},
    ),
}


@pytest.mark.parametrize("form", LISTED)
def test_each_shops_listing_is_an_offer_with_the_products_gtin(form):
    rows, _ = parse(json.dumps([LISTED[form]]))
    assert [(*row[:3], row[4], row[7]) for row in rows] == [(shop, "10", FLASK, EAN, price) for shop, price in SHOPS]


NO_VARIANTS = {
    "ids only": {"variations": [11, 12]},
    "options": {"variants": [{"name": "Size", "values": ["S", "M"]}, {"name": "Colour", "values": ["red", "blue"]}]},
    "stock": {"lager": [{"sku": "F1", "ort": place, "price": 5} for place in ("Ulm", "Kiel")]},
    "branches": {"stores": [{"name": place, "quantity": 5} for place in ("Ulm", "Kiel")]},
    "quantities": {"staffel": [{"from": 1, "price": 5}, {"from": 10, "price": 4}]},
    "accessories": {"accessories": [{"sku": sku, "name": "Lid", "price": 2} for sku in "ab"]},
    "other products": {"passend": [{"sku": s, "name": f"Brio K{s} steel kettle 1.7 l", "price": 2} for s in "78"]},
    "extras": {"options": [{"title": "Gift wrap", "sku": "wrap", "price": 2, "is_require": False}]},
    "one price": {"offers": [{"id": 99, "price": 5}]},
}


@pytest.mark.parametrize("form", NO_VARIANTS)
def test_other_lists_leave_the_product_one_offer(form):
    item = {"id": 10, "name": FLASK, "price": 5} | NO_VARIANTS[form]
    assert offers(json.dumps([item])) == offers(json.dumps(item)) == [("10", FLASK)]
