"""GTINs, EANs, UPCs and ISBNs in one form: 14 digits, or null for an untrustworthy code."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

# Eleven digits are a UPC whose leading zero a spreadsheet dropped.
_LENGTHS = r"^(\d{8}|\d{11,14})$"
_NOISE = "|".join(
    (
        r"^\s*(?i:isbn)([ -]?1[03]\b)?:?",
        r"(?<!\d{4})[.,](?=\d{3}([.,]\d{3})*\s*$)",  # a spreadsheet's thousands separators
        r"[.,]0+\s*$",  # and its decimals
        r"[\s\p{Z}\p{Pd}']",
    )
)
_PLACEHOLDER = r"^0*((\d)\2*|1234567(89?(0(12?)?|10?1?)?)?|987654321\d*|\d0*)[\dX]$"
# GS1 keeps these ranges for a shop's own use, and for coupons and receipts, so one code may mean
# many things. They are written for 14 digits, of which the first is the packaging level.
_RESTRICTED = "|".join(
    (
        r"^\d(02|04|2)",  # in-store
        r"^\d00000[02]",  # in-store, of 8 digits
        r"^\d(05|98[0-4]|99)",  # coupons and refund receipts
    )
)
# Most English ISBNs start with a zero, which a spreadsheet drops.
_ISBN_10 = r"^\d{8,9}[\dX]$"
# UPC-E leaves out a run of zeros, and its seventh digit says where.
# Shops number their own goods from 000 to 007.
_UPC_E = r"^0(?!0[0-7])\d{7}$"
_UPC_E_EXPANSIONS = {
    r"^(\d{3})(\d{3})([012])(\d)$": r"$1$3\0000$2$4",
    r"^(\d{4})(\d\d)3(\d)$": r"$1\00000$2$3",
    r"^(\d{5})(\d)4(\d)$": r"$1\00000$2$3",
    r"^(\d{6})(\d\d)$": r"$1\0000$2",
}
# A spreadsheet has rounded such a code, as in 5.05E+12.
_RUINED = r"^\s*\d([.,]\d+)?[eE]\+?\d+\s*$"
_GTIN_DIGITS = 14
# The weights of the check sums, as the standards give them.
_GTIN_WEIGHTS = [3, 1] * 7
_ISBN_10_WEIGHTS = list(range(1, 10))
# An ISBN-13 is "978", nine digits of the ISBN-10, and a GTIN's check digit.
_ISBN_PREFIX_SUM = 9 + 3 * 7 + 8
_ISBN_BODY_WEIGHTS = _GTIN_WEIGHTS[:9]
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
        F.when(code.rlike(_PLACEHOLDER), F.lit(None))
        .when(code.rlike(_ISBN_10), _isbn_13(F.lpad(code, 10, "0")))
        .when(code.rlike(_UPC_E), _upc_a(code))
        .when(code.rlike(_LENGTHS), code)
    )
    is_valid = (_weighted_sum(code, _GTIN_WEIGHTS) % 10 == 0) & ~code.rlike(_RESTRICTED)
    return (
        rows.withColumn("ruined", F.coalesce(code.rlike(_RUINED), F.lit(False)))
        .withColumn("gtin", F.upper(F.regexp_replace(code, _NOISE, "")))
        .withColumn("gtin", F.lpad(long_form, _GTIN_DIGITS, "0"))
        .withColumn("gtin", F.when(is_valid, code))
    )


def without_restricted_gtins(offers: DataFrame) -> DataFrame:
    """Clears in-store and coupon codes, some of which tables of format 1 hold as valid.

    Takes: gtin. Gives: the same rows and columns.
    """
    return offers.withColumn("gtin", F.when(~F.col("gtin").rlike(_RESTRICTED), F.col("gtin")))


def _weighted_sum(digits: Column, weights: list[int]) -> Column:
    terms = (
        (F.ascii(digits.substr(place, 1)) - ord("0")) * weight
        for place, weight in enumerate(weights, start=1)
    )
    return sum(terms, F.lit(0))


def _isbn_13(isbn_10: Column) -> Column:
    """Null if the ISBN's own check digit is wrong."""
    remainder = _weighted_sum(isbn_10, _ISBN_10_WEIGHTS) % 11
    is_valid = isbn_10.substr(10, 1) == F.lit("0123456789X").substr(remainder + 1, F.lit(1))
    check_digit = F.pmod(-_ISBN_PREFIX_SUM - _weighted_sum(isbn_10, _ISBN_BODY_WEIGHTS), F.lit(10))
    isbn_13 = F.concat(F.lit("978"), isbn_10.substr(1, 9), check_digit.cast("string"))
    return F.when(is_valid, isbn_13)


def _upc_a(upc_e: Column) -> Column:
    """Only one expansion applies, as the others no longer find 8 digits after it."""
    for short, long in _UPC_E_EXPANSIONS.items():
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
