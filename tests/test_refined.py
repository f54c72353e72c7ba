"""The default method, through `upm_spark.match`."""

import random

import pytest

import upm_spark
from benchmarks import support as benchmark
from benchmarks.bench import matching as bench
from benchmarks.bench.catalogues import TWINS, TWINS_MIXED, catalogue, twin_verdicts
from benchmarks.bench.compared import compared_from
from benchmarks.bench.store import blocked
from tests.near_twins import DIFFERENT, SAME
from tests.support import frame, groups, random_catalogue
from upm_spark.refine.trees import MODEL_VARIABLE, Trees

# Each case is a catalogue of its own, through --within: titles from two shops, and whether they are one product.
PAIRS = [
    ("Fujifilm X-100F Camera Silver", "FUJIFILM X100F camera", True),
    ('Samsung QE55Q60 55" TV', "Samsung 55 inch TV QE55Q60", True),
    ("Crucial MX500 SSD 1 TB", "Crucial MX500 1000GB SSD", True),
    ("Ψυγείο Pitsos ΡΚΝΒ36", "ΨΥΓΕΙΟ PITSOS PKNB36 λευκό", True),
    ("索尼无线降噪耳机黑色", "索尼降噪无线耳机 黑色", True),
    ("Apple iPhone 13 128GB Blue", "Apple iPhone 13 256GB Blue", False),
    ("Apple iPhone 13 128GB Blue", "Apple iPhone 14 128GB Blue", False),
    ("Heinz Baked Beans 415g 4 pack", "Heinz Baked Beans 415g 6 pack", False),
    ("Bosch Serie 4 WAK28227 washing machine", "Bosch Serie 4 WAK28228 washing machine", False),
    ("Garden hose reel green", "Leather office chair black", False),
    *((a, b, False) for _, a, b in DIFFERENT),
    *((a, b, True) for _, a, b in SAME),
]


def products(spark, rows, columns=("id", "title", "vendor"), **options):
    with upm_spark.match(frame(spark, rows, columns), **options) as result:
        return {row.offer_id: row for row in result.matches.collect()}, result.warnings


def test_a_tiny_catalogue_is_matched_by_the_built_in_model(spark):
    rows = [(f"{n}{side}", pair[side], f"shop{side}{n}", str(n)) for n, pair in enumerate(PAIRS) for side in (0, 1)]
    found, _ = products(spark, rows, ("id", "title", "vendor", "case"), within="case")
    assert [(*p[:2], found[f"{n}0"].product_id == found[f"{n}1"].product_id) for n, p in enumerate(PAIRS)] == PAIRS


@pytest.mark.slow
@pytest.mark.parametrize("vendor_rule", [True, False])
def test_two_offers(spark, vendor_rule):
    found, _ = products(spark, [("1", PAIRS[0][0], "a"), ("2", PAIRS[0][1], "b")], vendor_rule=vendor_rule)
    assert found["1"].product_id == found["2"].product_id
    assert found["1"].confidence > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("vendor_rule", [True, False])
def test_a_product_with_500_offers_stays_whole(spark, vendor_rule):
    rng = random.Random(3)
    wordings = [
        "Sony WH-1000XM{} headphones",
        "SONY WH1000XM{} wireless noise cancelling",
        "Kopfhörer WH 1000XM{} Sony",
    ]
    extras = "black new sale bluetooth over-ear official fast delivery uk stock boxed warranty 30h hi-res".split()
    rows = random_catalogue(3, products=150, vendors=20)
    for model, count in ((4, 500), (5, 80)):
        for n in range(count):
            title = " ".join([rng.choice(wordings).format(model), *rng.sample(extras, rng.randint(0, 4))])
            rows.append((f"m{model}-{n}", title, f"shop{n}"))
    found, _ = products(spark, rows, vendor_rule=vendor_rule)
    large = groups((key, row.product_id) for key, row in found.items() if key.startswith("m"))
    assert [(len(group), {key[:2] for key in group}) for group in large] == [(500, {"m4"}), (80, {"m5"})]


def test_gtins_and_marketplaces(spark):
    code, junk = "4006381333931", "5901234123457"
    rows = [
        ("pen", "Stabilo Point 88 fineliner", "a", code),
        ("by code", "Filzstift orange", "b", code),
        ("by title", "STABILO point 88 Fineliner pen", "c", ""),
        ("same shop", "Pencil case", "a", code),
        *((f"junk {title}", title, "d", junk) for title in ("Desk lamp", "Garden hose", "Tea pot")),
        ("junk elsewhere", "Bicycle bell", "e", junk),
        *((f"market {n}", "Nikon D7500 body" + " new" * (n % 2), "market", "") for n in range(4)),
        *((f"bazaar {n}", "Canon R50 camera", "bazaar", "") for n in range(7)),
    ]
    found, warnings = products(spark, rows, ("id", "title", "vendor", "ean"), marketplace=["market", "typo"])
    together = [group for group in groups((key, row.product_id) for key, row in found.items()) if len(group) > 1]
    assert [f"market {n}" for n in range(4)] in together
    assert sum(found[key].product_id == found["by code"].product_id for key in ("pen", "same shop")) == 1
    assert found["by title"].product_id == found["pen"].product_id
    assert not any(key.startswith(("junk", "bazaar")) for group in together for key in group)
    assert "--marketplace bazaar" in warnings[0]
    assert "'typo'" in warnings[1]


DETAILED = ("id", "title", "vendor", "price", "brand", "mpn", "colour", "ean")
# The second shop gives its prices in cents. Its "Olive Oil" is the large bottle, which only the price shows.
SHOPS = [
    *((f"{shop}{n}", f"Acme {good}", shop, str(factor * (5 + n)), "", "", "", "")
      for n, good in enumerate(["Rake R10", "Spade S20", "Shears H30", "Trowel T40", "Sieve V50", "Dibber D60"])
      for shop, factor in (("a", 1), ("b", 100))),
    ("small oil", "Borel Olive Oil 250 ml", "a", "3,20 €", "", "", "", ""),
    ("large oil", "Borel Olive Oil 1 l", "a", "11,90 €", "", "", "", ""),
    ("oil", "Borel Olive Oil", "b", "1199", "", "", "", ""),
    ("brand a", "Chopped Tomatoes 400g", "a", "$NaN", "Mutti", "", "", ""),
    ("brand b", "Chopped Tomatoes 400g", "b", "0", "Cirio", "", "", ""),
    ("mpn a", "Brabantia Pedal Bin NewIcon", "a", "", "", "113-147", "", ""),
    ("mpn b", "Brabantia Treteimer Abfalleimer NewIcon", "b", "", "", "113147", "", ""),
    ("column a", "Dorik Desk Lamp", "a", "", "", "", "Red", ""),
    ("column b", "Dorik Desk Lamp", "b", "", "", "", "Blue", ""),
    ("black", "Cygna Q30 Headphones Black", "a", "", "", "", "", ""),
    ("white", "Cygna Q30 Headphones White", "b", "", "", "", "", ""),
    ("vague", "Cygna Q30 Headphones", "c", "", "", "", "", ""),
    ("code a", "Fineliner", "a", "", "", "", "", "4006381333931"),
    ("code b", "Filzstift", "b", "", "", "", "", "4006381333931"),
]  # fmt: skip
ASKED = [("a0", "b0"), ("oil", "large oil"), ("mpn a", "mpn b"), ("code a", "code b")]
ASKED += [("brand a", "brand b"), ("column a", "column b"), ("black", "white")]


@pytest.mark.parametrize(
    ("ignore", "expected"),
    [
        ([], [True, True, True, True, False, False, False]),
        pytest.param(
            ["brand", "mpn", "gtin", "colour"], [True, True, False, False, True, True, True], marks=pytest.mark.slow
        ),
    ],
)
def test_what_feeds_carry_is_used_unless_it_is_ignored(spark, ignore, expected):
    found, _ = products(spark, SHOPS, DETAILED, ignore=ignore)
    assert [found[a].product_id == found[b].product_id for a, b in ASKED] == expected


@pytest.mark.slow
def test_the_bench_finds_the_products_that_spark_finds_in_any_row_order(spark, public_data, monkeypatch):
    name, path = "drinks_cleaning_pl", benchmark.held_out_model("drinks_cleaning_pl")
    offers = benchmark.load(name)
    benched = bench.matched(compared_from(blocked(spark, name)), Trees.parse(path.read_text())).offers
    monkeypatch.setenv(MODEL_VARIABLE, str(path))
    scattered = spark.createDataFrame(offers.drop(columns="cluster").sample(frac=1, random_state=2)).repartition(5)
    with upm_spark.match(scattered) as result:
        found = groups(result.matches.select("offer_id", "product_id").collect())
    assert found == groups(zip(benched["id"], benched["product_id"], strict=True))
    assert benchmark.scores(benched)[2] >= 0.825


@pytest.mark.slow
def test_near_twins_alone_and_among_other_offers(spark, public_data):
    for name in (TWINS, TWINS_MIXED):
        offers = benchmark.match_unseen(spark, "abt_buy", catalogue(name).offers)
        apart, together = twin_verdicts(offers[offers["set"] == TWINS])
        assert min(apart.mean(), together.mean()) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "floor"),
    [
        # These labels merge colours and conditions, which the method keeps apart.
        ("pricerunner", 0.745),
        pytest.param("di2kg_monitor", 0.94, marks=pytest.mark.long),
        ("abt_buy", 0.925),
        pytest.param("amazon_google", 0.63, marks=pytest.mark.long),
        pytest.param("wdc_products", 0.63, marks=pytest.mark.long),
        pytest.param("grocery_ar", 0.69, marks=pytest.mark.long),
        ("grocery_hr", 0.835),
        pytest.param("books_en", 0.73, marks=pytest.mark.long),
    ],
)
def test_quality_floor(spark, public_data, name, floor):
    matched = benchmark.match_unseen(spark, name, benchmark.load(name).sample(frac=1, random_state=1))
    assert benchmark.scores(matched)[2] >= floor
    precision = benchmark.precision_per_offer(matched)
    for cut in (0.3, 0.6, 0.9):
        is_surer = matched.confidence[precision.index] >= cut
        assert precision[is_surer].mean() > precision[~is_surer].mean()


@pytest.mark.slow
@pytest.mark.long
def test_a_higher_threshold_trades_recall_for_precision(spark, public_data):
    offers = benchmark.load("amazon_google")
    usual, strict = (benchmark.scores(benchmark.match(spark, offers, threshold=value)) for value in (None, 0.8))
    assert strict[0] > usual[0]
    assert strict[1] < usual[1]
