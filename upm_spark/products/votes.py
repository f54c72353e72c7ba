"""A product's brand and GTIN, by the vote of its offers."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig


def with_brand_and_gtin(products: DataFrame, offers: DataFrame, config: MatchConfig) -> DataFrame:
    """Brands that differ only in letter case pool their votes. A tie goes to the first in the alphabet."""
    has_judged_gtins = config.method == "refined" and "gtin" not in config.ignore
    ballots = offers.select(
        "product_id",
        F.when(F.col("brand") != "", F.col("brand")).alias("brand"),
        F.when(F.col("gtin_trusted") | F.lit(not has_judged_gtins), F.col("gtin")).alias("gtin"),
    )
    ballots = ballots.where(F.coalesce("brand", "gtin").isNotNull()).repartition("product_id")
    brand, spelling, gtin = F.lower("brand"), F.col("brand"), F.col("gtin")
    ranks = {"brand": _rank(brand, spelling), "gtin": _rank(gtin)}
    ranked = ballots.select("product_id", *(rank.alias(name) for name, rank in ranks.items()))
    winners = ranked.groupBy("product_id").agg(
        *(F.min(name)["choice"].alias(name) for name in ranks)
    )
    return products.drop(*ranks).join(winners, "product_id", "left")


def _rank(*choices: Column) -> Column:
    """Least for the most common of the first choice, and within that of the next. Null for an offer with none."""
    order = []
    for at, choice in enumerate(choices):
        votes = F.count("*").over(Window.partitionBy("product_id", choice))
        order += [(-votes).alias(f"votes_{at}"), choice.alias(f"choice_{at}")]
    return F.when(choices[-1].isNotNull(), F.struct(*order, choices[-1].alias("choice")))
