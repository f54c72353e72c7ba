"""Matches words loosely, for many lists of words at once."""

from collections.abc import Iterable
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
        self._initials = np.array([ord(word[0]) for word in self.words], np.int64)

    @cached_property
    def hashes(self) -> Array:
        return hashed([self.words]).values

    @cached_property
    def _first_sounds(self) -> Array:
        return np.array([ord(sound_of(word)[:1] or " ") for word in self.words], np.int64)

    def best_likeness(self, ours: Ragged, theirs: Ragged) -> tuple[Array, Array]:
        """For each word of either, its greatest likeness to a word in the same row of the other.

        Only words that start with the same letter, or in different scripts with the same sound, are compared.
        """
        a, b, our_rows, their_rows = ours.values, theirs.values, ours.rows, theirs.rows
        at, to = equal_pairs(our_rows << 21 | self._initials[a], their_rows << 21 | self._initials[b])
        if not self._is_latin.all():
            sounds, is_latin = 2 * self._first_sounds, self._is_latin
            across = equal_pairs(mix(our_rows, sounds[a] + is_latin[a]), mix(their_rows, sounds[b] + ~is_latin[b]))
            at, to = np.r_[at, across[0]], np.r_[to, across[1]]
        met, distinct = pd.factorize(a[at] * len(self.words) + b[to])
        first, second = (part.tolist() for part in np.divmod(distinct, max(len(self.words), 1)))
        words = self.words
        scores = np.array([likeness(words[x], words[y]) for x, y in zip(first, second, strict=True)], np.float32)[met]
        best = np.zeros(len(a), np.float32), np.zeros(len(b), np.float32)
        is_alike = scores > 0
        np.maximum.at(best[0], at[is_alike], scores[is_alike])
        np.maximum.at(best[1], to[is_alike], scores[is_alike])
        return best
