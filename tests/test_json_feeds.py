"""Which of a JSON file's values are its offers: lists, tables, JSON-LD and errors. No JVM."""

import io
import json
import tracemalloc

import pytest

from tests.test_formats import offers, parse
from upm_spark.config import JobConfig
from upm_spark.feeds.formats.detect import read_records
from upm_spark.feeds.formats.json import scanner as json_scanner
from upm_spark.feeds.formats.records import Reading, Unreadable

DRILL, KETTLE = "Acme X200 cordless drill", "Brio K7 steel kettle 1.7 l"
EAN, UPC = "4006381333931", "036000291452"
BOTH = [("1", DRILL), ("2", KETTLE)]
ITEMS = [{"id": 1, "name": DRILL, "price": 59.9}, {"id": 2, "name": KETTLE, "price": 24.5}]
ODD = [{"nr": "1", "txt": DRILL, "eur": "59.90"}, {"nr": "2", "txt": KETTLE, "eur": "24.50"}]
GROUPS = [{"id": number, "name": f"Home and garden {number}", "count": 3} for number in range(40)]


def records(value, item_element=""):
    content = value if isinstance(value, str) else json.dumps(value)
    reading = Reading(JobConfig(input="feed", output="unused"), item_element=item_element)
    return list(read_records(io.BytesIO(content.encode()), "feed", reading))


def lines(*values):
    return "".join(json.dumps(value) + "\n" for value in values)


@pytest.fixture(params=["whole", "in pieces"])
def any_length(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(json_scanner, "LOOKAHEAD", 40)


AROUND_ODD = {
    "categories": {"categories": GROUPS, "liste": ODD},
    "groups of an unknown name": {"rubriken": GROUPS, "liste": ODD},
    "facets": {"facets": {"brand": {"values": GROUPS}}, "antwort": {"liste": ODD}},
    "links": {"verweise": [{"rel": "next", "href": "https://shop.example/2"}] * 9, "liste": ODD},
    "delivery": {"name": "North", "shipping": [{"name": "By post", "price": "4.90"}] * 5, "liste": ODD},
    "keyed by category": {"Drills": ODD[:1], "Kettles": ODD[1:]},
    "pages in a list": [{"seite": 1, "liste": ODD[:1]}, {"seite": 2, "liste": ODD[1:]}],
}


@pytest.mark.parametrize("form", AROUND_ODD)
def test_the_offers_are_found_without_a_known_name(form, any_length):
    assert records(AROUND_ODD[form]) == ODD


SAME_OFFERS = {
    "category tree": {
        "categories": [
            {"id": 7, "name": "Tools", "products": ITEMS[:1]},
            {"id": 8, "name": "Home", "children": [{"id": 9, "name": "Kitchen", "products": ITEMS[1:]}]},
            {"id": 10, "name": "Toys", "products": []},
        ]
    },
    "sections": [{"name": "Tools", "items": ITEMS[:1]}, {"name": "Home", "items": ITEMS[1:]}],
    "titled wrapper": {"id": 5, "title": "All that North sells this winter", "offers": ITEMS},
    "wrapper with an id": {
        "id": 5,
        "name": "Winter",
        "price": "gross",
        "lines": [{"id": i, "name": t} for i, t in BOTH],
    },
    "recommendations": {"products": ITEMS, "recommended": [{"id": 3, "name": "Pan", "price": 2}] * 9},
    "categories of any name": {"parts": ITEMS[:1], "accessories": ITEMS[1:]},
    "keyed categories": {"categories": {"Drills": ITEMS[:1], "Kettles": ITEMS[1:]}},
    "lists in a list": [ITEMS[:1], ITEMS[1:]],
    "rows": [["id", "name"], [1, DRILL], [2, KETTLE]],
    "google sheets": {"range": "A1:C9", "values": [["Prices"], [], ["id", "name", "x"], ["1", DRILL], ["2", KETTLE]]},
    "pandas split": {"columns": ["id", "name"], "index": [0, 1], "data": [[1, DRILL], [2, KETTLE]]},
    "pandas columns": {"id": {"0": 1, "1": 2}, "name": {"0": DRILL, "1": KETTLE}},
    "pandas list": {"id": [1, 2], "name": [DRILL, KETTLE]},
    "pandas table": {"schema": {"fields": [{"name": n, "type": "string"} for n in "abcd"]}, "data": ITEMS},
    "languages": [{"id": i, "name": {"en": title, "de": "Ding"}} for i, title in BOTH],
}


@pytest.mark.parametrize("form", SAME_OFFERS)
def test_every_structure_gives_the_same_offers(form, any_length):
    assert offers(json.dumps(SAME_OFFERS[form])) == BOTH


def test_pages_as_lines_and_an_empty_last_one():
    pages = lines({"data": {"products": ITEMS[:1]}}, {"data": {"products": ITEMS[1:]}}, {"data": {"products": []}})
    assert offers(pages, name="feed.jsonl") == offers(pages) == BOTH


def test_a_shop_is_the_vendor_of_the_products_that_it_holds():
    shops = {"shops": [{"name": "North", "products": ITEMS[:1]}, {"name": "South", "products": ITEMS[1:]}]}
    assert [row[:2] for row in parse(json.dumps(shops))[0]] == [("North", "1"), ("South", "2")]


def test_categories_alone_are_no_feed():
    assert "'categories'" in parse(json.dumps({"categories": GROUPS}))[1].error
    assert offers(json.dumps({"title": "North", "rubriken": GROUPS, "products": []})) == []


@pytest.mark.parametrize("name", ["old", "shop.Old"])
def test_item_element_names_the_list(name, any_length):
    page = {"products": ITEMS, "shop": {"old": ODD}}
    assert records(page, name) == records([page], name) == records(lines(page, {"products": []}), name) == ODD
    with pytest.raises(Unreadable, match=r"no list 'new'.*'products'.*'shop\.old'"):
        records(page, "new")


def test_no_category_is_lost_beyond_the_sample_of_a_long_object(monkeypatch):
    monkeypatch.setattr(json_scanner, "LOOKAHEAD", 500)
    assert records({f"Shelf {number}": ODD for number in range(1100)}) == ODD * 1100


def test_a_page_too_long_to_hold_is_streamed(monkeypatch):
    monkeypatch.setattr(json_scanner, "LOOKAHEAD", 100)
    monkeypatch.setattr(json_scanner, "RECORD_CHARACTERS", 300)
    assert offers(json.dumps([{"page": 1, "products": ITEMS * 20}] * 2)) == BOTH * 40


def test_one_large_item_is_freed_before_the_next_is_decoded():
    def peak(count):
        content = json.dumps([{"title": "Pan", "marks": [{}] * 20_000}] * count)
        tracemalloc.start()
        try:
            assert len(records(content)) == count
            return tracemalloc.get_traced_memory()[1] - 4 * len(content)
        finally:
            tracemalloc.stop()

    assert peak(3) < 1.5 * peak(1)


def test_a_comma_after_the_last_member_is_passed_over(any_length):
    item = '{"id": 1, "tags": ["a",], "name": "Pan \\",] ,}", }'
    for content in (f"[{item}, {item},\n]", f'{{"products": [{item}, {item},],}}', f"{item}\n{item}\n"):
        assert offers(content) == [("1", 'Pan ",] ,}')] * 2
    assert "not valid JSON" in parse(f"[{item}, {item},")[1].error


def test_a_remark_after_the_document_is_passed_over_aloud():
    rows, report = parse(json.dumps(ITEMS) + "\n<!-- cached in 0.2 s -->")
    assert len(rows) == 2
    assert "cached in 0.2 s" in report.warnings[0]
    assert "not valid JSON" in parse(f"{json.dumps(ITEMS)}<h1>Bad gateway</h1>{json.dumps(ITEMS)}")[1].error


SAID = "Slow down please"
ERRORS = {
    "problem+json": {"type": "about:blank", "title": SAID, "status": 429},
    "problem with no status": {"type": "https://shop.example/limits", "title": SAID, "detail": "Wait"},
    "json:api": {"errors": [{"id": "e1", "status": "429", "title": SAID}]},
    "graphql": {"errors": [{"message": SAID, "locations": [{"line": 1}]}], "data": {"products": None}},
    "no success": {"success": False, "message": SAID, "products": []},
    "wordpress": {"code": "rest_forbidden", "message": SAID, "data": {"status": 401}},
    "shopify": {"errors": SAID},
    "amazon": {"errors": [{"code": "QuotaExceeded", "message": SAID, "details": ""}]},
    "google": {"error": {"code": 403, "message": SAID, "errors": [{"domain": "global", "reason": "quota"}]}},
    "aws gateway": {"message": SAID},
    "django": {"detail": SAID},
    "exception": {"name": "TooManyRequestsError", "message": SAID},
    "oauth": {"error": "invalid_token", "error_description": SAID, "help": "Ask for a new token"},
    "envelope": {"response": {"status": "error", "msg": SAID}},
    "invalid parameters": {"title": SAID, "status": 400, "invalid-params": [{"name": "page size"}]},
    "list": [{"errorCode": "LIMIT", "message": SAID}],
}


@pytest.mark.parametrize("name", ["feed.json", "feed.jsonl"])
@pytest.mark.parametrize("form", ERRORS)
def test_an_error_body_is_refused_in_its_own_words(form, name):
    error = parse(json.dumps(ERRORS[form]), name=name)[1].error
    assert "server's error" in error
    assert SAID in error


@pytest.mark.parametrize("form", ["problem+json", "graphql", "no success", "aws gateway"])
def test_an_error_among_pages_fails_the_file_and_among_offers_warns(form):
    pages = [{"products": ITEMS[:1]}, ERRORS[form], {"products": ITEMS[1:]}]
    for content, name in [(lines(*pages), "a"), (lines(*pages), "a.jsonl"), (json.dumps(pages), "a")]:
        assert SAID in parse(content, name=name)[1].error
    content = lines(ITEMS[0], ERRORS[form], ITEMS[1])
    assert offers(content) == [BOTH[0], "not an offer", BOTH[1]]
    assert SAID in parse(content)[1].warnings[0]
    assert offers(json.dumps({"products": [ITEMS[0], ERRORS[form], ITEMS[1]]})) == offers(content)


def test_an_error_beside_offers_is_a_warning():
    rows, report = parse(json.dumps({"data": {"products": ITEMS}, "errors": [{"message": SAID}]}))
    assert len(rows) == 2
    assert SAID in report.warnings[0]


@pytest.mark.parametrize(
    "extra",
    [
        {},
        {"status": False},
        {"code": "404"},
        {"type": "simple", "detail": "With two batteries"},
        {"error": None, "errors": [], "success": True},
        {"price": 5, "status": 404, "error": "no picture"},
    ],
    ids=str,
)
def test_a_feed_of_one_product_is_no_error(extra):
    item = {"id": 1, "title": DRILL} | extra
    for document in (item, [item], {"data": {"product": item}}, {"success": True, "product": item}):
        assert [row[2] for row in parse(json.dumps(document))[0]] == [DRILL]


def product(sku, name, **fields):
    return {"@type": "Product", "sku": sku, "name": name} | fields


def offer(price, **fields):
    return {"@type": "Offer", "price": price, "priceCurrency": "EUR"} | fields


NODES = [product("1", DRILL, gtin13=EAN, offers=offer(59.9)), product("2", KETTLE, gtin13=UPC, offers=[offer(24.5)])]
OTHERS = [
    {"@type": "Organization", "name": "North Trading Ltd"},
    {"@type": "BreadcrumbList", "itemListElement": [{"@type": "ListItem", "name": "Home and garden"}]},
    {"@type": "Review", "name": "Works well", "itemReviewed": product("9", "Some other drill")},
]
LINKED = {
    "list": json.dumps(OTHERS + NODES),
    "lines": lines(*OTHERS, *NODES),
    "graph": json.dumps({"@context": "https://schema.org", "@graph": OTHERS + NODES}),
    "item list": json.dumps(
        {
            "@type": "CollectionPage",
            "name": "Best sellers",
            "mainEntity": {"@type": "ItemList", "itemListElement": [{"@type": "ListItem", "item": n} for n in NODES]},
        }
    ),
    "offered": lines(
        offer(59.9, itemOffered=product("1", DRILL, gtin=EAN)),
        offer(24.5, itemOffered=product("2", KETTLE, gtin=UPC)),
    ),
    "aggregate and specification": lines(
        NODES[0] | {"offers": {"@type": "AggregateOffer", "lowPrice": 59.9, "highPrice": 70}},
        NODES[1] | {"offers": {"priceSpecification": [{"price": 30, "priceType": "ListPrice"}, {"price": 24.5}]}},
    ),
}


@pytest.mark.parametrize("form", LINKED)
def test_json_ld_gives_its_products_and_no_other_node(form, any_length):
    rows, report = parse(LINKED[form])
    assert [(*row[1:3], row[4], row[7]) for row in rows] == [("1", DRILL, EAN, 59.9), ("2", KETTLE, UPC, 24.5)]
    assert not report.warnings


def test_json_ld_follows_references_within_a_graph():
    graph = [
        offer(59.9, itemOffered={"@id": "#drill"}, seller={"@id": "#shop"}) | {"@id": "#offer"},
        product("1", DRILL, offers={"@id": "#offer"}) | {"@id": "#drill"},
        OTHERS[0] | {"@id": "#shop"},
    ]
    rows, _ = parse(json.dumps({"@graph": graph}))
    assert [(*row[:3], row[7]) for row in rows] == [("North Trading Ltd", "1", DRILL, 59.9)]


def test_a_product_that_stands_alone_keeps_its_node_id():
    nodes = [NODES[0] | {"@id": "/drill"}]
    assert offers(json.dumps(nodes)) == offers(json.dumps({"products": nodes})) == [("/drill", DRILL)]
    assert offers(json.dumps({"@graph": nodes})) == [("1", DRILL)]


def test_json_ld_with_no_product_is_no_feed():
    for content in (json.dumps(OTHERS[0]), json.dumps({"@graph": OTHERS}), lines(*OTHERS)):
        assert "no product" in parse(content)[1].error


PAIRS = {
    "any key": {"merkmale": [{"Name": "Color", "Value": "red"}]},
    "magento": {"custom_attributes": [{"attribute_code": "color", "value": "red"}]},
    "terms": {"attributes": [{"id": 1, "name": "Color", "terms": [{"id": 4, "name": "red"}]}]},
    "mercado libre": {"attributes": [{"id": "COLOR", "name": "Color", "value_id": "5", "value_name": "red"}]},
    "saleor": {"attributes": [{"attribute": {"name": "Color"}, "values": [{"name": "red"}]}]},
    "groups": {"specifications": [{"name": "Looks", "items": [{"key": "Color", "value": "red"}]}]},
    "arrays": {"specs": [["Fit", "slim"], ["Color", "red"]]},
    "one key each": {"params": [{"Fit": "slim"}, {"Color": "red"}]},
    "connection": {"metafields": {"edges": [{"node": {"key": "color", "value": "red"}}]}},
}


@pytest.mark.parametrize("form", PAIRS)
def test_names_and_values_become_parameters(form):
    assert "red" in parse(json.dumps([{"title": DRILL} | PAIRS[form]]))[0][0][9:]


CODES = {
    "barcodes": {"barcodes": ["12-A", "2000000000015", EAN]},
    "typed": {"identifiers": [{"type": "ASIN", "value": "B01"}, {"type": "EAN", "value": EAN}]},
    "typed codes": {"barcodes": [{"type": "internal", "code": "77"}, {"type": "EAN13", "code": EAN}]},
    "by market": {"identifiers": [{"market": "A1", "identifiers": [{"identifierType": "EAN", "identifier": EAN}]}]},
    "keyed by type": {"barcodes": [{"code128": "77"}, {"ean13": EAN}]},
    "labelled": {"@type": "Product", "productID": f"ean:{EAN}"},
    "beside a related product": {"ean": EAN, "related": [{"name": KETTLE, "gtin": UPC}]},
}


@pytest.mark.parametrize("form", CODES)
def test_a_list_of_codes_gives_its_gtin(form):
    assert [row[4] for row in parse(json.dumps([{"title": DRILL} | CODES[form]]))[0]] == [EAN]
