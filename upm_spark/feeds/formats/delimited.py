"""Splits CSV and TSV text into rows.

Python's csv module has to choose between refusing stray quotes and letting one swallow the following rows. So each
line is tried as strict CSV first, and what fails is looked at more closely.
"""

import csv
import re
from collections import deque
from collections.abc import Iterator
from typing import TextIO

from upm_spark.feeds.formats.records import Malformed, Unreadable
from upm_spark.feeds.limits import RECORD_CHARACTERS

DELIMITERS = ",;\t|"
# Stands in as the delimiter of a file with one column.
NO_DELIMITER = "\x1f"
_MOST_LINES_IN_A_ROW = 5_000
_INSIDE_QUOTES = re.compile(r'(?:[^"]++|"")*+')


def lines_of(text: TextIO) -> Iterator[str]:
    while line := text.readline(RECORD_CHARACTERS):
        if len(line) == RECORD_CHARACTERS:
            raise Unreadable(
                f"it has a line of over {RECORD_CHARACTERS:,} characters. Check that it is a feed."
            )
        yield line


def field_pattern(delimiter: str) -> str:
    """A well-formed field, in the syntax that Python and Java share. One that is not quoted may hold inch marks."""
    return rf'(?:"(?:[^"]++|"")*+"|(?! *")[^\x{ord(delimiter):02x}\r\n]*+)'


class RowReader:
    """Rows of cells. Set `width` once the header is known: it tells a line break in a cell from a broken row."""

    def __init__(self, lines: Iterator[str], delimiter: str) -> None:
        self.width = 0
        self._lines, self._delimiter = lines, delimiter
        self._ahead: deque[str] = deque()
        field, mark = field_pattern(delimiter), re.escape(delimiter)
        self._unpadded = re.compile(rf"{field}(?:{mark}{field})*+")
        self._complete = re.compile(rf" *+{field}(?:{mark} *+{field})*+")
        self._left_open = re.compile(rf'(?:{field}{mark} *+)*+"(?:[^"]++|"")*+')
        self._loose_field = re.compile(rf' *"(.*?)" *({mark}|$)|([^{mark}]*)({mark}|$)')
        csv.field_size_limit(max(csv.field_size_limit(), 2 * RECORD_CHARACTERS))

    def __iter__(self) -> Iterator[list[str] | Malformed]:
        while line := (self._ahead.popleft() if self._ahead else next(self._lines, "")):
            text = line.rstrip("\r\n")
            if '"' not in text:
                yield text.split(self._delimiter)
            elif self._complete.fullmatch(text):
                cells = self._strict(text)
                yield (0 < self.width < len(cells) and self._with_backslashes(text)) or cells
            else:
                escaped = self._with_backslashes(text)
                is_whole = escaped and len(escaped) >= self.width
                yield (
                    (escaped if is_whole else self._over_several_lines(line))
                    or escaped
                    or self._loose(line)
                )

    def _with_backslashes(self, text: str) -> list[str] | None:
        """Spark and MySQL escape a quote with a backslash."""
        doubled = text.replace('\\"', '""')
        return self._strict(doubled) if self._complete.fullmatch(doubled) else None

    def _strict(self, text: str) -> list[str]:
        is_padded = not self._unpadded.fullmatch(text)  # as in `1, "Title"`
        return next(csv.reader([text], delimiter=self._delimiter, skipinitialspace=is_padded))

    def _peek(self, index: int) -> str:
        if index == len(self._ahead) and (line := next(self._lines, "")):
            self._ahead.append(line)
        return self._ahead[index] if index < len(self._ahead) else ""

    def _over_several_lines(self, first: str) -> list[str] | None:
        if not self._left_open.fullmatch(first):
            return None
        lines, size = [first], len(first)
        while len(lines) < _MOST_LINES_IN_A_ROW and size < RECORD_CHARACTERS:
            line = self._peek(len(lines) - 1)
            if not line:
                if not lines[-1].endswith(("\r", "\n")) and not (
                    len(lines) > 1 and self._is_whole_row(lines[-1])
                ):
                    raise Unreadable(
                        "it ends inside a quoted field, so it seems truncated. Fetch it again."
                    )
                return None
            lines.append(line)
            size += len(line)
            if _INSIDE_QUOTES.fullmatch(line) or self._left_open.fullmatch('"' + line):
                continue
            text = "".join(lines).rstrip("\r\n")
            if not self._complete.fullmatch(text) or self._swallows_rows(lines):
                return None
            cells = self._strict(text)
            if self.width and any(cells[self.width :]):
                return None
            for _ in lines[1:]:
                self._ahead.popleft()
            return cells
        return None

    def _is_whole_row(self, line: str) -> bool:
        text = line.rstrip("\r\n")
        cells = (
            self._strict(text)
            if text and self._complete.fullmatch(text)
            else text.split(self._delimiter)
        )
        return len(cells) == self.width > 1

    def _swallows_rows(self, lines: list[str]) -> bool:
        """Whether an inch mark in a later row merely happens to close a quote that was left open."""
        return (
            bool(re.match(r'[^"]*\d"', lines[-1]))
            and all(map(self._is_whole_row, lines[1:]))
            and (lines[0].count(self._delimiter) + 1 >= self.width)
        )

    def _loose(self, line: str) -> list[str] | Malformed:
        """Quotes inside a field are kept as text, as in `"55" TV"` and `"Best" kettle`."""
        text, cells, at = line.rstrip("\r\n"), [], 0
        while found := self._loose_field.match(text, at):
            quoted, plain = found[1], found[3]
            if (
                quoted is not None
                and '"' in quoted.replace('""', "")
                and f'{self._delimiter}"' in found[0][:-1]
            ):
                quoted = None  # the match ran on into a later quoted field
                plain = text[at:].split(self._delimiter)[0]
            if quoted is None and plain.lstrip().startswith('"') and plain.count('"') == 1:
                return Malformed(text)
            cells.append(plain if quoted is None else quoted.replace('""', '"'))
            at = at + len(plain) + 1 if quoted is None else found.end() + (not found[2])
            if at > len(text) or len(cells) > 2 * self.width + 500:
                break
        return cells
