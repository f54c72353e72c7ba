"""The candidate pairs, and how each stands among the other options of its two nodes."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.cells import ID, first_ids
from upm_spark.compute.edges import both_ways
from upm_spark.compute.groups import Bounds, map_groups
from upm_spark.compute.hashes import mix
from upm_spark.compute.neighbours import VECTOR, Search, find_neighbours, make_postings
from upm_spark.compute.ragged import Array, Ragged, starts_run
from upm_spark.refine.linkage import NEIGHBOURS
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.refine.weights import BLOCKING_KEY, KEY_PIECE

# Below this cosine, titles share no more than a common word.
_NEAREST = Search(top=NEIGHBOURS, above=0.1, piece=KEY_PIECE)
# Random blocks exist to link unlike wordings, so almost any cosine will do.
_RANDOM = Search(top=NEIGHBOURS, above=0.02, piece=40)
# The mean sizes of those blocks. A popular key is weaker evidence than a cluster.
_CLUSTER_BLOCK = 12
_POPULAR_KEY_BLOCK = 5
# Bounds what a title that hundreds of shops use adds to each of its pairs.
_VENDORS_COMPARED = 8
# Only a node that is near this many others is cut into pieces.
_OPTION_BOUNDS = Bounds(piece=200_000, batch=200_000)
# A pair that lags far behind its rivals at both vendors, or very far at one, is not worth its
# comparisons. Nor is a faint one that leads at neither. With no vendor the margin is the cosine,
# so nothing is dropped.
_MOST_LAG_AT_BOTH = 0.18
_MOST_LAG_AT_ONE = 0.4
_FAINT_COSINE = 0.2
RANKING = (
    "cosine",
    "margin_at_vendor_low",
    "margin_at_vendor_high",
    "margin_overall_low",
    "margin_overall_high",
)
_MARGINS = (
    "left long, right long, least_neighbour long, cosine float, is_nearest boolean, "
    "at_vendor float, overall float, gtin_share float"
)


def candidate_pairs(profiles: DataFrame) -> DataFrame:
    """Pair each node with its nearest neighbours, and with a few random members of its cluster.

    Takes: what `weigh` gives.
    Gives: one row per pair of nodes `left` < `right`, with
    - the RANKING: their cosine, and the lower and the higher of both nodes' `margins`;
    - `is_nearest`, which is false if only a random block found the pair;
    - `least_neighbour`, the least among both nodes' options, which nearby pairs tend to share;
    - `gtin_share`, the share of those options that have a GTIN.
    """
    options = _options(profiles)
    sides = map_groups(options, "node", ["other"], _OPTION_BOUNDS, margins, _MARGINS)
    pairs = sides.groupBy("left", "right").agg(
        F.min("least_neighbour").alias("least_neighbour"),
        F.max("cosine").alias("cosine"),
        F.max("is_nearest").alias("is_nearest"),
        F.avg("gtin_share").cast("float").alias("gtin_share"),
        F.min("at_vendor").alias("margin_at_vendor_low"),
        F.max("at_vendor").alias("margin_at_vendor_high"),
        F.min("overall").alias("margin_overall_low"),
        F.max("overall").alias("margin_overall_high"),
    )
    better, worse = F.col("margin_at_vendor_high"), F.col("margin_at_vendor_low")
    keeps_up = (better > -_MOST_LAG_AT_BOTH) & (worse > -_MOST_LAG_AT_ONE)
    return pairs.where(keeps_up & ((F.col("cosine") > _FAINT_COSINE) | (better > 0)))


def _options(profiles: DataFrame) -> DataFrame:
    """A row for each `node` and `other` that either found, with the other's vendors and GTIN."""
    indexed = profiles.select(
        *("node", "scope", "vendors", "vector", "blocking_keys"),
        *("prior_cluster", "prior_cluster_size"),
        F.lit(True).alias("is_query"),
    )
    nearest = find_neighbours(indexed, index_by_keys, _NEAREST)
    random = find_neighbours(indexed, index_by_random_blocks, _RANDOM)
    found = nearest.withColumn("is_nearest", F.lit(True)).unionByName(
        random.withColumn("is_nearest", F.lit(False))
    )
    ends = both_ways(("node", "neighbour"), node="{own}", other="{other}")
    others = profiles.select(
        F.col("node").alias("other"),
        first_ids("vendors", _VENDORS_COMPARED).alias("vendors"),
        (F.col("gtin_key") != NO_GTIN).alias("has_gtin"),
    )
    return found.select(ends, "similarity", "is_nearest").join(others, "other", "inner")


def index_by_keys(nodes: pd.DataFrame) -> pd.DataFrame:
    """One posting for each node and each of its blocking keys."""
    keys = Ragged.unpack(nodes["blocking_keys"], BLOCKING_KEY)
    vectors = Ragged.unpack(nodes["vector"], VECTOR)
    return make_postings(nodes, vectors, keys.with_values(keys.values["search_key"]))


def index_by_random_blocks(nodes: pd.DataFrame) -> pd.DataFrame:
    """Postings that divide each prior cluster, and each popular key, into small random blocks.

    In a product with hundreds of offers, a title's nearest neighbours are all worded like it. These
    pairs link the different wordings.
    """
    keys = Ragged.unpack(nodes["blocking_keys"], BLOCKING_KEY)
    popular = keys.where(keys.values["is_popular"])
    sizes = nodes["prior_cluster_size"].to_numpy()
    clustered = np.flatnonzero(sizes > 1)
    # These three have one entry for each node and each cluster or key that it belongs to.
    row = np.r_[clustered, popular.rows]
    pool = np.r_[nodes["prior_cluster"].to_numpy()[clustered], popular.values["search_key"]]
    block_count = np.r_[
        sizes[clustered] // _CLUSTER_BLOCK, popular.values["titles"] // _POPULAR_KEY_BLOCK
    ].clip(1)
    block = mix(pool, mix(nodes["node"].to_numpy()[row], pool) % block_count)
    order = np.argsort(row, kind="stable")
    blocks = Ragged.of_rows(block[order], row[order], len(nodes))
    return make_postings(nodes, Ragged.unpack(nodes["vector"], VECTOR), blocks)


def margins(options: pd.DataFrame) -> pd.DataFrame:
    """From options sorted by node and other, a node to each `piece`, a row per distinct option.

    `at_vendor` is the option's lead over the node's other options at the same vendor, and `overall`
    its cosine less that of the node's best option.
    """
    is_distinct = starts_run(options["piece"].to_numpy()) | starts_run(options["other"].to_numpy())
    found_as_nearest = options["is_nearest"].to_numpy(bool)
    is_nearest = np.maximum.reduceat(found_as_nearest, np.flatnonzero(is_distinct))
    options = options[is_distinct]
    piece, node, other, cosine = (
        options[name].to_numpy() for name in ("piece", "node", "other", "similarity")
    )
    vendors = Ragged.unpack(options["vendors"], ID)
    row = vendors.rows
    at_vendor = cosine.copy()  # with no vendor, nothing competes
    np.minimum.at(at_vendor, row, _lead(mix(piece[row], vendors.values), cosine[row]))
    # These three have one entry per node.
    firsts = np.flatnonzero(starts_run(piece))
    best = np.maximum.reduceat(cosine, firsts)
    gtin_share = np.bincount(piece, options["has_gtin"]) / np.bincount(piece)
    return pd.DataFrame(
        {
            "left": np.minimum(node, other),
            "right": np.maximum(node, other),
            "least_neighbour": np.minimum(other[firsts][piece], node),
            "cosine": cosine.astype(np.float32),
            "is_nearest": is_nearest,
            "at_vendor": at_vendor.astype(np.float32),
            "overall": (cosine - best[piece]).astype(np.float32),
            "gtin_share": gtin_share[piece].astype(np.float32),
        }
    )


def _lead(group: Array, score: Array) -> Array:
    """Each score less the best other score of its group, or less 0 if there is no other."""
    order = np.lexsort((-score, group))
    ranked, is_best = score[order], starts_run(group[order])
    best = ranked[is_best][np.cumsum(is_best) - 1]
    is_last = np.roll(is_best, -1)
    following = np.where(is_last, 0, np.roll(ranked, -1))
    lead = np.empty(len(score))
    lead[order] = ranked - np.where(is_best, following, best)
    return lead
