"""Tables in JSON: rows as arrays, as Google Sheets gives them, and pandas' other orients."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from upm_spark.feeds.formats.json.fields import text_of
from upm_spark.feeds.formats.json.names import Holds, Item, holds, role_of, title_key
from upm_spark.feeds.formats.json.scanner import length_of
from upm_spark.feeds.formats.records import Malformed, Reading, Records
from upm_spark.feeds.formats.tabular import (
    HEADER_ROWS,
    Row,
    find_header,
    records_below,
    usable_header,
)

_HEADER_KEYS = ("columns", "header", "headers", "fields", "cols")
_ROW_KEYS = ("values", "data", "rows")


def is_row(value: Any) -> bool:
    """Whether the value is an array of cells."""
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict | list)


def rows_key(document: Item) -> str | None:
    """Returns the key of the document's rows, if it has them as arrays."""
    lists = (key for key in document if key in _ROW_KEYS or holds(key) is Holds.PRODUCTS)
    return next((key for key in lists if _starts_with_row(document[key])), None)


def _starts_with_row(rows: Any) -> bool:
    return isinstance(rows, list) and is_row(next(filter(None, rows), None))


def stated_header(document: Item) -> list[list[str]]:
    """Returns the row of names that stands apart from the others, or no row."""
    names = (document.get(key) for key in _HEADER_KEYS)
    return [list(map(text_of, each)) for each in names if isinstance(each, list)][:1]


def read_rows(values: Iterable[Any], reading: Reading) -> Records:
    """Yields a record for each row below the header."""
    rows = map(_row, values)
    first = list(islice(rows, HEADER_ROWS))
    header = usable_header(find_header(first, reading.config), reading.config)
    return records_below(header, chain(first, rows), reading)


def _row(value: Any) -> Row:
    return list(map(text_of, value)) if isinstance(value, list) else Malformed(str(value))


def is_by_column(document: Item) -> bool:
    """Whether the document is {"title": ["Pan", ...]} or {"title": {"0": "Pan", ...}}."""
    columns = list(document.values())
    if not columns or not all(isinstance(each, dict | list) and each for each in columns):
        return False
    if len({(isinstance(each, dict), length_of(each)) for each in columns}) > 1:
        return False
    firsts = {name: next(iter(_cells(column))) for name, column in document.items()}
    if isinstance(columns[0], dict):
        index = list(columns[0])
        if any(next(iter(each)) != index[0] for each in columns) or any(map(role_of, index)):
            return False
        # Otherwise these are offers that are keyed by id, with fields of unknown names.
        if not any(map(role_of, document)) and not all(map(str.isdigit, index)):
            return False
    titles = [name for name in document if role_of(name) == "title"]
    is_titled = any(isinstance(firsts[name], str) for name in titles)
    return is_titled or (len(columns) > 1 and title_key(firsts, {}) is not None)


def _cells(column: Any) -> Iterable[Any]:
    return column.values() if isinstance(column, dict) else column


def items_by_column(document: Item) -> Iterator[Item]:
    """Yields the rows of a document that `is_by_column`."""
    first = next(iter(document.values()))
    if isinstance(first, dict):
        return ({name: column.get(at) for name, column in document.items()} for at in first)
    return (dict(zip(document, row, strict=True)) for row in zip(*document.values(), strict=True))
