"""Reads xlsx workbooks: every visible sheet that has a header."""

import math
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from itertools import chain, islice
from typing import IO, Any, NamedTuple

from upm_spark.feeds import limits
from upm_spark.feeds.formats.records import Number, Reading, Records, Unreadable
from upm_spark.feeds.formats.tabular import (
    HEADER_ROWS,
    Header,
    find_header,
    records_below,
    usable_header,
)

# Excel writes a control character as "_x000D_" and the like, and may do so with an underscore.
_ESCAPE = re.compile("_x(00[01][0-9A-F]|005F)_")
# The bytes that openpyxl holds until the end, as measured: for a shared text apart from its
# characters, for a row and for a row's own height. A tag may have a prefix, so ends are counted.
_HELD_PER_MARK = {b"si>": 170 // 2, b"row>": 100, b' ht="': 720}


class _Sheet(NamedTuple):
    name: str
    header: Header
    rows: Iterator[list[str]]


def read_workbook(stream: IO[bytes], reading: Reading) -> Records:
    """Yields the records of the sheet with the best header, and of sheets with the same columns."""
    import openpyxl  # slow to import, and most runs need none

    try:
        if math.isfinite(reading.room.workbook):
            _require_room(stream, reading.room.workbook)
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        yield from _records(list(_sheets(book, reading)), reading)
    except Unreadable:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise Unreadable(f"it is not a sound xlsx workbook ({error}). Save it again.") from error


def _require_room(stream: IO[bytes], most_bytes: float) -> None:
    """Cells are streamed, but a workbook's texts and the remains of its rows pile up."""
    held = 0
    with zipfile.ZipFile(stream) as archive:
        for entry in archive.infolist():
            if "sharedstrings" in entry.filename.lower():
                held += 2 * entry.file_size  # one sign such as € doubles the size of its text
            with archive.open(entry) as part:
                while chunk := part.read(limits.MB):
                    held += sum(size * chunk.count(mark) for mark, size in _HELD_PER_MARK.items())
    if held > most_bytes:
        raise Unreadable(
            f"it is a workbook that needs over {most_bytes / limits.MB:.0f} MB of "
            "memory. Save it as CSV, or split it."
        )


def _sheets(book: Any, reading: Reading) -> Iterator[_Sheet]:
    for sheet in book.worksheets:
        rows = _rows(sheet)
        first = list(islice(rows, HEADER_ROWS))
        if sheet.sheet_state == "visible" and (header := find_header(first, reading.config)):
            yield _Sheet(sheet.title, header, chain(first, rows))


def _records(sheets: list[_Sheet], reading: Reading) -> Records:
    best = max((sheet.header for sheet in sheets), key=lambda header: header.merit, default=None)
    chosen = usable_header(best, reading.config)
    for name, header, rows in sheets:
        if header is best:
            yield from records_below(chosen, rows, reading)
        elif header.has_title and set(header.names) == set(chosen.names):
            yield from records_below(header, rows, reading)
        else:
            reading.warnings.append(f"its sheet {name!r} has other columns and was left out.")


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # many writers state a wrong size, which would cut rows off
    return ([_text(cell) for cell in row] for row in sheet.iter_rows())


def _text(cell: Any) -> str:
    """A cell as the spreadsheet shows it."""
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, str) and "_x" in value:
        return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), value)
    if isinstance(value, float):
        return Number(value)
    return "" if value is None else str(value)
