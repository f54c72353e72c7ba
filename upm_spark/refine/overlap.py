"""Which of one title's terms another title accounts for, for many pairs at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array, Ragged, ranges
from upm_spark.refine.descriptions import ANSWER, BETWEEN_TERMS, QUESTION, TERM, TRIGRAM, hashed
from upm_spark.refine.stated_facts import FactLists
from upm_spark.refine.vocabulary import Vocabulary
from upm_spark.refine.weights import WEIGHT

# The columns of a node's profile that reach the comparisons, and their types in pandas.
PROFILE = {
    **dict.fromkeys(("node", "cluster", "shop", "gtin_key"), "int64"),
    **dict.fromkeys(("is_old", "is_cut"), "bool"),
    "price": "float64",
    **dict.fromkeys(("vendor", "currency", "brand", "mpn", "facts", "texts"), "object"),
    **dict.fromkeys(("vendors", "terms", "weights", "questions", "answers", "trigrams"), "object"),
}


@dataclass(frozen=True)
class Overlap:
    """One entry per side of a pair and term of that side. Sides are all the left ones, then all the right ones."""

    terms: Ragged  # indexes into the arrays of Titles
    side: Array
    found: Array
    # The share of the term's trigrams that the other title has; 1 if it is found.
    resemblance: Array
    shared_trigrams: Array  # per pair


class Titles:
    """A batch of nodes, as sparse matrices whose rows can be intersected."""

    def __init__(self, profiles: pd.DataFrame) -> None:
        self.profiles, self.facts = profiles, FactLists(profiles["facts"])
        self.terms = Ragged.unpack(profiles["terms"], TERM)
        brands = map(_brand_words, profiles["brand"])
        self.vocabulary = Vocabulary([*map(str.split, profiles["texts"]), *brands])
        rows = np.arange(len(profiles))
        # Both hold numbers in the vocabulary, and `words` runs parallel to `terms`.
        self.words, self.brands = (
            self.vocabulary.lists.take(rows),
            self.vocabulary.lists.take(rows + len(rows)),
        )
        self.weights = Ragged.unpack(profiles["weights"], WEIGHT).values
        questions, answers = (
            Ragged.unpack(profiles["questions"], QUESTION),
            Ragged.unpack(profiles["answers"], ANSWER),
        )
        self._spans = answers
        columns, texts = pd.factorize(np.r_[questions.values["text"], answers.values])
        asked, given = np.split(columns, [len(questions.values)])
        # Most joins and spans are never both asked for and given, and can be left out of every comparison.
        useful = (np.bincount(asked, minlength=len(texts)) > 0) & (
            np.bincount(given, minlength=len(texts)) > 0
        )
        self._questions = _matrix(
            questions, asked, questions.values["bits"] * useful[asked], len(texts)
        )
        self._answers = _matrix(answers, given, useful[given], len(texts))
        trigrams = Ragged.unpack(profiles["trigrams"], TRIGRAM)
        columns, texts = pd.factorize(trigrams.values["text"])
        self.trigram_counts = trigrams.lengths
        self._trigram_terms = _matrix(
            trigrams, columns, trigrams.values["term"] + np.uint8(1), len(texts)
        )
        self._trigrams = self._trigram_terms.astype(bool)

    def has_span(self, nodes: Array, texts: Array) -> Array:
        """Whether each node's title, brand or part number holds the text beside it, which is not empty."""
        spans = self._spans.take(nodes)
        wanted = hashed([texts]).values.astype(ANSWER)
        return np.asarray((spans.sums(spans.values == wanted[spans.rows]) > 0) & (texts != ""))

    def overlap(self, left: Array, right: Array) -> Overlap:
        own, other = np.r_[left, right], np.r_[right, left]
        lengths = self.terms.lengths[own]
        terms = Ragged(ranges(self.terms.starts[own], lengths), lengths)
        side, starts = terms.rows, terms.starts

        answered = self._questions[own].multiply(self._answers[other]).tocsr()
        bits, any_answer = np.zeros(len(own), np.int64), np.diff(answered.indptr) > 0
        bits[any_answer] = np.bitwise_or.reduceat(answered.data, answered.indptr[:-1][any_answer])
        found = (bits[side] >> (np.arange(len(side)) - starts[side]) & 1).astype(bool)

        shared = self._trigram_terms[own].multiply(self._trigrams[other]).tocsr()
        counts = np.diff(shared.indptr)
        entry = (np.repeat(starts - 1, counts) + shared.data)[shared.data != BETWEEN_TERMS + 1]
        hits = np.bincount(entry, minlength=len(side)).astype(np.float32)
        resemblance = np.where(
            found, np.float32(1), np.minimum(hits / self.terms.values["trigrams"][terms.values], 1)
        )
        return Overlap(terms, side, found, resemblance, counts[: len(left)])


def _brand_words(brand: str) -> list[str]:
    """Short words such as "dr" and "la" say nothing alone, and "z bregov" is also written "zbregov"."""
    words = brand.split()
    return [*(word for word in words if len(word) > 2), "".join(words)] if len(words) > 1 else words


def _matrix(lists: Ragged, columns: Array, values: Array, width: int) -> Any:
    matrix = lists.matrix(columns.copy(), np.array(values), width)
    matrix.eliminate_zeros()
    matrix.sum_duplicates()
    return matrix
