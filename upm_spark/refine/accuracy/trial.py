"""Matches the sample with a part of its GTINs hidden at a time, by a model that has not learned from those.

The other GTINs stay in force, since they help the run's own offers that have none in the same way.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array, mix
from upm_spark.refine.accuracy.folds import Fold, folds_of
from upm_spark.refine.accuracy.sample import Sample
from upm_spark.refine.clustering import Graph, gtin_edges
from upm_spark.refine.linkage import Thresholds
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.refine.scores import edges_with_gtins, features_of
from upm_spark.refine.teaching import taught_by_gtins


def trial(
    sample: Sample, model: Model, examples: pd.DataFrame, steps: Sequence[Thresholds]
) -> list[pd.DataFrame]:
    """For each of the falling thresholds, one row per tried node, as it was matched with its GTIN hidden.

    The columns are its `gtin_key`, its number of `offers` and their `confidence`, and for each of those offers:
    its `fellows`, those of them that are `checked` because they have a GTIN, those that are `right`, and the
    `partners` that it should have had.
    """
    believed = sample.nodes["gtin_key"].where(
        ~sample.nodes["shop"].isin(model.doubted_shops), NO_GTIN
    )
    nodes = sample.nodes.assign(gtin_key=believed)
    has_features, columns = features_of(sample.pairs)

    def outcomes(fold: Fold) -> Iterator[pd.DataFrame]:
        unaware = taught_by_gtins(model, fold.to_learn_from(examples))
        pairs, is_hidden = fold.to_match(sample.pairs), fold.hides(nodes["node"], nodes["shop"])
        edges = edges_with_gtins(pairs, has_features, columns, unaware, steps[-1])
        forced = gtin_edges(nodes.assign(gtin_key=nodes["gtin_key"].where(~is_hidden, NO_GTIN)))
        graph = Graph(pd.concat([edges, forced]) if len(edges) else forced)
        truth = _true_gtins(graph.nodes, nodes, sample.pairs, model)
        offers = nodes.set_index("node")["offers"].reindex(graph.nodes, fill_value=1).to_numpy()
        tried = nodes["node"][fold.tries(nodes["node"], nodes["shop"]) & nodes["is_tried"]]
        is_tried = np.isin(graph.nodes, tried) & (truth != NO_GTIN)
        for thresholds in steps:
            group = graph.groups(thresholds)
            yield _outcome(group, graph.support(group), truth, offers)[is_tried]

    by_fold = [list(outcomes(fold)) for fold in folds_of(sample)]
    return [pd.concat(step) for step in zip(*by_fold, strict=True)]


def _true_gtins(wanted: Array, nodes: pd.DataFrame, pairs: pd.DataFrame, model: Model) -> Array:
    names = np.r_[nodes["node"], pairs["left"], pairs["right"]]
    gtins = np.concatenate([nodes["gtin_key"].to_numpy(), *model.believed_gtins(pairs)])
    known, first = np.unique(names, return_index=True)
    return np.asarray(gtins[first][np.searchsorted(known, wanted)])


def _outcome(group: Array, support: Array, gtins: Array, offers: Array) -> pd.DataFrame:
    def others(key: Array, counts: Array) -> Array:
        _, index = np.unique(key, return_inverse=True)
        return np.asarray(np.bincount(index, counts)[index] - 1)

    fellows, equals = others(group, offers), offers - 1
    outcome = {
        "gtin_key": gtins,
        "offers": offers,
        "confidence": (support * (fellows - equals) + equals) / fellows.clip(1),
        "fellows": fellows,
        "checked": others(group, offers * (gtins != NO_GTIN)),
        "right": others(mix(group, gtins), offers),
        "partners": others(gtins, offers),
    }
    return pd.DataFrame(outcome)
