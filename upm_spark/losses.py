"""What a snapshot would lose: it is refused, or holds a collapsed feed back, or warns."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import JobConfig
from upm_spark.errors import InputError
from upm_spark.feeds.collapses import NO_SHOP, Collapse, Fate, find_collapses, seems_broken, shop_of
from upm_spark.feeds.readings import Yield
from upm_spark.feeds.sources import Feeds, looked_up
from upm_spark.intake import Intake
from upm_spark.products.history import is_recognised, was_absent
from upm_spark.progress import Progress
from upm_spark.storage.tables import OFFER_KEY
from upm_spark.wording import listed

# Losing more of the offers overnight is likelier to be a broken feed than a real change.
_MOST_DROPPED_SHARE = 0.5
_SHRINK_FIX = "Nothing was written. Check the input, or pass --allow-shrink if this is intended."
_MOST_NAMED = 20


@dataclass(frozen=True)
class HeldBack:
    """The feeds that have collapsed, and the offers that stay for them."""

    collapses: Sequence[Collapse] = ()
    # Each such offer's key, and the `source` that it now counts for. None if there are none.
    offers: DataFrame | None = None
    # The keys of the offers that leave as their shop's only file is missing. None likewise.
    away: DataFrame | None = None


def check_not_empty(intake: Intake, config: JobConfig) -> None:
    """Refuse a snapshot that has no offers."""
    if not intake.offer_count and not config.allow_shrink:
        raise InputError(f"The input has no offers. {_SHRINK_FIX}")


def of_broken_feeds(feeds: Feeds, intake: Intake, config: JobConfig) -> Column:
    """True for the stored offers of the files that seem broken."""
    judged = () if config.allow_shrink else feeds.each
    broken = [feed for feed in judged if seems_broken(feed, intake.yields.get(feed.name, Yield()))]
    shops = {feed.earlier.vendor for feed in broken if feed.earlier and feed.earlier.vendor}
    names = {name for feed in broken for name in feed.names}
    return F.col("source").isin(sorted(names)) | F.col("vendor").isin(sorted(shops))


def check_losses(
    feeds: Feeds, intake: Intake, recognised: DataFrame, config: JobConfig, progress: Progress
) -> HeldBack:
    """Refuse a snapshot that drops most offers, and warn of collapsed feeds and lost vendors.

    An offer under another id or vendor is not dropped.
    Takes: what `recognise` gives, with `source`.
    """
    keys = intake.offers.select(*OFFER_KEY, F.lit(True).alias("is_taken"))
    stored = recognised.where(~was_absent()).join(keys, list(OFFER_KEY), "left")
    stored = stored.withColumns(_homes(feeds, intake))
    is_vacant = F.col("is_taken").isNull()
    is_missing = is_vacant & ~is_recognised()
    # Bounded by a few rows for each source.
    tallies = (
        stored.groupBy("own_source", "shop")
        .agg(
            F.count("*").alias("stored"),
            F.count_if(is_recognised()).alias("recognised"),
            F.count_if(is_missing).alias("missing"),
            F.count_if(is_vacant).alias("vacant"),
        )
        .collect()
    )
    owners = {name: feed.name for feed in feeds.each for name in feed.names}
    fates: dict[str, Fate] = defaultdict(Fate)
    strays = {}
    for tally in tallies:
        fate = Fate(tally.stored, tally.recognised, tally.missing)
        if owner := owners.get(tally.own_source):
            fates[owner] = Fate(*map(sum, zip(fates[owner], fate, strict=True)))
        elif tally.shop is not None:
            strays[tally.shop] = fate

    held = HeldBack()
    leaving = stored.where(is_vacant)
    if not config.allow_shrink:
        collapses = find_collapses(feeds.each, intake.yields, fates, strays)
        dropped, total = (sum(tally[name] for tally in tallies) for name in ("missing", "stored"))
        away = sum(each.missing for each in tallies if (each.own_source, each.shop) == (None, None))
        dropped -= away if _lacks_few_sources(feeds) else 0
        # A skipped feed's offers are missing only once they are due to leave.
        dropped -= sum(fates[feed.name].missing for feed in feeds.each if not feed.report)
        _refuse_if_most(dropped, total, collapses, is_only_source=len(feeds.each) == 1)
        for collapse in collapses:
            progress.warn(
                f"{collapse}, so the {collapse.missing:,} missing ones "
                f"{collapse.longest_broken.outlook}. Check the download, or pass --allow-shrink if "
                "they are really gone."
            )
        collapses = [each for each in collapses if not each.longest_broken.is_given_up]
        if collapses:
            offers = stored.where(is_missing).withColumn("source", _holder(collapses))
            offers = offers.where(F.col("source").isNotNull()).select(*OFFER_KEY, "source")
            held = HeldBack(collapses, offers)
            leaving = leaving.join(offers.select("vendor"), "vendor", "left_anti")
        if away:
            is_away = is_missing & F.col("own_source").isNull() & F.col("shop").isNull()
            held = replace(held, away=stored.where(is_away).select(*OFFER_KEY))
    if any(tally.vacant for tally in tallies):
        gone = leaving.join(intake.offers.select("vendor"), "vendor", "left_anti")
        _warn_of_vendors(gone, progress)
    return held


def _lacks_few_sources(feeds: Feeds) -> bool:
    """Whether most of the last snapshot's sources are there, so that the input is no mistake."""
    found = sum(bool(feed.earlier and feed.earlier.is_current) for feed in feeds.each)
    return 2 * found > sum(row.is_current for row in feeds.known)


def _homes(feeds: Feeds, intake: Intake) -> dict[str, Column]:
    """A stored offer has its `own_source` if that is in the input, or else the `shop` it strays in.

    It has neither if its file has been taken out of the input, and its vendor has no other.
    """
    names = {name for feed in feeds.each for name in feed.names}
    shops = {shop_of(feed, intake.yields.get(feed.name, Yield())) for feed in feeds.each}
    taken_out = {row.source for row in feeds.known if row.is_current} - names
    is_own = F.col("source").isin(sorted(names))
    shop = (
        F.when(is_own, F.lit(None))
        .when(F.col("vendor").isin(sorted(shops - {NO_SHOP})), F.col("vendor"))
        .when(~F.col("source").isin(sorted(taken_out)), F.lit(NO_SHOP))
    )
    return {"own_source": F.when(is_own, F.col("source")), "shop": shop}


def _holder(collapses: Sequence[Collapse]) -> Column:
    """The collapsed feed that keeps a missing offer, or null."""
    feeds = [feed for collapse in collapses for feed in collapse.feeds]
    by_source = {name: feed.name for feed in feeds for name in feed.names}
    by_shop = {each.shop: each.feeds[0].name for each in collapses if each.has_strays}
    return F.coalesce(looked_up("own_source", by_source), looked_up("shop", by_shop))


def _refuse_if_most(
    missing: int, total: int, collapses: Sequence[Collapse], is_only_source: bool
) -> None:
    """Offers that are held back are not dropped. But an only source that collapses is refused."""
    refused = [collapse for collapse in collapses if is_only_source and collapse.is_new]
    dropped = missing - sum(collapse.missing for collapse in collapses if collapse not in refused)
    if dropped > _MOST_DROPPED_SHARE * total:
        causes = "".join(f"{collapse}. " for collapse in refused)
        raise InputError(
            f"This snapshot would drop {dropped:,} of the {total:,} offers. "
            f"{causes}{_SHRINK_FIX} To add offers and keep the rest, use --mode update."
        )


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
