"""Numbers and units, in one spelling each: "1 TB" and "1000GB" are both "1000gb"."""

import re

from upm_spark.text.wordlists import rows_of

# Per spelling: its base unit, and how many of that it is.
UNITS = {name: (row.section, float(row.value)) for row in rows_of("units") for name in row.entries}
# The units in which a package's contents are stated.
CONTENT_UNITS = frozenset({"g", "ml", "oz", "lb", "pint"})

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{3})+")
# In characters. A longer number is a code.
_LONGEST_NUMBER = 9
_LONGEST_TERSE_UNIT = 2
# Beyond this, a number before so short a unit is more often a model: "8250U", "6720 UN".
_MOST_TERSE_COUNT = 500
# The words for one piece are short, as "unidad" is.
_LONGEST_SINGULAR = 6


def base_unit(unit: str) -> str:
    """The unit that a spelling is converted to: "kg" gives "g". A word that is no unit gives ""."""
    return UNITS[unit][0] if unit in UNITS else ""


def number(text: str) -> str:
    """A number in one spelling: "1,5" and "1.50" are "1.5"; "1,000" and "1.000" are "1000"."""
    if text.isdigit():
        return text
    if _THOUSANDS.fullmatch(text):
        return text.replace(",", "").replace(".", "")
    text = text.replace(",", ".")
    return text.rstrip("0").rstrip(".") if text.count(".") == 1 else text


def measure(amount: str, unit: str) -> tuple[str, str] | None:
    """The canonical text and base unit of a `number` and the word after it, or None if no measure.

    "1.5" and "l" give ("1500ml", "ml").
    """
    if unit not in UNITS or amount.count(".") > 1 or len(amount) > _LONGEST_NUMBER:
        return None
    base, factor = UNITS[unit]
    value = float(amount)
    if base == "pack":
        is_terse = len(unit) <= _LONGEST_TERSE_UNIT and unit.isascii()
        if is_terse and (value > _MOST_TERSE_COUNT or "." in amount):
            return None
        if value == 1 and len(unit) > _LONGEST_SINGULAR:  # "All in 1 tablets"
            return None
    if unit == "gm" and "." in amount:  # a lens's "f/1.4 GM"
        return None
    if base == "gb" and factor <= 1 and value % 1024 == 0:  # "1024 GB" is sold as "1 TB"
        value = value / 1024 * 1000
    return f"{value * factor:.10g}{base}", base
