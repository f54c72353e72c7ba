"""Brings a bounded sample to the driver."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F


def first_rows(frame: DataFrame, order: Sequence[Column | str], limit: int) -> pd.DataFrame:
    """The first rows in that order. The caller must drop those that tie at the limit, if any."""
    # Without `coalesce`, Spark may send the driver `limit` rows from every partition.
    rows: pd.DataFrame = frame.orderBy(*order).limit(limit).coalesce(1).toPandas()
    return rows


def random_pairs(pairs: DataFrame, limit: int) -> pd.DataFrame:
    """A repeatable random sample of rows with `left` and `right`.

    Those are hashes, so their XOR is a random order that favours no node.
    """
    return first_rows(pairs, [F.col("left").bitwiseXOR(F.col("right")), F.col("left")], limit)


def random_pairs_in_memory(pairs: pd.DataFrame, limit: int) -> pd.DataFrame:
    """The rows that `random_pairs` would choose."""
    return pairs.iloc[np.lexsort((pairs["left"], pairs["left"] ^ pairs["right"]))[:limit]]
