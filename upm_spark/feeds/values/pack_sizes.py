"""Reads the pack size that a feed states apart from the title."""

import re

from upm_spark.text.measures import CONTENT_UNITS, UNITS

_PACK_SIZE = re.compile(r"(\d+ ?[x×*] ?)?(\d*[.,]?\d+) ?((?:fl\.? ?)?[^\W\d]*)\.?")
# Kilos and litres, of which a pack has "1.500" but never fifteen hundred.
_LARGE_UNIT = 1_000


def pack_size_in(cell: str, unit: str = "", may_count: bool = True) -> str:
    """The cell as a size, such as "6 x 330 ml", or "" if it is none.

    `unit` is for a bare number. Pieces are a size only where the column `may_count` them.
    """
    found = _PACK_SIZE.fullmatch(" ".join(cell.lower().split()))
    if not found:
        return ""
    times, number, own_unit = found.groups("")
    unit = own_unit or unit.strip().lower()
    base, factor = UNITS.get(re.sub(r"\W", "", unit), ("", 1))
    amount = float(number.replace(",", "."))
    if not amount or not (base in CONTENT_UNITS or (base == "pack" and may_count and amount > 1)):
        return ""
    return f"{times}{f'{amount:g}' if factor >= _LARGE_UNIT else number} {unit}"


def is_small_unit(unit: str) -> bool:
    """Whether the unit is one such as grams, in which no shop counts its stock."""
    base, factor = UNITS.get(unit.strip(" .").lower(), ("", 1))
    return base in CONTENT_UNITS and factor < _LARGE_UNIT
