"""Cuts text that is meant as XML into tags and well-formed text, whatever rules it breaks."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.text import excerpt
from upm_spark.feeds.formats.xml.parser import TOO_LONG
from upm_spark.feeds.limits import MB, RECORD_CHARACTERS

# HTML's tags, less those such as <link> and <title> that feeds use for fields.
HTML_INLINE = frozenset(
    "a abbr b big cite em font i ins mark nobr o:p s small span strike strong sub sup u".split()
)
HTML_TAGS = HTML_INLINE | frozenset(
    "blockquote body br center col colgroup dd div dl dt embed figure form h1 h2 h3 h4 h5 h6 head "
    "hr html iframe img input li meta ol p pre table tbody td tfoot th thead tr ul wbr".split()
)
_LETTER = "A-Za-z_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u1fff\u3041-\ud7a3"
_NAME = f"[{_LETTER}][{_LETTER}0-9.:-]{{0,200}}+"
_TOKEN = re.compile(
    rf"""(?P<text>[^<]++)
    |<(?P<leaf>{_NAME})>(?P<value>[^<]*+)</(?P=leaf)>
    |</(?P<end>{_NAME})\s*+>
    |<(?P<start>{_NAME})
        (?P<attributes>(?:\s++{_NAME}\s*+=\s*+(?:"[^"]*+"|'[^']*+'))*+|\s[^<>=]*+=[^<>]*?)
        \s{{0,200}}+(?P<empty>/?)>
    |(?P<aside><\?[A-Za-z][^<]{{0,2000}}?>)
    |(?P<doctype><!(?i:doctype)[^<>\[]*+(?:\[(?:[^\]<]|<(?!!(?i:doctype)))*+\]\s*+)?>)
    |(?P<section><!\[CDATA\[|<!--)
    |<""",
    re.VERBOSE,
)
# A quote ends a value only before the next attribute, so that 55" may stand within it.
_ATTRIBUTE = re.compile(
    rf"""(?<!\S)({_NAME})\s*+=\s*+(?:(["'])(.*?)(?:\2(?=\s*+{_NAME}\s*+=|\s*+$)|$)|(\S*+))""",
    re.DOTALL,
)
_SOUND_ATTRIBUTE = re.compile(rf"""\s++({_NAME})\s*+=\s*+(?:(["'])((?:(?!\2).)*+)\2)()""", re.S)
_REFERENCE = re.compile(r"&(?:#(\d{1,10});|#[xX]([0-9a-fA-F]{1,8});|([A-Za-z_][\w.-]{0,40}+;))?")
_SURROGATE_PAIR = re.compile(r"&#(5[56]\d{3}|x[dD][89abAB]\w\w);&#(5[67]\d{3}|x[dD][c-fC-F]\w\w);")
_LEGAL_CHARACTERS = ((9, 10), (13, 13), (0x20, 0xD7FF), (0xE000, 0xFFFD), (0x10000, 0x10FFFF))
_TAG = re.compile(f"<(/?)({_NAME})")
_SCRIPT_END = re.compile("</script>", re.IGNORECASE)
# How far the end of a tag, a comment or a script is sought.
_LOOKAHEAD = MB // 4
# An item may hold another of its name, but not so many within each other.
_MOST_LIKE_LEVELS = 6
_EXCERPT_BEFORE, _EXCERPT_AFTER = 15, 30


class Token(NamedTuple):
    """A piece of a document."""

    # "text", "start", "end", "whole" for an element that has no children, "doctype", or "pause"
    # between two chunks.
    kind: str
    name: str
    # As well-formed XML, and as it was written.
    xml: str
    raw: str = ""


class Scanner:
    """Yields the tokens of a text, and keeps a list of its faults."""

    def __init__(self, chunks: Iterable[str]) -> None:
        self._chunks = iter(chunks)
        self._has_more = True
        self._text = ""
        self._at = 0
        self._lines_before = self._characters_before = 0
        # For each mark, how far the file is known not to have it.
        self._searched: dict[str, int] = {}
        # For each kind of fault: how often it occurs, and where first.
        self._faults: dict[str, tuple[int, str]] = {}

    def note(self, fault: str, within: re.Match[str] | None = None) -> None:
        """Counts a fault at the latest token, or at a match within its text."""
        count, place = self._faults.get(fault, (0, ""))
        if not count:
            line = self._lines_before + self._text.count("\n", 0, self._at) + 1
            text, at = (within.string, within.start()) if within else (self._text, self._at)
            near = text[max(at - _EXCERPT_BEFORE, 0) : at + _EXCERPT_AFTER]
            place = f"line {line}, near {excerpt(near)}"
        self._faults[fault] = count + 1, place

    def faults(self) -> list[str]:
        """Returns each kind of fault in words."""
        return [
            f"{fault} ({place})" if count == 1 else f"{fault} ({count:,} times, first on {place})"
            for fault, (count, place) in self._faults.items()
        ]

    def is_closed_later(self, name: str) -> bool:
        """Whether the open element of this name ends soon after the one that now starts in it."""
        depth = 1
        tags = re.compile(rf"<(/?){re.escape(name)}(?:\s[^<>]*+)?(?<!/)>")
        for tag in tags.finditer(self._text, self._at, self._at + _LOOKAHEAD):
            depth += -1 if tag[1] else 1
            if not 0 < depth <= _MOST_LIKE_LEVELS:
                break
        return not depth

    def tokens(self) -> Iterator[Token]:
        """Yields all but comments, scripts and declarations."""
        while self._has_more or self._at < len(self._text):
            if self._has_more and len(self._text) - self._at < _LOOKAHEAD:
                yield Token("pause", "", "")
                self._read_on()
                continue
            match = _TOKEN.match(self._text, self._at)
            assert match  # any character starts a token
            if self._has_more and match["text"] and match.end() == len(self._text):
                # The next chunk may complete a reference.
                match = _TOKEN.match(self._text, self._at, self._before_reference()) or match
            token, end = self._token(match)
            if token:
                yield token
            self._at = end

    def _before_reference(self) -> int:
        start = self._text.find("&", len(self._text) - _EXCERPT_AFTER)
        return start if start > self._at else len(self._text)

    def _read_on(self) -> bool:
        if not self._has_more or (chunk := next(self._chunks, None)) is None:
            self._has_more = False
            return False
        self._characters_before += self._at
        self._lines_before += self._text.count("\n", 0, self._at)
        self._text = self._text[self._at :] + chunk
        self._at = 0
        return True

    def _token(self, match: re.Match[str]) -> tuple[Token | None, int]:
        kind, raw, end = match.lastgroup, match[0], match.end()
        if kind == "text":
            return Token("text", "", self._escaped(raw), raw), end
        if kind == "value":
            name = match["leaf"]
            return Token("whole", name, f"<{name}>{self._escaped(match[kind])}</{name}>", raw), end
        if kind == "end":
            return Token("end", match[kind], raw, raw), end
        if kind == "empty":
            return self._start_tag(match)
        if kind == "section" and raw != "<!--":
            return self._cdata(len(raw))
        if kind == "section" and (close := self._find("-->")) >= 0:
            if "--" in self._text[self._at + len(raw) : close]:
                self.note("a comment that holds --")
            return None, close + len("-->")
        if kind == "doctype":
            return Token(kind, "", raw), end
        if kind == "aside":
            if raw.startswith(("<?xml ", "<?php")) and (self._at or self._characters_before):
                self.note("a stray declaration")
            return None, end
        self.note("a bare <")
        return Token("text", "", "&lt;", "<"), self._at + 1

    def _find(self, mark: str) -> int:
        """Returns where the mark next stands, or -1. The text may grow, and `_at` may move."""
        while True:
            start = max(self._at, self._searched.get(mark, 0) - self._characters_before)
            found = self._text.find(mark, start)
            reached = found if found >= 0 else len(self._text) - len(mark)
            self._searched[mark] = self._characters_before + reached
            if found >= 0 or len(self._text) - self._at > RECORD_CHARACTERS or not self._read_on():
                return found

    def _cdata(self, opening: int) -> tuple[Token, int]:
        close = self._find("]]>")
        start = self._at + opening
        end = close + len("]]>")
        following = self._text.find("<![CDATA[", start, close if close >= 0 else None)
        if close < 0 or following >= 0:
            # Its element's end tag is the first that has no start tag within the section.
            stop = _first_unopened_end(self._text, start, max(following, 0) or len(self._text))
            if stop >= 0:
                self.note("a CDATA section with no end")
                close = end = stop
            elif close < 0 and len(self._text) - start > RECORD_CHARACTERS:
                raise Unreadable(TOO_LONG)
            elif close < 0:
                close = end = len(self._text)
        return Token("text", "", as_text(self._text[start:close]), self._text[start:close]), end

    def _start_tag(self, match: re.Match[str]) -> tuple[Token | None, int]:
        name, written, empty = match.group("start", "attributes", "empty")
        if name.lower() == "script" and not empty:
            close = _SCRIPT_END.search(self._text, self._at, self._at + _LOOKAHEAD)
            if close and "</" not in self._text[self._at : close.start()].replace("</s", ""):
                self.note("a script")
                return None, close.end()
        attributes = self._attributes(written) if written else ""
        token = Token("whole" if empty else "start", name, f"<{name}{attributes}{empty}>", match[0])
        return token, match.end()

    def _attributes(self, written: str) -> str:
        is_sound = not _SOUND_ATTRIBUTE.sub("", written)
        found = (_SOUND_ATTRIBUTE if is_sound else _ATTRIBUTE).findall(written)
        values = {name: quoted or bare for name, _, quoted, bare in reversed(found)}
        if not is_sound or len(values) < len(found) or "<" in written:
            self.note("a malformed attribute")
        return "".join(
            ' {}="{}"'.format(
                name, self._escaped(value).replace('"', "&quot;").replace("<", "&lt;")
            )
            for name, value in reversed(values.items())
        )

    def _escaped(self, text: str) -> str:
        if "&" in text:
            text = _REFERENCE.sub(self._reference, _SURROGATE_PAIR.sub(self._joined, text))
        if "]]>" in text:
            self.note("a bare ]]>")
        return text.replace(">", "&gt;")

    def _joined(self, pair: re.Match[str]) -> str:
        try:
            halves = (int(f"0{half}" if half[0] == "x" else half, 0) for half in pair.groups())
            joined = "".join(map(chr, halves)).encode("utf-16", "surrogatepass").decode("utf-16")
        except ValueError:
            return pair[0]
        self.note("an illegal character reference")
        return joined

    def _reference(self, reference: re.Match[str]) -> str:
        decimal, hexadecimal, name = reference.groups()
        if name and name.isascii():
            return reference[0]
        if not decimal and not hexadecimal:
            self.note("a bare &", reference)
            return f"&amp;{name or ''}"
        code = int(decimal) if decimal else int(hexadecimal, 16)
        if any(first <= code <= last for first, last in _LEGAL_CHARACTERS):
            return f"&#{code};"
        self.note("an illegal character reference", reference)
        return " "


def as_text(raw: str) -> str:
    """Returns XML whose text is exactly `raw`."""
    return raw.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _first_unopened_end(text: str, start: int, stop: int) -> int:
    opened = set()
    for tag in _TAG.finditer(text, start, stop):
        if not tag[1]:
            opened.add(tag[2])
        elif tag[2] not in opened and tag[2].lower() not in HTML_TAGS:
            return tag.start()
    return -1
