"""Which prices count: for one product at a time, and in whole jobs over several nights."""

import csv
import json
from datetime import UTC, datetime, timedelta

import pytest
from pyspark.sql import functions as F

from benchmarks.prices import counting_quality
from benchmarks.support import load
from tests.support import last_run, read_table, run_match, write_csv
from upm_spark.cli import run
from upm_spark.products.offers import judged_offers
from upm_spark.progress import Progress
from upm_spark.storage.tables import EVIDENCE, MATCHES

IMPLAUSIBLE, DOUBTFUL = "implausible_price", "doubtful_match"
# For each product: its offers' prices, perhaps with other values, and why each is excluded. The first represents it.
PRODUCTS = {
    "a cent": [(299, None), (0.01, IMPLAUSIBLE)],
    "a cent alone": [(0.01, IMPLAUSIBLE)],
    "a cent twice": [(0.01, IMPLAUSIBLE), (0.01, IMPLAUSIBLE), (30, None)],
    "nines alone": [(99999.99, IMPLAUSIBLE)],
    "a slip down": [(2.99, IMPLAUSIBLE), (299, None)],
    "a slip up": [(29900, IMPLAUSIBLE), (299, None)],
    "two slips": [(3, IMPLAUSIBLE), (40, None), (45, None), (50, None), (450, IMPLAUSIBLE)],
    "a clearance": [(40, None), (42, None), (12, None)],
    "doubts": [({"price": 30, "confidence": 0.3}, None), ({"price": 20, "confidence": 0.49}, DOUBTFUL), (25, None)],
    "stock": [({"price": 19, "in_stock": False}, "out_of_stock"), ({"price": 29, "in_stock": True}, None)],
    "stale": [({"price": 19, "is_stale": True}, "stale"), (None, None)],
    **{f"usual {number}": [(40, None), (45, None)] for number in range(10)},
}


def test_each_reason_to_exclude_an_offer(spark, scratch):
    rows = [
        {"vendor": f"shop{at}", "offer_id": name, "product_id": name, "confidence": 0.9, "is_representative": not at}
        | {"currency": "EUR", "is_stale": False}
        | (offer if isinstance(offer, dict) else {"price": offer})
        for name, offers in PRODUCTS.items()
        for at, (offer, _) in enumerate(offers)
    ]
    sale = rows[-1] | {"price": 35, "sale_price": 35, "regular_price": 50}
    rows += [sale | {"offer_id": "ended", "sale_end": "2020-01-31T23:59:59Z"}]
    rows += [sale | {"offer_id": "begun", "price": 50, "sale_start": "2020-01-01T00:00:00Z"}]
    schema = ", ".join(dict.fromkeys(f"{field.name} {field.type}" for field in MATCHES.fields + EVIDENCE.fields))
    offers = spark.range(1).select(F.inline(F.from_json(F.lit(json.dumps(rows)), f"array<struct<{schema}>>")))
    progress = Progress()
    found = {
        (row.offer_id, row.vendor): row for row in judged_offers(offers, None, (), scratch.keep, progress).collect()
    }
    reasons = {name: [found[name, f"shop{at}"].excluded for at in range(len(each))] for name, each in PRODUCTS.items()}
    assert reasons == {name: [reason for _, reason in each] for name, each in PRODUCTS.items()}
    assert [found[name, "shop1"].price for name in ("ended", "begun")] == [50, 35]
    assert progress.warnings == []


GOODS = [
    f"{brand} {kind} {brand[0]}{kind[0].upper()}X{number}00"
    for number, (brand, kind) in enumerate(
        (brand, kind)
        for brand in ("Acme", "Borel", "Cygna", "Dorik")
        for kind in ("camera", "kettle", "drill", "toaster", "lamp", "router")
    )
]
SOLD_OUT, OLD_SALE, CENT, PENCE, WAS_NOW, IN_CENTS, NET, TIED, SHIPPED, SHORT_SALE = range(10)


def alder(factor=1, changes=()):
    """The dearest shop, with what each of the first products needs to make it look the cheapest."""
    rows = {
        at: {"id": at, "title": title, "price": f"£{(309.5 + at) * factor:.2f}", "availability": "in stock"}
        | {"link": f"https://alder.example/{at}", "shipping": "0.00", "sale_price": "", "sale_price_effective_date": ""}
        for at, title in enumerate(GOODS)
    }
    for at, cells in dict(changes).items():
        rows[at] |= cells
    return [list(row.values()) for row in rows.values()], list(rows[0])


def birch(factor=1, count=None):
    """It states no currency, and its prices in cents."""
    cents = {PENCE: 120, IN_CENTS: 25_000, TIED: 29_900 + 100 * TIED}
    rows = [(at, title.upper(), round(cents.get(at, 30_450 + 100 * at) * factor)) for at, title in enumerate(GOODS)]
    return rows[:count], ("id", "title", "price_cents")


def cedar():
    gross = {PENCE: 1.1}
    prices = [gross.get(at, 299 + at) for at in range(len(GOODS))]
    rows = [(at, title, f"{prices[at] / 1.2:.2f}", prices[at], "GBP", "15") for at, title in enumerate(GOODS)]
    return rows, ("id", "title", "price", "price_with_tax", "currency", "shipping")


@pytest.mark.slow
def test_a_comparison_is_safe_to_publish_night_after_night(spark, tmp_path, capsys, monkeypatch):
    output, feeds = tmp_path / "out", tmp_path / "feeds"
    feeds.mkdir()
    tomorrow = datetime.now(UTC) + timedelta(days=1)
    traps = {
        SOLD_OUT: {"price": "£199", "availability": "out of stock"},
        OLD_SALE: {"sale_price": "£199", "sale_price_effective_date": "2020-01-01T00:00Z/2020-01-31T23:59Z"},
        CENT: {"price": "£0.01"},
        PENCE: {"price": "99p"},
        WAS_NOW: {"price": "Was £450 Now £290"},
        SHORT_SALE: {"sale_price": "£250", "sale_price_effective_date": f"2020-01-01/{tomorrow:%Y-%m-%d}"},
    }

    def night(*flags, source=feeds, **shops):
        for name, (rows, header) in shops.items():
            write_csv(source / f"{name}.csv", rows, header)
        run_match(source, output, *flags)
        offers = {(row["vendor"], int(row["offer_id"])): row for row in read_table(output, "offers")}
        prices = {row["product_id"]: row for row in read_table(output, "prices")}
        assert len(prices) == len(read_table(output, "prices")) == len(GOODS)
        return offers, [prices[offers["cedar", at]["product_id"]] for at in range(len(GOODS))]

    def cheapest(at):
        return prices[at]["cheapest_vendor"], prices[at]["lowest_price"]

    def reasons(vendor):
        return {row["excluded"] for (shop, _), row in offers.items() if shop == vendor}

    def matching():
        return sorted(map(str, read_table(output, "products"))), {key: row["product_id"] for key, row in offers.items()}

    dune = [(0, "Elvar blender EBX900")], ("id", "title")
    offers, prices = night(alder=alder(changes=traps), birch=birch(), cedar=cedar(), dune=dune)
    first = matching()
    assert [cheapest(at) for at in (SOLD_OUT, OLD_SALE, CENT, NET)] == [
        ("cedar", price) for price in (299, 300, 301, 305)
    ]
    assert [cheapest(at) for at in (PENCE, WAS_NOW, SHORT_SALE)] == [("alder", 0.99), ("alder", 290), ("alder", 250)]
    assert cheapest(IN_CENTS) == ("birch", 250)
    assert [offers["alder", at]["excluded"] for at in (SOLD_OUT, OLD_SALE, CENT)] == ["out_of_stock", None, IMPLAUSIBLE]
    assert {row["currency"] for row in prices} == {offers["birch", 0]["currency"]} == {"GBP"}
    assert [(prices[at]["cheapest_count"], prices[at]["excluded_count"]) for at in (SOLD_OUT, TIED)] == [(1, 1), (2, 0)]
    delivered = prices[SHIPPED]
    assert (delivered["cheapest_vendor_with_shipping"], delivered["lowest_price_with_shipping"]) == ("alder", 317.5)
    summary = capsys.readouterr().out
    assert "70 of 72 prices count. Excluded: 1 out of stock, 1 implausible price." in summary
    assert "https://alder.example/" in summary
    assert ["'dune.csv' has no prices" in message for message in last_run(output)["messages"]] == [True]

    # One feed switches to a hundredth of its prices, another is cut short, and the second night is no better.
    for _ in range(2):
        offers, prices = night(alder=alder(0.01), birch=birch(0.5, count=3))
        assert reasons("alder") == {IMPLAUSIBLE}
        assert any("'alder' are about 1/100 of what they were" in each for each in last_run(output)["messages"])
        assert (offers["birch", IN_CENTS]["excluded"], cheapest(IN_CENTS)) == ("stale", ("cedar", 304))
        assert cheapest(SOLD_OUT) == ("birch", 152.25)  # a real clearance
        assert matching() == first

    # An update mends the first. The sale in it ends, and a later update finds so without reading it again.
    (updates := tmp_path / "updates").mkdir()
    offers, prices = night("--mode=update", source=updates, alder=alder(changes=traps))
    assert (reasons("alder"), reasons("birch")) == ({None, "out_of_stock", IMPLAUSIBLE}, {None, "stale"})
    assert cheapest(SHORT_SALE) == ("alder", 250)
    monkeypatch.setattr("upm_spark.products.offers.stamp", lambda _: "2090-01-01T00:00:00Z")
    stock = [(NET, GOODS[NET], "0")], ("id", "title", "stock")
    (updates / "alder.csv").write_text("")
    offers, prices = night("--mode=update", "--skip-unreadable", source=updates, birch=birch(), cedar=stock)
    assert (offers["alder", SHORT_SALE]["price"], reasons("alder")) == (318.5, {"out_of_stock", "stale"})
    assert (offers["cedar", NET]["price"], cheapest(NET)) == (305, ("birch", 310.5))
    assert matching() == first

    run(["export", "--output", str(output), "--table", "offers", "--to", str(tmp_path / "offers.csv")])
    with (tmp_path / "offers.csv").open(encoding="utf-8-sig", newline="") as file:
        exported = {(row["vendor"], int(row["offer_id"])): row["excluded"] or None for row in csv.DictReader(file)}
    assert exported == {key: row["excluded"] for key, row in offers.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "most_wrong", "least_kept"), [("grocery_ar", 0.26, 0.62), ("pharmacy_pt", 0.09, 0.64)]
)
def test_the_offers_that_count_are_mostly_their_cheapests_product(spark, public_data, name, most_wrong, least_kept):
    quality = counting_quality(spark, name, load(name))
    assert quality.wrong <= most_wrong
    assert quality.kept >= least_kept
