"""The `prices` table, and each product's brand and GTIN."""

import statistics
from collections import defaultdict

import pytest

from tests.support import read_table
from upm_spark import MatchConfig
from upm_spark.products.prices import prices_of
from upm_spark.products.records import products_of
from upm_spark.products.votes import with_brand_and_gtin
from upm_spark.summary import Example, price_comparison


def test_one_row_per_product_and_currency_of_the_prices_that_count(spark):
    offers = spark.sql(
        "SELECT * FROM VALUES ('p', 'b', '1', 0.1D, 'EUR', 3D, NULL), ('p', 'a', '2', 0.1, 'EUR', NULL, NULL), "
        "('p', 'c', '1', 0.2, 'EUR', 0.1, NULL), ('p', 'd', '1', 9, 'EUR', NULL, NULL), "
        "('p', 'e', '1', 5, '', NULL, NULL), "
        "('p', 'f', '1', NULL, 'USD', 0, NULL), ('p', 'g', '1', 0.1, 'EUR', 0, 'stale'), "
        "('p', 'h', '1', NULL, 'EUR', 0, 'stale'), ('q', 'a', '1', 2, '', 0, 'out_of_stock')"
    ).toDF("product_id", "vendor", "offer_id", "price", "currency", "shipping", "excluded")
    assert sorted(map(tuple, prices_of(offers).collect())) == [
        ("p", "", 5, 5, 5, 1, "e", "1", 1, 0, None, None, None),
        ("p", "EUR", 0.1, 0.15, 9, 4, "b", "1", 2, 1, 0.3, "c", "1"),
    ]


def test_ties_favour_no_shop(spark):
    offers = spark.sql(
        "SELECT string(id) product_id, vendor, '1' offer_id, 5D price, 'EUR' currency, double(NULL) shipping, "
        "string(NULL) excluded FROM range(300), VALUES ('alder'), ('birch'), ('cedar') AS shops(vendor)"
    )
    wins = prices_of(offers).groupBy("cheapest_vendor", "cheapest_count").count().collect()
    assert [(tied, 75 < count < 125) for _, tied, count in wins] == [(3, True)] * 3


@pytest.mark.parametrize(("options", "gtin"), [({}, "2"), ({"ignore": "gtin"}, "9"), ({"method": "upm"}, "9")])
def test_the_offers_vote(spark, options, gtin):
    offers = spark.sql(
        "SELECT * FROM VALUES ('p', 'Borel', '9', false), ('p', 'Borel', '9', false), ('p', 'borel', '9', false), "
        "('p', 'Acme', '2', true), ('p', 'Acme', '2', true), ('p', '', '1', true), ('p', '', NULL, false), "
        "('tie', 'Dorik', NULL, false), ('tie', 'Cygna', NULL, false), ('none', '', NULL, false)"
    ).toDF("product_id", "brand", "gtin", "gtin_trusted")
    products = with_brand_and_gtin(offers.select("product_id").distinct(), offers, MatchConfig(**options))
    assert sorted(map(tuple, products.collect())) == [
        ("none", None, None),
        ("p", "Borel", gtin),
        ("tie", "Cygna", None),
    ]


def test_a_product_of_one_offer_has_its_brand_and_trusted_gtin(spark):
    offers = spark.sql(
        "SELECT *, 'shop' vendor, 'Kettle' title, array('kettle') key_tokens, rank = 1 is_representative FROM VALUES "
        "('trusted', 'Acme', '1', true, 1L, 1), ('distrusted', '', '2', false, 1L, 1), "
        "('pair', '', '3', true, 2L, 1), ('pair', 'Borel', NULL, false, 2L, 2) "
        "AS offers(product_id, brand, gtin, gtin_trusted, offer_count, rank)"
    )
    products = products_of(offers, MatchConfig()).select("product_id", "brand", "gtin")
    assert sorted(map(tuple, products.collect())) == [
        ("distrusted", None, None),
        ("pair", "Borel", "3"),
        ("trusted", "Acme", "1"),
    ]


def test_the_demos_prices_are_those_of_its_offers(demo):
    offers, prices = {(row["vendor"], row["offer_id"]): row for row in read_table(demo, "offers")}, defaultdict(list)
    evidence = {(row["vendor"], row["offer_id"]): row for row in read_table(demo, "evidence")}
    for row in read_table(demo, "matches"):
        key = row["vendor"], row["offer_id"]
        assert (offers[key]["product_id"], offers[key]["price"]) == (row["product_id"], evidence[key]["price"])
        if not offers[key]["excluded"]:
            prices[row["product_id"]].append(offers[key]["price"])
    stored = read_table(demo, "prices")
    assert len(stored) == len(prices)
    for row in stored:
        own = prices[row["product_id"]]
        expected = (min(own), pytest.approx(statistics.median(own)), max(own))
        assert (row["lowest_price"], row["median_price"], row["highest_price"]) == expected
        assert evidence[row["cheapest_vendor"], row["cheapest_offer_id"]]["price"] == min(own)
    headphones = next(row for row in read_table(demo, "products") if "600" in row["title"])
    assert (headphones["brand"], headphones["gtin"][:4]) == ("Sennheiser", "0952")


@pytest.mark.parametrize(
    ("prices", "heading"),
    [
        ([("EUR", 1), ("EUR", 2.5), ("EUR", None)], "p: prices from 1.00 EUR to 2.50 EUR, cheapest at shop0"),
        ([("EUR", 9), ("USD", 1)], "p"),
        ([("", None), ("", None)], "p"),
    ],
)
def test_the_summary_compares_prices_only_within_a_currency(prices, heading):
    assert (
        next(price_comparison([Example("p", *each, f"shop{at}", "Pen") for at, each in enumerate(prices)])) == heading
    )


def test_the_summary_marks_ties_and_excluded_offers_and_shows_links():
    offers = [
        Example("p", "EUR", 2, "alder", "Pen", url="https://alder.example/pen"),
        Example("p", "EUR", 2, "birch", "Pen"),
        Example("p", "EUR", 1, "cedar", "Pen", "out_of_stock"),
    ]
    assert [" ".join(line.split()) for line in price_comparison(offers)] == [
        "p: prices from 2.00 EUR to 2.00 EUR, cheapest at alder and birch (a tie)",
        *("alder 2.00 EUR Pen", "https://alder.example/pen", "birch 2.00 EUR Pen"),
        "cedar 1.00 EUR Pen [excluded: out of stock]",
    ]
