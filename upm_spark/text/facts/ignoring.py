"""Takes the words of an ignored kind of fact out of a title, since they would still tell it from its variants."""

import re
from collections.abc import Collection

from upm_spark.text.facts import KINDS, Fact, facts_of
from upm_spark.text.facts.sizes import LETTER_SIZES
from upm_spark.text.lexicon import hits_of
from upm_spark.text.measures import CONTENT_UNITS
from upm_spark.text.terms import Kind, Term, terms_of

_LONGEST_STAND_IN = 40
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def is_ignored(fact: Fact, ignore: Collection[str]) -> bool:
    return fact.kind in ignore or (fact.dimension == "grade" and "condition" in ignore)


def heeded_terms(title: str, ignore: Collection[str]) -> list[Term]:
    """The title's terms, less those that state an ignored fact. A title that has nothing else keeps them."""
    # Some letters, such as the Arabic tatweel, fold to nothing, and every offer needs a term to be compared by.
    terms = terms_of(title) or [Term(title.encode().hex()[:_LONGEST_STAND_IN], Kind.WORD)]
    if not any(kind in ignore for kind in KINDS):
        return terms
    values = {fact.value for fact in facts_of(title, terms) if is_ignored(fact, ignore)}
    if not values:
        return terms
    numbers = set(_NUMBER.findall(" ".join(values)))
    sections = hits_of([term.text for term in terms]).items()
    named = {*ignore, "grade"} if "condition" in ignore else ignore
    hits = (
        hit
        for section, each in sections
        for hit in each
        if section in named or values.intersection(hit.values)
    )
    listed = {at for hit in hits for at in range(hit.start, hit.end)}

    def states_fact(term: Term) -> bool:
        own_numbers = set(_NUMBER.findall(term.text))
        is_quantity = "quantity" in ignore and term.unit in (*CONTENT_UNITS, "pack")
        return (
            is_quantity
            or LETTER_SIZES.get(term.text, term.text) in values
            or set() < own_numbers <= numbers
        )

    return [
        term for at, term in enumerate(terms) if at not in listed and not states_fact(term)
    ] or terms
