"""The report's sections on accuracy and on prices."""

from collections.abc import Mapping
from html import escape
from itertools import pairwise

from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.review.page.markup import bars, table
from upm_spark.review.price_ranges import SPREAD_STEPS, PriceRange
from upm_spark.wording import price_text

# The plot's frame within a picture of 440 by 280.
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 425, 14, 238
_TICKS = 5


def accuracy_section(accuracy: Accuracy, sentence: str) -> str:
    words = f"<p>{escape(sentence)}</p>"
    if not accuracy.estimates:
        return words
    note = (
        "<p>Offers were matched with their GTINs hidden, and checked against them. Each dot is one threshold, and the "
        "band is precision's 95% interval. <code>--min-precision</code> moves the run along the line.</p>"
    )
    return words + _precision_against_recall(accuracy, accuracy.estimates) + note


def _precision_against_recall(accuracy: Accuracy, standing: Mapping[str, float]) -> str:
    lowest = min(point["precision_low"] for point in accuracy.curve)
    floor = next(floor for floor in (0.9, 0.75, 0.5, 0.25, 0) if floor <= lowest)

    def x(recall: float) -> str:
        return f"{_LEFT + recall * (_RIGHT - _LEFT):.1f}"

    def y(precision: float) -> str:
        return f"{_TOP + (1 - precision) / (1 - floor) * (_BOTTOM - _TOP):.1f}"

    def path(key: str) -> list[str]:
        return [f"{x(point['recall'])},{y(point[key])}" for point in accuracy.curve]

    def dot(point: Mapping[str, float], name: str, style: str) -> str:
        label = f"{name}: precision {point['precision']:.2f}, recall {point['recall']:.2f}"
        return f'<circle cx="{x(point["recall"])}" cy="{y(point["precision"])}" {style}><title>{label}</title></circle>'

    shapes = []
    for share in (tick / _TICKS for tick in range(_TICKS + 1)):
        level = floor + share * (1 - floor)
        shapes += [
            f'<path class="grid" d="M{_LEFT},{y(level)}H{_RIGHT}M{x(share)},{_TOP}V{_BOTTOM}"/>',
            f'<text x="{_LEFT - 18}" y="{y(level)}" dy="4">{level:.2f}</text>',
            f'<text x="{x(share)}" y="{_BOTTOM + 16}">{share:.1f}</text>',
        ]
    shapes += [
        f'<text x="{x(0.5)}" y="{_BOTTOM + 36}">Recall</text>',
        f'<text transform="translate(10 {y((1 + floor) / 2)}) rotate(-90)">Precision</text>',
        f'<polygon class="band" points="{" ".join(path("precision_high") + path("precision_low")[::-1])}"/>',
        f'<polyline class="curve" points="{" ".join(path("precision"))}"/>',
        *(dot(point, f"--threshold {point['threshold']:g}", 'r="3"') for point in accuracy.curve),
        dot(standing, "This run", 'r="7" class="standing"'),
        f'<text x="{x(standing["recall"])}" y="{y(standing["precision"])}" dx="-24" dy="24">This run</text>',
    ]
    return f'<svg viewBox="0 0 440 280" role="img" aria-label="Precision against recall">{"".join(shapes)}</svg>'


def spread_section(products_by_spread: list[int]) -> str:
    if not any(products_by_spread):
        return "<p>No product has two prices in one currency.</p>"
    spans = [f"{low - 1:.0%}–{high - 1:.0%}" for low, high in pairwise(SPREAD_STEPS)]
    labels = [*spans, f"{SPREAD_STEPS[-1] - 1:.0%}+"]
    note = "<p>Products by how much dearer the dearest offer is than the cheapest.</p>"
    return note + bars(zip(labels, products_by_spread, strict=True))


def widest_ranges(ranges: list[PriceRange]) -> str:
    rows = [
        (
            each.title,
            *(
                price_text(price, each.currency)
                for price in (each.lowest_price, each.median_price, each.highest_price)
            ),
            each.offer_count,
            each.cheapest_vendor,
        )
        for each in ranges
    ]
    listed = table(("Product", "Lowest", "Median", "Highest", "Offers", "Cheapest at"), rows)
    return (
        f'<section id="ranges"><h2>The widest price ranges</h2>{listed}</section>' if ranges else ""
    )
