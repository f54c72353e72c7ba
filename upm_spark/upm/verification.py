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
    "offer long, scope long, vendor_key long, vector binary, weight double, offsets long, score double, "
    "representative long, similarity double, evicted boolean"
)


def verify_clusters(
    selected: DataFrame, title_count: int, slice_offers: int = SLICE_OFFERS
) -> DataFrame:
    """One row per offer: its cluster's `representative`, the `similarity` S² to it, and whether it is `evicted`.

    This is Algorithm 3 and the first half of Algorithm 4. Where one vendor has more than `slice_offers` offers in a
    cluster, only that many, the heaviest, compete to stay.
    """
    cluster = Window.partitionBy("cluster")
    heaviest = cluster.orderBy(F.desc("weight"), "offer")
    by_vendor = cluster.orderBy("vendor_key", F.desc("weight"), "offer")
    position, vendor_start = (
        F.row_number().over(by_vendor),
        F.rank().over(cluster.orderBy("vendor_key")),
    )
    overflows = position - vendor_start >= slice_offers
    slice_number = F.floor(F.when(overflows, position).otherwise(vendor_start) / slice_offers)
    # Many small clusters share one call of the UDF.
    buckets = math.ceil(title_count / slice_offers) or 1
    sliced = selected.withColumns(
        {
            "representative": F.first("offer").over(heaviest),
            "representative_vector": F.first("vector").over(heaviest),
            "overflows": overflows,
            "bucket": F.pmod(F.xxhash64("cluster", slice_number), F.lit(buckets)),
            # pandas would turn integers with gaps into floats.
            "offsets": F.coalesce("offsets", F.lit(0)),
        }
    )
    return sliced.drop("cluster").groupBy("bucket").applyInPandas(evict, _VERIFIED)


def evict(offers: pd.DataFrame) -> pd.DataFrame:
    vectors = (Ragged.unpack(offers[name], VECTOR) for name in ("vector", "representative_vector"))
    offers = offers.assign(
        similarity=cosines(*vectors), follows=offers["offer"] != offers["representative"]
    )
    offers = offers.sort_values(
        ["overflows", "follows", "similarity", "offer"],
        ascending=[True, True, False, True],
        ignore_index=True,
    )
    surplus = offers.duplicated(["representative", "vendor_key"]) | offers["overflows"]
    evicted = np.asarray(surplus & (offers["vendor_key"] != EXEMPT))
    return offers.assign(evicted=evicted).drop(
        columns=["representative_vector", "overflows", "follows", "bucket"]
    )
