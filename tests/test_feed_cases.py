"""Model-written feeds in the shapes of real ones, from the data folder. No JVM."""

import json

from tests.test_formats import parse
from tests.test_inspect import one
from upm_spark.inspection import tally


def fits(expected, row):
    vendor, offer_id, title, _, gtin = row[:5]
    return (
        expected["offer_id"] in (None, offer_id)
        and (expected.get("vendor"), expected["gtin"]) == (vendor, gtin)
        and all(part in title for part in expected["title_contains"])
    )


def test_each_case_gives_its_offers_with_no_flags(public_data):
    cases = json.loads((public_data / "feed-cases.json").read_text())
    misread = {}
    for name, case in cases.items():
        rows, report = parse((public_data / "feed-cases" / name).read_bytes(), name=name)
        offers = [row for row in rows if row[2] and not row[6]]
        are_found = all(any(fits(expected, row) for row in offers) for expected in case["offers"])
        if not are_found or len(offers) != len(case["offers"]) or bool(report.error) == bool(case["offers"]):
            misread[name] = report.error or offers
    assert cases
    assert misread == {}


# Their prices lie in a structure that the XML reader does not follow yet.
NOT_READ_YET = {"bmecat_prices.xml", "commerceml_price_types.xml"}


def is_offer(expected, found):
    has_title = all(part in f"{found['title']} {found['size']}" for part in expected["title_contains"])
    return has_title and all(found[name] == value for name, value in expected.items() if name != "title_contains")


def test_each_price_case_gives_its_offers_with_no_flags(public_data, monkeypatch):
    monkeypatch.setattr(tally, "_EXAMPLES", 100)
    cases = json.loads((public_data / "price-cases.json").read_text())
    misread = {}
    for name, case in cases.items():
        offers = one(public_data / "price-cases" / name).examples
        are_found = all(any(is_offer(expected, found) for found in offers) for expected in case["offers"])
        if not are_found or len(offers) != len(case["offers"]):
            misread[name] = offers
    assert misread.keys() == NOT_READ_YET
