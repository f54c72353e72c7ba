"""Builds an XML document's tree a megabyte at a time, and lets go of what has been read."""

from collections.abc import Callable, Iterable, Iterator
from typing import TextIO
from xml.etree.ElementTree import Element, TreeBuilder

from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.text import LEADING_BLANKS, chunks_of
from upm_spark.feeds.formats.xml_parser import TOO_DEEP, TOO_LONG, Expat, IllFormed, Oversized
from upm_spark.feeds.limits import MB, NESTING_DEPTH, RECORD_CHARACTERS

# An element's ancestors, from the root.
Ancestors = tuple[Element, ...]
# What an element adds to the size of its item, so that endless empty ones reach the limit too.
_ELEMENT_CHARACTERS = len("<a/>")
# No tag is longer, unless it holds a description.
_LONGEST_TAG = 8_192
_CDATA_START, _CDATA_END = "<![CDATA[", "]]>"


def tag_chunks(text: TextIO) -> Iterator[str]:
    """Yields the whole text in chunks that do not end within a tag."""
    text.seek(0)
    rest = ""
    for number, chunk in enumerate(chunks_of(text)):
        chunk = rest + chunk if number else chunk.lstrip(LEADING_BLANKS)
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
        self._fed_since_tag = 0
        self._open_item: Element | None = None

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

    def take(
        self, is_item: Callable[[Element, Ancestors], bool], has_ended: bool
    ) -> Iterator[tuple[Element, Ancestors]]:
        """Yields the outermost items that are complete, and drops all that is complete."""
        return self._take(self.document, (), is_item, has_ended)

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
        is_item: Callable[[Element, Ancestors], bool],
        has_ended: bool,
    ) -> Iterator[tuple[Element, Ancestors]]:
        if len(ancestors) == NESTING_DEPTH:
            raise Oversized(TOO_DEEP)
        for child in parent:
            is_complete = has_ended or child is not parent[-1]
            if is_item(child, ancestors):
                if child is self._open_item:
                    _check_size(child)
                if is_complete:
                    _check_depth(child, len(ancestors) + 1)
                    yield child, ancestors
                else:
                    self._open_item = child
            elif len(child):
                yield from self._take(child, (*ancestors, child), is_item, is_complete)
        del parent[:-1]

    def _check_limits(self, chunk: str) -> None:
        newest = self.document
        for _ in range(NESTING_DEPTH):
            newest = newest[-1] if len(newest) else newest
        if len(newest):
            raise Oversized(TOO_DEEP)
        if newest is self._newest:
            self._fed_since_tag += self._expat.longest_expansion(chunk)
        else:
            self._newest, self._fed_since_tag = newest, 0
        if self._fed_since_tag - MB > RECORD_CHARACTERS:
            raise Oversized(TOO_LONG)


def _check_depth(element: Element, depth: int) -> None:
    """Refuses an element, itself at this depth, whose descendants nest too deeply."""
    level = list(element) if depth + len(list(element.iter())) > NESTING_DEPTH else []
    while level:
        depth += 1
        if depth > NESTING_DEPTH:
            raise Oversized(TOO_DEEP)
        level = [child for parent in level for child in parent]


def _check_size(item: Element) -> None:
    size = sum(map(len, item.itertext())) + _ELEMENT_CHARACTERS * len(list(item.iter()))
    if size > RECORD_CHARACTERS:
        raise Oversized(TOO_LONG)
