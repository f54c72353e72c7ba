"""Each shop's match rate, the share of its offers that another shop has too, as prior log-odds.

The built-in model expects about every second offer to have a match. Where few have one, as between
two bookshops, the same evidence makes a match less likely.
"""

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from scipy.special import logit

from upm_spark.compute.edges import both_ways
from upm_spark.refine.features import has_chance
from upm_spark.refine.habits import MOST_SHOPS
from upm_spark.refine.linkage import SCALE
from upm_spark.refine.nodes import bound_vendor_count

# A shop starts out with these made-up offers and matches, so that a small one is not judged.
_PRIOR_OFFERS = 60
_PRIOR_MATCHED = 40
# The built-in model takes some non-matches for matches, which hides about half of the difference.
_STEEPNESS = 2.0
# Enough for one match in twenty offers. More would silence even the clearest matches.
_LOWEST_ODDS = -3.0
_DECIMALS = 2


def find_match_rate_odds(compared: DataFrame, profiles: DataFrame) -> dict[str, float]:
    """The `match_rate_odds` of the largest shops. In an update only the new offers count."""
    scaled_probability = SCALE / (1 + F.exp(-F.col("built_in") - F.col("shift")))
    best = (
        compared.where(has_chance())
        .select(both_ways(node="{own}"), scaled_probability.cast("long").alias("best"))
        .groupBy("node")
        .agg(F.max("best").alias("best"))
    )
    nodes = profiles.where(~F.col("is_pinned")).select("node", "shop", "vendors")
    has_equal_offer = bound_vendor_count() > 1
    matched = F.when(has_equal_offer, SCALE).otherwise(F.coalesce("best", F.lit(0)))
    shops = (
        nodes.join(best, "node", "left")
        .groupBy("shop")
        .agg(F.count("*").alias("offers"), (F.sum(matched) / SCALE).alias("matched"))
    )
    return match_rate_odds(shops.orderBy(F.desc("offers"), "shop").limit(MOST_SHOPS).toPandas())


def match_rate_odds(shops: pd.DataFrame) -> dict[str, float]:
    """From each `shop`, its number of `offers`, and how many are expected to be `matched`."""
    # A shop that is too small to judge is left out, so that a later update may judge it.
    shops = shops[shops["offers"] >= _PRIOR_OFFERS]
    rate = (shops["matched"] + _PRIOR_MATCHED) / (shops["offers"] + _PRIOR_OFFERS)
    odds = (_STEEPNESS * logit(rate.to_numpy(float))).clip(_LOWEST_ODDS, 0).round(_DECIMALS)
    return dict(zip(map(str, shops["shop"]), odds.tolist(), strict=True))
