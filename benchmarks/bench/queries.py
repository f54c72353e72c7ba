"""The product's Spark queries again in pandas, so that the bench needs no JVM.

A test in `test_gtins.py` holds both to the same result.
"""

import numpy as np
import pandas as pd

from upm_spark.compute.cells import id_sets
from upm_spark.compute.ragged import Array
from upm_spark.compute.samples import random_pairs_in_memory
from upm_spark.refine.accuracy import sample
from upm_spark.refine.accuracy.calibration import STEPS
from upm_spark.refine.confidence import CALIBRATED_FROM
from upm_spark.refine.misplaced_gtins import FEWEST_WITNESSES, IS_CLEAR_MATCH, IS_RELATED
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.refine.supervision import MOST_EXAMPLES

_ENDS = ("left", "right")


def shops_of(pairs: pd.DataFrame, probability: Array, nodes: pd.DataFrame) -> pd.DataFrame:
    """As in `find_match_rate_odds`."""
    best = pd.Series(np.tile(probability, 2)).groupby(np.r_[pairs["left"], pairs["right"]]).max()
    matched = np.where(_is_of_several_shops(nodes), 1, best.reindex(nodes["node"], fill_value=0))
    shops = nodes.assign(matched=matched).groupby("shop")["matched"]
    return shops.agg(offers="size", matched="sum").reset_index()


def without_misplaced_gtins(
    pairs: pd.DataFrame, nodes: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As in `check_gtins`."""
    related = _with_two_gtins(pairs).query(IS_RELATED)
    sides = pd.concat(
        related.rename(columns={own: "node", f"{own}_gtin": "own", f"{other}_gtin": "other"})
        for own, other in (_ENDS, _ENDS[::-1])
    )
    by_other_gtin = sides.query(IS_CLEAR_MATCH).groupby(["node", "other"]).size()
    witnesses = by_other_gtin.groupby("node").max()
    is_misplaced = (
        nodes["node"].isin(witnesses.index[witnesses >= FEWEST_WITNESSES])
        & ~nodes["node"].isin(sides.query("own == other")["node"])
        & nodes["gtin_key"].duplicated(keep=False)
        & ~_is_of_several_shops(nodes)
    )
    misplaced = nodes["node"][is_misplaced]
    cleared = {
        f"{end}_gtin": pairs[f"{end}_gtin"].mask(pairs[end].isin(misplaced), NO_GTIN)
        for end in _ENDS
    }
    nodes = nodes.assign(gtin_key=nodes["gtin_key"].mask(is_misplaced, NO_GTIN))
    return pairs.assign(**cleared), nodes


def gtin_examples(pairs: pd.DataFrame) -> pd.DataFrame:
    """As in `sample_gtin_examples`."""
    hopeful = pairs[pairs["features"].astype(bool)]
    return random_pairs_in_memory(_with_two_gtins(hopeful), MOST_EXAMPLES)


def sample_around_gtins(
    pairs: pd.DataFrame, nodes: pd.DataFrame, offers: pd.DataFrame
) -> sample.Sample:
    """As in the function of this name."""
    near = pairs.query(sample.IS_NEAR)
    gtins_by_node = pd.Series(
        np.r_[near["right_gtin"], near["left_gtin"], nodes["gtin_key"]],
        np.r_[near["left"], near["right"], nodes["node"]],
    )
    least = gtins_by_node[gtins_by_node != NO_GTIN].groupby(level=0).min()
    least = least.sort_values(kind="stable").head(sample.MOST_NODES)
    shop_share = (nodes["gtin_key"] != NO_GTIN).groupby(nodes["shop"]).transform("mean")
    chosen = nodes.assign(shop_share=shop_share).set_index("node").loc[least.index]
    chosen = chosen.assign(least_gtin=least, offers=offers["node"].value_counts())

    pairs, never = pairs.query(sample.MATTERS), np.iinfo(np.int64).max
    of_pair = np.minimum(*(least.reindex(pairs[end], fill_value=never).to_numpy() for end in _ENDS))
    pairs = pairs.assign(least_gtin=of_pair)[of_pair < never].sort_values("least_gtin")
    return sample.Sample.of(chosen.rename_axis("node").reset_index(), pairs.head(sample.MOST_PAIRS))


def calibration_weight(nodes: "pd.Series[int]", pairs: pd.DataFrame, model: Model) -> Array:
    """As in `with_calibration_weight`."""
    if model.from_gtins is None:
        return np.ones(len(nodes))
    ends = pairs.melt("gtin_share", list(_ENDS), value_name="node")
    shares = ends.groupby("node")["gtin_share"].max().reindex(nodes, fill_value=np.inf)
    return model.from_gtins.extent(shares.to_numpy() / CALIBRATED_FROM)


def confidence(offers: pd.DataFrame, calibration: list[float], weight: Array) -> Array:
    """As in `with_confidence`."""
    peers, equals, proven = (
        offers.groupby(["product_id", *by])["id"].transform("size").to_numpy() - 1
        for by in ([], ["node"], ["gtin"])
    )
    has_gtin = (offers["gtin"] != NO_GTIN).to_numpy()
    unproven, equals = peers - proven * has_gtin, equals * ~has_gtin
    probability = (offers["support"].to_numpy() * (unproven - equals) + equals) / unproven.clip(1)
    if calibration:
        calibrated = np.array(calibration)[np.rint(probability * STEPS).astype(int)]
        probability += weight * (calibrated - probability)
    right_share = 1 - (1 - probability) * unproven / peers.clip(1)
    return np.where(peers > 0, right_share, np.nan).round(2)


def _with_two_gtins(pairs: pd.DataFrame) -> pd.DataFrame:
    return pairs[(pairs["left_gtin"] != NO_GTIN) & (pairs["right_gtin"] != NO_GTIN)]


def _is_of_several_shops(nodes: pd.DataFrame) -> Array:
    return np.array([len(vendors) > 1 for vendors in id_sets(nodes["vendors"])], bool)
