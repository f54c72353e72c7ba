"""Binary cells of fixed-width records, as `Ragged.pack` makes them, seen from Spark and pandas."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql.pandas.functions import pandas_udf

from upm_spark.compute.ragged import Array, Ragged, as_list

# The record of a cell that holds plain 64-bit numbers, such as a node's vendors.
ID = np.dtype("<i8")


def record_count(column: str, dtype: np.dtype[Any] = ID) -> Column:
    """The number of records in each cell of the column."""
    return F.length(column) / dtype.itemsize


def first_ids(column: str, count: int) -> Column:
    """Each cell cut to its first 64-bit numbers."""
    return F.substring(column, 1, count * ID.itemsize)


def ids_as_array(column: str) -> Column:
    """Each cell of 64-bit numbers as an array, which is slower to shuffle and to store."""

    @pandas_udf("array<long>")  # type: ignore[call-overload, untyped-decorator]
    def unpacked(cells: pd.Series) -> pd.Series:
        return Ragged.unpack(cells, ID).as_series()

    arrays: Column = unpacked(column)
    return arrays


def pack_ids(lists: Iterable[Any]) -> list[bytes]:
    """One cell for each list of numbers."""
    return [np.asarray(ids, ID).tobytes() for ids in lists]


def id_sets(cells: Iterable[bytes]) -> list[frozenset[int]]:
    """The numbers in each cell."""
    cells = list(cells)
    sets = {cell: frozenset(np.frombuffer(cell, ID).tolist()) for cell in set(cells)}
    return [sets[cell] for cell in cells]


def pack_sortable(ids: Array) -> Array:
    """One cell for each row of an (n, k) array. Big-endian, so cells sort by their first number."""
    return Ragged(ids.astype(">i8").ravel(), np.full(len(ids), ids.shape[1])).pack()


def unpack_matrix(cells: Iterable[bytes], dtype: np.dtype[Any], width: int) -> Array:
    """An (n, width) array from cells of that many values. An empty cell gives no row."""
    return np.frombuffer(b"".join(as_list(cells)), dtype).reshape(-1, width)
