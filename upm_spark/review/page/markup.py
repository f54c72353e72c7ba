"""Tiles, bars and tables as HTML. Labels and cells are escaped."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any


def tiles(counts: dict[str, int]) -> str:
    cells = (f"<div><dt>{name}</dt><dd>{count:,}</dd></div>" for name, count in counts.items())
    return f'<dl class="tiles">{"".join(cells)}</dl>'


def bar(label: str, share: float, value: str) -> str:
    bar = f'<td class="bar"><span style="width:{share:.1%}"></span></td>'
    return f'<tr><th scope="row">{escape(label)}</th>{bar}<td class="number">{value}</td></tr>'


def bars(counts: Iterable[tuple[str, int]]) -> str:
    rows = list(counts)
    most = max(count for _, count in rows) or 1
    return f'<table class="plot">{"".join(bar(label, count / most, f"{count:,}") for label, count in rows)}</table>'


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    def cell(value: Any) -> str:
        return (
            f"<td>{value:,}</td>" if isinstance(value, int) else f"<td>{escape(value or '')}</td>"
        )

    head = "".join(f"<th>{name}</th>" for name in header)
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return (
        f'<div class="wide"><table class="list"><tr>{head}</tr>{body}</table></div>' if rows else ""
    )
