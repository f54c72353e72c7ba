"""Reads text in pieces of bounded size, for any parser."""

import io
from collections.abc import Callable, Iterator
from typing import IO, Any, TextIO

from upm_spark.feeds.formats.records import Unfilled, Unreadable
from upm_spark.feeds.limits import MB, RECORD_CHARACTERS

# A byte order mark and white space may stand before a file's content.
LEADING_BLANKS = "\ufeff \t\r\n"
# Enough of a message to tell its cause. Indentation may make it this many times as long.
_EXCERPT_CHARACTERS = 200
_BLANK_SHARE = 10
# Room that a download reserved and never filled. Text may hold a stray NUL, but not so many.
_HOLE = "\0" * 256


def lines_of(text: TextIO) -> Iterator[str]:
    """Yields each line with its line break, up to an endless one or to unwritten bytes."""
    while line := text.readline(RECORD_CHARACTERS):
        if "\0" in line and (line.endswith("\0") or _HOLE in line):
            start = line.partition("\0")[0]
            raise Unfilled("it has NUL bytes in place of its rest, so it seems truncated.", start)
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


def stream_of(chunks: Callable[[], Iterator[bytes]]) -> IO[bytes]:
    """Returns the chunks as a file. To seek backwards, it asks for them again."""
    return io.BufferedReader(_ChunkStream(chunks))


class _ChunkStream(io.RawIOBase):
    def __init__(self, chunks: Callable[[], Iterator[bytes]]) -> None:
        self._restart = chunks
        self._chunks = chunks()
        self._unread = memoryview(b"")
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            self._unread = memoryview(next(filter(None, self._chunks), b""))
        size = min(len(buffer), len(self._unread))
        buffer[:size] = self._unread[:size]
        self._unread = self._unread[size:]
        self._position += size
        return size

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            raise io.UnsupportedOperation("the size of these chunks is not known")
        target = offset + self._position * (whence == io.SEEK_CUR)
        if target < self._position:
            self._chunks, self._unread, self._position = self._restart(), memoryview(b""), 0
        while self._position < target and self.read(min(target - self._position, MB)):
            pass
        return self._position
