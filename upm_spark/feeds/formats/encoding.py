"""Finds a file's encoding from what it marks, or else guesses among the Windows code pages and says so."""

import codecs
import re
from collections import Counter
from collections.abc import Iterable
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
_SAMPLE_WORDS = 5_000
# Per code page, the letters beyond ASCII of each language that uses it. General detectors weigh whole texts, and
# go wrong on feeds, which are mostly ASCII with a few such letters.
_ALPHABETS = {
    "cp1252": ("äöüßé", "éèêàâçîïôûùëœ", "áéíóúñü", "áéíóúâêôãõçà", "àèéìòù", "åæøé", "åäöé"),
    "cp1250": ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "áäčďéíĺľňóôŕšťúýž", "ăâîşţ", "čćđšž"),
    "cp1251": ("оаеинтрсклвмдпуяыіьзйчбгжхшфцюэщїє",),
    "cp1253": ("αοιετσνηυρπκμλωςάέίόήύώδγχθφβξζψ",),
}
# Where Western languages never have these letters, which are č and ě in Central Europe.
_NOT_WESTERN = re.compile(r"è(?:[aeiouyáíýk]|n[aouyáíý])|^è[a-z]|ì[a-z]", re.IGNORECASE)
_SIGNS = "€£°®™©×–—‘’“”„«»…½¼µ²´·•\xa0№"


def detect_encoding(chunks: Iterable[bytes], reading: Reading) -> str:
    """Reads the whole file, since the first byte that is not UTF-8 may come late."""
    chunks = iter(chunks)
    head = next(chunks, b"")
    marked = next(
        (name for mark, name in _MARKS if head.startswith(mark)), None
    ) or _wide_without_mark(head)
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    good = bad = 0
    words: list[bytes] = []
    for chunk in chain([head], chunks):
        if not marked and not chunk.isascii():
            text = decoder.decode(chunk)
            broken = text.count("\ufffd") - chunk.count("\ufffd".encode())
            good, bad = (
                good + len(text) - len(text.encode("ascii", "ignore")) - broken,
                bad + broken,
            )
            if len(words) < _SAMPLE_WORDS:
                words += _FOREIGN_WORD.findall(chunk)[:_SAMPLE_WORDS]
    if marked:
        return marked
    if head.startswith(codecs.BOM_UTF8) or bad <= 0:
        return "utf-8-sig"
    if reading.config.encoding:
        return reading.config.encoding
    if good > bad:
        reading.warnings.append(
            "it is UTF-8 with some damaged bytes, and rows that need them are rejected."
        )
        return "utf-8-sig"
    if (declared := _DECLARED.match(head)) and not declared[1].lower().startswith(b"utf"):
        return _codec(declared[1].decode())
    guess = max(_ALPHABETS, key=lambda name: _plausibility(Counter(words), name))
    example = max(words[:20], key=len, default=b"")[:40].decode(guess, "replace")
    reading.warnings.append(
        f"it is not UTF-8, and {guess} is a guess. If {example!r} looks wrong, pass --encoding."
    )
    return guess


def _wide_without_mark(head: bytes) -> str | None:
    even, odd = head[:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > max(len(head[:2000]) // 20, 5 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _codec(declared: str) -> str:
    try:
        name = codecs.lookup(declared).name
        b"a".decode(name, "replace")
    except LookupError as error:
        raise Unreadable(
            f"it declares the unknown encoding {declared!r}. Pass --encoding."
        ) from error
    return (
        "cp1252" if name in ("iso8859-1", "ascii") else name
    )  # as browsers do: the label is often meant loosely


def _plausibility(words: Counter[bytes], code_page: str) -> float:
    is_latin = code_page in ("cp1252", "cp1250")
    letters: Counter[str] = Counter()
    score = 0.0
    for raw, count in words.items():
        word = raw.decode(code_page, "replace")
        foreign = [c for c in word if not c.isascii() and c not in _SIGNS]
        score += count * sum(
            c in _SIGNS for c in word.strip() if not word[1:-1].count(c) or c in "’´–×\xa0"
        )
        # Latin words have a few such letters among plain ones, and Greek or Cyrillic words have nothing else.
        is_mixed = any(c.isascii() for c in word)
        fits = is_mixed or len(foreign) < 3 if is_latin else not is_mixed
        fits = fits and not _NOT_WESTERN.search(word)
        has_odd_case = not word.isupper() and any(c.isupper() for c in foreign if c != word[0])
        if fits and not has_odd_case and "ς" not in word.rstrip(_SIGNS)[:-1]:
            letters.update(dict(Counter(c.lower() for c in foreign * count)))
    # Greek and Cyrillic capitals share their bytes, so only frequency tells them apart. Common letters come first.
    decay = 0 if is_latin else 0.015
    return score + max(
        sum(letters[letter] * (1 - decay * rank) for rank, letter in enumerate(alphabet))
        for alphabet in _ALPHABETS[code_page]
    )
