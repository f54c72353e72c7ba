"""Tiles, bars and tables as HTML. Labels and cells are escaped."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, NamedTuple

# A table may have been edited, so the page checks each link again. JavaScript reads this alike.
WEB_LINK = "^https?://"


class Link(NamedTuple):
    """A table's cell that leads to a shop's page, if its `url` is an http or https one."""

    text: str
    url: str | None


def tiles(counts: dict[str, int]) -> str:
    """A row of large numbers, each with its name, which must be safe as HTML."""
    cells = (f"<div><dt>{name}</dt><dd>{count:,}</dd></div>" for name, count in counts.items())
    return f'<dl class="tiles">{"".join(cells)}</dl>'


def bar(label: str, share: float, value: str) -> str:
    """A table row with a label, a bar that fills `share` of its cell, and a value."""
    drawn = f'<td class="bar"><span style="width:{share:.1%}"></span></td>'
    return f'<tr><th scope="row">{escape(label)}</th>{drawn}<td class="number">{value}</td></tr>'


def bars(counts: Iterable[tuple[str, int]]) -> str:
    """A bar chart of labelled counts, scaled to the largest."""
    rows = list(counts)
    most = max(count for _, count in rows) or 1
    body = "".join(bar(label, count / most, f"{count:,}") for label, count in rows)
    return f'<table class="plot">{body}</table>'


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """A table of text, links and whole numbers, or "" if there are no rows."""
    if not rows:
        return ""
    head = "".join(f"<th>{name}</th>" for name in header)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    return f'<div class="wide"><table class="list"><tr>{head}</tr>{body}</table></div>'


def _cell(value: Any) -> str:
    if isinstance(value, Link):
        text = escape(value.text)
        link = f'<a href="{escape(value.url or "")}" target="_blank" rel="noreferrer">{text}</a>'
        return f"<td>{link if re.match(WEB_LINK, value.url or '', re.IGNORECASE) else text}</td>"
    text = f"{value:,}" if isinstance(value, int) else escape(value or "")
    return f"<td>{text}</td>"
