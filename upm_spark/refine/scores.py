"""Gives each compared pair its probability, and the main reasons for and against it."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from scipy.special import expit

from upm_spark.compute.groups import map_rows
from upm_spark.compute.ragged import Array
from upm_spark.refine.comparisons import COMPARISONS
from upm_spark.refine.features import by_name, features, unpack_features
from upm_spark.refine.linkage import GTIN_BIT, SCALE, Thresholds
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.refine.trees import Trees

_CONTRADICTING = sum(
    1 << at for at, comparison in enumerate(COMPARISONS) if comparison.contradiction
)
_REASONS = 3
_FOR, _AGAINST = ([f"{side}_{rank}" for rank in range(_REASONS)] for side in ("for", "against"))
# A comparison that moves the log-odds by less is no reason.
_LEAST_REASON = 0.1
# The log-odds that overrule different GTINs. Equal titles with a model code need less, as a model that is sold in
# several markets often has a GTIN for each.
_NEAR_CERTAIN, _NEAR_CERTAIN_IF_EQUAL = 7.0, 3.0
_SCHEMA = (
    "left long, right long, left_vendors binary, right_vendors binary, objections long, left_gtin long, "
    "right_gtin long, agreements long, strength double, joins boolean, "
    + ", ".join(f"{name} byte" for name in (*_FOR, *_AGAINST))
)


def scored_edges(
    features: DataFrame, model: Model, trees: Trees, thresholds: Thresholds
) -> DataFrame:
    """One row per pair, with its `strength`, whether that is enough for an edge that `joins`, and its reasons."""
    return map_rows(
        features, partial(score, model=model, trees=trees, thresholds=thresholds), _SCHEMA
    )


def score(pairs: pd.DataFrame, model: Model, trees: Trees, thresholds: Thresholds) -> pd.DataFrame:
    has_features, columns = features_of(pairs)
    edges = edges_with_gtins(pairs, has_features, columns, model, thresholds)
    # A pair with no chance was never weighed, so what speaks against it comes in the comparisons' own order.
    weights = np.tile(np.linspace(-2, -1, len(COMPARISONS), dtype=np.float32), (len(pairs), 1))
    weights[has_features] = _weights_of_comparisons(
        model, trees, columns, pairs["gtin_share"].to_numpy()[has_features]
    )
    bits = np.arange(len(COMPARISONS))
    weights[np.arange(len(pairs)), pairs["main_shift"]] += pairs["shift"].to_numpy()
    alike, unlike = (
        pairs[name].to_numpy()[:, None] >> bits & 1 == 1 for name in ("alike", "unlike")
    )
    has_phrase = np.array([bool(comparison.alike) for comparison in COMPARISONS])
    reasons = _main_reasons(weights * (alike & has_phrase), _FOR) | _main_reasons(
        -weights * unlike, _AGAINST
    )
    return edges.assign(**reasons)


def features_of(pairs: pd.DataFrame) -> tuple[Array, dict[str, Array]]:
    """Which pairs have features, and those features by name."""
    has_features = np.fromiter(map(bool, pairs["features"]), bool, len(pairs))
    return has_features, by_name(unpack_features(pairs["features"]))


def edges_with_gtins(
    pairs: pd.DataFrame,
    has_features: Array,
    columns: Mapping[str, Array],
    model: Model,
    thresholds: Thresholds,
) -> pd.DataFrame:
    """The edges, where two different GTINs are a contradiction unless the pair is near certain."""
    log_odds, (left, right) = (
        model.log_odds(pairs, has_features, columns),
        model.believed_gtins(pairs),
    )
    is_same_model = np.zeros(len(pairs), bool)
    is_same_model[has_features] = (columns["cosine"] >= 1) & (columns["sides_with_code"] > 0)
    is_near_certain = has_features & (
        log_odds >= np.where(is_same_model, _NEAR_CERTAIN_IF_EQUAL, _NEAR_CERTAIN)
    )
    differs = (left != NO_GTIN) & (right != NO_GTIN) & (left != right)
    objections = pairs["objections"].to_numpy() | GTIN_BIT * (differs & ~is_near_certain)
    edges = edges_of(pairs.assign(objections=objections), log_odds, thresholds)
    agreements = edges["agreements"].to_numpy() | GTIN_BIT * (differs & is_near_certain)
    return edges.assign(left_gtin=left, right_gtin=right, agreements=agreements)


def edges_of(pairs: pd.DataFrame, log_odds: Array, thresholds: Thresholds) -> pd.DataFrame:
    """The edges as if no offer had a GTIN."""
    objections = pairs["objections"].to_numpy()
    strength = np.where(objections == 0, np.rint(expit(log_odds) * SCALE) / SCALE, 0.0)
    is_bound = (pairs["left_vendors"].astype(bool) & pairs["right_vendors"].astype(bool)).to_numpy()
    edges: pd.DataFrame = pairs[["left", "right", "left_vendors", "right_vendors", "objections"]]
    return edges.assign(
        left_gtin=NO_GTIN,
        right_gtin=NO_GTIN,
        agreements=pairs["alike"].to_numpy() & _CONTRADICTING & ~objections,
        strength=strength,
        joins=strength >= np.where(is_bound, thresholds.bound, thresholds.free),
    )


def _weights_of_comparisons(
    model: Model, trees: Trees, columns: Mapping[str, Array], gtin_shares: Array
) -> Array:
    """One row per pair, with what each comparison adds to its log-odds beyond a usual candidate's."""
    owners = {feature.name: feature.comparison for feature in features()}
    weights = trees.contributions(columns, owners, len(COMPARISONS))
    for rows, regression, parts in model.own_parts(columns):
        own = np.zeros((len(COMPARISONS), len(rows)))
        for name, part in parts.items():
            own[owners[name]] += part
        weights[rows] += regression.trust * (own.T - weights[rows])
    if lesson := model.from_gtins:
        reach = lesson.reach(gtin_shares)
        weights *= 1 + lesson.slope * reach[:, None]
        for name, part in lesson.parts(columns).items():
            weights[:, owners[name]] += reach * part
    return np.asarray(weights)


def _main_reasons(weights: Array, names: list[str]) -> dict[str, Array]:
    """The places in COMPARISONS of each row's greatest weights, and -1 where there are no more."""
    reasons, rows = {}, np.arange(len(weights))
    for name in names:
        best = weights.argmax(axis=1)
        reasons[name] = np.where(weights[rows, best] >= _LEAST_REASON, best, -1).astype(np.int8)
        weights[rows, best] = 0
    return reasons


def comparisons_table(edges: DataFrame) -> DataFrame:
    """The scored edges as rows of the `comparisons` table."""
    names = {GTIN_BIT: "gtin"} | {
        1 << at: comparison.contradiction for at, comparison in enumerate(COMPARISONS)
    }
    kinds = (
        F.when(F.col("objections").bitwiseAND(bit) != 0, name)
        for bit, name in names.items()
        if name
    )
    return edges.where(F.col("strength") <= 1).select(
        F.col("left").alias("node_a"),
        F.col("right").alias("node_b"),
        F.col("strength").alias("probability"),
        F.coalesce(*kinds).alias("contradiction"),
        _phrases([comparison.alike for comparison in COMPARISONS], _FOR).alias("reasons_for"),
        _phrases([comparison.unlike for comparison in COMPARISONS], _AGAINST).alias(
            "reasons_against"
        ),
    )


def _phrases(phrases: list[str], names: list[str]) -> Column:
    known = F.split(F.lit("\n".join(phrases)), "\n")
    chosen = F.array(*(F.get(known, F.col(name).cast("int")) for name in names))
    return F.slice(chosen, 1, sum(((F.col(name) >= 0).cast("int") for name in names), F.lit(0)))
