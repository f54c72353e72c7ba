"""The report's sections on accuracy and on prices."""

from collections.abc import Mapping
from html import escape
from itertools import pairwise

from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.review.page.markup import Link, bars, table, tiles
from upm_spark.review.price_ranges import SPREAD_STEPS, PriceRange
from upm_spark.storage.tables import EXCLUSIONS
from upm_spark.wording import price_text

# The picture's size and the plot's frame within it, which leaves room for the axes' labels.
_WIDTH = 440
_HEIGHT = 280
_LEFT = 48
_RIGHT = 425
_TOP = 14
_BOTTOM = 238
# How far the labels lie outside the frame.
_PRECISION_TICK_X = _LEFT - 18
_RECALL_TICK_Y = _BOTTOM + 16
_RECALL_TITLE_Y = _BOTTOM + 36
# With this many steps from any of the floors, each tick is exact at two decimals.
_TICKS = 5
# The precision axis starts at the first of these that shows the whole band.
_FLOORS = (0.9, 0.75, 0.5, 0.25, 0)


def accuracy_section(accuracy: Accuracy, sentence: str) -> str:
    """The sentence on accuracy and, if there are estimates, a plot of precision against recall."""
    words = f"<p>{escape(sentence)}</p>"
    if not accuracy.estimates:
        return words
    note = (
        "<p>Offers were matched with their GTINs hidden, and checked against them. "
        "Each dot is one threshold, and the band is precision's 95% interval. "
        "<code>--min-precision</code> moves the run along the line.</p>"
    )
    return words + _precision_against_recall(accuracy, accuracy.estimates) + note


def _precision_against_recall(accuracy: Accuracy, this_run: Mapping[str, float]) -> str:
    lowest = min(point["precision_low"] for point in accuracy.curve)
    floor = next(floor for floor in _FLOORS if floor <= lowest)

    def x(recall: float) -> str:
        return f"{_LEFT + recall * (_RIGHT - _LEFT):.1f}"

    def y(precision: float) -> str:
        return f"{_TOP + (1 - precision) / (1 - floor) * (_BOTTOM - _TOP):.1f}"

    def path(key: str) -> list[str]:
        return [f"{x(point['recall'])},{y(point[key])}" for point in accuracy.curve]

    def dot(point: Mapping[str, float], name: str, style: str) -> str:
        label = f"{name}: precision {point['precision']:.2f}, recall {point['recall']:.2f}"
        centre = f'cx="{x(point["recall"])}" cy="{y(point["precision"])}"'
        return f"<circle {centre} {style}><title>{label}</title></circle>"

    shapes = []
    for tick in range(_TICKS + 1):
        share = tick / _TICKS
        level = floor + share * (1 - floor)
        shapes += [
            f'<path class="grid" d="M{_LEFT},{y(level)}H{_RIGHT}M{x(share)},{_TOP}V{_BOTTOM}"/>',
            f'<text x="{_PRECISION_TICK_X}" y="{y(level)}" dy="4">{level:.2f}</text>',
            f'<text x="{x(share)}" y="{_RECALL_TICK_Y}">{share:.1f}</text>',
        ]
    band = path("precision_high") + path("precision_low")[::-1]
    at_this_run = f'x="{x(this_run["recall"])}" y="{y(this_run["precision"])}"'
    shapes += [
        f'<text x="{x(0.5)}" y="{_RECALL_TITLE_Y}">Recall</text>',
        f'<text transform="translate(10 {y((1 + floor) / 2)}) rotate(-90)">Precision</text>',
        f'<polygon class="band" points="{" ".join(band)}"/>',
        f'<polyline class="curve" points="{" ".join(path("precision"))}"/>',
        *(dot(point, f"--threshold {point['threshold']:g}", 'r="3"') for point in accuracy.curve),
        dot(this_run, "This run", 'r="7" class="standing"'),
        f'<text {at_this_run} dx="-24" dy="24">This run</text>',
    ]
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Precision against recall">'
        f"{''.join(shapes)}</svg>"
    )


def spread_section(products_by_spread: list[int]) -> str:
    """A bar chart of products by how far apart their prices are."""
    if not any(products_by_spread):
        return "<p>No product has two prices in one currency.</p>"
    spans = [f"{low - 1:.0%}–{high - 1:.0%}" for low, high in pairwise(SPREAD_STEPS)]
    labels = [*spans, f"{SPREAD_STEPS[-1] - 1:.0%}+"]
    note = "<p>Products by how much dearer the dearest offer is than the cheapest.</p>"
    return note + bars(zip(labels, products_by_spread, strict=True))


def exclusions_section(counts: Mapping[str, int]) -> str:
    """A section with the prices that do not count, by reason. "" if the run has no such counts."""
    if not counts.get("priced_offers"):
        return ""
    excluded = {
        words.capitalize(): counts[f"excluded_{each}"] for each, words in EXCLUSIONS.items()
    }
    counting = {"Prices that count": counts["priced_offers"] - sum(excluded.values())}
    return (
        f'<section id="excluded"><h2>Which prices count</h2>{tiles(counting | excluded)}</section>'
    )


def ranges_section(ranges: list[PriceRange]) -> str:
    """A section with a table of the widest price ranges, or "" if there are none."""
    if not ranges:
        return ""
    rows = []
    for each in ranges:
        prices = (each.lowest_price, each.median_price, each.highest_price)
        texts = [price_text(price, each.currency) for price in prices]
        others = (each.cheapest_count or 1) - 1
        cheapest = each.cheapest_vendor + (f", tied with {others:,} more" if others else "")
        rows.append((each.title, *texts, each.offer_count, Link(cheapest, each.url)))
    listed = table(("Product", "Lowest", "Median", "Highest", "Offers", "Cheapest at"), rows)
    return f'<section id="ranges"><h2>The widest price ranges</h2>{listed}</section>'
