"""Parses XML as a stream. Nothing is fetched, and no entity may refer to another."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from html.entities import html5
from typing import Any
from xml.parsers import expat

from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.limits import MB, NESTING_DEPTH, RECORD_CHARACTERS

TOO_LONG = f"it has an item of over {RECORD_CHARACTERS:,} characters. Check that it is a feed."
TOO_DEEP = f"it nests deeper than {NESTING_DEPTH} levels. Check that it is a feed."
# Room for a sign or a shop's name, and too little to blow a file up.
_LONGEST_ENTITY = 100
# XML forbids these, but descriptions pasted from other programs hold them.
_CONTROL = bytes(code for code in range(32) if code not in b"\t\n\r")
_CONTROL_TO_SPACE = bytes.maketrans(_CONTROL, b" " * len(_CONTROL))
# In an attribute, expat drops an undeclared entity and tells no handler.
_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)(\w[\w.:-]{0,40}+);")
_TAG_WITH_ENTITY = re.compile(r"<\w[^<>&=]*+=[^<>&]*+&[^<>]*+>")


class IllFormed(Unreadable):
    """The text breaks XML's rules, or stops before its end."""


class Oversized(Unreadable):
    """An item is too long or too deep, perhaps only because a tag is left open."""


def local_name(name: str) -> str:
    """Returns a name without its namespace prefix: "g:id" gives "id"."""
    return name.rpartition(":")[2]


class Expat:
    """Python's XML parser, which here knows HTML's entities and refuses harmful ones."""

    def __init__(
        self,
        start: Callable[[str, dict[str, str]], object],
        characters: Callable[[str], object],
        end: Callable[[str], object],
    ) -> None:
        self._characters = characters
        self._has_begun = False
        self._entities: set[str] = set()
        self._expat = expat.ParserCreate("utf-8")
        self._expat.buffer_text = True
        self._expat.StartElementHandler = start
        self._expat.EndElementHandler = end
        self._expat.CharacterDataHandler = characters
        self._expat.EntityDeclHandler = self._declare_entity
        # So an undeclared entity such as &nbsp; is skipped, and is no error. No DTD is read.
        self._expat.UseForeignDTD(True)
        self._expat.SkippedEntityHandler = self._html_entity

    def feed(self, text: str, is_last: bool = False) -> None:
        """Parses the next chunk, or raises Unreadable."""
        if "&" in text and _ENTITY.search(text):
            if not self._has_begun:
                self._entities.update(re.findall(r"<!ENTITY\s++(\S++)", text))
            text = _TAG_WITH_ENTITY.sub(lambda tag: _ENTITY.sub(self._spelled_out, tag[0]), text)
        self._has_begun |= bool(text)
        text = text.replace("\ufffe", " ").replace("\uffff", " ")
        try:
            self._expat.Parse(text.encode("utf-8", "replace").translate(_CONTROL_TO_SPACE), is_last)
        except expat.ExpatError as error:
            cause = "it seems truncated" if is_last else "it is not well-formed XML"
            raise IllFormed(
                f"{cause} ({error}). Fetch it again, or have the shop correct it."
            ) from error

    def longest_expansion(self, text: str) -> int:
        """Returns how long the text can be once the document's own entities are replaced."""
        return len(text) + (_LONGEST_ENTITY * text.count("&") if self._entities else 0)

    def _spelled_out(self, entity: re.Match[str]) -> str:
        name = entity[1]
        if name in self._entities:
            return entity[0]
        return "".join(f"&#{ord(each)};" for each in html5.get(f"{name};", "")) or f"&amp;{name};"

    def _html_entity(self, name: str, _is_parameter: bool) -> None:
        self._characters(html5.get(f"{name};", f"&{name};"))

    def _declare_entity(self, name: str, _is_parameter: bool, value: str | None, *_: Any) -> None:
        if value is None or len(value) > _LONGEST_ENTITY or re.search("[&%<]", value):
            raise Unreadable(
                f"its DOCTYPE declares the entity {name!r}, which is external, nested or long. "
                "Remove it."
            )
        self._entities.add(name)


class XmlParser(ABC):
    """Enforces the limits on XML, and passes tags and text on to a subclass."""

    def __init__(self) -> None:
        # The open elements, from the root. An element joins after `_start` and leaves after `_end`.
        self._path: list[str] = []
        self._fed_since_tag = 0
        self._expat = Expat(self._push, self._characters, self._pop)

    def feed(self, text: str, is_last: bool = False) -> None:
        """Parses the next chunk of up to a megabyte, or raises Unreadable."""
        self._fed_since_tag += len(text)
        self._expat.feed(text, is_last)
        if self._fed_since_tag - MB > RECORD_CHARACTERS:
            raise Unreadable(TOO_LONG)

    @abstractmethod
    def _start(self, name: str, attributes: dict[str, str]) -> None: ...

    @abstractmethod
    def _characters(self, text: str) -> None: ...

    @abstractmethod
    def _end(self, name: str) -> None: ...

    def _push(self, name: str, attributes: dict[str, str]) -> None:
        self._fed_since_tag = 0
        if len(self._path) == NESTING_DEPTH:
            raise Unreadable(TOO_DEEP)
        self._start(name, attributes)
        self._path.append(name)

    def _pop(self, name: str) -> None:
        self._end(name)
        self._path.pop()
