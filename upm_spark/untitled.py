"""Gives the rows of a price update that has no titles those of their stored offers."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.feeds.offers import clean_id, trimmed
from upm_spark.feeds.sources import Feeds
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import MATCHES, OFFER_KEY

UNKNOWN_OFFER = "unknown offer"


def with_stored_titles(feeds: Feeds, previous: Result) -> DataFrame:
    """Gives: the rows of the feeds. Those that have no title and no stored offer are rejected."""
    untitled = [feed.name for feed in feeds.each if feed.report and feed.report.lacks_titles]
    if not untitled:
        return feeds.rows
    needs_title = F.col("source").isin(untitled) & F.col("reason").isNull()
    keys = {"vendor": trimmed("vendor"), "offer_id": clean_id("offer_id")}
    rows = feeds.rows.where(needs_title).withColumns(keys).drop("title")
    rows = rows.join(previous.read(MATCHES).select(*OFFER_KEY, "title"), list(OFFER_KEY), "left")
    rows = rows.withColumn("reason", F.when(F.col("title").isNull(), UNKNOWN_OFFER))
    return feeds.rows.where(~needs_title).unionByName(rows)
