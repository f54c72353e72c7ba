"""Moves evicted offers to the most similar cluster that lacks their vendor, or founds new ones."""

from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.cells import pack_ids
from upm_spark.compute.components import into_parts
from upm_spark.compute.neighbours import VECTOR, Search, find_neighbours, make_postings
from upm_spark.compute.ragged import Ragged
from upm_spark.feeds.offers import EXEMPT
from upm_spark.storage.scratch import Scratch

# An offer may lose its nearest clusters to others of its vendor, so it keeps this many choices.
CHOICES = 20
# Bounds the comparisons under a common token, which grow with the square of this.
KEY_PIECE = 400
# Squared weights are summed as integers, so that a title's sum does not depend on its batch.
_SQUARE_UNITS = 1e9
# Allows for the weights' single precision, so that no title which reaches τ is missed.
_ROUNDING_MARGIN = 1e-5


def reassign(verified: DataFrame, tau: float, scratch: Scratch) -> DataFrame:
    """Put each offer in the cluster that it has once the evicted ones have moved.

    Takes: what `verify_clusters` gives.
    Gives: one row per `offer`, with its representative as `cluster`, its `similarity` to that,
    `offsets`, `score`, and as `verification` whether it stayed, migrated or founded.
    """
    moves = migrate(verified, tau, scratch).toDF("offer", "target", "target_similarity")
    stayed, moved = ~F.col("evicted"), F.col("target").isNotNull()
    cluster = F.when(stayed, F.col("representative")).otherwise(F.coalesce("target", "offer"))
    similarity = F.when(stayed, F.col("similarity")).otherwise(F.col("target_similarity"))
    verification = F.when(stayed, "stayed").when(moved, "migrated").otherwise("founded")
    return verified.join(moves, "offer", "left").select(
        "offer",
        cluster.alias("cluster"),
        similarity.alias("similarity"),
        "offsets",
        "score",
        verification.alias("verification"),
    )


def migrate(verified: DataFrame, tau: float, scratch: Scratch) -> DataFrame:
    """The second half of Algorithm 4. An evicted offer that gets no row here founds a cluster.

    Takes: what `verify_clusters` gives.
    Gives: one row per `offer` that joins a cluster, with its `representative` and `similarity`.
    """
    # A head stands for a cluster, or for an evicted offer, which is a cluster of one so far.
    is_evicted = F.col("evicted")
    head = F.when(is_evicted, F.col("offer")).otherwise(F.col("representative"))
    is_head = F.col("offer") == head
    bound_vendor = F.when(F.col("vendor_key") != EXEMPT, F.col("vendor_key"))
    heads = verified.groupBy(head.alias("node")).agg(
        *(F.max(F.when(is_head, F.col(name))).alias(name) for name in ("scope", "vector")),
        F.collect_set(bound_vendor).alias("vendors"),
        F.max(is_evicted).alias("is_query"),
    )
    search = Search(top=CHOICES, above=tau, piece=KEY_PIECE)
    choices = find_neighbours(heads, partial(index_heads, tau=tau), search)

    offers = verified.select(F.col("offer").alias("left"), "vendor_key", "weight")
    edges = choices.toDF("left", "right", "strength").join(offers, "left", "inner")
    edges = scratch.keep(edges.withColumn("joins", F.lit(True)), "migration_choices")
    schema = "offer long, representative long, similarity double"
    return into_parts(edges, scratch).groupBy("part").applyInPandas(settle, schema)


def index_heads(heads: pd.DataFrame, tau: float) -> pd.DataFrame:
    """Postings by prefix filtering: a title that shares none of the rarest tokens is below τ."""
    vectors = Ragged.unpack(heads["vector"], VECTOR)
    rare_first = vectors.sorted_by(-vectors.values["weight"], vectors.values["dimension"])
    weights = rare_first.values["weight"].astype(float)
    squares = np.rint(weights**2 * _SQUARE_UNITS).astype(np.int64)
    before = np.cumsum(squares) - squares
    before_in_title = before - before[rare_first.starts][rare_first.rows]
    # For each token, the squared length of the vector from that token on.
    remaining = 1 - before_in_title / _SQUARE_UNITS
    prefix = rare_first.where(remaining > tau * tau - _ROUNDING_MARGIN)
    keys = prefix.with_values(prefix.values["dimension"])
    return make_postings(heads.assign(vendors=pack_ids(heads["vendors"])), vectors, keys)


def settle(choices: pd.DataFrame) -> pd.DataFrame:
    """From edges between an evicted offer (`left`) and a cluster (`right`), the moves to make.

    The most similar choice is granted first, so that of two offers of one vendor the closer gets
    the place. Of two evicted offers the heavier founds the cluster, as it would represent it.
    """
    choices = choices[choices["joins"]].sort_values(
        ["strength", "weight", "left", "right"], ascending=[False, True, False, True]
    )
    moves: dict[int, tuple[int, float]] = {}
    joined: set[int] = set()
    taken: set[tuple[int, int]] = set()
    columns = (choices[name].tolist() for name in ("left", "right", "vendor_key", "strength"))
    for offer, target, vendor, similarity in zip(*columns, strict=True):
        is_settled = offer in moves or offer in joined
        if is_settled or target in moves or (target, vendor) in taken:
            continue
        moves[offer] = (target, similarity)
        joined.add(target)
        if vendor != EXEMPT:
            taken.add((target, vendor))
    rows = [(offer, *move) for offer, move in moves.items()]
    return pd.DataFrame(rows, columns=["offer", "representative", "similarity"])
