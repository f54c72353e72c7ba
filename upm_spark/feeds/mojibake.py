"""Repairs UTF-8 that was read in a code page and then saved again, such as "KÃ¤rcher"."""

import re
from contextlib import suppress
from functools import lru_cache

_CODE_PAGES = ("cp1252", "latin-1", "cp1250", "cp1251")
# Brands and vendors repeat throughout a feed.
_CACHED_TEXTS = 1_024
# Each trip through a code page is undone in turn.
_MOST_TRIPS = 3


def _shown_as(first: int, last: int) -> str:
    """A pattern for what the bytes in this range look like in any of the code pages."""
    span = bytes(range(first, last + 1))
    return f"[{''.join(span.decode(code_page, 'ignore') for code_page in _CODE_PAGES)}]"


_TRAIL = _shown_as(0x80, 0xBF)
# A whole UTF-8 sequence, sought by its second byte, which is rare in sound text.
_SEQUENCE = re.compile(
    f"{_TRAIL}(?:(?<={_shown_as(0xC2, 0xDF)}.)|(?<={_shown_as(0xE0, 0xF4)}.){_TRAIL})"
    f"(?![а-я](?!{_TRAIL}))"  # as in the Ukrainian "Ціна"
)
# The commonest signs of such text, in a form that Spark can scan a large file for.
SUSPECT = "[ÃÂÐÑ][\x80-\xbf]|â€|Р[°µѕё]"
# Each of those starts with one of these.
SUSPECT_LETTERS = "ÃÂÐÑâР"
# The second byte of "à" shows as a no-break space, which often becomes a plain one, and
# is trimmed from the end of a text.
_BROKEN_A_GRAVE = re.compile("Ã(?: (?<=[a-z ]..)|$(?<=[a-z].))")
_LATIN = "À-ÖØ-öø-ſƠơƯưȘ-țẠ-ỹ"
_OTHER_LETTERS = "Ά-ώЁ-џҐґא-תء-ْپچژکگی"
# Sound text is valid UTF-8 only by chance, and then gives rarities: "CAFÉ®" would give "CAFɮ".
_LIKELY = re.compile(
    rf"""(?:[\0-\x7f\xa0-\xbf×\u2010-\u27bf\ufe0f\ufeff\U0001f300-\U0001faff]
    |(?<=[A-Za-z{_LATIN}])[{_LATIN}]|[{_LATIN}](?=[A-Za-z{_LATIN}])|(?<!\w)[àèéÀÈØø]
    |[{_OTHER_LETTERS}]{{2,}}+|(?<!\w)[{_OTHER_LETTERS}](?=\W.{{0,20}}[{_OTHER_LETTERS}]{{2}})
    |[\u0e01-\u0e5b\u3000-\u30ff\u4e00-\u9fff\uac00-\ud7a3\uff01-\uff9f]{{2,}}+)*+""",
    re.VERBOSE,
)
# Sequences that sound text has too, and that prove nothing: a word in capitals before a sign, as in
# "MAÇÃ®", volts in "12 В±5%", a diameter, and Slovak and Ukrainian syllables.
_INNOCENT = re.compile(
    r"(?<=[A-ZÀ-ÞĐ])[Ã-ÞĂ][\xa0®™»”]|(?<=\d)\s?В[\xa0±·»]|Ø[¼½¾]|ĹŽ|\b[ВРС][іїё]\b"
)


def repaired(text: str) -> str:
    """Returns the text as it was meant. Sound text comes back as the same object."""
    if text.isascii():
        return text
    if not (_SEQUENCE.search(text) or ("Ã" in text and _BROKEN_A_GRAVE.search(text))):
        return text
    mended = _mended(text)
    return text if mended == text else mended


@lru_cache(maxsize=_CACHED_TEXTS)
def _mended(text: str) -> str:
    telling = _INNOCENT.sub(" ", text)
    if not (_SEQUENCE.search(telling) or _BROKEN_A_GRAVE.search(telling)):
        return text
    text = re.sub("(?<=[a-z])Ã$", "Ã\xa0", text)
    for _ in range(_MOST_TRIPS):
        before, text = text, _undone(text)
        if text == before or not _SEQUENCE.search(text):
            break
    return text


def _undone(text: str) -> str:
    """ftfy mends partly damaged texts, but misses many with one wrong letter, as in "JabĂłn"."""
    import ftfy  # slow to import, and most runs need none

    for code_page in _CODE_PAGES:
        # ftfy's sloppy codecs let through the few bytes that Windows leaves undefined.
        codec = code_page if code_page == "latin-1" else f"sloppy-{code_page}"
        with suppress(UnicodeError):
            meant = text.encode(codec).decode()
            if _LIKELY.fullmatch(meant):
                return meant
    config = ftfy.TextFixerConfig(replace_lossy_sequences=False, fix_c1_controls=False)
    return ftfy.fix_encoding(text, config)
