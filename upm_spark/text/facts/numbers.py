"""Numbers that tell variants apart: a percentage, a year, a strength, a volume of a series."""

import re

from upm_spark.text.facts.quantities import DOSE_UNITS
from upm_spark.text.facts.reading import Fact, Reading, amount_of, decimal
from upm_spark.text.terms import Kind

# Outside these, four digits are likelier a model than a vintage or an edition.
_YEARS = frozenset(map(str, range(1950, 2036)))
# "3,5%", but not the promotion "20% off".
_PERCENTAGE = re.compile(
    r"(?<![\d.,])(\d{1,3}(?:[.,]\d{1,2})?) ?%(?! ?(?:off|gratis|free|extra|more|mas|dto|rabat))"
)
_LEADING_PERCENTAGE = re.compile(r"(?<!\S)%(\d{1,2}(?:[.,]\d{1,2})?)\b")  # as Turkish writes it
# A sign and a number in quarters: "-1.25".
_DIOPTRES = re.compile(r"(?<![\w.,])([+-]) ?(\d{1,2}[.,](?:00?|25|50?|75))(?![\d%])")
_GLUED = re.compile(
    r"\b(?:(?:spf|fps|lsf)(\d{1,3})"  # a sun protection factor: "spf50"
    r"|(\d{1,2})yo"  # an age: "12yo"
    r"|(\d{1,5}(?:\.\d+)?) ?(mcg|μg|ug|мкг|iu|ui|ме))\b"  # a dose and its unit: "25 mcg"
)
_GLUED_SIGN = re.compile(r"spf|fps|lsf|yo\b|mcg|μg|ug\b|мкг|iu\b|ui\b|ме\b")
# "(Discworld #3)"
_SERIES_NUMBER = re.compile(r"#(\d{1,3})\)")
_ORDINAL = re.compile(r"(\d{1,3})(?:st|nd|rd|th|e|a|o)?")
_ROMAN = "i ii iii iv v vi vii viii ix x".split()
_SPELLED = "one two three four five six seven eight nine ten".split()
_NAMED = {name: str(at) for names in (_ROMAN, _SPELLED) for at, name in enumerate(names, 1)}
# In digits. A longer number after a word such as "part" is a year or a code.
_LONGEST_CUED_NUMBER = 3


def numbers(reading: Reading) -> list[Fact]:
    """The title's numbers whose meaning is plain from a sign or a word beside them."""
    text, hits = reading.text, reading.hits
    found: list[tuple[str, str]] = []
    if "%" in text:
        # "100%" is a boast that goes with any other percentage.
        values = map(_plain, _PERCENTAGE.findall(text) or _LEADING_PERCENTAGE.findall(text))
        found += [("percentage", value) for value in values if value != "100"]
    if not _YEARS.isdisjoint(reading.words):
        found += [("year", word) for at, word in enumerate(reading.words) if _is_year(reading, at)]
    for term in reading.contents:
        if term.written.endswith(DOSE_UNITS):
            found.append(("strength", decimal(amount_of(term) * 1000)))
    if _GLUED_SIGN.search(text):
        found += map(_glued, _GLUED.findall(text))
    if "#" in text:
        found += [("volume", _plain(value)) for value in _SERIES_NUMBER.findall(text)]
    if "optics" in hits:
        found += [("dioptres", sign + _plain(value)) for sign, value in _DIOPTRES.findall(text)]
    for hit in hits.get("before a number", ()):
        dimension = hit.values[0]
        word = reading.word(hit.end)
        is_number = word in _NAMED or (word.isdecimal() and len(word) <= _LONGEST_CUED_NUMBER)
        # In "12% vol. 75" the word belongs to the percentage.
        is_alcohol = dimension == "volume" and "%" in text
        if is_number and not is_alcohol:
            found.append((dimension, _NAMED.get(word) or _plain(word)))
    # On anything but a spirit, years are a warranty's or a child's.
    years = hits.get("years", []) if "spirit" in hits else []
    for hit in (*hits.get("after a number", ()), *years):
        if ordinal := _ORDINAL.fullmatch(reading.word(hit.start - 1)):
            found.append((hit.values[0], _plain(ordinal[1])))
    return [Fact("number", dimension, value) for dimension, value in found]


def _plain(number: str) -> str:
    return decimal(float(number.replace(",", ".")))


def _glued(groups: tuple[str, str, str, str]) -> tuple[str, str]:
    spf, age, dose, unit = groups
    if not dose:
        return ("spf", _plain(spf)) if spf else ("age", _plain(age))
    # A strength is in milligrams, to which international units do not convert.
    if unit in ("iu", "ui", "ме"):
        return "strength iu", _plain(dose)
    return "strength", decimal(float(dose) / 1000)


def _is_year(reading: Reading, at: int) -> bool:
    """Whether a term is a year that stands alone, unlike a resolution or a round 2000."""
    word = reading.words[at]
    if word not in _YEARS or word == "2000" or reading.terms[at].kind != Kind.NUMBER:
        return False
    return "x" not in (reading.word(at - 1), reading.word(at + 1)) and word in reading.text
