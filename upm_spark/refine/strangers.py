"""How often a shop's nearest title is a stranger.

The built-in model expects about every second offer to have a partner. Where few have one, as between two bookshops,
the same evidence makes a match less likely.
"""

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from scipy.special import logit

from upm_spark.compute.neighbours import ID
from upm_spark.refine.habits import MOST_SHOPS
from upm_spark.refine.linkage import SCALE

# A shop starts out with this many offers, of which this many have a partner, so that a small one is not judged.
_PRIOR_OFFERS, _PRIOR_MATCHED = 60, 40
# The built-in model counts strangers as partners too, which hides about half of the difference.
_STEEPNESS = 2.0
# Enough for one partner in twenty. More would silence even the clearest matches.
_LOWEST_ODDS = -3.0


def find_strangers(features: DataFrame, profiles: DataFrame) -> dict[str, float]:
    """The `stranger_odds` of the largest shops. In an update only the new offers count."""
    probability = SCALE / (1 + F.exp(-F.col("built_in") - F.col("shift")))
    best = (
        features.where(F.length("features") > 0)
        .select(
            F.explode(F.array("left", "right")).alias("node"),
            probability.cast("long").alias("best"),
        )
        .groupBy("node")
        .agg(F.max("best").alias("best"))
    )
    has_equal = F.length("vendors") > ID.itemsize
    matched = F.sum(F.when(has_equal, SCALE).otherwise(F.coalesce("best", F.lit(0)))) / SCALE
    nodes = (
        profiles.where(~F.col("is_old"))
        .select("node", "shop", "vendors")
        .join(best, "node", "left")
    )
    shops = nodes.groupBy("shop").agg(F.count("*").alias("offers"), matched.alias("matched"))
    return stranger_odds(shops.orderBy(F.desc("offers"), "shop").limit(MOST_SHOPS).toPandas())


def stranger_odds(shops: pd.DataFrame) -> dict[str, float]:
    """From each `shop`, its number of `offers`, and how many are expected to be `matched`."""
    share = (shops["matched"] + _PRIOR_MATCHED) / (shops["offers"] + _PRIOR_OFFERS)
    odds = (_STEEPNESS * logit(share.to_numpy(float))).clip(_LOWEST_ODDS, 0).round(2)
    # A shop that is too small to judge is left out, so that a later update may judge it.
    judged = zip(shops["shop"], odds.tolist(), shops["offers"] >= _PRIOR_OFFERS, strict=True)
    return {str(shop): value for shop, value, is_judged in judged if is_judged}
