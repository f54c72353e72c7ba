"""Makes well-formed XML of what shops' scripts write, and loses no text and no item by it.

lxml's recover mode is not used: it drops text after a bare & or <, and accepts a truncated file.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.text import excerpt
from upm_spark.feeds.formats.xml.parser import TOO_DEEP
from upm_spark.feeds.formats.xml.tokens import HTML_INLINE, HTML_TAGS, Scanner, Token, as_text
from upm_spark.feeds.limits import FIELD_NAMES, MB

# An attribute that marks an item whose fields cannot be told apart with certainty.
DAMAGED = "upm-spark.damaged"
# Encloses the result, which may be several documents.
_DOCUMENTS = "upm-spark.documents"
# A description may leave many a <br> or <li> open. The limit on depth applies once they are gone.
_MOST_OPEN_TAGS = 10_000
# At least so much of the output can still be changed, which is room for any usual item.
_HELD_CHARACTERS = MB // 4


@dataclass(slots=True, eq=False)
class _Open:
    """An element whose end tag is yet to come. Places count the pieces of the output."""

    tag: Token
    place: int
    is_html: bool
    has_text: bool = False
    children: int = 0
    # Its first child that is not HTML, and whether text precedes that.
    first_field: int | None = None
    starts_with_text: bool = False
    # The piece that follows its latest item.
    after_item: int = 0
    is_damaged: bool = False


class Mender:
    """Balances the tags. The latest output is held back, since an end tag may change it."""

    def __init__(self, chunks: Iterable[str], is_item: Callable[[str], bool]) -> None:
        self._scanner = Scanner(chunks)
        self._is_item = is_item
        self._pieces: list[str] = []
        self._released = 0
        self._open: list[_Open] = []
        self._open_names: Counter[str] = Counter()
        self._root = ""
        # By name, whether an element that was properly closed had no children.
        self._is_leaf: dict[str, bool] = {}

    def warnings(self) -> list[str]:
        """Returns what was mended, and where."""
        faults = "; ".join(self._scanner.faults())
        return [f"it is not well-formed XML, and was read in spite of {faults}."] if faults else []

    def chunks(self) -> Iterator[str]:
        """Yields the mended text, or raises Unreadable if the document does not end."""
        held_from = 0
        for token in self._scanner.tokens():
            if token.kind == "pause":
                if sum(map(len, self._pieces[held_from - self._released :])) >= _HELD_CHARACTERS:
                    yield self._release(held_from)
                    held_from = self._place
            elif not self._open:
                self._outside(token)
            elif token.kind == "text":
                self._open[-1].has_text |= not token.raw.isspace()
                self._pieces.append(token.xml)
            elif token.kind == "end":
                self._end(token)
            elif token.kind == "doctype":
                self._scanner.note("a stray declaration")
            else:
                self._start(token)
        yield self._release(self._place)
        if self._open or not self._root:
            missing = f"</{self._open[0].tag.name}> is missing" if self._open else "no root element"
            raise Unreadable(f"it seems truncated ({missing}). Fetch it again.")
        yield f"</{_DOCUMENTS}>"

    @property
    def _place(self) -> int:
        return self._released + len(self._pieces)

    def _release(self, place: int) -> str:
        count = place - self._released
        text = "".join(self._pieces[:count])
        del self._pieces[:count]
        self._released = place
        return text

    def _outside(self, token: Token) -> None:
        """Handles a token before or after the root."""
        name = token.name.lower()
        is_html = name in HTML_TAGS and (name not in ("a", "table", "html") or "href" in token.raw)
        if token.kind == "doctype":
            if "[" in token.xml and not self._place:
                self._pieces.append(token.xml)
        elif token.kind == "start" and not self._root and not is_html:
            self._root = token.name
            self._pieces.append(f"<{_DOCUMENTS}>")
            self._start(token)
        elif (
            token.kind != "end" and self._root and (token.name == self._root or self._is_item(name))
        ):
            self._scanner.note("a second document")
            self._start(token)
        elif token.raw.strip("\ufeff \t\r\n\0\x1a"):
            self._scanner.note("text outside the document")

    def _start(self, tag: Token) -> None:
        is_html = tag.name.lower() in HTML_TAGS
        if (
            self._open_names[tag.name]
            and self._is_item(tag.name)
            and tag.kind == "start"
            and not self._scanner.is_closed_later(tag.name)
        ):
            self._close(tag.name, has_end_tag=False)
        if self._open:
            parent = self._open[-1]
            parent.children += 1
            if not is_html:
                self._note_field()
        if tag.kind == "start":
            if len(self._open) == _MOST_OPEN_TAGS:
                raise Unreadable(TOO_DEEP)
            self._open.append(_Open(tag, self._place, is_html, after_item=self._place + 1))
            self._open_names[tag.name] += 1
        elif len(self._is_leaf) < FIELD_NAMES:
            self._is_leaf[tag.name] = True
        self._pieces.append(tag.xml)

    def _note_field(self) -> None:
        for element in reversed(self._open):
            if element.first_field is not None:
                return
            element.first_field = self._place
            element.starts_with_text = element.has_text
            if not element.is_html:
                return

    def _end(self, tag: Token) -> None:
        name = tag.name
        if not self._open_names[name] and self._open[-1].tag.name.lower() == name.lower():
            self._scanner.note("a mismatched end tag")
            name = self._open[-1].tag.name
        if self._open_names[name]:
            self._close(name, has_end_tag=True)
        elif self._is_item(name):
            self._scanner.note("an item with no start tag")
            parent = self._open[-1]
            lost = "".join(self._pieces[max(parent.after_item - self._released, 0) :])
            self._pieces.append(f'<{name} {DAMAGED}="">{as_text(excerpt(lost, 300))}</{name}>')
            parent.after_item = self._place
        else:
            self._scanner.note("a mismatched end tag")
            self._pieces.append(_in_place_of_html(name))

    def _close(self, name: str, has_end_tag: bool) -> None:
        """Closes the innermost element of this name, and whatever is open within it."""
        unclosed = []
        while (element := self._pop()).tag.name != name:
            unclosed.append(element)
        items = [each for each in (*unclosed, element) if self._is_item(each.tag.name)]
        # Such as the <USB> of "Cable <USB> black". An item has fields and no text of its own.
        is_text = not items and (element.has_text or element.children == 1)
        is_sure = True
        for inner in unclosed:
            if inner.tag.name == self._root and inner not in items:
                raise Unreadable("it seems truncated, and then starts again. Fetch it again.")
            closed_children = inner.children - (inner is not unclosed[0])
            has_fields = inner.first_field is not None and closed_children > 0
            is_sure &= self._settle(inner, is_text and (element.has_text or not has_fields))
        fields = [each for each in unclosed if not each.is_html and each not in items]
        lacks_end = not has_end_tag or any(each is not element for each in items)
        is_new = any(each.tag.name not in self._is_leaf for each in fields)
        # An item that stops within a field may have lost a part of its title.
        if not is_sure or (fields and lacks_end) or (len(fields) > 1 and is_new and not is_text):
            self._mark_damaged([*items, *reversed(self._open)])
        if not has_end_tag:
            self._scanner.note("an element with no end tag")
        elif not unclosed and len(self._is_leaf) < FIELD_NAMES:
            self._is_leaf[name] = element.first_field is None
        self._pieces.append(f"</{name}>")
        if items and self._open:
            self._open[-1].after_item = self._place

    def _pop(self) -> _Open:
        element = self._open.pop()
        self._open_names[element.tag.name] -= 1
        if not self._open_names[element.tag.name]:
            del self._open_names[element.tag.name]
        return element

    def _settle(self, element: _Open, is_text: bool) -> bool:
        """Mends an element that has no end tag, and returns whether its extent is certain."""
        name = element.tag.name
        index = element.place - self._released
        if index >= 0 and element.is_html:
            self._scanner.note("unclosed HTML")
            # In "Tee <S>" a capital is a size.
            is_letter = len(name) == 1 and name.isupper() and is_text
            self._pieces[index] = as_text(element.tag.raw) if is_letter else _in_place_of_html(name)
            return True
        if index >= 0 and is_text:
            self._scanner.note("a bare <")
            self._pieces[index] = as_text(element.tag.raw)
            return True
        self._scanner.note("an element with no end tag")
        is_field = element.starts_with_text or self._is_leaf.get(name)
        if index >= 0 and element.first_field and is_field and not self._is_item(name):
            self._pieces[element.first_field - self._released - 1] += f"</{name}>"
            return True
        self._pieces.append(f"</{name}>")
        return element.first_field is None or self._is_item(name)

    def _mark_damaged(self, elements: list[_Open]) -> None:
        item = next((each for each in elements if self._is_item(each.tag.name)), None)
        if item is None or item.is_damaged:
            return
        if item.place < self._released:
            raise Unreadable(
                f"a long <{item.tag.name}> has tags that do not match. Have the shop correct it."
            )
        item.is_damaged = True
        index = item.place - self._released
        self._pieces[index] = self._pieces[index].replace(">", f' {DAMAGED}="">', 1)


def _in_place_of_html(name: str) -> str:
    """A line break or a paragraph parts two words, and bold type does not."""
    return "" if name.lower() in HTML_INLINE else " "
