"""Moves stored offers to their new keys, where an update reads their file differently.

An update takes a new key for a new offer. That is wrong if the key is new only because another
column is now the id or the vendor, or the shop has renumbered: each offer would be listed twice.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.config import JobConfig
from upm_spark.feeds.file_names import file_names
from upm_spark.feeds.memory import is_same_name
from upm_spark.feeds.readings import Feed, Yield
from upm_spark.feeds.screening import DERIVED_ID_PREFIX
from upm_spark.feeds.sources import Feeds
from upm_spark.feeds.vendors import stated_vendor
from upm_spark.inputs import Context, present_offers
from upm_spark.intake import Intake
from upm_spark.products.history import has_new_key, is_recognised, origins
from upm_spark.products.recognition import recognise
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import EVIDENCE, MATCHES, OFFER_KEY, OFFERS
from upm_spark.wording import counted

# So many new ids for stored titles, if they are most of an update, are not second listings.
_FEWEST_RENUMBERED = 5


@dataclass(frozen=True)
class Rekeyed:
    """The stored offers that come under a new key, or with a title that is now read better."""

    # As `recognise` gives them.
    recognised: DataFrame

    def applied_to(self, result: Result) -> Result:
        """The result as if those offers had always had their new keys."""
        return result.rewritten(dict.fromkeys((MATCHES, EVIDENCE, OFFERS), self._moved))

    def displaced(self, rows: DataFrame) -> DataFrame:
        """The stored rows whose key goes to another offer, and which get no new one."""
        key = list(OFFER_KEY)
        taken = rows.join(origins(self.recognised).select(*key), key, "left_semi")
        return taken.join(self.recognised.select(*key), key, "left_anti")

    def _moved(self, rows: DataFrame) -> DataFrame:
        key = list(OFFER_KEY)
        new_keys = (F.col(f"new_{name}").alias(f"_{name}") for name in key)
        rows = rows.join(self.displaced(rows).select(*key), key, "left_anti")
        rows = rows.join(self.recognised.select(*key, *new_keys), key, "left")
        rows = rows.withColumns({name: F.coalesce(f"_{name}", name) for name in key})
        return rows.drop(*(f"_{name}" for name in key))


def rekey(context: Context, previous: Result, feeds: Feeds, intake: Intake) -> Rekeyed | None:
    """None if no offer has a new key. A small update that is read as before takes no query."""
    config, source = context.config, F.col("source")
    changed = [feed for feed in feeds.each if _may_have_new_ids(feed) or _is_most(feed, intake)]
    # Another file of the shop may just have other headers.
    again = [f for f in feeds.each if f.earlier and is_same_name(f.name, f.earlier.source)]
    renamed = _sources(feed for feed in again if _has_new_vendor(feed, config))
    suspects = _sources(changed) + feeds.read_by_earlier_release
    if not (renamed or suspects):
        return None
    unknown, unmentioned = _unpaired(intake.offers, present_offers(previous), renamed, suspects)
    # Only a whole file shows that a parent is gone.
    whole = _sources(feed for feed in again if _is_first_whole_reading(feed, intake))
    found = recognise(unknown, unmentioned, config, context.scratch.keep, source.isin(whole))
    keeps_vendor = F.col("vendor") == F.col("new_vendor")
    found = found.where(is_recognised() & (keeps_vendor | source.isin(renamed)))

    is_reread = source.isin(renamed + _sources(filter(_may_have_new_ids, again)))
    is_sure = is_reread | (_is_derived("offer_id") & ~_is_derived("new_offer_id"))
    moves = has_new_key()
    tally = found.agg(F.count_if(moves), F.count_if(moves & is_sure), F.count_if(~moves))
    count, sure_count, retitled = tally.collect()[0]
    if count < _FEWEST_RENUMBERED or 2 * count <= intake.offer_count:
        found, count = found.where(is_sure | ~moves), sure_count
    if count:
        context.progress.warn(
            "The input is renumbered or read differently, which gives "
            f"{counted(count, 'stored offer')} a new id or vendor. Each is listed only under that."
        )
    return Rekeyed(context.scratch.keep(found, "rekeyed")) if count or retitled else None


def _unpaired(
    incoming: DataFrame, stored: DataFrame, renamed: list[str], suspects: list[str]
) -> tuple[DataFrame, DataFrame]:
    """The incoming offers with an unknown key or title, and the stored ones that they may be."""
    same, source = [*OFFER_KEY, "title"], F.col("source")
    suspected = stored.where(source.isin(suspects)).select("vendor", F.lit(True).alias("is_shared"))
    may_pair = source.isin(renamed) | F.col("is_shared")
    unknown = incoming.join(stored.select(*same), same, "left_anti")
    unknown = unknown.join(suspected.distinct(), "vendor", "left").where(may_pair)
    vendors = unknown.select("vendor", F.lit(True).alias("is_shared")).distinct()
    unmentioned = stored.where(source.isin(renamed + suspects))
    unmentioned = unmentioned.join(incoming.select(*same), same, "left_anti")
    unmentioned = unmentioned.join(vendors, "vendor", "left").where(may_pair)
    return unknown.select(*incoming.columns), unmentioned.select(*stored.columns)


def _is_derived(name: str) -> Column:
    return F.col(name).startswith(DERIVED_ID_PREFIX)


def _sources(feeds: Iterable[Feed]) -> list[str]:
    return [name for feed in feeds for name in feed.names]


def _is_first_whole_reading(feed: Feed, intake: Intake) -> bool:
    """Whether an earlier release read the file last, and found no more offers than it has rows."""
    earlier, now = feed.earlier, intake.yields.get(feed.name, Yield())
    return bool(
        earlier and earlier.columns is None and now.offers + now.non_offers >= earlier.offers
    )


def _is_most(feed: Feed, intake: Intake) -> bool:
    """Whether the file has most of its shop's offers, and so can show a renumbering."""
    offers = intake.yields.get(feed.name, Yield()).offers
    return bool(feed.earlier and offers >= _FEWEST_RENUMBERED and 2 * offers > feed.earlier.offers)


def _may_have_new_ids(feed: Feed) -> bool:
    if not (feed.earlier and feed.report):
        return False
    before, now = feed.earlier.columns, feed.report.choices
    # Variants' columns are added to a shared id, and with no column the id derives from the title.
    roles = ["id", "variant"] if now.get("id") else ["id", "variant", "title"]
    return before is None or any(before.get(role) != now.get(role) for role in roles)


def _has_new_vendor(feed: Feed, config: JobConfig) -> bool:
    """Whether a setting, or a column that was not used before, now gives the vendor."""
    earlier, report = feed.earlier, feed.report
    if not (earlier and report):
        return False
    if given := config.settings_of(feed.name).vendor:
        return given != earlier.vendor
    if not report.has_vendor:
        return False
    if earlier.columns is not None:
        return earlier.columns.get("vendor") != report.choices.get("vendor")
    by_name = {"", *file_names(earlier.source), stated_vendor(earlier.source, config) or ""}
    return earlier.vendor in by_name
