"""Finds a file's encoding from its marks, or else guesses a Windows code page and says so."""

import codecs
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain

from upm_spark.feeds.formats.records import Reading, Unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*")
# Bounds the work of a guess.
_SAMPLE_WORDS = 5_000
# A warning shows the longest of the first few words, cut to fit in a line.
_EXAMPLE_WORDS = 20
_EXAMPLE_BYTES = 40
# In UTF-16 every ASCII character has a zero byte, always on the same side. So the start of the file
# must have many zeros, and far more on one side than on the other.
_UTF16_SAMPLE_BYTES = 2_000
_UTF16_BYTES_PER_ZERO = 20
_UTF16_IMBALANCE = 5
# Per code page, the letters beyond ASCII of each language that uses it. General detectors weigh
# whole texts, and go wrong on feeds, which are mostly ASCII with a few such letters.
_ALPHABETS = {
    "cp1252": ("äöüßé", "éèêàâçîïôûùëœ", "áéíóúñü", "áéíóúâêôãõçà", "àèéìòù", "åæøé", "åäöé"),
    "cp1250": ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "áäčďéíĺľňóôŕšťúýž", "ăâîşţ", "čćđšž"),
    "cp1251": ("оаеинтрсклвмдпуяыіьзйчбгжхшфцюэщїє",),
    "cp1253": ("αοιετσνηυρπκμλωςάέίόήύώδγχθφβξζψ",),
}
_LATIN_CODE_PAGES = ("cp1252", "cp1250")
# Greek and Cyrillic capitals share their bytes, so only frequency tells them apart. Those alphabets
# list common letters first, and each letter weighs this much less than the one before.
_WEIGHT_LOST_PER_RANK = 0.015
# A Latin word with no ASCII letter in it is a short one, such as "à".
_LONGEST_ALL_ACCENTED = 2
# Where Western languages never have these letters, which are č and ě in Central Europe.
_NOT_WESTERN = re.compile(r"è(?:[aeiouyáíýk]|n[aouyáíý])|^è[a-z]|ì[a-z]", re.IGNORECASE)
_SIGNS = "€£°®™©×–—‘’“”„«»…½¼µ²´·•\xa0№"
_SIGNS_INSIDE_WORDS = "’´–×\xa0"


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
    chunks = iter(chunks)
    head = next(chunks, b"")
    if wide := _marked_encoding(head) or _utf16_without_mark(head):
        for _ in chunks:  # reading is what finds a damaged or oversized archive
            pass
        return wide
    tally = _tally(chain([head], chunks))
    if head.startswith(codecs.BOM_UTF8) or tally.invalid <= 0:
        return "utf-8-sig"
    if reading.config.encoding:
        return reading.config.encoding
    if tally.valid > tally.invalid:
        reading.warnings.append(
            "it is UTF-8 with some damaged bytes, and rows that need them are rejected."
        )
        return "utf-8-sig"
    declared = _DECLARED.match(head)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _codec(declared[1].decode())
    return _guess_code_page(tally.words, reading)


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
        if len(tally.words) < _SAMPLE_WORDS:
            tally.words += _FOREIGN_WORD.findall(chunk)[:_SAMPLE_WORDS]
    return tally


def _guess_code_page(words: list[bytes], reading: Reading) -> str:
    counts = Counter(words)
    guess = max(_ALPHABETS, key=lambda code_page: _plausibility(counts, code_page))
    longest = max(words[:_EXAMPLE_WORDS], key=len, default=b"")
    example = longest[:_EXAMPLE_BYTES].decode(guess, "replace")
    reading.warnings.append(
        f"it is not UTF-8, and {guess} is a guess. If {example!r} looks wrong, pass --encoding."
    )
    return guess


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


def _codec(declared: str) -> str:
    try:
        name = codecs.lookup(declared).name
        b"a".decode(name, "replace")
    except LookupError as error:
        raise Unreadable(
            f"it declares the unknown encoding {declared!r}. Pass --encoding."
        ) from error
    # These two labels are often meant loosely, so they are read as browsers read them.
    return "cp1252" if name in ("iso8859-1", "ascii") else name


def _plausibility(words: Counter[bytes], code_page: str) -> float:
    """Counts the signs and the letters of one language that the words have in this code page."""
    is_latin = code_page in _LATIN_CODE_PAGES
    letters: Counter[str] = Counter()
    signs = 0
    for raw, count in words.items():
        word = raw.decode(code_page, "replace")
        signs += count * _well_placed_signs(word)
        foreign = [c for c in word if not c.isascii() and c not in _SIGNS]
        if _is_plausible_word(word, foreign, is_latin):
            for letter in foreign:
                letters[letter.lower()] += count
    decay = 0 if is_latin else _WEIGHT_LOST_PER_RANK

    def weight_of(alphabet: str) -> float:
        return sum(letters[letter] * (1 - decay * rank) for rank, letter in enumerate(alphabet))

    return signs + max(map(weight_of, _ALPHABETS[code_page]))


def _well_placed_signs(word: str) -> int:
    signs = (c for c in word.strip() if c in _SIGNS)
    return sum(sign in _SIGNS_INSIDE_WORDS or sign not in word[1:-1] for sign in signs)


def _is_plausible_word(word: str, foreign: list[str], is_latin: bool) -> bool:
    # Latin words have a few foreign letters among plain ones. Greek and Cyrillic have no others.
    has_ascii = any(c.isascii() for c in word)
    fits_script = (
        (has_ascii or len(foreign) <= _LONGEST_ALL_ACCENTED) if is_latin else not has_ascii
    )
    has_odd_case = not word.isupper() and any(c.isupper() for c in foreign if c != word[0])
    has_early_final_sigma = "ς" in word.rstrip(_SIGNS)[:-1]
    return fits_script and not (has_odd_case or has_early_final_sigma or _NOT_WESTERN.search(word))
