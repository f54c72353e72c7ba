"""Reads OpenDocument spreadsheets as a stream, in their zip (ods) or as plain XML (fods)."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO, TextIO

from upm_spark.feeds.formats.records import Reading, Records, Unreadable
from upm_spark.feeds.formats.workbooks.grid import Grid, count, stored_number
from upm_spark.feeds.formats.workbooks.sheets import ENCRYPTED, Sheet, sheet_records
from upm_spark.feeds.formats.xml.parser import XmlParser, local_name
from upm_spark.feeds.formats.xml.tree import tag_chunks
from upm_spark.feeds.limits import MB

_FLAT = re.compile(r"<office:document\s[^<>]*opendocument\.spreadsheet")
# The root element declares some forty namespaces.
_ROOT_CHARACTERS = 8_000
_WHITE_SPACE = {"s": " ", "tab": "\t", "line-break": "\n"}
_MOST_SPACES = 100


def is_flat_ods(_path: str, head: str) -> bool:
    """Whether the root element is that of a spreadsheet."""
    return head.startswith("<") and bool(_FLAT.search(head, 0, _ROOT_CHARACTERS))


def read_ods(stream: IO[bytes], reading: Reading) -> Records:
    """Yields the records of the sheets that hold offers."""
    archive = zipfile.ZipFile(stream)
    names = archive.namelist()
    if "META-INF/manifest.xml" in names:
        with archive.open("META-INF/manifest.xml") as manifest:
            if b"encryption-data" in manifest.read(MB):
                raise Unreadable(ENCRYPTED)
    if "content.xml" not in names:
        raise Unreadable("it is not a sound ods workbook, as it has no content. Save it again.")
    with io.TextIOWrapper(archive.open("content.xml"), "utf-8", errors="replace") as text:
        yield from read_flat_ods(text, reading)


def read_flat_ods(text: TextIO, reading: Reading) -> Records:
    """Yields the records of the sheets that hold offers."""

    def sheets() -> Iterator[Sheet]:
        parser = _OdsParser()
        yield from parser.grid.sheets(tag_chunks(text), parser.feed)
        if not parser.is_spreadsheet:
            raise Unreadable("it is a document, but no spreadsheet. Check that it is a feed.")

    return sheet_records(sheets, "ods", reading)


class _OdsParser(XmlParser):
    def __init__(self) -> None:
        super().__init__()
        self.grid = Grid()
        self.is_spreadsheet = False
        self._hiding_styles: set[str] = set()
        self._style = ""
        self._row_copies = 1
        # The open cell. Its depth is 0 between cells.
        self._cell: dict[str, str] = {}
        self._cell_depth = 0
        self._paragraphs = 0
        # Only a cell's own paragraphs are its text, and not those of its comment or picture.
        self._is_in_paragraph = False

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = local_name(name)
        own = {local_name(key): value for key, value in attributes.items()} if attributes else {}
        if self._cell_depth:
            self._start_in_cell(name, own)
        elif name == "table-cell":
            self._cell, self._cell_depth, self._paragraphs = own, len(self._path), 0
        elif name == "covered-table-cell":
            self.grid.column += count(own.get("number-columns-repeated"))
        elif name == "table-row":
            self._row_copies = count(own.get("number-rows-repeated"))
        elif name == "table" and local_name(self._path[-1] if self._path else "") == "spreadsheet":
            self.is_spreadsheet = True
            is_hidden = own.get("style-name") in self._hiding_styles
            self.grid.start_sheet(own.get("name", ""), not is_hidden)
        elif name == "table":  # the copy of another file's cells that a formula refers to
            self.grid.start_sheet("", is_visible=False)
        elif name == "style":
            self._style = own.get("name", "")
        elif name == "table-properties" and own.get("display") == "false":
            self._hiding_styles.add(self._style)

    def _start_in_cell(self, name: str, own: dict[str, str]) -> None:
        if name in ("p", "h") and len(self._path) == self._cell_depth + 1:
            if self._paragraphs:
                self.grid.add_text("\n")
            self._paragraphs += 1
            self._is_in_paragraph = True
        elif name in _WHITE_SPACE:
            self._characters(_WHITE_SPACE[name] * min(count(own.get("c")), _MOST_SPACES))

    def _characters(self, text: str) -> None:
        if self._is_in_paragraph:
            self.grid.add_text(text)

    def _end(self, name: str) -> None:
        depth = len(self._path) - 1
        if not self._cell_depth:
            if name.endswith("table-row"):
                self.grid.end_row(self._row_copies)
        elif depth == self._cell_depth:
            copies = count(self._cell.get("number-columns-repeated"))
            self.grid.add_cell(_text(self._cell, self.grid.take_text()), copies)
            self._cell_depth = 0
        elif depth == self._cell_depth + 1:
            self._is_in_paragraph = False


def _text(cell: dict[str, str], shown: str) -> str:
    """A number is taken from its value, since what is shown is rounded, and local in its form."""
    if "value" in cell and cell.get("value-type") not in ("string", "error"):
        number = stored_number(cell["value"])
        return shown if shown.isdecimal() and shown.lstrip("0") == number else number
    if "date-value" in cell:
        return cell["date-value"].removesuffix("T00:00:00").replace("T", " ")
    if "boolean-value" in cell:
        return cell["boolean-value"].capitalize()
    return shown or cell.get("string-value", "")
