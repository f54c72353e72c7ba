"""Finds a file's encoding from its marks, or else guesses a code page and says so."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from upm_spark.feeds.formats.code_pages import CODE_PAGES, score
from upm_spark.feeds.formats.records import Reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(
    rb"""<(?:\?xml[^<>]{0,80}encoding|meta[^<>]{0,80}charset)\s*=\s*["']?([\w.:-]+)""",
    re.IGNORECASE,
)
# A script's warnings or a comment may stand before the declaration.
_DECLARATION_BYTES = 65_536
# These labels are often meant loosely, so they are read as browsers read them.
_WIDER = {
    "ascii": "cp1252",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "tis-620": "cp874",
    "shift_jis": "cp932",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "big5": "cp950",
    "euc_kr": "cp949",
}
# A declaration is overruled only by a score that is this much better, in all and for each byte.
_PLAINLY_BETTER = 15
_PLAINLY_BETTER_PER_BYTE = 1
# The second byte of a double-byte character may be a digit or a sign such as "|".
_FOREIGN_WORD = re.compile(
    rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*+(?:[\x80-\xff]++[0-9@-~]?[A-Za-z]*+)++"
)
# These bound the work of a guess.
_SAMPLE_WORDS = 5_000
_SAMPLE_BYTES = 6_000
# A warning shows the longest of the first few words, cut to fit in a line.
_EXAMPLE_WORDS = 20
_EXAMPLE_CHARACTERS = 40
# In UTF-16 every ASCII character has a zero byte, always on the same side. So the start of the file
# must have many zeros, and far more on one side than on the other.
_UTF16_SAMPLE_BYTES = 2_000
_UTF16_BYTES_PER_ZERO = 20
_UTF16_IMBALANCE = 5


@dataclass
class _Utf8Tally:
    """How a file fares as UTF-8: its characters beyond ASCII, and a sample of words with them."""

    valid: int = 0
    invalid: int = 0
    words: list[bytes] = field(default_factory=list)


def detect_encoding(chunks: Iterable[bytes], reading: Reading) -> str:
    """Returns the name of the codec for these bytes, and adds a warning where it is in doubt.

    It reads them all, since the first byte that is not UTF-8 may come late.
    """
    codec, basis = _codec_and_basis(iter(chunks), reading)
    name = codec.removesuffix("-sig")
    reading.encoding = f"{name} ({basis})" if basis else name
    return codec


def _codec_and_basis(chunks: Iterator[bytes], reading: Reading) -> tuple[str, str]:
    head = next(chunks, b"")
    if wide := _marked_encoding(head) or _utf16_without_mark(head):
        for _ in chunks:  # reading is what finds a damaged or oversized archive
            pass
        return wide, ""
    tally = _tally(chain([head], chunks))
    if head.startswith(codecs.BOM_UTF8) or tally.invalid <= 0:
        return "utf-8-sig", ""
    if reading.config.encoding:
        return reading.config.encoding, "as given"
    if tally.valid > tally.invalid:
        reading.warnings.append(
            "it is UTF-8 with some damaged bytes, and rows that need them are rejected."
        )
        return "utf-8-sig", "with damaged bytes"
    return _code_page(tally.words, _declared_codec(head), reading)


def _tally(chunks: Iterable[bytes]) -> _Utf8Tally:
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    tally = _Utf8Tally()
    for chunk in chunks:
        if chunk.isascii():
            continue
        text = decoder.decode(chunk)
        beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
        invalid = text.count("\ufffd") - chunk.count("\ufffd".encode())
        tally.valid += beyond_ascii - invalid
        tally.invalid += invalid
        if invalid and len(tally.words) < _SAMPLE_WORDS:
            tally.words += _FOREIGN_WORD.findall(chunk)[:_SAMPLE_WORDS]
    return tally


def _code_page(words: list[bytes], declared: str | None, reading: Reading) -> tuple[str, str]:
    if declared and declared not in CODE_PAGES:
        return declared, "as declared"
    # Each word counts once, so that one which every row repeats does not decide.
    sample = b" ".join(dict.fromkeys(words))[:_SAMPLE_BYTES]
    scores = {code_page: score(sample, code_page) for code_page in CODE_PAGES}
    guess = max(scores, key=scores.__getitem__)
    if declared:
        foreign_bytes = len(sample) - len(sample.decode("ascii", "ignore"))
        margin = max(_PLAINLY_BETTER, _PLAINLY_BETTER_PER_BYTE * foreign_bytes)
        if scores[guess] - scores[declared] < margin:
            return declared, "as declared"
    longest = max(words[:_EXAMPLE_WORDS], key=len, default=b"")
    example = longest.decode(guess, "replace")[:_EXAMPLE_CHARACTERS]
    is_not = f"{declared}, as it declares" if declared else "UTF-8"
    reading.warnings.append(
        f"it is not {is_not}, and {guess} is a guess. If {example!r} looks wrong, pass --encoding."
    )
    return guess, "a guess"


def _marked_encoding(head: bytes) -> str | None:
    return next((name for mark, name in _MARKS if head.startswith(mark)), None)


def _utf16_without_mark(head: bytes) -> str | None:
    sample = head[:_UTF16_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    if more > len(sample) // _UTF16_BYTES_PER_ZERO and more > _UTF16_IMBALANCE * fewer:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _declared_codec(head: bytes) -> str | None:
    """The code page that the file declares. A label that cannot be right counts as none."""
    declared = _DECLARED.search(head, 0, _DECLARATION_BYTES)
    if not declared:
        return None
    label = re.sub(r"^(?:x-)?(?:win(?:dows)?|cp)-?(?=\d)", "cp", declared[1].decode().lower())
    try:
        name = codecs.lookup(label).name
        if b"<a".decode(name, "replace") != "<a" or name.startswith("utf"):
            return None
    except (LookupError, UnicodeError):
        return None
    return _WIDER.get(name, name)
