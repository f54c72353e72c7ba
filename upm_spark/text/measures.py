"""Numbers and units, in one spelling each: "1 TB" and "1000GB" are both "1000gb"."""

import re

from upm_spark.text.wordlists import rows_of

_ROWS = rows_of("units")
# Per spelling: its base unit, and how many of that it is.
UNITS = {name: (row.section, float(row.value)) for row in _ROWS for name in row.entries}
BASE_UNITS = tuple(dict.fromkeys(row.section for row in _ROWS))
# The units in which a package's contents are stated.
CONTENT_UNITS = frozenset({"g", "ml", "oz", "lb", "pint"})

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{3})+")
_LONGEST_NUMBER = 9
# Beyond this, a number before a unit of one or two letters is more often a model: "8250U", "6720 UN".
_MOST_TERSE_COUNT = 500
# The words for one piece are short, as "unidad" is.
_LONGEST_SINGULAR = 6


def number(text: str) -> str:
    """ "1,5" and "1.50" are "1.5"; "1,000" and "1.000" are "1000"."""
    if text.isdigit():
        return text
    if _THOUSANDS.fullmatch(text):
        return text.replace(",", "").replace(".", "")
    text = text.replace(",", ".")
    return text.rstrip("0").rstrip(".") if text.count(".") == 1 else text


def measure(amount: str, unit: str) -> tuple[str, str] | None:
    """The canonical text and base unit of a `number` and the word after it, if together they are a measure."""
    if unit not in UNITS or amount.count(".") > 1 or len(amount) > _LONGEST_NUMBER:
        return None
    base, factor = UNITS[unit]
    value = float(amount)
    if (
        base == "pack"
        and len(unit) <= 2
        and unit.isascii()
        and (value > _MOST_TERSE_COUNT or "." in amount)
    ):
        return None
    if (base == "pack" and value == 1 and len(unit) > _LONGEST_SINGULAR) or (
        unit == "gm" and "." in amount
    ):
        return None  # "All in 1 tablets", and a lens's "f/1.4 GM"
    if base == "gb" and factor <= 1 and value % 1024 == 0:
        value = value / 1024 * 1000
    return f"{value * factor:.10g}{base}", base
