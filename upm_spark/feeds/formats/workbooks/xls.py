"""Reads the binary workbooks of Excel 2003 and before, with xlrd."""

import io
from collections.abc import Iterator
from datetime import time
from typing import IO, Any

from upm_spark.feeds.formats.encoding import detect_encoding
from upm_spark.feeds.formats.records import Reading, Records, Unreadable
from upm_spark.feeds.formats.workbooks.sheets import (
    ENCRYPTED,
    Sheet,
    number_text,
    require_room,
    sheet_records,
)

# xlrd holds the file, all its texts and one sheet's cells: up to this many times the file's size.
_HELD_PER_BYTE = 8
# Excel 97 was the first to store text as Unicode.
_UNICODE_VERSION = 80
# The year 9999 starts about here. A larger number is no date, whatever its format says.
_LAST_DAY = 2_956_000
# An xlsx with a password is wrapped in the container of an xls, under this name.
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")


class _Silence(io.StringIO):
    """xlrd would print its remarks on a file."""

    def write(self, text: str) -> int:
        return len(text)


def read_xls(stream: IO[bytes], reading: Reading) -> Records:
    """Yields the records of the sheets that hold offers."""
    require_room(_HELD_PER_BYTE * stream.seek(0, io.SEEK_END), reading)
    stream.seek(0)
    content = stream.read()
    try:
        book = _open(content)
        if book.biff_version < _UNICODE_VERSION and book.codepage is None:
            book = _open(content, _code_page(_open(content, "latin-1"), reading))
        yield from sheet_records(lambda: _sheets(book), "xls", reading)
    except Unreadable:
        raise
    except Exception as error:  # a damaged file raises errors of many classes
        if "encrypted" in str(error) or _ENCRYPTED_XLSX in content:
            raise Unreadable(ENCRYPTED) from error
        raise Unreadable(
            f"it is truncated, or is not a sound xls workbook ({error}). Fetch or save it again."
        ) from error


def _open(content: bytes, encoding: str | None = None) -> Any:
    import xlrd  # most runs need none

    options = {
        "file_contents": content,
        "encoding_override": encoding,
        "logfile": _Silence(),
        "on_demand": True,
        "ragged_rows": True,
        # PHPExcel and 1C write containers whose parts overlap, and Excel opens them.
        "ignore_workbook_corruption": True,
    }
    try:
        return xlrd.open_workbook(formatting_info=True, **options)
    except (xlrd.XLRDError, AssertionError, IndexError, KeyError):  # scripts write no styles
        return xlrd.open_workbook(**options)


def _code_page(book: Any, reading: Reading) -> str:
    """Finds the encoding of an old file that states none, given the file as read in Latin-1."""
    lines = (" ".join(row) for sheet in _sheets(book) for row in sheet.rows)
    return detect_encoding((f" {line}\n".encode("latin-1", "replace") for line in lines), reading)


def _sheets(book: Any) -> Iterator[Sheet]:
    formats = [book.format_map.get(style.format_key) for style in book.xf_list]
    patterns = {style: each.format_str or "" for style, each in enumerate(formats) if each}
    for number in range(book.nsheets):
        try:
            sheet = book.sheet_by_index(number)
        except AssertionError:  # xlrd fails on some comments, which it reads only with the styles
            book.formatting_info = False
            sheet = book.sheet_by_index(number)
        rows = ([_text(cell, book, patterns) for cell in row] for row in sheet.get_rows())
        yield Sheet(sheet.name, not sheet.visibility, rows)
        if book.on_demand and book.nsheets > 1:
            book.unload_sheet(number)


def _text(cell: Any, book: Any, patterns: dict[int, str]) -> str:
    """A cell as the spreadsheet shows it."""
    if isinstance(cell.value, str):
        return cell.value
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, ""))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DAY:
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return str(moment.date() if moment.time() == time() else moment)
    return number_text(cell.value, patterns.get(cell.xf_index, ""))
