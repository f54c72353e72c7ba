"""Removes the differences between ways of typing the same characters."""

import html
import re
import unicodedata

from upm_spark.text.characters import Translation

# Letters and signs that Unicode's decomposition does not make plain.
_SPECIAL = {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "×": "x"}
_SPECIAL |= dict.fromkeys("‐‑–—", "-")
_SPECIAL |= dict.fromkeys("″“”„", '"')
_SPECIAL |= dict.fromkeys("′‘’´`", "'")
# Arabic and Hebrew letters and signs that shops use for one another, and Hebrew's final forms.
_SPECIAL |= dict(zip("ٱةىکیےہھۀ٫٬،٪ךםןףץ׳״־", "اهيكييههه.,,%כמנפצ'\"-", strict=True))
# The accents of Latin, Greek and Cyrillic, niqqud, harakat, a carried hamza and tatweel.
# In other scripts a mark makes another letter.
_OPTIONAL_MARK = re.compile("[\u0300-\u036f\u0591-\u05bd\u05bf-\u05c7\u064b-\u065f\u0670\u0640]")
_SEMITIC = re.compile("[א-ي]")
# The Arabic article before a word of three letters or more, geresh and gershayim,
# and a doubled vav or yod.
_OPTIONAL_LETTERS = re.compile(r"""\bال(?=[ء-ي]{3})|(?<=[א-ת])(?:'+|"(?=[א-ת]))|(?<=ו)ו|(?<=י)י""")
# Small letters whose capitals look like Latin capitals.
_LOOK_ALIKES = str.maketrans("αβεζηικμνορτυχавекмнорстухіјѕ", "abezhikmnoptyxabekmhopctyxijs")
_TAG = re.compile(
    r"</?(?:b|i|u|p|br|em|strong|span|div|sup|sub|font)(?:\s[^<>]*)?/?>", re.IGNORECASE
)


def _fold_character(character: str) -> str:
    if character in "™®©℠":
        return " "
    if unicodedata.category(character) == "Cf":  # soft hyphens and zero-width marks
        return ""
    if unicodedata.category(character) == "Nd":
        return str(unicodedata.digit(character))
    decomposed = unicodedata.normalize("NFKD", _SPECIAL.get(character, character)).casefold()
    return "".join(_SPECIAL.get(c, c) for c in decomposed if not _OPTIONAL_MARK.match(c))


_FOLDED = Translation(_fold_character)


def fold(text: str) -> str:
    """The text in lower case, with no accents, HTML entities, formatting tags or full-width forms.

    "<b>Café</b>" becomes " cafe ".
    """
    if "&" in text:
        text = html.unescape(html.unescape(text))  # feeds often escape twice
    if "<" in text:
        text = _TAG.sub(" ", text)
    if text.isascii():
        return text.lower().replace("`", "'")
    text = unicodedata.normalize("NFC", text.translate(_FOLDED))
    return _OPTIONAL_LETTERS.sub("", text) if _SEMITIC.search(text) else text


def as_latin(word: str) -> str:
    """The word in Latin letters, if all its other letters merely look Latin."""
    latin = word.translate(_LOOK_ALIKES)
    return latin if latin.isascii() else word
