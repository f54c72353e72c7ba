"""Finds the header among a file's first rows, and turns the rows below it into records."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import TextIO

from upm_spark.config import JobConfig
from upm_spark.feeds.columns import find_column, likeliest_columns
from upm_spark.feeds.formats.delimited import DELIMITERS, NO_DELIMITER, RowReader, lines_of
from upm_spark.feeds.formats.records import Malformed, Reading, Records, Unreadable
from upm_spark.wording import listed

Row = list[str] | Malformed
HEADER_ROWS = 40
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\s]*$', re.IGNORECASE)
_NUMBER = re.compile(r"\s*-?\d[\d.,]*\s*")


@dataclass(frozen=True)
class Header:
    cells: list[str]
    rows_above_data: int
    # Higher for a likelier header; the first figure is 0 if it has no title column.
    merit: tuple[int, int]

    @cached_property
    def names(self) -> list[str]:
        return _names(self.cells)


def _names(cells: Sequence[str]) -> list[str]:
    """Unnamed columns get a number, and so do repeats, so that a flag can name each."""
    seen: Counter[str] = Counter()
    names = []
    for number, cell in enumerate(cells, start=1):
        name = cell.replace("\ufeff", "").strip().strip('"') or f"column {number}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def _filled(row: Row) -> int:
    return 0 if isinstance(row, Malformed) else sum(bool(cell.strip()) for cell in row)


def _is_data(row: list[str], above: Sequence[Row]) -> bool:
    """A row of data may hold a word such as "Product", too. It has numbers, and rows as full above it."""
    if likeliest_columns(row, "id") or not any(map(_NUMBER.fullmatch, row)):
        return False
    return bool(_NUMBER.fullmatch(row[0])) or any(_filled(other) >= _filled(row) for other in above)


def _standing(header: Header) -> tuple[int, bool, bool]:
    """A heading has one cell, or labels such as "Name:"."""
    return (
        header.merit[0],
        header.merit[1] > 1,
        not any(name.endswith(":") for name in header.names),
    )


def find_header(rows: Sequence[Row], config: JobConfig) -> Header | None:
    """The row with the most column names that we know, else the first of the usual width."""
    best = None
    for number, row in enumerate(rows):
        if isinstance(row, list) and _filled(row) and not _is_data(row, rows[:number]):
            names = _names(row)
            if likeliest_columns(names, "title") or (
                config.title_column and find_column(names, config.title_column)
            ):
                known = sum(
                    bool(likeliest_columns(names, role)) for role in ("id", "vendor", "gtin")
                )
                header = Header(row, number + 1, (1 + known, _filled(row)))
                best = max(best or header, header, key=_standing)
    widths = Counter(len(row) for row in rows if isinstance(row, list) and _filled(row))
    if best or not widths:
        return best
    width, count = widths.most_common(1)[0]
    number, first = next(
        (n, row)
        for n, row in enumerate(rows)
        if isinstance(row, list) and len(row) == width and _filled(row)
    )
    return Header(first, number + 1, (0, count * (width > 1)))


def usable_header(header: Header | None, config: JobConfig) -> Header:
    if header is None:
        raise Unreadable("it is empty. Fetch it again.")
    if header.merit[0]:
        return header
    if config.column_names:
        given = config.column_names.split(",")
        return Header(
            given + [""] * (len(header.cells) - len(given)),
            header.rows_above_data - 1,
            header.merit,
        )
    looks_like_data = any(_NUMBER.fullmatch(name) or len(name.split()) > 4 for name in header.cells)
    if looks_like_data:
        raise Unreadable(
            f"it seems to have no header, as its first row is {listed(header.cells)}. "
            "Name its columns in order, as in --column-names id,title,vendor."
        )
    return header


def records_below(header: Header, rows: Iterable[Row], reading: Reading) -> Records:
    names, width = header.names, len(header.names)
    reading.header += [name for name in names if name not in reading.header]
    for row in rows:
        if isinstance(row, Malformed):
            yield row
        elif len(row) > width and "".join(row[width:]).strip():
            yield Malformed(",".join(row))
        elif (
            "".join(row).strip(" \t\xa0\x1a\ufeff") and row != names
        ):  # joined files repeat their header
            yield dict(zip(names, row, strict=False))


def sniff(lines: list[str], config: JobConfig) -> tuple[str, Header]:
    """The delimiter and header of text that starts with these lines."""
    declared = _SEPARATOR_LINE.match(lines[0]) if lines else None
    options = []
    for delimiter in declared[1] if declared else DELIMITERS:
        rows: list[Row] = []
        with suppress(Unreadable):  # the sample may end inside a quoted field
            for row in islice(RowReader(iter(lines), delimiter), HEADER_ROWS):
                rows.append([] if declared and not rows else row)
        if header := find_header(rows, config):
            options.append((delimiter, header))
    if not options:
        return ",", usable_header(None, config)
    delimiter, header = max(options, key=lambda option: (*option[1].merit, len(option[1].names)))
    header = usable_header(header, config)
    return NO_DELIMITER if len(header.names) == 1 else delimiter, header


def read_delimited(text: TextIO, reading: Reading) -> Records:
    lines: Iterator[str] = lines_of(text)
    first = list(islice(lines, 2 * HEADER_ROWS))
    delimiter, header = sniff(first, reading.config)
    reader = RowReader(chain(first, lines), delimiter)
    reader.width = len(header.names)
    return records_below(header, islice(reader, header.rows_above_data, None), reading)
