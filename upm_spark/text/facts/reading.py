"""A fact, and the view of a title that every reader of facts is given."""

from functools import lru_cache
from typing import NamedTuple

from upm_spark.text.folding import fold
from upm_spark.text.lexicon import Hit, hits_of
from upm_spark.text.measures import CONTENT_UNITS
from upm_spark.text.terms import Term, terms_of

KINDS = ("colour", "size", "condition", "accessory", "quantity", "number", "variant")

# Nothing that is eaten or washed with is measured in these.
_TECHNICAL_UNITS = frozenset({"gb", "mhz", "hz", "in", "v", "mah", "btu", "rpm", "mp"})
# Mobile networks, which look like weights.
_NETWORKS = frozenset({"2g", "3g", "4g", "5g"})
# Facts stand early in a title, and this bounds the time that patterns take on a pasted description.
_MOST_CHARACTERS = 500


class Fact(NamedTuple):
    """One thing that an offer states, such as ("size", "waist", "32")."""

    kind: str  # one of KINDS
    dimension: str  # what is stated; facts of one dimension are alternatives
    value: str  # canonical, language-free


class Reading:
    """A title with what several readers need of it, worked out once."""

    __slots__ = (
        "brand",
        "contents",
        "hits",
        "is_technical",
        "measures",
        "terms",
        "text",
        "title",
        "words",
    )

    def __init__(self, title: str, terms: list[Term], brand: str = "") -> None:
        self.title = title[:_MOST_CHARACTERS]
        self.text = fold(self.title)
        self.terms = terms
        self.brand = brand
        self.words = [term.text for term in terms]
        self.hits = hits_of(self.words)
        self.measures = [term for term in terms if term.unit]
        units = (term.unit for term in self.measures)
        self.is_technical = "device" in self.hits or not _TECHNICAL_UNITS.isdisjoint(units)
        # The weights and volumes.
        self.contents = [
            term
            for term in self.measures
            if term.unit in CONTENT_UNITS and not self._is_network(term)
        ]

    def _is_network(self, term: Term) -> bool:
        return (
            term.written in _NETWORKS
            and f"x{term.written}" not in self.text
            and f"{term.written[0]} g" not in self.text
        )

    def outside_brand(self, section: str) -> list[Hit]:
        """The section's hits, less those that are words of the brand."""
        hits = self.hits.get(section, [])
        if not (hits and self.brand):
            return hits
        return [hit for hit in hits if self.words[hit.start] not in _words_of(self.brand)]

    def word(self, at: int) -> str:
        """The text of a term, or "" beyond either end of the title."""
        return self.words[at] if 0 <= at < len(self.words) else ""


@lru_cache(10_000)
def _words_of(brand: str) -> frozenset[str]:
    return frozenset(term.text for term in terms_of(brand))


def amount_of(term: Term) -> float:
    """A measure's amount in its base unit: 1500.0 for "1500ml"."""
    return float(term.text[: -len(term.unit)])


def decimal(value: float) -> str:
    """A number as text, to three decimals at most and with no exponent."""
    return f"{value:.3f}".rstrip("0").rstrip(".")
