"""The stages after the features, through the product's own kernels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.bench.compared import Compared
from upm_spark.compute.groups import paused_garbage_collector
from upm_spark.compute.neighbours import ID
from upm_spark.compute.ragged import Array
from upm_spark.refine.clustering import clusters_of
from upm_spark.refine.features import scored_by
from upm_spark.refine.method import DEFAULT_THRESHOLDS
from upm_spark.refine.model import Model
from upm_spark.refine.scores import edges_of, features_of
from upm_spark.refine.self_training import SAMPLE_ORDER, SAMPLE_PAIRS, self_trained
from upm_spark.refine.strangers import stranger_odds
from upm_spark.refine.trees import Trees

_BATCH_PAIRS = 30_000


@dataclass(frozen=True)
class Matched:
    offers: pd.DataFrame  # each with its `product_id`
    edges: pd.DataFrame


def matched(catalogue: Compared, trees: Trees) -> Matched:
    batches = (slice(at, at + _BATCH_PAIRS) for at in range(0, len(catalogue.pairs), _BATCH_PAIRS))
    pairs = pd.concat(scored_by(trees, catalogue.pairs[rows], catalogue.features[rows]) for rows in batches)
    has_features, columns = features_of(pairs)
    hopeful = pairs[has_features]
    probability = expit((hopeful["built_in"] + hopeful["shift"]).to_numpy(float))
    with paused_garbage_collector():
        model = Model(stranger_odds=stranger_odds(shops_of(hopeful, probability, catalogue.nodes)))
        model = self_trained(model, hopeful.sort_values(SAMPLE_ORDER).head(SAMPLE_PAIRS), catalogue.product_count)
        edges = edges_of(pairs, model.log_odds(pairs, has_features, columns), DEFAULT_THRESHOLDS)
        clusters = clusters_of(catalogue.offers["node"].to_numpy(), edges, DEFAULT_THRESHOLDS)
    return Matched(catalogue.offers.assign(product_id=clusters), edges)


def shops_of(pairs: pd.DataFrame, probability: Array, nodes: pd.DataFrame) -> pd.DataFrame:
    """What `find_strangers` gathers on Spark."""
    best = pd.Series(np.tile(probability, 2)).groupby(np.r_[pairs["left"], pairs["right"]]).max()
    matched = np.where(nodes["vendors"].map(len) > ID.itemsize, 1, best.reindex(nodes["node"], fill_value=0))
    shops = nodes.assign(matched=matched).groupby("shop")["matched"]
    return shops.agg(offers="size", matched="sum").reset_index()
