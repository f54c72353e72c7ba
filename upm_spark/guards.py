"""Checks a run's settings, input and accuracy, ahead of any write."""

from collections.abc import Collection
from dataclasses import replace

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import JobConfig, MatchConfig, flag
from upm_spark.errors import ConfigError, InputError
from upm_spark.intake import Intake
from upm_spark.products.history import is_recognised, was_absent
from upm_spark.progress import Progress
from upm_spark.refine.accuracy.estimates import clear_falls
from upm_spark.refine.accuracy.measurement import NO_GTINS, Accuracy, refuse_min_precision
from upm_spark.refine.trees import Trees
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import OFFER_KEY
from upm_spark.wording import listed

# The settings that decide which offers match.
_MATCHING = (
    *("method", "within", "vendor_rule", "marketplace", "threshold", "min_precision"),
    *("k", "alpha", "b", "tau", "ignore"),
)
# An update must treat new offers the way the snapshot treated the rest.
_FIXED = (*_MATCHING, "carry")
# These mean the same in any order.
_UNORDERED = ("marketplace", "carry")
# Losing more of the offers overnight is likelier to be a broken feed than a real change.
_MOST_DROPPED_SHARE = 0.5
_SHRINK_FIX = "Nothing was written. Check the input, or pass --allow-shrink if this is intended."
_MOST_NAMED = 20


def settings_for_update(config: JobConfig, chosen: Collection[str], previous: Result) -> JobConfig:
    """The last snapshot's matching settings. Fails if one that the user gave contradicts them."""
    stored = _with_stored_settings(config, previous)
    conflicts = [
        f"{flag(name)} is {_value(config, name)!r} but was {_value(stored, name)!r}"
        for name in _FIXED
        if name in chosen and _value(config, name) != _value(stored, name)
    ]
    if conflicts:
        raise ConfigError(
            f"An update must use the settings of the last snapshot: {'; '.join(conflicts)}. "
            "Leave them out, or run --mode snapshot to change them."
        )
    return stored


def reason_to_rematch(config: JobConfig, previous: Result) -> str | None:
    """Why a snapshot gives no weight to the earlier products, in words. None if it does."""
    if config.rematch:
        return "--rematch asks for it"
    stored = _with_stored_settings(config, previous)
    for name in _MATCHING:
        if _value(config, name) != _value(stored, name):
            return f"{flag(name)} has changed"
    if previous.model.get("built_in") != Trees.built_in().fingerprint():
        return "the built-in model has changed"
    return None


def _with_stored_settings(config: JobConfig, previous: Result) -> JobConfig:
    settings = vars(MatchConfig()) | previous.settings  # an earlier release stored fewer
    return replace(config, **{name: settings[name] for name in _FIXED})


def _value(config: JobConfig, name: str) -> object:
    value = getattr(config, name)
    return sorted(value) if name in _UNORDERED else value


def check_not_empty(intake: Intake, config: JobConfig) -> None:
    """Refuse a snapshot that has no offers."""
    if not intake.offer_count and not config.allow_shrink:
        raise InputError(f"The input has no offers. {_SHRINK_FIX}")


def check_losses(
    intake: Intake, previous: Result, recognised: DataFrame, config: JobConfig, progress: Progress
) -> None:
    """Refuse a snapshot that drops most offers, and warn of vendors that are gone.

    An offer under another id or vendor is not dropped. Takes: what `recognise` gives.
    """
    missing = recognised.where(~was_absent()).join(intake.offers, list(OFFER_KEY), "left_anti")
    dropped, renamed = missing.agg(F.count_if(~is_recognised()), F.count("new_vendor")).collect()[0]
    if dropped > _MOST_DROPPED_SHARE * previous.offer_count and not config.allow_shrink:
        raise InputError(
            f"This snapshot would drop {dropped:,} of the {previous.offer_count:,} offers. "
            f"{_SHRINK_FIX} To add offers and keep the rest, use --mode update."
        )
    if dropped or renamed:
        gone = missing.join(intake.offers.select("vendor"), "vendor", "left_anti")
        _warn_of_vendors(gone, progress)


def _warn_of_vendors(offers: DataFrame, progress: Progress) -> None:
    """Takes: the recognised rows of the vendors that are no longer in the input."""
    is_renamed = F.avg(is_recognised().cast("int")) > _MOST_DROPPED_SHARE
    vendors = offers.groupBy("vendor").agg(is_renamed.alias("is_renamed"))
    vendors = vendors.where(F.col("vendor") != "")
    rank = F.row_number().over(Window.partitionBy("is_renamed").orderBy("vendor"))
    rows = vendors.withColumn("rank", rank).where(F.col("rank") <= _MOST_NAMED + 1).collect()
    if left := sorted(row.vendor for row in rows if not row.is_renamed):
        names = listed(left, _MOST_NAMED)
        progress.warn(f"These vendors are no longer in the input, so their offers leave: {names}.")
    if renamed := sorted(row.vendor for row in rows if row.is_renamed):
        names = listed(renamed, _MOST_NAMED)
        progress.warn(f"These vendors' offers now come under another vendor's name: {names}.")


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
