"""Reads the HTML table that shops' scripts send as a workbook, and refuses any other web page."""

import re
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import TextIO

from upm_spark.feeds.formats.error_pages import refuse_web_page
from upm_spark.feeds.formats.records import Reading, Records, Unreadable
from upm_spark.feeds.formats.workbooks.grid import Grid, count, stored_number
from upm_spark.feeds.formats.workbooks.sheets import Sheet, Table, sheet_records
from upm_spark.feeds.formats.xml.tree import tag_chunks
from upm_spark.feeds.limits import COLUMNS, RECORD_CHARACTERS

_START = re.compile(
    r"(?:<[?!][^<>]*+>\s*+)*+"
    r"<(?:html|head|body|meta|style|title|table|div|center|font|br?|p|h[1-4])[\s>/]",
    re.IGNORECASE,
)
_FIRST_ROW = re.compile(r"<tr[\s>][^<]{0,999}+<t[dh][\s>]", re.IGNORECASE)
# These show a script's warnings, or a feed whose descriptions have tables.
_OTHER_CONTENT = re.compile(r"xdebug|<\?xml|<!\[CDATA\[|<item|<offer|<product", re.IGNORECASE)
_ERROR_HEADING = re.compile(
    r"error|exception|not found|forbidden|denied|unavailable|maintenance|index of|\blog ?in"
    r"|ошибка|fehler|erreur",
    re.IGNORECASE,
)
# An export has at most a heading and a date beside its table, and a page has much more.
_MOST_OTHER_CHARACTERS = 500
# With no known column name, a table needs this many columns, and rows that look like offers.
_LEAST_COLUMNS, _LEAST_ROWS = 3, 2
_BREAKS = frozenset("br p div li tr td th".split())


class _WebPage(Exception):
    """The text is not an export."""


def is_html_table(_path: str, head: str) -> bool:
    """Whether the text is HTML with a table."""
    first_row = _FIRST_ROW.search(head) if _START.match(head) else None
    return first_row is not None and not _OTHER_CONTENT.search(head, 1, first_row.end())


def read_html_table(text: TextIO, reading: Reading) -> Records:
    """Yields the records of the tables that hold offers."""
    parsers: list[_TableParser] = []

    def sheets() -> Iterator[Sheet]:
        parsers.append(parser := _TableParser())
        return parser.grid.sheets(tag_chunks(text), parser.take)

    def check(table: Table | None) -> None:
        if not table or not _holds_offers(table, parsers[0].other_text):
            raise _WebPage

    try:
        yield from sheet_records(sheets, "HTML table", reading, check)
    except _WebPage:
        refuse_web_page(f"<html>{next(tag_chunks(text))}")


def _holds_offers(table: Table, other_text: str) -> bool:
    if _ERROR_HEADING.search(other_text):
        return False
    if table.header.has_title and (table.has_price or table.header.merit.roles > 1):
        return table.has_rows
    is_full = len(table.labels) >= _LEAST_COLUMNS and table.offer_rows >= _LEAST_ROWS
    return is_full and not any(map(_ERROR_HEADING.search, table.header.cells))


class _TableParser(HTMLParser):
    """Each outer table is a sheet. A table within a cell is a part of that cell's text."""

    def __init__(self) -> None:
        super().__init__()
        self.grid = Grid()
        self.other_text = ""
        self._depth = 0
        self._is_code = False
        self._cell: dict[str, str | None] | None = None
        self._row_number = 0
        # By column, the last row that a cell from above reaches down to.
        self._covered: dict[int, int] = {}

    def take(self, text: str, is_last: bool) -> None:
        """Parses the next chunk."""
        try:
            self.feed(text)
        except AssertionError as error:  # how the parser refuses an unknown "<![...]>"
            raise _WebPage from error
        if len(self.rawdata) > RECORD_CHARACTERS:
            raise _WebPage
        if is_last and self._depth:
            raise Unreadable("it seems truncated, as its HTML table has no end. Fetch it again.")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("script", "style"):
            self._is_code = True
        elif tag == "table":
            self._depth += 1
            if self._depth == 1:
                self._covered.clear()
                self.grid.start_sheet("")
        elif self._depth == 1 and tag == "tr":
            self._end_row()
        elif self._depth == 1 and tag in ("td", "th"):
            self._end_cell()
            self._cell = dict(attrs)
        elif tag in _BREAKS and self._cell is not None:
            self.grid.add_text(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("script", "style"):
            self._is_code = False
        elif self._depth == 1 and tag in ("td", "th"):
            self._end_cell()
        elif self._depth == 1 and tag in ("tr", "table"):
            self._end_row()
        if tag == "table" and self._depth:
            self._depth -= 1

    def handle_data(self, data: str) -> None:
        if self._is_code:
            return
        if self._cell is not None:
            self.grid.add_text(data)
        elif words := data.split():
            self.other_text = " ".join([self.other_text, *words])
            if len(self.other_text) > _MOST_OTHER_CHARACTERS:
                raise _WebPage

    def _end_cell(self) -> None:
        if self._cell is None:
            return
        grid, cell, self._cell = self.grid, self._cell, None
        while self._covered.get(grid.column, -1) >= self._row_number:
            grid.column += 1
        first, shown = grid.column, " ".join(grid.take_text().split())
        # Excel keeps the whole number beside a rounded one such as 4.01E+12.
        grid.add_cell(stored_number(number) if (number := cell.get("x:num")) else shown)
        grid.column += max(count(cell.get("colspan")) - 1, 0)
        if (rows := count(cell.get("rowspan"))) > 1:
            columns = range(first, min(grid.column, COLUMNS))
            self._covered.update(dict.fromkeys(columns, self._row_number + rows - 1))

    def _end_row(self) -> None:
        self._end_cell()
        if self.grid.column:
            self.grid.end_row()
            self._row_number += 1
