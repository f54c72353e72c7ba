"""Gathers what the report shows. Every part has a fixed bound, however large the catalogue."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby

from pyspark.sql import DataFrame, Row, Window
from pyspark.sql import functions as F

from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.review.explain import offers_with_evidence
from upm_spark.review.price_ranges import PriceRange, price_ranges
from upm_spark.review.queue import TITLE_CHARACTERS, Doubt, review_queue
from upm_spark.storage.runs import Result, result_before
from upm_spark.storage.tables import MATCHES, OFFER_KEY, PRODUCT_CHANGES, PRODUCTS, REJECTS
from upm_spark.wording import price_text

SIZE_STEPS = (1, 2, 3, 4, 6, 11, 21, 51, 101)
_VENDORS, _OVERLAPPING_VENDORS = 20, 10
_PRODUCTS, _OFFERS_OF_A_PRODUCT = 2_000, 12
_CHANGES = 20
_NAME_CHARACTERS = 100


@dataclass(frozen=True)
class Product:
    id: str
    offer_count: int
    # Each is a vendor, an offer id, a title, a confidence and a price in words.
    offers: list[tuple[str, str, str, float | None, str]]
    # Its range of prices in words, for each currency with several.
    prices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    destination: str
    run_id: str
    description: str
    counts: dict[str, int]
    warnings: list[str]
    products_by_size: list[int]  # per SIZE_STEPS
    offers_by_confidence: list[int]  # per tenth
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
    run, matches, products = (
        result.row,
        result.read(MATCHES).select(*MATCHES.columns),
        result.read(PRODUCTS),
    )
    vendors = _vendors(matches, products)
    example = F.coalesce(F.substring(F.max("title"), 1, TITLE_CHARACTERS), F.lit(""))
    rejects = result.read(REJECTS).groupBy("reason").agg(F.count("*").alias("rows"), example)
    accuracy, (products_by_spread, widest_ranges) = Accuracy.of(result.model), price_ranges(result)
    return Report(
        destination=str(result.store.place),
        run_id=run.run_id,
        description=f"Run {run.run_number} ({run.mode}, method {result.settings['method']})",
        counts=dict(run.counts)
        | {"vendors": matches.where(F.col("vendor") != "").select("vendor").distinct().count()},
        warnings=list(run.messages or ()),
        products_by_size=_sizes(products),
        offers_by_confidence=_confidences(matches),
        vendors=[(name[:_NAME_CHARACTERS], offers, shared) for name, offers, shared in vendors],
        overlap=_overlap(matches, [vendor[0] for vendor in vendors[:_OVERLAPPING_VENDORS]]),
        rejects=[row[:] for row in rejects.orderBy(F.desc("rows"), "reason").head(_CHANGES)],
        changes=_changes(result) if run.run_number > 1 else None,
        changed_products=_changed_products(result) if run.run_number > 1 else [],
        products=_sample(result),
        queue=review_queue(result),
        accuracy=accuracy,
        accuracy_in_words=accuracy.in_words(is_inherited=run.mode != "snapshot"),
        products_by_spread=products_by_spread,
        widest_ranges=widest_ranges,
    )


def _sizes(products: DataFrame) -> list[int]:
    steps: Counter[int] = Counter()
    for size, count in (
        products.groupBy(F.least("offer_count", F.lit(SIZE_STEPS[-1]))).count().collect()
    ):
        steps[bisect_right(SIZE_STEPS, size) - 1] += count
    return [steps[step] for step in range(len(SIZE_STEPS))]


def _confidences(matches: DataFrame) -> list[int]:
    tenth = F.least(F.floor(F.col("confidence") * 10 + 1e-9), F.lit(9))
    counts = dict(
        map(tuple, matches.where(F.col("confidence").isNotNull()).groupBy(tenth).count().collect())
    )
    return [counts.get(step, 0) for step in range(10)]


def _vendors(matches: DataFrame, products: DataFrame) -> list[tuple[str, int, int]]:
    named = matches.where(F.col("vendor") != "").join(
        products.select("product_id", "vendor_count"), "product_id"
    )
    totals = named.groupBy("vendor").agg(
        F.count("*").alias("offers"), F.count_if(F.col("vendor_count") > 1)
    )
    return [row[:] for row in totals.orderBy(F.desc("offers"), "vendor").head(_VENDORS)]


def _overlap(matches: DataFrame, vendors: list[str]) -> list[list[int]]:
    sold = matches.where(F.col("vendor").isin(vendors)).select("product_id", "vendor").distinct()
    pairs = (
        sold.join(sold.toDF("product_id", "other"), "product_id", "inner")
        .groupBy("vendor", "other")
        .count()
    )
    common = {(vendor, other): count for vendor, other, count in pairs.collect()}
    return [[common.get((vendor, other), 0) for other in vendors] for vendor in vendors]


def _changes(result: Result) -> dict[str, int]:
    logged = _logged_changes(result).groupBy("kind").count()
    kinds = {
        "merge": "Products merged",
        "split": "Products split off",
        "retirement": "Products retired",
    }
    counts = dict.fromkeys(kinds.values(), 0) | {
        kinds[kind]: count for kind, count in logged.collect()
    }
    before = result_before(result)
    if before is None:
        return counts
    try:
        old, new = (
            each.read(MATCHES).select(*OFFER_KEY, "product_id") for each in (before, result)
        )
        was, now = F.col("was"), F.col("product_id")
        moves = {
            "Offers added": was.isNull(),
            "Offers gone": now.isNull(),
            "Offers in another product": was != now,
        }
        both = old.toDF(*OFFER_KEY, "was").join(new, list(OFFER_KEY), "full")
        return (
            dict(zip(moves, both.agg(*map(F.count_if, moves.values())).collect()[0], strict=True))
            | counts
        )
    except Exception:  # VACUUM has removed that version, which Spark reports in many ways
        return {
            "Net change in offers": result.row.counts["offers"] - before.row.counts["offers"]
        } | counts


def _logged_changes(result: Result) -> DataFrame:
    return result.read(PRODUCT_CHANGES).where(F.col("run_id") == result.row.run_id)


def _changed_products(result: Result) -> list[tuple[str, str, str | None, str | None]]:
    titles = result.read(PRODUCTS).select(
        F.col("product_id").alias("related_product_id"),
        F.substring("title", 1, TITLE_CHARACTERS).alias("title"),
    )
    changes = _logged_changes(result).join(titles, "related_product_id", "left")
    columns = ("kind", "product_id", "related_product_id", "title")
    return [
        row[:]
        for row in changes.select(*columns)
        .orderBy(F.col("title").isNull(), *columns)
        .head(_CHANGES)
    ]


def _sample(result: Result) -> list[Product]:
    """Drawn by a hash of the id, with lone offers last. Of a large product, the representative and the least sure."""
    order = (F.col("offer_count") == 1, F.xxhash64("product_id"), F.col("product_id"))
    drawn = (
        result.read(PRODUCTS).orderBy(*order).limit(_PRODUCTS).select("product_id", "offer_count")
    )
    place = Window.partitionBy("product_id").orderBy(
        F.desc("is_representative"), "confidence", *OFFER_KEY
    )
    in_currency = Window.partitionBy("product_id", "currency")
    rows = (
        offers_with_evidence(result)
        .join(drawn, "product_id", "inner")
        .withColumns(
            {
                "lowest": F.min("price").over(in_currency),
                "highest": F.max("price").over(in_currency),
            }
        )
        .withColumn("place", F.row_number().over(place))
        .where(F.col("place") <= _OFFERS_OF_A_PRODUCT)
        .orderBy(*order, "place")
        .select(
            *(F.substring(name, 1, _NAME_CHARACTERS).alias(name) for name in OFFER_KEY),
            F.substring("title", 1, TITLE_CHARACTERS).alias("title"),
            *("confidence", "product_id", "offer_count", "price", "currency", "lowest", "highest"),
        )
        .head(_PRODUCTS * _OFFERS_OF_A_PRODUCT)
    )
    return [_product(list(offers)) for _, offers in groupby(rows, key=lambda row: row.product_id)]


def _product(rows: list[Row]) -> Product:
    offers = [
        (r.vendor, r.offer_id, r.title, r.confidence, price_text(r.price, r.currency)) for r in rows
    ]
    ranges = {(row.currency, row.lowest, row.highest) for row in rows if row.lowest != row.highest}
    prices = [
        f"{price_text(low, '')} to {price_text(high, currency)}"
        for currency, low, high in sorted(ranges)
    ]
    return Product(rows[0].product_id, rows[0].offer_count, offers, prices)
