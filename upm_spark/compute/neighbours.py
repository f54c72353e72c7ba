"""Each node's most similar others, found through an inverted index and never by comparing all pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from scipy import sparse

from upm_spark.compute.groups import Bounds, map_groups, map_rows
from upm_spark.compute.ragged import Array, Ragged, mix, rank_in_run, records, starts_run

# A vector has unit length and is sorted by feature, so that a pair's cosine is the same sum in every batch.
VECTOR = np.dtype([("feature", "<i8"), ("weight", "<f4")])
ID = np.dtype("<i8")
_NEIGHBOUR = np.dtype([("node", "<i8"), ("millionths", "<i4")])
POSTINGS = "key long, order long, node long, vector binary, vendors binary, seeks boolean"
_BATCH_PAIRS = 4_000_000


@dataclass(frozen=True)
class Search:
    top: int
    above: float
    # Nodes under one key are compared in runs of this many, in the order of their postings.
    piece: int


def find_neighbours(
    nodes: DataFrame,
    index: Callable[[pd.DataFrame], pd.DataFrame],
    search: Search,
) -> DataFrame:
    """One row per seeking node and neighbour: `node`, `neighbour`, `similarity`.

    `index` turns a batch of nodes into POSTINGS. Nodes that share a vendor are never neighbours.
    """
    postings = map_rows(nodes, index, POSTINGS)
    by_key = Bounds(piece=search.piece, batch=_BATCH_PAIRS // search.piece)
    compare = partial(compare_within_keys, search=search)
    lists = map_groups(
        postings, "key", ["order", "node"], by_key, compare, "node long, neighbours binary"
    )
    by_node = Bounds(piece=100_000, batch=50_000)
    best = partial(best_of_lists, top=search.top)
    return map_groups(
        lists, "node", [], by_node, best, "node long, neighbour long, similarity double"
    )


def make_postings(nodes: pd.DataFrame, vectors: Ragged, keys: Ragged) -> pd.DataFrame:
    """One posting per node and key. `nodes` has `node`, `scope`, `vendors` and `seeks`.

    The order is a weighted MinHash, which puts similar nodes side by side where a key is cut into pieces.
    """
    row = keys.rows
    uniform = ((mix(vectors.values["feature"], np.array([1])) >> 11) + 2**52 + 1) / 2**53
    draws = vectors.sorted_by(
        -np.log(uniform) / np.maximum(vectors.values["weight"].astype(float), 1e-9) ** 2
    )
    first, second = (
        draws.values["feature"][draws.starts[row] + np.minimum(nth, draws.lengths[row] - 1)]
        for nth in (0, 1)
    )
    return pd.DataFrame(
        {
            "key": mix(keys.values, nodes["scope"].to_numpy()[row]),
            "order": (first & ~0xFFFFFFFF) | (second & 0xFFFFFFFF),
            "node": nodes["node"].to_numpy()[row],
            "vector": vectors.pack()[row],
            "vendors": nodes["vendors"].to_numpy()[row],
            "seeks": nodes["seeks"].to_numpy()[row],
        }
    )


def unit_vectors(features: Ragged, weights: Array) -> Ragged:
    norms = np.sqrt(features.sums(weights**2))[features.rows]
    vectors = Ragged(
        records(VECTOR, feature=features.values, weight=weights / norms), features.lengths
    )
    return vectors.sorted_by(features.values)


def cosines(left: Ragged, right: Ragged) -> Array:
    """The cosine of each row of one with the same row of the other."""
    features, columns = np.unique(
        np.r_[left.values["feature"], right.values["feature"]], return_inverse=True
    )
    a = left.matrix(columns[: len(left.values)], left.values["weight"].astype(float), len(features))
    b = right.matrix(
        columns[len(left.values) :], right.values["weight"].astype(float), len(features)
    )
    return np.asarray(a.multiply(b).sum(axis=1)).ravel().round(6).clip(0, 1)


def compare_within_keys(postings: pd.DataFrame, search: Search) -> pd.DataFrame:
    """Compare all nodes of each piece in one sparse product, in which every piece has columns of its own."""
    piece, seeks = postings["piece"].to_numpy(), postings["seeks"].to_numpy(bool)
    vectors, vendors = (
        Ragged.unpack(postings["vector"], VECTOR),
        Ragged.unpack(postings["vendors"], ID),
    )
    columns, used = pd.factorize(mix(vectors.values["feature"], piece[vectors.rows]))
    weights = vectors.matrix(columns, vectors.values["weight"].astype(float), len(used))
    columns, used = pd.factorize(mix(vendors.values, piece[vendors.rows]))
    sells = vendors.matrix(columns, np.ones(len(columns)), len(used))
    seekers = np.flatnonzero(seeks)
    # A shared vendor pushes the product below zero.
    pairs = (weights[seekers] @ weights.T - 2 * sparse.csr_matrix(sells[seekers] @ sells.T)).tocoo()
    ids, node = np.unique(postings["node"].to_numpy(), return_inverse=True)
    millionths = np.minimum(np.rint(pairs.data * 1e6), 1e6).astype(np.int64)
    left, right = node[seekers[pairs.row]], node[pairs.col]
    close = (millionths > search.above * 1e6) & (left != right)
    left, right, millionths = _top(left[close], right[close], millionths[close], search.top)
    found = Ragged.of_rows(
        records(_NEIGHBOUR, node=ids[right], millionths=millionths), left, len(ids)
    )
    return pd.DataFrame({"node": ids, "neighbours": found.pack()})[found.lengths > 0]


def best_of_lists(lists: pd.DataFrame, top: int) -> pd.DataFrame:
    found = Ragged.unpack(lists["neighbours"], _NEIGHBOUR)
    nodes, node = np.unique(lists["node"].to_numpy(), return_inverse=True)
    others, other = np.unique(found.values["node"], return_inverse=True)
    left, right, millionths = _top(
        node[found.rows], other, found.values["millionths"].astype(np.int64), top
    )
    return pd.DataFrame(
        {"node": nodes[left], "neighbour": others[right], "similarity": millionths / 1e6}
    )


def _top(left: Array, right: Array, millionths: Array, top: int) -> tuple[Array, Array, Array]:
    """The best distinct pairs of each left index, by one sort of packed integers: 19, 20 and 24 bits."""
    packed = np.sort(left.astype(np.int64) << 44 | (1_000_000 - millionths) << 24 | right)
    packed = packed[starts_run(packed)]
    packed = packed[rank_in_run(packed >> 44) < top]
    return packed >> 44, packed & 0xFFFFFF, 1_000_000 - (packed >> 24 & 0xFFFFF)
