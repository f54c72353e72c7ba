from upm_spark.products.identity import product_changes
from upm_spark.products.records import assign_products


def test_ids_follow_the_largest_overlap(spark, scratch):
    before = {"split": "abc", "big": "de", "small": "f", "gone": "g", "reused": "h"}
    after = ["ab", "cx", "def", "h"]
    earlier = spark.createDataFrame(
        [("v", key, f"item {key}", name, key == keys[-1]) for name, keys in before.items() for key in keys],
        "vendor string, offer_id string, title string, product_id string, is_representative boolean",
    )
    clustered = spark.createDataFrame(
        [
            ("v", k, "garden hose" if k == "h" else f"item {k} new", ord(k), n)
            for n, keys in enumerate(after)
            for k in keys
        ],
        "vendor string, offer_id string, title string, offer long, cluster long",
    ).selectExpr("*", "false AS leads", "false AS gtin_trusted", "0.5D AS confidence", "array('item') AS key_tokens")

    assigned = assign_products(clustered, earlier, 2, scratch)
    ids = {row.offer_id: row.product_id for row in assigned.collect()}
    assert [ids[key] for key in "abdef"] == ["split", "split", "big", "big", "big"]
    assert ids["c"] == ids["x"] != ids["h"]
    assert not {ids["c"], ids["h"]} & before.keys()
    assert set(map(tuple, product_changes(assigned, earlier).collect())) == {
        ("split", "split", ids["c"]),
        ("merge", "small", "big"),
        ("retirement", "gone", None),
        ("retirement", "reused", None),
    }
