"""GTINs, EANs, UPCs and ISBNs in one form: 14 digits, or null where a code is not to be trusted."""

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
# GS1 keeps these ranges for a shop's own use, and for coupons and receipts, so one code may mean many things.
# They are written for 14 digits, of which the first is the packaging level.
_RESTRICTED = "|".join(
    (
        r"^\d(02|04|2)",  # in-store
        r"^\d00000[02]",  # in-store, of 8 digits
        r"^\d(05|98[0-4]|99)",  # coupons and refund receipts
    )
)
# Most English ISBNs start with a zero, which a spreadsheet drops.
_ISBN_10 = r"^\d{8,9}[\dX]$"
# UPC-E leaves out a run of zeros, and its seventh digit says where. Shops number their own goods from 000 to 007.
_UPC_E = r"^0(?!0[0-7])\d{7}$"
_UPC_E_EXPANSIONS = {
    r"^(\d{3})(\d{3})([012])(\d)$": r"$1$3\0000$2$4",
    r"^(\d{4})(\d\d)3(\d)$": r"$1\00000$2$3",
    r"^(\d{5})(\d)4(\d)$": r"$1\00000$2$3",
    r"^(\d{6})(\d\d)$": r"$1\0000$2",
}
_RUINED = r"^\s*\d([.,]\d+)?[eE]\+?\d+\s*$"
MANY_PRODUCTS = 3


def with_valid_gtin(rows: DataFrame) -> DataFrame:
    """Replace `gtin` by its normal form, and add whether a spreadsheet has `ruined` it."""
    code = F.col("gtin")
    rows = rows.withColumn("ruined", F.coalesce(code.rlike(_RUINED), F.lit(False)))
    long_form = (
        F.when(code.rlike(_PLACEHOLDER), F.lit(None))
        .when(code.rlike(_ISBN_10), _isbn_13(F.lpad(code, 10, "0")))
        .when(code.rlike(_UPC_E), _upc_a(code))
        .when(code.rlike(_LENGTHS), code)
    )
    is_valid = (_weighted_sum(code, [3, 1] * 7) % 10 == 0) & ~code.rlike(_RESTRICTED)
    for step in (
        F.upper(F.regexp_replace(code, _NOISE, "")),
        F.lpad(long_form, 14, "0"),
        F.when(is_valid, code),
    ):
        rows = rows.withColumn("gtin", step)
    return rows


def without_restricted_gtins(offers: DataFrame) -> DataFrame:
    """Format 1 stored some of these as valid."""
    return offers.withColumn("gtin", F.when(~F.col("gtin").rlike(_RESTRICTED), F.col("gtin")))


def _weighted_sum(digits: Column, weights: list[int]) -> Column:
    terms = (
        (F.ascii(digits.substr(place, 1)) - ord("0")) * weight
        for place, weight in enumerate(weights, start=1)
    )
    return sum(terms, F.lit(0))


def _isbn_13(isbn_10: Column) -> Column:
    """Null if the ISBN's own check digit is wrong."""
    expected = F.lit("0123456789X").substr(
        _weighted_sum(isbn_10, list(range(1, 10))) % 11 + 1, F.lit(1)
    )
    prefix_sum = 9 + 3 * 7 + 8
    check_digit = F.pmod(-prefix_sum - _weighted_sum(isbn_10, [3, 1] * 4 + [3]), F.lit(10)).cast(
        "string"
    )
    return F.when(
        isbn_10.substr(10, 1) == expected, F.concat(F.lit("978"), isbn_10.substr(1, 9), check_digit)
    )


def _upc_a(upc_e: Column) -> Column:
    """Only one expansion applies, as the others no longer find 8 digits after it."""
    for short, long in _UPC_E_EXPANSIONS.items():
        upc_e = F.regexp_replace(upc_e, short, long)
    return upc_e


def without_overused_gtins(offers: DataFrame, exempt: Column) -> DataFrame:
    """Clear a code for a shop that puts it on many products.

    A shop under the vendor rule lists a product once, so there different titles are different products. For an
    exempt one they must also have less than half their tokens in common.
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
        .where(F.col("titles") >= MANY_PRODUCTS)
    )
    uses = titles.select(*key, F.explode("tokens").alias("token")).groupBy(*key, "token").count()
    shared = F.sum(F.col("count") * (F.col("count") - 1)) / F.sum("count")
    overused = (
        counts.join(uses.groupBy(*key).agg(shared.alias("shared")), key, "inner")
        .where(~F.col("exempt") | (F.col("shared") < 0.5 * (F.col("titles") - 1)))
        .select(*key, F.lit(True).alias("overused"))
    )
    flagged = offers.join(overused, key, "left")
    return flagged.withColumn("gtin", F.when(F.col("overused").isNull(), F.col("gtin"))).select(
        *offers.columns
    )
