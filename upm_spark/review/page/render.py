"""Fills the page's template.

Users' text is escaped here, or travels as JSON that the script sets as text.
"""

import base64
import hashlib
import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from itertools import pairwise
from string import Template, ascii_uppercase
from typing import Any

from upm_spark.review.highlight import differing_words
from upm_spark.review.page.figures import (
    accuracy_section,
    exclusions_section,
    ranges_section,
    spread_section,
)
from upm_spark.review.page.markup import WEB_LINK, bar, bars, table, tiles
from upm_spark.review.queue import Doubt
from upm_spark.review.report import CONFIDENCE_STEPS, SIZE_STEPS, Product, Report
from upm_spark.text.spreadsheets import FORMULA

# With the rest of the page, these stay under 5 MB.
_QUEUE_BYTES = 1_500_000
_SAMPLE_BYTES = 2_800_000
# Warnings head the page, and must not bury the rest of it.
_MOST_WARNINGS = 20
_WARNING_CHARACTERS = 500


def render(report: Report) -> str:
    """The report as one HTML page that needs no other file."""
    queue = _fitting(map(_queue_entry, report.queue), _QUEUE_BYTES)
    products = _fitting(map(_product_entry, report.products), _SAMPLE_BYTES)
    script = _asset("script.js")
    product_count = report.counts["products"]
    shown = f"A sample of {len(products):,} of the" if len(products) < product_count else "All"
    data = {
        "output": report.destination,
        "formula": FORMULA,
        "webLink": WEB_LINK,
        "queue": queue,
        "products": products,
    }
    rejects = table(("Reason", "Rows", "For example"), report.rejects)
    return Template(_asset("template.html")).substitute(
        style=_asset("style.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=_json(data),
        subtitle=escape(f"{report.description} · {report.run_id} · {report.destination}"),
        headline=_headline(report.counts),
        warnings=_warnings(report.warnings),
        sizes=bars(zip(_size_labels(), report.products_by_size, strict=True)),
        confidence=bars(zip(_confidence_labels(), report.offers_by_confidence, strict=True)),
        accuracy=accuracy_section(report.accuracy, report.accuracy_in_words),
        spreads=spread_section(report.products_by_spread),
        exclusions=exclusions_section(report.counts),
        ranges=ranges_section(report.widest_ranges),
        coverage=_coverage(report),
        overlap=_overlap(report),
        rejects=rejects or "<p>No row was rejected.</p>",
        changes=_changes(report),
        sample_note=f"{shown} {product_count:,} products.",
    )


def _asset(name: str) -> str:
    return resources.files("upm_spark.review.page").joinpath(name).read_text(encoding="utf-8")


def _json(value: Any) -> str:
    """Compact JSON with no "<", so that nothing in it can end its script element."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def _fitting(entries: Iterable[Any], budget: int) -> list[Any]:
    """The first entries, as many as fit in `budget` bytes of JSON."""
    kept = []
    for entry in entries:
        budget -= len(_json(entry).encode()) + len(",")
        if budget < 0:
            break
        kept.append(entry)
    return kept


def _offers(offers: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """The offers with each title, their third value, cut into plain and marked pieces."""
    titles = differing_words([offer[2] for offer in offers])
    return [[*offer[:2], title, *offer[3:]] for offer, title in zip(offers, titles, strict=True)]


def _queue_entry(doubt: Doubt) -> dict[str, Any]:
    return {
        "match": doubt.is_match,
        "score": round(doubt.score, 2),
        "offers": _offers(doubt.offers),
        "details": doubt.details,
        "links": doubt.links,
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


def _headline(counts: dict[str, int]) -> str:
    return tiles(
        {
            "Offers": counts["offers"],
            "Products": counts["products"],
            "Offers with a match": counts["matched_offers"],
            "Vendors": counts["vendors"],
            "Rejected rows": counts["rejects"],
        }
    )


def _warnings(warnings: list[str]) -> str:
    texts = (escape(text[:_WARNING_CHARACTERS]) for text in warnings[:_MOST_WARNINGS])
    return "".join(f'<p class="warning">{text}</p>' for text in texts)


def _confidence_labels() -> list[str]:
    bounds = [step / CONFIDENCE_STEPS for step in range(CONFIDENCE_STEPS + 1)]
    return [f"{low:.1f}–{high:.1f}" for low, high in pairwise(bounds)]


def _size_labels() -> list[str]:
    spans = (
        str(low) if high == low + 1 else f"{low}–{high - 1}" for low, high in pairwise(SIZE_STEPS)
    )
    return [*spans, f"{SIZE_STEPS[-1]}+"]


def _coverage(report: Report) -> str:
    if not report.vendors:
        return "<p>The input names no vendors.</p>"
    rows = "".join(
        bar(name, shared / offers, f"{shared / offers:.0%} of {offers:,}")
        for name, offers, shared in report.vendors
    )
    note = "Offers that another vendor has too."
    if report.counts["vendors"] > len(report.vendors):
        note += f" The {len(report.vendors)} largest of {report.counts['vendors']:,} vendors."
    return f'<p>{note}</p><table class="plot">{rows}</table>'


def _overlap(report: Report) -> str:
    if len(report.overlap) < 2:
        return "<p>This takes two vendors.</p>"
    # The diagonal holds each vendor's own products, which would outweigh the rest.
    most = max(max(row[:at] + row[at + 1 :]) for at, row in enumerate(report.overlap)) or 1
    letters = ascii_uppercase[: len(report.overlap)]
    rows = ["<td></td>" + "".join(f"<th>{letter}</th>" for letter in letters)]
    for at, counts in enumerate(report.overlap):
        cells = [f'<td style="--heat:{count / most:.2f}">{count:,}</td>' for count in counts]
        cells[at] = "<td></td>"
        name = escape(report.vendors[at][0])
        rows.append(f'<th scope="row"><b>{letters[at]}</b> {name}</th>{"".join(cells)}')
    grid = "".join(f"<tr>{row}</tr>" for row in rows)
    note = f"<p>Products in common among the {len(report.overlap)} largest vendors.</p>"
    return f'{note}<div class="wide"><table class="heat">{grid}</table></div>'


def _changes(report: Report) -> str:
    if report.changes is None:
        return "<p>This is the first run.</p>"
    examples = table(("Change", "Product", "Related product", "Its title"), report.changed_products)
    return tiles(report.changes) + (f"<p>For example:</p>{examples}" if examples else "")
