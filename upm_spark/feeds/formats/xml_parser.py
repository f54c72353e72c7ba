"""Parses XML as a stream. Nothing is fetched, and no entity may refer to another."""

import html
import re
from abc import ABC, abstractmethod
from typing import Any
from xml.parsers import expat

from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.limits import MB, NESTING_DEPTH, RECORD_CHARACTERS

TOO_LONG = f"it has an item of over {RECORD_CHARACTERS:,} characters. Check that it is a feed."
# Room for a sign or a shop's name, and too little to blow a file up.
_LONGEST_ENTITY = 100
# XML forbids these, but descriptions pasted from other programs hold them.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def local_name(name: str) -> str:
    """Returns a name without its namespace prefix: "g:id" gives "id"."""
    return name.rpartition(":")[2]


class XmlParser(ABC):
    """Enforces the limits on XML, and passes tags and text on to a subclass."""

    def __init__(self) -> None:
        # The open elements, from the root. An element joins after `_start` and leaves after `_end`.
        self._path: list[str] = []
        self._fed_since_tag = 0
        self._expat = expat.ParserCreate("utf-8")
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._push
        self._expat.EndElementHandler = self._pop
        self._expat.CharacterDataHandler = self._characters
        self._expat.EntityDeclHandler = self._declare_entity
        # So an undeclared entity such as &nbsp; is skipped, and is no error. No DTD is read.
        self._expat.UseForeignDTD(True)
        self._expat.SkippedEntityHandler = self._html_entity

    def feed(self, text: str, is_last: bool = False) -> None:
        """Parses the next chunk of up to a megabyte, or raises Unreadable."""
        self._fed_since_tag += len(text)
        try:
            self._expat.Parse(_CONTROL.sub(" ", text).encode("utf-8", "replace"), is_last)
        except expat.ExpatError as error:
            cause = "it seems truncated" if is_last else "it is not well-formed XML"
            raise Unreadable(
                f"{cause} ({error}). Fetch it again, or have the shop correct it."
            ) from error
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
            raise Unreadable(
                f"it nests deeper than {NESTING_DEPTH} levels. Check that it is a feed."
            )
        self._start(name, attributes)
        self._path.append(name)

    def _pop(self, name: str) -> None:
        self._end(name)
        self._path.pop()

    def _html_entity(self, name: str, _is_parameter: bool) -> None:
        self._characters(html.unescape(f"&{name};"))

    def _declare_entity(self, name: str, _is_parameter: bool, value: str | None, *_: Any) -> None:
        if value is None or len(value) > _LONGEST_ENTITY or re.search("[&%<]", value):
            raise Unreadable(
                f"its DOCTYPE declares the entity {name!r}, which is external, nested or long. "
                "Remove it."
            )
