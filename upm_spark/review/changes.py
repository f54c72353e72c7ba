"""What the report tells of the changes since the run before."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.review.queue import TITLE_CHARACTERS
from upm_spark.storage.runs import Result, result_before
from upm_spark.storage.tables import MATCHES, OFFER_KEY, PRODUCT_CHANGES, PRODUCTS

_LABELS = {
    "merge": "Products merged",
    "split": "Products split off",
    "retirement": "Products retired",
    "return": "Products back",
}
# The page shows one screen of examples, and `product_changes` has the rest.
_MOST_EXAMPLES = 20


def change_counts(result: Result) -> dict[str, int]:
    """How many offers and products the run changed in each way, by the page's label for it."""
    products = dict.fromkeys(_LABELS.values(), 0)
    for kind, count in _logged_changes(result).groupBy("kind").count().collect():
        products[_LABELS[kind]] = count
    before = result_before(result)
    if before is None:
        return products
    try:
        offers = _offer_changes(before, result)
    except Exception:  # VACUUM has removed that version, which Spark reports in many ways
        net_change = result.offer_count - before.offer_count
        offers = {"Net change in offers": net_change}
    if renamed := result.row.counts.get("renamed_offers"):
        offers["Offers under a new id or vendor"] = renamed
    return offers | products


def changed_products(result: Result) -> list[tuple[str, str, str | None, str | None]]:
    """Examples of the run's changes: the kind, the product, a related product and its title."""
    titles = result.read(PRODUCTS).select(
        F.col("product_id").alias("related_product_id"),
        F.substring("title", 1, TITLE_CHARACTERS).alias("title"),
    )
    columns = ("kind", "product_id", "related_product_id", "title")
    changes = (
        _logged_changes(result)
        .join(titles, "related_product_id", "left")
        .select(*columns)
        .orderBy(F.col("title").isNull(), *columns)
    )
    return [tuple(row) for row in changes.head(_MOST_EXAMPLES)]


def _logged_changes(result: Result) -> DataFrame:
    return result.read(PRODUCT_CHANGES).where(F.col("run_id") == result.row.run_id)


def _offer_changes(before: Result, after: Result) -> dict[str, int]:
    old = before.read(MATCHES).select(*OFFER_KEY, F.col("product_id").alias("old_product_id"))
    new = after.read(MATCHES).select(*OFFER_KEY, "product_id")
    counts = old.join(new, list(OFFER_KEY), "full").agg(
        F.count_if(F.col("old_product_id").isNull()),
        F.count_if(F.col("product_id").isNull()),
        F.count_if(F.col("old_product_id") != F.col("product_id")),
    )
    added, gone, moved = counts.collect()[0]
    return {"Offers added": added, "Offers gone": gone, "Offers in another product": moved}
