"""Chooses a file's parser by its content, since feeds are often misnamed."""

import io
from collections.abc import Callable
from itertools import islice
from typing import IO, NamedTuple, TextIO

from upm_spark.feeds.formats.encoding import detect_encoding
from upm_spark.feeds.formats.json.feed import is_json, is_json_lines, read_json, read_json_lines
from upm_spark.feeds.formats.noise import Noise
from upm_spark.feeds.formats.rakuten import is_rakuten, read_rakuten
from upm_spark.feeds.formats.records import Reading, Records, Truncated, Unreadable
from upm_spark.feeds.formats.tabular import read_delimited
from upm_spark.feeds.formats.text import LEADING_BLANKS
from upm_spark.feeds.formats.unpacking import refusing_damage, unpack
from upm_spark.feeds.formats.workbooks.excel_xml import is_excel_xml, read_excel_xml
from upm_spark.feeds.formats.workbooks.html_table import is_html_table, read_html_table
from upm_spark.feeds.formats.workbooks.ods import is_flat_ods, read_flat_ods, read_ods
from upm_spark.feeds.formats.workbooks.xls import read_xls
from upm_spark.feeds.formats.workbooks.xlsx import read_xlsx
from upm_spark.feeds.formats.xml.feed import is_xml, read_xml
from upm_spark.feeds.limits import MB

# Text may hold a stray NUL, and binary data has many from its start.
_NUL_SAMPLE_CHARACTERS = 2_000
_MOST_STRAY_NULS = 5


class TextFormat(NamedTuple):
    """A syntax that text feeds come in."""

    # Given the file's path and its first megabyte of text, without leading blanks.
    recognises: Callable[[str, str], bool]
    # Given the whole text, from its start.
    read: Callable[[TextIO, Reading], Records]
    # A vendor that is named after its file loses these. They play no part in detection.
    endings: tuple[str, ...]


# The first format that recognises a file reads it. Delimited text takes any file, so it is last.
TEXT_FORMATS = (
    TextFormat(is_rakuten, read_rakuten, ()),
    TextFormat(is_excel_xml, read_excel_xml, ()),
    TextFormat(is_flat_ods, read_flat_ods, ("fods",)),
    TextFormat(is_html_table, read_html_table, ("html", "htm")),
    TextFormat(is_xml, read_xml, ("xml", "rss", "atom", "yml")),
    TextFormat(is_json_lines, read_json_lines, ("jsonl", "ndjson")),
    TextFormat(is_json, read_json, ("json",)),
    TextFormat(lambda _path, _head: True, read_delimited, ("csv", "tsv", "txt", "tab", "psv")),
)
_WORKBOOKS = {"xlsx": read_xlsx, "xls": read_xls, "ods": read_ods}


def read_records(stream: IO[bytes], path: str, reading: Reading) -> Records:
    """Yields the records of a file in any format, or raises Unreadable."""
    with refusing_damage():
        content = unpack(stream, reading.room)
        if content.workbook:
            yield from _WORKBOOKS[content.workbook](content.stream, reading)
            return
        noise = Noise()
        chunks = islice(content.chunks(), reading.room.scanned_mb)
        encoding = detect_encoding(noise.watch(chunks), reading)
        reading.warnings += noise.warnings()
        feed = noise.without(content.stream)
        text = io.TextIOWrapper(feed, encoding, errors="replace", newline="")
        head = _head(text)
        text_format = next(each for each in TEXT_FORMATS if each.recognises(path, head))
        if text_format.read in (read_delimited, read_json_lines):
            noise.refuse_if_stopped()
        yield from text_format.read(text, reading)


def _head(text: TextIO) -> str:
    """Returns the start of the text and rewinds it. Refuses an empty or binary file."""
    head = text.read(MB).rstrip("\0").lstrip(LEADING_BLANKS)
    text.seek(0)
    if not head:
        raise Truncated("it is empty.")
    if head[:_NUL_SAMPLE_CHARACTERS].count("\0") > _MOST_STRAY_NULS:
        raise Unreadable(
            "it is not text, or is in an unusual encoding. Check the file, or pass --encoding."
        )
    return head
