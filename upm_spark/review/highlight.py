"""Marks the words in which titles differ, reading them as the default method does."""

import re
from collections.abc import Sequence

from upm_spark.text.spellings import spellings_of
from upm_spark.text.terms import terms_of


def differing_words(titles: Sequence[str]) -> list[list[str]]:
    """Each title in pieces that are plain and marked by turns. A word is marked if half the others or more lack it."""
    spans = [spellings_of(terms_of(title)).spans for title in titles]
    results = []
    for at, title in enumerate(titles):
        others, pieces = spans[:at] + spans[at + 1 :], [""]
        for word in re.findall(r"\s+|\S+", title):
            terms = [term.written or term.text for term in terms_of(word)]
            lacking = sum(
                not (other.issuperset(terms) or "".join(terms) in other) for other in others
            )
            if (lacking > 0 and 2 * lacking >= len(others)) == (len(pieces) % 2 == 0):
                pieces[-1] += word
            else:
                pieces.append(word)
        results.append(pieces)
    return results
