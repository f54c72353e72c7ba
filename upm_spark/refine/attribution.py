"""Finds the comparisons that weighed most for and against each pair, as its reasons."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pyspark.sql import Column
from pyspark.sql import functions as F

from upm_spark.compute.flags import has_flag
from upm_spark.compute.ragged import Array
from upm_spark.refine.comparisons import COMPARISONS
from upm_spark.refine.features import all_features
from upm_spark.refine.model import Model
from upm_spark.refine.trees import Trees

# As many as a reviewer takes in at a glance.
_REASONS = 3
# Columns that each hold a reason as an index in COMPARISONS, or _NO_REASON.
FOR = [f"for_{rank}" for rank in range(_REASONS)]
AGAINST = [f"against_{rank}" for rank in range(_REASONS)]
_NO_REASON = -1
# A comparison that moves the log-odds by less is no reason.
_LEAST_REASON = 0.1
# A pair with no chance was never weighed, so its reasons against come in the comparisons' order.
_UNWEIGHED = np.linspace(-2, -1, len(COMPARISONS), dtype=np.float32)


def main_reasons(
    pairs: pd.DataFrame,
    has_features: Array,
    features: Mapping[str, Array],
    model: Model,
    trees: Trees,
) -> dict[str, Array]:
    """The columns FOR and AGAINST, for compared pairs and what `features_of` gives for them."""
    # The arrays here have shape (pairs, comparisons).
    weights = np.tile(_UNWEIGHED, (len(pairs), 1))
    gtin_shares = pairs["gtin_share"].to_numpy()[has_features]
    weights[has_features] = _contributions(model, trees, features, gtin_shares)
    weights[np.arange(len(pairs)), pairs["main_shift"]] += pairs["shift"].to_numpy()
    positions = np.arange(len(COMPARISONS))
    is_alike = has_flag(pairs["alike"].to_numpy()[:, None], positions)
    is_unlike = has_flag(pairs["unlike"].to_numpy()[:, None], positions)
    has_phrase = np.array([bool(comparison.alike) for comparison in COMPARISONS])
    reasons_for = _greatest(weights * (is_alike & has_phrase), FOR)
    return reasons_for | _greatest(-weights * is_unlike, AGAINST)


def _contributions(
    model: Model, trees: Trees, features: Mapping[str, Array], gtin_shares: Array
) -> Array:
    """What each comparison adds to the log-odds of a usual candidate, as (pairs, comparisons)."""
    comparison_of = {feature.name: feature.comparison for feature in all_features()}
    weights = trees.contributions(features, comparison_of, len(COMPARISONS))
    for rows, regression, parts in model.regression_parts(features):
        self_trained = np.zeros((len(COMPARISONS), len(rows)))
        for name, part in parts.items():
            self_trained[comparison_of[name]] += part
        weights[rows] += regression.trust * (self_trained.T - weights[rows])
    if correction := model.from_gtins:
        extent = correction.extent(gtin_shares)
        weights *= 1 + correction.slope * extent[:, None]
        for name, part in correction.parts(features).items():
            weights[:, comparison_of[name]] += extent * part
    return np.asarray(weights)


def _greatest(weights: Array, names: list[str]) -> dict[str, Array]:
    reasons, rows = {}, np.arange(len(weights))
    for name in names:
        best = weights.argmax(axis=1)
        is_reason = weights[rows, best] >= _LEAST_REASON
        reasons[name] = np.where(is_reason, best, _NO_REASON).astype(np.int8)
        weights[rows, best] = 0
    return reasons


def reasons_in_words() -> list[Column]:
    """`reasons_for` and `reasons_against` of the `comparisons` table, from FOR and AGAINST."""
    return [
        _phrases([each.alike for each in COMPARISONS], FOR).alias("reasons_for"),
        _phrases([each.unlike for each in COMPARISONS], AGAINST).alias("reasons_against"),
    ]


def _phrases(phrases: list[str], names: list[str]) -> Column:
    known = F.split(F.lit("\n".join(phrases)), "\n")
    chosen = F.array(*(F.get(known, F.col(name).cast("int")) for name in names))
    count = sum(((F.col(name) != _NO_REASON).cast("int") for name in names), F.lit(0))
    return F.slice(chosen, 1, count)
