"""How GTINs and reviewers correct the model, and how they must not."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.pair_kernels import TREES, profiles, unrivalled
from upm_spark.refine.corrections import GtinCorrection, ReviewCorrection
from upm_spark.refine.features import compare_bucket, scored_by
from upm_spark.refine.habits import Habits
from upm_spark.refine.model import Model
from upm_spark.refine.supervision import corrected_by_gtins
from upm_spark.refine.suspect_shops import suspect_shops


def examples(count, offset=0.0, weight=0.0, seed=0):
    """Features, the log-odds so far, and labels that follow those after an offset and a weight on `cosine`."""
    rng = np.random.default_rng(seed)
    columns = {name: rng.normal(size=count).astype(np.float32) for name in ("cosine", "price_gap", "same_brand")}
    log_odds = rng.normal(-1, 3, count)
    return columns, log_odds, rng.random(count) < expit(log_odds + offset + weight * columns["cosine"])


def test_many_gtins_correct_what_the_model_missed():
    correction = GtinCorrection.fit(*examples(20_000, offset=-2, weight=1), shares=np.full(20_000, 0.3))
    assert correction.intercept == pytest.approx(-2, abs=0.3)
    assert correction.weights == pytest.approx({"cosine": 1, "price_gap": 0, "same_brand": 0}, abs=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_twenty_pairs_change_little_even_if_all_are_matches(seed):
    columns, log_odds, _ = examples(20, seed=seed)
    correction = GtinCorrection.fit(columns, log_odds, np.ones(20, bool), np.full(20, 0.02))
    assert np.abs(expit(correction.applied(log_odds, columns, np.full(20, 0.02))) - expit(log_odds)).max() < 0.03


def test_wrong_gtins_do_not_make_the_model_unsure():
    columns, log_odds, labels = examples(20_000)
    correction = GtinCorrection.fit(columns, log_odds, labels ^ (np.arange(20_000) % 33 == 0), np.full(20_000, 0.3))
    assert abs(correction.slope) < 0.12


def test_one_department_does_not_correct_another():
    columns, log_odds, labels = examples(5_000, offset=-2)
    correction = GtinCorrection.fit(columns, log_odds, labels, np.full(5_000, 0.9))
    inside, outside = (correction.applied(log_odds, columns, np.full(5_000, share)) - log_odds for share in (0.8, 0.01))
    assert inside.mean() < -1.5
    assert np.abs(outside).max() < 0.1


def test_reviewers_correct_doubtful_pairs():
    columns, log_odds, labels = examples(20_000, offset=-1, weight=2)
    asked = np.argsort(np.abs(log_odds + 1))[:200]
    correction = ReviewCorrection.fit(
        {name: each[asked] for name, each in columns.items()}, log_odds[asked], labels[asked]
    )
    mistakes = [((each > -1) != labels).mean() for each in (log_odds, correction.applied(log_odds, columns))]
    assert mistakes[1] < mistakes[0] - 0.02


def test_a_list_of_the_models_mistakes_does_not_turn_it_round():
    columns, log_odds, labels = examples(20_000)
    asked = np.flatnonzero((log_odds > 0) != labels)[:1_000]
    correction = ReviewCorrection.fit(
        {name: each[asked] for name, each in columns.items()}, log_odds[asked], labels[asked]
    )
    assert np.abs(correction.applied(log_odds, columns) - log_odds)[np.abs(log_odds + 1) > 4].max() < 0.05


@pytest.mark.parametrize("labels", [[False] * 200, [True] * 200, [True, False] * 4, []])
def test_decisions_that_are_few_or_all_alike_correct_nothing(labels):
    columns, log_odds, _ = examples(len(labels))
    assert ReviewCorrection.fit(columns, log_odds, np.array(labels, bool)) is None


def coded_pairs(gtin_of, wordings=("Acme drill AX{}00 cordless", "ACME AX{}00 drill", "Drill Acme AX{}00 18V")):
    """The pairs of 40 drills that the shops a, b and c all sell."""
    shops = dict(zip("abc", wordings, strict=True))
    nodes = profiles([{"title": text.format(n), "vendor": shop} for n in range(40) for shop, text in shops.items()])
    nodes["gtin_key"] = [gtin_of(shop, n + 1) for n in range(40) for shop in "abc"]
    a = np.arange(40) * 3
    pairs = unrivalled(nodes, np.r_[a, a, a + 1], np.r_[a + 1, a + 2, a + 2]).assign(gtin_share=1.0)
    return scored_by(TREES, *compare_bucket(pairs, nodes, Habits())), dict(zip("abc", nodes["shop"], strict=False))


def test_a_shop_that_invents_its_gtins_is_doubted_and_corrects_nothing():
    honest, _ = coded_pairs(lambda _, n: n)
    pairs, shops = coded_pairs(lambda shop, n: n + 100 * (shop == "c"))
    assert suspect_shops(Model(), honest) == []
    assert suspect_shops(Model(), pairs) == [shops["c"]]
    fooled, wary = (
        corrected_by_gtins(Model(doubted_shops=doubted), pairs).from_gtins for doubted in ([], [shops["c"]])
    )
    assert fooled.intercept < 0 <= wary.intercept


def test_equal_titles_are_no_examples_as_only_those_that_differ_in_gtin_are_pairs():
    pairs, _ = coded_pairs(lambda shop, n: n + 100 * ord(shop), wordings=["Acme drill AX{}00"] * 3)
    assert corrected_by_gtins(Model(), pairs).from_gtins is None
    assert corrected_by_gtins(Model(), pd.DataFrame(pairs[:0])).from_gtins is None


def test_corrections_last_until_an_update():
    columns, log_odds, labels = examples(200)
    corrections = (
        ReviewCorrection.fit(columns, log_odds, labels),
        GtinCorrection.fit(columns, log_odds, labels, np.ones(200)),
    )
    model = Model(from_reviewers=corrections[0], from_gtins=corrections[1], doubted_shops=[-(2**63)])
    assert all(corrections)
    assert Model.from_dict(json.loads(json.dumps(model.as_dict()))) == model
