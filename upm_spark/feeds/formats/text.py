"""Reads text in pieces of bounded size, for any parser."""

from collections.abc import Iterator
from typing import TextIO

from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.limits import MB, RECORD_CHARACTERS

# A byte order mark and white space may stand before a file's content.
LEADING_BLANKS = "\ufeff \t\r\n"
# Enough of a message to tell its cause. Indentation may make it this many times as long.
_EXCERPT_CHARACTERS = 200
_BLANK_SHARE = 10


def lines_of(text: TextIO) -> Iterator[str]:
    """Yields each line with its line break, and refuses a file with an endless one."""
    while line := text.readline(RECORD_CHARACTERS):
        if len(line) == RECORD_CHARACTERS:
            raise Unreadable(
                f"it has a line of over {RECORD_CHARACTERS:,} characters. Check that it is a feed."
            )
        yield line


def chunks_of(text: TextIO) -> Iterator[str]:
    """Yields the rest of the text, a megabyte at a time."""
    while chunk := text.read(MB):
        yield chunk


def excerpt(text: str, length: int = _EXCERPT_CHARACTERS) -> str:
    """Returns the start of a file's own words on one line, quoted and safe to print."""
    words = " ".join(text[: _BLANK_SHARE * length].split())
    return repr(words if len(words) <= length else f"{words[:length]}…")
