"""Splits CSV and TSV text into rows.

Python's csv module has to choose between refusing stray quotes and letting one swallow the
following rows. So each line is tried as strict CSV first, and what fails is looked at more closely.
"""

import csv
import re
from collections import deque
from collections.abc import Iterator

from upm_spark.feeds.formats.records import Malformed, Truncated
from upm_spark.feeds.limits import RECORD_CHARACTERS

DELIMITERS = ",;\t|~^"
# Stands in as the delimiter of a file with one column.
NO_DELIMITER = "\x1f"
# Bounds the search for the end of a quote that was left open.
_MOST_LINES_IN_A_ROW = 5_000
# Bounds the work on a line of stray quotes: it is cut off this far beyond twice the header's width.
_MOST_SPARE_CELLS = 500
_INCH_MARK_FIRST = re.compile(r'[^"]*\d"')
_INSIDE_QUOTES = re.compile(r'(?:[^"]++|"")*+')


def field_pattern(delimiter: str) -> str:
    """Returns a regular expression for a well-formed field, which Python and Java both accept.

    A field that is not quoted may hold inch marks.
    """
    return rf'(?:"(?:[^"]++|"")*+"|(?! *")[^\x{ord(delimiter):02x}\r\n]*+)'


class RowReader:
    """Iterates over the rows of delimited lines, each as a list of cells.

    Set `width` once the header is known: it tells a line break in a cell from a broken row.
    """

    def __init__(self, lines: Iterator[str], delimiter: str) -> None:
        self.width = 0
        # Whether the latest row has no line break after it, and then whether a quote closes it.
        self.is_at_open_end = self.ends_in_quote = False
        self._lines = lines
        self._delimiter = delimiter
        self._ahead: deque[str] = deque()
        field = field_pattern(delimiter)
        mark = re.escape(delimiter)
        self._unpadded = re.compile(rf"{field}(?:{mark}{field})*+")
        self._complete = re.compile(rf" *+{field}(?:{mark} *+{field})*+")
        self._left_open = re.compile(rf'(?:{field}{mark} *+)*+"(?:[^"]++|"")*+')
        self._loose_field = re.compile(rf' *"(.*?)" *({mark}|$)|([^{mark}]*)({mark}|$)')
        csv.field_size_limit(max(csv.field_size_limit(), 2 * RECORD_CHARACTERS))

    def __iter__(self) -> Iterator[list[str] | Malformed]:
        ahead, lines = self._ahead, self._lines
        while line := ahead.popleft() if ahead else next(lines, ""):
            text = line.rstrip("\r\n")
            if len(text) == len(line):
                self._note_open_end(line)
            if '"' not in text:
                yield text.split(self._delimiter)
            elif self._complete.fullmatch(text):
                yield self._well_quoted(text)
            else:
                yield self._badly_quoted(line)

    def _note_open_end(self, line: str) -> None:
        self.is_at_open_end = not line.endswith(("\r", "\n"))
        self.ends_in_quote = line.endswith('"')

    def _well_quoted(self, text: str) -> list[str]:
        cells = self._strict(text)
        is_too_wide = 0 < self.width < len(cells)
        if is_too_wide:
            return self._with_backslashes(text) or cells
        return cells

    def _badly_quoted(self, line: str) -> list[str] | Malformed:
        escaped = self._with_backslashes(line.rstrip("\r\n"))
        if escaped and len(escaped) >= self.width:
            return escaped
        return self._over_several_lines(line) or escaped or self._loose(line)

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
        """Reads on to the end of a quoted field. Consumes no line unless that gives a sound row."""
        if not self._left_open.fullmatch(first):
            return None
        lines = self._lines_to_closing_quote(first)
        if lines is None:
            return None
        text = "".join(lines).rstrip("\r\n")
        if not self._complete.fullmatch(text) or self._swallows_rows(lines):
            return None
        cells = self._strict(text)
        if self.width and any(cells[self.width :]):
            return None
        for _ in lines[1:]:
            self._ahead.popleft()
        self._note_open_end(lines[-1])
        return cells

    def _lines_to_closing_quote(self, first: str) -> list[str] | None:
        lines = [first]
        size = len(first)
        while len(lines) < _MOST_LINES_IN_A_ROW and size < RECORD_CHARACTERS:
            line = self._peek(len(lines) - 1)
            if not line:
                self._refuse_if_truncated(lines)
                return None
            lines.append(line)
            size += len(line)
            is_still_open = _INSIDE_QUOTES.fullmatch(line) or self._left_open.fullmatch('"' + line)
            if not is_still_open:
                return lines
        return None

    def _refuse_if_truncated(self, last_lines: list[str]) -> None:
        if last_lines[-1].endswith(("\r", "\n")):
            return
        if len(last_lines) > 1 and self._is_whole_row(last_lines[-1]):
            return
        raise Truncated("it ends inside a quoted field, so it seems truncated.", last_lines[0])

    def _is_whole_row(self, line: str) -> bool:
        text = line.rstrip("\r\n")
        is_well_quoted = text and self._complete.fullmatch(text)
        cells = self._strict(text) if is_well_quoted else text.split(self._delimiter)
        return self.width > 1 and len(cells) == self.width

    def _swallows_rows(self, lines: list[str]) -> bool:
        """Whether an inch mark in a later row merely happens to close a quote left open."""
        return (
            bool(_INCH_MARK_FIRST.match(lines[-1]))
            and all(map(self._is_whole_row, lines[1:]))
            and (lines[0].count(self._delimiter) + 1 >= self.width)
        )

    def _loose(self, line: str) -> list[str] | Malformed:
        """Keeps quotes inside a field as text, as in `"55" TV"` and `"Best" kettle`."""
        text = line.rstrip("\r\n")
        cells = []
        at = 0
        while found := self._loose_field.match(text, at):
            quoted, delimiter_after, unquoted, _ = found.groups()
            if quoted is not None and self._runs_into_later_field(found):
                quoted = None
                unquoted = text[at:].split(self._delimiter)[0]
            if quoted is not None:
                cells.append(quoted.replace('""', '"'))
                at = found.end() if delimiter_after else found.end() + 1
            elif unquoted.lstrip().startswith('"') and unquoted.count('"') == 1:
                return Malformed(text)
            else:
                cells.append(unquoted)
                at += len(unquoted) + 1
            if at > len(text) or len(cells) > 2 * self.width + _MOST_SPARE_CELLS:
                break
        return cells

    def _runs_into_later_field(self, quoted_field: re.Match[str]) -> bool:
        has_stray_quote = '"' in quoted_field[1].replace('""', "")
        return has_stray_quote and f'{self._delimiter}"' in quoted_field[0][:-1]
