"""Reads JSON Lines and JSON documents as streams. Numbers stay as typed."""

import re
from collections.abc import Iterator
from typing import Any, TextIO

from upm_spark.feeds.formats.json.document import Document, named_records, release
from upm_spark.feeds.formats.json.items import Items
from upm_spark.feeds.formats.json.lists import lists_of_group
from upm_spark.feeds.formats.json.names import roles_in
from upm_spark.feeds.formats.json.scanner import DECODER, Scanner, TooDeep, without_last_commas
from upm_spark.feeds.formats.json.shops import with_children_nested
from upm_spark.feeds.formats.records import Malformed, Reading, Records, Truncated
from upm_spark.feeds.formats.text import excerpt, lines_of

_JSON_START = re.compile(r'\{\s*["}]|\[\s*(?:[\[\]{"]|null|$)')
_JSON_LINES_ENDING = re.compile(r"\.(jsonl|ndjson)(\.gz)?$")
# A file is judged by its start, as it may be huge.
_SAMPLE_LINES = 20
# After a document, any of these is more JSON or a part of some. Other text is a script's remark.
_MORE_JSON = re.compile(r"""^[\[\]{}",:\d]|[{\[]\s*["{]|"\s*:""")
_PADDING = " \t\r\n\0\x1a;)"


def is_json(_path: str, head: str) -> bool:
    """Whether the text opens like a JSON object or array."""
    return bool(_JSON_START.match(head))


def is_json_lines(path: str, head: str) -> bool:
    """Whether the file is named as JSON Lines, or at least half of its first lines are objects."""
    if _JSON_LINES_ENDING.search(path.lower()) and not head.startswith("["):
        return True
    lines = [line for line in head.splitlines()[:_SAMPLE_LINES] if line.strip()]
    if len(lines) < 2 or lines[0].lstrip().startswith("[") or _is_page(_parsed(lines[0])):
        return False
    objects = [line for line in lines if _is_object(line)]
    opens_list = any(line.rstrip().endswith("[") for line in lines if line not in objects)
    is_wrapped = opens_list and lines[0] not in objects
    return 2 * len(objects) >= len(lines) and not is_wrapped


def _is_object(line: str) -> bool:
    return line.lstrip("\ufeff").startswith("{") and isinstance(_parsed(line), dict)


def _is_page(value: Any) -> bool:
    """Whether this is a page of an API's results. Such pages are saved one after another."""
    try:
        return isinstance(value, dict) and not roles_in(value) and bool(lists_of_group(value))
    except TooDeep:
        return False


def _parsed(line: str, may_mend: bool = True) -> Any:
    try:
        value, end = DECODER.raw_decode(line := line.lstrip("\ufeff\x1e \t\xa0"))
    except ValueError:
        return _parsed(without_last_commas(line), may_mend=False) if may_mend else None
    except RecursionError:
        return None
    return None if line[end:].strip().strip(",") else value


def read_json_lines(text: TextIO, reading: Reading) -> Records:
    """Yields the offers of each line. A bad line is Malformed, and does not affect the others."""
    reading.format = "JSON Lines"
    items = Items(reading)
    lines = _Lines(text)
    for value in with_children_nested(lines):
        try:
            if reading.item_element and isinstance(value, dict):
                yield from named_records(value, (), items)
            else:
                yield from items.records(value)
        except TooDeep:
            yield Malformed(lines.last.strip(), "nested too deeply")
        release(value)
    items.finish()


class _Lines:
    """The value of each line that is not blank."""

    def __init__(self, text: TextIO) -> None:
        self._text = text
        self.last = ""

    def __iter__(self) -> Iterator[Any]:
        for line in lines_of(self._text):
            self.last, value = line, _parsed(line)
            if isinstance(value, dict):
                yield value
                continue
            if not line.strip(" \t\r\n\x1a"):
                continue
            if value is None and line[-1] not in "\r\n" and not line.rstrip().endswith("}"):
                raise Truncated("its last line stops short, so it seems truncated.", line)
            is_page = isinstance(value, list) and value and isinstance(value[0], dict)
            yield value if is_page else Malformed(line.strip())


def read_json(text: TextIO, reading: Reading) -> Records:
    """Yields the offers of a JSON document, or of several that follow one another.

    A long object is read twice: to find the list of offers, and then for the offers.
    """
    reading.format = "JSON"
    scanner, items = Scanner(text), Items(reading)
    while scanner.peek():
        yield from Document(scanner, items, reading).records()
        if scanner.peek() not in ("{", "") and _is_remark(scanner.rest(), reading):
            break
    items.finish()


def _is_remark(rest: str | None, reading: Reading) -> bool:
    """Whether the rest of the file is a warning or a comment that a script printed."""
    if rest is None or _MORE_JSON.search(rest):
        return False
    if remark := rest.strip(_PADDING):
        reading.warnings.append(f"text after its JSON was passed over: {excerpt(remark)}.")
    return True
