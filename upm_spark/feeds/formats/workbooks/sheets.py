"""Chooses the sheets that hold a workbook's offers, whatever its file format."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby, islice
from typing import NamedTuple

from upm_spark.config import JobConfig
from upm_spark.feeds.columns import choose_details, likeliest_columns, named_column
from upm_spark.feeds.formats.records import Number, Reading, Records, Unreadable
from upm_spark.feeds.formats.tabular import (
    HEADER_ROWS,
    Header,
    find_header,
    records_below,
    usable_header,
)
from upm_spark.feeds.limits import MB
from upm_spark.feeds.names import plain
from upm_spark.wording import listed

ENCRYPTED = "it is a workbook with a password. Save it without one."
# A sheet is judged by this many rows.
_SAMPLE_ROWS = 200
# A cover, a list of categories or a sheet of notes has no more columns than this.
_NARROW = 3
# Sheets that share this much of their columns continue one table.
_LEAST_SHARED = 0.6
# Columns to the right of the header are kept too, but not a stray cell at the sheet's far edge.
_MOST_UNNAMED = 50
_MOST_SHEETS_NAMED = 10
_ROLES = ("title", "id", "gtin", "vendor")
# A marketplace's template has these beside the sheet that the shop fills in, some with its columns.
_GUIDE = re.compile(
    "examples?|beispiele?|exemples?|ejemplos?|esempio|пример"
    "|instructions|data definitions|valid values",
    re.IGNORECASE,
)
_DIGIT = re.compile(r"\d")


class Sheet(NamedTuple):
    """A sheet, whose rows can be read only until the next sheet is asked for."""

    name: str
    is_visible: bool
    rows: Iterable[list[str]]


class Table(NamedTuple):
    """What a sheet's first rows show."""

    position: int
    name: str
    header: Header
    has_rows: bool
    # How many rows have a text of their own with a number beside it, as offers do.
    offer_rows: int
    has_price: bool

    @property
    def labels(self) -> set[str]:
        """The header's cells, without regard to case and spacing."""
        return {plain(cell) for cell in self.header.cells} - {""}


def number_text(value: float, number_format: str = "") -> str:
    """A number as its cell shows it, as far as that matters: 7.0 is "7", or "007" in "000"."""
    if isinstance(value, float) and not value.is_integer():
        return Number(value)
    return str(int(value)).zfill(0 if number_format.strip("0") else len(number_format))


def require_room(needed_bytes: int, reading: Reading) -> None:
    """Refuses a workbook that needs more memory than the task has for it."""
    if needed_bytes > reading.room.workbook:
        raise Unreadable(
            f"it is a workbook that needs over {reading.room.workbook / MB:.0f} MB of "
            "memory. Save it as CSV, or split it."
        )


def sheet_records(
    sheets: Callable[[], Iterable[Sheet]],
    kind: str,
    reading: Reading,
    check: Callable[[Table | None], None] = lambda _table: None,
) -> Records:
    """Yields the records of the likeliest sheet, and of those with much the same columns.

    It calls `sheets` twice, first to choose. `check` may refuse the file by that choice.
    """
    reading.format = kind
    tables = list(_tables(sheets(), reading))
    candidates = [table for table in tables if not _GUIDE.fullmatch(table.name.strip())]
    if not any(table.has_rows for table in candidates):
        candidates = tables
    best = _likeliest(candidates)
    check(best)
    header = usable_header(best.header if best else None, reading.config)
    assert best  # or there was no header
    headers = {}
    for table in candidates:
        if table is best:
            headers[table.position] = header
        elif _continues(table, best, reading.config):
            headers[table.position] = _named_alike(table.header, header, reading.config)
    _tell(tables, headers, reading)
    names = (name for each in (header, *headers.values()) for name in each.names)
    reading.header = list(dict.fromkeys(names))
    for position, sheet in enumerate(islice(sheets(), max(headers) + 1)):
        if position in headers:
            # A note beside the table shifts no cell, as a stray delimiter would.
            width = len(headers[position].cells)
            rows = (row[:width] for row in _without_gaps(sheet.rows))
            yield from records_below(headers[position], rows, reading)


def _without_gaps(rows: Iterable[list[str]]) -> Iterator[list[str]]:
    """Keeps one blank row of each run, so that a table far down a sheet is found."""
    for is_filled, run in groupby(rows, any):
        yield from run if is_filled else [[]]


def _tables(sheets: Iterable[Sheet], reading: Reading) -> Iterator[Table]:
    names = []
    wanted = reading.sheet.strip().casefold()
    for position, (name, is_visible, rows) in enumerate(sheets):
        names.append(name)
        if name.strip().casefold() == wanted if wanted else is_visible:
            sample = list(islice(_without_gaps(rows), _SAMPLE_ROWS))
            if header := find_header(sample[:HEADER_ROWS], reading.config):
                yield _table(position, name, header, sample, reading.config)
    if wanted and wanted not in (name.strip().casefold() for name in names):
        raise Unreadable(
            f"it has no sheet {reading.sheet!r}. Its sheets are {listed(names)}. "
            "Correct `sheet` in its [[source]]."
        )


def _table(
    position: int, name: str, header: Header, sample: list[list[str]], config: JobConfig
) -> Table:
    rows = [row for row in sample[header.rows_above_data :] if any(row)]
    unnamed = max(map(len, rows), default=0) - len(header.cells)
    header = replace(header, cells=header.cells + [""] * min(unnamed, _MOST_UNNAMED))
    texts = {
        (column, cell)
        for row in rows
        if (numbered := [at for at, cell in enumerate(row) if _DIGIT.search(cell)])
        for column, cell in enumerate(row)
        if numbered != [column] and (" " in cell.strip() or not cell.isascii())
    }
    offer_rows = max(Counter(column for column, _ in texts).values(), default=0)
    has_price = "price" in choose_details(header.names, config).stated
    return Table(position, name, header, bool(rows), offer_rows, has_price)


def _likeliest(tables: list[Table]) -> Table | None:
    def rank(table: Table) -> tuple[object, ...]:
        is_known = table.header.has_title and not _is_aside(table, tables)
        evidence = table.header.merit if is_known else (table.offer_rows, len(table.labels))
        return is_known, is_known and table.has_rows, evidence

    return max(tables, key=rank, default=None)


def _is_aside(table: Table, tables: list[Table]) -> bool:
    """Whether a sheet with a "Name" is a mere cover, blank form or list of categories."""
    if not table.has_rows:
        return any(len(other.labels) >= _NARROW and other.offer_rows > 1 for other in tables)
    width = len(table.labels)
    if table.has_price or width > _NARROW:
        return False
    return any(
        len(other.labels) > width and other.offer_rows > table.offer_rows for other in tables
    )


def _column(header: Header, role: str, config: JobConfig) -> str | None:
    named = named_column(header.names, role, config)
    return named or next(iter(likeliest_columns(header.names, role)), None)


def _continues(table: Table, best: Table, config: JobConfig) -> bool:
    """Whether a sheet holds more of the offers, as where each category has its own."""
    if not best.header.has_title and config.column_names:
        return False
    if table.labels == best.labels:
        return True
    if table.has_price != best.has_price or table.header.has_title != best.header.has_title:
        return False
    shared = len(table.labels & best.labels)
    if table.has_price and table.header.has_title and shared > 1:
        return True
    return shared >= max(_NARROW, _LEAST_SHARED * max(len(table.labels), len(best.labels)))


def _named_alike(header: Header, best: Header, config: JobConfig) -> Header:
    """Gives a further sheet's columns the names that they have in the best one."""
    spellings = {plain(name): name for name in reversed(best.names)}
    names = {
        name: name if name in best.names else spellings.get(plain(name) or name, name)
        for name in header.names
    }
    for role in _ROLES:
        own, usual = _column(header, role, config), _column(best, role, config)
        if own and usual and usual not in names.values() and names[own] not in best.names:
            names[own] = usual
        # A column that only this sheet has must not take the role from one that all have.
        for name, given in names.items():
            if usual and given not in best.names and likeliest_columns([given], role):
                names[name] = f"other {given}"
    return replace(header, cells=list(names.values()))


def _tell(tables: list[Table], headers: dict[int, Header], reading: Reading) -> None:
    read = [table.name for table in tables if table.position in headers]
    left = [table.name for table in tables if table.position not in headers]
    if guides := [name for name in left if _GUIDE.fullmatch(name.strip())]:
        left = [name for name in left if name not in guides]
        reading.warnings.append(f"its examples and notes in {listed(guides)} were left out.")
    reading.format += f", sheet{'s' * (len(read) > 1)} {listed(read, _MOST_SHEETS_NAMED)}"
    if len(left) == 1:
        reading.warnings.append(f"its sheet {listed(left)} has other columns and was left out.")
    elif left:
        names = listed(left, _MOST_SHEETS_NAMED)
        reading.warnings.append(f"its sheets {names} have other columns and were left out.")
