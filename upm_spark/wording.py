"""How shops' text, prices and lists of names appear in messages, summaries and reports."""

import difflib
from collections.abc import Sequence

# Enough to recognise a name by, and to keep a message readable when a file's header is junk.
_LONGEST_NAME, _MOST_NAMES = 60, 80


def printable(text: str) -> str:
    """A shop's text on one line, with nothing that a terminal would act on."""
    return "".join(character if character.isprintable() else " " for character in text)


def price_text(price: float | None, currency: str | None) -> str:
    """The price with two decimals, or with more where it has them. Empty if there is none."""
    if price is None:
        return ""
    whole, _, decimals = f"{price:,.4f}".partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2} {currency or ''}".rstrip()


def listed(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    """The first names in quotes, with "and more" if some are left out."""
    shown = ", ".join(repr(name[:_LONGEST_NAME]) for name in names[:most]) or "none"
    return f"{shown} and more" if len(names) > most else shown


def spelling_hint(unknown: str, known: Sequence[str]) -> str:
    """Suggests the setting that was meant, or else lists them all."""
    if close := difflib.get_close_matches(unknown, known, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"The settings are: {', '.join(known)}."


def counted(count: int, noun: str) -> str:
    """The number with its noun, as in "1 reject" and "2 rejects"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
