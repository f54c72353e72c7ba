"""Finds what scripts and servers print around a feed, and PHP's messages within it.

It works on bytes, so that it serves every format and comes before the choice of an encoding.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

from upm_spark.feeds.formats.error_pages import is_web_page, visible_text
from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.text import excerpt, stream_of
from upm_spark.feeds.limits import MB

_LEVEL = (
    rb"(?:Warning|Notice|Deprecated|Strict [Ss]tandards|(?:Catchable f|Recoverable f|F)atal error"
    rb"|Parse error)"
)
# As HTML, as Xdebug's table, and as plain text, whose first line break may end a row.
_PHP = (
    rb"(?:<br ?/?>\s{0,4})?<b>%b</b>:(?:[^<]|</?a\b){1,8000}+<b>[^<]{1,500}+</b> on line "
    rb"<b>\d++</b>(?:<br ?/?>)?(?:\r?\n)?"
    rb"|(?:<br ?/?>\s{0,4})?<font size='1'><table class='xdebug-error(?s:.{1,16000}?)</font>\n?"
    rb"|(?:PHP |(?<![^\n>\]}]))%b: ++(?:Uncaught [^<]{1,8000}?|[^\n<]{1,1000}?) in [^\n<]{1,300}?"
    rb" on line \d++(?:\r?\n)?(?:\s{0,2}(?:PHP )?(?:Call Stack|Stack trace):\r?\n"
    rb"(?:(?:PHP)? ++\d++\.[^\n]*+\n)*+)?" % (_LEVEL, _LEVEL)
)
_PHP_MESSAGE = re.compile(_PHP)
_PHP_SIGN = re.compile(rb" on line (?:<[bi]>)?\d")
_FATAL = re.compile(rb"(?i)(?:fatal|parse) error")
_MARKUP = (
    rb"<!--(?s:.*?)-->|(?i:<(?P<tag>script|style|pre|div|p|h[1-6]|b|center|head|html)\b[^<>]*+>"
    rb"(?s:.{0,50000}?)</(?P=tag)>|</(?:div|body|html|pre)>"
    rb"|<(?:br|hr|meta|!doctype html)\b[^<>]*+>)"
)
_REMARK = rb"/\*(?s:.*?)\*/|(?:#|//) [^\n,;|\t]*+(?:\n|\Z)"
_BLANKS = re.compile(rb"(?:\s|\xef\xbb\xbf)*+")
_DATA = rb"""(?=\s*+(?:\xef\xbb\xbf)?(?:<\?xml\s|<rss\s|\[?\s*+\{\s*+"))"""
_BEFORE = re.compile(
    b"|".join(
        (
            _PHP,
            _MARKUP,
            rb"""(?:[^\n"<{]{0,300}+\n){0,5}?(?P<fence>```|~~~)\w*+[ \r]*+\n(?=\s*+\S)""",
            rb"(?:HTTP/[\d.]++ \d{3}|(?i:content-type|x-powered-by): )(?:[^\r\n]*+\r?\n)+?\r?\n",
            rb"(?:(?:#|//)[^\n]*+\n){1,100}+" + _DATA,
            rb"/\*(?s:.*?)\*/|(?:#|//) [^\n,;|\t]*+\n(?=\s*+(?:# |// |[^\n,;|\t]*+[,;|\t]))",
            rb"\)\]\}',?",
            # Such as "Connected successfully".
            rb"""[^,;|\t"<{\[]{1,300}+""" + _DATA,
        )
    )
)
_AFTER = re.compile(b"|".join((_PHP, _MARKUP, _REMARK, rb"```|~~~")))
_DECLARATION = re.compile(rb"""<\?xml\s++version=["']1\.[^<>]*+>(?!\s*+<(?:svg|!DOCTYPE svg))""")
_TABLE = re.compile(rb"[^\n<,;|\t]*+[,;|\t][^\n<]*+\n[^\n<,;|\t]*+[,;|\t]")
_HTML_TABLE = re.compile(rb"(?i)<table[^<>]*+>\s*+<(?:tr|thead|tbody|caption|col)")
_ROOT = re.compile(rb"(?:<[?!][^<]*+)*+<([^\s<>/]++)")
_COMMENTS = re.compile(rb"(?:\s*+<!--(?:(?!-->)(?s:.))*+-->)*+\s*+")
# Longer than any one message, and how far from the end noise is sought.
_LONGEST_MESSAGE = 16_384
# The end of a chunk may have cut a message's last digits or line break off.
_MESSAGE_END = 32


class Noise:
    """What a file holds besides its feed."""

    def __init__(self) -> None:
        self._before = b""
        self._after = b""
        self._message = b""
        # The bytes before the feed, and those from there on.
        self._skipped = self._size = 0
        # How an XML document ends.
        self._end_tag = b""
        self._fence_end = 0

    def watch(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Yields the file without what precedes the feed, and notes the rest of the noise."""
        chunks = iter(chunks)
        head = self._without_start(chunks)
        is_page = _is_page(head)
        tail = b""
        for chunk in chain([head], chunks):
            self._size += len(chunk)
            tail = tail[-_LONGEST_MESSAGE:] + chunk
            if not self._message and not is_page and _PHP_SIGN.search(tail):
                found = _PHP_MESSAGE.search(tail)
                self._message = found[0] if found else b""
            yield chunk
        if not is_page:
            self._after = self._noise_at_end(tail[-_LONGEST_MESSAGE:])

    def without(self, stream: IO[bytes]) -> IO[bytes]:
        """Returns the feed alone, once the whole file has been watched."""
        stream.seek(0)
        if not (self._before or self._after or self._message):
            return stream
        return stream_of(lambda: self._clean_chunks(stream))

    def warnings(self) -> list[str]:
        """Returns what is passed over, and where."""
        is_within = self._message not in self._after
        places = {
            "before the feed is": self._before,
            "within the feed is, with any other message of PHP,": self._message * is_within,
            "after the feed is": self._after,
        }
        return [
            f"the text {_quoted(noise)} {place} passed over."
            for place, noise in places.items()
            if noise
        ]

    def refuse_if_stopped(self) -> None:
        """Refuses a file whose script died. For formats that have no end to show it by."""
        for message in _PHP_MESSAGE.finditer(self._after):
            if _FATAL.search(message[0]):
                raise Unreadable(
                    f"it seems truncated, as it ends with {_quoted(message[0])}. "
                    "Fetch it again, or have the shop correct it."
                )

    def _without_start(self, chunks: Iterator[bytes]) -> bytes:
        """Returns the feed's first chunk. A warning for each offer may fill many before it."""
        head = next(chunks, b"")
        while len(head) > 2 * _LONGEST_MESSAGE and _PHP_SIGN.search(head, 0, _LONGEST_MESSAGE):
            most = len(head) - _LONGEST_MESSAGE
            if (end := self._end_of_noise(head, most)) < most:
                break
            self._before = self._before or head[:_LONGEST_MESSAGE]
            self._skipped += end
            head = head[end:] + next(chunks, b"")
        start = self._start_of_feed(head)
        self._before = self._before or head[:start]
        self._skipped += start
        return head[start:]

    def _end_of_noise(self, head: bytes, most: int) -> int:
        end = _after_blanks(head, 0)
        while end < most and (noise := _BEFORE.match(head, end)):
            if noise["fence"] and self._fence_end not in (0, noise.end()):
                break
            self._fence_end = noise.end() if noise["fence"] else self._fence_end
            end = _after_blanks(head, noise.end())
        return end

    def _start_of_feed(self, head: bytes) -> int:
        first, start = _after_blanks(head, 0), self._end_of_noise(head, len(head))
        is_data = head.startswith((b"{", b"[", b"<"), start) and not _is_page(head[start:])
        declaration = None if is_data else _DECLARATION.search(head, start)
        # A table's cell may hold XML too.
        if declaration and not _TABLE.match(head, start, declaration.start()):
            start = declaration.start()
        before, rest = head[first:start], head[start:]
        root = _ROOT.match(rest)
        self._end_tag = b"</" + root[1] if root else b""
        if before and not rest and not _is_page(before):
            raise Unreadable(f"it holds no feed, only {_quoted(before)}. Fetch it again.")
        # XML may open with comments, unless it has a declaration.
        is_legal = root and not rest.startswith(b"<?xml") and _COMMENTS.fullmatch(before)
        if not before or not rest or is_legal or _is_page(rest):
            return 0
        return start

    def _noise_at_end(self, tail: bytes) -> bytes:
        if self._fence_end and (fence := max(tail.rfind(b"\n```"), tail.rfind(b"\n~~~"))) >= 0:
            return tail[fence + 1 :]
        start = end = -1
        for noise in _AFTER.finditer(
            tail, max(tail.rfind(self._end_tag), 0) if self._end_tag else 0
        ):
            if noise.start() != end:
                # Markup in the middle of a line may be a row's last cell.
                is_apart = tail[noise.start() - 1 : noise.start()] in (b"\n", b"}", b"]")
                is_noise = is_apart or (self._end_tag and noise[0].startswith(b"<"))
                if not is_noise and not _PHP_MESSAGE.match(noise[0]):
                    continue
                start = noise.start()
            end = _after_blanks(tail, noise.end())
        if end != len(tail) or start <= 0 or (self._end_tag and _COMMENTS.fullmatch(tail, start)):
            return b""
        return tail[start:]

    def _clean_chunks(self, stream: IO[bytes]) -> Iterator[bytes]:
        stream.seek(self._skipped)
        left = self._size - len(self._after)
        held = b""
        while chunk := stream.read(min(left, MB)):
            left -= len(chunk)
            held += chunk
            if self._message:
                held = _without_messages(held, len(held) - _MESSAGE_END * bool(left))
            yield held[:-_LONGEST_MESSAGE]
            held = held[-_LONGEST_MESSAGE:]
        yield held


def _without_messages(text: bytes, end: int) -> bytes:
    return _PHP_MESSAGE.sub(lambda message: message[0] if message.end() > end else b"", text)


def _after_blanks(text: bytes, start: int) -> int:
    blanks = _BLANKS.match(text, start)
    return blanks.end() if blanks else start


def _is_page(text: bytes) -> bool:
    start = text[:_LONGEST_MESSAGE].removeprefix(codecs.BOM_UTF8).lstrip()
    return is_web_page(start.decode("latin-1")) or bool(_HTML_TABLE.match(start))


def _quoted(noise: bytes) -> str:
    text = noise[:_LONGEST_MESSAGE].decode("utf-8-sig", "replace")
    return excerpt(visible_text(text) or text)
