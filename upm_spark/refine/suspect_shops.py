"""Finds shops whose GTINs differ from everyone's: those that invent them, and those that sell only own brands."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F
from scipy.special import logit

from upm_spark.progress import Progress
from upm_spark.refine.misplaced_gtins import IS_CLEAR_MATCH
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import gtin_key, has_two_gtins, is_of_shops
from upm_spark.refine.teaching import scored

# A shop's GTINs may be its own invention if, of at least this many likely matches, under this share have the same one.
_LIKELY, _FEWEST_LIKELY, _LEAST_AGREEMENT = logit(0.9), 15, 0.2
_LEAST_SHARED = 0.05
_MOST_NAMED = 5


def suspect_shops(model: Model, examples: pd.DataFrame) -> list[int]:
    """The shops whose GTINs hardly ever agree with another's. The worst goes first, as it spoils the others' record."""
    _, log_odds = scored(model, examples)
    likely = examples[(log_odds > _LIKELY) & (examples["left_shop"] != examples["right_shop"])]
    shops, doubted = likely[["left_shop", "right_shop"]].to_numpy(), list[int]()
    agrees = (likely["left_gtin"] == likely["right_gtin"]).to_numpy()
    while len(shops):
        records = pd.Series(agrees.repeat(2)).groupby(shops.ravel()).agg(["mean", "size"])
        suspects = records[
            (records["size"] >= _FEWEST_LIKELY) & (records["mean"] < _LEAST_AGREEMENT)
        ]
        if suspects.empty:
            break
        is_worst = (suspects["mean"] == suspects["mean"].min()).to_numpy()
        doubted += suspects.index[is_worst].tolist()
        is_kept = ~np.isin(shops, doubted).any(axis=1)
        shops, agrees = shops[is_kept], agrees[is_kept]
    return sorted(doubted)


def _uses_of_gtins(offers: DataFrame) -> DataFrame:
    """One row per `vendor` and `gtin_key`, with whether it `is_shared` with another vendor."""
    uses = (
        offers.where(F.col("gtin").isNotNull())
        .select("vendor", gtin_key().alias("gtin_key"))
        .distinct()
    )
    return uses.withColumn("is_shared", F.count("*").over(Window.partitionBy("gtin_key")) > 1)


def with_unshared_gtins(shops: list[int], offers: DataFrame) -> dict[int, str]:
    """Those of the shops, with their names, whose GTINs hardly any other shop has.

    A shop with vague titles disagrees with its likely matches too, but its GTINs turn up elsewhere.
    """
    if not shops:
        return {}
    shares = (
        _uses_of_gtins(offers)
        .groupBy("vendor")
        .agg((F.count_if("is_shared") / F.count("*")).alias("shared"))
    )
    unshared = shares.where(is_of_shops(shops) & (F.col("shared") < _LEAST_SHARED))
    return dict(map(tuple, unshared.select(F.xxhash64("vendor"), "vendor").collect()))


def contradicted_by_others(shops: list[int], features: DataFrame, offers: DataFrame) -> list[int]:
    """Those of the shops whose clear matches mostly have a GTIN on which other shops agree.

    An own brand's lookalikes are other shops' own brands, each with a GTIN of its own.
    """
    if not shops:
        return []
    sides = (
        F.struct(F.col(f"{own}_shop").alias("shop"), F.col(f"{other}_gtin").alias("gtin_key"))
        for own, other in (("left", "right"), ("right", "left"))
    )
    clear = features.where(IS_CLEAR_MATCH).where(
        has_two_gtins() & (F.col("left_shop") != F.col("right_shop"))
    )
    matches = clear.select(F.inline(F.array(*sides))).where(F.col("shop").isin(shops))
    matches = matches.join(_uses_of_gtins(offers).drop("vendor").distinct(), "gtin_key", "inner")
    verdicts = matches.groupBy("shop").agg(
        (2 * F.count_if("is_shared") > F.count("*")).alias("is_contradicted")
    )
    return sorted(row.shop for row in verdicts.where("is_contradicted").collect())


def warn_of_shops(suspects: dict[int, str], inventive: list[int], progress: Progress) -> None:
    consequences = {
        True: "They did not teach the model or keep offers apart. Check that the column holds the maker's codes.",
        False: "They kept offers apart, as is right for own brands. If they are not the maker's codes, take them out "
        "of the feed or pass --ignore gtin.",
    }
    for is_inventive, consequence in consequences.items():
        if vendors := sorted(
            name for shop, name in suspects.items() if (shop in inventive) == is_inventive
        ):
            names = ", ".join(map(repr, vendors[:_MOST_NAMED])) + " and more" * (
                len(vendors) > _MOST_NAMED
            )
            progress.warn(
                f"The GTINs of {names} hardly ever agree with another shop's, even on clear matches. {consequence}"
            )
