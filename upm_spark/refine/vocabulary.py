"""Matches words loosely, for many lists of words at once."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array, Ragged, equal_pairs, mix
from upm_spark.refine.descriptions import hashed
from upm_spark.text.likeness import likeness
from upm_spark.text.sounds import sound_of


class Vocabulary:
    """Numbers the distinct words of some lists. `lists` holds each list as those numbers."""

    def __init__(self, lists: Iterable[list[str]]) -> None:
        rows = list(lists)
        numbers, words = pd.factorize(np.array(list(chain.from_iterable(rows)), object))
        self.lists = Ragged(numbers, np.fromiter(map(len, rows), np.int64, len(rows)))
        self.words: list[str] = words.tolist()
        self._is_latin = np.array([word.isascii() for word in self.words], bool)
        self.initials = np.array([ord(word[0]) for word in self.words], np.int64)

    @cached_property
    def hashes(self) -> Array:
        return hashed([self.words]).values

    @cached_property
    def _first_sounds(self) -> Array:
        return np.array([ord(sound_of(word)[:1] or " ") for word in self.words], np.int64)

    @cached_property
    def beginnings(self) -> Array:
        """One number for the words that have the same first three characters."""
        return np.asarray(pd.factorize(np.array([word[:3] for word in self.words], object))[0])

    def apply(self, function: Callable[[str, str], float], first: Array, second: Array) -> Array:
        """The function of each two words, called once for each distinct two."""
        met, distinct = pd.factorize(first * len(self.words) + second)
        a, b = (
            map(self.words.__getitem__, part.tolist())
            for part in np.divmod(distinct, max(len(self.words), 1))
        )
        return np.asarray(np.fromiter(map(function, a, b), np.float32, len(distinct))[met])

    def best_likeness(self, ours: Ragged, theirs: Ragged) -> tuple[Array, Array]:
        """For each word of either, its greatest likeness to a word in the same row of the other.

        Only words that start with the same letter, or in different scripts with the same sound, are compared.
        """
        a, b, our_rows, their_rows = ours.values, theirs.values, ours.rows, theirs.rows
        at, to = equal_pairs(our_rows << 21 | self.initials[a], their_rows << 21 | self.initials[b])
        if not self._is_latin.all():
            sounds, is_latin = 2 * self._first_sounds, self._is_latin
            across = equal_pairs(
                mix(our_rows, sounds[a] + is_latin[a]), mix(their_rows, sounds[b] + ~is_latin[b])
            )
            at, to = np.r_[at, across[0]], np.r_[to, across[1]]
        scores = self.apply(likeness, a[at], b[to])
        best = np.zeros(len(a), np.float32), np.zeros(len(b), np.float32)
        is_alike = scores > 0
        np.maximum.at(best[0], at[is_alike], scores[is_alike])
        np.maximum.at(best[1], to[is_alike], scores[is_alike])
        return best
