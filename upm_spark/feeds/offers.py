"""Sorts input rows into offers and rejects, and numbers the offers by content."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.hashes import unique_number
from upm_spark.config import MatchConfig
from upm_spark.feeds.details import DETAIL_COLUMNS, READ_COLUMNS
from upm_spark.feeds.limits import TITLE_CHARACTERS
from upm_spark.feeds.scopes import plain_scope
from upm_spark.feeds.screening import (
    DERIVED_ID_PREFIX,
    LAST_TO_DECIDE,
    PLACEHOLDER_TITLE,
    SAME_LISTING,
    TITLE_HASH_DIGITS,
    WHOLE_NUMBER,
)

# The `vendor_key` of an offer to which the vendor rule does not apply.
EXEMPT = 0
_NAMING = ("source", "vendor", "offer_id", "title", "within", "gtin", "carried", "reason")
# The standard rows that every source is brought to.
FEED_COLUMNS = (*_NAMING, *READ_COLUMNS)
# The rows once they are taken in. An offer `is_stale` if its feed no longer vouches for it.
ROW_COLUMNS = (*_NAMING, *DETAIL_COLUMNS, "is_stale")
# Java's \s and \p{Z}, the byte order mark, and the one other character before which $ matches.
_BLANKS = " \t\n\v\f\r\x85\xa0\u1680\u180e\u2028\u2029\u202f\u205f\u3000\ufeff" + "".join(
    map(chr, range(0x2000, 0x200B))
)


def trimmed(name: str) -> Column:
    """Returns the column without white space of any kind around it, and "" for null."""
    outer_blanks = r"^[\s\p{Z}\uFEFF]++|(?<![\s\p{Z}])[\s\p{Z}]++$"
    # The pattern tries every character, so only a text with a blank at either end is given to it.
    first, last = (F.contains(F.lit(_BLANKS), F.substring(name, at, 1)) for at in (1, -1))
    has_any = first | last
    return F.coalesce(F.when(has_any, F.regexp_replace(name, outer_blanks, "")), name, F.lit(""))


def clean_id(name: str) -> Column:
    """Returns the column trimmed, and without the ".0" that a spreadsheet adds to a number."""
    return F.regexp_replace(trimmed(name), WHOLE_NUMBER, "$1")


def screen(rows: DataFrame) -> DataFrame:
    """Gives each row its final key, and a `reason` if it is rejected.

    Of rows with one key the latest is kept, and else one that is not sold out.

    Takes: FEED_COLUMNS. Gives: the same rows and columns.
    """
    reason = F.coalesce("reason", _fault_of_title())
    has_id = trimmed("offer_id") != ""
    keyed = rows.withColumns(
        {
            "vendor": trimmed("vendor"),
            "offer_id": F.when(has_id, clean_id("offer_id")).when(reason.isNull(), _id_of_title()),
            "title": F.substring("title", 1, TITLE_CHARACTERS),
            "within": trimmed("within"),
            "reason": reason,
            "has_id": has_id,
        }
    )
    others = ("vendor", "offer_id", "reason", "dated", *LAST_TO_DECIDE)
    content = [name for name in rows.columns if name not in others]
    is_rejected = F.col("reason").isNotNull()
    # Rows with no id are one offer only if they are alike, and of different dates.
    same_listing = Window.partitionBy("vendor", "offer_id", *SAME_LISTING)
    is_outdated = F.col("dated") < F.max(F.when(~is_rejected, F.col("dated"))).over(same_listing)
    outdated = F.when(is_outdated, F.lit("repeated key"))
    keyed = keyed.repartition("vendor", "offer_id").withColumn(
        "reason", F.coalesce("reason", outdated)
    )
    of_own_id = (
        F.when(F.col("has_id"), each)
        for each in (F.col("dated"), ~F.col("in_stock").eqNullSafe(False))
    )
    same_key = Window.partitionBy("vendor", "offer_id").orderBy(
        is_rejected, *map(F.desc_nulls_last, of_own_id), *content, *LAST_TO_DECIDE
    )
    is_repeat = (F.col("copy") > 1) & F.col("reason").isNull()
    # Equal titles with no id are separate offers, as the shop never said that they are one.
    numbered_id = F.when(is_repeat & ~F.col("has_id"), F.concat_ws("-", "offer_id", "copy"))
    repeated_key = F.when(is_repeat & F.col("has_id"), F.lit("repeated key"))
    return (
        keyed.withColumn("copy", F.row_number().over(same_key))
        .withColumns(
            {
                "offer_id": numbered_id.otherwise(F.col("offer_id")),
                "reason": repeated_key.otherwise(F.col("reason")),
            }
        )
        .select(*rows.columns)
    )


def _fault_of_title() -> Column:
    title = trimmed("title")
    is_placeholder = title.rlike(PLACEHOLDER_TITLE) | ~title.rlike(r"[\p{L}\p{N}]")
    return (
        F.when(F.length("title") > TITLE_CHARACTERS, F.lit("title too long"))
        .when(title == "", F.lit("blank title"))
        .when(is_placeholder, F.lit("placeholder title"))
    )


def _id_of_title() -> Column:
    digest = F.sha2(F.regexp_replace(trimmed("title"), r"\s+", " "), 256)
    return F.concat(F.lit(DERIVED_ID_PREFIX), F.substring(digest, 1, TITLE_HASH_DIGITS))


def number_offers(rows: DataFrame, config: MatchConfig) -> DataFrame:
    """Give each row the integers that the stages work with.

    `offer` is unique and derives from the content. It settles every tie, so `offer_id` decides only
    between offers that are otherwise equal.

    Takes: ROW_COLUMNS.
    Adds: `offer`, `scope` (the hash of the plain `within`) and `vendor_key`.
    """
    content = ("title", "vendor", "within")
    order = (F.col("reason").isNotNull(), *content, "gtin", "offer_id")
    return rows.select(
        *rows.columns,
        unique_number(F.xxhash64(*content), order).alias("offer"),
        F.xxhash64(plain_scope()).alias("scope"),
        vendor_key(config).alias("vendor_key"),
    )


def vendor_key(config: MatchConfig) -> Column:
    """Returns a hash of `vendor`, or EXEMPT where the vendor rule does not apply."""
    is_bound = F.lit(config.vendor_rule) & ~F.col("vendor").isin("", *config.marketplace)
    return F.when(is_bound, F.xxhash64("vendor")).otherwise(F.lit(EXEMPT).cast("long"))
