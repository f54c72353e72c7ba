"""GTINs, EANs, UPCs and ISBNs in one form: 14 digits, or null for an untrustworthy code."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.feeds.check_digits import (
    GTIN_DIGITS,
    GTIN_WEIGHTS,
    ISBN_10,
    ISBN_10_WEIGHTS,
    ISBN_BODY_WEIGHTS,
    ISBN_PREFIX_SUM,
    LENGTHS,
    NOISE,
    PLACEHOLDER,
    RESTRICTED,
    RUINED,
    UPC_E,
    UPC_E_EXPANSIONS,
)

# Two titles may be one product listed twice. A code on this many is taken for a shop's filler.
_MANY_TITLES = 3
# Titles that have this share of their tokens in common may all be one product.
_ALIKE_SHARE = 0.5


def with_valid_gtin(rows: DataFrame) -> DataFrame:
    """Replaces `gtin` by its 14 digits, or by null where it is not valid.

    Takes: gtin. Adds: ruined, which is whether a spreadsheet has rounded the code.
    """
    code = F.col("gtin")
    long_form = (
        F.when(code.rlike(PLACEHOLDER), F.lit(None))
        .when(code.rlike(ISBN_10), _isbn_13(F.lpad(code, 10, "0")))
        .when(code.rlike(UPC_E), _upc_a(code))
        .when(code.rlike(LENGTHS), code)
    )
    is_valid = (_weighted_sum(code, GTIN_WEIGHTS) % 10 == 0) & ~code.rlike(RESTRICTED)
    return (
        rows.withColumn("ruined", F.coalesce(code.rlike(RUINED), F.lit(False)))
        .withColumn("gtin", F.upper(F.regexp_replace(code, NOISE, "")))
        .withColumn("gtin", F.lpad(long_form, GTIN_DIGITS, "0"))
        .withColumn("gtin", F.when(is_valid, code))
    )


def without_restricted_gtins(offers: DataFrame) -> DataFrame:
    """Clears in-store and coupon codes, some of which tables of format 1 hold as valid.

    Takes: gtin. Gives: the same rows and columns.
    """
    return offers.withColumn("gtin", F.when(~F.col("gtin").rlike(RESTRICTED), F.col("gtin")))


def _weighted_sum(digits: Column, weights: list[int]) -> Column:
    terms = (
        (F.ascii(digits.substr(place, 1)) - ord("0")) * weight
        for place, weight in enumerate(weights, start=1)
    )
    return sum(terms, F.lit(0))


def _isbn_13(isbn_10: Column) -> Column:
    """Null if the ISBN's own check digit is wrong."""
    remainder = _weighted_sum(isbn_10, ISBN_10_WEIGHTS) % 11
    is_valid = isbn_10.substr(10, 1) == F.lit("0123456789X").substr(remainder + 1, F.lit(1))
    check_digit = F.pmod(-ISBN_PREFIX_SUM - _weighted_sum(isbn_10, ISBN_BODY_WEIGHTS), F.lit(10))
    isbn_13 = F.concat(F.lit("978"), isbn_10.substr(1, 9), check_digit.cast("string"))
    return F.when(is_valid, isbn_13)


def _upc_a(upc_e: Column) -> Column:
    """Only one expansion applies, as the others no longer find 8 digits after it."""
    for short, long in UPC_E_EXPANSIONS.items():
        upc_e = F.regexp_replace(upc_e, short, long)
    return upc_e


def without_overused_gtins(offers: DataFrame, exempt: Column) -> DataFrame:
    """Clears a code for a shop that puts it on many products.

    A shop under the vendor rule lists a product once, so there different titles are different
    products. For an exempt one they must also have less than half their tokens in common.

    Takes: vendor, gtin, tokens, and what `exempt` reads. Gives: the same rows and columns.
    """
    key = ["vendor", "gtin"]
    titles = (
        offers.where(F.col("gtin").isNotNull())
        .select(*key, exempt.alias("exempt"), "tokens")
        .distinct()
    )
    counts = (
        titles.groupBy(*key, "exempt")
        .agg(F.count("*").alias("titles"))
        .where(F.col("titles") >= _MANY_TITLES)
    )
    uses = titles.select(*key, F.explode("tokens").alias("token")).groupBy(*key, "token").count()
    # How many of the other titles have a title's token too, on average.
    shared = F.sum(F.col("count") * (F.col("count") - 1)) / F.sum("count")
    titles_differ = F.col("shared") < _ALIKE_SHARE * (F.col("titles") - 1)
    overused = (
        counts.join(uses.groupBy(*key).agg(shared.alias("shared")), key, "inner")
        .where(~F.col("exempt") | titles_differ)
        .select(*key, F.lit(True).alias("overused"))
    )
    return (
        offers.join(overused, key, "left")
        .withColumn("gtin", F.when(F.col("overused").isNull(), F.col("gtin")))
        .select(*offers.columns)
    )
