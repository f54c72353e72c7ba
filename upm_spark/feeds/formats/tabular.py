"""Finds the header among a file's first rows, and turns the rows below it into records."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from statistics import median
from typing import NamedTuple, TextIO

from upm_spark.config import JobConfig
from upm_spark.feeds.columns import OPTIONAL_ROLES, has_column, likeliest_columns
from upm_spark.feeds.formats.delimited import DELIMITERS, NO_DELIMITER, RowReader
from upm_spark.feeds.formats.first_row import looks_like_data
from upm_spark.feeds.formats.last_row import checked_rows
from upm_spark.feeds.formats.records import Malformed, Reading, Records, Truncated, Unreadable
from upm_spark.feeds.formats.text import lines_of
from upm_spark.feeds.limits import FILLED_COLUMNS
from upm_spark.feeds.mojibake import repaired
from upm_spark.wording import listed

Row = list[str] | Malformed
# The header is sought in this many rows, since a heading or notes may stand above it.
HEADER_ROWS = 40
# A row may span several lines.
_SAMPLE_LINES = 2 * HEADER_ROWS
# A header fills about as many cells as a row of data, and a heading above it far fewer.
_LEAST_FILLED_SHARE = 0.75
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\s]*$', re.IGNORECASE)
_BLANKS = " \t\xa0\x1a\ufeff"
_NUMBER = re.compile(r"\s*-?\d[\d.,]*\s*")


class Merit(NamedTuple):
    """How likely a row is to be the header. Higher is likelier."""

    # How many roles the row names, or 0 if the title is not among them.
    roles: int
    # Its filled cells or, if it names no title, the number of rows of its width.
    support: int


@dataclass(frozen=True)
class Header:
    """A row that may name a table's columns."""

    cells: list[str]
    rows_above_data: int
    merit: Merit
    # For a row with no known name: whether it is like the rows below, and so no header at all.
    looks_like_data: bool = False

    @property
    def has_title(self) -> bool:
        """Whether one of the cells names the title column."""
        return self.merit.roles > 0

    @cached_property
    def names(self) -> list[str]:
        """A distinct name for each column."""
        return _names(self.cells)


def _names(cells: Sequence[str]) -> list[str]:
    """Unnamed columns get a number, and so do repeats, so that a flag can name each."""
    seen: Counter[str] = Counter()
    names = []
    for number, cell in enumerate(cells, start=1):
        name = repaired(cell).replace("\ufeff", "").strip().strip('"') or f"column {number}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def _filled(row: Row) -> int:
    return 0 if isinstance(row, Malformed) else sum(bool(cell.strip()) for cell in row)


def _is_data(row: list[str], above: Sequence[Row]) -> bool:
    """Whether a row is data despite a word such as "Product", by its numbers and the rows above."""
    if likeliest_columns(row, "id") or not any(map(_NUMBER.fullmatch, row)):
        return False
    return bool(_NUMBER.fullmatch(row[0])) or any(_filled(other) >= _filled(row) for other in above)


def _rank(header: Header) -> tuple[int, bool, bool]:
    """Puts a header above a heading, which has one cell or labels such as "Name:"."""
    has_labels = any(name.endswith(":") for name in header.names)
    return header.merit.roles, header.merit.support > 1, not has_labels


def find_header(rows: Sequence[Row], config: JobConfig) -> Header | None:
    """Returns the row with the most known column names, else the first full row."""
    if max(map(_filled, rows), default=0) > FILLED_COLUMNS:
        raise Unreadable(
            f"it has over {FILLED_COLUMNS:,} columns. Check that its rows end in line breaks, or "
            "export fewer columns."
        )
    titled = max(_headers_with_title(rows, config), key=_rank, default=None)
    if titled and not _is_label(titled.cells):
        return titled
    first = _first_full_row(rows)
    is_below = first and titled and first.rows_above_data > titled.rows_above_data
    return first if not titled or (first and is_below and not first.looks_like_data) else titled


def _is_label(row: list[str]) -> bool:
    """As in the row "Name:", "North Ltd", above the table."""
    labels = [cell.strip().endswith(":") for cell in row if cell.strip()]
    return labels[0] and not all(labels)


def _filled_rows(rows: Sequence[Row]) -> list[tuple[int, list[str]]]:
    return [(at, row) for at, row in enumerate(rows) if isinstance(row, list) and _filled(row)]


def _headers_with_title(rows: Sequence[Row], config: JobConfig) -> Iterator[Header]:
    for at, row in _filled_rows(rows):
        names = _names(row)
        if not has_column(names, "title", config) or _is_data(row, rows[:at]):
            continue
        if not _is_a_value_of_its_column(row, rows):
            other_roles = sum(bool(likeliest_columns(names, role)) for role in OPTIONAL_ROLES)
            yield Header(row, at + 1, Merit(1 + other_roles, _filled(row)))


def _is_a_value_of_its_column(row: list[str], rows: Sequence[Row]) -> bool:
    """Whether a word such as "Product" also stands in other rows, below a row that is as full."""
    above = rows[: rows.index(row)]
    if not any(_filled(other) >= _filled(row) for other in above):
        return False
    others = [other for _, other in _filled_rows(rows) if other != row]
    places = [row.index(name) for name in likeliest_columns(row, "title")]
    return any(other[at : at + 1] == [row[at]] for at in places for other in others)


def _first_full_row(rows: Sequence[Row]) -> Header | None:
    filled = _filled_rows(rows)
    if not filled:
        return None
    width, count = Counter(len(row) for _, row in filled).most_common(1)[0]
    counts = [_filled(row) for _, row in filled]
    usual = median([each for each in counts if each > 1] or [1]) if width > 1 else 1
    full = [(at, row) for at, row in filled if _filled(row) >= _LEAST_FILLED_SHARE * usual]
    at, first = next(((at, row) for at, row in full if not _is_label(row)), full[0])
    # A row of data that leaves cells empty must not pass for a heading.
    has_data_above = any(
        len(row) == width and _filled(row) > 1 and not _is_label(row) and _NUMBER.fullmatch(row[0])
        for above, row in filled
        if above < at
    )
    is_data = has_data_above or looks_like_data(first, [row for below, row in full if below > at])
    if is_data:
        at, first = next((at, row) for at, row in filled if len(row) == width)
    # Any wrong delimiter gives rows of one cell, so those are no evidence.
    return Header(first, at + 1, Merit(0, count if width > 1 else 0), is_data)


def usable_header(header: Header | None, config: JobConfig) -> Header:
    """Returns the header, or --column-names in its place. Refuses a file that has neither."""
    if header is None:
        raise Truncated("it is empty.")
    if header.has_title:
        return header
    if config.column_names:
        given = config.column_names.split(",")
        unnamed = [""] * (len(header.cells) - len(given))
        return Header(given + unnamed, header.rows_above_data - 1, header.merit)
    if header.looks_like_data:
        raise Unreadable(
            f"it seems to have no header, as its first row is {listed(header.cells)}. "
            "Name its columns in order, as in --column-names id,title,vendor."
        )
    return header


def records_below(header: Header, rows: Iterable[Row], reading: Reading) -> Records:
    """Yields a record for each row of data. `rows` are all the rows, from the top of the table."""
    names = header.names
    width = len(names)
    reading.header += [name for name in names if name not in reading.header]
    for row in islice(rows, header.rows_above_data, None):
        if isinstance(row, Malformed):
            yield row
        elif len(row) > width and "".join(row[width:]).strip():
            yield Malformed(",".join(row))
        elif row == names:  # joined files repeat their header
            continue
        elif row and (row[0].strip(_BLANKS) or "".join(row).strip(_BLANKS)):
            yield dict(zip(names, row, strict=False))


def sniff(lines: list[str], config: JobConfig) -> tuple[str, Header]:
    """Returns the delimiter and header of text that starts with these lines."""
    declared = _SEPARATOR_LINE.match(lines[0]) if lines else None
    headers = {}
    for delimiter in declared[1] if declared else DELIMITERS:
        rows = _first_rows(lines, delimiter)
        if declared and rows:
            rows[0] = []  # the line "sep=;" is no header
        if header := find_header(rows, config):
            headers[delimiter] = header
    best = max(
        headers, key=lambda each: (headers[each].merit, len(headers[each].names)), default=""
    )
    header = usable_header(headers.get(best), config)
    delimiter = best if len(header.names) > 1 else NO_DELIMITER
    return delimiter, header


def _first_rows(lines: list[str], delimiter: str) -> list[Row]:
    rows = []
    with suppress(Unreadable):  # the sample may end inside a quoted field
        for row in islice(RowReader(iter(lines), delimiter), HEADER_ROWS):
            rows.append(row)
    return rows


def read_delimited(text: TextIO, reading: Reading) -> Records:
    """Yields the records of CSV, TSV or similar text."""
    first = []
    with suppress(Truncated):  # the rows before that place are read first
        for line in islice(lines_of(text), _SAMPLE_LINES):
            first.append(line)
    text.seek(0)
    delimiter, header = sniff(first, reading.config)
    has_columns = len(header.names) > 1
    reading.format = f"CSV, with {delimiter!r} between cells" if has_columns else "CSV, one column"
    reader = RowReader(lines_of(text), delimiter)
    reader.width = len(header.names)
    return records_below(header, checked_rows(reader, reading), reading)
