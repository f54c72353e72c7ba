"""Average linkage against an independent implementation that recomputes everything at every step."""

import random
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from tests.support import groups
from upm_spark.compute.components import into_parts
from upm_spark.refine import linkage
from upm_spark.refine.clustering import cluster_part
from upm_spark.refine.thresholds import Thresholds

THRESHOLDS = Thresholds(bound=0.2, free=0.3)


def random_graph(seed, size=24, density=0.25, offset=0):
    rng = random.Random(seed)
    vendors = {offset + n: rng.sample(range(2, 14), rng.choice([0, 1, 1, 2])) for n in range(size)}
    rows = []
    for a, b in combinations(vendors, 2):
        if rng.random() < density:
            objects = rng.random() < 0.05
            strength = 0.0 if objects else rng.randrange(1_000_000) / 1e6
            packed = [np.array(vendors[n], "<i8").tobytes() for n in (a, b)]
            rows.append(
                (a, b, *packed, int(objects), int(not objects and rng.random() < 0.3), strength, strength > 0.3)
            )
    names = ["left", "right", "left_vendors", "right_vendors", "contradictions", "agreements", "strength", "joins"]
    return vendors, pd.DataFrame(rows, columns=names).assign(left_gtin=0, right_gtin=0)


def naive(vendors, edges, counted):
    clusters, rows = [{n} for n in vendors], list(edges.itertuples())

    def closeness(first, second):
        between = [e for e in rows if {e.left, e.right} & first and {e.left, e.right} & second]
        ours, theirs = ({v for n in cluster for v in vendors[n]} for cluster in (first, second))
        objected = any(e.contradictions for e in between) and not any(e.agreements for e in between)
        if ours & theirs or objected or not any(e.joins for e in between):
            return 0
        pairs = min(len(first), counted) * min(len(second), counted)
        room = sum(len(c) * max(linkage.NEIGHBOURS - len(c), 1) for c in (first, second))
        mean = sum(e.strength for e in between) / max(min(pairs, room), len(between))
        value, bar = (mean * pairs**0.3, THRESHOLDS.bound) if ours and theirs else (mean, THRESHOLDS.free)
        return value * (value >= bar)

    while True:
        first, second = max(combinations(clusters, 2), key=lambda pair: closeness(*pair))
        if not closeness(first, second):
            return sorted(sorted(cluster) for cluster in clusters if len(cluster) > 1)
        first |= second
        clusters.remove(second)


def joined(result):
    return [group for group in groups(zip(result["node"], result["cluster"], strict=True)) if len(group) > 1]


@pytest.mark.parametrize("seed", range(24))
def test_linkage_agrees_with_a_naive_one(seed, monkeypatch):
    counted = 2 if seed % 2 else linkage.COUNTED_NODES
    monkeypatch.setattr(linkage, "COUNTED_NODES", counted)
    monkeypatch.setattr(linkage, "NEIGHBOURS", counted + 1)
    vendors, edges = random_graph(seed)
    assert joined(cluster_part(edges.sample(frac=1, random_state=seed), THRESHOLDS)) == naive(vendors, edges, counted)


def test_parts_give_the_clusters_of_the_whole(spark, scratch):
    edges = pd.concat([random_graph(seed, size=12, offset=100 * seed)[1] for seed in range(12)])
    parts = into_parts(scratch.keep(spark.createDataFrame(edges), "edges"), scratch, limit=40).toPandas()
    assert parts["part"].nunique() > 5
    apart = pd.concat(cluster_part(part, THRESHOLDS) for _, part in parts.groupby("part"))
    assert joined(apart) == joined(cluster_part(edges, THRESHOLDS))
