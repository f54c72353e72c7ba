"""The scopes of --within: which values are one, and whether they leave anything to match."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.errors import ConfigError
from upm_spark.progress import Progress
from upm_spark.wording import listed

_NEARLY_ALL = 0.9
# Fewer offers may be apart by chance.
_FEWEST_OFFERS = 10
_MOST_NAMED = 5


def plain_scope(name: str = "within") -> Column:
    """Returns the value in that column without letter case and spaces."""
    return F.regexp_replace(F.lower(F.upper(name)), r"[\s\p{Z}]+", "")


def check_scopes(rows: DataFrame, column: str, progress: Progress) -> None:
    """Refuses a column that keeps nearly all shops apart, and warns of each shop that it isolates.

    Takes: `scope`, `within` and `vendor` of each offer, and whether the vendor rule `is_bound`.
    """
    cells = rows.groupBy("scope", "vendor", "is_bound").agg(F.count("*"), F.min("within"))
    cells = cells.toDF("scope", "vendor", "is_bound", "offers", "value")
    is_apart = F.col("is_bound") & (F.count("*").over(Window.partitionBy("scope")) == 1)
    shops = (
        cells.withColumn("apart", F.when(is_apart, F.col("offers")).otherwise(0))
        .groupBy("vendor")
        .agg(
            F.sum("offers").alias("offers"),
            F.sum("apart").alias("apart"),
            F.max(F.struct("apart", "value"))["value"].alias("value"),
        )
    )
    count, offers, apart = shops.agg(F.count("*"), F.sum("offers"), F.sum("apart")).collect()[0]
    if count < 2 or offers < _FEWEST_OFFERS or not apart:
        return
    isolated = shops.where(F.col("apart") >= _NEARLY_ALL * F.col("offers"))
    named = isolated.orderBy(F.desc("offers"), "vendor").head(_MOST_NAMED + 1)
    values = ", ".join(f"{row.vendor!r} has {listed([row.value])}" for row in named[:_MOST_NAMED])
    fix = "Give all shops the same values in that column, or leave --within out."
    if apart >= _NEARLY_ALL * offers:
        raise ConfigError(
            f"--within {column} keeps nearly all shops apart: {apart:,} of {offers:,} offers have "
            f"a value that no other shop has, so they can match nothing. {values}. {fix}"
        )
    if named:
        names = listed([row.vendor for row in named], _MOST_NAMED)
        progress.warn(
            f"--within {column} keeps {names} apart from all other shops: {values}. {fix}"
        )
