"""Lines up the facts that the two offers of each pair state."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array, Ragged, equal_pairs

# Shops round, and convert from ounces, so amounts this close are one amount.
_TOLERANCE = 0.03
_AMOUNTS = ("total ", "each ", "percentage")
# Amounts this close may be one appliance's gross and net capacity.
_ROUGH_TOLERANCE = 0.3


@dataclass(frozen=True)
class Agreement:
    """How each pair stands on some dimensions, such as colour or total weight."""

    stated: Array  # per side: whether it states any of them
    agrees: Array  # they share a value on some dimension
    differs: Array  # on some dimension both have values, and share none
    partly: Array  # on some dimension both have values, and one has a value that the other lacks
    roughly: Array  # on some dimension they have amounts of one order

    @property
    def one_sided(self) -> Array:
        return np.asarray(self.stated[0] != self.stated[1])


class FactLists:
    """The facts of a batch of nodes, each as the number of a distinct fact."""

    def __init__(self, cells: Iterable[str]) -> None:
        rows = [cell.split("\n") if cell else [] for cell in cells]
        numbers, lines = pd.factorize(np.array(list(chain.from_iterable(rows)), object))
        self.lists = Ragged(numbers, np.fromiter(map(len, rows), np.int64, len(rows)))
        self.facts = [line.split("\t") for line in lines]
        self.dimensions = pd.factorize(
            np.array([f"{kind} {name}" for kind, name, _ in self.facts], object)
        )[0]
        self.amounts = np.array(
            [float(v) if name.startswith(_AMOUNTS) else np.nan for _, name, v in self.facts]
        )


class PairFacts:
    def __init__(self, nodes: FactLists, left: Array, right: Array) -> None:
        self._nodes, self._count = nodes, len(left)
        ours, theirs = nodes.lists.take(left), nodes.lists.take(right)
        self._facts, self._rows = (ours.values, theirs.values), (ours.rows, theirs.rows)
        width = len(nodes.facts)
        slots = [
            rows * width + nodes.dimensions[facts]
            for rows, facts in zip(self._rows, self._facts, strict=True)
        ]
        at, to = equal_pairs(*slots)
        a, b = ours.values[at], theirs.values[to]
        x, y = nodes.amounts[a], nodes.amounts[b]
        is_same = (a == b) | (np.abs(x - y) <= _TOLERANCE * np.maximum(x, y))
        # One entry for each two facts of one pair and dimension.
        self._met_fact, self._met_row = a, self._rows[0][at]
        self._shares_value = np.isin(slots[0][at], slots[0][at[is_same]])
        self._is_rough = np.abs(x - y) <= _ROUGH_TOLERANCE * np.maximum(x, y)
        self._is_unmatched = ~np.isin(at, at[is_same]) | ~np.isin(to, to[is_same])

    def on(
        self, kind: str, dimensions: Collection[str] = (), but: Collection[str] = ()
    ) -> Agreement:
        """On the named dimensions of a kind of fact, or on all `but` some."""
        facts = self._nodes.facts
        wanted = np.array(
            [
                k == kind and name in (dimensions or [name]) and name not in but
                for k, name, _ in facts
            ],
            bool,
        )
        met = wanted[self._met_fact]
        sides = zip(self._rows, self._facts, strict=True)
        return Agreement(
            stated=np.array([self._any(rows[wanted[own]]) for rows, own in sides]),
            agrees=self._any(self._met_row[met & self._shares_value]),
            differs=self._any(self._met_row[met & ~self._shares_value]),
            partly=self._any(self._met_row[met & self._is_unmatched]),
            roughly=self._any(self._met_row[met & self._is_rough]),
        )

    def _any(self, rows: Array) -> Array:
        return np.bincount(rows, minlength=self._count) > 0
