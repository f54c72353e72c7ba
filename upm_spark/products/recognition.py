"""Finds the offers of earlier runs among a run's own, even under another id or vendor."""

from collections.abc import Callable

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.products.changed_offers import columns_that_match
from upm_spark.products.identity import are_related
from upm_spark.storage.tables import OFFER_KEY

# The columns in which an earlier and an incoming offer agree.
Clue = tuple[str, ...]
# What two offers with one title must also share to be one, the surest clue first. The same title
# comes before the same id, as a shop that renumbers may hand an id to the next size or colour.
_CLUES_BESIDE_TITLE: tuple[Clue, ...] = (
    ("vendor", "offer_id", "content"),
    ("vendor", "content", "price"),
    ("vendor", "content"),
    ("vendor", "offer_id"),
    ("vendor",),
)
# These hold where the title has changed, if it is still related.
_CLUES_WITHOUT_TITLE: tuple[Clue, ...] = (("vendor", "gtin"), ("vendor", "offer_id"))
# Many shops use one title, so these hold only for an offer whose vendor may have been renamed.
_CLUES_ACROSS_VENDORS: tuple[Clue, ...] = (("offer_id",), ("content", "price"), ("content",), ())
# A vendor may have been renamed if it has shrunk to less than this share of its offers.
_LEFT_IF_RENAMED = 0.5
_IDENTIFYING = (*OFFER_KEY, "missed_snapshots", "content")
_DESCRIBING = ("title", "gtin", "price")


def recognise(
    incoming: DataFrame,
    earlier: DataFrame,
    config: MatchConfig,
    keep: Callable[[DataFrame, str], DataFrame],
) -> DataFrame:
    """Pair each earlier offer with the incoming offer that it has become, if there is one.

    `keep` computes a frame once, as `Scratch.keep` does.

    Takes: ROW_COLUMNS in `incoming`; in `earlier` the columns of `absent_offers`, where
    `missed_snapshots` is 0 for an offer of the last result.
    Gives: one row per earlier offer, with its columns; the incoming offer's `new_vendor` and
    `new_offer_id`, which are null if there is none; and whether it `is_unchanged` for matching.
    """
    content = F.xxhash64(*(F.coalesce(name, F.lit("")) for name in columns_that_match(config)))
    before = earlier.withColumn("content", content)
    before = before.select(*_IDENTIFYING, F.struct(*before.columns).alias("earlier"))
    now = incoming.withColumns({"content": content, "missed_snapshots": F.lit(0)})
    now = now.select(*_IDENTIFYING, F.struct(*OFFER_KEY, "content", *_DESCRIBING).alias("incoming"))
    # Nearly all offers are found by this join, so the clues see few.
    rows = keep(before.join(now, list(_IDENTIFYING), "full"), "same_offers")
    has_earlier, has_incoming = F.col("earlier").isNotNull(), F.col("incoming").isNotNull()
    pairs = rows.where(has_earlier).select("earlier", "incoming")
    if not rows.where(~has_earlier).isEmpty():
        found = keep(_paired_by_clues(rows), "recognised")
        pairs = pairs.where(has_incoming).unionByName(found)
    is_unchanged = F.coalesce(F.col("earlier.content") == F.col("incoming.content"), F.lit(False))
    return pairs.select(
        *(F.col("earlier")[name].alias(name) for name in earlier.columns),
        *(F.col("incoming")[name].alias(f"new_{name}") for name in OFFER_KEY),
        is_unchanged.alias("is_unchanged"),
    )


def _paired_by_clues(rows: DataFrame) -> DataFrame:
    """Gives: `earlier` and `incoming` for each earlier offer that the join left alone."""
    described = {name: F.coalesce(f"earlier.{name}", f"incoming.{name}") for name in _DESCRIBING}
    open_rows = rows.where(_is_open()).withColumns(described)
    open_rows = open_rows.join(_vendors(rows), "vendor", "inner")
    same_title = F.xxhash64(F.regexp_replace(F.lower("title"), r"\s+", ""))

    open_rows = _grouped_by(open_rows, same_title)
    for clue in _CLUES_BESIDE_TITLE:
        open_rows = _paired(open_rows, clue, F.lit(True))
    for clue in _CLUES_WITHOUT_TITLE:
        # Offers with no GTIN would otherwise be one large group.
        group = F.xxhash64("vendor", F.coalesce(clue[-1], "offer_id"))
        open_rows = _paired(_grouped_by(open_rows, group), clue, F.col(clue[-1]).isNotNull())
    open_rows = _grouped_by(open_rows, same_title)
    may_have_moved = F.col("may_be_renamed") & (F.col("missed_snapshots") == 0)
    for clue in _CLUES_ACROSS_VENDORS:
        open_rows = _paired(open_rows, clue, F.col("earlier").isNull() | may_have_moved)
    return open_rows.where(F.col("earlier").isNotNull()).select("earlier", "incoming")


def _is_open() -> Column:
    return F.col("earlier").isNull() | F.col("incoming").isNull()


def _vendors(rows: DataFrame) -> DataFrame:
    """Gives: each `vendor`, and whether it `may_be_renamed`."""
    before, now = F.count_if(F.col("earlier.missed_snapshots") == 0), F.count("incoming")
    # Many files may share the empty name, of which only one now has its vendor.
    may_be_renamed = (now < _LEFT_IF_RENAMED * before) | (F.col("vendor") == "")
    return rows.groupBy("vendor").agg(may_be_renamed.alias("may_be_renamed"))


def _grouped_by(rows: DataFrame, group: Column) -> DataFrame:
    """One shuffle then serves every clue that pairs offers within a `group`."""
    return rows.withColumn("group", group).repartition("group")


def _paired(rows: DataFrame, clue: Clue, is_eligible: Column) -> DataFrame:
    """Pair the open rows that share the clue: the first earlier with the first incoming, and so on.

    The earlier row of a pair gets the `incoming` offer, and the other row goes.
    """
    is_incoming = F.col("earlier").isNull()
    shared = F.when(_is_open() & is_eligible, F.xxhash64("group", *clue))
    # A shop that renumbers tends to keep its order, and the length puts 9 before 10.
    in_order = Window.partitionBy("group", "shared", is_incoming).orderBy(
        "missed_snapshots", F.length("offer_id"), "offer_id", "vendor"
    )
    pair = Window.partitionBy("group", "shared", "rank")
    ranked = rows.withColumn("shared", shared).withColumn("rank", F.row_number().over(in_order))
    ranked = ranked.withColumns(
        {
            "earlier_title": F.max("earlier.title").over(pair),
            "partner": F.first("incoming", ignorenulls=True).over(pair),
        }
    )
    have_both = F.col("earlier_title").isNotNull() & F.col("partner").isNotNull()
    is_pair = F.col("shared").isNotNull() & have_both
    if clue in _CLUES_WITHOUT_TITLE:
        is_pair &= are_related("earlier_title", "partner.title")
    incoming = F.when(is_pair, F.col("partner")).otherwise(F.col("incoming"))
    kept = ranked.where(~(is_pair & is_incoming))
    return kept.withColumn("incoming", incoming).select(*rows.columns)
