"""Each node's most similar others, found through an inverted index and not by trying all pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from scipy import sparse

from upm_spark.compute.cells import ID
from upm_spark.compute.groups import Bounds, Kernel, map_groups, map_rows
from upm_spark.compute.hashes import as_uniform, hash_pair_key, mix
from upm_spark.compute.ragged import Array, Ragged, rank_in_run, records, starts_run

# A vector has unit length and is sorted by dimension, so a cosine is the same sum in every batch.
VECTOR = np.dtype([("dimension", "<i8"), ("weight", "<f4")])
POSTINGS = "key long, order long, node long, vector binary, vendors binary, is_query boolean"
_NEIGHBOUR = np.dtype([("node", "<i8"), ("millionths", "<i4")])
# Similarities are ranked in whole millionths, so that the last bits of a sum break no tie.
_MILLION = 1_000_000
_COSINE_DECIMALS = 6
# The pairs in one sparse product, which is what a task's memory grows with.
_BATCH_PAIRS = 4_000_000
# A node has one list of neighbours per key, so no node's lists are ever cut into pieces.
_LIST_BOUNDS = Bounds(piece=100_000, batch=50_000)
# No cosine is above 1, so this takes any pair with a shared vendor below zero.
_SHARED_VENDOR_PENALTY = 2
# Keeps MinHash from dividing by zero.
_LEAST_WEIGHT = 1e-9
_MINHASH_SEED = 1
# `_top` packs a pair into one integer, which leaves 19 bits for the left index.
_RIGHT_BITS = 24
_DISTANCE_BITS = 20


@dataclass(frozen=True)
class Search:
    """A node's neighbours are its `top` most similar nodes whose cosine is `above` a limit."""

    top: int
    above: float
    # Nodes under one key are compared in runs of this many, in the order of their postings.
    piece: int


def find_neighbours(
    nodes: DataFrame, index: Callable[[pd.DataFrame], pd.DataFrame], search: Search
) -> DataFrame:
    """Compare the nodes that share a key. Nodes that share a vendor are never neighbours.

    Takes: what `index` needs to turn a batch of nodes into POSTINGS.
    Gives: one row per query node and neighbour, with `node`, `neighbour` and `similarity`.
    """
    best = partial(best_of_lists, top=search.top)
    schema = "node long, neighbour long, similarity double"
    return map_lists(lists_of_neighbours(nodes, index, search), best, schema)


def lists_of_neighbours(
    nodes: DataFrame, index: Callable[[pd.DataFrame], pd.DataFrame], search: Search
) -> DataFrame:
    """The first half of `find_neighbours`. Gives: a few rows per `node`, for `best_of_lists`."""
    return map_groups(
        map_rows(nodes, index, POSTINGS),
        "key",
        ["order", "node"],
        Bounds(piece=search.piece, batch=_BATCH_PAIRS // search.piece),
        partial(compare_within_keys, search=search),
        "node long, neighbours binary",
    )


def map_lists(lists: DataFrame, kernel: Kernel, schema: str) -> DataFrame:
    """Apply a kernel to batches that have all the lists of each of their nodes."""
    return map_groups(lists, "node", [], _LIST_BOUNDS, kernel, schema)


def make_postings(nodes: pd.DataFrame, vectors: Ragged, keys: Ragged) -> pd.DataFrame:
    """One row of POSTINGS per node and key.

    `nodes` has `node`, `scope`, `vendors` and `is_query`. `vectors` has a list of VECTOR records
    for each node, and `keys` a list of integers.
    """
    row = keys.rows
    return pd.DataFrame(
        {
            "key": mix(keys.values, nodes["scope"].to_numpy()[row]),
            "order": _minhash_order(vectors, row),
            "node": nodes["node"].to_numpy()[row],
            "vector": vectors.pack()[row],
            "vendors": nodes["vendors"].to_numpy()[row],
            "is_query": nodes["is_query"].to_numpy()[row],
        }
    )


def _minhash_order(vectors: Ragged, rows: Array) -> Array:
    """A weighted MinHash for each row. It puts similar nodes together where a key is cut up."""
    uniform = as_uniform(mix(vectors.values["dimension"], _MINHASH_SEED))
    weights = np.maximum(vectors.values["weight"].astype(float), _LEAST_WEIGHT)
    ranked = vectors.sorted_by(-np.log(uniform) / weights**2)
    first = ranked.starts[rows]
    second = first + np.minimum(1, ranked.lengths[rows] - 1)
    dimensions = ranked.values["dimension"]
    return hash_pair_key(dimensions[first], dimensions[second])


def unit_vectors(dimensions: Ragged, weights: Array) -> Ragged:
    """A list of VECTOR records for each list of dimensions, from one weight per value."""
    norms = np.sqrt(dimensions.sums(weights**2))[dimensions.rows]
    entries = records(VECTOR, dimension=dimensions.values, weight=weights / norms)
    return dimensions.with_values(entries).sorted_by(dimensions.values)


def cosines(left: Ragged, right: Ragged) -> Array:
    """For each row, the cosine of one's vector with the other's."""
    all_dimensions = np.r_[left.values["dimension"], right.values["dimension"]]
    distinct, columns = np.unique(all_dimensions, return_inverse=True)
    left_columns, right_columns = np.split(columns, [len(left.values)])
    a = left.matrix(left_columns, left.values["weight"].astype(float), len(distinct))
    b = right.matrix(right_columns, right.values["weight"].astype(float), len(distinct))
    return np.asarray(a.multiply(b).sum(axis=1)).ravel().round(_COSINE_DECIMALS).clip(0, 1)


def compare_within_keys(postings: pd.DataFrame, search: Search) -> pd.DataFrame:
    """From POSTINGS with their `piece`, each query `node` and a cell of its best `neighbours`.

    All pieces are compared in one sparse product, in which each has columns of its own.
    """
    piece = postings["piece"].to_numpy()
    vectors = Ragged.unpack(postings["vector"], VECTOR)
    weights = _by_piece(vectors, vectors.values["dimension"], piece, vectors.values["weight"])
    vendors = Ragged.unpack(postings["vendors"], ID)
    sells = _by_piece(vendors, vendors.values, piece, np.ones(len(vendors.values)))

    queries = np.flatnonzero(postings["is_query"].to_numpy(bool))
    asking = sparse.hstack([weights, -_SHARED_VENDOR_PENALTY * sells], format="csr")[queries]
    pairs = asking @ sparse.hstack([weights, sells], format="csr").T
    # Most pairs share only the key, and are dropped before anything else is done for them.
    close = np.flatnonzero(pairs.data > search.above)
    millionths = np.minimum(np.rint(pairs.data[close] * _MILLION), _MILLION).astype(np.int64)
    node, ids = pd.factorize(postings["node"].to_numpy(), sort=True)
    left = node[queries].repeat(np.diff(close.searchsorted(pairs.indptr)))
    right = node[pairs.indices[close]]
    counts = (millionths > search.above * _MILLION) & (left != right)
    left, right, millionths = _top(left[counts], right[counts], millionths[counts], search.top)
    neighbours = records(_NEIGHBOUR, node=ids[right], millionths=millionths)
    found = Ragged.of_rows(neighbours, left, len(ids))
    return pd.DataFrame({"node": ids, "neighbours": found.pack()})[found.lengths > 0]


def _by_piece(lists: Ragged, dimensions: Array, piece: Array, weights: Array) -> Any:
    """A sparse matrix with a row per list, and a column for each dimension in each piece."""
    columns, used = pd.factorize(mix(dimensions, piece[lists.rows]))
    return lists.matrix(columns, weights.astype(float), len(used))


def best_of_lists(lists: pd.DataFrame, top: int) -> pd.DataFrame:
    """From each node's lists under all its keys, a row for each of its `top` neighbours."""
    found = Ragged.unpack(lists["neighbours"], _NEIGHBOUR)
    nodes, node = np.unique(lists["node"].to_numpy(), return_inverse=True)
    other, others = pd.factorize(found.values["node"].copy(), sort=True)
    millionths = found.values["millionths"].astype(np.int64)
    left, right, millionths = _top(node[found.rows], other, millionths, top)
    return pd.DataFrame(
        {"node": nodes[left], "neighbour": others[right], "similarity": millionths / _MILLION}
    )


def _top(left: Array, right: Array, millionths: Array, top: int) -> tuple[Array, Array, Array]:
    """The best distinct pairs of each left index. All arrays have one entry per pair.

    One sort of packed integers is several times quicker than a lexsort of three arrays.
    """
    left_shift = _DISTANCE_BITS + _RIGHT_BITS
    distance = _MILLION - millionths
    packed = np.sort(left.astype(np.int64) << left_shift | distance << _RIGHT_BITS | right)
    packed = packed[starts_run(packed)]
    packed = packed[rank_in_run(packed >> left_shift) < top]
    distance = (packed >> _RIGHT_BITS) & ((1 << _DISTANCE_BITS) - 1)
    return packed >> left_shift, packed & ((1 << _RIGHT_BITS) - 1), _MILLION - distance
