"""A snapshot: the input is the whole catalogue, and all of it is matched."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import JobConfig
from upm_spark.exemptions import exempt_in_snapshot
from upm_spark.feeds.gtin import without_restricted_gtins
from upm_spark.feeds.sources import Feeds
from upm_spark.guards import check_min_precision, check_within, reason_to_rematch
from upm_spark.inputs import (
    Context,
    Inputs,
    absent_offers,
    present_offers,
    read_feeds,
    read_rules,
    stored_offers,
    with_blank_details,
)
from upm_spark.intake import Intake, take_in
from upm_spark.losses import check_losses, check_not_empty, of_broken_feeds
from upm_spark.outcome import ModelTables, Outcome, outcome_of
from upm_spark.pipeline import assign_ids, cluster_offers, judge_prices
from upm_spark.products.decided_offers import follow_offers
from upm_spark.products.history import (
    by_new_keys,
    held_offers,
    origins,
    was_absent,
    with_staying,
)
from upm_spark.products.identity import Earlier
from upm_spark.products.offers import EarlierPrices
from upm_spark.products.overrides import overrides_table, revoked_products
from upm_spark.products.recognition import recognise
from upm_spark.products.records import catalogue_of
from upm_spark.remembering import remember
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import OFFER_KEY, OFFERS


@dataclass(frozen=True)
class Snapshot(Inputs):
    """The input of a snapshot."""

    mode: ClassVar[str] = "snapshot"
    # The earlier offers, as `recognise` gives them. None in the first run.
    recognised: DataFrame | None
    # Why the earlier products have no weight, if they have none.
    reason_to_rematch: str | None = None
    # The keys of the offers whose shop's file has just gone missing. They are matched once more
    # before they leave, so that one bad night does not regroup the other shops' offers.
    away: DataFrame | None = None
    # The intake with those offers.
    with_away: Intake | None = None

    @classmethod
    def read(cls, context: Context) -> Self:
        """Read the input, and refuse it if it would damage the catalogue. Writes no table."""
        config, progress, previous = context.config, context.progress, context.previous
        rules = read_rules(context)
        feeds = read_feeds(context)
        retained = _offers_of_skipped_feeds(context, feeds)
        context, intake = _take_in(context, feeds, retained)
        check_not_empty(intake, config)
        if previous is None:
            check_within(intake, config, progress)
            check_min_precision(intake, config)
            sources = remember(feeds, intake, cls.mode, progress)
            return cls(context, rules, intake, sources, recognised=None)
        with progress.stage("recognition"):
            earlier = present_offers(previous).unionByName(absent_offers(previous))
            is_reread = F.col("source").isin(feeds.read_by_earlier_release)
            keep, is_of_broken = context.scratch.keep, of_broken_feeds(feeds, intake, config)
            recognised = recognise(intake.offers, earlier, config, keep, is_reread, is_of_broken)
            held = check_losses(feeds, intake, recognised, config, progress)
            sources = remember(feeds, intake, cls.mode, progress, held.collapses)
            if held.offers is not None:
                # Only recognition tells which offers are missing, so the rows are taken in again.
                staying = context.scratch.keep(held.offers, "held_back")
                offers = _stored(previous, config).drop("source").join(staying, list(OFFER_KEY))
                retained = offers if retained is None else retained.unionByName(offers)
                context, intake = _take_in(context, feeds, retained)
                recognised = with_staying(recognised, staying)
            check_within(intake, config, progress)
            check_min_precision(intake, config)
            rules = follow_offers(rules, recognised, intake.offers, progress)
            reason, away, with_away = reason_to_rematch(config, previous), None, None
            if held.away is not None and config.method == "refined" and not reason:
                away = keep(held.away, "away")
                offers = _stored(previous, config).join(away, list(OFFER_KEY))
                retained = offers if retained is None else retained.unionByName(offers)
                with_away = take_in(feeds.rows, context.config, context.scratch, progress, retained)
        return cls(context, rules, intake, sources, recognised, reason, away, with_away)

    def compute(self) -> Outcome:
        """Match every offer, and give each product its id. Writes no table."""
        context, rules, recognised = self.context, self.rules, self.recognised
        config, scratch, progress = context.config, context.scratch, context.progress
        decisions = overrides_table(context.spark, rules.decisions)
        intake = self.with_away or self.intake
        clustered = cluster_offers(intake, config, scratch, progress, decisions, self._held())
        if self.away is not None:
            staying = clustered.offers.join(self.away, list(OFFER_KEY), "left_anti")
            clustered = replace(clustered, offers=staying)
        with progress.stage("identity"):
            earlier = None
            if recognised is not None:
                product_ids = recognised.where(~was_absent()).select("product_id")
                if context.shrunken_products is not None:
                    product_ids = product_ids.union(context.shrunken_products)
                earlier = Earlier(product_ids, origins(recognised))
            assigned = assign_ids(
                clustered.offers, scratch, progress, rules, earlier, context.run_number
            )
        prices = EarlierPrices(context.previous.read(OFFERS)) if context.previous else None
        has_prices = self.intake.has_prices
        offers = judge_prices(assigned.offers, has_prices, config, scratch, progress, prices)
        catalogue = catalogue_of(assigned.offers, offers, config)
        model_tables = ModelTables(clustered.model, clustered.comparisons, clustered.statistics)
        before = None if recognised is None else by_new_keys(recognised)
        return outcome_of(self, assigned, catalogue, model_tables, recognised, before)

    def _held(self) -> DataFrame | None:
        """The offers that are favoured in their earlier products. None to decide afresh."""
        if self.recognised is None or self.context.config.method != "refined":
            return None
        if reason := self.reason_to_rematch:
            self.context.progress.note(f"Products are decided afresh, as {reason}.")
            return None
        offers = origins(self.recognised).withColumnRenamed("earlier_id", "product_id")
        recognised = self.recognised
        if self.away is not None:
            recognised = with_staying(recognised, self.away)
        return held_offers(recognised, revoked_products(offers, self.rules))


def _offers_of_skipped_feeds(context: Context, feeds: Feeds) -> DataFrame | None:
    """A feed that could not be read keeps the offers that it had."""
    if context.previous is None or feeds.was_read is None:
        return None
    return _stored(context.previous, context.config).where(~feeds.was_read)


def _stored(previous: Result, config: JobConfig) -> DataFrame:
    return without_restricted_gtins(with_blank_details(stored_offers(previous, config)))


def _take_in(context: Context, feeds: Feeds, retained: DataFrame | None) -> tuple[Context, Intake]:
    """Gives the context too, in which the vendors of marketplace sources are exempt."""
    exempt = exempt_in_snapshot(feeds, context.config, context.previous, retained)
    context = context.exempting(exempt)
    return context, take_in(feeds.rows, context.config, context.scratch, context.progress, retained)
