"""Fills the page's template. Users' text is escaped here, or travels as JSON that the script sets as text."""

import base64
import hashlib
import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from itertools import pairwise
from string import Template
from typing import Any

from upm_spark.review.highlight import differing_words
from upm_spark.review.page.figures import accuracy_section, spread_section, widest_ranges
from upm_spark.review.page.markup import bar, bars, table, tiles
from upm_spark.review.queue import Doubt
from upm_spark.review.report import SIZE_STEPS, Product, Report
from upm_spark.text.spreadsheets import FORMULA

# With the rest of the page, these stay under 5 MB.
_QUEUE_BYTES, _SAMPLE_BYTES = 1_500_000, 2_800_000
_MOST_WARNINGS, _WARNING_CHARACTERS = 20, 500


def render(report: Report) -> str:
    queue = _fitting(map(_queue_entry, report.queue), _QUEUE_BYTES)
    products = _fitting(map(_product_entry, report.products), _SAMPLE_BYTES)
    script, counts = _asset("script.js"), report.counts
    shown = f"A sample of {len(products):,} of the" if len(products) < counts["products"] else "All"
    data = {"output": report.destination, "formula": FORMULA, "queue": queue, "products": products}
    return Template(_asset("template.html")).substitute(
        style=_asset("style.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=_json(data),
        subtitle=escape(f"{report.description} · {report.run_id} · {report.destination}"),
        headline=tiles(
            {
                "Offers": counts["offers"],
                "Products": counts["products"],
                "Offers with a match": counts["matched_offers"],
                "Vendors": counts["vendors"],
                "Rejected rows": counts["rejects"],
            }
        ),
        warnings="".join(
            f'<p class="warning">{escape(text[:_WARNING_CHARACTERS])}</p>'
            for text in report.warnings[:_MOST_WARNINGS]
        ),
        sizes=bars(zip(_size_labels(), report.products_by_size, strict=True)),
        confidence=bars(
            (f"{step / 10:.1f}–{(step + 1) / 10:.1f}", count)
            for step, count in enumerate(report.offers_by_confidence)
        ),
        accuracy=accuracy_section(report.accuracy, report.accuracy_in_words),
        spreads=spread_section(report.products_by_spread),
        ranges=widest_ranges(report.widest_ranges),
        coverage=_coverage(report),
        overlap=_overlap(report),
        rejects=table(("Reason", "Rows", "For example"), report.rejects)
        or "<p>No row was rejected.</p>",
        changes=_changes(report),
        sample_note=f"{shown} {counts['products']:,} products.",
    )


def _asset(name: str) -> str:
    return resources.files("upm_spark.review.page").joinpath(name).read_text(encoding="utf-8")


def _json(value: Any) -> str:
    """With no "<" left, nothing in it can end its script element."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def _fitting(entries: Iterable[Any], budget: int) -> list[Any]:
    kept = []
    for entry in entries:
        if (budget := budget - len(_json(entry).encode()) - 1) < 0:
            break
        kept.append(entry)
    return kept


def _offers(offers: Sequence[Sequence[Any]]) -> list[list[Any]]:
    titles = differing_words([offer[2] for offer in offers])
    return [[*offer[:2], title, *offer[3:]] for offer, title in zip(offers, titles, strict=True)]


def _queue_entry(doubt: Doubt) -> dict[str, Any]:
    return {
        "match": doubt.is_match,
        "score": round(doubt.score, 2),
        "offers": _offers(doubt.offers),
        "details": doubt.details,
        "alert": doubt.alert,
        "reasons": {"For": doubt.reasons_for, "Against": doubt.reasons_against},
    }


def _product_entry(product: Product) -> dict[str, Any]:
    return {
        "id": product.id,
        "count": product.offer_count,
        "prices": product.prices,
        "offers": _offers(product.offers),
    }


def _size_labels() -> list[str]:
    spans = (
        str(low) if high == low + 1 else f"{low}–{high - 1}" for low, high in pairwise(SIZE_STEPS)
    )
    return [*spans, f"{SIZE_STEPS[-1]}+"]


def _coverage(report: Report) -> str:
    if not report.vendors:
        return "<p>The input names no vendors.</p>"
    rows = (
        bar(name, some / offers, f"{some / offers:.0%} of {offers:,}")
        for name, offers, some in report.vendors
    )
    total = report.counts["vendors"]
    note = f" The {len(report.vendors)} largest of {total:,} vendors." * (
        total > len(report.vendors)
    )
    return f'<p>Offers that another vendor has too.{note}</p><table class="plot">{"".join(rows)}</table>'


def _overlap(report: Report) -> str:
    if len(report.overlap) < 2:
        return "<p>This takes two vendors.</p>"
    most = (
        max(count for a, row in enumerate(report.overlap) for b, count in enumerate(row) if a != b)
        or 1
    )
    rows = ["<td></td>" + "".join(f"<th>{chr(65 + at)}</th>" for at in range(len(report.overlap)))]
    for a, row in enumerate(report.overlap):
        cells = (
            f'<td style="--heat:{n / most:.2f}">{n:,}</td>' if a != b else "<td></td>"
            for b, n in enumerate(row)
        )
        rows.append(
            f'<th scope="row"><b>{chr(65 + a)}</b> {escape(report.vendors[a][0])}</th>{"".join(cells)}'
        )
    grid = "".join(f"<tr>{row}</tr>" for row in rows)
    note = f"<p>Products in common among the {len(report.overlap)} largest vendors.</p>"
    return f'{note}<div class="wide"><table class="heat">{grid}</table></div>'


def _changes(report: Report) -> str:
    if report.changes is None:
        return "<p>This is the first run.</p>"
    examples = table(("Change", "Product", "Related product", "Its title"), report.changed_products)
    return tiles(report.changes) + (f"<p>For example:</p>{examples}" if examples else "")
