"""Takes a feed out of its gzip or zip wrapping, within the limits on unpacked size."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Literal, cast

from upm_spark.feeds import limits
from upm_spark.feeds.formats.records import Unreadable

# A binary format is known by its signature, the first bytes of a file.
_SIGNATURE_BYTES = 4
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
# An xls file is a compound document or, from old programs and shops' scripts, its bare records.
_XLS = (b"\xd0\xcf\x11\xe0", b"\t\0\4\0", b"\t\2\6\0", b"\t\4\6\0", b"\t\b\b\0", b"\t\b\x10\0")
_PACKED = "it is packed twice, or with neither gzip nor zip. Unpack it."
_REFUSALS = {
    _ZIP: _PACKED,
    b"PAR1": "it is a Parquet file. Give it the ending .parquet.",
    b"BZh9": _PACKED,  # bzip2
    b"\xfd7zX": _PACKED,  # xz
    b"7z\xbc\xaf": _PACKED,
    b"Rar!": _PACKED,
    b"\x28\xb5\x2f\xfd": _PACKED,  # Zstandard
    b"\x1f\x8b\x08\x00": _PACKED,  # gzip
    b"\x1f\x8b\x08\x08": _PACKED,  # gzip that stores a file name
}
# Among a zip entry's flags.
_ENCRYPTED_FLAG = 0x1


@dataclass(frozen=True)
class Unpacked:
    """A file's content, and the size that it must not exceed."""

    stream: IO[bytes]
    allowed_bytes: int
    # The kind of workbook that it is, unless it is text.
    workbook: Literal["xlsx", "xls", "ods", None] = None

    def chunks(self) -> Iterator[bytes]:
        """Yields the content, and refuses the file once that exceeds the allowed size."""
        size = 0
        while chunk := self.stream.read(limits.MB):
            size += len(chunk)
            _require_within(size, self.allowed_bytes)
            yield chunk


def unpack(stream: IO[bytes], room: limits.TaskRoom) -> Unpacked:
    """Opens a plain, gzipped or zipped file. A workbook stays in its own container."""
    size = stream.seek(0, io.SEEK_END)
    in_proportion = max(limits.UNPACKED_FREELY, limits.UNPACKED_RATIO * size)
    allowed_bytes = min(limits.UNPACKED_BYTES, in_proportion)
    content = Unpacked(stream, allowed_bytes)
    if _signature(stream).startswith(_GZIP):
        content = _seekable(cast(IO[bytes], gzip.GzipFile(fileobj=stream)), allowed_bytes, room)
    elif _signature(stream) not in (_ZIP, *_XLS):
        content = Unpacked(stream, size)
    if _signature(content.stream) == _ZIP:
        content = _open_zip(content.stream, allowed_bytes, room)
    if content.workbook:
        return content
    signature = _signature(content.stream)
    if signature in _XLS:
        _require_within(content.stream.seek(0, io.SEEK_END), limits.WORKBOOK_BYTES)
        return replace(content, workbook="xls")
    if refusal := _REFUSALS.get(signature):
        raise Unreadable(refusal)
    return content


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turns the errors of unpacking, which any read may raise, into Unreadable."""
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise Unreadable(f"it is truncated or damaged ({error}). Fetch it again.") from error
    except NotImplementedError as error:  # such as Deflate64, which Windows uses for large files
        raise Unreadable(f"it is a zip archive of an unusual kind ({error}). Unpack it.") from error


def _seekable(stream: IO[bytes], allowed_bytes: int, room: limits.TaskRoom) -> Unpacked:
    """Holds a zip or workbook in memory: it is read out of order, which unpacking is slow at."""
    if _signature(stream) not in (_ZIP, *_XLS):
        return Unpacked(stream, allowed_bytes)
    held = io.BytesIO()
    held.writelines(Unpacked(stream, min(allowed_bytes, room.zip_in_gzip)).chunks())
    return Unpacked(held, allowed_bytes)


def _open_zip(packed: IO[bytes], allowed_bytes: int, room: limits.TaskRoom) -> Unpacked:
    if workbook := _as_workbook(packed, allowed_bytes):
        return workbook
    archive = zipfile.ZipFile(packed)
    entries = archive.infolist()
    files = [entry for entry in entries if not entry.is_dir() and "__MACOSX" not in entry.filename]
    if len(files) != 1 or files[0].flag_bits & _ENCRYPTED_FLAG:
        raise Unreadable("it is a zip archive, but not of one unencrypted file. Unpack it.")
    content = _seekable(archive.open(files[0]), allowed_bytes, room)
    is_zip = _signature(content.stream) == _ZIP
    return (_as_workbook(content.stream, allowed_bytes) if is_zip else None) or content


def _as_workbook(packed: IO[bytes], allowed_bytes: int) -> Unpacked | None:
    try:
        archive = zipfile.ZipFile(packed)
    except UnicodeDecodeError as error:
        raise zipfile.BadZipFile("a name in it is garbled") from error
    entries, names = archive.infolist(), set(archive.namelist())
    if any(entry.header_offset < 0 for entry in entries):
        raise zipfile.BadZipFile("bytes are missing from its middle")
    if "xl/workbook.bin" in names:
        raise Unreadable("it is a binary workbook (xlsb). Save it as xlsx or CSV.")
    size = sum(entry.file_size for entry in entries)
    if "[Content_Types].xml" in names:
        _require_within(size, min(allowed_bytes, limits.WORKBOOK_BYTES))
        return Unpacked(packed, allowed_bytes, "xlsx")
    if "META-INF/manifest.xml" in names or {"mimetype", "content.xml"} <= names:
        _require_within(size, allowed_bytes)
        if not any(entry.flag_bits & _ENCRYPTED_FLAG for entry in entries):
            return Unpacked(packed, allowed_bytes, "ods")
    return None


def _signature(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    signature = stream.read(_SIGNATURE_BYTES)
    stream.seek(0)
    return signature


def _require_within(size: int, allowed_bytes: int) -> None:
    if size > allowed_bytes:
        raise Unreadable(
            f"it unpacks to over {allowed_bytes // limits.MB:,} MB. "
            "If it really is a feed, unpack or split it."
        )
