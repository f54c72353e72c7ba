"""Runs every comparison on the candidate pairs, and has the built-in model score them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.groups import paused_garbage_collector
from upm_spark.compute.ragged import Array, Ragged, mix
from upm_spark.refine.candidates import RANKING
from upm_spark.refine.comparisons import COMPARISONS
from upm_spark.refine.habits import Habits
from upm_spark.refine.overlap import PROFILE, Titles
from upm_spark.refine.pairs import Pairs
from upm_spark.refine.trees import Trees

BUCKET_PAIRS = 60_000
_CHUNK_PAIRS = 15_000
# Half precision halves the data, and hides the last bits in which machines' arithmetic differs.
_STORED = np.dtype("<f2")
# Below these log-odds of the built-in model a pair has no chance, and its features are not kept.
HOPELESS = -6.0
# Each has one bit per comparison.
_VERDICTS = ("alike", "unlike", "objections")
_SCHEMA = (
    "left long, right long, nearest boolean, neighbourhood long, same_cluster boolean, "
    "left_vendors binary, right_vendors binary, left_shop long, right_shop long, "
    "left_gtin long, right_gtin long, gtin_share float, "
    "alike long, unlike long, objections long, shift float, main_shift byte, built_in float, features binary"
)


@dataclass(frozen=True)
class Feature:
    name: str
    comparison: int  # its place in COMPARISONS
    direction: (
        int  # 1 if a greater value can only favour a match, -1 if it can only oppose one, else 0
    )


@cache
def features() -> tuple[Feature, ...]:
    """The features in the order of their columns, as the comparisons name them when given no pairs."""
    titles = titles_of(pd.DataFrame(columns=list(PROFILE)).astype(PROFILE), Habits())
    pairs = pairs_of(titles, pd.DataFrame(columns=["left", "right", *RANKING], dtype=float))
    return tuple(
        Feature(name, at, direction)
        for at, comparison in enumerate(COMPARISONS)
        for name, direction, _ in comparison.measure(pairs).features()
    )


def by_name(values: Array) -> dict[str, Array]:
    """The columns of an array with one row per pair and one column per feature."""
    columns = np.ascontiguousarray(values.T, np.float32)
    return {feature.name: column for feature, column in zip(features(), columns, strict=True)}


def titles_of(profiles: pd.DataFrame, habits: Habits) -> Titles:
    return Titles(habits.added_to(profiles).assign(is_bound=profiles["vendors"].astype(bool)))


def pairs_of(titles: Titles, pairs: pd.DataFrame) -> Pairs:
    nodes = pd.Index(titles.profiles["node"])
    left, right = (nodes.get_indexer(pd.Index(pairs[end])) for end in ("left", "right"))
    return Pairs(titles, left, right, pairs)


def pair_features(
    pairs: DataFrame, pair_count: int, profiles: DataFrame, habits: Habits, trees: Trees
) -> DataFrame:
    """One row per pair, with the `built_in` model's log-odds and, unless it is hopeless, its `features` in one cell.

    Pairs go to buckets of about BUCKET_PAIRS, and a node's profile travels once to each bucket that needs it.
    """
    buckets = 2 * math.ceil(pair_count / BUCKET_PAIRS / 2) or 1
    pairs = pairs.withColumn("bucket", F.pmod(F.xxhash64("home"), F.lit(buckets)))
    needed = pairs.select(
        F.col("bucket").alias("wanted_in"), F.explode(F.array("left", "right")).alias("node")
    )
    shipped = needed.distinct().join(profiles.select(*PROFILE), "node", "inner")

    def kernel(pairs: pd.DataFrame, profiles: pd.DataFrame) -> pd.DataFrame:
        with paused_garbage_collector():
            return scored_by(trees, *compare_bucket(pairs, profiles, habits))

    return (
        pairs.groupBy("bucket").cogroup(shipped.groupBy("wanted_in")).applyInPandas(kernel, _SCHEMA)
    )


def compare_bucket(
    pairs: pd.DataFrame, profiles: pd.DataFrame, habits: Habits
) -> tuple[pd.DataFrame, Array]:
    """The pairs that are still open with their verdicts, and their features: one row per pair."""
    titles = titles_of(profiles, habits)
    pairs = pairs.loc[
        ~np.logical_and(*pairs_of(titles, pairs).column("is_old"))
    ]  # an update leaves what was decided
    chunks = [
        compare(pairs_of(titles, pairs[at : at + _CHUNK_PAIRS]))
        for at in range(0, len(pairs) or 1, _CHUNK_PAIRS)
    ]
    verdicts, values = zip(*chunks, strict=True)
    return pd.concat(verdicts, ignore_index=True), np.concatenate(values)


def compare(pairs: Pairs) -> tuple[pd.DataFrame, Array]:
    verdicts, shifts = (
        np.zeros((len(_VERDICTS), len(pairs)), np.int64),
        np.zeros((len(COMPARISONS), len(pairs)), np.float32),
    )
    columns = []
    for at, comparison in enumerate(COMPARISONS):
        findings = comparison.measure(pairs)
        columns += [values for _, _, values in findings.features()]
        shifts[at] = findings.shift
        for verdict, holds in zip(
            verdicts, (findings.alike, findings.unlike, findings.contradicts), strict=True
        ):
            verdict |= np.asarray(holds, np.int64) << at
    vendors, shops, codes = (pairs.column(name) for name in ("vendors", "shop", "gtin_key"))
    rows = pairs.ranking[["left", "right", "nearest", "gtin_share"]].assign(
        neighbourhood=mix(pairs.ranking["home"].to_numpy(), np.array([1])),
        same_cluster=np.equal(*pairs.column("cluster")),
        left_vendors=vendors[0],
        right_vendors=vendors[1],
        left_shop=shops[0],
        right_shop=shops[1],
        left_gtin=codes[0],
        right_gtin=codes[1],
        **dict(zip(_VERDICTS, verdicts, strict=True)),
        shift=shifts.sum(axis=0).round(3),
        main_shift=np.abs(shifts).argmax(axis=0).astype(np.int8),
    )
    return rows, np.array(columns, np.float32).astype(_STORED).T


def scored_by(trees: Trees, pairs: pd.DataFrame, values: Array) -> pd.DataFrame:
    built_in = trees.log_odds(by_name(values)).astype(np.float32)
    has_chance = (built_in + pairs["shift"].to_numpy() > HOPELESS) & (
        pairs["objections"].to_numpy() == 0
    )
    kept = Ragged(values[has_chance].ravel(), has_chance * values.shape[1])
    return pairs.assign(built_in=built_in, features=kept.pack())


def unpack_features(cells: Iterable[bytes]) -> Array:
    """One row per pair that has features, and one column per feature."""
    return np.frombuffer(b"".join(cells), _STORED).reshape(-1, len(features()))
