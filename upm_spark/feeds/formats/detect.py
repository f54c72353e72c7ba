"""Unpacks a file and chooses its parser by its content, since feeds are often misnamed."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, cast

from upm_spark.feeds import limits
from upm_spark.feeds.formats.encoding import detect_encoding
from upm_spark.feeds.formats.json_feed import is_json_lines, read_json, read_json_lines
from upm_spark.feeds.formats.records import Reading, Records, Unreadable
from upm_spark.feeds.formats.tabular import read_delimited
from upm_spark.feeds.formats.workbook import read_workbook
from upm_spark.feeds.formats.xml_feed import read_xml

_ZIP = b"PK\x03\x04"
_JSON_START = re.compile(r'\{\s*["}]|\[\s*(?:[\[\]{"]|null|$)')
_PACKED = "it is packed twice, or with neither gzip nor zip. Unpack it."
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted Excel file. Save it as xlsx or CSV.",
    b"PAR1": "it is a Parquet file. Give it the ending .parquet.",
    **dict.fromkeys((b"BZh9", b"\xfd7zX", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd"), _PACKED),
    b"\x1f\x8b\x08\x00": _PACKED,
    b"\x1f\x8b\x08\x08": _PACKED,
}


def read_records(stream: IO[bytes], name: str, reading: Reading) -> Records:
    try:
        yield from _read(stream, name, reading)
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise Unreadable(f"it is truncated or damaged ({error}). Fetch it again.") from error
    except NotImplementedError as error:  # such as Deflate64, which Windows uses for large files
        raise Unreadable(f"it is a zip archive of an unusual kind ({error}). Unpack it.") from error


def _read(stream: IO[bytes], name: str, reading: Reading) -> Records:
    packed_size = stream.seek(0, io.SEEK_END)
    allowed = min(
        limits.UNPACKED_BYTES, max(limits.UNPACKED_FREELY, limits.UNPACKED_RATIO * packed_size)
    )
    if _start(stream).startswith(b"\x1f\x8b"):
        stream = cast(IO[bytes], gzip.GzipFile(fileobj=stream))
        if _start(stream) == _ZIP:  # a zip is read out of order, which gzip is slow at
            stream = io.BytesIO(b"".join(_chunks(stream, min(allowed, limits.WORKBOOK_BYTES))))
    elif _start(stream) != _ZIP:
        allowed = packed_size
    if _start(stream) == _ZIP:
        archive = zipfile.ZipFile(stream)
        if "[Content_Types].xml" in archive.namelist():
            _require_within(
                sum(entry.file_size for entry in archive.infolist()),
                min(allowed, limits.WORKBOOK_BYTES),
            )
            return read_workbook(stream, reading)
        files = [
            entry
            for entry in archive.infolist()
            if not entry.is_dir() and "__MACOSX" not in entry.filename
        ]
        if len(files) != 1 or files[0].flag_bits & 1:
            raise Unreadable("it is a zip archive, but not of one unencrypted file. Unpack it.")
        stream = archive.open(files[0])
    if refusal := _REFUSED.get(_start(stream)):
        raise Unreadable(refusal)

    encoding = detect_encoding(_chunks(stream, allowed), reading)
    stream.seek(0)
    text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")
    head = text.read(limits.MB).lstrip("\ufeff \t\r\n")
    text.seek(0)
    if not head:
        raise Unreadable("it is empty. Fetch it again.")
    if head[:2000].count("\0") > 5:
        raise Unreadable(
            "it is not text, or is in an unusual encoding. Check the file, or pass --encoding."
        )
    if re.match(r"<[?!\w]", head):
        return read_xml(text, reading)
    if (
        re.search(r"\.(jsonl|ndjson)(\.gz)?$", name.lower()) and not head.startswith("[")
    ) or is_json_lines(head):
        return read_json_lines(text)
    return read_json(text) if _JSON_START.match(head) else read_delimited(text, reading)


def _start(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(4)
    stream.seek(0)
    return start


def _chunks(stream: IO[bytes], allowed: int) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(limits.MB):
        size += len(chunk)
        _require_within(size, allowed)
        yield chunk


def _require_within(size: int, allowed: int) -> None:
    if size > allowed:
        raise Unreadable(
            f"it unpacks to over {allowed // limits.MB:,} MB. If it really is a feed, unpack or split it."
        )
