"""Lines up the facts that the two offers of each pair state."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from upm_spark.compute.hashes import pair_key
from upm_spark.compute.ragged import Array, Ragged, equal_pairs

# The dimensions whose values are numbers start with one of these.
_AMOUNTS = ("total ", "each ", "percentage")
# Shops round, and convert from ounces, so amounts this close are one amount.
_TOLERANCE = 0.03
# Amounts this close may be one appliance's gross and net capacity.
_ROUGH_TOLERANCE = 0.3


@dataclass(frozen=True)
class Agreement:
    """How pairs stand on some dimensions, such as colour. All but `stated` are per pair."""

    stated: Array  # per side: whether it states any of them
    agrees: Array  # they share a value on some dimension
    differs: Array  # on some dimension both have values, and share none
    partly: Array  # on some dimension both have values, and one has a value that the other lacks
    roughly: Array  # on some dimension their amounts are nearly equal

    @property
    def one_sided(self) -> Array:
        """Per pair, whether only one offer states any of the dimensions."""
        return np.asarray(self.stated[0] != self.stated[1])


class FactLists:
    """The facts of a batch of nodes. `lists` has each node's as indexes into the other three."""

    def __init__(self, cells: Iterable[str]) -> None:
        rows = (cell.split("\n") if cell else [] for cell in cells)
        self.lists, lines = Ragged.of_lists(rows, object).numbered()
        # Each is a kind, a dimension and a value.
        self.facts = [line.split("\t") for line in lines]
        names = [f"{kind} {dimension}" for kind, dimension, _ in self.facts]
        self.dimensions = pd.factorize(np.array(names, object))[0]
        self.amounts = np.array(
            [
                float(value) if dimension.startswith(_AMOUNTS) else np.nan
                for _, dimension, value in self.facts
            ]
        )


class PairFacts:
    """The facts of a batch of pairs. `left` and `right` have each pair's rows in `nodes`."""

    def __init__(self, nodes: FactLists, left: Array, right: Array) -> None:
        self._facts, self._pair_count = nodes.facts, len(left)
        ours, theirs = nodes.lists.take(left), nodes.lists.take(right)
        self._sides = [(side.rows, side.values) for side in (ours, theirs)]
        our_topics, their_topics = (
            pair_key(pair, nodes.dimensions[fact]) for pair, fact in self._sides
        )
        # From here, arrays have one entry for each two facts of one pair on one dimension.
        our_index, their_index = equal_pairs(our_topics, their_topics)
        our_fact, their_fact = ours.values[our_index], theirs.values[their_index]
        our_amount, their_amount = nodes.amounts[our_fact], nodes.amounts[their_fact]
        gap, larger = np.abs(our_amount - their_amount), np.maximum(our_amount, their_amount)
        is_same = (our_fact == their_fact) | (gap <= _TOLERANCE * larger)
        topic = our_topics[our_index]
        self._fact, self._pair = our_fact, ours.rows[our_index]
        self._shares_value = np.isin(topic, topic[is_same])
        self._is_rough = gap <= _ROUGH_TOLERANCE * larger
        ours_is_matched = np.isin(our_index, our_index[is_same])
        self._is_unmatched = ~(ours_is_matched & np.isin(their_index, their_index[is_same]))

    def on(
        self, kind: str, dimensions: Collection[str] = (), but: Collection[str] = ()
    ) -> Agreement:
        """The agreement on the named dimensions of a kind of fact, or on all `but` some."""

        def is_meant(dimension: str) -> bool:
            return (not dimensions or dimension in dimensions) and dimension not in but

        is_wanted = np.array(
            [fact_kind == kind and is_meant(dimension) for fact_kind, dimension, _ in self._facts],
            bool,
        )
        counts = is_wanted[self._fact]
        return Agreement(
            stated=np.array([self._among(pair[is_wanted[fact]]) for pair, fact in self._sides]),
            agrees=self._among(self._pair[counts & self._shares_value]),
            differs=self._among(self._pair[counts & ~self._shares_value]),
            partly=self._among(self._pair[counts & self._is_unmatched]),
            roughly=self._among(self._pair[counts & self._is_rough]),
        )

    def _among(self, pairs: Array) -> Array:
        """Per pair, whether its index is among these."""
        return np.bincount(pairs, minlength=self._pair_count) > 0
