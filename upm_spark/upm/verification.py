"""Finds each cluster's representative and evicts all but one offer of each vendor."""

import math

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.neighbours import VECTOR, cosines
from upm_spark.compute.ragged import Ragged
from upm_spark.feeds.offers import EXEMPT

# A cluster is verified in slices of whole vendors, each of at most twice this many offers.
SLICE_OFFERS = 20_000
_VERIFIED = (
    "offer long, scope long, vendor_key long, vector binary, weight double, offsets long, "
    "score double, representative long, similarity double, evicted boolean"
)


def verify_clusters(
    selected: DataFrame, title_count: int, slice_offers: int = SLICE_OFFERS
) -> DataFrame:
    """Algorithm 3 and the first half of Algorithm 4.

    Where one vendor has more than `slice_offers` offers in a cluster, only that many, the heaviest,
    compete to stay.

    Takes: what `select_clusters` gives.
    Gives: the same without `cluster`, and with the cluster's `representative`, the `similarity`
    S² to it, and whether the offer is `evicted`.
    """
    cluster = Window.partitionBy("cluster")
    heaviest_first = cluster.orderBy(F.desc("weight"), "offer")
    position = F.row_number().over(cluster.orderBy("vendor_key", F.desc("weight"), "offer"))
    vendor_start = F.rank().over(cluster.orderBy("vendor_key"))
    overflows = position - vendor_start >= slice_offers
    slice_number = F.floor(F.when(overflows, position).otherwise(vendor_start) / slice_offers)
    # Many small clusters share one call of the UDF.
    buckets = math.ceil(title_count / slice_offers) or 1
    sliced = selected.withColumns(
        {
            "representative": F.first("offer").over(heaviest_first),
            "representative_vector": F.first("vector").over(heaviest_first),
            "overflows": overflows,
            "bucket": F.pmod(F.xxhash64("cluster", slice_number), F.lit(buckets)),
            # pandas would turn integers with gaps into floats.
            "offsets": F.coalesce("offsets", F.lit(0)),
        }
    )
    return sliced.drop("cluster").groupBy("bucket").applyInPandas(evict, _VERIFIED)


def evict(offers: pd.DataFrame) -> pd.DataFrame:
    """Of a vendor's offers in a cluster, keep the representative or else the most similar to it."""
    own = Ragged.unpack(offers["vector"], VECTOR)
    representative = Ragged.unpack(offers["representative_vector"], VECTOR)
    offers = offers.assign(
        similarity=cosines(own, representative),
        is_member=offers["offer"] != offers["representative"],
    )
    offers = offers.sort_values(
        ["overflows", "is_member", "similarity", "offer"],
        ascending=[True, True, False, True],
        ignore_index=True,
    )
    is_surplus = offers.duplicated(["representative", "vendor_key"]) | offers["overflows"]
    evicted = np.asarray(is_surplus & (offers["vendor_key"] != EXEMPT))
    working_columns = ["representative_vector", "overflows", "is_member", "bucket"]
    return offers.assign(evicted=evicted).drop(columns=working_columns)


def with_new_offers_evicted(titles: DataFrame) -> DataFrame:
    """For an update: each stored product is a verified cluster, and each new offer is evicted.

    Takes: what `build_forward_index` gives, and `pinned_product`.
    Gives: the columns that `verify_clusters` gives.
    """
    cluster = F.coalesce("pinned_product", F.col("offer").cast("string"))
    heaviest_first = Window.partitionBy(cluster).orderBy(F.desc("weight"), "offer")
    return titles.select(
        *("offer", "scope", "vendor_key", "vector", "weight"),
        F.lit(0).cast("long").alias("offsets"),
        F.lit(None).cast("double").alias("score"),
        F.first("offer").over(heaviest_first).alias("representative"),
        F.lit(None).cast("double").alias("similarity"),
        F.col("pinned_product").isNull().alias("evicted"),
    )
