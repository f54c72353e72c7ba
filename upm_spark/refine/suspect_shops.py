"""Finds shops whose GTINs differ from everyone's: they invent them, or sell only own brands."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F
from scipy.special import logit

from upm_spark.compute.edges import both_ways
from upm_spark.progress import Progress
from upm_spark.refine.misplaced_gtins import IS_CLEAR_MATCH
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import gtin_key, has_two_gtins, is_of_shops
from upm_spark.refine.supervision import scored
from upm_spark.wording import listed

# An honest shop's likely matches mostly have its GTIN. Over this many of them, so low a share of
# agreement is no chance.
_LIKELY = logit(0.9)
_FEWEST_LIKELY_MATCHES = 15
_LEAST_AGREEMENT = 0.2
# If other shops use this share of a shop's GTINs, it did not invent them.
_LEAST_SHARED = 0.05
_MOST_NAMED = 5
_IF_INVENTED = (
    "The model did not learn from them, and they kept no offers apart. "
    "Check that the column holds the maker's codes."
)
_IF_OWN_BRANDS = (
    "They kept offers apart, as is right for own brands. "
    "If they are not the maker's codes, take them out of the feed or pass --ignore gtin."
)


def suspect_shops(model: Model, examples: pd.DataFrame) -> list[int]:
    """The shops whose GTINs hardly ever agree with another's, from pairs with two GTINs.

    The worst is taken out first, as it spoils the others' record.
    """
    _, log_odds = scored(model, examples)
    likely = examples[(log_odds > _LIKELY) & (examples["left_shop"] != examples["right_shop"])]
    shops = likely[["left_shop", "right_shop"]].to_numpy()
    agrees = (likely["left_gtin"] == likely["right_gtin"]).to_numpy()
    found: list[int] = []
    while len(shops):
        by_shop = pd.Series(agrees.repeat(2)).groupby(shops.ravel())
        agreement = by_shop.mean()[by_shop.size() >= _FEWEST_LIKELY_MATCHES]
        if not (agreement < _LEAST_AGREEMENT).any():
            break
        found += agreement[agreement == agreement.min()].index.tolist()
        is_kept = ~np.isin(shops, found).any(axis=1)
        shops, agrees = shops[is_kept], agrees[is_kept]
    return sorted(found)


def with_unshared_gtins(shops: list[int], offers: DataFrame) -> dict[int, str]:
    """Those of the shops, with their names, whose GTINs hardly any other shop has.

    A shop with vague titles disagrees with its likely matches too, but its GTINs turn up elsewhere.
    """
    if not shops:
        return {}
    share = F.count_if("is_shared") / F.count("*")
    shares = _uses_of_gtins(offers).groupBy("vendor").agg(share.alias("share"))
    unshared = shares.where(is_of_shops(shops) & (F.col("share") < _LEAST_SHARED))
    return dict(map(tuple, unshared.select(F.xxhash64("vendor"), "vendor").collect()))


def contradicted_by_others(shops: list[int], compared: DataFrame, offers: DataFrame) -> list[int]:
    """Those of the shops whose clear matches mostly have a GTIN on which other shops agree.

    An own brand's lookalikes are other shops' own brands, each with a GTIN of its own.
    """
    if not shops:
        return []
    is_across_shops = F.col("left_shop") != F.col("right_shop")
    clear = compared.where(IS_CLEAR_MATCH).where(has_two_gtins() & is_across_shops)
    matches = clear.select(both_ways(shop="{own}_shop", gtin_key="{other}_gtin"))
    gtins = _uses_of_gtins(offers).drop("vendor").distinct()
    verdicts = (
        matches.where(F.col("shop").isin(shops))
        .join(gtins, "gtin_key", "inner")
        .groupBy("shop")
        .agg((2 * F.count_if("is_shared") > F.count("*")).alias("is_contradicted"))
    )
    return sorted(row.shop for row in verdicts.where("is_contradicted").collect())


def _uses_of_gtins(offers: DataFrame) -> DataFrame:
    """One row per `vendor` and `gtin_key`, with whether it `is_shared` with another vendor."""
    coded = offers.where(F.col("gtin").isNotNull())
    uses = coded.select("vendor", gtin_key().alias("gtin_key")).distinct()
    return uses.withColumn("is_shared", F.count("*").over(Window.partitionBy("gtin_key")) > 1)


def warn_of_shops(suspects: dict[int, str], inventive: list[int], progress: Progress) -> None:
    """One warning for the suspects that invent their GTINs, and one for the others."""
    inventors = [name for shop, name in suspects.items() if shop in inventive]
    others = [name for shop, name in suspects.items() if shop not in inventive]
    for vendors, consequence in ((inventors, _IF_INVENTED), (others, _IF_OWN_BRANDS)):
        if vendors:
            progress.warn(
                f"The GTINs of {listed(sorted(vendors), _MOST_NAMED)} hardly ever agree with "
                f"another shop's, even on clear matches. {consequence}"
            )
