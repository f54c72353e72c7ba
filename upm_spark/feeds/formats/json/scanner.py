"""Steps through JSON of any size, holding a few megabytes of it at a time.

ijson is not used, as it refuses NaN and raw line breaks in texts, which shops' scripts write,
respells numbers such as 12e3, and has no bound on an item's size.
"""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TextIO

from upm_spark.feeds.formats.records import Number, Unreadable
from upm_spark.feeds.limits import MB, NESTING_DEPTH, RECORD_CHARACTERS

DECODER = json.JSONDecoder(
    parse_int=str, parse_float=Number, parse_constant=lambda _: None, strict=False
)
# A value of up to this many characters is always decoded in one go, which is far quicker.
LOOKAHEAD = MB
# Files that were joined keep their byte order marks.
_BLANKS = " \t\n\r\ufeff"
_WHITE_SPACE = re.compile(f"[{_BLANKS}]*")
_COMMA = re.compile(r"[ \t\n\r]*,[ \t\n\r]*")
# A comma before a closing bracket. Texts are matched too, so that none of their commas is taken.
_TEXT_OR_LAST_COMMA = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|,(?=\s*+[\]}])', re.DOTALL)
_AT_LAST_COMMA = re.compile(r",?\s*+[\]}]")
# The sample of a long list or object ends at this many members.
_MOST_MEMBERS = 1_000
# It may end at this size, but not in a wrapper, where the offers may be still to come. An object
# that starts with _KEYED_MEMBERS lists or objects is no wrapper.
_SAMPLE_BYTES = MB
_KEYED_MEMBERS = 20
# A decoded value takes about this much memory, besides its characters.
_BYTES_PER_VALUE = 90
# A part of a long document that takes more is sampled, although it could be decoded in one go.
_MOST_WHOLE_BYTES = 4 * MB
# All samples of a document, which are dropped before its items are read.
_MOST_SAMPLED_BYTES = 192 * MB
_LONG = object()
# The keys that lead to a value.
Path = tuple[str, ...]


class TooDeep(Unreadable):
    """The JSON nests deeper than the limit."""

    def __init__(self) -> None:
        super().__init__(f"it nests deeper than {NESTING_DEPTH} levels. Flatten it.")


class TooLong(Unreadable):
    """A value is too long to decode whole. The scanner still stands before it."""

    def __init__(self) -> None:
        super().__init__(
            f"it has an item of over {RECORD_CHARACTERS:,} characters. Check that it is a feed."
        )


class Long:
    """A list or an object that was too long to hold, and has only its first members."""

    # How many members it really has.
    length = 0


class LongList(list[Any], Long):
    """The start of a long list."""


class LongObject(dict[str, Any], Long):
    """The start of a long object, and all its long lists."""


def without_last_commas(text: str) -> str:
    """Blanks each comma after a last member, which scripts that print JSON leave."""
    return _TEXT_OR_LAST_COMMA.sub(lambda found: found[1] or " ", text)


def length_of(members: list[Any] | dict[str, Any]) -> int:
    """How many members a list or an object has, or had before it was sampled."""
    return members.length if isinstance(members, Long) else len(members)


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
        if len(self._buffer) - self._at >= LOOKAHEAD and self._buffer[self._at] not in _BLANKS:
            return self._buffer[self._at]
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

    def go_to(self, mark: Mark) -> None:
        """Returns to the mark."""
        self._buffer, self._at, self._characters_before, self._lines_before, position = mark
        self._text.seek(position)
        self._is_at_end = False

    def rest(self) -> str | None:
        """Returns the text that is left, or None if that is long. Does not move on."""
        self._fill(LOOKAHEAD)
        self._fill(len(self._buffer) - self._at + 1)
        return self._buffer[self._at :] if self._is_at_end else None

    def _decode(self, may_mend: bool = True) -> Any:
        try:
            value, self._at = DECODER.raw_decode(self._buffer, self._at)
        except RecursionError as error:
            raise TooDeep from error
        except json.JSONDecodeError as error:
            if may_mend and _AT_LAST_COMMA.match(self._buffer, error.pos):
                mended = without_last_commas(self._buffer[self._at :])
                self._buffer = self._buffer[: self._at] + mended
                return self._decode(may_mend=False)
            raise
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
                raise TooLong from error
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
        while self.peek() != closing:
            name = None
            if closing == "}":
                if self.peek() != '"':
                    raise self._invalid("Expecting a name in double quotes", self._at)
                name = self.value()
                self._expect(":")
            yield name
            if comma := _COMMA.match(self._buffer, self._at):
                self._at = comma.end()
            elif self._expect("," + closing) == closing:
                return
        self._at += 1

    def places(self, paths: list[Path], path: Path = ()) -> Iterator[Path]:
        """Stops before the value at each of these paths, which the caller must then take."""
        if path in paths and self.peek() in ("[", "{"):
            yield path
        elif self.peek() == "{" and any(each[: len(path)] == path for each in paths):
            for name in self.members():
                yield from self.places(paths, (*path, str(name)))
        else:
            self.skip(len(path))

    def outline(self) -> Any:
        """Checks the next value and returns it, with a `Long` sample for each part too long."""
        return self._outline(0, _MOST_SAMPLED_BYTES)[0]

    def skip(self, depth: int = 0) -> None:
        """Checks the next value and moves past it."""
        if self._short_value(depth) is _LONG:
            for _ in self.members():
                self.skip(depth + 1)

    def _short_value(self, depth: int) -> Any:
        """Decodes the next value, or stays before a list or object that is long."""
        if self.peek() not in ("[", "{"):
            return self.value()
        try:
            return self._decode()
        except json.JSONDecodeError as error:
            if self._is_at_end:
                raise self._invalid(error.msg, error.pos) from error
        if depth > NESTING_DEPTH:
            raise TooDeep
        return _LONG

    def _outline(self, depth: int, room: int) -> tuple[Any, int]:
        """Also returns about how many bytes are held, which must fit the room."""
        opening, start = self.peek(), self._offset
        if (value := self._short_value(depth)) is not _LONG:
            at = max(start - self._characters_before, 0)
            values = sum(self._buffer.count(sign, at, self._at) for sign in "[{,") if depth else 0
            size = self._offset - start + _BYTES_PER_VALUE * values
            if size <= _MOST_WHOLE_BYTES or not isinstance(value, dict | list):
                return value, size
            self._at, value = at, None
        sample: LongList | LongObject = LongList() if opening == "[" else LongObject()
        held, is_keyed = 0, True
        for name in self.members():
            sample.length += 1
            may_end = name is None or (is_keyed and len(sample) >= _KEYED_MEMBERS)
            is_full = len(sample) >= _MOST_MEMBERS or (may_end and held >= _SAMPLE_BYTES)
            if is_full and (name is None or self.peek() != "["):
                self.skip(depth + 1)
                continue
            member, size = self._outline(depth + 1, room - held)
            is_keyed &= isinstance(member, dict | list) or len(sample) >= _KEYED_MEMBERS
            if isinstance(sample, LongList):
                sample.append(member)
            elif not is_full or isinstance(member, LongList):
                sample[str(name)] = member
            else:
                continue
            if (held := held + size + len(name or "")) > room:
                raise Unreadable("it has too many long lists to find the offers. Use JSON Lines.")
        return sample, held
