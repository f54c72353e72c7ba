"""Clusters the scored pairs, one part of the graph to a task."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.components import connected, into_parts
from upm_spark.compute.groups import paused_garbage_collector
from upm_spark.compute.neighbours import ID
from upm_spark.compute.ragged import Array, mix
from upm_spark.refine.linkage import COUNTED_NODES, SCALE, Linkage, Thresholds
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.storage.scratch import Scratch

# An edge's strength is its probability, or one of these.
SAME_PRODUCT, SAME_GTIN = 3.0, 2.0
ENDS = ("left", "right", "left_vendors", "right_vendors", "left_gtin", "right_gtin")
EDGE = (*ENDS, "objections", "agreements", "strength", "joins")
# All existing products share this vendor, so an update never merges two.
_EXISTING = 1
_CROWDED_OUT = 0.7


def forced_edges(nodes: DataFrame, profiles: DataFrame, doubted_shops: list[int]) -> DataFrame:
    """A star of edges over the nodes of each GTIN, and over those of each existing product."""
    nodes = nodes.select("node", "scope", "gtin", "copy", "product")
    believed = F.when(F.col("shop").isin(doubted_shops), NO_GTIN).otherwise(F.col("gtin_key"))
    nodes = nodes.join(profiles.select("node", "vendors", believed.alias("gtin_key")), "node")

    def stars(value: float, *key: str) -> DataFrame:
        hub = Window.partitionBy(*key).orderBy("node")
        return nodes.where(F.col(key[0]).isNotNull()).select(
            F.first("node").over(hub).alias("left"),
            F.col("node").alias("right"),
            F.first("vendors").over(hub).alias("left_vendors"),
            F.col("vendors").alias("right_vendors"),
            F.first("gtin_key").over(hub).alias("left_gtin"),
            F.col("gtin_key").alias("right_gtin"),
            *(F.lit(0).cast("long").alias(name) for name in ("objections", "agreements")),
            F.lit(value).alias("strength"),
            F.lit(True).alias("joins"),
        )

    return stars(SAME_GTIN, "gtin", "scope", "copy").unionByName(stars(SAME_PRODUCT, "product"))


def gtin_edges(nodes: pd.DataFrame) -> pd.DataFrame:
    """The GTINs' stars for nodes that fit in memory. A node with no GTIN is a star of its own."""
    nodes = nodes.sort_values("node")
    star = [nodes["gtin_key"].mask(nodes["gtin_key"] == NO_GTIN, nodes["node"]), nodes["copy"]]
    hubs = nodes[["node", "vendors"]].groupby(star).transform("first")
    ends = (
        hubs["node"],
        nodes["node"],
        hubs["vendors"],
        nodes["vendors"],
        nodes["gtin_key"],
        nodes["gtin_key"],
    )
    edges = pd.DataFrame(dict(zip(ENDS, ends, strict=True)))
    return edges.assign(objections=0, agreements=0, strength=SAME_GTIN, joins=True)


def cluster_nodes(edges: DataFrame, thresholds: Thresholds, scratch: Scratch) -> DataFrame:
    """One row per node that has a strong edge: `cluster`, mean `support` from its fellows, and `crowded_out`."""
    parts = into_parts(edges.select(*EDGE), scratch)
    schema = "node long, cluster long, support double, crowded_out boolean"

    def kernel(part: pd.DataFrame) -> pd.DataFrame:
        with paused_garbage_collector():
            return cluster_part(part, thresholds)

    return parts.groupBy("part").applyInPandas(kernel, schema)


class Graph:
    """Edges that fit in memory, with their nodes numbered from 0, and the forced ones joined already."""

    def __init__(self, edges: pd.DataFrame) -> None:
        ends = np.r_[edges["left"], edges["right"]]
        self.nodes, first, index = np.unique(ends, return_index=True, return_inverse=True)
        self.left, self.right = left, right = np.split(index, 2)
        self.strength, joins = edges["strength"].to_numpy(), edges["joins"].to_numpy(bool)
        self.gtins = np.r_[edges["left_gtin"], edges["right_gtin"]][first]
        cells = np.r_[edges["left_vendors"].to_numpy(), edges["right_vendors"].to_numpy()][first]
        self.vendors = [frozenset(np.frombuffer(cell, ID).tolist()) for cell in cells]
        self.is_joined = np.bincount(index[np.tile(joins, 2)], minlength=len(self.nodes)) > 0
        self.linkage = Linkage(
            [set(own) for own in self.vendors], [{key} - {NO_GTIN} for key in self.gtins.tolist()]
        )

        component = connected(left[joins], right[joins], len(self.nodes))
        scored = (component[left] == component[right]) & (self.strength <= 1)
        verdicts = (edges[name].to_numpy() for name in ("objections", "agreements"))
        columns = (left, right, np.rint(self.strength * SCALE).astype(np.int64), joins, *verdicts)
        for edge in zip(*(column[scored].tolist() for column in columns), strict=True):
            self.linkage.connect(*edge)
        forced = np.flatnonzero(joins & (self.strength > 1))
        for at in forced[
            np.lexsort((right[forced], left[forced], -self.strength[forced]))
        ].tolist():
            is_existing = self.strength[at] == SAME_PRODUCT
            self.linkage.force(int(left[at]), int(right[at]), despite_vendors=is_existing)
            if is_existing:
                self.linkage.groups[self.linkage.group_of(left[at])].vendors.add(_EXISTING)

    def groups(self, thresholds: Thresholds) -> Array:
        """Each node's group, by the number of its least node. It may be called again with lower thresholds."""
        self.linkage.run(thresholds)
        return np.array([self.linkage.group_of(node) for node in range(len(self.nodes))], np.int64)

    def support(self, group: Array) -> Array:
        """Each node's mean probability with the others of its group, apart from those that share its GTIN.

        Nodes that share one are the same product, so the best of them speaks for all, however vague another's title.
        """
        kin = mix(group, np.where(self.gtins == NO_GTIN, self.nodes, self.gtins))
        inside = (
            (group[self.left] == group[self.right])
            & (kin[self.left] != kin[self.right])
            & (self.strength <= 1)
        )
        ends, values = (
            np.r_[self.left[inside], self.right[inside]],
            np.tile(self.strength[inside], 2),
        )
        total = np.bincount(ends, np.rint(values * SCALE), minlength=len(group)) / SCALE
        _, of_kin, kin_sizes = np.unique(kin, return_inverse=True, return_counts=True)
        fellows = np.minimum(np.bincount(group)[group] - kin_sizes[of_kin], COUNTED_NODES)
        support, best = (
            total / np.maximum(np.bincount(ends, minlength=len(group)), fellows).clip(1),
            np.zeros(len(kin)),
        )
        np.maximum.at(best, of_kin, support)
        return np.asarray(best[of_kin])


def cluster_part(edges: pd.DataFrame, thresholds: Thresholds) -> pd.DataFrame:
    graph = Graph(edges)
    group = graph.groups(thresholds)
    result = {
        "node": graph.nodes,
        "cluster": graph.nodes[group],
        "support": graph.support(group),
        "crowded_out": _crowded_out(graph.linkage, graph.vendors),
    }
    return pd.DataFrame(result)[graph.is_joined]


def _crowded_out(linkage: Linkage, vendors: list[frozenset[int]]) -> Array:
    """Nodes whose vendor is nearly all that keeps their group out of a larger one."""
    flagged = np.zeros(len(vendors), bool)
    for name, group in linkage.groups.items():
        for other in group.links:
            larger = linkage.groups[other]
            if (len(larger.nodes), other) > (len(group.nodes), name) and linkage.average(
                name, other
            )[0] > _CROWDED_OUT:
                clash = group.vendors & larger.vendors
                if len(clash) <= 2:
                    flagged[
                        [node for node in group.nodes if vendors[node] and vendors[node] <= clash]
                    ] = True
    return flagged


def clusters_of(nodes: Array, edges: pd.DataFrame, thresholds: Thresholds) -> Array:
    """Each node's cluster in a graph that fits in memory. A node that joins nothing is its own."""
    clusters = nodes.copy()
    if edges["joins"].any():
        placed = cluster_part(edges, thresholds)
        row = pd.Index(placed["node"]).get_indexer(pd.Index(nodes))
        clusters[row >= 0] = placed["cluster"].to_numpy()[row[row >= 0]]
    return clusters
