"""Checks a run against the one before it, ahead of any write."""

from collections.abc import Collection
from dataclasses import replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import JobConfig, MatchConfig, flag
from upm_spark.errors import ConfigError, InputError
from upm_spark.progress import Progress
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import MATCHES, OFFER_KEY
from upm_spark.wording import listed

# An update must match new offers the way the snapshot matched the rest.
_FIXED = (
    *("method", "within", "vendor_rule", "marketplace", "threshold", "min_precision"),
    *("k", "alpha", "b", "tau", "carry", "ignore"),
)
_MOST_NAMED = 20


def settings_for_update(config: JobConfig, given: Collection[str], previous: Result) -> JobConfig:
    """The stored settings, which those that the user gave must not contradict."""
    settings = vars(MatchConfig()) | previous.settings  # an earlier release stored fewer
    stored = replace(config, **{name: settings[name] for name in _FIXED})

    def value(of: JobConfig, name: str) -> object:
        return sorted(getattr(of, name)) if name in ("marketplace", "carry") else getattr(of, name)

    conflicts = [
        f"{flag(name)} is {value(config, name)!r} but was {value(stored, name)!r}"
        for name in _FIXED
        if name in given and value(config, name) != value(stored, name)
    ]
    if conflicts:
        raise ConfigError(
            f"An update must use the settings of the last snapshot: {'; '.join(conflicts)}. "
            "Leave them out, or run --mode snapshot to change them."
        )
    return stored


def check_snapshot(
    offers: DataFrame,
    offer_count: int,
    previous: Result | None,
    config: JobConfig,
    progress: Progress,
) -> None:
    fix = "Nothing was written. Check the input, or pass --allow-shrink if this is intended."
    if not offer_count and not config.allow_shrink:
        raise InputError(f"The input has no offers. {fix}")
    if previous is None:
        return
    earlier = previous.read(MATCHES)
    dropped, total = (
        earlier.join(offers, list(OFFER_KEY), "left_anti").count(),
        previous.row.counts["offers"],
    )
    if 2 * dropped > total and not config.allow_shrink:
        raise InputError(
            f"This snapshot would drop {dropped:,} of the {total:,} offers. {fix} "
            "To add offers and keep the rest, use --mode update."
        )
    if dropped:
        gone = (
            earlier.select("vendor").subtract(offers.select("vendor")).where(F.col("vendor") != "")
        )
        if names := [row.vendor for row in gone.orderBy("vendor").head(_MOST_NAMED + 1)]:
            more = " and more" if len(names) > _MOST_NAMED else ""
            progress.warn(
                f"These vendors are no longer in the input, so their offers leave: {listed(names[:_MOST_NAMED])}{more}."
            )
