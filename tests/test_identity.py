from upm_spark.pipeline import assign_ids
from upm_spark.products.identity import Earlier, origins_by_key
from upm_spark.progress import Progress


def test_ids_follow_the_largest_overlap(spark, scratch):
    before = {"split": "abc", "big": "de", "small": "f", "gone": "g", "reused": "h", "kept": "k"}
    after = ["ab", "cx", "def", "h", "k", "yz"]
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

    # y and z were absent. They outnumber a product's other offers, and yet take no id from them.
    returned = spark.createDataFrame(
        [("v", key, "kept", False, True) for key in "yz"],
        "vendor string, offer_id string, earlier_id string, was_representative boolean, has_returned boolean",
    )
    origins = origins_by_key(clustered, earlier).unionByName(returned)
    assigned = assign_ids(clustered, scratch, Progress(), earlier=Earlier(earlier, origins), run_number=2)
    ids = {row.offer_id: row.product_id for row in assigned.offers.collect()}
    assert [ids[key] for key in "abdefk"] == ["split", "split", "big", "big", "big", "kept"]
    assert ids["c"] == ids["x"] != ids["h"]
    assert not {ids["c"], ids["h"], ids["y"]} & before.keys()
    assert set(map(tuple, assigned.changes.collect())) == {
        ("split", "split", ids["c"]),
        ("merge", "small", "big"),
        ("retirement", "gone", None),
        ("retirement", "reused", None),
    }
