"""Checks a run's settings and accuracy, ahead of any write."""

from collections.abc import Collection
from dataclasses import replace

from pyspark.sql import functions as F

from upm_spark.config import JobConfig, MatchConfig, flag
from upm_spark.errors import ConfigError
from upm_spark.exemptions import flagged_marketplaces, marketplace_patterns, stored_entries
from upm_spark.feeds.offers import EXEMPT
from upm_spark.feeds.scopes import check_scopes
from upm_spark.intake import Intake
from upm_spark.progress import Progress
from upm_spark.refine.accuracy.estimates import clear_falls
from upm_spark.refine.accuracy.measurement import NO_GTINS, Accuracy, refuse_min_precision
from upm_spark.refine.trees import Trees
from upm_spark.storage.runs import Result

# The settings that decide which offers match.
_MATCHING = (
    *("method", "within", "vendor_rule", "marketplace", "threshold", "min_precision"),
    *("k", "alpha", "b", "tau", "ignore"),
)
# An update must treat new offers the way the snapshot treated the rest.
_FIXED = (*_MATCHING, "carry")
# These mean the same in any order.
_UNORDERED = ("marketplace", "carry")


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
    # Entries that are given come last, and so win.
    entries = [*stored_entries(previous), *config.source]
    return replace(stored, source=tuple(reversed(dict.fromkeys(reversed(entries)))))


def reason_to_rematch(config: JobConfig, previous: Result) -> str | None:
    """Why a snapshot gives no weight to the earlier products, in words. None if it does."""
    if config.rematch:
        return "--rematch asks for it"
    stored = _with_stored_settings(config, previous)
    for name in _MATCHING:
        if _value(config, name) != _value(stored, name):
            return f"{flag(name)} has changed"
    if marketplace_patterns(config.source) != marketplace_patterns(stored_entries(previous)):
        return "the [[source]] entries that are marketplaces have changed"
    if config.within and previous.is_older:
        return "letter case and spaces no longer count in --within"
    if previous.model.get("built_in") != Trees.built_in().fingerprint():
        return "the built-in model has changed"
    return None


def _with_stored_settings(config: JobConfig, previous: Result) -> JobConfig:
    settings = vars(MatchConfig()) | previous.settings  # an earlier release stored fewer
    settings["marketplace"] = flagged_marketplaces(previous)
    return replace(config, **{name: settings[name] for name in _FIXED})


def _value(config: JobConfig, name: str) -> object:
    value = getattr(config, name)
    return sorted(value) if name in _UNORDERED else value


def check_within(intake: Intake, config: MatchConfig, progress: Progress) -> None:
    """Refuse a --within that leaves the shops of a whole catalogue nothing to match."""
    if config.within:
        offers = intake.offers.withColumn("is_bound", F.col("vendor_key") != EXEMPT)
        check_scopes(offers, config.within, progress)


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
