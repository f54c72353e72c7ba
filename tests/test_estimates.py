"""Cross-validation with hidden GTINs, and what is read from its results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.pair_kernels import TREES, profiles, unrivalled
from upm_spark import MatchConfig
from upm_spark.guards import warn_of_lower_accuracy
from upm_spark.progress import Progress
from upm_spark.refine.accuracy import sample
from upm_spark.refine.accuracy.calibration import calibrate
from upm_spark.refine.accuracy.estimates import best_point, clear_falls, estimate
from upm_spark.refine.accuracy.folds import folds_of
from upm_spark.refine.accuracy.measurement import Accuracy, measure
from upm_spark.refine.features import compare_bucket, scored_by
from upm_spark.refine.habits import Habits
from upm_spark.refine.model import Model


def measured(products, unrelated=0, twins=0, **options):
    """Each product has two offers. Some have titles with nothing in common, and some have a GTIN each."""
    titles = [(f"Acme drill AX{n}00 cordless", f"ACME AX{n}00 drill") for n in range(products + twins)]
    titles[:unrelated] = [(a, "Garden hose") for a, _ in titles[:unrelated]]
    nodes = profiles([title for pair in titles for title in pair])
    nodes["gtin_key"] = [1000 + (n // 2 if n < 2 * products else n) for n in range(len(nodes))]
    first = np.arange(len(titles)) * 2
    pairs = scored_by(TREES, *compare_bucket(unrivalled(nodes, first, first + 1), nodes, Habits()))
    sampled = sample.Sample.of(nodes.assign(offers=1, least_gtin=0, shop_share=1), pairs.assign(least_gtin=0))
    return measure(sampled, Model(), pairs[pairs["features"].astype(bool)], MatchConfig(**options))


def test_hidden_gtins_neither_join_nor_part_offers():
    accuracy = measured(80, unrelated=20, twins=15)
    assert (accuracy.estimates["precision"], accuracy.estimates["recall"]) == (60 / 75, 60 / 80)
    assert "precision 0.80 (0." in accuracy.in_words()
    recalls = [point["recall"] for point in accuracy.curve]
    assert recalls == sorted(recalls)


@pytest.mark.parametrize("shop_share", [0.3, 1])
@pytest.mark.parametrize("shop_count", [1, 2, 3, 7])
def test_each_offer_is_tested_once_and_by_a_model_that_did_not_learn_from_it(shop_count, shop_share):
    nodes = pd.DataFrame({"node": range(300), "shop": np.arange(300) % shop_count})
    nodes = nodes.assign(vendors=b"x", shop_share=shop_share)
    pairs = pd.concat([nodes.add_prefix("left_"), nodes[::-1].reset_index().add_prefix("right_")], axis=1)
    pairs = pairs.assign(left=pairs["left_node"], right=pairs["right_node"], left_gtin=1, right_gtin=1)
    tested = []
    for fold in folds_of(sample.Sample(nodes, pairs)):
        own, hidden = (nodes[which(nodes["node"], nodes["shop"])] for which in (fold.tests, fold.hides))
        assert not fold.to_learn_from(pairs)[["left", "right"]].isin(set(own["node"])).any(axis=None)
        assert set(own["node"]) <= set(fold.to_match(pairs).query("left_gtin == 0")["left"])
        assert (len(hidden) == nodes["shop"].isin(own["shop"]).sum()) == (shop_share == 1)
        tested += own["node"].tolist()
    assert sorted(tested) == list(range(300))


@pytest.mark.parametrize(
    ("products", "unrelated", "reason"),
    [(20, 0, "it takes 30 GTINs that offers share, and its sample has 20"), (40, 35, "too few offers with a GTIN")],
)
def test_too_little_gives_a_reason_and_no_estimate(products, unrelated, reason):
    accuracy = measured(products, unrelated)
    assert (accuracy.estimates, accuracy.calibration) == (None, [])
    assert f"There is no estimate of accuracy: {reason}" in accuracy.in_words()


@pytest.mark.parametrize(("share", "says_so"), [(0.2, False), (0.9, True)])
def test_an_estimate_says_when_it_is_of_other_shops(share, says_so):
    words = replace(measured(40), share_elsewhere=share).in_words()
    assert (f"{share:.0%} are in other shops" in words) == says_so


def test_a_demand_for_precision_sets_the_threshold():
    accuracy = measured(60, min_precision=0.9)
    assert accuracy.estimates["recall"] == 1
    assert accuracy.thresholds(MatchConfig()).free == accuracy.threshold > 0.25


def test_the_intervals_cover_the_truth_although_a_products_pairs_stand_and_fall_together():
    rng, covered = np.random.default_rng(0), []
    for _ in range(200):
        sizes = rng.integers(2, 9, 150)
        is_found, true_matches = rng.random(150) < 0.7, sizes - 1
        counts = {
            "offers": sizes,
            "true_matches": true_matches,
            "correct": true_matches * is_found,
            "checked": true_matches,
        }
        found = estimate(pd.DataFrame(counts).assign(gtin_key=range(150)))
        covered.append(found["recall_low"] <= 0.7 <= found["recall_high"])
    assert 0.9 <= np.mean(covered) < 1


CURVE = [
    {"precision": 0.99, "precision_low": 0.80, "recall": 0.1},
    {"precision": 0.94, "precision_low": 0.90, "recall": 0.4},
    {"precision": 0.96, "precision_low": 0.93, "recall": 0.6},
    {"precision": 0.80, "precision_low": 0.77, "recall": 0.9},
]


@pytest.mark.parametrize(("demand", "recall"), [(0.5, 0.9), (0.95, 0.6), (0.98, 0.1), (1, 0.6)])
def test_the_most_recall_at_a_precision_or_else_the_surest_precision(demand, recall):
    assert best_point(CURVE, demand)["recall"] == recall


@pytest.mark.parametrize(
    ("now", "margin", "warns"), [(0.8, 0.02, 1), (0.8, 0.15, 0), (0.89, 0.001, 0), (0.97, 0.01, 0)]
)
def test_only_a_clear_fall_gives_a_warning(now, margin, warns):
    def around(precision):
        values = {"precision": precision, "recall": 0.5}
        bounds = {"": 0, "_low": -margin, "_high": margin}
        return {name + bound: value + step for name, value in values.items() for bound, step in bounds.items()}

    assert ["precision fell from 0.90" in text for text in clear_falls(around(0.9), around(now))] == [True] * warns


@pytest.mark.parametrize(("before", "warns"), [({"estimates": {"precision": 0.9}}, 1), ({"lacking": "no GTINs"}, 0)])
def test_an_estimate_that_is_lost_gives_a_warning(before, warns):
    progress = Progress()
    warn_of_lower_accuracy(Accuracy(**before), Accuracy(lacking="no GTINs"), progress)
    assert ["this one has none: no GTINs." in warning for warning in progress.warnings] == [True] * warns


def test_calibration_follows_the_share_of_right_peers():
    rng = np.random.default_rng(0)
    confidence = rng.uniform(0.2, 1, 20_000)
    offers = pd.DataFrame({"confidence": confidence, "correct": 1 * (rng.random(20_000) < 0.2 + 0.5 * confidence)})
    curve = calibrate(offers.assign(offers=1, checked=1, peers=1))
    assert [curve[at] for at in (30, 60, 90)] == pytest.approx([0.35, 0.5, 0.65], abs=0.03)
    assert curve == sorted(curve)


def test_a_full_sample_tests_only_the_gtins_whose_surroundings_it_has_whole(monkeypatch):
    monkeypatch.setattr(sample, "MOST_PAIRS", 3)
    nodes = pd.DataFrame({"node": [1, 2, 3, 4], "gtin_key": [-5, 0, 7, 7], "least_gtin": [-5, -5, -5, 7]})
    sampled = sample.Sample.of(nodes, pd.DataFrame({"least_gtin": [-5, -5, 7]}))
    assert dict(zip(sampled.nodes["node"], sampled.nodes["is_tested"], strict=True)) == {1: True, 2: False, 3: False}
    assert len(sampled.pairs) == 2
