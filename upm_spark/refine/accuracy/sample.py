"""Draws the part of the graph that the trial runs on: offers with a GTIN, their likely matches, and their rivals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.samples import first_rows
from upm_spark.refine.nodes import NO_GTIN

# Only this many nodes and pairs reach the driver.
MOST_NODES, MOST_PAIRS = 30_000, 120_000
# By the built-in model's log-odds: the pairs that might join, and those that add to an average or contradict
# such a join. Spark and pandas both read these.
IS_NEAR = "built_in + shift > -3 and objections == 0"
MATTERS = "built_in + shift > -4.5"
NODE = ("node", "gtin_key", "copy", "vendors", "shop")


@dataclass(frozen=True)
class Sample:
    # The columns of NODE, the number of `offers`, the `shop_share` of its shop's nodes that have a GTIN, and whether
    # it `is_tried`, as all or none of one GTIN's are.
    nodes: pd.DataFrame
    # Every pair of those nodes that matters, also with one that is not among them.
    pairs: pd.DataFrame

    @classmethod
    def of(cls, nodes: pd.DataFrame, pairs: pd.DataFrame) -> "Sample":
        """From rows in the order of their `turn`. The turn at which a limit cut them short is left out."""
        limited = ((nodes, MOST_NODES), (pairs, MOST_PAIRS))
        cuts = [rows["turn"].iloc[-1] for rows, limit in limited if len(rows) >= limit]
        end = min(cuts, default=np.iinfo(np.int64).max)
        nodes = nodes.assign(is_tried=(nodes["gtin_key"] != NO_GTIN) & (nodes["gtin_key"] < end))
        return cls(nodes[nodes["turn"] < end], pairs[pairs["turn"] < end])


def draw_trial_sample(features: DataFrame, profiles: DataFrame, members: DataFrame) -> Sample:
    """GTINs take turns in the order of their hashes, and each brings its surroundings, until the sample is full."""
    sides = (
        F.struct(F.col(own).alias("node"), F.col(f"{other}_gtin").alias("turn"))
        for own, other in (("left", "right"), ("right", "left"))
    )
    turns = features.where(IS_NEAR).select(F.inline(F.array(*sides)))
    turns = turns.unionByName(profiles.select("node", F.col("gtin_key").alias("turn")))
    turns = turns.where(F.col("turn") != NO_GTIN).groupBy("node").agg(F.min("turn").alias("turn"))
    first = F.broadcast(turns.orderBy("turn", "node").limit(MOST_NODES))
    sizes = (
        members.join(first, "node", "inner")
        .groupBy("node", "turn")
        .agg(F.count("*").alias("offers"))
    )
    share = F.count_if(F.col("gtin_key") != NO_GTIN) / F.count("*")
    shops = profiles.groupBy("shop").agg(share.alias("shop_share"))
    drawn = (
        profiles.select(*NODE)
        .join(F.broadcast(sizes), "node", "inner")
        .join(shops, "shop", "inner")
    )
    nodes = drawn.toPandas().sort_values(["turn", "node"])

    known = F.broadcast(
        features.sparkSession.createDataFrame(nodes[["node", "turn"]], "node long, turn long")
    )
    pairs = features.where(MATTERS)
    for end in ("left", "right"):
        pairs = pairs.join(known.toDF(end, f"{end}_turn"), end, "left")
    pairs = pairs.withColumn("turn", F.least("left_turn", "right_turn")).where(
        F.col("turn").isNotNull()
    )
    return Sample.of(
        nodes, first_rows(pairs.select(*features.columns, "turn"), ["turn"], MOST_PAIRS)
    )
