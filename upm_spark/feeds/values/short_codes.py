"""Tells what a column's short barcodes are, which one code cannot show by itself.

Ten digits are an ISBN, a UPC that lost two zeros, or a shop's own number. Eight digits that start
with a zero are a UPC-E or a shop's own. One code in ten passes a check that is not its own.
"""

import re
from collections import Counter
from collections.abc import Iterable

from upm_spark.feeds.check_digits import GTIN_DIGITS, ISBN_10, UPC_E, bare_code, checked_code
from upm_spark.feeds.names import plain

# Shops mistype a few codes.
_LEAST_VALID_SHARE = 0.7
# A column has shown what it holds after this many codes of a kind.
_ENOUGH_CODES = 200
_UPC_A, _ISBN_13 = re.compile(r"\d{11,12}|0\d{12}"), re.compile(r"97[89]\d{10}")
# A longer run of digits is a whole code, and most cells hold one.
_WHOLE_DIGITS = 11


def _kind(code: str) -> str:
    return "ten" if re.match(ISBN_10, code) else "eight" if re.match(UPC_E, code) else ""


def _is_short_form(code: str) -> bool:
    """Whether it is valid as an ISBN-10 or a UPC-E."""
    return checked_code(code) is not None


def _is_cut_short(code: str) -> bool:
    """Whether it is valid with zeros in front."""
    return code.isdigit() and checked_code(code.zfill(GTIN_DIGITS)) is not None


def _is_whole(cell: str) -> bool:
    return len(cell) >= _WHOLE_DIGITS and cell.isdigit()


class ShortCodes:
    """What one column's codes have shown so far."""

    def __init__(self, column: str) -> None:
        name = plain(column)
        # WooCommerce's column names every kind of code, and so none.
        self._long_codes = Counter(upc="upc" in name, isbn="isbn" in name)
        self._counts: Counter[tuple[str, str]] = Counter()

    def learn(self, cells: Iterable[str]) -> None:
        """Takes in more of the column."""
        counts = self._counts
        for cell in filter(None, cells):
            if _is_whole(cell):
                if self._long_codes.total() < _ENOUGH_CODES:
                    self._long_codes["upc"] += bool(_UPC_A.fullmatch(cell))
                    self._long_codes["isbn"] += bool(_ISBN_13.fullmatch(cell))
                    self._long_codes["all"] += 1
            elif (kind := _kind(code := bare_code(cell))) and counts[kind, "all"] < _ENOUGH_CODES:
                is_short_form, is_cut_short = _is_short_form(code), _is_cut_short(code)
                counts[kind, "all"] += 1
                counts[kind, "valid"] += is_short_form or is_cut_short
                counts[kind, "lead of short forms"] += is_short_form - is_cut_short

    def read(self, cell: str) -> str:
        """The cell, with zeros in front if it lost them, or with a mark if it is no GTIN."""
        if _is_whole(cell) or not (kind := _kind(code := bare_code(cell))):
            return cell
        counts, upcs_lead = self._counts, self._long_codes["upc"] - self._long_codes["isbn"]
        if counts[kind, "valid"] < _LEAST_VALID_SHARE * counts[kind, "all"]:
            return f"{code} (the shop's own)"
        lead = counts[kind, "lead of short forms"]
        if kind == "eight":
            # With zeros in front it is an in-store code, and is ignored as one.
            return cell if (lead or upcs_lead) > 0 else code.zfill(GTIN_DIGITS)
        if not _is_cut_short(code):
            return cell
        if not _is_short_form(code) or (lead or -upcs_lead) < 0:
            return code.zfill(GTIN_DIGITS)
        return cell if (lead or -upcs_lead) > 0 else f"{code} (an ISBN or a UPC)"
