"""How much each search term says about a product, and which terms a node is looked up by."""

from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.groups import Bounds, map_groups
from upm_spark.compute.neighbours import unit_vectors
from upm_spark.compute.ragged import Array, Ragged, mix, rank_in_run, records, starts_run
from upm_spark.refine.search_terms import CONDITIONAL_SLOTS, Slot
from upm_spark.refine.statistics import UNSEEN, occurrences_of
from upm_spark.text.terms import Kind

_SHARES = ("reliability", "splits", "brand")
_FILTERS = ("shops", "rivals")
WEIGHT = np.dtype(
    [
        ("weight", "<f4"),
        ("is_shared", "?"),
        *((name, "<f2") for name in _SHARES),
        *((name, "<i8") for name in _FILTERS),
    ]
)
KEY = np.dtype([("feature", "<i8"), ("titles", "<i4"), ("is_popular", "?")])
KEY_PIECE = 200
# A node is looked up by this many of its rarest terms, pieces of codes, and loose forms of words.
_KEYS = np.array([8, 4, 3])
_TERM, _GRAM, _LOOSE = range(3)
# A word's stems and sound stand beside the word itself, so each counts for less.
_LOOSE_WEIGHT = 0.5

# A small catalogue is weighed as if padded to this many products, in which terms of each kind have these shares.
_PADDED_PRODUCTS = 500
_USUAL_SHARE = np.array([0.03, 0.001, 0.01, 0.02])
# Titles per product from which a term is taken to name a product too large for the neighbour lists.
_POPULAR, _POPULAR_CODE = 6, 2
_FEW_PRODUCTS = 5


def weigh(described: DataFrame, statistics: DataFrame, product_count: int) -> DataFrame:
    """One row per node: its description, its unit `vector`, its search `keys` and the `weights` of its terms."""
    occurrences = (
        occurrences_of(described, "node")
        .drop("in_brand")
        .join(statistics, "feature", "left")
        .where(F.col("titles").isNotNull() | ~F.col("slot").isin(*map(int, CONDITIONAL_SLOTS)))
        .fillna(UNSEEN)  # type: ignore[arg-type]
    )
    weighed = map_groups(
        occurrences,
        "node",
        ["slot", "feature"],
        Bounds(piece=100_000, batch=200_000),
        partial(weigh_nodes, product_count=product_count),
        "node long, vector binary, keys binary, weights binary, is_specific boolean",
    )
    profiles = described.drop("slots", "kinds", "in_brand").join(weighed, "node", "inner")
    return profiles.withColumn("shop", F.xxhash64("vendor"))


def weigh_nodes(occurrences: pd.DataFrame, product_count: int) -> pd.DataFrame:
    """IDF is counted in products, not offers, so that the code of a product with 500 offers is still rare."""
    piece, feature, slot, titles, products = (
        occurrences[name].to_numpy(np.int64)
        for name in ("piece", "feature", "slot", "titles", "products")
    )
    padding = max(_PADDED_PRODUCTS - product_count, 0)
    total = product_count + padding + 1
    idf = (
        np.log(np.maximum(total / (products + padding * _USUAL_SHARE[occurrences["kind"]]), 1))
        + 0.5
    )
    weight = idf / (np.log(total) + 0.5) * (1 - occurrences["boilerplate"].to_numpy()) ** 2 + 1e-4
    is_loose = np.isin(slot, (Slot.STEM, Slot.SOUND, Slot.LATIN_SOUND, Slot.ALIAS))
    features = Ragged.of_rows(feature, piece, piece[-1] + 1)
    learned = {name: occurrences[name] for name in (*_SHARES, *_FILTERS)}
    weights = records(WEIGHT, weight=weight, is_shared=titles > 1, **learned)
    sort = np.where(is_loose, _LOOSE, np.where(slot == Slot.GRAM, _GRAM, _TERM))
    return pd.DataFrame(
        {
            "node": occurrences["node"].to_numpy()[starts_run(piece)],
            "vector": unit_vectors(
                features, np.where(is_loose, _LOOSE_WEIGHT * weight, weight)
            ).pack(),
            "keys": _search_keys(occurrences, sort).pack(),
            "weights": Ragged(weights, features.lengths).where(slot >= 0).pack(),
            "is_specific": features.sums((slot >= 0) & (products <= _FEW_PRODUCTS)) > 0,
        }
    )


def _search_keys(occurrences: pd.DataFrame, sort: Array) -> Ragged:
    """Each node's rarest shared features of each sort, and those that name a very large product."""
    piece, feature, titles, products = (
        occurrences[name].to_numpy(np.int64) for name in ("piece", "feature", "titles", "products")
    )
    is_term, reach = sort == _TERM, mix(piece, titles)
    # A stem that as many titles have as one of the node's terms is that term's own, and finds nothing new.
    is_redundant = (sort == _LOOSE) & (np.isin(reach, reach[is_term]) | (titles > KEY_PIECE))
    order = np.lexsort((feature, titles, sort, piece))
    order = order[(titles[order] > 1) & ~is_redundant[order]]
    rank = rank_in_run(len(_KEYS) * piece[order] + sort[order])
    is_code = occurrences["kind"].to_numpy() == Kind.CODE
    is_popular = (
        (titles >= np.where(is_code, _POPULAR_CODE, _POPULAR) * products) & (titles > 30) & is_term
    )
    is_affordable = ~is_term[order] | (titles[order] <= KEY_PIECE) | (rank < 2)
    order = order[(rank < _KEYS[sort[order]]) & is_affordable | is_popular[order]]
    keys = records(KEY, feature=feature[order], titles=titles[order], is_popular=is_popular[order])
    return Ragged.of_rows(keys, piece[order], piece[-1] + 1)
