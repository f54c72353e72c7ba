"""Divides a graph into parts that one task can hold, cutting no component that fits in one."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from upm_spark.compute.edges import both_ways
from upm_spark.compute.ragged import Array
from upm_spark.storage.scratch import Scratch

# What a clustering kernel can hold as Python objects in one task's memory.
PART_EDGES = 1_000_000
# A component with more than this share of a part is a part of its own. Smaller ones share a part
# to save Python calls, and fill it to half on average, which leaves room for bad luck.
_OWN_PART_SHARE = 1 / 16
_SHARED_PART_FILL = 1 / 2
# An oversized component loses one in this many of its joining edges in each round.
_CUT_ONE_IN = 3
# Strengths are counted in steps, and a hash spreads equal ones over a few more, so that a cut
# can fall among them.
_STRENGTH_STEPS = 1024
_TIE_STEPS = 16
# Labelling holds two integers an edge, far less than clustering, so a task takes this many parts.
_PARTS_PER_LABELLING_TASK = 2


def into_parts(edges: DataFrame, scratch: Scratch, limit: int = PART_EDGES) -> DataFrame:
    """Pack connected components into parts of at most about `limit` edges.

    Only edges that `joins` connect; the others come along if both ends are in one component. In a
    larger component the weaker edges stop joining until its pieces fit. That depends on the
    component alone, so a kernel that treats components independently gives one result however
    they are packed.

    Takes: `left`, `right`, `strength` and `joins`, in a frame that is already in scratch.
    Adds: `part`.
    """
    finished: list[DataFrame] = []
    while (count := edges.count()) > limit:
        labelled = _with_components(edges, scratch, limit)
        is_small = F.col("size").isNull()
        fits = is_small | (F.col("size") <= limit)
        shared_part_count = math.ceil(count / _SHARED_PART_FILL / limit)
        shared_part = F.pmod(F.xxhash64("component"), F.lit(shared_part_count))
        part_of_round = F.when(is_small, shared_part).otherwise(F.col("component"))
        part = F.xxhash64(part_of_round, F.lit(len(finished)))
        finished.append(labelled.where(fits).select(*edges.columns, part.alias("part")))
        edges = scratch.keep(_weakened(labelled.where(~fits)).select(*edges.columns), "oversized")
    result = edges.withColumn("part", F.lit(0).cast("long"))
    for parts in finished:
        result = result.unionByName(parts)
    return result


def _with_components(edges: DataFrame, scratch: Scratch, limit: int) -> DataFrame:
    """The edges within a `component`, with its `size` in edges if that is a part of its own."""
    joining = edges.where("joins")
    labels = component_labels(joining, joining.count(), scratch, limit)
    inside = _with_labels(edges, labels).where(F.col("component") == F.col("right_component"))
    inside = scratch.keep(inside, "components")
    sizes = inside.groupBy("component").agg(F.count("*").alias("size"))
    large = scratch.keep(sizes, "component_sizes").where(F.col("size") > limit * _OWN_PART_SHARE)
    return inside.join(large, "component", "left")


def _with_labels(edges: DataFrame, labels: DataFrame) -> DataFrame:
    labelled = edges.join(labels.toDF("left", "component"), "left", "inner")
    return labelled.join(labels.toDF("right", "right_component"), "right", "inner")


def _weakened(edges: DataFrame) -> DataFrame:
    """Stop the weakest of each component's joining edges from joining."""
    tie_breaker = F.pmod(F.xxhash64("left", "right"), F.lit(_TIE_STEPS))
    step = F.floor(F.col("strength") * _STRENGTH_STEPS) * _TIE_STEPS + tie_breaker
    stepped = edges.withColumn("step", step)
    component = Window.partitionBy("component")
    weaker = F.sum("count").over(component.orderBy("step")) - F.col("count")
    cuts = (
        stepped.where("joins")
        .groupBy("component", "step")
        .count()
        .withColumn("is_weak", weaker * _CUT_ONE_IN < F.sum("count").over(component))
        .where("is_weak")
        .groupBy("component")
        .agg(F.max("step").alias("cut"))
    )
    still_joins = F.col("joins") & (F.col("step") > F.col("cut"))
    return stepped.join(cuts, "component", "inner").withColumn("joins", still_joins)


def component_labels(
    edges: DataFrame, count: int, scratch: Scratch, limit: int = PART_EDGES
) -> DataFrame:
    """Connected components. Each round contracts what single tasks can see to be connected.

    Takes: `left` and `right`, in `count` rows.
    Gives: one row per `node`, with the least node of its `component`.
    """
    edges_per_task = _PARTS_PER_LABELLING_TASK * limit
    directed = edges.select(both_ways(left="{own}", right="{other}"))
    by_task = directed.repartition(math.ceil(count / edges_per_task) or 1, "left")

    def contract(batches: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        return least_connected(batches, most_edges=2 * edges_per_task)  # each comes both ways

    local = by_task.mapInPandas(contract, "node long, component long")
    labels = local.groupBy("node").agg(F.min("component").alias("component"))
    labels = scratch.keep(labels, "labels")
    ends = ("component", "right_component")
    crossing = (
        _with_labels(edges, labels)
        .where(F.col("component") != F.col("right_component"))
        .select(F.least(*ends).alias("left"), F.greatest(*ends).alias("right"))
    )
    crossing = scratch.keep(crossing.distinct(), "crossing")
    remaining = crossing.count()
    if not remaining:
        return labels
    merged = component_labels(crossing, remaining, scratch, limit).toDF("component", "merged")
    labels = labels.join(merged, "component", "left")
    return labels.select("node", F.coalesce("merged", "component").alias("component"))


def least_connected(batches: Iterable[pd.DataFrame], most_edges: int) -> Iterator[pd.DataFrame]:
    """Label each `node` with the least one that it reaches, among about `most_edges` at a time."""
    held: list[pd.DataFrame] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= most_edges:
            yield _label(pd.concat(held))
            held = []
    if held:
        yield _label(pd.concat(held))


def connected(left: Array, right: Array, node_count: int) -> Array:
    """For each node the number of its component, from the two ends of each edge as indexes."""
    shape = (node_count, node_count)
    graph = sparse.coo_matrix((np.ones(len(left), bool), (left, right)), shape=shape)
    return np.asarray(connected_components(graph, directed=False)[1])


def _label(edges: pd.DataFrame) -> pd.DataFrame:
    nodes, index = np.unique(np.r_[edges["left"], edges["right"]], return_inverse=True)
    left, right = np.split(index, 2)
    component = connected(left, right, len(nodes))
    least = nodes[np.unique(component, return_index=True)[1]]
    return pd.DataFrame({"node": nodes, "component": least[component]})
