"""Keeps text from becoming a formula in a spreadsheet."""

import re

# The start of a formula. Python, Java and JavaScript all read this pattern alike. Text that already
# has the apostrophe gets another, so that taking one off always gives the original.
FORMULA = r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])"
_FORMULA = re.compile(FORMULA)


def as_text(cell: str) -> str:
    """The cell, after an apostrophe if a spreadsheet would run it: "=1+1" becomes "'=1+1"."""
    return "'" + cell if _FORMULA.match(cell) else cell
