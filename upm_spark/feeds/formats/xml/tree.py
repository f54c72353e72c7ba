"""Builds an XML document's tree piece by piece, and lets go of what has been read."""

from collections.abc import Callable, Iterable, Iterator
from typing import TextIO
from xml.etree.ElementTree import Element, TreeBuilder

from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.text import LEADING_BLANKS
from upm_spark.feeds.formats.xml.parser import TOO_DEEP, TOO_LONG, Expat, IllFormed, Oversized
from upm_spark.feeds.limits import MB, NESTING_DEPTH, RECORD_CHARACTERS

# An element's ancestors, from the root.
Ancestors = tuple[Element, ...]
Item = tuple[Element, Ancestors]
# The tree of a longer chunk outgrows the processor's cache, and keeps the garbage collector busy.
CHUNK_CHARACTERS = 32_768
# What an element adds to the size of its item, so that endless empty ones reach the limit too.
_ELEMENT_CHARACTERS = len("<a/>")
# No tag is longer, unless it holds a description.
_LONGEST_TAG = 8_192
_CDATA_START, _CDATA_END = "<![CDATA[", "]]>"


def tag_chunks(text: TextIO) -> Iterator[str]:
    """Yields the whole text in chunks that do not end within a tag."""
    text.seek(0)
    rest = ""
    has_begun = False
    while chunk := text.read(CHUNK_CHARACTERS):
        chunk = rest + chunk if has_begun else chunk.lstrip(LEADING_BLANKS)
        has_begun = bool(chunk)
        end = chunk.rfind(">", -_LONGEST_TAG) + 1 or len(chunk)
        rest = chunk[end:]
        yield chunk[:end]
    if rest:
        yield rest


def with_closed_cdata(chunks: Iterable[str]) -> Iterator[str]:
    """Raises IllFormed at a CDATA section that lacks its end.

    To expat that is well-formed: it ends with the next section, and swallows the items between.
    """
    unclosed = 0
    is_open = False
    for chunk in chunks:
        starts = chunk.count(_CDATA_START)
        if starts or is_open:
            unclosed += starts - chunk.count(_CDATA_END)
            last_start, last_end = chunk.rfind(_CDATA_START), chunk.rfind(_CDATA_END)
            is_open = last_start >= last_end
            if unclosed > is_open:
                raise IllFormed("it has a CDATA section with no end. Have the shop correct it.")
        yield chunk


class Tree:
    """A document as far as it is parsed. No Python code runs for each tag."""

    def __init__(self, is_mended: bool) -> None:
        builder = TreeBuilder()
        self._top = builder.start("", {})
        self._expat = Expat(builder.start, builder.data, builder.end)
        self._is_mended = is_mended
        self._newest = self._top
        self._open_item: Element | None = None
        # Counts of characters: up to the latest chunk, with it, and up to the newest element.
        self._fed_before = self._fed = self._fed_at_newest = 0
        self._next_check = 0

    def grow(self, chunks: Iterable[str]) -> Iterator[bool]:
        """Parses a chunk for each step, and yields whether the document has ended."""
        ending = ""
        for chunk in chunks:
            self._expat.feed(chunk)
            self._check_limits(chunk)
            ending = ending[-_LONGEST_TAG:] + chunk
            if len(self.document):
                yield False
        try:
            self._expat.feed("", is_last=True)
        except IllFormed as error:
            if len(self._top) and f"</{self._top[0].tag}" not in ending:
                raise Unreadable(str(error)) from error  # no mending would help
            raise
        yield True

    @property
    def document(self) -> Element:
        """The parent of the root. Mended text has an element of its own for that."""
        return self._top[0] if self._is_mended and len(self._top) else self._top

    def take(self, is_item: Callable[[str, Ancestors], bool], has_ended: bool) -> list[Item]:
        """Returns the outermost items that are complete, and drops all that is complete."""
        items: list[Item] = []
        self._take(self.document, (), is_item, has_ended, items)
        return items

    def prune(self) -> None:
        """Drops all that is complete."""
        element = self._top
        while len(element):
            del element[:-1]
            element = element[0]

    def _take(
        self,
        parent: Element,
        ancestors: Ancestors,
        is_item: Callable[[str, Ancestors], bool],
        has_ended: bool,
        items: list[Item],
    ) -> None:
        room = NESTING_DEPTH - len(ancestors)
        if not room:
            raise Oversized(TOO_DEEP)
        last = None if has_ended or not len(parent) else parent[-1]
        tag, is_wanted = "", False
        for child in parent:
            if child.tag != tag:
                tag, is_wanted = child.tag, is_item(child.tag, ancestors)
            if not is_wanted:
                if len(child):
                    self._take(child, (*ancestors, child), is_item, child is not last, items)
                continue
            if child is self._open_item or child is last:
                self._check_size(child, is_complete=child is not last)
            if child is not last:
                if len([*child.iter()]) > room:
                    _check_depth(child, room)
                items.append((child, ancestors))
        del parent[:-1]

    def _check_size(self, item: Element, is_complete: bool) -> None:
        """Measures an item only once so much text has passed that it may be too long."""
        if item is not self._open_item:
            self._open_item, self._next_check = item, self._fed_before + RECORD_CHARACTERS
        elif self._fed > self._next_check - MB * is_complete:
            self._next_check = self._fed + MB
            size = sum(map(len, item.itertext())) + _ELEMENT_CHARACTERS * len([*item.iter()])
            if size > RECORD_CHARACTERS:
                may_lack_end_tag = any(each.tag == item.tag for each in item.iterfind(".//*"))
                raise (Oversized if may_lack_end_tag else Unreadable)(TOO_LONG)

    def _check_limits(self, chunk: str) -> None:
        newest = self.document
        for _ in range(NESTING_DEPTH):
            newest = newest[-1] if len(newest) else newest
        if len(newest):
            raise Oversized(TOO_DEEP)
        self._fed_before = self._fed
        self._fed += self._expat.longest_expansion(chunk)
        if newest is not self._newest:
            self._newest, self._fed_at_newest = newest, self._fed
        if self._fed - self._fed_at_newest - MB > RECORD_CHARACTERS:
            raise Oversized(TOO_LONG)


def _check_depth(element: Element, room: int) -> None:
    """Refuses an element that takes more levels than there is room for."""
    level = [element]
    for _ in range(room):
        level = [child for parent in level for child in parent]
        if not level:
            return
    raise Oversized(TOO_DEEP)
