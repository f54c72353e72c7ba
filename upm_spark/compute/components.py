"""Divides a graph into parts that one task can hold, cutting no connected component that fits in one."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from upm_spark.compute.ragged import Array
from upm_spark.storage.scratch import Scratch

PART_EDGES = 1_000_000
_STRENGTH_STEPS = 1024


def into_parts(edges: DataFrame, scratch: Scratch, limit: int = PART_EDGES) -> DataFrame:
    """Add `part` to stored edges with `left`, `right`, `strength` and `joins`. A part has about `limit` at most.

    Only edges that `joins` connect; the others come along if both their ends are in one component. In a larger
    component the weaker edges stop joining until its pieces fit. That depends on the component alone, so a kernel
    that treats components independently gives one result however they are packed.
    """
    finished: list[DataFrame] = []
    while (count := edges.count()) > limit:
        joining = edges.where("joins")
        labels = component_labels(joining, joining.count(), scratch, limit)
        inside = edges.join(labels, "left", "inner").join(
            labels.toDF("right", "other"), "right", "inner"
        )
        inside = scratch.keep(inside.where(F.col("component") == F.col("other")), "components")
        sizes = scratch.keep(
            inside.groupBy("component").agg(F.count("*").alias("size")), "component_sizes"
        )
        labelled = inside.join(sizes.where(F.col("size") > limit // 16), "component", "left")
        # Small components share a part to save Python calls. A large one is a part of its own.
        shared = F.pmod(F.xxhash64("component"), F.lit(math.ceil(2 * count / limit)))
        part = F.xxhash64(
            F.when(F.col("size").isNull(), shared).otherwise(F.col("component")),
            F.lit(len(finished)),
        )
        fits = F.col("size").isNull() | (F.col("size") <= limit)
        finished.append(labelled.where(fits).select(*edges.columns, part.alias("part")))
        edges = scratch.keep(_weakened(labelled.where(~fits)).select(*edges.columns), "oversized")
    result = edges.withColumn("part", F.lit(0).cast("long"))
    for parts in finished:
        result = result.unionByName(parts)
    return result


def _weakened(edges: DataFrame) -> DataFrame:
    """Stop the weakest third of each component's joining edges. A hash spreads equal strengths over steps."""
    step = F.floor(F.col("strength") * _STRENGTH_STEPS) * 16 + F.pmod(
        F.xxhash64("left", "right"), F.lit(16)
    )
    stepped, component = edges.withColumn("step", step), Window.partitionBy("component")
    weaker = F.sum("count").over(component.orderBy("step")) - F.col("count")
    cuts = (
        stepped.where("joins")
        .groupBy("component", "step")
        .count()
        .withColumn("is_weak", weaker * 3 < F.sum("count").over(component))
        .where("is_weak")
        .groupBy("component")
        .agg(F.max("step").alias("cut"))
    )
    return stepped.join(cuts, "component", "inner").withColumn(
        "joins", F.col("joins") & (F.col("step") > F.col("cut"))
    )


def component_labels(
    edges: DataFrame, count: int, scratch: Scratch, limit: int = PART_EDGES
) -> DataFrame:
    """One row per node: `left`, and the least node of its connected `component`.

    Each round contracts what every task can see to be connected, until the rest fits in one task.
    """
    both_ways = edges.select("left", "right").unionByName(
        edges.select(F.col("right").alias("left"), F.col("left").alias("right"))
    )
    # Two integers an edge are far lighter than what the callers' kernels hold.
    tasks = math.ceil(count / (2 * limit)) or 1

    def contract(batches: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        return least_connected(batches, 4 * limit)

    local = both_ways.repartition(tasks, "left").mapInPandas(contract, "left long, component long")
    labels = scratch.keep(
        local.groupBy("left").agg(F.min("component").alias("component")), "labels"
    )
    right_labels = labels.select(F.col("left").alias("right"), F.col("component").alias("other"))
    crossing = (
        edges.join(labels, "left", "inner")
        .join(right_labels, "right", "inner")
        .where(F.col("component") != F.col("other"))
        .select(
            F.least("component", "other").alias("left"),
            F.greatest("component", "other").alias("right"),
        )
    )
    crossing = scratch.keep(crossing.distinct(), "crossing")
    if not (remaining := crossing.count()):
        return labels
    merged = component_labels(crossing, remaining, scratch, limit).toDF("component", "merged")
    return labels.join(merged, "component", "left").select(
        "left", F.coalesce("merged", "component").alias("component")
    )


def least_connected(batches: Iterable[pd.DataFrame], most_edges: int) -> Iterator[pd.DataFrame]:
    """Label each node with the least one that it reaches, looking at about `most_edges` edges at a time."""
    held: list[pd.DataFrame] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= most_edges:
            yield _label(pd.concat(held))
            held = []
    if held:
        yield _label(pd.concat(held))


def connected(left: Array, right: Array, node_count: int) -> Array:
    """The number of each node's component."""
    graph = sparse.coo_matrix(
        (np.ones(len(left), bool), (left, right)), shape=(node_count, node_count)
    )
    return np.asarray(connected_components(graph, directed=False)[1])


def _label(edges: pd.DataFrame) -> pd.DataFrame:
    nodes, index = np.unique(np.r_[edges["left"], edges["right"]], return_inverse=True)
    left, right = np.split(index, 2)
    component = connected(left, right, len(nodes))
    least = nodes[np.unique(component, return_index=True)[1]]
    return pd.DataFrame({"left": nodes, "component": least[component]})
