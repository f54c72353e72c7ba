"""The vendors of the sources that a `[[source]]` entry calls marketplaces.

A run adds them to its --marketplace, and stores that. So the stages, later updates and `explain`
all see one list of exempt vendors.
"""

from collections.abc import Callable, Iterable, Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import JobConfig
from upm_spark.errors import ConfigError
from upm_spark.feeds.offers import screen
from upm_spark.feeds.sources import Feeds
from upm_spark.source_settings import SourceSettings, merged
from upm_spark.storage.runs import Result
from upm_spark.wording import listed

# In `runs.settings`: what the flag itself named. Only there if sources have added to it.
FLAGGED_KEY = "marketplace_flag"
# Their names are in every plan and in each run's settings.
MOST_EXEMPT_VENDORS = 20_000
# The keys of an entry that say whose offers a source has, and so must last through updates.
_LASTING = ("vendor", "vendor_column", "marketplace")


def flagged_marketplaces(result: Result) -> list[str]:
    """What --marketplace named in that run's snapshot."""
    return list(result.settings.get(FLAGGED_KEY, result.settings.get("marketplace", ())))


def stored_entries(result: Result) -> list[SourceSettings]:
    """That run's `[[source]]` entries, as far as they are about vendors."""
    entries = (
        SourceSettings(pattern=entry["pattern"], **{key: entry.get(key) for key in _LASTING})
        for entry in result.settings.get("source", ())
    )
    return [entry for entry in entries if entry.given]


def marketplace_patterns(entries: Iterable[SourceSettings]) -> set[tuple[str, bool]]:
    """What the entries say of marketplaces, in a form to compare. Sellers may come and go."""
    said = {(each.pattern, each.marketplace) for each in entries if each.marketplace is not None}
    return said if any(is_marketplace for _, is_marketplace in said) else set()


def exempt_in_snapshot(
    feeds: Feeds, config: JobConfig, previous: Result | None, retained: DataFrame | None
) -> set[str]:
    """The vendors of marketplace sources, including those whose offers are only `retained`."""
    names = [feed.name for feed in feeds.each if config.settings_of(feed.name).marketplace]
    if not names:
        return set()
    vendors = _vendors_in(feeds, names)
    if previous and retained is not None:
        sources = [source for feed in feeds.each if feed.name in names for source in feed.names]
        is_exempt = F.col("source").isin(sources) | F.col("vendor").isin(
            _added_by_sources(previous)
        )
        vendors = vendors.union(retained.where(is_exempt).select("vendor"))
    return _bounded(_collected(vendors), names)


def exempt_in_update(
    feeds: Feeds, config: JobConfig, previous: Result, is_known_vendor: Callable[[str], bool]
) -> set[str]:
    """The vendors that were exempt, and the new ones of marketplace sources.

    Fails if an entry would exempt a vendor whose stored offers were matched under the vendor rule.
    """
    exempt = set(_added_by_sources(previous))
    names = [feed.name for feed in feeds.each if config.settings_of(feed.name).marketplace]
    if not names:
        return exempt
    entries = stored_entries(previous)
    if declared := [name for name in names if not merged(entries, name).marketplace]:
        added = _collected(_vendors_in(feeds, declared)) - exempt - set(config.marketplace)
        if bound := sorted(filter(is_known_vendor, added)):
            raise ConfigError(
                "An update must use the settings of the last snapshot: a [[source]] entry makes a "
                f"marketplace of {listed(bound)}, which was none. Run --mode snapshot to change it."
            )
    return _bounded(exempt | _collected(_vendors_in(feeds, names)), names)


def _added_by_sources(result: Result) -> list[str]:
    return sorted(set(result.settings.get("marketplace", ())) - set(flagged_marketplaces(result)))


def _vendors_in(feeds: Feeds, names: Sequence[str]) -> DataFrame:
    rows = screen(feeds.rows.where(F.col("source").isin(list(names))))
    return rows.where(F.col("reason").isNull()).select("vendor")


def _collected(vendors: DataFrame) -> set[str]:
    named = vendors.where(F.col("vendor") != "").distinct()
    return {row.vendor for row in named.head(MOST_EXEMPT_VENDORS + 1)}


def _bounded(vendors: set[str], sources: Sequence[str]) -> set[str]:
    if len(vendors) > MOST_EXEMPT_VENDORS:
        raise ConfigError(
            f"The marketplace sources, such as {sources[0]}, have over {MOST_EXEMPT_VENDORS:,} "
            "vendors. Give each source one `vendor`, or pass --vendor-rule off."
        )
    return vendors
