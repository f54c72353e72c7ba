"""Matches words loosely, for many lists of words at once."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from upm_spark.compute.hashes import hashed, pair_key
from upm_spark.compute.ragged import Array, Ragged, equal_pairs
from upm_spark.text.likeness import likeness
from upm_spark.text.sounds import sound_of

# Codes that agree in fewer characters than this are not of one series.
BEGINNING_LENGTH = 3


class Vocabulary:
    """Numbers the distinct `words` of some lists. `lists` holds each list as those numbers.

    The other arrays have one entry per distinct word.
    """

    def __init__(self, lists: Iterable[list[str]]) -> None:
        self.lists, words = Ragged.of_lists(lists, object).numbered()
        self.words: list[str] = words.tolist()
        self.initials = np.array([ord(word[0]) for word in self.words], np.int64)
        self._is_latin = np.array([word.isascii() for word in self.words], bool)

    @cached_property
    def hashes(self) -> Array:
        """Each word's search key."""
        return hashed([self.words]).values

    @cached_property
    def beginnings(self) -> Array:
        """A number that the words with the same first characters share."""
        beginnings = np.array([word[:BEGINNING_LENGTH] for word in self.words], object)
        return np.asarray(pd.factorize(beginnings)[0])

    @cached_property
    def _first_sounds(self) -> Array:
        return np.array([ord(sound_of(word)[:1] or " ") for word in self.words], np.int64)

    def apply(self, function: Callable[[str, str], float], first: Array, second: Array) -> Array:
        """The function of each two words, given by number. It is called once per distinct two."""
        width = max(len(self.words), 1)
        index, distinct = pd.factorize(first * width + second)
        firsts, seconds = (
            [self.words[number] for number in numbers.tolist()]
            for numbers in np.divmod(distinct, width)
        )
        results = np.fromiter(map(function, firsts, seconds), np.float32, len(distinct))
        return np.asarray(results[index])

    def best_likeness(self, ours: Ragged, theirs: Ragged) -> tuple[Array, Array]:
        """For each word of either, its greatest likeness to a word in the same row of the other."""
        our_index, their_index = self._worth_comparing(ours, theirs)
        scores = self.apply(likeness, ours.values[our_index], theirs.values[their_index])
        is_alike = scores > 0
        our_best = np.zeros(len(ours.values), np.float32)
        their_best = np.zeros(len(theirs.values), np.float32)
        np.maximum.at(our_best, our_index[is_alike], scores[is_alike])
        np.maximum.at(their_best, their_index[is_alike], scores[is_alike])
        return our_best, their_best

    def _worth_comparing(self, ours: Ragged, theirs: Ragged) -> tuple[Array, Array]:
        """Words of one row that start with the same letter or, in two scripts, the same sound."""

        def meeting(our_keys: Array, their_keys: Array) -> tuple[Array, Array]:
            return equal_pairs(
                pair_key(ours.rows, our_keys[ours.values]),
                pair_key(theirs.rows, their_keys[theirs.values]),
            )

        by_letter = meeting(self.initials, self.initials)
        if self._is_latin.all():
            return by_letter
        # The added 0 or 1 makes a Latin word meet only those that are not, and the reverse.
        sounds = 2 * self._first_sounds
        by_sound = meeting(sounds + self._is_latin, sounds + ~self._is_latin)
        return np.r_[by_letter[0], by_sound[0]], np.r_[by_letter[1], by_sound[1]]
