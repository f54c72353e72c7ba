"""The built-in trees, the catalogue's own regression, and what an update takes over."""

import json
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
import pytest

from benchmarks.bench.training import trees_of
from benchmarks.support import SETS, held_out_model
from tests.pair_kernels import TREES, profiles, unrivalled
from tests.support import read_table
from upm_spark.refine.features import all_features, compare_bucket, scored_by
from upm_spark.refine.habits import Habits
from upm_spark.refine.learned import Learned
from upm_spark.refine.match_rates import match_rate_odds
from upm_spark.refine.model import Model, Regression
from upm_spark.refine.self_training import self_trained
from upm_spark.refine.trees import Trees


def test_stored_trees_score_as_lightgbm_does_and_their_contributions_add_up():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3000, 3)).astype(np.float16).astype(np.float32)
    labels = values[:, 0] + values[:, 1] * values[:, 2] > 0
    values[::7, 0] = np.nan
    data = lightgbm.Dataset(values, labels, feature_name=["a", "b", "c"])
    booster = lightgbm.train({"objective": "binary", "verbose": -1, "num_threads": 1}, data, 20)
    values[::11, 1] = np.nan  # which training never saw
    trees, columns = Trees.parse(trees_of(booster).as_text()), dict(zip("abc", values.T, strict=True))
    log_odds = trees.log_odds(columns)
    np.testing.assert_allclose(log_odds, booster.predict(values, raw_score=True), atol=2e-3)
    assert np.ptp(log_odds - trees.contributions(columns, {"a": 0, "b": 1, "c": 1}, 2).sum(axis=1)) < 1e-9
    without = trees.log_odds({"b": columns["b"], "c": columns["c"]})
    np.testing.assert_array_equal(without, trees.log_odds(columns | {"a": np.full(3000, np.nan, np.float32)}))


@pytest.mark.parametrize("path", [Path("upm_spark/refine/built_in.json"), *map(held_out_model, SETS)], ids=str)
def test_a_trained_model_holds_only_numbers_and_the_names_of_todays_features(path):
    def texts(tree):
        return set() if isinstance(tree, int) else {tree[0], *texts(tree[4]), *texts(tree[5])}

    used = set().union(*map(texts, json.loads(path.read_text())))
    assert set() < used <= {feature.name for feature in all_features()}


def test_the_regression_finds_the_telling_feature():
    values = np.random.default_rng(0).normal(size=(20, 2000))
    values[5, ::3], values[6] = np.nan, np.nan
    weights = Regression.fit({str(at): column for at, column in enumerate(values)}, values[3] > 0.5, 1).weights
    assert weights["3"] > 5 * sorted(map(abs, weights.values()))[-2]


@pytest.mark.parametrize(("products", "trust"), [(20, {}), (200, {"bound": 0.317})])
def test_the_catalogues_own_model_is_trusted_as_far_as_it_has_examples(products, trust):
    wordings = ("Acme drill AX{}00 cordless", "ACME AX{}00 drill", "Acme drill cordless kit {}")
    nodes = profiles(
        [{"title": text.format(n), "vendor": "abb"[at]} for n in range(products) for at, text in enumerate(wordings)]
    )
    first = np.arange(products) * 3
    pairs = unrivalled(nodes, np.r_[first, first], np.r_[first + 1, first + 2])
    sample = scored_by(TREES, *compare_bucket(pairs, nodes, Habits()))
    sample = sample[sample["features"].astype(bool)]
    model = self_trained(Model(), sample, products)
    assert {kind: each.trust for kind, each in model.regressions.items()} == trust
    assert model == self_trained(Model(), sample.sample(frac=1, random_state=0), products)


def test_only_a_large_shop_with_few_matches_lowers_the_odds():
    shops = pd.DataFrame({"shop": [1, 2, 3, 4], "offers": [5000, 5000, 5, 5000], "matched": [500, 4000, 0, 1500]})
    odds = match_rate_odds(shops)
    assert (list(odds), odds["2"]) == (["1", "2", "4"], 0)
    pairs = pd.DataFrame({"left_shop": [1, 1, 2], "right_shop": [4, 2, 3], "built_in": 0.0, "shift": 0.0})
    assert odds["1"] < odds["4"] < -1
    assert Model(match_rate_odds=odds).log_odds(pairs, np.zeros(3, bool), {"is_bound": np.zeros(0)}).tolist() == [
        odds["4"],
        0,
        0,
    ]


def test_a_stored_model_is_used_only_while_its_features_exist():
    def stored(feature):
        known = Learned(
            7, Habits({"a\n": {"market": 1}}), Model({"bound": Regression({feature: 2}, {feature: 0}, 1, 0.5)})
        )
        return known, Learned.from_dict(json.loads(json.dumps(known.as_dict())))

    known, restored = stored("cosine")
    assert restored == known
    assert stored("gone")[1].model is None
    released = max(read_table("tests/fixtures/format-1", "runs"), key=lambda run: run["run_id"])
    assert Learned.from_dict(json.loads(released["model"])).model is None
