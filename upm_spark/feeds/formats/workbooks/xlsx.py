"""Reads xlsx workbooks, with openpyxl."""

import math
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from typing import IO, Any

from upm_spark.feeds import limits
from upm_spark.feeds.formats.records import Reading, Records, Unreadable
from upm_spark.feeds.formats.workbooks.sheets import Sheet, number_text, require_room, sheet_records

# Excel writes a control character as "_x000D_" and the like, and may do so with an underscore.
_ESCAPE = re.compile("_x(00[01][0-9A-F]|005F)_")
# The bytes that openpyxl holds until the end, as measured: for a shared text apart from its
# characters, for a row and for a row's own height. A tag may have a prefix, so ends are counted.
_HELD_PER_MARK = {b"si>": 170 // 2, b"row>": 100, b' ht="': 720}


def read_xlsx(stream: IO[bytes], reading: Reading) -> Records:
    """Yields the records of the sheets that hold offers."""
    try:
        if math.isfinite(reading.room.workbook):
            require_room(_bytes_held(stream), reading)
        book, has_styles = _open(stream, reading)
        yield from sheet_records(lambda: _sheets(book, has_styles), "xlsx", reading)
    except Unreadable:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise Unreadable(f"it is not a sound xlsx workbook ({error}). Save it again.") from error


def _open(stream: IO[bytes], reading: Reading) -> tuple[Any, bool]:
    """Takes only those steps of `load_workbook` that cells need, as it is stricter than Excel."""
    from openpyxl.reader.excel import ExcelReader  # slow to import, and most runs need none
    from openpyxl.styles.stylesheet import apply_stylesheet

    reader: Any = ExcelReader(stream, read_only=True, data_only=True, keep_links=False)
    # 1C stores "SharedStrings.xml" and refers to it in lower case. Others use backslashes.
    for entry in reader.archive.infolist():
        name = entry.filename.replace("\\", "/").replace("SharedStrings", "sharedStrings")
        if reader.archive.NameToInfo.setdefault(name, entry) is entry:
            reader.valid_files.append(name)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    has_styles = True
    try:
        apply_stylesheet(reader.archive, reader.wb)
    except (TypeError, ValueError, IndexError):
        has_styles = False
        reading.warnings.append(
            "its styles cannot be read, so a number that is formatted as 007 is read as 7."
        )
    reader.read_worksheets()
    if any(link.target not in reader.valid_files for _, link in reader.parser.find_sheets()):
        raise ValueError("a sheet is missing")
    if not reader.wb.worksheets:
        raise Unreadable(
            "it has no worksheet, or is saved as Strict Open XML. Save it as an ordinary xlsx."
        )
    return reader.wb, has_styles


def _bytes_held(stream: IO[bytes]) -> int:
    """Cells are streamed, but a workbook's texts and the remains of its rows pile up."""
    held = 0
    with zipfile.ZipFile(stream) as archive:
        for entry in archive.infolist():
            if "sharedstrings" in entry.filename.lower():
                held += 2 * entry.file_size  # one sign such as € doubles the size of its text
            with archive.open(entry) as part:
                while chunk := part.read(limits.MB):
                    held += sum(size * chunk.count(mark) for mark, size in _HELD_PER_MARK.items())
    return held


def _sheets(book: Any, has_styles: bool) -> Iterator[Sheet]:
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # many writers state a wrong size, which would cut rows off
        rows = ([_text(cell, has_styles) for cell in row] for row in sheet.iter_rows())
        yield Sheet(sheet.title, sheet.sheet_state == "visible", rows)


def _text(cell: Any, has_styles: bool) -> str:
    """A cell as the spreadsheet shows it."""
    value = cell.value
    if isinstance(value, str):
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value) if "_x" in value else value
    if value is None:
        return ""
    if type(value) in (int, float):
        is_styled = has_styles and value % 1 == 0
        return number_text(value, (cell.number_format or "") if is_styled else "")
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value)
