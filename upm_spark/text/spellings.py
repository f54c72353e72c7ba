"""The other ways to write a title's terms, so that "X-100F" finds "X100F" and "X 100 F"."""

import re
from dataclasses import dataclass
from functools import lru_cache

from upm_spark.text.terms import Kind, Term
from upm_spark.text.wordlists import rows_of

VARIANT_WORDS = frozenset(word for row in rows_of("models") for word in row.entries)
# A run of digits, or of anything else, within a code.
_ATOM = re.compile(r"[\d.]+|[^\d.]+")
# Turns every digit into 0 and every letter into a.
_SHAPE = str.maketrans("123456789bcdefghijklmnopqrstuvwxyz", "0" * 9 + "a" * 25)
# These cover real model codes, and bound what a freak title can cost.
_MOST_JOINED_TERMS = 4
_LONGEST_JOIN = 20
_MOST_ATOMS = 12
_MOST_JOINED_ATOMS = 6
_LONGEST_GRAMMED = 24
_GRAM_LENGTH = 4
# From this length, leading zeros are padding that other shops may drop.
_SHORTEST_PADDED = 5


@dataclass(frozen=True)
class Spellings:
    """A title's terms, and the forms in which another title may have them."""

    # Distinct, in title order. A term's index here is its slot.
    terms: list[Term]
    # Runs of terms written as one, each with the slots of those terms.
    joins: dict[str, list[int]]
    # Every text that the title can be said to contain: terms, joins, and the runs within codes.
    spans: set[str]
    # The title without spaces, and for each of its characters the slot of its term.
    squashed: str
    character_slots: list[int]
    # For each term its family of alternatives. Empty for one that has none.
    families: list[str]


def spellings_of(terms: list[Term]) -> Spellings:
    """The spellings of a title, from its terms in order."""
    distinct: dict[str, Term] = {}
    for term in terms:
        distinct.setdefault(term.text, term)
    slot_of = {text: slot for slot, text in enumerate(distinct)}
    written = [term.written or term.text for term in terms]
    slots = [slot_of[term.text] for term in terms]
    joins = _joins(written, slots)
    spans = {*distinct, *written, *joins}
    character_slots: list[int] = []
    for term, text, slot in zip(terms, written, slots, strict=True):
        character_slots += [slot] * len(text)
        if term.kind <= Kind.CODE:
            spans.update(_runs(text))
    padded = [span for span in spans if span[0] == "0" and len(span) >= _SHORTEST_PADDED]
    spans.update(span.lstrip("0") for span in padded)
    return Spellings(
        terms=list(distinct.values()),
        joins=joins,
        spans=spans,
        squashed="".join(written),
        character_slots=character_slots,
        families=list(families(terms).values()),
    )


def _joins(written: list[str], slots: list[int]) -> dict[str, list[int]]:
    """Shops run two words together, but more terms only within a code."""
    joins = {}
    for start, joined in enumerate(written):
        for end in range(start + 1, min(start + _MOST_JOINED_TERMS, len(written))):
            joined += written[end]
            if len(joined) <= _LONGEST_JOIN and (end == start + 1 or not joined.isalpha()):
                joins[joined] = slots[start : end + 1]
    return joins


@lru_cache(50_000)
def _runs(code: str) -> tuple[str, ...]:
    atoms = _ATOM.findall(code)[:_MOST_ATOMS]
    return tuple(
        "".join(atoms[start:end])
        for start in range(len(atoms))
        for end in range(start + 1, min(len(atoms), start + _MOST_JOINED_ATOMS) + 1)
    )


def code_grams(terms: list[Term]) -> set[str]:
    """Four-character pieces of the longer codes and numbers, through which near spellings meet."""
    padded = [
        f" {term.text} "[:_LONGEST_GRAMMED]
        for term in terms
        if term.kind in (Kind.CODE, Kind.NUMBER) and len(term.text) >= _GRAM_LENGTH
    ]
    return {
        "#" + text[start : start + _GRAM_LENGTH]
        for text in padded
        for start in range(len(text) - _GRAM_LENGTH + 1)
    }


def families(terms: list[Term]) -> dict[str, str]:
    """Each distinct term's family, whose members are alternatives.

    Examples are two capacities, "a52" and "a53", and the numbers that follow "iphone".
    """
    found: dict[str, str] = {}
    for at, term in enumerate(terms):
        if term.kind == Kind.NUMBER and at and terms[at - 1].kind == Kind.WORD:
            family = f"{terms[at - 1].text} {'.' in term.text}"
        elif term.kind == Kind.CODE and not term.unit:
            family = "#" + term.text.translate(_SHAPE)
        else:
            family = term.unit
        found.setdefault(term.text, family)
    return found
