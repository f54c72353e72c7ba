"""Corrects the model by true labels: pairs with two GTINs, and pairs that reviewers decided."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.ragged import Array
from upm_spark.compute.samples import random_pairs
from upm_spark.progress import Progress
from upm_spark.refine.blocking import Blocked
from upm_spark.refine.corrections import GtinCorrection, ReviewCorrection
from upm_spark.refine.features import features_of, has_chance
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import NO_GTIN, has_two_gtins

# Only this many examples of each kind reach the driver.
MOST_EXAMPLES = 30_000


def learn_from_reviewers(
    model: Model,
    compared: DataFrame,
    blocked: Blocked,
    offers: DataFrame,
    decisions: DataFrame,
    progress: Progress,
) -> Model:
    """The model, corrected by those `decisions` that are on a compared pair.

    Takes: `offer` and `offer_id` in `offers`, and the columns of `overrides` in `decisions`.
    """
    with progress.stage("reviewers") as stage:
        nodes = offers.select("offer", "offer_id").join(blocked.members, "offer", "inner")
        verdicts = F.broadcast(_verdicts_on_nodes(decisions, nodes))
        examples = _sample(compared.join(verdicts, ["left", "right"], "inner"))
        labels = examples["is_same"].to_numpy(bool)
        correction = ReviewCorrection.fit(*scored(model, examples), labels)
        stage.outcome = f"{len(examples):,} decided pairs to learn from"
    return replace(model, from_reviewers=correction)


def _verdicts_on_nodes(decisions: DataFrame, nodes: DataFrame) -> DataFrame:
    for end in "ab":
        key = [f"vendor_{end}", f"offer_id_{end}"]
        node_of_key = nodes.select("vendor", "offer_id", "node").toDF(*key, end)
        decisions = node_of_key.join(F.broadcast(decisions), key, "inner")
    is_same = F.col("decision") == "same"
    return (
        decisions.groupBy(F.least("a", "b").alias("left"), F.greatest("a", "b").alias("right"))
        .agg(F.bool_and(is_same).alias("is_same"), F.bool_or(is_same).alias("is_ever_same"))
        # Equal offers share a node, and reviewers may have told them apart.
        .where(F.col("is_same") == F.col("is_ever_same"))
        .select("left", "right", "is_same")
    )


def sample_gtin_examples(compared: DataFrame) -> pd.DataFrame:
    """A random sample of the compared pairs that have features and two GTINs."""
    return _sample(compared.where(has_two_gtins()))


def _sample(compared: DataFrame) -> pd.DataFrame:
    return random_pairs(compared.where(has_chance()), MOST_EXAMPLES)


def scored(model: Model, examples: pd.DataFrame) -> tuple[dict[str, Array], Array]:
    """The examples' features by name, and their log-odds."""
    has_features, features = features_of(examples)
    return features, model.log_odds(examples, has_features, features)


def corrected_by_gtins(model: Model, examples: pd.DataFrame) -> Model:
    """The model with a correction from these examples, in place of any that it had from GTINs."""
    model = replace(model, from_gtins=None)
    features, log_odds = scored(model, examples)
    left, right = model.believed_gtins(examples)
    # Equal offers with one GTIN are one node, and so no pair. Those with two GTINs would be the
    # only examples of their kind, and say that equal titles never match.
    are_equal = (features["cosine"] >= 1) & np.isnan(features["price_gap"])
    is_used = (left != NO_GTIN) & (right != NO_GTIN) & ~are_equal
    correction = GtinCorrection.fit(
        {name: values[is_used] for name, values in features.items()},
        log_odds[is_used],
        labels=(left == right)[is_used],
        shares=examples["gtin_share"].to_numpy()[is_used],
    )
    return replace(model, from_gtins=correction)
