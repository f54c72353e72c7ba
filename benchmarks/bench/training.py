"""Trains built-in models on the public sets' labels, with LightGBM."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import lightgbm
import numpy as np

from benchmarks.bench.catalogues import TITLES, UNBOUND
from benchmarks.bench.compared import Compared
from benchmarks.bench.queries import shops_of
from upm_spark.compute.ragged import Array
from upm_spark.refine.features import all_features, by_name
from upm_spark.refine.match_rates import match_rate_odds
from upm_spark.refine.model import Model
from upm_spark.refine.trees import UNIT, Tree, Trees

_TREES = 150
# Boosting starts from the log-odds of a usual candidate pair.
_USUAL_ODDS = -2.0
_OPTIONS = {
    "objective": "binary",
    "learning_rate": 0.12,
    "num_leaves": 24,
    "min_data_in_leaf": 60,
    "lambda_l2": 10,
    "max_bin": 63,
    # Few features a tree, so that the model does not lean on one that another catalogue lacks.
    "feature_fraction": 0.3,
    # Random thresholds fit the public sets less closely, and other sets better.
    "extra_trees": True,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "seed": 0,
    "verbose": -1,
}
# From each catalogue: matches, non-matches that lead their rivals or nearly, and the others.
_QUOTAS = (4_000, 8_000, 2_000)
# Every set weighs as if it had this many matches, but a small one no more than twice its own.
_MATCHES_PER_SET, _MOST_WEIGHT = 2_000, 2


@dataclass(frozen=True)
class Examples:
    features: Array
    labels: Array
    weights: Array
    # What a run adds for a low match rate, which the trees must not learn a second time.
    offsets: Array


def examples_of(catalogue: Compared) -> Examples:
    """A seeded sample of the pairs that no contradiction settles, weighted to stand for all."""
    column, truth = by_name(catalogue.features), catalogue.truth
    is_open = catalogue.pairs["contradictions"].to_numpy() == 0
    lag = np.where(
        column["is_bound"] > 0, column["margin_at_vendor_high"], column["margin_overall_high"] / 4
    )
    is_near = (lag > -0.08) & (column["cosine"] > 0.2)
    rng, rows, weights = np.random.default_rng(0), [], []
    for stratum, quota in zip((truth, ~truth & is_near, ~truth & ~is_near), _QUOTAS, strict=True):
        sampled = rng.permutation(np.flatnonzero(stratum & is_open))[:quota]
        rows.append(sampled)
        weights.append(np.full(len(sampled), (stratum & is_open).sum() / max(len(sampled), 1)))
    chosen, scale = np.concatenate(rows), min(_MATCHES_PER_SET / truth[is_open].sum(), _MOST_WEIGHT)
    return Examples(
        catalogue.features[chosen],
        truth[chosen],
        np.concatenate(weights) * scale,
        _match_rate_odds(catalogue)[chosen],
    )


def _match_rate_odds(catalogue: Compared) -> Array:
    matches = catalogue.pairs[catalogue.truth]
    shops = shops_of(matches, np.ones(len(matches)), catalogue.nodes)
    return Model(match_rate_odds=match_rate_odds(shops)).match_rate_odds_of(catalogue.pairs)


def train(examples: Mapping[str, Examples], sets: Iterable[str]) -> Trees:
    """A set's forms share its weight. Its titles alone show that a missing price is neutral."""
    forms = [
        [examples[name] for name in (each, each + TITLES, each + UNBOUND) if name in examples]
        for each in sets
    ]
    values = np.concatenate([form.features for each in forms for form in each]).astype(np.float32)
    labels = np.concatenate([form.labels for each in forms for form in each])
    weights = np.concatenate([form.weights / len(each) for each in forms for form in each])
    offsets = np.concatenate([form.offsets for each in forms for form in each])
    options = _OPTIONS | {"monotone_constraints": [feature.direction for feature in all_features()]}
    data = lightgbm.Dataset(
        values,
        labels,
        weight=weights,
        init_score=offsets + _USUAL_ODDS,
        feature_name=[feature.name for feature in all_features()],
    )
    return Trees(
        [round(_USUAL_ODDS / UNIT), *trees_of(lightgbm.train(options, data, _TREES)).trees]
    )


def trees_of(booster: lightgbm.Booster) -> Trees:
    def converted(node: dict[str, Any]) -> Tree:
        if "leaf_value" in node:
            return round(float(node["leaf_value"]) / UNIT)
        # Features are half floats, so the threshold can be the greatest of those that goes low.
        bar = np.float16(np.clip(node["threshold"], -60_000, 60_000))
        bar = np.nextafter(bar, np.float16(-np.inf)) if float(bar) > node["threshold"] else bar
        # Where training saw no NaN, LightGBM reads it as 0.
        nan_goes_high = (
            not node["default_left"] if node["missing_type"] == "NaN" else node["threshold"] < 0
        )
        branches = (converted(node[side]) for side in ("left_child", "right_child"))
        name, mean = names[node["split_feature"]], round(node["internal_value"] / UNIT)
        return [name, float(str(np.float32(bar))), int(nan_goes_high), mean, *branches]

    names = booster.feature_name()
    return Trees([converted(tree["tree_structure"]) for tree in booster.dump_model()["tree_info"]])
