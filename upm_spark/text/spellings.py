"""The other ways in which a title's terms may be written, so that "X-100F" finds "X100F" and "X 100 F"."""

import re
from dataclasses import dataclass
from functools import lru_cache

from upm_spark.text.terms import Kind, Term
from upm_spark.text.wordlists import rows_of

_ATOM = re.compile(r"[\d.]+|[^\d.]+")
_LONGEST_JOIN = 20
_MOST_ATOMS = 12
VARIANT_WORDS = frozenset(word for row in rows_of("models") for word in row.entries)
_SHAPE = str.maketrans("123456789bcdefghijklmnopqrstuvwxyz", "0" * 9 + "a" * 25)


@dataclass(frozen=True)
class Spellings:
    terms: list[Term]  # distinct, in title order
    # Runs of two to four terms written as one, each with a bit for every term in it.
    joins: dict[str, int]
    # Every text that the title can be said to contain: terms, joins, and the letter and digit runs within codes.
    spans: set[str]
    # The title without spaces, and for each character the index of its term.
    squashed: str
    owners: bytes
    families: list[str]  # per term; empty for one that has no alternatives


def spellings_of(terms: list[Term]) -> Spellings:
    distinct: dict[str, Term] = {}
    for term in terms:
        distinct.setdefault(term.text, term)
    index = {text: number for number, text in enumerate(distinct)}
    written, slots = (
        [term.written or term.text for term in terms],
        [index[term.text] for term in terms],
    )
    joins = {}
    for start, joined in enumerate(written):
        bits = 1 << slots[start]
        for end in range(start + 1, min(start + 4, len(terms))):
            joined += written[end]
            bits |= 1 << slots[end]
            if len(joined) <= _LONGEST_JOIN and (end == start + 1 or not joined.isalpha()):
                joins[joined] = bits
    spans = {*distinct, *written, *joins}
    for term, text in zip(terms, written, strict=True):
        if term.kind <= Kind.CODE:
            spans.update(_runs(text))
    spans.update([span.lstrip("0") for span in spans if span[0] == "0" and len(span) > 4])
    owners = b"".join(bytes((slot,)) * len(text) for slot, text in zip(slots, written, strict=True))
    return Spellings(
        list(distinct.values()),
        joins,
        spans,
        "".join(written),
        owners,
        list(families(terms).values()),
    )


@lru_cache(50_000)
def _runs(code: str) -> tuple[str, ...]:
    atoms = _ATOM.findall(code)[:_MOST_ATOMS]
    return tuple(
        "".join(atoms[a:b])
        for a in range(len(atoms))
        for b in range(a + 1, min(len(atoms), a + 6) + 1)
    )


def code_grams(terms: list[Term]) -> set[str]:
    """Four-character pieces of the longer codes and numbers, through which near spellings meet."""
    padded = [
        f" {term.text} "
        for term in terms
        if term.kind in (Kind.CODE, Kind.NUMBER) and len(term.text) > 3
    ]
    return {
        "#" + text[start : start + 4] for text in padded for start in range(min(len(text), 24) - 3)
    }


def families(terms: list[Term]) -> dict[str, str]:
    """Terms of one family are alternatives: two capacities, "a52" and "a53", or the numbers that follow "iphone"."""
    found: dict[str, str] = {}
    for at, term in enumerate(terms):
        if term.kind == Kind.NUMBER and at and terms[at - 1].kind == Kind.WORD:
            found.setdefault(term.text, f"{terms[at - 1].text} {'.' in term.text}")
        else:
            found.setdefault(
                term.text,
                term.unit or ("#" + term.text.translate(_SHAPE)) * (term.kind == Kind.CODE),
            )
    return found
