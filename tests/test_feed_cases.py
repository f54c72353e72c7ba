"""Model-written feeds in the shapes of real ones, from the data folder. No JVM."""

import json

from tests.test_formats import parse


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
