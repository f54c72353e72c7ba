"""What the catalogue as a whole says about each search key, the hash of a search term."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.cells import ID
from upm_spark.compute.grouping import Grouping
from upm_spark.compute.groups import map_rows
from upm_spark.compute.hashes import mix
from upm_spark.compute.parcels import PARCELS, map_shards, parcels_of, records_in, shard_of
from upm_spark.compute.ragged import Array, Ragged, is_among, records
from upm_spark.refine import key_counts
from upm_spark.refine.key_counts import (
    AMONG_SIBLINGS,
    IN_CLUSTERS,
    IN_SHOPS,
    REMAINDER,
    SHOP_USE,
    SUM_SCALE,
)
from upm_spark.refine.nodes import bound_vendor_count

# Each share starts from made-up observations, so that a term seen twice is not taken for certain.
_PRIOR_KEPT = 6
_PRIOR_SEEN = 10
_PRIOR_USES = 2
# The statistics of a key that no counted title has.
UNSEEN = {
    "titles": 1,
    "products": 1,
    "boilerplate": 0.0,
    "reliability": _PRIOR_KEPT / _PRIOR_SEEN,
    "splits": 0.0,
    "shops": 0,
    "rivals": 0,
    "brand": 0.0,
}
_SCHEMA = (
    "search_key long, askers binary, is_used boolean, titles long, products long, "
    "boilerplate double, reliability double, splits double, shops long, rivals long, brand double"
)
_COUNTS = (IN_CLUSTERS, IN_SHOPS, AMONG_SIBLINGS)
_SUMMED = ("titles", "products", "uses", "with_brand", "in_brand", "kept", "seen")
# A key's statistics on their way to a shard of nodes.
STATISTIC = np.dtype(
    [("search_key", "<i8"), *((name, type(value)) for name, value in UNSEEN.items())]
)


def to_table(statistics: DataFrame) -> DataFrame:
    """As rows of the `statistics` table, which calls the `search_key` a `feature`."""
    return statistics.select(F.col("search_key").alias("feature"), *UNSEEN)


def from_table(table: DataFrame) -> DataFrame:
    """The inverse of `to_table`."""
    return table.withColumnRenamed("feature", "search_key")


def count_search_keys(
    described: DataFrame, shard_count: int, stored: DataFrame | None
) -> DataFrame:
    """Count how each key is used. `stored` statistics prevail, as far as they go.

    Takes: what `describe` gives.
    Gives: one row per `search_key` that counts, with the columns of UNSEEN as the `statistics`
    table has them, and as `askers` a cell of the shards of nodes that have the key.
    """
    originals = described.where(F.col("copy") == 0)
    is_bound = bound_vendor_count() > 0
    # A key that is not used here may be among the stored ones.
    keeps_unused = stored is not None
    in_clusters = described.select(
        *("shard", "search_terms", "prior_cluster", "copy"),
        is_bound.alias("is_bound"),
        (F.col("brand") != "").alias("has_brand"),
    )
    in_shops = originals.where(F.col("vendor") != "").select("search_terms", "shop", "shop_size")
    siblings = originals.where(is_bound).select("search_terms", "shop")

    def sent(found: Array, keys: Array) -> pd.DataFrame:
        return parcels_of(found, shard_of(keys, shard_count))

    def counted(rows: DataFrame, count: Callable[[pd.DataFrame], Array]) -> DataFrame:
        def by_key(shard: pd.DataFrame) -> pd.DataFrame:
            counts = count(shard)
            return sent(counts, counts["search_key"])

        return map_shards(rows, by_key, PARCELS)

    def by_key_and_shop(nodes: pd.DataFrame) -> pd.DataFrame:
        uses = key_counts.shop_uses(nodes)
        return sent(uses, mix(uses["search_key"], uses["shop"]))

    def by_rest(nodes: pd.DataFrame) -> pd.DataFrame:
        remainders = key_counts.remainders(nodes)
        return sent(remainders, remainders["rest"])

    of_clusters = counted(in_clusters, key_counts.count_in_clusters)
    of_shops = counted(
        map_rows(in_shops, by_key_and_shop, PARCELS),
        lambda parcels: key_counts.count_in_shops(records_in(parcels, SHOP_USE)),
    )
    of_siblings = counted(
        map_rows(siblings, by_rest, PARCELS),
        lambda parcels: key_counts.count_among_siblings(records_in(parcels, REMAINDER)),
    )

    def add_up(parcels: pd.DataFrame) -> pd.DataFrame:
        counts = (
            records_in(parcels[parcels["kind"] == at], kind) for at, kind in enumerate(_COUNTS)
        )
        return statistics_of(*counts, keeps_unused=keeps_unused)

    first, second, third = (
        parcels.withColumn("kind", F.lit(at))
        for at, parcels in enumerate((of_clusters, of_shops, of_siblings))
    )
    fresh = map_shards(first.union(second).union(third), add_up, _SCHEMA)
    counts = fresh if stored is None else _prefer_stored(stored, fresh)
    return counts.select("search_key", "askers", *UNSEEN)


def statistics_of(
    in_clusters: Array, in_shops: Array, among_siblings: Array, *, keeps_unused: bool = False
) -> pd.DataFrame:
    """From all the counts of some keys, a row for each key that `is_used`.

    A key is not if it stands only in CONDITIONAL_SLOTS, or only in a vendor's repeats.
    """
    if not keeps_unused:
        used = in_clusters["search_key"][in_clusters["uses"] > 0]
        in_clusters = in_clusters.compress(is_among(in_clusters["search_key"], used))
    keys = Grouping(in_clusters["search_key"])
    search_keys = in_clusters["search_key"][keys.first]
    total = {name: keys.sum(in_clusters[name]) for name in _SUMMED}
    for counts, summed, united in (
        (in_shops, "shop_shares", "shops"),
        (among_siblings, "splits", "rivals"),
    ):
        counts = counts.compress(is_among(counts["search_key"], search_keys))
        # Each key comes first with nothing, so that the groups are in the order of `keys`.
        same = Grouping(np.r_[search_keys, counts["search_key"]])
        nothing = np.zeros(keys.count, np.int64)
        total[summed] = same.sum(np.r_[nothing, counts[summed]])
        total[united] = same.union(np.r_[nothing, counts[united]])
    titles, kept, seen = total["titles"], total["kept"] / SUM_SCALE, total["seen"] / SUM_SCALE
    askers = Ragged(in_clusters["asker"][np.argsort(keys.group)].astype(ID), keys.sizes)
    return pd.DataFrame(
        {
            "search_key": search_keys,
            "askers": askers.pack(),
            "is_used": total["uses"] > 0,
            "titles": titles,
            "products": total["products"],
            "boilerplate": total["shop_shares"] / SUM_SCALE / titles.clip(1),
            "reliability": (kept + _PRIOR_KEPT) / (seen + _PRIOR_SEEN),
            "splits": total["splits"] / (titles + _PRIOR_USES),
            "shops": total["shops"],
            "rivals": total["rivals"],
            "brand": total["in_brand"] / total["with_brand"].clip(1),
        }
    )


def to_askers(statistics: pd.DataFrame) -> pd.DataFrame:
    """STATISTIC parcels for the shards that asked, from what `count_search_keys` gives."""
    askers = Ragged.unpack(statistics["askers"], ID)
    found = records(STATISTIC, **{name: statistics[name] for name in ("search_key", *UNSEEN)})
    return parcels_of(found.take(askers.rows), askers.values)


def _prefer_stored(stored: DataFrame, fresh: DataFrame) -> DataFrame:
    """The stored statistics, with fresh ones for what they count less often or do not record."""

    def of_fresh(name: str) -> Column:
        return F.when(F.col("is_used"), F.col(name)).otherwise(UNSEEN[name])

    def of_stored(name: str) -> Column:
        return F.col(f"stored_{name}")

    values = {name: F.coalesce(of_stored(name), of_fresh(name)) for name in UNSEEN}
    values["titles"] = F.greatest(of_stored("titles"), of_fresh("titles"))
    values["shops"] = values["shops"].bitwiseOR(of_fresh("shops"))
    stored = stored.withColumnsRenamed({name: f"stored_{name}" for name in UNSEEN})
    both = fresh.join(stored, "search_key", "left")
    return both.where(F.col("is_used") | of_stored("titles").isNotNull()).withColumns(values)
