"""Refuses a web page that stands in for a feed, and quotes what it says."""

import html
import re

from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.text import excerpt

_PAGE = re.compile(
    r"(?:<\?xml[^<>]*+>\s*+|<!--[^<>]*+>\s*+)*+"
    r"<(?:!doctype\s+html|(?:html|head|h[1-6]|center|meta|br|div|pre|font|script|style|title)[\s/>]"
    r"|(?:body|p|b)(?:\s[^<>]*+)?>\s*+(?:[^<]|<(?:h[1-6]|div|p|b|center)\b))",
    re.IGNORECASE,
)
_HEADING = re.compile(r"<(title|h1|h2)\b[^<>]*+>(.{1,500}?)</\1", re.IGNORECASE | re.DOTALL)
_HIDDEN = re.compile(r"<(script|style)\b.*?(?:</\1>|\Z)|<[^<>]*+>", re.IGNORECASE | re.DOTALL)
# A page has said what is wrong by then.
_PAGE_CHARACTERS = 50_000


def is_web_page(head: str) -> bool:
    """Whether the text opens like HTML, or like a fragment of it."""
    return bool(_PAGE.match(head))


def refuse_web_page(head: str) -> None:
    """Raises Unreadable if the text is HTML."""
    if is_web_page(head):
        page = head[:_PAGE_CHARACTERS]
        headings = [visible_text(found[2]) for found in _HEADING.finditer(page)]
        words = ": ".join(dict.fromkeys(filter(None, headings[:2]))) or visible_text(page)
        raise Unreadable(
            f"it is a web page, not a feed, and says {excerpt(words)}. "
            "Check the address that it was fetched from."
        )


def visible_text(markup: str) -> str:
    """Returns what a browser would show of some HTML."""
    return " ".join(html.unescape(_HIDDEN.sub(" ", markup)).split()).replace(" :", ":")
