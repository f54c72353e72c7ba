"""Takes the words of an ignored kind of fact out of a title, so that variants look alike."""

import re
from collections.abc import Collection

from upm_spark.text.facts import KINDS, Fact, facts_of
from upm_spark.text.facts.sizes import LETTER_SIZES
from upm_spark.text.lexicon import hits_of
from upm_spark.text.measures import CONTENT_UNITS
from upm_spark.text.terms import Kind, Term, terms_of

# In hexadecimal digits: enough to tell titles apart, and no longer than a long word.
_LONGEST_STAND_IN = 40
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def is_ignored(fact: Fact, ignore: Collection[str]) -> bool:
    """Whether `ignore` names the fact's kind. A grade counts as a condition."""
    return fact.kind in ignore or (fact.dimension == "grade" and "condition" in ignore)


def heeded_terms(title: str, ignore: Collection[str]) -> list[Term]:
    """The title's terms, less those that state an ignored fact, unless that would leave none."""
    # Some letters, such as the Arabic tatweel, fold to nothing,
    # and every offer needs a term to be compared by.
    terms = terms_of(title) or [Term(title.encode().hex()[:_LONGEST_STAND_IN], Kind.WORD)]
    if not any(kind in ignore for kind in KINDS):
        return terms
    values = {fact.value for fact in facts_of(title, terms) if is_ignored(fact, ignore)}
    if not values:
        return terms
    numbers = set(_NUMBER.findall(" ".join(values)))
    listed = _listed_positions(terms, values, ignore)

    def states_fact(term: Term) -> bool:
        own_numbers = set(_NUMBER.findall(term.text))
        is_quantity = "quantity" in ignore and term.unit in (*CONTENT_UNITS, "pack")
        is_value = LETTER_SIZES.get(term.text, term.text) in values
        has_only_ignored_numbers = bool(own_numbers) and own_numbers <= numbers
        return is_quantity or is_value or has_only_ignored_numbers

    heeded = [term for at, term in enumerate(terms) if at not in listed and not states_fact(term)]
    return heeded or terms


def _listed_positions(terms: list[Term], values: set[str], ignore: Collection[str]) -> set[int]:
    """The positions of the terms that a word list has under an ignored kind or value."""
    ignored_sections = {*ignore, "grade"} if "condition" in ignore else ignore
    positions: set[int] = set()
    for section, hits in hits_of([term.text for term in terms]).items():
        for hit in hits:
            if section in ignored_sections or values.intersection(hit.values):
                positions.update(range(hit.start, hit.end))
    return positions
