"""The pairs worth scoring, and how each stands among its sides' other options."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.groups import Bounds, map_groups
from upm_spark.compute.neighbours import ID, VECTOR, Search, find_neighbours, make_postings
from upm_spark.compute.ragged import Array, Ragged, mix, starts_run
from upm_spark.refine.linkage import NEIGHBOURS
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.refine.weights import KEY, KEY_PIECE

NEAREST = Search(top=NEIGHBOURS, above=0.1, piece=KEY_PIECE)
_DRAWN = Search(top=NEIGHBOURS, above=0.02, piece=40)
_CLUSTER_DRAW, _POPULAR_DRAW = 12, 5
_VENDORS_COMPARED = 8
# A pair that lags far behind its rivals at both vendors, or very far at one, is not worth its comparisons. With no
# vendor the margin is the cosine, so nothing is dropped.
HAS_CHANCE = "margin_at_vendor_high > -0.18 and margin_at_vendor_low > -0.4 and (cosine > 0.2 or margin_at_vendor_high > 0)"
RANKING = (
    "cosine",
    *(f"margin_{name}_{end}" for name in ("at_vendor", "overall") for end in ("low", "high")),
)


def candidate_pairs(profiles: DataFrame) -> DataFrame:
    """One row per pair: `left` < `right`, their `cosine`, four margins, and whether it is among the `nearest`.

    `home` is the least node among the options of either side, so the pairs of one neighbourhood tend to share it.
    `gtin_share` is the share of both sides' options that have a GTIN.
    """
    indexed = profiles.select(
        "node", "scope", "vendors", "vector", "keys", "cluster", "cluster_size"
    )
    indexed = indexed.withColumn("seeks", F.lit(True))
    found = find_neighbours(indexed, index_by_keys, NEAREST).withColumn("nearest", F.lit(True))
    drawn = find_neighbours(indexed, index_by_lot, _DRAWN).withColumn("nearest", F.lit(False))
    ends = F.array(
        *(F.struct(F.col(a).alias("node"), F.col(b).alias("other")) for a, b in _BOTH_WAYS)
    )
    directed = found.unionByName(drawn).select(F.inline(ends), "similarity", "nearest")
    vendors = F.substring("vendors", 1, _VENDORS_COMPARED * ID.itemsize).alias("vendors")
    others = profiles.select(
        F.col("node").alias("other"), vendors, (F.col("gtin_key") != NO_GTIN).alias("has_gtin")
    )
    options = directed.join(others, "other", "inner")
    schema = (
        "left long, right long, home long, cosine float, nearest boolean, at_vendor float, overall float, "
        "gtin_share float"
    )
    sides = map_groups(
        options, "node", ["other"], Bounds(piece=200_000, batch=200_000), margins, schema
    )
    pairs = sides.groupBy("left", "right").agg(
        F.min("home").alias("home"),
        F.max("cosine").alias("cosine"),
        F.max("nearest").alias("nearest"),
        F.avg("gtin_share").cast("float").alias("gtin_share"),
        *(
            pick(name).alias(f"margin_{name}_{end}")
            for name in ("at_vendor", "overall")
            for end, pick in (("low", F.min), ("high", F.max))
        ),
    )
    return pairs.where(HAS_CHANCE)


_BOTH_WAYS = (("node", "neighbour"), ("neighbour", "node"))


def index_by_keys(nodes: pd.DataFrame) -> pd.DataFrame:
    keys = Ragged.unpack(nodes["keys"], KEY)
    return make_postings(
        nodes, Ragged.unpack(nodes["vector"], VECTOR), Ragged(keys.values["feature"], keys.lengths)
    )


def index_by_lot(nodes: pd.DataFrame) -> pd.DataFrame:
    """Small groups drawn by lot from each UPM cluster and each popular key.

    In a product with hundreds of offers, a title's nearest neighbours are all worded like it. These pairs link the
    different wordings.
    """
    keys = Ragged.unpack(nodes["keys"], KEY)
    keys = keys.where(keys.values["is_popular"])
    sizes = nodes["cluster_size"].to_numpy()
    grouped = np.flatnonzero(sizes > 1)
    row = np.r_[grouped, keys.rows]
    pool = np.r_[nodes["cluster"].to_numpy()[grouped], keys.values["feature"]]
    draws = np.r_[sizes[grouped] // _CLUSTER_DRAW, keys.values["titles"] // _POPULAR_DRAW].clip(1)
    lots = mix(pool, mix(nodes["node"].to_numpy()[row], pool) % draws)
    order = np.argsort(row, kind="stable")
    vectors = Ragged.unpack(nodes["vector"], VECTOR)
    return make_postings(nodes, vectors, Ragged.of_rows(lots[order], row[order], len(nodes)))


def margins(options: pd.DataFrame) -> pd.DataFrame:
    """For each node and option: its lead over the node's other options at that vendor, and its lag behind the best."""
    first = starts_run(options["piece"].to_numpy()) | starts_run(options["other"].to_numpy())
    nearest = np.maximum.reduceat(options["nearest"].to_numpy(bool), np.flatnonzero(first))
    options = options[first]
    piece, node, other, cosine = (
        options[name].to_numpy() for name in ("piece", "node", "other", "similarity")
    )
    vendors = Ragged.unpack(options["vendors"], ID)
    at_vendor = cosine.copy()  # with no vendor, nothing competes
    row = vendors.rows
    np.minimum.at(at_vendor, row, _lead(mix(piece[row], vendors.values), cosine[row]))
    best = np.maximum.reduceat(cosine, np.flatnonzero(starts_run(piece)))[piece]
    return pd.DataFrame(
        {
            "left": np.minimum(node, other),
            "right": np.maximum(node, other),
            "home": np.minimum(other[starts_run(piece)][piece], node),
            "cosine": cosine.astype(np.float32),
            "nearest": nearest,
            "at_vendor": at_vendor.astype(np.float32),
            "overall": (cosine - best).astype(np.float32),
            "gtin_share": (np.bincount(piece, options["has_gtin"]) / np.bincount(piece))[
                piece
            ].astype(np.float32),
        }
    )


def _lead(group: Array, score: Array) -> Array:
    """Each score less the best other score of its group."""
    order = np.lexsort((-score, group))
    ranked, is_best = score[order], starts_run(group[order])
    following = np.where(np.roll(is_best, -1), 0, np.roll(ranked, -1))
    lead = np.empty(len(score))
    lead[order] = ranked - np.where(is_best, following, ranked[is_best][np.cumsum(is_best) - 1])
    return lead
