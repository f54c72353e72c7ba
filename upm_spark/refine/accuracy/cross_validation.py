"""Matches the sample with some GTINs hidden at a time, by a model that has not learned from those.

The other GTINs stay in force, since they help the run's own offers that have none in the same way.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from upm_spark.compute.hashes import mix
from upm_spark.compute.ragged import Array
from upm_spark.refine.accuracy.folds import Fold, folds_of
from upm_spark.refine.accuracy.sample import Sample
from upm_spark.refine.clustering import gtin_edges
from upm_spark.refine.features import features_of
from upm_spark.refine.graph import Graph
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.refine.scores import edges_with_gtins
from upm_spark.refine.supervision import corrected_by_gtins
from upm_spark.refine.thresholds import Thresholds


def cross_validate(
    sample: Sample, model: Model, examples: pd.DataFrame, steps: Sequence[Thresholds]
) -> list[pd.DataFrame]:
    """For each of the falling thresholds, a row per tested node as it was matched with no GTIN.

    A row has the node's `gtin_key`, its number of `offers` and their `confidence`. For each of
    those offers it counts the `peers` in its cluster, those of them that are `checked` because they
    have a GTIN, those that are `correct`, and the `true_matches` that it should have had.
    """
    nodes = sample.nodes
    is_doubted = nodes["shop"].isin(model.doubted_shops)
    nodes = nodes.assign(gtin_key=nodes["gtin_key"].mask(is_doubted, NO_GTIN))
    has_features, features = features_of(sample.pairs)

    def results_of(fold: Fold) -> Iterator[pd.DataFrame]:
        fold_model = corrected_by_gtins(model, fold.to_learn_from(examples))
        pairs = fold.to_match(sample.pairs)
        edges = edges_with_gtins(pairs, has_features, features, fold_model, steps[-1])
        is_hidden = fold.hides(nodes["node"], nodes["shop"])
        forced = gtin_edges(nodes.assign(gtin_key=nodes["gtin_key"].mask(is_hidden, NO_GTIN)))
        graph = Graph(pd.concat([edges, forced]) if len(edges) else forced)
        # These three run parallel to the graph's nodes.
        truth = _true_gtins(graph.nodes, nodes, sample.pairs, model)
        offers = nodes.set_index("node")["offers"].reindex(graph.nodes, fill_value=1).to_numpy()
        tested = nodes["node"][fold.tests(nodes["node"], nodes["shop"]) & nodes["is_tested"]]
        is_tested = np.isin(graph.nodes, tested) & (truth != NO_GTIN)
        for thresholds in steps:
            group = graph.groups(thresholds)
            yield _results(group, graph.support(group), truth, offers)[is_tested]

    by_fold = [list(results_of(fold)) for fold in folds_of(sample)]
    return [pd.concat(of_step) for of_step in zip(*by_fold, strict=True)]


def _true_gtins(wanted: Array, nodes: pd.DataFrame, pairs: pd.DataFrame, model: Model) -> Array:
    """The GTIN of each wanted node, which is among the nodes or is an end of one of the pairs."""
    names = np.r_[nodes["node"], pairs["left"], pairs["right"]]
    gtins = np.concatenate([nodes["gtin_key"].to_numpy(), *model.believed_gtins(pairs)])
    known, first = np.unique(names, return_index=True)
    return np.asarray(gtins[first][np.searchsorted(known, wanted)])


def _results(group: Array, support: Array, gtins: Array, offers: Array) -> pd.DataFrame:
    """From four arrays with one entry per node."""

    def others_with_same(key: Array, counts: Array) -> Array:
        _, index = np.unique(key, return_inverse=True)
        return np.asarray(np.bincount(index, counts)[index] - 1)

    peers, equals = others_with_same(group, offers), offers - 1
    return pd.DataFrame(
        {
            "gtin_key": gtins,
            "offers": offers,
            "confidence": (support * (peers - equals) + equals) / peers.clip(1),
            "peers": peers,
            "checked": others_with_same(group, offers * (gtins != NO_GTIN)),
            "correct": others_with_same(mix(group, gtins), offers),
            "true_matches": others_with_same(gtins, offers),
        }
    )
