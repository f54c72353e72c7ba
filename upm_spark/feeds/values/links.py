"""Reads the link to an offer's page or image."""

import re

# Browsers and most servers take no longer one, and a link that is cut short leads nowhere.
LONGEST_LINK = 2_000
# A list of images gives its first. A comma alone may be part of a link.
_FIRST_LINK = re.compile(r"(?i)[\s\[\"']*((?:https?:)?//|www\.)([^\x00-\x1f\x7f\"<>]+)")
_NEXT_LINK = re.compile(r"(?i)'? ?[,;|~ ] ?'?(?:https?:)?//|'?\]$")
_SURROGATE = re.compile("[\ud800-\udfff]")
IMAGE_FILE = re.compile(r"(?i)\.(?:jpe?g|png|gif|webp|avif)(?:\?|$)")


def link_in(cell: str) -> str | None:
    """The cell's first http or https link. Any other kind, or a relative one, gives None."""
    found = _FIRST_LINK.match(cell[: 2 * LONGEST_LINK])
    if not found:
        return None
    start, rest = found[1].lower(), _NEXT_LINK.split(found[2], maxsplit=1)[0]
    scheme = {"//": "https://", "www.": "https://www."}.get(start, start)
    link = scheme + rest.strip().replace(" ", "%20")
    is_storable = link.isascii() or not _SURROGATE.search(link)
    return link if rest.strip() and len(link) <= LONGEST_LINK and is_storable else None
