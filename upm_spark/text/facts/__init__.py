"""What an offer states about its product, in a form that does not depend on the language.

Two offers contradict each other when both state a dimension and share none of its values. A wrong
fact therefore splits a product, so a reader that is unsure states nothing, or every value that may
be meant.
"""

from functools import lru_cache

from upm_spark.text.facts.accessories import accessories
from upm_spark.text.facts.colours import colours, colours_of_column
from upm_spark.text.facts.conditions import conditions, conditions_of_column
from upm_spark.text.facts.numbers import numbers
from upm_spark.text.facts.quantities import quantities
from upm_spark.text.facts.reading import KINDS, Fact, Reading
from upm_spark.text.facts.sizes import sizes, sizes_of_column
from upm_spark.text.facts.variants import variants
from upm_spark.text.lexicon import meaning_of
from upm_spark.text.terms import Term, terms_of

__all__ = ["KINDS", "Fact", "facts_of", "meaning_of"]

_READERS = (colours, sizes, conditions, accessories, quantities, numbers, variants)


def facts_of(
    title: str,
    terms: list[Term],
    brand: str = "",
    colour: str = "",
    size: str = "",
    condition: str = "",
) -> list[Fact]:
    """The distinct facts of an offer, given `terms_of(title)` and the feed's columns as typed.

    A column's facts replace the title's of the same dimension.
    """
    reading = Reading(title, terms, brand)
    facts: list[Fact] = []
    for reader in _READERS:
        facts += reader(reading)
    if colour or size or condition:
        stated = _facts_of_columns(colour, size, condition)
        dimensions = {fact.dimension for fact in stated}
        facts = [*stated, *(fact for fact in facts if fact.dimension not in dimensions)]
    return list(dict.fromkeys(facts))


@lru_cache(10_000)
def _facts_of_columns(colour: str, size: str, condition: str) -> tuple[Fact, ...]:
    return (
        *colours_of_column(Reading(colour, terms_of(colour))),
        *sizes_of_column(size),
        *conditions_of_column(Reading(condition, terms_of(condition))),
    )
