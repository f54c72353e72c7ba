"""The fixed-width record of each term of a title, by which comparisons tell terms apart."""

from collections.abc import Sequence

import numpy as np

from upm_spark.compute.hashes import hashed
from upm_spark.compute.ragged import Ragged, records
from upm_spark.compute.trigrams import BETWEEN_TERMS
from upm_spark.text.spellings import VARIANT_WORDS, Spellings
from upm_spark.text.terms import Term

TERM = np.dtype(
    [
        ("family", "<u4"),  # a hash; within one pair of titles, 32 bits tell texts apart
        ("inches", "<f2"),  # 0 unless it is a length in inches
        ("kind", "u1"),
        ("length", "u1"),  # in characters
        ("trigrams", "u1"),  # the number that lie within it, and at least 1
        ("role", "u1"),
    ]
)
# A term's role: none; one of a family of alternatives; a capacity or screen size; a word such as
# "pro"; a weight, volume or count.
PLAIN, HAS_FAMILY, SIZE, VARIANT, QUANTITY = range(5)
_SIZE_UNITS = ("gb", "in")
_QUANTITY_UNITS = ("ml", "g", "pack", "oz", "lb")
# These keep a freak value within its field.
_LARGEST_BYTE = 255
_MOST_INCHES = 10_000


def term_records(titles: Sequence[Spellings], trigrams: Ragged) -> Ragged:
    """For each title, one TERM record per distinct term. `trigrams` has its TRIGRAM records."""
    terms = [term for title in titles for term in title.terms]
    families = hashed(title.families for title in titles)
    slot = trigrams.values["term"]
    term_of_trigram = (families.starts[trigrams.rows] + slot)[slot != BETWEEN_TERMS]
    values = records(
        TERM,
        family=families.values,
        kind=[term.kind for term in terms],
        length=[min(len(term.text), _LARGEST_BYTE) for term in terms],
        trigrams=np.bincount(term_of_trigram, minlength=len(terms)).clip(1, _LARGEST_BYTE),
        inches=[
            _inches(title.terms, at) if term.unit == "in" else 0
            for title in titles
            for at, term in enumerate(title.terms)
        ],
        role=[
            _role(term, family)
            for title in titles
            for term, family in zip(title.terms, title.families, strict=True)
        ],
    )
    return families.with_values(values)


def _inches(terms: list[Term], at: int) -> float:
    inches = float(terms[at].text.removesuffix("in"))
    before = terms[at - 1].text if at else ""
    # Marketplaces strip punctuation, which leaves 23.8" as 23 8".
    is_tenths = inches in range(10) and len(before) == 2 and before.isdecimal()
    return int(before) + inches / 10 if is_tenths else min(inches, _MOST_INCHES)


def _role(term: Term, family: str) -> int:
    if term.unit in _QUANTITY_UNITS:
        return QUANTITY
    if family:
        # Megabytes are those of some cache, and shops name different ones.
        return SIZE if term.unit in _SIZE_UNITS and not term.text.startswith("0.") else HAS_FAMILY
    return VARIANT if term.text in VARIANT_WORDS else PLAIN
