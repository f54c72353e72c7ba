"""Turns compared pairs into edges, each with its probability and what contradicts it."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from scipy.special import expit

from upm_spark.compute.flags import column_has_flag, flags_at
from upm_spark.compute.groups import map_rows
from upm_spark.compute.ragged import Array
from upm_spark.refine.attribution import AGAINST, FOR, main_reasons, reasons_in_words
from upm_spark.refine.comparisons import COMPARISONS
from upm_spark.refine.features import features_of
from upm_spark.refine.linkage import GTIN_FLAG, GTIN_POSITION, SCALE
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.refine.thresholds import Thresholds
from upm_spark.refine.trees import Trees

# For each comparison that can find a contradiction, its index and the contradiction's name.
_CONTRADICTING = {
    at: comparison.contradiction
    for at, comparison in enumerate(COMPARISONS)
    if comparison.contradiction
}
# The log-odds that overrule different GTINs. Equal titles with a model code need less, as a model
# that is sold in several markets often has a GTIN for each.
_NEAR_CERTAIN = 7.0
_NEAR_CERTAIN_IF_EQUAL = 3.0
# Each of the trees' splits is a call of numpy, which fewer pairs would not repay.
_BATCH_PAIRS = 40_000
_SCHEMA = (
    "left long, right long, left_vendors binary, right_vendors binary, contradictions long, "
    "left_gtin long, right_gtin long, agreements long, strength double, joins boolean, "
    "sale_shift float, " + ", ".join(f"{name} byte" for name in (*FOR, *AGAINST))
)


def scored_edges(
    compared: DataFrame, model: Model, trees: Trees, thresholds: Thresholds
) -> DataFrame:
    """Score every compared pair.

    Takes: what `pair_features` gives.
    Gives: one row per pair, with the columns of `edges_of`, its `sale_shift`, and its reasons in
    FOR and AGAINST.
    """
    kernel = partial(score, model=model, trees=trees, thresholds=thresholds)
    pairs = compared.drop("is_nearest", "neighbourhood", "same_prior_cluster")
    return map_rows(pairs, kernel, _SCHEMA, _BATCH_PAIRS)


def score(pairs: pd.DataFrame, model: Model, trees: Trees, thresholds: Thresholds) -> pd.DataFrame:
    """The kernel of `scored_edges`."""
    has_features, features = features_of(pairs)
    edges = edges_with_gtins(pairs, has_features, features, model, thresholds)
    reasons = main_reasons(pairs, has_features, features, model, trees)
    return edges.assign(sale_shift=pairs["sale_shift"], **reasons)


def edges_with_gtins(
    pairs: pd.DataFrame,
    has_features: Array,
    features: Mapping[str, Array],
    model: Model,
    thresholds: Thresholds,
) -> pd.DataFrame:
    """As `edges_of`, but different GTINs are a contradiction unless the pair is near certain."""
    log_odds = model.log_odds(pairs, has_features, features)
    is_same_model = np.zeros(len(pairs), bool)
    is_same_model[has_features] = (features["cosine"] >= 1) & (features["sides_with_code"] > 0)
    bar = np.where(is_same_model, _NEAR_CERTAIN_IF_EQUAL, _NEAR_CERTAIN)
    is_near_certain = has_features & (log_odds >= bar)
    left, right = model.believed_gtins(pairs)
    differs = (left != NO_GTIN) & (right != NO_GTIN) & (left != right)
    contradictions = pairs["contradictions"].to_numpy() | GTIN_FLAG * (differs & ~is_near_certain)
    edges = edges_of(pairs.assign(contradictions=contradictions), log_odds, thresholds)
    agreements = edges["agreements"].to_numpy() | GTIN_FLAG * (differs & is_near_certain)
    return edges.assign(left_gtin=left, right_gtin=right, agreements=agreements)


def edges_of(pairs: pd.DataFrame, log_odds: Array, thresholds: Thresholds) -> pd.DataFrame:
    """One edge for each compared pair and its log-odds, as if no offer had a GTIN.

    An edge has both ends' node, vendors and GTIN; its probability as `strength`, which is 0 if it
    has `contradictions`; whether that `joins` its ends; and as `agreements` the flags of those
    comparisons that could have contradicted it and found it alike.
    """
    contradictions = pairs["contradictions"].to_numpy()
    strength = np.where(contradictions == 0, np.rint(expit(log_odds) * SCALE) / SCALE, 0.0)
    is_bound = pairs["left_vendors"].astype(bool) & pairs["right_vendors"].astype(bool)
    edges = pairs[["left", "right", "left_vendors", "right_vendors", "contradictions"]]
    return edges.assign(
        left_gtin=NO_GTIN,
        right_gtin=NO_GTIN,
        agreements=pairs["alike"].to_numpy() & flags_at(_CONTRADICTING) & ~contradictions,
        strength=strength,
        joins=strength >= np.where(is_bound, thresholds.bound, thresholds.free),
    )


def comparisons_table(edges: DataFrame) -> DataFrame:
    """Takes: scored and forced edges. Gives: the scored ones as rows of the `comparisons` table."""
    names = {GTIN_POSITION: "gtin"} | _CONTRADICTING
    found = (F.when(column_has_flag("contradictions", at), name) for at, name in names.items())
    return edges.where(F.col("strength") <= 1).select(
        F.col("left").alias("node_a"),
        F.col("right").alias("node_b"),
        F.col("strength").alias("probability"),
        F.coalesce(*found).alias("contradiction"),
        *reasons_in_words(),
    )
