"""The checks that `offers.screen` makes of one row, without Spark. A test keeps the two equal."""

import hashlib
import re

from upm_spark.feeds.detail_names import TRAITS
from upm_spark.feeds.details import DETAIL_COLUMNS
from upm_spark.feeds.limits import TITLE_CHARACTERS

PLACEHOLDER_TITLE = (
    r"(?i)^#?(n/?a|n\.a\.?|null|none|nan|nil|undefined|unknown|untitled|tbd|\\N"
    r"|#?(ref!|value!|name\?))$"
)
# An id that derives from a title has this much of its hash. Users' tables hold such ids.
TITLE_HASH_DIGITS = 16
DERIVED_ID_PREFIX = "t-"
# A spreadsheet adds this to a number.
WHOLE_NUMBER = r"^([1-9]\d*+)\.0$"
# Rows of one key that agree in these are one listing, on different days.
SAME_LISTING = ("within", "gtin", "url", *TRAITS)
# These settle only the order of rows of one key that are otherwise equal.
LAST_TO_DECIDE = tuple(dict.fromkeys(("source", *TRAITS, "url", "currency", *DETAIL_COLUMNS)))
# What Java's \s and \p{Z} match.
_BLANKS = " \t\n\v\f\r\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200B))
)
_PLACEHOLDER = re.compile(PLACEHOLDER_TITLE, re.ASCII)
_LETTER_OR_NUMBER = re.compile(r"[^\W_]")


def trimmed(text: str | None) -> str:
    """Returns the text without white space of any kind around it, and "" for None."""
    return (text or "").lstrip(_BLANKS + "\ufeff").rstrip(_BLANKS)


def clean_id(text: str | None) -> str:
    """Returns the id trimmed, and without the ".0" that a spreadsheet adds to a number."""
    text = trimmed(text)
    return text[:-2] if text.endswith(".0") and re.match(WHOLE_NUMBER, text, re.ASCII) else text


def fault_of_title(title: str | None) -> str | None:
    """Returns the reason to reject a row with this title, if there is one."""
    if len(title or "") > TITLE_CHARACTERS:
        return "title too long"
    if not (title := trimmed(title)):
        return "blank title"
    is_placeholder = _PLACEHOLDER.match(title) or not _LETTER_OR_NUMBER.search(title)
    return "placeholder title" if is_placeholder else None


def id_of_title(title: str) -> str:
    """Returns the id of an offer that has none of its own."""
    words = re.sub(r"\s+", " ", trimmed(title), flags=re.ASCII)
    return DERIVED_ID_PREFIX + hashlib.sha256(words.encode()).hexdigest()[:TITLE_HASH_DIGITS]
