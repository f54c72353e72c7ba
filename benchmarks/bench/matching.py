"""The stages after the features, through the product's own kernels. What Spark would gather is gathered in pandas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.bench.compared import Compared
from upm_spark import MatchConfig
from upm_spark.compute.groups import paused_garbage_collector
from upm_spark.compute.neighbours import ID
from upm_spark.compute.ragged import Array
from upm_spark.refine import misplaced_gtins as misplaced
from upm_spark.refine.accuracy import sample
from upm_spark.refine.accuracy.calibration import STEPS
from upm_spark.refine.accuracy.measurement import Accuracy, measure
from upm_spark.refine.clustering import cluster_part, gtin_edges
from upm_spark.refine.confidence import CALIBRATED_FROM
from upm_spark.refine.features import scored_by
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.refine.scores import edges_with_gtins, features_of
from upm_spark.refine.self_training import SAMPLE_ORDER, SAMPLE_PAIRS, self_trained
from upm_spark.refine.strangers import stranger_odds
from upm_spark.refine.teaching import MOST_EXAMPLES, taught_by_gtins
from upm_spark.refine.trees import Trees

_BATCH_PAIRS = 30_000


@dataclass(frozen=True)
class Matched:
    offers: pd.DataFrame  # each with its `product_id` and `confidence`
    edges: pd.DataFrame
    accuracy: Accuracy


def matched(catalogue: Compared, trees: Trees, config: MatchConfig | None = None) -> Matched:
    return matched_by(*label_free(catalogue, trees), catalogue, config or MatchConfig())


def label_free(catalogue: Compared, trees: Trees) -> tuple[Model, pd.DataFrame]:
    """The model before any lesson, and the pairs as the built-in one scored them."""
    batches = (slice(at, at + _BATCH_PAIRS) for at in range(0, len(catalogue.pairs), _BATCH_PAIRS))
    pairs = pd.concat(
        scored_by(trees, catalogue.pairs[rows], catalogue.features[rows]) for rows in batches
    )
    hopeful = pairs[pairs["features"].astype(bool)]
    probability = expit((hopeful["built_in"] + hopeful["shift"]).to_numpy(float))
    with paused_garbage_collector():
        model = Model(stranger_odds=stranger_odds(shops_of(hopeful, probability, catalogue.nodes)))
        return self_trained(
            model, hopeful.sort_values(SAMPLE_ORDER).head(SAMPLE_PAIRS), catalogue.product_count
        ), pairs


def matched_by(
    model: Model, pairs: pd.DataFrame, catalogue: Compared, config: MatchConfig
) -> Matched:
    nodes, accuracy = catalogue.nodes, Accuracy()
    if (nodes["gtin_key"] != NO_GTIN).any():
        pairs, nodes = _without_misplaced_gtins(pairs, nodes)
        examples = _gtin_examples(pairs)
        model = taught_by_gtins(model, examples)  # no shop on the bench invents its GTINs
        accuracy = measure(_trial_sample(pairs, nodes, catalogue.offers), model, examples, config)
    thresholds = accuracy.thresholds(config)
    with paused_garbage_collector():
        edges = edges_with_gtins(pairs, *features_of(pairs), model, thresholds)
        placed = cluster_part(pd.concat([edges, gtin_edges(nodes)]), thresholds)
    offers = catalogue.offers.merge(placed.rename(columns={"cluster": "product_id"}), on="node")
    gtins = nodes.set_index("node")["gtin_key"][offers["node"]].to_numpy()
    confidence = _confidence(
        offers.assign(gtin=gtins, reach=_reach(offers["node"], pairs, model)), accuracy
    )
    return Matched(offers.assign(confidence=confidence), edges, accuracy)


def shops_of(pairs: pd.DataFrame, probability: Array, nodes: pd.DataFrame) -> pd.DataFrame:
    """As in `find_strangers`."""
    best = pd.Series(np.tile(probability, 2)).groupby(np.r_[pairs["left"], pairs["right"]]).max()
    matched = np.where(
        nodes["vendors"].map(len) > ID.itemsize, 1, best.reindex(nodes["node"], fill_value=0)
    )
    shops = nodes.assign(matched=matched).groupby("shop")["matched"]
    return shops.agg(offers="size", matched="sum").reset_index()


def _without_misplaced_gtins(
    pairs: pd.DataFrame, nodes: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As in `check_gtins`."""
    both = pairs[(pairs[["left_gtin", "right_gtin"]] != NO_GTIN).all(axis=1)].query(
        misplaced.IS_RELATED
    )
    sides = pd.concat(
        both.rename(columns={a: "node", f"{a}_gtin": "own", f"{b}_gtin": "other"})
        for a, b in (("left", "right"), ("right", "left"))
    )
    witnesses = (
        sides.query(misplaced.IS_CLEAR_MATCH)
        .groupby(["node", "other"])
        .size()
        .groupby("node")
        .max()
    )
    suspects = witnesses.index[witnesses >= misplaced.FEWEST_WITNESSES]
    suspects = suspects[~suspects.isin(sides.query("own == other")["node"])]
    is_of_one_shop = nodes["vendors"].map(len) <= ID.itemsize
    wrong = nodes["node"][
        nodes["node"].isin(suspects) & nodes["gtin_key"].duplicated(keep=False) & is_of_one_shop
    ]
    ends = {
        f"{end}_gtin": pairs[f"{end}_gtin"].mask(pairs[end].isin(wrong), NO_GTIN)
        for end in ("left", "right")
    }
    return pairs.assign(**ends), nodes.assign(
        gtin_key=nodes["gtin_key"].mask(nodes["node"].isin(wrong), NO_GTIN)
    )


def _gtin_examples(pairs: pd.DataFrame) -> pd.DataFrame:
    """As in `draw_gtin_examples`."""
    both = pairs[
        (pairs[["left_gtin", "right_gtin"]] != NO_GTIN).all(axis=1) & pairs["features"].astype(bool)
    ]
    return both.iloc[np.lexsort((both["left"], both["left"] ^ both["right"]))[:MOST_EXAMPLES]]


def _trial_sample(pairs: pd.DataFrame, nodes: pd.DataFrame, offers: pd.DataFrame) -> sample.Sample:
    """As in `draw_trial_sample`."""
    near = pairs.query(sample.IS_NEAR)
    turns = pd.Series(
        np.r_[near["right_gtin"], near["left_gtin"], nodes["gtin_key"]],
        np.r_[near["left"], near["right"], nodes["node"]],
    )
    turns = (
        turns[turns != NO_GTIN]
        .groupby(level=0)
        .min()
        .sort_values(kind="stable")
        .head(sample.MOST_NODES)
    )
    sizes = offers["node"].value_counts()
    nodes = nodes.assign(
        shop_share=(nodes["gtin_key"] != NO_GTIN).groupby(nodes["shop"]).transform("mean")
    )
    drawn = (
        nodes.set_index("node")
        .loc[turns.index]
        .assign(turn=turns, offers=sizes)
        .rename_axis("node")
        .reset_index()
    )
    never, pairs = np.iinfo(np.int64).max, pairs.query(sample.MATTERS)
    turn = np.minimum(
        *(turns.reindex(pairs[end], fill_value=never).to_numpy() for end in ("left", "right"))
    )
    return sample.Sample.of(
        drawn, pairs.assign(turn=turn)[turn < never].sort_values("turn").head(sample.MOST_PAIRS)
    )


def _reach(nodes: "pd.Series[int]", pairs: pd.DataFrame, model: Model) -> Array:
    """As in `with_reach`."""
    if model.from_gtins is None:
        return np.ones(len(nodes))
    shares = (
        pairs.melt("gtin_share", ["left", "right"], value_name="node")
        .groupby("node")["gtin_share"]
        .max()
    )
    return model.from_gtins.reach(
        shares.reindex(nodes, fill_value=np.inf).to_numpy() / CALIBRATED_FROM
    )


def _confidence(offers: pd.DataFrame, accuracy: Accuracy) -> Array:
    """As in `with_confidence`."""
    fellows, equals, proven = (
        offers.groupby(["product_id", *by])["id"].transform("size").to_numpy() - 1
        for by in ([], ["node"], ["gtin"])
    )
    has_gtin = (offers["gtin"] != NO_GTIN).to_numpy()
    unproven, equals = fellows - proven * has_gtin, equals * ~has_gtin
    probability = (offers["support"].to_numpy() * (unproven - equals) + equals) / unproven.clip(1)
    if accuracy.calibration:
        calibrated = np.array(accuracy.calibration)[np.rint(probability * STEPS).astype(int)]
        probability += offers["reach"].to_numpy() * (calibrated - probability)
    return np.where(fellows > 0, 1 - (1 - probability) * unproven / fellows.clip(1), np.nan).round(
        2
    )
