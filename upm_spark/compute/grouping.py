"""Aggregates arrays by a key, as Spark's groupBy would but within a kernel."""

import numpy as np
import pandas as pd

from upm_spark.compute.hashes import mix
from upm_spark.compute.ragged import Array


class Grouping:
    """Entries with equal keys form a group. Methods take a value per entry and give one per group.

    `group` has each entry's group, numbered from 0, and `first` each group's first entry.
    Two keys are told apart by a hash of 64 bits.
    """

    def __init__(self, keys: Array, second_keys: Array | None = None) -> None:
        if second_keys is not None:
            # Offers' numbers all end alike, so mixing them only once would leave 40 bits.
            keys = mix(mix(keys, 0), second_keys)
        self.group, distinct = pd.factorize(np.ascontiguousarray(keys))
        self.count = len(distinct)
        # Groups are numbered as they appear, so the greatest number so far rises at each new one.
        self.first = np.flatnonzero(np.diff(np.maximum.accumulate(self.group), prepend=-1))

    @property
    def sizes(self) -> Array:
        """The number of entries in each group."""
        return np.bincount(self.group, minlength=self.count)

    def sum(self, values: Array) -> Array:
        """Of whole numbers, which is exact below 2⁵³ and so the same in any order."""
        return np.bincount(self.group, values, self.count).astype(np.int64)

    def least(self, values: Array) -> Array:
        """Of numbers."""
        return self._reduced(np.minimum, values)

    def greatest(self, values: Array) -> Array:
        """Of numbers."""
        return self._reduced(np.maximum, values)

    def union(self, flags: Array) -> Array:
        """Of sets of flags."""
        return self._reduced(np.bitwise_or, flags)

    def _reduced(self, combine: np.ufunc, values: Array) -> Array:
        """A group's first value is combined with itself, so that must change nothing."""
        results = values[self.first]
        combine.at(results, self.group, np.ascontiguousarray(values))
        return results
