"""--within, where each shop spells its categories in its own way."""

import pytest

import upm_spark
from tests.support import frame, groups
from upm_spark.errors import ConfigError


def matched(spark, *categories):
    rows = [
        (f"{shop}-{n}", f"Acme X{n}00 model{n} camera", f"shop{shop}", category)
        for shop, category in enumerate(categories)
        for n in range(5)
    ]
    offers = frame(spark, rows, ("id", "title", "vendor", "category"))
    with upm_spark.match(offers, within="category", method="upm+") as result:
        return groups((row.offer_id, row.product_id) for row in result.matches.collect()), result.warnings


@pytest.mark.slow
def test_case_and_spacing_do_not_count(spark):
    products, warnings = matched(spark, "HRANA I PIĆE", "Hrana  i\xa0piće", None)
    assert [group for group in products if len(group) > 1] == [[f"0-{n}", f"1-{n}"] for n in range(5)]
    assert "keeps 'shop2' apart from all other shops" in warnings[0]


def test_a_column_that_keeps_nearly_all_shops_apart_is_an_error(spark):
    with pytest.raises(ConfigError, match=r"--within category keeps nearly all shops apart.*'shop1' has 'Food'"):
        matched(spark, "HRANA", "Food", "")
