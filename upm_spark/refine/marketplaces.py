"""Spots vendors for which the one-offer rule looks wrong."""

import shlex

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.progress import Progress

_FEWEST_REPEATS = 5
_LEAST_SHARE = 0.25
_MOST_NAMED = 5


def warn_of_marketplaces(clustered: DataFrame, config: MatchConfig, progress: Progress) -> None:
    if not config.vendor_rule:
        return
    repeats, offers = F.col("repeats"), F.col("offers")
    suspect = (repeats >= _FEWEST_REPEATS) & (repeats >= _LEAST_SHARE * offers)
    declared = F.col("vendor").isin(*config.marketplace) if config.marketplace else F.lit(False)
    vendors = clustered.groupBy("vendor").agg(
        F.count_if("is_repeat").alias("repeats"), F.count("*").alias("offers")
    )
    rows = vendors.where(suspect | declared).orderBy(declared.desc(), repeats.desc(), "vendor")
    found = rows.limit(len(config.marketplace) + _MOST_NAMED).collect()
    for row in found:
        if row.vendor not in config.marketplace:
            progress.warn(
                f"{row.repeats:,} of the {row.offers:,} offers of {row.vendor!r} look like repeats of its other "
                "offers, and were kept apart from them. If it lists a product many times, pass "
                f"--marketplace {shlex.quote(row.vendor)}."
            )
    for vendor in sorted(set(config.marketplace) - {row.vendor for row in found}):
        progress.warn(f"--marketplace names {vendor!r}, which has no offers. Check its spelling.")
