"""A batch of candidate pairs, with everything that a comparison may look at.

An array is per pair, with shape (pairs,); per side, with shape (2, pairs); or per term, with one
entry for each term of each side of each pair.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from upm_spark.compute.hashes import mix
from upm_spark.compute.ragged import Array, Ragged, starts_run
from upm_spark.refine.overlap import Titles
from upm_spark.refine.stated_facts import PairFacts
from upm_spark.refine.term_records import QUANTITY
from upm_spark.text.terms import Kind

# The dimensions of a quantity that say how much an offer holds in all.
TOTALS = ("total g", "total ml")
# A term whose `lost` is above this is more missing than present.
MOSTLY = 0.5
# A shorter code, such as "S23", is the name of a range.
_SHORTEST_FULL_CODE = 5
# A shorter number is a count or a size, and not a model.
_SHORTEST_CODE_NUMBER = 4
# A shorter word has one trigram, and stands inside others by chance.
_SHORTEST_EMBEDDED_WORD = 4


class Pairs:
    """What a comparison is given.

    `nodes` has each side's row in `titles`, and `ranking` each pair's cosine and margins.
    """

    def __init__(self, titles: Titles, left: Array, right: Array, ranking: pd.DataFrame) -> None:
        self.titles, self.ranking = titles, ranking
        self.nodes = np.array([left, right])

    def __len__(self) -> int:
        return len(self.nodes[0])

    def column(self, name: str) -> Array:
        """Per side, a column of PROFILE or one of the shop's habits, such as "price" or "brand"."""
        return np.asarray(self.titles.column(name)[self.nodes])

    @cached_property
    def is_bound(self) -> Array:
        """Per pair, whether the vendor rule binds both offers."""
        return np.asarray(np.logical_and(*self.column("is_bound")))

    @cached_property
    def lengths(self) -> Array:
        """Per side, the number of distinct terms."""
        return np.asarray(self.titles.words.lengths[self.nodes])

    @cached_property
    def common_ends(self) -> tuple[Array, Array]:
        """Per pair, how many terms the titles begin with alike, and how many more end alike."""
        starts, shorter = self.titles.words.starts[self.nodes], self.lengths.min(axis=0)
        opening = self._run_of_equals(starts, 1, shorter)
        return opening, self._run_of_equals(starts + self.lengths - 1, -1, shorter - opening)

    def _run_of_equals(self, starts: Array, step: int, limit: Array) -> Array:
        common = np.zeros(len(self), np.int64)
        running = np.flatnonzero(limit > 0)
        while len(running):
            left, right = self.titles.words.values[starts[:, running] + step * common[running]]
            running = running[left == right]
            common[running] += 1
            running = running[common[running] < limit[running]]
        return common

    @cached_property
    def facts(self) -> PairFacts:
        """The colours, sizes, quantities and other facts that the offers state."""
        return PairFacts(self.titles.facts, *self.nodes)

    @cached_property
    def terms(self) -> "PairTerms":
        """The titles' terms, and whether the other offer has each."""
        return PairTerms(self)


class PairTerms:
    """Arrays per term. All the left sides come first, then all the right ones."""

    def __init__(self, pairs: Pairs) -> None:
        titles, pair_count = pairs.titles, len(pairs)
        overlap = titles.overlap(*pairs.nodes)
        index = overlap.terms.values
        self._starts, self._vocabulary = overlap.terms.starts, titles.vocabulary
        self.shared_trigrams = overlap.shared_trigrams  # per pair

        # Where the term stands: its side's and its pair's index, and its place in the title.
        self.side = overlap.side
        self.pair = overlap.side % max(pair_count, 1)
        self.is_left = self.side < pair_count
        self.position = (np.arange(len(index)) - self._starts[self.side]).astype(np.float32)

        # What it is: its TERM and WEIGHT records, and its number in the vocabulary.
        self.record = titles.terms.values.take(index)
        self.statistics = titles.weights.take(index)
        self.word = titles.words.values[index]
        self.kind = np.ascontiguousarray(self.record["kind"])
        self.role = np.ascontiguousarray(self.record["role"])
        self.length = np.ascontiguousarray(self.record["length"])
        self.weight = np.ascontiguousarray(self.statistics["weight"])
        is_long_number = (self.kind == Kind.NUMBER) & (self.length >= _SHORTEST_CODE_NUMBER)
        self.is_code = (self.kind == Kind.CODE) | is_long_number

        # Whether the other offer has it, however it is spaced. Equal totals account for "4 x 28 g".
        same_total = pairs.facts.on("quantity", TOTALS).agrees
        self.found = overlap.found | ((self.role == QUANTITY) & same_total[self.pair])
        # The share of its trigrams that the other title has.
        self.resemblance = np.where(self.found, np.float32(1), overlap.resemblance)
        # From 0 if the other offer has it, or nearly, to 1 if that has nothing like it.
        self.lost = np.float32(1) - np.maximum(self._likeness(pair_count), self._is_embedded())

    def _likeness(self, pair_count: int) -> Array:
        """Per term, 1 if it is found, else its likeness to the other title's unfound words."""
        likeness: Array = self.found.astype(np.float32)
        is_open = ~self.found & (self.kind == Kind.WORD)
        left, right = is_open & self.is_left, is_open & ~self.is_left
        likeness[left], likeness[right] = self._vocabulary.best_likeness(
            Ragged.of_rows(self.word[left], self.pair[left], pair_count),
            Ragged.of_rows(self.word[right], self.pair[right], pair_count),
        )
        return likeness

    def _is_embedded(self) -> Array:
        """A word whose every trigram the other title has stands inside one of its words."""
        is_long_word = (self.kind == Kind.WORD) & (self.length >= _SHORTEST_EMBEDDED_WORD)
        return np.asarray(is_long_word & (self.resemblance == 1))

    def total(self, values: Array) -> Array:
        """Per side, the sum of values per term."""
        return np.bincount(self.side, values, minlength=len(self._starts)).reshape(2, -1)

    def most(self, values: Array) -> Array:
        """Per side, the greatest of values per term, none of which is negative."""
        # Most features are of a few terms, and reduceat pays for each side that it is given.
        terms, most = np.flatnonzero(values != 0), np.zeros(len(self._starts), values.dtype)
        side = self.side[terms]
        firsts = np.flatnonzero(starts_run(side))
        most[side[firsts]] = np.maximum.reduceat(values[terms], firsts)
        return most.reshape(2, -1)

    def share(self, mass: Array, present: Array) -> Array:
        """Per side, the share of the terms' mass that is present."""
        return np.asarray(self.total(mass * present) / self.total(mass))

    def in_pair(self, terms: Array) -> Array:
        """Per pair, whether it has one of these terms, which are given by index or by mask."""
        return np.bincount(self.pair[terms], minlength=len(self._starts) // 2) > 0

    def on_both_sides(self, mask: Array) -> Array:
        """Per pair, whether each of its titles has a term for which the mask is true."""
        return np.asarray(self.most(mask).all(axis=0))

    def by_side(self, terms: Array) -> tuple[Array, Array]:
        """These terms' indexes, divided into those of left titles and those of right ones."""
        is_left = self.is_left[terms]
        return terms[is_left], terms[~is_left]

    @cached_property
    def shares_model_code(self) -> Array:
        """Per pair, whether both have a code that names one model.

        A shared code names only a range where each also has one of its own from one series:
        "2711P T6C20A" and "2711P T12C4D6".
        """
        is_full = (self.kind == Kind.CODE) & (self.length >= _SHORTEST_FULL_CODE)
        left, right = self.by_side(np.flatnonzero(is_full & ~self.found))

        def series(terms: Array) -> Array:
            return mix(self.pair[terms], self._vocabulary.initials[self.word[terms]])

        has_counterpart = np.isin(series(left), series(right))
        return np.asarray(self.in_pair(is_full & self.found) & ~self.in_pair(left[has_counterpart]))
