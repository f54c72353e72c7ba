"""How the clustering weighs the earlier products, and when it does not."""

import json
import random
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from pyspark.sql import Row

from tests.support import groups
from tests.test_clustering import random_graph
from upm_spark.config import JobConfig
from upm_spark.errors import ConfigError
from upm_spark.guards import reason_to_rematch
from upm_spark.refine.clustering import cluster_part
from upm_spark.refine.graph import SAME_GTIN
from upm_spark.refine.holding import with_held_products
from upm_spark.refine.linkage import NOT_HELD
from upm_spark.refine.thresholds import DEFAULT_THRESHOLDS
from upm_spark.refine.trees import Trees
from upm_spark.storage.runs import Result

CONTRADICTS = 0.0


def placed(edges, held, is_intact=False):
    ends = {f"{end}_held": [held.get(node, NOT_HELD) for node in edges[end]] for end in ("left", "right")}
    ends |= {f"{end}_is_intact": edges[end].isin(held) & is_intact for end in ("left", "right")}
    return cluster_part(edges.assign(joins=True, held_strength=edges["strength"], **ends), DEFAULT_THRESHOLDS)


def clustered(before, strengths, is_intact=False):
    """Nodes are letters, and `a` and `A` are of one vendor. Products are words."""
    rows = [
        (
            ord(a),
            ord(b),
            *(np.array([ord(n.lower())], "<i8").tobytes() for n in (a, b)),
            int(value == CONTRADICTS),
            value,
        )
        for (a, b), value in strengths.items()
    ]
    edges = pd.DataFrame(rows, columns=["left", "right", "left_vendors", "right_vendors", "contradictions", "strength"])
    held = {ord(node): number for number, word in enumerate(before.split(), start=1) for node in word}
    result = placed(edges.assign(left_gtin=0, right_gtin=0, agreements=0), held, is_intact)
    products = " ".join(map("".join, groups(zip(map(chr, result["node"]), result["cluster"], strict=True))))
    return products, bool(result["is_held"].any())


@pytest.mark.parametrize(
    ("before", "strengths", "after", "is_held"),
    [
        pytest.param("ab", {"ab": 0.12}, "ab", True, id="just below the threshold"),
        pytest.param("ab", {"ab": 0.03}, "a b", False, id="far below it"),
        pytest.param("a b", {"ab": 0.35}, "a b", True, id="just above it"),
        pytest.param("a b", {"ab": 0.8}, "ab", False, id="far above it"),
        pytest.param("a", {"ab": 0.21}, "ab", False, id="a new offer meets the usual threshold"),
        pytest.param("a", {"ab": 0.19}, "a b", False, id="and no lower one"),
        pytest.param("ab", {"ab": 0.8, "aB": 0.85}, "B ab", True, id="a slightly better newcomer"),
        pytest.param("ab", {"ab": 0.4, "aB": 0.95}, "Ba b", False, id="a clearly better newcomer"),
        pytest.param(
            "ab cd", dict.fromkeys(("ab", "ac", "ad", "bc", "bd", "cd"), 0.8), "abcd", False, id="a clear merge"
        ),
        pytest.param("ab Ac", {"ab": 0.6, "Ac": 0.9, "Ab": 0.7, "bc": 0.7}, "Ac ab", True, id="a slightly better home"),
        pytest.param("ab Ac", {"ab": 0.25, "Ac": 0.9, "Ab": 0.99, "bc": 0.99}, "Abc a", False, id="a far better home"),
        pytest.param("ab", {"ab": 0.99, "aB": SAME_GTIN}, "Ba b", False, id="a newcomer with the GTIN"),
        pytest.param("abc", {"ab": 0.9, "ac": 0.8, "bc": CONTRADICTS}, "ab c", False, id="a contradiction"),
    ],
)
def test_an_offer_stays_unless_the_evidence_is_clear(before, strengths, after, is_held):
    assert clustered(before, strengths) == (after, is_held)


@pytest.mark.parametrize(
    ("before", "strengths", "after"),
    [
        pytest.param("ab", {"ab": 0.001}, "ab", id="no price parts them"),
        pytest.param("a b", {"ab": 0.99}, "a b", id="no price joins them"),
        pytest.param("ab", {"ab": CONTRADICTS}, "a b", id="a contradiction does"),
        pytest.param("a b", {"ab": SAME_GTIN}, "ab", id="and a GTIN"),
        pytest.param("ab", {"ab": 0.4, "aB": 0.95}, "Ba b", id="and a newcomer"),
    ],
)
def test_a_product_that_has_the_same_offers_stays_as_it_is(before, strengths, after):
    assert clustered(before, strengths, is_intact=True)[0] == after


def test_a_sale_splits_no_product_and_joins_none(spark):
    held = {1: "on sale", 2: "on sale", 3: "twins", 4: "twins", 5: "one", 6: "another"}
    members = spark.createDataFrame(list(held.items()), "node long, held_product string").selectExpr(
        "*", "NULL AS standing"
    )
    edges = spark.createDataFrame([(1, 2, -7.0), (3, 4, 0.0), (5, 6, -7.0)], "left long, right long, sale_shift float")
    edges = with_held_products(
        edges.selectExpr("*", "0.001D AS strength", "false AS joins"), members, DEFAULT_THRESHOLDS
    )
    blank = {"left_vendors": b"", "right_vendors": b"", "left_gtin": 0, "right_gtin": 0}
    result = cluster_part(edges.toPandas().assign(contradictions=0, agreements=0, **blank), DEFAULT_THRESHOLDS)
    assert groups(zip(result["node"], result["cluster"], strict=True)) == [[1, 2]]


@pytest.mark.parametrize("seed", range(20))
def test_the_same_scores_change_no_product(seed):
    edges = random_graph(seed)[1]
    first = placed(edges, {})
    again = placed(edges, dict(zip(first["node"], first["cluster"] + 1, strict=True)))
    assert again.equals(first)


@pytest.mark.parametrize("seed", range(20))
def test_no_history_breaks_the_vendor_rule_and_no_row_order_matters(seed):
    vendors, edges = random_graph(seed)
    rng = random.Random(seed)
    held = {node: rng.randrange(4) for node in vendors}
    result = placed(edges, held)
    assert result["is_held"].any()
    assert placed(edges.sample(frac=1, random_state=seed), held).equals(result)
    for _, nodes in result.groupby("cluster")["node"]:
        theirs = [vendor for node in nodes for vendor in vendors[node]]
        assert len(theirs) == len(set(theirs))


@pytest.mark.parametrize(
    ("changes", "same_model", "reason"),
    [
        ({}, True, None),
        ({"input": ("other.csv",), "carry": ("url",), "marketplace": ("b", "a")}, True, None),
        ({"rematch": True}, True, "--rematch asks for it"),
        ({"threshold": 0.5}, True, "--threshold has changed"),
        ({"marketplace": ("a",)}, True, "--marketplace has changed"),
        ({}, False, "the built-in model has changed"),
    ],
)
def test_what_makes_a_snapshot_decide_afresh(changes, same_model, reason):
    config = JobConfig(input=("in.csv",), output="out", marketplace=("a", "b"))
    trees = Trees.built_in() if same_model else Trees(Trees.built_in().trees[1:])
    row = Row(settings=json.dumps(asdict(config)), model=json.dumps({"built_in": trees.fingerprint()}))
    assert reason_to_rematch(replace(config, **changes), Result(None, row)) == reason


def test_an_update_cannot_rematch():
    with pytest.raises(ConfigError, match="--mode snapshot"):
        JobConfig(input=("in.csv",), output="out", mode="update", rematch=True)
