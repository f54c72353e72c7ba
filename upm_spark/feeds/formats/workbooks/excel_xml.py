"""Reads Excel 2003's XML workbooks as a stream. Shops often give them the ending .xls."""

import re
from collections.abc import Callable, Iterator
from typing import TextIO

from upm_spark.feeds.formats.records import Reading, Records, Unreadable
from upm_spark.feeds.formats.workbooks.grid import Grid, count, stored_number
from upm_spark.feeds.formats.workbooks.sheets import Sheet, sheet_records
from upm_spark.feeds.formats.xml.mender import DAMAGED, Mender
from upm_spark.feeds.formats.xml.parser import IllFormed, XmlParser, local_name
from upm_spark.feeds.formats.xml.tree import tag_chunks

_ROOT = re.compile(
    r"(?:<[?!][^<>]*+>\s*+)*+<(?:\w+:)?Workbook\s[^<>]*urn:schemas-microsoft-com:office:spreadsheet"
)
_ZEROS = re.compile("0{2,99}")
# As many as Excel allows.
_MOST_STYLES = 65_536


def is_excel_xml(_path: str, head: str) -> bool:
    """Whether the root element is a workbook."""
    return bool(_ROOT.match(head))


def read_excel_xml(text: TextIO, reading: Reading) -> Records:
    """Yields the records of the sheets that hold offers."""
    menders: list[Mender] = []

    def mended() -> Iterator[str]:
        menders.append(Mender(tag_chunks(text), lambda tag: local_name(tag).lower() == "row"))
        return menders[-1].chunks()

    try:
        yield from _records(lambda: tag_chunks(text), reading)
    except IllFormed:  # no record is out yet, since the choice of sheets reads the whole text
        yield from _records(mended, reading)
        reading.warnings += next(filter(None, map(Mender.warnings, menders)), [])


def _records(chunks: Callable[[], Iterator[str]], reading: Reading) -> Records:
    hidden: set[str] = set()

    def sheets() -> Iterator[Sheet]:
        parser = _WorkbookParser(hidden)
        return parser.grid.sheets(chunks(), parser.feed)

    # That a sheet is hidden is stated after its rows, so it takes a pass to find out.
    if any("Visible>" in chunk for chunk in chunks()):
        for _ in sheets():
            pass
    return sheet_records(sheets, "Excel 2003 XML", reading)


class _WorkbookParser(XmlParser):
    def __init__(self, hidden: set[str]) -> None:
        super().__init__()
        self.grid = Grid()
        self._hidden = hidden
        self._sheet = ""
        self._style = ""
        # By style, the number formats that add leading zeros.
        self._zeros: dict[str, str] = {}
        self._cell: dict[str, str] = {}
        self._type = ""
        # Of the element whose text is being gathered, else 0.
        self._text_depth = 0

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if DAMAGED in attributes:
            raise Unreadable("its rows are not well-formed XML. Have the shop correct it.")
        if self._text_depth:
            return
        name = local_name(name)
        own = {local_name(key): value for key, value in attributes.items()} if attributes else {}
        if name == "Cell":
            self._cell, self._type = own, ""
            if "Index" in own:
                self.grid.column = max(self.grid.column, count(own["Index"]) - 1)
        elif name == "Data" and self._path[-1].endswith("Cell"):  # a comment has Data too
            self._type, self._text_depth = own.get("Type", ""), len(self._path)
        elif name == "Visible":
            self._text_depth = len(self._path)
        elif name == "Worksheet":
            self._sheet = own.get("Name", "")
            self.grid.start_sheet(self._sheet, self._sheet not in self._hidden)
        elif name == "Style":
            self._style = own.get("ID", "")
        elif _ZEROS.fullmatch(own.get("Format", "")) and len(self._zeros) < _MOST_STYLES:
            self._zeros[self._style] = own["Format"]

    def _characters(self, text: str) -> None:
        if self._text_depth:
            self.grid.add_text(text)

    def _end(self, name: str) -> None:
        if self._text_depth == len(self._path) - 1:
            self._text_depth = 0
        if self._text_depth:
            return
        name = local_name(name)
        if name == "Cell":
            self.grid.add_cell(self._value(self.grid.take_text()))
            self.grid.column += count(self._cell.get("MergeAcross"), default=0)
        elif name == "Row":
            self.grid.end_row()
        elif name == "Visible" and self.grid.take_text().endswith("Hidden"):
            self._hidden.add(self._sheet)

    def _value(self, text: str) -> str:
        if self._type == "Number":
            return stored_number(text.strip(), self._zeros.get(self._cell.get("StyleID", ""), ""))
        if self._type == "DateTime":
            return text.removesuffix(".000").removesuffix("T00:00:00").replace("T", " ")
        return str(text == "1") if self._type == "Boolean" else text
