"""The candidate pairs, and how each stands among the other options of its two nodes."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.cells import first_ids
from upm_spark.compute.hashes import mix
from upm_spark.compute.neighbours import (
    VECTOR,
    Search,
    best_of_lists,
    lists_of_neighbours,
    make_postings,
    map_lists,
)
from upm_spark.compute.parcels import (
    PARCELS,
    map_shards,
    map_shards_with,
    parcels_of,
    records_in,
    shard_column,
    shard_of,
)
from upm_spark.compute.ragged import Array, Ragged
from upm_spark.refine import margins
from upm_spark.refine.linkage import NEIGHBOURS
from upm_spark.refine.margins import OPTION, SIDE, VENDORS_OPTION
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
_PAIRS = (
    "left long, right long, least_neighbour long, is_nearest boolean, gtin_share float, "
    + ", ".join(f"{name} float" for name in margins.RANKING)
)


def candidate_pairs(profiles: DataFrame, shard_count: int) -> DataFrame:
    """Pair each node with its nearest neighbours, and with a few random members of its cluster.

    Takes: what `weigh` gives.
    Gives: one row per pair of nodes `left` < `right`, with
    - the RANKING: their cosine, and the lower and the higher of both nodes' margins;
    - `is_nearest`, which is false if only a random block found the pair;
    - `least_neighbour`, the least among both nodes' options, which nearby pairs tend to share;
    - `gtin_share`, the share of those options that have a GTIN.

    The kernels of `margins.py` run in turn, each on the parcels that the one before has sent.
    """

    def sent(records: Array, addressee: str) -> pd.DataFrame:
        return parcels_of(records, shard_of(records[addressee], shard_count))

    def find(lists: pd.DataFrame) -> pd.DataFrame:
        found = [
            margins.both_ways(best_of_lists(lists[lists["is_nearest"] == each], NEIGHBOURS), each)
            for each in (True, False)
        ]
        return sent(np.concatenate(found), "node")

    def introduce(nodes: pd.DataFrame, parcels: pd.DataFrame) -> pd.DataFrame:
        return sent(margins.introduced(nodes, records_in(parcels, OPTION)), "node")

    def rank(parcels: pd.DataFrame) -> pd.DataFrame:
        return sent(margins.sides_of(records_in(parcels, VENDORS_OPTION)), "left")

    nodes = profiles.select(
        "node",
        first_ids("vendors", _VENDORS_COMPARED).alias("vendors"),
        (F.col("gtin_key") != NO_GTIN).alias("has_gtin"),
    )
    options = map_lists(_lists(profiles), find, PARCELS)
    introduced = map_shards_with(
        nodes.withColumn("shard", shard_column(F.col("node"), shard_count)),
        options,
        introduce,
        PARCELS,
    )
    sides = map_shards(introduced, rank, PARCELS)
    return map_shards(sides, lambda parcels: margins.pairs_of(records_in(parcels, SIDE)), _PAIRS)


def _lists(profiles: DataFrame) -> DataFrame:
    """What `lists_of_neighbours` gives for both searches, and which one `is_nearest`."""
    indexed = profiles.select(
        *("node", "scope", "vendors", "vector", "blocking_keys"),
        *("prior_cluster", "prior_cluster_size"),
        F.lit(True).alias("is_query"),
    )
    nearest = lists_of_neighbours(indexed, index_by_keys, _NEAREST)
    random = lists_of_neighbours(indexed, index_by_random_blocks, _RANDOM)
    return nearest.withColumn("is_nearest", F.lit(True)).unionByName(
        random.withColumn("is_nearest", F.lit(False))
    )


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
