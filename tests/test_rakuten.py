"""Rakuten Advertising's text catalog, on model-written samples."""

import gzip

import pytest

from tests.test_formats import parse
from upm_spark.config import JobConfig
from upm_spark.feeds import native
from upm_spark.feeds.details import READ_COLUMNS
from upm_spark.feeds.listing import list_sources
from upm_spark.progress import Progress

# Rakuten's own numbers of the fields.
ID, NAME, SKU, SHORT, DISCOUNT, KIND, SALE, RETAIL, BEGIN, END, BRAND = 1, 2, 3, 9, 11, 12, 13, 14, 15, 16, 17
AVAILABILITY, CLASS, SIZE, COLOUR, MODIFICATION = 23, 25, 31, 33, 39
KETTLE = (
    "7001|Elkin K7 kettle|EL-7|Home|Kitchen~~Kettles|https://click.example/7001|https://img.example/7001.jpg"
    "|https://shop.example/cart|A kettle|A steel kettle||amount||40.00|||Elkin|4.95|tea~~water|K7-S|Elkin Ltd"
    "|Ground|in-stock|036000291452|140|USD||https://pixel.example/7001" + "|" * 10
)


def row(changes):
    return "|".join((dict(enumerate(KETTLE.split("|"), start=1)) | changes).values())


def catalog(*rows, name="North Ltd", at="03/04/2026 00:02:32"):
    return "\r\n".join([f"HDR|1234|{name}|{at}", *rows, f"TRL|{len(rows)}", ""])


def read(content):
    rows, report = parse(content)
    assert not report.error
    names = ("vendor", "id", "title", "within", "gtin", "carried", "reason", *READ_COLUMNS)
    return [dict(zip(names, each, strict=True)) for each in rows]


def test_a_catalog_needs_no_settings():
    [offer] = read(gzip.compress(catalog(KETTLE).encode("utf-8-sig")))
    assert {name: value for name, value in offer.items() if value} == {
        "vendor": "North Ltd",
        "id": "7001",
        "title": "Elkin K7 kettle",
        "gtin": "036000291452",
        "price": 40,
        "currency": "USD",
        "brand": "Elkin",
        "mpn": "K7-S",
        "shipping": 4.95,
        "in_stock": True,
        "url": "https://click.example/7001",
        "image_url": "https://img.example/7001.jpg",
        "dated": "2026-03-04T00:02:32Z",
    }


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({SALE: "30.00"}, {"price": 30}),
        ({SALE: "0.00", DISCOUNT: "0"}, {"price": 40}),
        ({SALE: "30.00", BEGIN: "01/02/2020 00:00:00", END: "12/31/2999 23:59:59"}, {"price": 30}),
        ({SALE: "30.00", END: "2020-02-14/20:30:40"}, {"price": 40}),
        ({SALE: "30.00", BEGIN: "01/02/2999 00:00:00"}, {"price": 40}),
        ({END: "01/02/2020 00:00:00"}, {"price": 40}),
        ({DISCOUNT: "5"}, {"price": 35}),
        ({DISCOUNT: "5", KIND: "percentage"}, {"price": 38}),
        ({DISCOUNT: "5", KIND: ""}, {"price": 40}),
        ({DISCOUNT: "45"}, {"price": 40}),
        ({DISCOUNT: "10", SALE: "30.00"}, {"price": 30}),
        ({AVAILABILITY: "out-of-stock"}, {"in_stock": False}),
        ({MODIFICATION: "U"}, {"in_stock": True}),
        ({MODIFICATION: "D"}, {"id": "7001", "in_stock": False}),
        ({ID: ""}, {"id": "EL-7"}),
        ({BRAND: ""}, {"brand": "Elkin Ltd"}),
        ({CLASS: "60", SIZE: "XL", COLOUR: "Red"}, {"size": "XL", "colour": "Red"}),
        ({SIZE: "Steel", COLOUR: "2 years"}, {"size": "", "colour": ""}),
        ({NAME: '"TV | 55"" black"'}, {"title": 'TV | 55" black', "price": 40}),
        ({NAME: '"Best" TV 55"', SHORT: '"Cut off'}, {"title": '"Best" TV 55"', "price": 40}),
    ],
    ids=str,
)
def test_a_row(changes, expected):
    [offer] = read(catalog(row(changes)))
    assert {name: offer[name] for name in expected} == expected


def test_a_row_whose_fields_are_shifted_is_rejected():
    offers = read(catalog(row({ID: "7002", SHORT: "Steel | black"}), KETTLE, "7003|Pan"))
    assert [offer["reason"] for offer in offers] == ["malformed row", None, "malformed row"]


def test_a_delta_may_have_no_changes():
    assert read(catalog()) == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (catalog(KETTLE).partition("TRL")[0], "no TRL line"),
        (catalog(KETTLE)[:90], "no TRL line"),
        (catalog(KETTLE).splitlines()[0], "no TRL line"),
        (catalog(KETTLE).replace("TRL|1", "TRL|2"), "has 1 rows, and its TRL line says '2'"),
        (catalog(KETTLE) * 2, "goes on after its TRL line"),
    ],
    ids=["at a line's end", "within a row", "after the header", "wrong count", "two files"],
)
def test_a_catalog_that_is_not_whole_is_refused(content, message):
    assert message in parse(content)[1].error


def test_a_table_with_names_below_such_a_header_is_still_csv():
    assert parse(catalog("id|title", "1|Pan"))[1].format.startswith("CSV")


@pytest.mark.parametrize("name", ["North Ltd", "North, Inc."])
def test_a_large_catalog_is_no_plain_csv(spark, tmp_path, monkeypatch, name):
    monkeypatch.setattr(native, "LARGE_CSV_BYTES", 1)
    (tmp_path / "feed.txt").write_text(catalog(*[row({NAME: f"Kettle {n}, steel"}) for n in range(90)], name=name))
    config = JobConfig(input=str(tmp_path / "feed.txt"), output="unused")
    [source] = list_sources(spark, config, Progress())
    assert native.open_natively(spark, source, config) is None
