"""Which offers of an update count as changed, and what they keep."""

from pyspark.sql import functions as F

from tests.support import frame
from upm_spark.config import MatchConfig
from upm_spark.products.changed_offers import compare_with_stored

OFFER = {"vendor": "a", "source": "full", "title": "Acme X1 camera", "within": "", "gtin": "1", "price": "5"}
OFFER |= {"currency": "EUR", "brand": "Acme", "mpn": "X1", "colour": "red", "size": "", "condition": None}
BARE = {"source": "bare", "gtin": None, "price": "6", "currency": "", "brand": ""}
# What the update gives, whether that is a change, and the GTIN, currency and brand that the offer then has.
CASES = {
    "price": ({"price": "6", "currency": "USD"}, False, ("1", "USD", "Acme")),
    "title": ({"title": "Acme X2 camera"}, True, ("1", "EUR", "Acme")),
    "gtin": ({"gtin": None}, True, (None, "EUR", "Acme")),
    "brand": ({"brand": ""}, True, ("1", "EUR", "")),
    "first size": ({"size": "M"}, True, ("1", "EUR", "Acme")),
    "ignored": ({"colour": "blue"}, False, ("1", "EUR", "Acme")),
    "never stored": ({"condition": "used"}, False, ("1", "EUR", "Acme")),
    "no such columns": (BARE, False, ("1", "EUR", "Acme")),
    "currency in the price": (BARE | {"currency": "USD"}, False, ("1", "USD", "Acme")),
    "reworded": (BARE | {"title": "Acme X1 digital camera"}, True, (None, "EUR", "Acme")),
    "id reused": (BARE | {"title": "Borel kettle"}, True, (None, "", "")),
}


def test_only_what_bears_on_matching_is_a_change(spark):
    columns = ("offer_id", *OFFER)
    stored = frame(spark, [(name, *OFFER.values(), "p1") for name in CASES], (*columns, "product_id"))
    rows = [(name, *(OFFER | case[0]).values()) for name, case in CASES.items()] + [("new", *OFFER.values())]
    lacks = dict.fromkeys(("gtin", "currency", "brand"), F.col("source") == "bare")
    compared = compare_with_stored(frame(spark, rows, columns), stored, lacks, MatchConfig(ignore="colour"))
    found = {row.offer_id: (not row.pinned_product, (row.gtin, row.currency, row.brand)) for row in compared.collect()}
    assert found == {name: case[1:] for name, case in CASES.items()} | {"new": (True, ("1", "EUR", "Acme"))}
