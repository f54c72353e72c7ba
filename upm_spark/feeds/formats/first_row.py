"""Tells a header of unknown names from a first row of data, by how it differs from the rest."""

import re
from collections import Counter
from collections.abc import Sequence

from upm_spark.feeds.values.currencies import MARK

_NUMBER = re.compile(r"\W*\d[\d\W]*")
_DIGIT = re.compile(r"\d")
# A cell with more words is a title rather than a column's name.
_MOST_WORDS_IN_A_NAME = 4
# How strongly a cell of its column's usual kind speaks for data. "col1" has the shape of a code.
_WEIGHT_FOR_DATA = {"number": 2.0, "link": 2.0, "title": 1.0, "code": 0.4}
# A price with its currency is no longer.
_LONGEST_NUMBER = 30


def looks_like_data(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether the row has numbers, codes and titles where the rows below have them."""
    cells = [cell.strip() for cell in row]
    if len(cells) > 1 and any(cells == [str(n + at) for at in range(len(cells))] for n in (0, 1)):
        return False  # as pandas numbers the columns that have no names
    if not below:
        return any(_kind(cell) == "number" or _is_long(cell) for cell in cells)
    for_header = for_data = 0.0
    for at, cell in enumerate(cells):
        kinds = Counter(_kind(other[at].strip()) for other in below if at < len(other))
        del kinds[""]
        usual = kinds.most_common(1)[0][0] if kinds else ""
        if cell and _kind(cell) == usual:
            for_data += _WEIGHT_FOR_DATA.get(usual, 0)
        elif (
            cell
            and usual in _WEIGHT_FOR_DATA
            and (usual == "number" or _kind(cell) in ("words", "code"))
        ):
            for_header += 1
    if for_data or for_header:
        return for_data >= for_header
    return any(map(_is_long, cells))


def _is_long(cell: str) -> bool:
    return len(cell.split()) > _MOST_WORDS_IN_A_NAME


def _kind(cell: str) -> str:
    if not cell:
        return ""
    if "://" in cell:
        return "link"
    if not _DIGIT.search(cell):
        return "title" if _is_long(cell) else "words"
    if len(cell) <= _LONGEST_NUMBER and _NUMBER.fullmatch(
        MARK.sub("", cell) if " " in cell else cell
    ):
        return "number"
    # "Column 2" is as much a name as "col2".
    return "title" if " " in cell and not re.fullmatch(r"[^\W\d]+ \d{1,2}", cell) else "code"
