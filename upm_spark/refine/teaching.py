"""Teaches the model from true labels: the pairs with a GTIN on both sides, and those that reviewers decided."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.ragged import Array
from upm_spark.compute.samples import first_rows
from upm_spark.refine.features import by_name, unpack_features
from upm_spark.refine.lessons import GtinLesson, ReviewLesson
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import NO_GTIN, has_two_gtins

# Only this many examples of each kind reach the driver. The ends of a pair are hashes, so their XOR is a fair lot.
MOST_EXAMPLES = 30_000


def draw_gtin_examples(features: DataFrame) -> pd.DataFrame:
    return _drawn(features.where(has_two_gtins()))


def draw_reviewed_examples(
    features: DataFrame, decisions: DataFrame, offers: DataFrame
) -> pd.DataFrame:
    """The scored pairs that were decided, with `is_same`. `offers` gives the `node` of each vendor and offer id."""
    for end in "ab":
        key = [f"vendor_{end}", f"offer_id_{end}"]
        nodes = offers.select("vendor", "offer_id", "node").toDF(*key, end)
        decisions = nodes.join(F.broadcast(decisions), key, "inner")
    is_same = F.col("decision") == "same"
    pairs = decisions.groupBy(F.least("a", "b").alias("left"), F.greatest("a", "b").alias("right"))
    # Equal offers share a node, and reviewers may have told them apart.
    verdicts = pairs.agg(
        F.bool_and(is_same).alias("is_same"), F.bool_or(is_same).alias("is_ever_same")
    )
    verdicts = verdicts.where(F.col("is_same") == F.col("is_ever_same"))
    return _drawn(features.join(F.broadcast(verdicts), ["left", "right"], "inner"))


def _drawn(pairs: DataFrame) -> pd.DataFrame:
    lots = [F.col("left").bitwiseXOR(F.col("right")), F.col("left")]
    return first_rows(pairs.where(F.length("features") > 0), lots, MOST_EXAMPLES)


def scored(model: Model, examples: pd.DataFrame) -> tuple[dict[str, Array], Array]:
    """The examples' features by name, and their log-odds."""
    columns = by_name(unpack_features(examples["features"]))
    return columns, model.log_odds(examples, np.ones(len(examples), bool), columns)


def taught_by_reviewers(model: Model, examples: pd.DataFrame) -> Model:
    lesson = ReviewLesson.fit(*scored(model, examples), examples["is_same"].to_numpy(bool))
    return replace(model, from_reviewers=lesson)


def taught_by_gtins(model: Model, examples: pd.DataFrame) -> Model:
    """Whatever GTINs had taught the model before is forgotten."""
    model = replace(model, from_gtins=None)
    columns, log_odds = scored(model, examples)
    left, right = model.believed_gtins(examples)
    # Equal offers with one GTIN are one node and so no pair. Those with two would teach that equal titles differ.
    is_one_sided = (columns["cosine"] >= 1) & np.isnan(columns["price_gap"])
    rows = (left != NO_GTIN) & (right != NO_GTIN) & ~is_one_sided
    features = {name: values[rows] for name, values in columns.items()}
    lesson = GtinLesson.fit(
        features, log_odds[rows], (left == right)[rows], examples["gtin_share"].to_numpy()[rows]
    )
    return replace(model, from_gtins=lesson)
