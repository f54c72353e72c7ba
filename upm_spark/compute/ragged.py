"""Lists of fixed-width records, one list per row, as flat arrays.

In a DataFrame each list is one binary cell, which Spark shuffles and Arrow converts several times faster than an
array of structs.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
from scipy import sparse

Array = npt.NDArray[Any]


def records(dtype: np.dtype[Any], **columns: Any) -> Array:
    result = np.zeros(len(next(iter(columns.values()))), dtype)
    for name, values in columns.items():
        result[name] = values
    return result


def ranges(starts: Array, lengths: Array) -> Array:
    """The concatenation of `arange(start, start + length)` for each pair."""
    ends = np.cumsum(lengths)
    return np.asarray(
        np.repeat(starts - ends + lengths, lengths) + np.arange(ends[-1] if len(ends) else 0)
    )


def starts_run(values: Array) -> Array:
    """True where a value differs from the one before it."""
    changes = np.ones(len(values), bool)
    changes[1:] = values[1:] != values[:-1]
    return changes


def rank_in_run(values: Array) -> Array:
    """How many equal values come directly before each one."""
    position = np.arange(len(values))
    return np.asarray(position - np.maximum.accumulate(np.where(starts_run(values), position, 0)))


def mix(left: Array, right: Array) -> Array:
    """A 64-bit hash of two integer arrays, using SplitMix64's finaliser."""
    value = left.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + right.astype(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        value = (value ^ (value >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(value ^ (value >> np.uint64(31))).view(np.int64)


@dataclass(frozen=True)
class Ragged:
    values: Array
    lengths: Array

    @classmethod
    def unpack(cls, cells: Iterable[Any], dtype: np.dtype[Any]) -> "Ragged":
        chunks = [cell or b"" for cell in cells]
        lengths = np.fromiter(map(len, chunks), np.int64, len(chunks)) // dtype.itemsize
        return cls(np.frombuffer(b"".join(chunks), dtype), lengths)

    @classmethod
    def of_rows(cls, values: Array, rows: Array, row_count: int) -> "Ragged":
        """From values that are already sorted by their row."""
        return cls(values, np.bincount(rows, minlength=row_count))

    def pack(self) -> Array:
        data, width = self.values.tobytes(), self.values.dtype.itemsize
        bounds = (np.concatenate([[0], np.cumsum(self.lengths)]) * width).tolist()
        cells = np.empty(len(self), object)
        cells[:] = [data[start:end] for start, end in zip(bounds, bounds[1:], strict=False)]  # noqa: RUF007
        return cells

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def starts(self) -> Array:
        return np.asarray(np.cumsum(self.lengths) - self.lengths)

    @property
    def rows(self) -> Array:
        """The row of each value."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def take(self, rows: Array) -> "Ragged":
        return Ragged(
            self.values[ranges(self.starts[rows], self.lengths[rows])], self.lengths[rows]
        )

    def where(self, keep: Array) -> "Ragged":
        return Ragged.of_rows(self.values[keep], self.rows[keep], len(self))

    def sorted_by(self, *keys: Array) -> "Ragged":
        """Each row's values ordered by the keys, the first key deciding first."""
        return Ragged(self.values[np.lexsort((*reversed(keys), self.rows))], self.lengths)

    def sums(self, numbers: Array) -> Array:
        return np.bincount(self.rows, numbers, minlength=len(self))

    def matrix(self, columns: Array, numbers: Array, width: int) -> Any:
        bounds = np.concatenate([[0], np.cumsum(self.lengths)])
        return sparse.csr_matrix((numbers, columns, bounds), shape=(len(self), width))


def equal_pairs(left: Array, right: Array) -> tuple[Array, Array]:
    """The indexes into both arrays of every two equal values: an inner join, in the order of `left`."""
    order = np.argsort(right, kind="stable")
    ranked = right[order]
    first = np.searchsorted(ranked, left)
    counts = np.searchsorted(ranked, left, side="right") - first
    return np.repeat(np.arange(len(left)), counts), order[ranges(first, counts)]
