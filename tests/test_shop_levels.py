"""The verdicts on whole shops' prices. No JVM."""

import math

import pytest

from upm_spark.products.shop_levels import Level, Link, Shop, judge_shops, warnings_of


def verdicts(shops, links, jumps=(), whole=(), trusted=()):
    """Shops are "name currency sign". A link has two names, their matches, and the first's prices over the other's."""
    shops = {each.split()[0]: Shop(*[*each.replace("?", "").split(" "), "", ""][:3]) for each in shops}
    levels = {shop: Level(100, 3.0, has_cents=name not in whole) for name, shop in shops.items()}
    for name, (jumped, factor) in dict(jumps).items():
        levels[shops[name]] = levels[shops[name]]._replace(compared=100, fallen=jumped, log_jump=math.log(factor))
    rows = [
        Link(shops[a], a in dict(jumps), shops[b], b in dict(jumps), n, math.log(ratio)) for a, b, n, ratio in links
    ]
    return judge_shops(levels, rows, trusted)


def excluded(*arguments, **options):
    return "".join(shop.vendor for shop, each in verdicts(*arguments, **options).items() if each.jump or each.off_by)


EURO = ["a EUR", "b EUR", "c EUR", "d EUR"]


@pytest.mark.parametrize(
    ("links", "options", "expected"),
    [
        pytest.param([("a", "b", 50, 1), ("c", "a", 50, 0.01), ("c", "b", 50, 0.01)], {}, "c", id="a hundredth"),
        pytest.param([("a", "b", 3, 1), ("c", "a", 3, 100), ("c", "b", 3, 100)], {}, "c", id="a hundred times"),
        pytest.param([("c", "a", 50, 0.01), ("c", "b", 50, 0.01)], {"whole": "ab"}, "c", id="the others never meet"),
        pytest.param([("a", "b", 50, 1), ("c", "a", 5000, 0.01), ("c", "b", 9, 0.01)], {}, "c", id="size is no vote"),
        pytest.param([("a", "b", 50, 0.01)], {}, "a", id="of two, the dear one has cents"),
        pytest.param([("a", "b", 50, 0.01)], {"whole": "b"}, "ab", id="of two, either may be wrong"),
        pytest.param([("a", "b", 50, 0.01)], {"whole": "b", "trusted": "a"}, "b", id="one is trusted"),
        pytest.param([("a", "b", 50, 1), ("c", "a", 50, 0.5), ("c", "b", 50, 0.5)], {}, "", id="half price"),
        pytest.param([("a", "b", 500, 1), ("a", "c", 2, 100), ("a", "d", 2, 100)], {}, "", id="a few wrong matches"),
    ],
)
def test_a_shop_in_another_unit_is_outvoted(links, options, expected):
    assert excluded(EURO, links, **options) == expected


def test_levels_are_compared_within_a_currency():
    links = [("a", "b", 50, 1), ("c", "a", 50, 160), ("c", "b", 50, 160)]
    assert excluded(["a EUR", "b EUR", "c JPY"], links) == ""
    assert excluded(["a EUR", "b EUR", "c ? ¥"], links) == ""
    assert excluded(["a EUR", "b EUR", "c"], links) == "c"
    assert excluded(["a", "b", "c EUR"], links, whole="ab") == ""


@pytest.mark.parametrize(
    ("links", "options", "expected"),
    [
        pytest.param([], {"jumps": {"a": (100, 0.1)}}, "a", id="with no matches"),
        pytest.param([("a", "b", 50, 0.01)], {"jumps": {"a": (100, 0.01)}, "whole": "b"}, "a", id="its partner stays"),
        pytest.param([("a", "b", 50, 1)], {"jumps": {"a": (100, 0.01)}}, "", id="it has mended its feed"),
        pytest.param([("a", "b", 50, 1)], {"jumps": dict.fromkeys("ab", (100, 0.01))}, "ab", id="all at once"),
        pytest.param([], {"jumps": {"a": (30, 0.1)}}, "", id="a part of its range"),
        pytest.param([], {"jumps": {"a": (100, 0.1)}, "trusted": "a"}, "", id="trusted"),
    ],
)
def test_a_shop_whose_level_jumps(links, options, expected):
    assert excluded(EURO, links, **options) == expected


@pytest.mark.parametrize(
    ("shop", "links", "currency"),
    [
        pytest.param("x", [("x", "a", 20, 0.95)], "EUR", id="its matches'"),
        pytest.param("x", [("x", "a", 20, 4.3), ("x", "p", 5, 1)], "PLN", id="those at its level"),
        pytest.param("x", [("x", "a", 20, 4.3)], "", id="at another level"),
        pytest.param("x", [("x", "a", 20, 1), ("x", "u", 20, 0.9)], "", id="two that fit"),
        pytest.param("x ? $", [("x", "a", 20, 1)], "", id="a dollar is no euro"),
        pytest.param("x ? $", [("x", "a", 20, 1), ("x", "u", 20, 0.9)], "USD", id="its sign decides"),
        pytest.param("x", [("x", "y", 20, 1), ("y", "a", 20, 1)], "EUR", id="through another shop"),
        pytest.param("x", [("x", "a", 1, 1)], "", id="one match of a hundred offers"),
    ],
)
def test_a_shop_that_states_no_currency(shop, links, currency):
    found = verdicts([shop, "y", "a EUR", "p PLN", "u USD"], links)
    assert next(iter(found.values())).currency == currency


def test_the_warning_names_the_shop_the_factor_and_the_way_out():
    [warning] = warnings_of(verdicts(EURO, [], jumps={"b": (100, 0.01)}))
    assert "'b' are about 1/100 of what they were" in warning
    assert "--trust-prices 'b'" in warning
