"""What the comparisons and the built-in model make of two offers."""

from pathlib import Path

import numpy as np
import pytest

from tests.near_twins import DIFFERENT, SAME
from tests.pair_kernels import compared, profiles, unrivalled
from upm_spark.refine.comparisons import COMPARISONS
from upm_spark.refine.features import all_features, pairs_of, titles_of
from upm_spark.refine.habits import Habits
from upm_spark.refine.sure_matches import habits_of
from upm_spark.text.facts.ignoring import heeded_terms
from upm_spark.text.likeness import likeness


def test_every_comparison_is_documented_and_can_give_a_reason():
    assert all(each.measure.__doc__ and (each.alike or each.unlike) for each in COMPARISONS)
    assert len(COMPARISONS) < 64  # each has a bit in a long
    assert len({feature.name for feature in all_features()}) == len(all_features())


@pytest.mark.parametrize("comparison", COMPARISONS, ids=lambda each: each.name)
def test_a_contradiction_has_a_name_that_the_manual_lists(comparison):
    nodes = profiles(["Pan", "Pot"])
    findings = comparison.measure(pairs_of(titles_of(nodes, Habits()), unrivalled(nodes, [0], [1])))
    listed = Path("docs/tables.md").read_text().partition("`contradiction` is null, or one of")[2].partition(".")[0]
    assert (findings.contradicts is not False) == bool(comparison.contradiction)
    assert not comparison.contradiction or f"`{comparison.contradiction}`" in listed


@pytest.mark.parametrize(
    ("left", "right", "coverage", "contradictions"),
    [
        ("Fuji X-100F", "fuji X100F", 1, set()),
        ("Fuji X 100 F", "fuji X100-F", 1, set()),
        ("SSD 1 TB", "ssd 1000GB", 1, set()),
        ("TV 55", 'TV 55"', 1, set()),
        ("Cubes 4x10g", "Cubes 40 g", 1, set()),
        ("Phone 128GB", "Phone 256 GB", 0.5, {"size"}),
        ("Cola 6 pack", "Cola 12 pack", 0.5, {"quantity"}),
        ('TV 55"', 'TV 65"', 0.5, {"size"}),
        ('Monitor 23.8"', 'Monitor 24"', 0.5, set()),
        ("Bosch WAK28227", "Bosch WAK28228", 0.5, {"code"}),
        ("iPhone 13", "iPhone 14", 0.5, {"number"}),
    ],
)
def test_pairs(left, right, coverage, contradictions):
    found = compared(left, right)
    # The terms of these titles weigh nearly alike.
    assert found["coverage_high"] == pytest.approx(coverage, abs=0 if coverage == 1 else 0.25)
    assert found["contradictions"] == contradictions


@pytest.mark.parametrize(("kind", "left", "right"), DIFFERENT)
def test_near_twins_stay_apart(kind, left, right):
    assert not compared(left, right)["joins"]


@pytest.mark.parametrize(("kind", "left", "right"), SAME)
def test_other_wordings_join(kind, left, right):
    assert compared(left, right)["joins"]


@pytest.mark.parametrize(
    ("a", "b", "is_alike"),
    [
        ("choc", "chocolate", True),
        ("chocolate", "choclate", True),
        ("malinowy", "malinowa", True),
        ("blk", "black", True),
        ("philips", "филипс", True),
        ("samsung", "סמסונג", True),
        ("peach", "pear", False),
        ("lemon", "lime", False),
        ("bosch", "браун", False),
    ],
)
def test_likeness(a, b, is_alike):
    assert likeness(a, b) == likeness(b, a)
    assert (likeness(a, b) > 0.5) == is_alike


@pytest.mark.parametrize(
    ("left", "right", "contradictions"),
    [
        ({"brand": "Mutti"}, {"brand": "Cirio"}, {"brand"}),
        ({"brand": "Mutti S.p.A."}, {"brand": "MUTTI"}, set()),
        ({"brand": "Mutti"}, {}, set()),
        ({"brand": "Conserve Italia", "title": "Cirio Passata 700g"}, {"brand": "Cirio"}, set()),
        ({"mpn": "AB-1001"}, {"mpn": "AB-1002"}, {"mpn"}),
        ({"mpn": "AB-1001"}, {"mpn": "ab1001"}, set()),
        ({"colour": "Red"}, {"colour": "Grün"}, {"colour"}),
        ({"size": "S"}, {"size": "XL"}, {"size"}),
        ({"condition": "refurbished"}, {"condition": "new"}, {"condition"}),
        ({"condition": "new"}, {}, set()),
    ],
)
def test_equal_titles_with_columns(left, right, contradictions):
    found = compared({"title": "Passata 700g"} | left, {"title": "Passata 700g"} | right)
    assert (found["contradictions"], found["joins"]) == (contradictions, not contradictions)


def test_a_part_number_joins_titles_that_would_stay_apart():
    ours, theirs = "Brabantia Pedal Bin NewIcon", "Brabantia Treteimer Abfalleimer NewIcon"
    assert not compared(ours, theirs)["joins"]
    found = compared({"title": ours, "mpn": "113-147"}, {"title": theirs, "mpn": "113147"})
    assert found["joins"]
    assert "mpn" in found["for"]


def test_a_title_whose_letters_fold_to_nothing_is_compared_too():
    assert not compared({"title": "ـــ", "brand": "Sony"}, {"title": "Sony Bravia TV", "brand": "Sony"})["joins"]


def test_a_short_part_number_alone_joins_nothing():
    assert not compared({"title": "Garden Hose", "mpn": "10234"}, {"title": "Toy Castle", "mpn": "10234"})["joins"]


def shops(factor, currency="EUR", brand=lambda n: "Acme", mpn=lambda n: f"X{n}00"):
    """The habits of two shops that have forty products in common, the second at a multiple of the first's prices."""
    offers = []
    for n in range(40):
        ours = {"title": f"Widget {n}", "price": 10.0 + n, "currency": "EUR", "brand": "Acme", "mpn": f"X{n}00"}
        theirs = {"price": ours["price"] * factor * (1 + n % 3 / 50), "currency": currency}
        offers += [ours, ours | theirs | {"brand": brand(n), "mpn": mpn(n)}]
    nodes = profiles(offers)
    return habits_of(unrivalled(nodes, list(range(0, 80, 2)), list(range(1, 80, 2))), nodes, Habits())


@pytest.mark.parametrize(("factor", "currency"), [(1, "EUR"), (1.6, "EUR"), (4.3, "PLN"), (100, "EUR")])
def test_a_shops_price_level_is_taken_out(factor, currency):
    habits, ours = shops(factor, currency), {"title": "Garden Fork Steel", "price": 20.0, "currency": "EUR"}
    close, far, unknown = (
        compared(ours, {"title": "Garden Fork Steel Handle", "price": price, "currency": currency}, habits)
        for price in (20.4 * factor, 90 * factor, np.nan)
    )
    assert close["price_gap"] < 0.01
    assert close["strength"] > unknown["strength"] > far["strength"]
    assert ("price" in far["against"], "price" in unknown["for"] + unknown["against"]) == (True, False)


def test_a_twin_word_that_close_prices_excuse_is_put_down_to_a_sale():
    habits, ours = shops(1, "EUR"), {"title": "Naturel Choco Balls cereal", "price": 20.0, "currency": "EUR"}
    close, on_sale, far = (
        compared(ours, {"title": "Breakfast Naturel Choco Balls", "price": price, "currency": "EUR"}, habits)
        for price in (20.4, 14.0, 5.0)
    )
    assert ["replaced_words" in pair["against"] for pair in (close, on_sale, far)] == [False, True, True]
    assert [pair["sale_shift"] < 0 for pair in (close, on_sale, far)] == [False, True, False]


def test_a_shop_that_gives_one_price_for_everything_is_not_judged_by_it():
    prices = [(1.2**n, 1.0) for n in range(40)]
    nodes = profiles([{"title": f"Widget {n}", "price": price} for n, both in enumerate(prices) for price in both])
    habits = habits_of(unrivalled(nodes, list(range(0, 80, 2)), list(range(1, 80, 2))), nodes, Habits())
    assert np.isnan(compared({"title": "Rake", "price": 900.0}, {"title": "Rake", "price": 1.0}, habits)["price_gap"])


def test_prices_of_shops_with_nothing_in_common_are_not_compared():
    assert np.isnan(compared({"title": "Rake", "price": 5.0}, {"title": "Rake", "price": 500.0})["price_gap"])


def test_brands_and_part_numbers_count_as_far_as_they_usually_agree():
    ours = {"title": "Garden Fork", "currency": "EUR", "brand": "Acme", "mpn": "F100"}
    theirs = ours | {"brand": "Borel", "mpn": "G200"}
    assert compared(ours, theirs, shops(1))["contradictions"] == {"brand", "mpn"}
    assert compared(ours, theirs, shops(1, brand=lambda n: "Our Shop", mpn=lambda n: f"SKU{n}"))["joins"]


def test_learned_habits_stay_as_they_are_in_an_update():
    nodes = profiles(
        [
            {"title": f"Widget {n // 2}", "vendor": "ac"[n % 2], "price": 3.0 ** (n % 2), "currency": "EUR"}
            for n in range(8)
        ]
    )
    before = shops(2)
    after = habits_of(unrivalled(nodes, [0, 2, 4, 6], [1, 3, 5, 7]), nodes, before).by_shop
    assert {shop: after[shop] for shop in before.by_shop} == before.by_shop
    assert after["c\nEUR"]["price_level"] - after["a\nEUR"]["price_level"] == pytest.approx(np.log(3), abs=1e-3)


def test_unrelated_new_shops_found_a_market_of_their_own():
    nodes = profiles([{"title": f"Widget {n // 2}", "vendor": "cd"[n % 2], "price": 900.0} for n in range(8)])
    habits = habits_of(unrivalled(nodes, [0, 2, 4, 6], [1, 3, 5, 7]), nodes, shops(1)).by_shop
    assert habits["c\n"]["market"] == habits["d\n"]["market"] != habits["a\nEUR"]["market"]


@pytest.mark.parametrize(
    ("kind", "title", "kept"),
    [
        ("colour", "Anker Q30 Headphones Black", "anker q30 headphones"),
        ("size", "Wrangler Jeans W36 L30", "wrangler jeans"),
        ("condition", "Pixel 7 Phone Refurbished Grade C", "pixel 7 phone"),
        ("quantity", "Fanta 6 x 330ml", "fanta"),
        ("number", "Riscal Reserva 2016", "riscal reserva"),
        ("variant", "Danette Vanilla", "danette"),
        ("colour", "Black", "black"),
        ("price", "Anker Q30 Black", "anker q30 black"),
    ],
)
def test_an_ignored_fact_leaves_the_title(kind, title, kept):
    assert " ".join(term.text for term in heeded_terms(title, [kind])) == kept


@pytest.mark.parametrize("seed", range(40))
def test_any_text_gives_finite_features(seed):
    rng = np.random.default_rng(seed)
    pieces = [
        *"aZß9٣½.,-/+\"'&:; ΩЖ耳ｶ\u0301\u200b😀²\t\n%",
        " gb",
        "1,000",
        "&lt;",
        "9" * 30,
        " inch ",
        "4x",
        " g ",
        " pro ",
    ]

    def text():
        return "".join(rng.choice(pieces, rng.integers(0, 200)))

    found = compared(*({"title": "x " + text(), "brand": text(), "mpn": text(), "size": text()} for _ in range(2)))
    assert np.isfinite([found[feature.name] for feature in all_features() if "price" not in feature.name]).all()
