"""Whether an offer is anything but new, and its grade."""

import re

from upm_spark.text.facts.reading import Fact, Reading
from upm_spark.text.lexicon import Hit, values_of

_GRADES = frozenset("abcd")
_NOT_NEW = ("refurbished", "used", "open box")
_PUNCTUATION = r"[-(\[,|:/*)\]]"


def conditions(reading: Reading) -> list[Fact]:
    """The title's condition, which for a new product is no fact, and its grade."""
    hits = reading.hits
    if hits.keys().isdisjoint(("condition", "condition alone", "grade")):
        return []
    grades = _grades(reading)
    found = list(hits.get("condition", ()))
    found += [hit for hit in hits.get("condition alone", ()) if grades or _is_alone(reading, hit)]
    negated = {hit.end for hit in hits.get("not", ())}
    values = [value for hit in found if hit.start not in negated for value in hit.values]
    # Eggs have grades too, but a phone only when it is not new.
    if grades and not values and "device" in hits:
        values = list(_NOT_NEW)
    return [*(Fact("condition", "condition", value) for value in values), *grades]


def conditions_of_column(reading: Reading) -> list[Fact]:
    """The condition and grade that a condition column states."""
    sections = ("condition", "condition alone", "column condition")
    values = [value for section in sections for value in values_of(reading.hits, section)]
    return [*(Fact("condition", "condition", value) for value in values), *_grades(reading)]


def _grades(reading: Reading) -> list[Fact]:
    for hit in reading.hits.get("grade", ()):
        for letter in (reading.word(hit.end), reading.word(hit.start - 1)):
            if letter in _GRADES:
                return [Fact("variant", "grade", letter)]
    return []


def _is_alone(reading: Reading, hit: Hit) -> bool:
    """Whether a word such as "used" is a label on the title rather than part of a phrase."""
    is_liquid = reading.contents and all(term.unit == "ml" for term in reading.contents)
    if is_liquid and not reading.is_technical:
        return False  # creams renew and juices are reconstituted
    # A book may start or end with any word, but has no model number or measure.
    has_digits = not all(map(str.isalpha, reading.words))
    is_goods = reading.is_technical or "garment" in reading.hits or has_digits
    is_first_or_last = hit.start == 0 or hit.end == len(reading.words)
    if "device" in reading.hits or (is_goods and is_first_or_last):
        return True
    word = re.escape(reading.words[hit.start])
    set_apart = rf"(?:^|{_PUNCTUATION}) ?{word} ?(?:$|{_PUNCTUATION}(?!\w))"
    return bool(re.search(set_apart, reading.text))
