"""Clusters the scored pairs, one part of the graph to a task."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.components import connected, into_parts
from upm_spark.compute.groups import paused_garbage_collector
from upm_spark.compute.neighbours import ID
from upm_spark.compute.ragged import Array
from upm_spark.refine.linkage import COUNTED_NODES, SCALE, Linkage, Thresholds
from upm_spark.storage.scratch import Scratch

# An edge's strength is its probability, or one of these.
SAME_PRODUCT, SAME_GTIN = 3.0, 2.0
EDGE = ("left", "right", "left_vendors", "right_vendors", "objections", "agreements", "strength", "joins")
# All existing products share this vendor, so an update never merges two.
_EXISTING = 1
_CROWDED_OUT = 0.7


def forced_edges(nodes: DataFrame, profiles: DataFrame) -> DataFrame:
    """A star of edges over the nodes of each GTIN, and over those of each existing product."""
    nodes = nodes.select("node", "scope", "gtin", "copy", "product").join(profiles.select("node", "vendors"), "node")

    def stars(value: float, *key: str) -> DataFrame:
        hub = Window.partitionBy(*key).orderBy("node")
        return nodes.where(F.col(key[0]).isNotNull()).select(
            F.first("node").over(hub).alias("left"),
            F.col("node").alias("right"),
            F.first("vendors").over(hub).alias("left_vendors"),
            F.col("vendors").alias("right_vendors"),
            *(F.lit(0).cast("long").alias(name) for name in ("objections", "agreements")),
            F.lit(value).alias("strength"),
            F.lit(True).alias("joins"),
        )

    return stars(SAME_GTIN, "gtin", "scope", "copy").unionByName(stars(SAME_PRODUCT, "product"))


def cluster_nodes(edges: DataFrame, thresholds: Thresholds, scratch: Scratch) -> DataFrame:
    """One row per node that has a strong edge: `cluster`, mean `support` from its fellows, and `crowded_out`."""
    parts = into_parts(edges.select(*EDGE), scratch)
    schema = "node long, cluster long, support double, crowded_out boolean"

    def kernel(part: pd.DataFrame) -> pd.DataFrame:
        with paused_garbage_collector():
            return cluster_part(part, thresholds)

    return parts.groupBy("part").applyInPandas(kernel, schema)


def cluster_part(edges: pd.DataFrame, thresholds: Thresholds) -> pd.DataFrame:
    nodes, first, index = np.unique(np.r_[edges["left"], edges["right"]], return_index=True, return_inverse=True)
    left, right = np.split(index, 2)
    value, joins = edges["strength"].to_numpy(), edges["joins"].to_numpy(bool)
    cells = np.r_[edges["left_vendors"].to_numpy(), edges["right_vendors"].to_numpy()][first]
    vendors = [frozenset(np.frombuffer(cell, ID).tolist()) for cell in cells]
    linkage = Linkage([set(own) for own in vendors], thresholds)

    component = connected(left[joins], right[joins], len(nodes))
    scored = (component[left] == component[right]) & (value <= 1)
    verdicts = (edges[name].to_numpy() for name in ("objections", "agreements"))
    columns = (left, right, np.rint(value * SCALE).astype(np.int64), joins, *verdicts)
    for edge in zip(*(column[scored].tolist() for column in columns), strict=True):
        linkage.connect(*edge)
    forced = np.flatnonzero(joins & (value > 1))
    for at in forced[np.lexsort((right[forced], left[forced], -value[forced]))].tolist():
        linkage.force(int(left[at]), int(right[at]), despite_vendors=value[at] == SAME_PRODUCT)
        if value[at] == SAME_PRODUCT:
            linkage.groups[linkage.group_of(left[at])].vendors.add(_EXISTING)
    linkage.run()

    group = np.array([linkage.group_of(node) for node in range(len(nodes))])
    result = {
        "node": nodes,
        "cluster": nodes[group],
        "support": _support(group, left, right, value),
        "crowded_out": _crowded_out(linkage, vendors),
    }
    return pd.DataFrame(result)[np.isin(np.arange(len(nodes)), np.r_[left[joins], right[joins]])]


def _support(group: Array, left: Array, right: Array, value: Array) -> Array:
    """A node's mean probability with the others of its group. A shared GTIN makes it certain."""
    inside = (group[left] == group[right]) & (left != right) & (value != SAME_PRODUCT)
    ends, values = np.r_[left[inside], right[inside]], np.tile(value[inside], 2)
    total = np.bincount(ends, np.rint(values.clip(0, 1) * SCALE), minlength=len(group)) / SCALE
    fellows = np.minimum(np.bincount(group)[group] - 1, COUNTED_NODES)
    support = total / np.maximum(np.bincount(ends, minlength=len(group)), fellows).clip(1)
    support[ends[values == SAME_GTIN]] = 1
    return np.asarray(support)


def _crowded_out(linkage: Linkage, vendors: list[frozenset[int]]) -> Array:
    """Nodes whose vendor is nearly all that keeps their group out of a larger one."""
    flagged = np.zeros(len(vendors), bool)
    for name, group in linkage.groups.items():
        for other in group.links:
            larger = linkage.groups[other]
            if (len(larger.nodes), other) > (len(group.nodes), name) and linkage.average(name, other)[0] > _CROWDED_OUT:
                clash = group.vendors & larger.vendors
                if len(clash) <= 2:
                    flagged[[node for node in group.nodes if vendors[node] and vendors[node] <= clash]] = True
    return flagged


def clusters_of(nodes: Array, edges: pd.DataFrame, thresholds: Thresholds) -> Array:
    """Each node's cluster in a graph that fits in memory. A node that joins nothing is its own."""
    clusters = nodes.copy()
    if edges["joins"].any():
        placed = cluster_part(edges, thresholds)
        row = pd.Index(placed["node"]).get_indexer(pd.Index(nodes))
        clusters[row >= 0] = placed["cluster"].to_numpy()[row[row >= 0]]
    return clusters
