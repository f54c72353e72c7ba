"""Gathers what the report shows. Every part has a fixed bound, however large the catalogue."""

from bisect import bisect_right
from dataclasses import dataclass, field
from itertools import groupby

from pyspark.sql import DataFrame, Row, Window
from pyspark.sql import functions as F

from upm_spark.redaction import without_secrets
from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.review.changes import change_counts, changed_products
from upm_spark.review.price_ranges import PriceRange, price_ranges
from upm_spark.review.queue import TITLE_CHARACTERS, Doubt, review_queue
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import EXCLUSIONS, MATCHES, OFFER_KEY, OFFERS, PRODUCTS, REJECTS
from upm_spark.wording import price_text

# Where each bar of products by size starts. The bars widen, as large products are few.
SIZE_STEPS = (1, 2, 3, 4, 6, 11, 21, 51, 101)
CONFIDENCE_STEPS = 10
# Keeps a confidence that is exactly on a step from falling just below it.
_ROUNDING_MARGIN = 1e-9
# Each of these three tables fits one screen.
_MOST_VENDORS = 20
_MOST_OVERLAPPING_VENDORS = 10
_MOST_REJECT_REASONS = 20
# These three bound the sample, which the driver collects and the page embeds.
_MOST_PRODUCTS = 2_000
_MOST_OFFERS_OF_A_PRODUCT = 12
_NAME_CHARACTERS = 100


@dataclass(frozen=True)
class Product:
    """A product in the report's sample, with some of its offers."""

    id: str
    offer_count: int
    # Each is a vendor, an offer id, a title, a confidence, a price in words, a link, and in words
    # why the price does not count.
    offers: list[tuple[str, str, str, float | None, str, str | None, str | None]]
    # The range of the prices that count in words, for each currency with several.
    prices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    """All that the page shows, as plain values."""

    destination: str
    run_id: str
    description: str
    counts: dict[str, int]
    warnings: list[str]
    products_by_size: list[int]  # per SIZE_STEPS
    offers_by_confidence: list[int]  # per one of CONFIDENCE_STEPS
    # The largest vendors: name, offers, and offers in a product that another vendor has too.
    vendors: list[tuple[str, int, int]]
    # Products in common, for each two of the first vendors.
    overlap: list[list[int]]
    # Reason, rows, and one title.
    rejects: list[tuple[str, int, str]]
    # None on a first run.
    changes: dict[str, int] | None
    # Kind, earlier product, related product and its title.
    changed_products: list[tuple[str, str, str | None, str | None]]
    products: list[Product]
    queue: list[Doubt]
    accuracy: Accuracy = field(default_factory=Accuracy)
    accuracy_in_words: str = ""
    products_by_spread: list[int] = field(default_factory=list)  # per SPREAD_STEPS
    widest_ranges: list[PriceRange] = field(default_factory=list)


def gather(result: Result) -> Report:
    """Reads a run's figures, review queue and sample of products from its tables."""
    run = result.row
    matches = result.read(MATCHES).select(*MATCHES.columns)
    products = result.read(PRODUCTS)
    vendors = _vendors(matches, products)
    vendor_count = matches.where(F.col("vendor") != "").select("vendor").distinct().count()
    largest_vendors = [name for name, _, _ in vendors[:_MOST_OVERLAPPING_VENDORS]]
    accuracy = Accuracy.of(result.model)
    products_by_spread, widest_ranges = price_ranges(result)
    has_earlier_run = run.run_number > 1
    return Report(
        destination=without_secrets(str(result.store.place)),
        run_id=run.run_id,
        description=f"Run {run.run_number} ({run.mode}, method {result.settings['method']})",
        counts={**run.counts, "vendors": vendor_count},
        warnings=list(run.messages or ()),
        products_by_size=_sizes(products),
        offers_by_confidence=_confidences(matches),
        vendors=[(name[:_NAME_CHARACTERS], offers, shared) for name, offers, shared in vendors],
        overlap=_overlap(matches, largest_vendors),
        rejects=_rejects(result),
        changes=change_counts(result) if has_earlier_run else None,
        changed_products=changed_products(result) if has_earlier_run else [],
        products=_sample(result),
        queue=review_queue(result),
        accuracy=accuracy,
        accuracy_in_words=accuracy.in_words(is_inherited=run.mode != "snapshot"),
        products_by_spread=products_by_spread,
        widest_ranges=widest_ranges,
    )


def _sizes(products: DataFrame) -> list[int]:
    capped_size = F.least("offer_count", F.lit(SIZE_STEPS[-1]))
    counts = [0] * len(SIZE_STEPS)
    for size, count in products.groupBy(capped_size).count().collect():
        counts[bisect_right(SIZE_STEPS, size) - 1] += count
    return counts


def _confidences(matches: DataFrame) -> list[int]:
    step = F.floor(F.col("confidence") * CONFIDENCE_STEPS + _ROUNDING_MARGIN)
    capped_step = F.least(step, F.lit(CONFIDENCE_STEPS - 1))
    rows = matches.where(F.col("confidence").isNotNull()).groupBy(capped_step).count().collect()
    counts = dict(map(tuple, rows))
    return [counts.get(at, 0) for at in range(CONFIDENCE_STEPS)]


def _vendors(matches: DataFrame, products: DataFrame) -> list[tuple[str, int, int]]:
    totals = (
        matches.where(F.col("vendor") != "")
        .join(products.select("product_id", "vendor_count"), "product_id")
        .groupBy("vendor")
        .agg(F.count("*").alias("offers"), F.count_if(F.col("vendor_count") > 1))
        .orderBy(F.desc("offers"), "vendor")
    )
    return [tuple(row) for row in totals.head(_MOST_VENDORS)]


def _overlap(matches: DataFrame, vendors: list[str]) -> list[list[int]]:
    sold = matches.where(F.col("vendor").isin(vendors)).select("product_id", "vendor").distinct()
    pairs = sold.join(sold.toDF("product_id", "other"), "product_id", "inner")
    rows = pairs.groupBy("vendor", "other").count().collect()
    common = {(vendor, other): count for vendor, other, count in rows}
    return [[common.get((vendor, other), 0) for other in vendors] for vendor in vendors]


def _rejects(result: Result) -> list[tuple[str, int, str]]:
    example = F.coalesce(F.substring(F.max("title"), 1, TITLE_CHARACTERS), F.lit(""))
    reasons = result.read(REJECTS).groupBy("reason").agg(F.count("*").alias("rows"), example)
    commonest = reasons.orderBy(F.desc("rows"), "reason").head(_MOST_REJECT_REASONS)
    return [tuple(row) for row in commonest]


def _sample(result: Result) -> list[Product]:
    """A random sample of products, drawn by a hash of the id, with those of one offer last.

    A large product shows its representative and its least sure offers.
    """
    order = (F.col("offer_count") == 1, F.xxhash64("product_id"), F.col("product_id"))
    drawn = result.read(PRODUCTS).orderBy(*order).limit(_MOST_PRODUCTS)
    in_product = Window.partitionBy("product_id").orderBy(
        F.desc("is_representative"), "confidence", *OFFER_KEY
    )
    in_currency = Window.partitionBy("product_id", "currency")
    counting = F.when(F.col("excluded").isNull(), F.col("price"))
    roles = result.read(MATCHES).select(*OFFER_KEY, "is_representative")
    rows = (
        result.read(OFFERS)
        .join(drawn.select("product_id", "offer_count"), "product_id", "inner")
        .join(roles, list(OFFER_KEY), "inner")
        .withColumn("lowest", F.min(counting).over(in_currency))
        .withColumn("highest", F.max(counting).over(in_currency))
        .withColumn("place", F.row_number().over(in_product))
        .where(F.col("place") <= _MOST_OFFERS_OF_A_PRODUCT)
        .orderBy(*order, "place")
        .select(
            *(F.substring(name, 1, _NAME_CHARACTERS).alias(name) for name in OFFER_KEY),
            F.substring("title", 1, TITLE_CHARACTERS).alias("title"),
            *("confidence", "product_id", "offer_count", "price", "currency", "lowest", "highest"),
            *("url", "excluded"),
        )
        .head(_MOST_PRODUCTS * _MOST_OFFERS_OF_A_PRODUCT)
    )
    return [_product(list(offers)) for _, offers in groupby(rows, key=lambda row: row.product_id)]


def _product(rows: list[Row]) -> Product:
    offers = [
        (
            *(row.vendor, row.offer_id, row.title, row.confidence),
            *(price_text(row.price, row.currency), row.url),
            EXCLUSIONS.get(row.excluded) if row.price else None,
        )
        for row in rows
    ]
    ranges = {(row.currency, row.lowest, row.highest) for row in rows if row.lowest != row.highest}
    prices = [
        f"{price_text(low, '')} to {price_text(high, currency)}"
        for currency, low, high in sorted(ranges)
    ]
    return Product(rows[0].product_id, rows[0].offer_count, offers, prices)
