"""The forms of a GTIN, and the check of one code without Spark.

`gtin.py` checks whole columns by the same patterns, which Python and Java both accept.
"""

import re

# Eleven digits are a UPC whose leading zero a spreadsheet dropped.
LENGTHS = r"^(\d{8}|\d{11,14})$"
NOISE = "|".join(
    (
        r"^\s*(?i:isbn|ean|upc|gtin)([ -]?1[0234]\b)?:?",
        r"(?<=\d{8})\s*[;,|]\s*(?i:isbn|ean|upc|gtin|asin):.*$",
        r"(?<!\d{4})[.,](?=\d{3}([.,]\d{3})*\s*$)",  # a spreadsheet's thousands separators
        r"[.,]0+\s*$",  # and its decimals
        r"(?<=\d{8})[\s;,|/]+\d{8}[\d\s;,|/]*$",  # of a list, the first code counts
        r"[\s\u00a0\u2000-\u200a\u202f\u205f\u3000\-\u2010-\u2015\ufe63\uff0d']",
    )
)
PLACEHOLDER = r"^0*((\d)\2*|1234567(89?(0(12?)?|10?1?)?)?|987654321\d*|\d0*)[\dX]$"
# GS1 keeps these ranges for a shop's own use, and for coupons and receipts, so one code may mean
# many things. They are written for 14 digits, of which the first is the packaging level.
RESTRICTED = "|".join(
    (
        r"^\d(02|04|2)",  # in-store
        r"^\d00000[02]",  # in-store, of 8 digits
        r"^\d(05|98[0-4]|99)",  # coupons and refund receipts
    )
)
# Most English ISBNs start with a zero, which a spreadsheet drops.
ISBN_10 = r"^\d{8,9}[\dX]$"
# UPC-E leaves out a run of zeros, and its seventh digit says where.
# Shops number their own goods from 000 to 007.
UPC_E = r"^0(?!0[0-7])\d{7}$"
UPC_E_EXPANSIONS = {
    r"^(\d{3})(\d{3})([012])(\d)$": r"$1$3\0000$2$4",
    r"^(\d{4})(\d\d)3(\d)$": r"$1\00000$2$3",
    r"^(\d{5})(\d)4(\d)$": r"$1\00000$2$3",
    r"^(\d{6})(\d\d)$": r"$1\0000$2",
}
# A spreadsheet has rounded such a code, as in 5.05E+12.
RUINED = r"^\s*\d([.,]\d+)?[eE]\+?\d+\s*$"
# Of several columns, a row takes the first whose cell has this.
HAS_CODE = r"[1-9](?:\D?\d){5}"
GTIN_DIGITS = 14
# The weights of the check sums, as the standards give them.
GTIN_WEIGHTS = [3, 1] * 7
ISBN_10_WEIGHTS = list(range(1, 10))
# An ISBN-13 is "978", nine digits of the ISBN-10, and a GTIN's check digit.
ISBN_PREFIX_SUM = 9 + 3 * 7 + 8
ISBN_BODY_WEIGHTS = GTIN_WEIGHTS[:9]
_NOISE = re.compile(NOISE, re.ASCII)
# No code is written at greater length, even in a short list.
_LONGEST_CELL = 200


def bare_code(text: str) -> str:
    """Returns the cell without the spacing and labels around a code, or "" if it holds none."""
    code = text if text.isdigit() else _NOISE.sub("", text[:_LONGEST_CELL]).upper()
    is_code = re.match(LENGTHS, code, re.ASCII) or re.match(ISBN_10, code, re.ASCII)
    return code if is_code and not re.match(PLACEHOLDER, code) else ""


def checked_code(code: str) -> str | None:
    """Returns the 14 digits of a bare code whose check digit is right, in-store ones included."""
    if re.match(ISBN_10, code):
        code = _isbn_13(code.zfill(10))
    elif re.match(UPC_E, code):
        for short, long in UPC_E_EXPANSIONS.items():
            code = re.sub(short, re.sub(r"\$(\d)\\?", r"\\g<\1>", long), code)
    digits = code.zfill(GTIN_DIGITS)
    return digits if code and _weighted_sum(digits, GTIN_WEIGHTS) % 10 == 0 else None


def valid_gtin(text: str) -> str | None:
    """Returns the 14 digits of the GTIN in a cell, or None if it has none that can be trusted."""
    digits = checked_code(bare_code(text))
    return None if digits is None or re.match(RESTRICTED, digits) else digits


def _weighted_sum(digits: str, weights: list[int]) -> int:
    return sum(int(digit) * weight for digit, weight in zip(digits, weights, strict=False))


def _isbn_13(isbn_10: str) -> str:
    """Empty if the ISBN's own check digit is wrong."""
    if isbn_10[-1] != "0123456789X"[_weighted_sum(isbn_10[:-1], ISBN_10_WEIGHTS) % 11]:
        return ""
    check_digit = (-ISBN_PREFIX_SUM - _weighted_sum(isbn_10[:-1], ISBN_BODY_WEIGHTS)) % 10
    return f"978{isbn_10[:-1]}{check_digit}"
