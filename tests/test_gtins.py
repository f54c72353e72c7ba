"""GTINs' forms, how they join and part offers, and a whole job that learns from them."""

import csv
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pyspark.sql import functions as F

import upm_spark
from benchmarks import support as benchmark
from benchmarks.bench import matching as bench
from benchmarks.bench.catalogues import CODES, catalogue
from benchmarks.bench.codes import gtin, scores_without_codes
from benchmarks.bench.compared import compared_from
from benchmarks.bench.store import blocked
from tests.pair_kernels import compared
from tests.support import OVERRIDES, frame, groups, last_run, read_table, run_match, snapshot_of_files, write_csv
from upm_spark.cli import SAMPLE, run
from upm_spark.errors import ConfigError, InputError
from upm_spark.feeds.check_digits import valid_gtin
from upm_spark.feeds.gtin import with_valid_gtin
from upm_spark.refine.accuracy import sample
from upm_spark.refine.accuracy.sample import share_elsewhere
from upm_spark.refine.clustering import cluster_part, gtin_edges
from upm_spark.refine.confidence import with_calibration_weight, with_confidence
from upm_spark.refine.corrections import GtinCorrection
from upm_spark.refine.linkage import GTIN_FLAG, SCALE, Linkage
from upm_spark.refine.misplaced_gtins import misplaced_gtins
from upm_spark.refine.suspect_shops import with_unshared_gtins
from upm_spark.refine.thresholds import DEFAULT_THRESHOLDS
from upm_spark.refine.trees import MODEL_VARIABLE, Trees

FORMS = {
    "4006381333931": "04006381333931",
    " 0 36000-29145 2": "00036000291452",
    "36000291452.0": "00036000291452",
    **dict.fromkeys(("4,006,381,333,931", "4.006.381.333.931", "4006381333931.000"), "04006381333931"),
    **dict.fromkeys(("4006381333931;96385074", "4006381333931, 036000291452 96385074"), "04006381333931"),
    "96385074": "00000096385074",
    "14006381333938": "14006381333938",
    # UPC-E, in each of its four ways to leave out zeros
    "04252614": "00042100005264",
    "01234531": "00012300000451",
    "01234543": "00012340000053",
    "06543297": "00065432000097",
    # ISBN-10
    "0-306-40615-2": "09780306406157",
    "ISBN-10: 080442957x": "09780804429573",
    "ISBN 10: 0\u2013306\u201140615\u20132": "09780306406157",
    "306406152": "09780306406157",
    "80442957X": "09780804429573",
    "ISBN 978-0-306-40615-7": "09780306406157",
    **dict.fromkeys(("4006381333932", "04252615", "0306406153", "306406153", "030640615X"), None),  # wrong check digits
    **dict.fromkeys(("0000000000000", "1234567890128", "9999999999994", "1111111111", "123456789X"), None),
    **dict.fromkeys(("2001234567893", "212345678909", "412345678903", "12001234567890"), None),  # in-store
    **dict.fromkeys(("00473125", "00473156", "00000000473125", "20473129"), None),  # in-store, of 8 digits
    **dict.fromkeys(("9912345678909", "9811234567891", "9801234567892", "512345678900"), None),  # coupons, receipts
    **dict.fromkeys(("5.05E+12", "n/a", "X", ""), None),
}


def test_forms(spark):
    rows = frame(spark, [(text,) for text in FORMS], ["gtin"]).withColumn("given", F.col("gtin"))
    assert {row.given: row.gtin for row in with_valid_gtin(rows).collect()} == FORMS


def test_forms_without_spark():
    assert {text: valid_gtin(text) for text in FORMS} == FORMS


@pytest.mark.parametrize(
    ("a", "b", "joins"),
    [
        ("Stabilo Point 88 fineliner", "STABILO point 88 Fineliner pen", False),
        ("Chopped Tomatoes 400g", "Chopped Tomatoes 400g", False),
        ("Sony WH-1000XM5 Headphones Black", "Sony WH-1000XM5 headphones, black", True),
        ({"title": "Bosch drill", "mpn": "0601868109"}, {"title": "Bosch cordless drill", "mpn": "0601868109"}, True),
    ],
)
def test_only_near_certain_evidence_overrules_different_gtins(a, b, joins):
    a, b = ({"title": offer} if isinstance(offer, str) else offer for offer in (a, b))
    assert compared(a | {"gtin_key": 1}, b)["joins"]
    edge = compared(a | {"gtin_key": 1}, b | {"gtin_key": 2})
    assert edge["joins"] == (edge["agreements"] >= GTIN_FLAG) == joins
    assert (edge["contradiction_flags"] == GTIN_FLAG) != joins


def clustered(gtins, strengths):
    """Nodes from 1, with their GTINs. A pair's strength may be the name of a verdict."""
    verdicts = {"objects": (0, 1, 0), "differs": (0, GTIN_FLAG, 0), "certain": (1, 0, GTIN_FLAG)}
    rows = [
        (a, b, b"", b"", gtins[a - 1], gtins[b - 1], *verdicts.get(value, (value, 0, 0)))
        for (a, b), value in strengths.items()
    ]
    ends = ["left", "right", "left_vendors", "right_vendors", "left_gtin", "right_gtin"]
    edges = pd.DataFrame(rows, columns=[*ends, "strength", "contradictions", "agreements"]).eval(
        "joins = strength > 0.25"
    )
    nodes = pd.DataFrame({"node": np.arange(len(gtins)) + 1, "gtin_key": gtins, "copy": 0, "vendors": b""})
    placed = cluster_part(pd.concat([edges, gtin_edges(nodes)]), DEFAULT_THRESHOLDS)
    return groups(zip(placed["node"], placed["cluster"], strict=True))


def to_all(node, others):
    return {(other, node): 0.9 for other in others}


@pytest.mark.parametrize(
    ("gtins", "strengths", "expected"),
    [
        pytest.param([7, 0, 0], {(1, 2): 0.9, (2, 3): 0.8}, [[1, 2, 3]], id="a chain"),
        pytest.param([7, 0, 8], {(1, 2): 0.9, (2, 3): 0.8}, [[1, 2], [3]], id="a chain to another GTIN"),
        pytest.param([7, 0, 8], {(1, 2): 0.9, (2, 3): 0.8, (1, 3): "certain"}, [[1, 2, 3]], id="overruled"),
        pytest.param([7, 7, 0], {(1, 3): 0.9, (2, 3): "objects"}, [[1, 2], [3]], id="a peer objects"),
        pytest.param([7, 7, 0], {(1, 3): 0.9, (2, 3): "objects", (1, 2): "objects"}, [[1, 2, 3]], id="an odd peer"),
        pytest.param(
            [7, 7, 7, 8, 0, 0],
            {(4, 5): 1, (4, 6): 1, (5, 6): 1, (1, 4): "differs"} | to_all(5, [1, 2, 3]) | to_all(6, [1, 2, 3]),
            [[1, 2, 3, 4, 5, 6]],
            id="outvoted",
        ),
        pytest.param([7, 7, 7, 8], {(n, 4): "differs" for n in (1, 2, 3)}, [[1, 2, 3], [4]], id="only outnumbered"),
    ],
)
def test_gtins_in_the_linkage(gtins, strengths, expected):
    assert clustered(gtins, strengths) == expected


@pytest.mark.parametrize(("shops", "is_outvoted"), [({1}, True), ({1, 2}, False)])
def test_a_gtin_that_shops_give_one_title_is_not_outvoted(shops, is_outvoted):
    linkage = Linkage([shops, {3, 4, 5}], [{7}, {8}])
    linkage.connect(0, 1, SCALE, True, 0, 0)
    linkage.run(DEFAULT_THRESHOLDS)
    assert (linkage.group_of(1) == 0) == is_outvoted


def test_nor_is_it_taken_for_misplaced(spark):
    pairs = [(left, right, left + 10, 7, 5.0, 0.0, 0) for left in (1, 2) for right in (3, 4)]
    features = spark.createDataFrame(pairs, "left right left_gtin right_gtin built_in shift contradictions".split())
    nodes = [(1, 11, bytes(8)), (2, 12, bytes(16)), (5, 11, b""), (6, 12, b"")]
    profiles = spark.createDataFrame(nodes, "node long, gtin_key long, vendors binary")
    assert [row.node for row in misplaced_gtins(features, profiles).collect()] == [1]


def test_calibration_fades_where_no_neighbour_has_a_gtin(spark):
    pairs = [(1, 2, 0.4), (3, 4, 0.05), (5, 6, 0.0), (1, 5, 0.0)]
    features = spark.createDataFrame(pairs, "left long, right long, gtin_share double")
    nodes = [(node, (node + 1) // 2, None, 0.4) for node in range(1, 7)]
    offers = spark.createDataFrame(nodes, "node long, cluster long, gtin string, support double")
    correction = GtinCorrection({}, {}, slope=0, intercept=0, full_share=0.2)
    found = (
        with_confidence(with_calibration_weight(offers, features, correction), [0.8] * 101).orderBy("node").collect()
    )
    assert [row.confidence for row in found] == pytest.approx([0.8, 0.8, 0.6, 0.6, 0.4, 0.4])


def test_the_share_of_offers_that_the_estimate_cannot_speak_for(spark):
    rows = [("some", "1"), ("some", None), ("none", None), ("none", None), ("none", None), ("inventive", "2")]
    offers = frame(spark, rows, ("vendor", "gtin"))
    shop = dict(map(tuple, offers.select("vendor", F.xxhash64("vendor")).collect()))
    assert share_elsewhere(offers, [shop["inventive"]]) == 4 / 5
    assert share_elsewhere(offers.dropna(), []) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_precision": 95}, "above 0 and at most 1"),
        ({"threshold": 0.5}, "cannot go with --threshold"),
        ({"method": "upm"}, "belongs to --method refined"),
        ({"ignore": "gtin"}, "--ignore gtin turns off"),
        ({"ignore": "price,colour"}, "--ignore colour turns off"),
    ],
)
def test_min_precision_is_refused_where_it_cannot_work(options, message):
    with pytest.raises(ConfigError, match=message):
        upm_spark.MatchConfig(**{"min_precision": 0.9} | options)


def test_min_precision_without_gtins_fails_before_any_write(spark, tmp_path):
    with pytest.raises(InputError, match=r"no offer has a valid GTIN.*--threshold"):
        run_match(write_csv(tmp_path / "in.csv", [("1", "Pen", "a")]), tmp_path / "out", "--min-precision=0.9")
    assert not snapshot_of_files(tmp_path / "out")


def test_a_suspect_shop_is_believed_if_others_have_its_gtins(spark):
    rows = [("vague", "1"), ("vague", "2"), ("inventive", "8"), ("inventive", "8"), ("other", "1"), ("lone", "9")]
    offers = frame(spark, rows, ("vendor", "gtin")).withColumn("scope", F.lit(0))
    shop = dict(map(tuple, offers.select("vendor", F.xxhash64("vendor")).collect()))
    assert with_unshared_gtins([shop["vague"], shop["inventive"]], offers) == {shop["inventive"]: "inventive"}


def test_the_demo_estimates_its_accuracy(demo):
    estimates = dict(last_run(demo)["estimates"])
    for name in ("precision", "recall"):
        assert 0.8 < estimates[f"{name}_low"] < estimates[name] <= estimates[f"{name}_high"] <= 1


@pytest.mark.slow
def test_own_brands_stay_apart_and_a_vague_title_names_no_product(spark):
    kinds, goods = ("Organic", "Smoked", "Frozen", "Dried"), ("Tomatoes", "Beans", "Peppers", "Lentils", "Mushrooms")
    titles = [f"{kind} {good} 400g" for kind in kinds for good in goods] * 2
    rows = [(str(at), title, f"grocer{at // 20}", gtin(at + 1)) for at, title in enumerate(titles)]
    rows += [
        ("h1", "Sony WH-1000XM5 Wireless Headphones Black", "a", gtin(99)),
        ("h2", "Sony WH1000XM5 black wireless ANC headphones", "b", ""),
        ("h3", "Kopfhörer", "c", gtin(99)),
    ]
    with upm_spark.match(frame(spark, rows, ("id", "title", "vendor", "gtin"))) as result:
        (matched,) = result.products.where("offer_count > 1").collect()
    assert (matched.offer_count, matched.title[:4]) == (3, "Sony")
    assert any("'grocer0', 'grocer1'" in warning and "They kept offers apart" in warning for warning in result.warnings)


@pytest.mark.slow
def test_ignored_colours_and_sizes_join_although_each_has_its_own_gtin(spark):
    variants = [f"{colour} Size {size}" for colour in ("Blue", "White") for size in "SML"]
    wordings = {"a": "Acme Oxford Classic Shirt", "b": "ACME classic oxford shirt,"}
    rows = [
        (str(at), f"{words} {variant}", shop, gtin(at + 1))
        for shop, words in wordings.items()
        for at, variant in enumerate(variants)
    ]
    offers = frame(spark, [*rows, ("0", "Hemd", "c", gtin(1))], ("id", "title", "vendor", "gtin"))
    with upm_spark.match(offers, ignore=["colour", "size"], vendor_rule=False) as result:
        assert [row.offer_count for row in result.products.collect()] == [13]


@pytest.mark.slow
@pytest.mark.long
def test_wrong_gtins_a_demand_out_of_reach_and_decisions_in_one_job(spark, demo, tmp_path, capsys):
    output = shutil.copytree(demo, tmp_path / "out")
    with SAMPLE.open(encoding="utf-8", newline="") as file:
        offers = [row for row in csv.DictReader(file) if row["title"]]
    # One shop invents its GTINs, three invent half of them, and another has a pack of pasta's on a television.
    careless = ("shop-cedar", "shop-elm", "shop-larch")
    for at, offer in enumerate(offers):
        is_invented = offer["vendor"] == "shop-birch" or (offer["vendor"] in careless and at % 2)
        offer["gtin"] = gtin(5000 + at if is_invented else int(offer["cluster"]))
    pasta = next(offer for offer in offers if offer["title"] == "Barilla Spaghetti No. 5 500g")
    misplaced = next(offer for offer in offers if offer["title"].startswith("Samsung QE55Q80C 55"))
    misplaced["gtin"] = pasta["gtin"]
    key = {row["node"]: (row["vendor"], row["offer_id"]) for row in read_table(demo, "evidence")}
    cluster = {(offer["vendor"], offer["id"]): offer["cluster"] for offer in offers}
    scored = sorted(
        (row["probability"], key[row["node_a"]], key[row["node_b"]]) for row in read_table(demo, "comparisons")
    )
    asked = [(a, b) for probability, a, b in scored if probability > 0.01][:60]
    decisions = [(*a, *b, "same" if cluster[a] == cluster[b] else "different") for a, b in asked]
    source = write_csv(tmp_path / "in.csv", [offer.values() for offer in offers], offers[0])
    overrides = write_csv(tmp_path / "overrides.csv", decisions, OVERRIDES)
    run_match(source, output, "--min-precision=1", "--overrides", overrides)

    snapshot, printed = last_run(output), capsys.readouterr().out
    assert "did not learn from them, and they kept no offers apart" in printed
    for warning in ("GTINs of 'shop-birch' hardly ever agree", "No threshold reaches", "estimated precision fell from"):
        assert warning in printed
    learned = json.loads(snapshot["model"])
    assert learned["model"]["from_reviewers"]
    assert f"chose the threshold {learned['accuracy']['threshold']:g}." in printed
    invented = {f"0{offer['gtin']}" for offer in offers if offer["vendor"] == "shop-birch"}
    assert not invented & {row["gtin"] for row in read_table(output, "products")}

    inventive = next(offer for offer in offers if offer["vendor"] == "shop-birch")
    new = [("1", "Pasta lunga", "new", pasta["gtin"]), ("2", "Angebot", "new", inventive["gtin"])]
    run_match(write_csv(tmp_path / "new.csv", new, ("id", "title", "vendor", "gtin")), output, "--mode=update")
    product = {(row["vendor"], row["offer_id"]): row["product_id"] for row in read_table(output, "matches")}
    assert product["new", "1"] == product[pasta["vendor"], pasta["id"]] != product[misplaced["vendor"], misplaced["id"]]
    assert product["new", "2"] == product["shop-birch", inventive["id"]]
    confidence = {(row["vendor"], row["offer_id"]): row["confidence"] for row in read_table(output, "matches")}
    assert confidence["new", "2"] >= (confidence["shop-birch", inventive["id"]] or 1)
    distrusted = {(row["vendor"], row["offer_id"]) for row in read_table(output, "evidence") if not row["gtin_trusted"]}
    assert (misplaced["vendor"], misplaced["id"]) in distrusted
    assert "as of the last snapshot: precision" in capsys.readouterr().out
    assert json.loads(last_run(output)["model"])["accuracy"] == learned["accuracy"]
    assert (dict(last_run(output)["estimates"]), last_run(output)["messages"]) == (dict(snapshot["estimates"]), [])
    run(["restore", "--output", str(output), "--run", last_run(demo)["run_id"]])
    assert dict(last_run(output)["estimates"]) == dict(last_run(demo)["estimates"])


@pytest.mark.slow
def test_the_bench_learns_and_estimates_as_spark_does_in_any_row_order(spark, public_data, monkeypatch):
    name, path = f"drinks_cleaning_pl{CODES}wrong", benchmark.held_out_model("drinks_cleaning_pl")
    monkeypatch.setenv(MODEL_VARIABLE, str(path))
    monkeypatch.setattr(sample, "MOST_PAIRS", 2_500)  # so that the sample is cut short, as a large catalogue's is
    benched = bench.matched(compared_from(blocked(spark, name)), Trees.parse(path.read_text()))
    offers = catalogue(name).offers.drop(columns=["cluster", "set"]).sample(frac=1, random_state=2)
    with upm_spark.match(spark.createDataFrame(offers).repartition(5)) as result:
        found = result.matches.toPandas().set_index("offer_id").loc[benched.offers["id"]]
    assert groups(found["product_id"].items()) == groups(benched.offers.set_index("id")["product_id"].items())
    np.testing.assert_allclose(found["confidence"], benched.offers["confidence"], atol=0.011)
    assert result.estimates == benched.accuracy.estimates
    assert scores_without_codes(benched.offers, offers.query("gtin != ''")["id"])[2] >= 0.845


@pytest.mark.slow
@pytest.mark.long
def test_a_demand_for_precision_is_met_and_confidence_means_what_it_says(spark, public_data):
    offers = catalogue(f"grocery_hr{CODES}30%").offers.drop(columns="set")
    matched = benchmark.match_unseen(spark, "grocery_hr", offers, min_precision=0.95)
    precision, recall, _ = scores_without_codes(matched, offers.query("gtin != ''")["id"])
    assert precision >= 0.93
    assert recall >= 0.6
    checked = matched.assign(right=benchmark.precision_per_offer(matched)).dropna(subset="right")
    bands = checked.groupby(np.digitize(checked["confidence"], benchmark.BANDS))[["confidence", "right"]].mean()
    assert (bands["confidence"] - bands["right"]).abs().max() <= 0.07
