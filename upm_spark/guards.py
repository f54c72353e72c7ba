"""Checks a run's settings, input and accuracy, ahead of any write."""

from collections.abc import Collection
from dataclasses import replace

from pyspark.sql import functions as F

from upm_spark.config import JobConfig, MatchConfig, flag
from upm_spark.errors import ConfigError, InputError
from upm_spark.intake import Intake
from upm_spark.progress import Progress
from upm_spark.refine.accuracy.estimates import clear_falls
from upm_spark.refine.accuracy.measurement import NO_GTINS, Accuracy, refuse_min_precision
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import MATCHES, OFFER_KEY
from upm_spark.wording import listed

# An update must match new offers the way the snapshot matched the rest.
_FIXED = (
    *("method", "within", "vendor_rule", "marketplace", "threshold", "min_precision"),
    *("k", "alpha", "b", "tau", "carry", "ignore"),
)
# These mean the same in any order.
_UNORDERED = ("marketplace", "carry")
# Losing more of the offers overnight is likelier to be a broken feed than a real change.
_MOST_DROPPED_SHARE = 0.5
_MOST_NAMED = 20


def settings_for_update(config: JobConfig, chosen: Collection[str], previous: Result) -> JobConfig:
    """The last snapshot's matching settings. Fails if one that the user gave contradicts them."""
    settings = vars(MatchConfig()) | previous.settings  # an earlier release stored fewer
    stored = replace(config, **{name: settings[name] for name in _FIXED})

    def value(of: JobConfig, name: str) -> object:
        return sorted(getattr(of, name)) if name in _UNORDERED else getattr(of, name)

    conflicts = [
        f"{flag(name)} is {value(config, name)!r} but was {value(stored, name)!r}"
        for name in _FIXED
        if name in chosen and value(config, name) != value(stored, name)
    ]
    if conflicts:
        raise ConfigError(
            f"An update must use the settings of the last snapshot: {'; '.join(conflicts)}. "
            "Leave them out, or run --mode snapshot to change them."
        )
    return stored


def check_snapshot(
    intake: Intake, previous: Result | None, config: JobConfig, progress: Progress
) -> None:
    """Refuse a snapshot that is empty or drops most offers, and warn of vendors that are gone."""
    fix = "Nothing was written. Check the input, or pass --allow-shrink if this is intended."
    if not intake.offer_count and not config.allow_shrink:
        raise InputError(f"The input has no offers. {fix}")
    if previous is None:
        return
    earlier = previous.read(MATCHES)
    dropped = earlier.join(intake.offers, list(OFFER_KEY), "left_anti").count()
    if dropped > _MOST_DROPPED_SHARE * previous.offer_count and not config.allow_shrink:
        raise InputError(
            f"This snapshot would drop {dropped:,} of the {previous.offer_count:,} offers. {fix} "
            "To add offers and keep the rest, use --mode update."
        )
    if not dropped:
        return
    gone = earlier.select("vendor").subtract(intake.offers.select("vendor"))
    rows = gone.where(F.col("vendor") != "").orderBy("vendor").head(_MOST_NAMED + 1)
    if rows:
        names = listed([row.vendor for row in rows], _MOST_NAMED)
        progress.warn(f"These vendors are no longer in the input, so their offers leave: {names}.")


def check_min_precision(intake: Intake, config: MatchConfig) -> None:
    """Refuse --min-precision before any matching, where no offer has a GTIN to estimate from."""
    if not intake.has_gtins:
        refuse_min_precision(config, NO_GTINS)


def warn_of_lower_accuracy(before: Accuracy, now: Accuracy, progress: Progress) -> None:
    """Warn if the estimate of accuracy has clearly fallen since the last run, or is gone."""
    if before.estimates and now.estimates:
        for warning in clear_falls(before.estimates, now.estimates):
            progress.warn(warning)
    elif before.estimates and now.lacking:
        progress.warn(
            f"The last run had an estimate of accuracy, and this one has none: {now.lacking}."
        )
