"""Steps through JSON of any size, holding a few megabytes of it at a time."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TextIO

from upm_spark.feeds.formats.records import Number, Unreadable
from upm_spark.feeds.limits import MB, NESTING_DEPTH, RECORD_CHARACTERS

DECODER = json.JSONDecoder(
    parse_int=str, parse_float=Number, parse_constant=lambda _: None, strict=False
)
TOO_DEEP = f"it nests deeper than {NESTING_DEPTH} levels. Flatten it."
# A value of up to this many characters is always decoded in one go, which is far quicker.
LOOKAHEAD = MB
_WHITE_SPACE = re.compile(r"[ \t\n\r]*")
# The sample of a long list or object ends at this many members.
_MOST_MEMBERS = 1_000
# It may end after LOOKAHEAD characters, but not in a wrapper, where the offers may be still to
# come. An object that starts with this many objects is no wrapper.
_KEYED_MEMBERS = 20
# Decoded JSON takes up to 25 times the memory of its text.
_MOST_SAMPLED = 2 * RECORD_CHARACTERS


class Long:
    """A list or an object that was too long to hold, and has only its first members."""

    # Where it starts in the text, and how many members it really has.
    start = 0
    length = 0


class LongList(list[Any], Long):
    """The start of a long list."""


class LongObject(dict[str, Any], Long):
    """The start of a long object, and all its long lists."""


class Mark(NamedTuple):
    """A point that the scanner can return to."""

    buffer: str
    at: int
    characters_before: int
    lines_before: int
    position: int


class Scanner:
    """A position in JSON text. Faults in the text raise Unreadable."""

    def __init__(self, text: TextIO) -> None:
        self._text = text
        self._buffer = ""
        self._at = 0
        # What has left the buffer.
        self._characters_before = 0
        self._lines_before = 0
        self._is_at_end = False

    @property
    def _offset(self) -> int:
        return self._characters_before + self._at

    def _fill(self, wanted: int) -> None:
        """Has that many characters ahead in the buffer, or all that are left."""
        if len(self._buffer) - self._at < wanted and not self._is_at_end:
            more = self._text.read(wanted)
            self._is_at_end = len(more) < wanted
            self._characters_before += self._at
            self._lines_before += self._buffer.count("\n", 0, self._at)
            self._buffer, self._at = self._buffer[self._at :] + more, 0

    def peek(self) -> str:
        """Moves to the next character that is not white space and returns it, or "" at the end."""
        while True:
            self._fill(LOOKAHEAD)
            blanks = _WHITE_SPACE.match(self._buffer, self._at)
            if not blanks or not blanks[0]:
                return self._buffer[self._at : self._at + 1]
            self._at = blanks.end()

    def mark(self) -> Mark:
        """The present position."""
        before = self._characters_before, self._lines_before
        return Mark(self._buffer, self._at, *before, self._text.tell())

    def go_back(self, mark: Mark, to: Long | None = None) -> None:
        """Returns to the mark, and moves on to the start of a long value that follows it."""
        self._buffer, self._at, self._characters_before, self._lines_before, position = mark
        self._text.seek(position)
        self._is_at_end = False
        while to is not None and self.peek() and self._offset < to.start:
            self._at = min(to.start - self._characters_before, len(self._buffer))

    def _decode(self) -> Any:
        try:
            value, self._at = DECODER.raw_decode(self._buffer, self._at)
        except RecursionError as error:
            raise Unreadable(TOO_DEEP) from error
        return value

    def _invalid(self, cause: str, at: int) -> Unreadable:
        line = self._lines_before + self._buffer.count("\n", 0, at) + 1
        place = f"line {line}, character {self._characters_before + at + 1}"
        return Unreadable(
            f"it is not valid JSON, or is truncated ({cause}: {place}). Fetch it again."
        )

    def value(self) -> Any:
        """Decodes the next value whole."""
        self.peek()
        try:
            return self._decode()
        except json.JSONDecodeError:
            self._fill(RECORD_CHARACTERS)
        try:
            return self._decode()
        except json.JSONDecodeError as error:
            is_cut = error.msg.startswith("Unterminated") or error.pos - self._at > LOOKAHEAD
            if is_cut and not self._is_at_end:
                raise Unreadable(
                    f"it has an item of over {RECORD_CHARACTERS:,} characters. "
                    "Check that it is a feed."
                ) from error
            raise self._invalid(error.msg, error.pos) from error

    def _expect(self, signs: str) -> str:
        sign = self.peek()
        if not sign or sign not in signs:
            raise self._invalid(f"Expecting {' or '.join(map(repr, signs))}", self._at)
        self._at += 1
        return sign

    def members(self) -> Iterator[str | None]:
        """Stops before each member of the next list or object, which the caller must then take.

        Yields the member's name, or None in a list.
        """
        closing = "]" if self._expect("[{") == "[" else "}"
        if self.peek() == closing:
            self._at += 1
            return
        while True:
            name = None
            if closing == "}":
                if self.peek() != '"':
                    raise self._invalid("Expecting a name in double quotes", self._at)
                name = self.value()
                self._expect(":")
            yield name
            if self._expect("," + closing) == closing:
                return

    def outline(self) -> Any:
        """Checks the next value and returns it, with a `Long` sample for each part too long."""
        return self._outline(0, _MOST_SAMPLED)[0]

    def _outline(self, depth: int, room: int) -> tuple[Any, int]:
        """Also returns how many characters of the value are held, which must fit the room."""
        opening, start = self.peek(), self._offset
        if opening not in ("[", "{"):
            return self.value(), self._offset - start
        try:
            return self._decode(), self._offset - start
        except json.JSONDecodeError as error:
            if self._is_at_end:
                raise self._invalid(error.msg, error.pos) from error
        if depth > NESTING_DEPTH:
            raise Unreadable(TOO_DEEP)
        sample: LongList | LongObject = LongList() if opening == "[" else LongObject()
        sample.start, held = start, 0
        has_only_objects = True
        for name in self.members():
            member, size = self._outline(depth + 1, room - held)
            sample.length += 1
            has_only_objects &= isinstance(member, dict) or len(sample) >= _KEYED_MEMBERS
            may_end = name is None or (has_only_objects and len(sample) >= _KEYED_MEMBERS)
            is_full = len(sample) >= _MOST_MEMBERS or (may_end and held >= LOOKAHEAD)
            if isinstance(sample, LongList) and not is_full:
                sample.append(member)
            elif isinstance(sample, LongObject) and (not is_full or isinstance(member, LongList)):
                sample[str(name)] = member
            else:
                continue
            if (held := held + size + len(name or "")) > room:
                raise Unreadable("it has too many long lists to find the offers. Use JSON Lines.")
        return sample, held
