"""Moves evicted offers to the most similar cluster that lacks their vendor, or founds new ones."""

from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.components import into_parts
from upm_spark.compute.neighbours import VECTOR, Search, find_neighbours, make_postings
from upm_spark.compute.ragged import Ragged
from upm_spark.feeds.offers import EXEMPT
from upm_spark.storage.scratch import Scratch

CHOICES = 20
KEY_PIECE = 400


def migrate(verified: DataFrame, tau: float, scratch: Scratch) -> DataFrame:
    """One row per evicted offer that joins a cluster: `offer`, its new `representative` and the `similarity`.

    This is the second half of Algorithm 4. An evicted offer with no row here founds a cluster.
    """
    seeks = F.col("evicted")
    head = F.when(seeks, F.col("offer")).otherwise(F.col("representative"))
    is_head = F.col("offer") == head
    heads = verified.groupBy(head.alias("node")).agg(
        *(F.max(F.when(is_head, F.col(name))).alias(name) for name in ("scope", "vector")),
        F.collect_set(F.when(F.col("vendor_key") != EXEMPT, F.col("vendor_key"))).alias("vendors"),
        F.max(seeks).alias("seeks"),
    )
    choices = find_neighbours(
        heads, partial(index_heads, tau=tau), Search(top=CHOICES, above=tau, piece=KEY_PIECE)
    )

    seekers = verified.select(F.col("offer").alias("left"), "vendor_key", "weight")
    edges = choices.toDF("left", "right", "strength").join(seekers, "left", "inner")
    parts = into_parts(
        scratch.keep(edges.withColumn("joins", F.lit(True)), "migration_choices"), scratch
    )
    return parts.groupBy("part").applyInPandas(
        settle, "offer long, representative long, similarity double"
    )


def index_heads(heads: pd.DataFrame, tau: float) -> pd.DataFrame:
    """Index each title by its rarest tokens only: one that shares none of them cannot reach a cosine of τ."""
    vectors = Ragged.unpack(heads["vector"], VECTOR)
    rare_first = vectors.sorted_by(-vectors.values["weight"], vectors.values["feature"])
    squares = np.rint(rare_first.values["weight"].astype(float) ** 2 * 1e9).astype(np.int64)
    before = np.cumsum(squares) - squares
    remaining = 1 - (before - before[rare_first.starts][rare_first.rows]) / 1e9
    keys = rare_first.where(remaining > tau * tau - 1e-5)
    vendors = [np.asarray(row, "<i8").tobytes() for row in heads["vendors"]]
    return make_postings(
        heads.assign(vendors=vendors), vectors, Ragged(keys.values["feature"], keys.lengths)
    )


def settle(choices: pd.DataFrame) -> pd.DataFrame:
    """Grant the most similar choice first, so that of two offers of one vendor the closer gets the place.

    Between two evicted offers the heavier one founds the cluster, as it would be the representative.
    """
    choices = choices[choices["joins"]].sort_values(
        ["strength", "weight", "left", "right"], ascending=[False, True, False, True]
    )
    moves: dict[int, tuple[int, float]] = {}
    founders: set[int] = set()
    taken: set[tuple[int, int]] = set()
    columns = (choices[name].tolist() for name in ("left", "right", "vendor_key", "strength"))
    for offer, target, vendor, similarity in zip(*columns, strict=True):
        if offer in moves or offer in founders or target in moves or (target, vendor) in taken:
            continue
        moves[offer] = (target, similarity)
        founders.add(target)
        if vendor != EXEMPT:
            taken.add((target, vendor))
    rows = [(offer, *move) for offer, move in moves.items()]
    return pd.DataFrame(rows, columns=["offer", "representative", "similarity"])
