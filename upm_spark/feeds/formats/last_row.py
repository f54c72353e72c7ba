"""Tells a CSV that was cut off from one whose last line merely has no line break."""

import re
from collections import deque
from collections.abc import Iterator

from upm_spark.feeds.formats.delimited import RowReader
from upm_spark.feeds.formats.records import Malformed, Reading

# The last row is compared with this many before it.
_COMPARED_ROWS = 200
# Rows show a habit if there are this many for each way in which they end.
_ROWS_PER_HABIT = 10
_AMOUNT = re.compile(r"\D{0,4}\d[\d\s.,']*?([.,]\d{0,3})?(\D{0,5})")
_LONGEST_AMOUNT = 40
_FOOTER = re.compile(r"(?i)\W*(?:(?:sub|grand )?total|sum|count|rows|records|end|eof|generated)\b")


def checked_rows(reader: RowReader, reading: Reading) -> Iterator[list[str] | Malformed]:
    """Yields the reader's rows, and rejects the last one if the file breaks off in it."""
    above: deque[list[str]] = deque(maxlen=_COMPARED_ROWS)
    for count, row in enumerate(reader):
        if isinstance(row, list) and reader.is_at_open_end:
            has_shrunk = count < reading.expected_rows
            if count and _is_cut(row, list(above), reader.ends_in_quote, has_shrunk):
                yield reading.cut_off(",".join(row))
                continue
            reading.has_open_end = True
        elif count and isinstance(row, list) and any(row):
            above.append(row)
        yield row


def _is_cut(row: list[str], above: list[list[str]], is_quoted: bool, has_shrunk: bool) -> bool:
    """Whether the row stops short of where the others end.

    If they end in too many ways to tell, it is whole, unless the file `has_shrunk`.
    """
    if not any(row) or (len(row) <= 2 and _FOOTER.match(row[0])):
        return False
    if all(len(row) < len(other) for other in above):
        is_telling = len(above) >= _ROWS_PER_HABIT and (len(row) > 1 or row[0].isdigit())
        return has_shrunk or is_telling
    if is_quoted or row[-1].endswith("\ufffd"):  # half a character decodes to this
        return not is_quoted
    ending = _ending(row[-1])
    endings = {_ending(other[len(row) - 1]) for other in above if len(other) >= len(row)}
    is_start = any(other != ending and other.startswith(ending) for other in endings)
    if ending in endings:
        return has_shrunk and (is_start or ending == "9" or len(row) < max(map(len, above)))
    return has_shrunk or (is_start and len(above) >= _ROWS_PER_HABIT * len(endings))


def _ending(cell: str) -> str:
    """Of an amount its pattern, such as "9.99 EUR", with one digit for all before the mark."""
    amount = _AMOUNT.fullmatch(cell) if len(cell) <= _LONGEST_AMOUNT else None
    return "9" + re.sub(r"\d", "9", amount[1] or "") + amount[2] if amount else cell
