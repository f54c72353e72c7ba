"""Spots vendors for which the one-offer rule looks wrong."""

import shlex

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.progress import Progress

# An ordinary shop has a few near-equal offers too, such as variants that its titles do not name.
_FEWEST_REPEATS = 5
_LEAST_REPEATED_SHARE = 0.25
_MOST_NAMED = 5


def warn_of_marketplaces(clustered: DataFrame, config: MatchConfig, progress: Progress) -> None:
    """Warn of vendors with many repeats, and of a --marketplace that names no vendor.

    Takes: `vendor` and `is_repeat`.
    """
    if not config.vendor_rule:
        return
    repeats, offers = F.col("repeats"), F.col("offers")
    is_suspect = (repeats >= _FEWEST_REPEATS) & (repeats >= _LEAST_REPEATED_SHARE * offers)
    is_declared = F.col("vendor").isin(*config.marketplace) if config.marketplace else F.lit(False)
    found = (
        clustered.groupBy("vendor")
        .agg(F.count_if("is_repeat").alias("repeats"), F.count("*").alias("offers"))
        .where(is_suspect | is_declared)
        .orderBy(is_declared.desc(), repeats.desc(), "vendor")
        .head(len(config.marketplace) + _MOST_NAMED)
    )
    for row in found:
        if row.vendor not in config.marketplace:
            progress.warn(
                f"{row.repeats:,} of the {row.offers:,} offers of {row.vendor!r} look like repeats "
                "of its other offers, and were kept apart from them. If it lists a product many "
                f"times, pass --marketplace {shlex.quote(row.vendor)}."
            )
    for vendor in sorted(set(config.marketplace) - {row.vendor for row in found}):
        progress.warn(f"--marketplace names {vendor!r}, which has no offers. Check its spelling.")
