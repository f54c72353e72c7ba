"""A batch of candidate pairs, with everything that a comparison may look at.

An array is per pair, with shape (pairs,); per side, with shape (2, pairs); or per term, with one entry for each term
of each side of each pair.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array, Ragged, mix
from upm_spark.refine.descriptions import QUANTITY
from upm_spark.refine.overlap import Titles
from upm_spark.refine.stated_facts import PairFacts
from upm_spark.text.terms import Kind

TOTALS = ("total g", "total ml")
# A shorter code, such as "S23", is the name of a range.
_FULL_CODE = 5


class Pairs:
    def __init__(self, titles: Titles, left: Array, right: Array, ranking: pd.DataFrame) -> None:
        """`left` and `right` are rows of `titles`. `ranking` has each pair's cosine and margins."""
        self.titles, self.ranking = titles, ranking
        self.nodes = np.array([left, right])

    def __len__(self) -> int:
        return len(self.nodes[0])

    def column(self, name: str) -> Array:
        """A column of the nodes' profiles, per side."""
        return np.asarray(self.titles.profiles[name].to_numpy()[self.nodes])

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
        """Per pair, how many terms the titles begin with alike, and how many of the others they end with alike."""
        starts, shorter = self.titles.words.starts[self.nodes], self.lengths.min(axis=0)
        opening = self._run_of_equals(starts, 1, shorter)
        return opening, self._run_of_equals(starts + self.lengths - 1, -1, shorter - opening)

    def _run_of_equals(self, starts: Array, step: int, limit: Array) -> Array:
        common, going = np.zeros(len(self), np.int64), np.arange(len(self))
        while len(going := going[common[going] < limit[going]]):
            going = going[
                np.equal(*self.titles.words.values[starts[:, going] + step * common[going]])
            ]
            common[going] += 1
        return common

    @cached_property
    def facts(self) -> PairFacts:
        return PairFacts(self.titles.facts, *self.nodes)

    @cached_property
    def terms(self) -> "PairTerms":
        return PairTerms(self)


class PairTerms:
    """Arrays per term. All the left sides come first, then all the right ones."""

    def __init__(self, pairs: Pairs) -> None:
        titles, count = pairs.titles, len(pairs)
        overlap = titles.overlap(*pairs.nodes)
        index, self._starts = overlap.terms.values, overlap.terms.starts
        self.side, self.pair = overlap.side, overlap.side % max(count, 1)
        self.is_left = self.side < count
        self.position = (np.arange(len(index)) - self._starts[self.side]).astype(np.float32)
        self.record, self.statistics = titles.terms.values[index], titles.weights[index]
        self.word, self._vocabulary = titles.words.values[index], titles.vocabulary
        self.kind, self.role = (
            np.ascontiguousarray(self.record[name]) for name in ("kind", "role")
        )
        self.weight = np.ascontiguousarray(self.statistics["weight"])
        self.is_code = (self.kind == Kind.CODE) | (
            (self.kind == Kind.NUMBER) & (self.record["length"] > 3)
        )
        self.shared_trigrams = overlap.shared_trigrams  # per pair

        same_total = pairs.facts.on("quantity", TOTALS).agrees
        # Whether the other offer has the term, however it is spaced. Equal totals account for "4 x 28 g".
        self.found = overlap.found | ((self.role == QUANTITY) & same_total[self.pair])
        # The share of the term's trigrams that the other title has.
        self.resemblance = np.where(self.found, np.float32(1), overlap.resemblance)
        # From 0 if the other offer has the term, or nearly, to 1 if it has nothing like it.
        self.lost = np.float32(1) - np.maximum(
            self._likeness(titles, count), self._is_run_together()
        )

    def _likeness(self, titles: Titles, count: int) -> Array:
        likeness: Array = self.found.astype(np.float32)
        is_open = ~self.found & (self.kind == Kind.WORD)
        sides = is_open & self.is_left, is_open & ~self.is_left
        words = (Ragged.of_rows(self.word[side], self.pair[side], count) for side in sides)
        likeness[sides[0]], likeness[sides[1]] = titles.vocabulary.best_likeness(*words)
        return likeness

    def _is_run_together(self) -> Array:
        """A word whose every trigram the other title has stands inside one of its words."""
        return np.asarray(
            (self.kind == Kind.WORD) & (self.record["length"] > 3) & (self.resemblance == 1)
        )

    def total(self, values: Array) -> Array:
        """Per side, the sum of values per term."""
        return np.bincount(self.side, values, minlength=len(self._starts)).reshape(2, -1)

    def most(self, values: Array) -> Array:
        """Per side, the greatest of values per term."""
        return np.asarray(np.maximum.reduceat(values, self._starts)).reshape(2, -1)

    def share(self, mass: Array, present: Array) -> Array:
        """Per side, the share of the terms' mass that is present."""
        return np.asarray(self.total(mass * present) / self.total(mass))

    @cached_property
    def shares_model_code(self) -> Array:
        """Per pair, whether both have a code that names one model.

        A shared code names only a range where each also has one of its own from one series: "2711P T6C20A" and
        "2711P T12C4D6".
        """
        is_full = (self.kind == Kind.CODE) & (self.record["length"] >= _FULL_CODE)
        own = np.flatnonzero(is_full & ~self.found)
        series = mix(self.pair[own], self._vocabulary.initials[self.word[own]])
        is_left = self.is_left[own]
        has_counterpart = np.isin(series[is_left], series[~is_left])
        return np.asarray(
            self.in_pair(is_full & self.found) & ~self.in_pair(own[is_left][has_counterpart])
        )

    def in_pair(self, terms: Array) -> Array:
        """Per pair, whether it has one of these terms, which are given by index or by mask."""
        return np.bincount(self.pair[terms], minlength=len(self._starts) // 2) > 0
