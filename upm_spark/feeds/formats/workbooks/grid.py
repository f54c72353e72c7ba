"""Gathers the cells of a workbook that is parsed as a stream of markup into rows and sheets."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import itemgetter

from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.workbooks.sheets import Sheet, number_text
from upm_spark.feeds.limits import COLUMNS, RECORD_CHARACTERS, SHEETS

# A few characters can stand for a very wide row, and a chunk's rows are all held.
_CHUNK_CHARACTERS = 32_768
# A million copies of a row or cell say no more than this many. Equal rows are rejected as repeats.
_MOST_COPIES = 100


def count(text: str | None, default: int = 1) -> int:
    """The number of cells or rows that an attribute states."""
    digits = (text or "").strip()
    return int(digits) if digits.isdecimal() and len(digits) < 10 else default


def stored_number(text: str, number_format: str = "") -> str:
    """The text of a cell that is marked as a number, which scripts do to any text."""
    if text.isdecimal():  # a float would lose the end of a long code, and its leading zeros
        return text.zfill(0 if number_format.strip("0") else len(number_format))
    try:
        return number_text(float(text), number_format)
    except ValueError:
        return text


class Grid:
    """Takes the cells that a parser finds. Blank ones cost nothing until a filled one follows."""

    def __init__(self) -> None:
        # Where the next cell goes, from 0.
        self.column = 0
        self._sheet = (0, "", False)
        self._finished: list[tuple[tuple[int, str, bool], list[str]]] = []
        self._row: list[str] = []
        self._pieces: list[str] = []
        self._characters = 0

    def start_sheet(self, name: str, is_visible: bool = True) -> None:
        """The rows that follow belong to this sheet."""
        number = self._sheet[0] + 1
        if number > SHEETS:
            raise Unreadable(f"it has over {SHEETS:,} sheets. Check that it is a feed.")
        self._sheet = (number, name or str(number), is_visible)
        self._finished.append((self._sheet, []))

    def add_text(self, text: str) -> None:
        """Adds to the text of the open cell."""
        self._grow(len(text))
        self._pieces.append(text)

    def take_text(self) -> str:
        """Returns the text that was added since the last call."""
        text = "".join(self._pieces)
        self._pieces.clear()
        return text

    def add_cell(self, text: str, copies: int = 1) -> None:
        """Puts a cell and its copies to the right into the open row."""
        end = self.column + copies
        if text and self.column < COLUMNS:
            copies = min(copies, _MOST_COPIES)
            self._grow((copies - 1) * len(text))
            self._row += [""] * (self.column - len(self._row))
            self._row += [text] * copies
        self.column = end

    def end_row(self, copies: int = 1) -> None:
        """Closes the open row, which stands for that many equal ones."""
        copies = min(copies, _MOST_COPIES) if self._row else 1
        self._finished += [(self._sheet, self._row)] * copies
        self._row, self.column, self._characters = [], 0, 0

    def sheets(self, chunks: Iterable[str], feed: Callable[[str, bool], None]) -> Iterator[Sheet]:
        """Yields the sheets, while it hands the text to a parser's `feed`."""
        for (_, name, is_visible), rows in groupby(self._rows(chunks, feed), itemgetter(0)):
            yield Sheet(name, is_visible, map(itemgetter(1), rows))

    def _rows(
        self, chunks: Iterable[str], feed: Callable[[str, bool], None]
    ) -> Iterator[tuple[tuple[int, str, bool], list[str]]]:
        for chunk in chunks:
            for start in range(0, len(chunk), _CHUNK_CHARACTERS):
                feed(chunk[start : start + _CHUNK_CHARACTERS], False)
                yield from self._finished
                self._finished.clear()
        feed("", True)
        yield from self._finished

    def _grow(self, characters: int) -> None:
        self._characters += characters
        if self._characters > RECORD_CHARACTERS:
            raise Unreadable(
                f"it has a row of over {RECORD_CHARACTERS:,} characters. Check that it is a feed."
            )
