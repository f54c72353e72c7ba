"""A snapshot: the input is the whole catalogue, and all of it is matched."""

from dataclasses import dataclass
from typing import ClassVar, Self

from pyspark.sql import DataFrame

from upm_spark.feeds.gtin import without_restricted_gtins
from upm_spark.feeds.sources import Feeds
from upm_spark.guards import check_losses, check_min_precision, check_not_empty, reason_to_rematch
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
from upm_spark.intake import take_in
from upm_spark.outcome import ModelTables, Outcome, outcome_of
from upm_spark.pipeline import assign_ids, cluster_offers
from upm_spark.products.history import follow_renamed_offers, held_offers, origins, was_absent
from upm_spark.products.identity import Earlier
from upm_spark.products.overrides import overrides_table, revoked_products
from upm_spark.products.recognition import recognise
from upm_spark.products.records import catalogue_of


@dataclass(frozen=True)
class Snapshot(Inputs):
    """The input of a snapshot."""

    mode: ClassVar[str] = "snapshot"
    # The earlier offers, as `recognise` gives them. None in the first run.
    recognised: DataFrame | None

    @classmethod
    def read(cls, context: Context) -> Self:
        """Read the input, and refuse it if it would damage the catalogue. Writes no table."""
        config, progress, previous = context.config, context.progress, context.previous
        rules = read_rules(context)
        feeds = read_feeds(context)
        retained = _offers_of_skipped_feeds(context, feeds)
        intake = take_in(feeds.rows, config, context.scratch, progress, retained)
        check_not_empty(intake, config)
        check_min_precision(intake, config)
        if previous is None:
            return cls(context, rules, intake, recognised=None)
        with progress.stage("recognition"):
            earlier = present_offers(previous).unionByName(absent_offers(previous))
            recognised = recognise(intake.offers, earlier, config, context.scratch.keep)
            check_losses(intake, previous, recognised, config, progress)
            rules = follow_renamed_offers(rules, recognised, progress)
        return cls(context, rules, intake, recognised)

    def compute(self) -> Outcome:
        """Match every offer, and give each product its id. Writes no table."""
        context, rules, recognised = self.context, self.rules, self.recognised
        config, scratch, progress = context.config, context.scratch, context.progress
        decisions = overrides_table(context.spark, rules) if rules.decisions else None
        clustered = cluster_offers(self.intake, config, scratch, progress, decisions, self._held())
        with progress.stage("identity"):
            earlier = None
            if recognised is not None:
                earlier = Earlier(recognised.where(~was_absent()), origins(recognised))
            assigned = assign_ids(
                clustered.offers, scratch, progress, rules, earlier, context.run_number
            )
            catalogue = catalogue_of(assigned.offers, config)
            model_tables = ModelTables(clustered.model, clustered.comparisons, clustered.statistics)
            return outcome_of(self, assigned, catalogue, model_tables, recognised)

    def _held(self) -> DataFrame | None:
        """The offers that are favoured in their earlier products. None to decide afresh."""
        previous, config = self.context.previous, self.context.config
        if previous is None or self.recognised is None or config.method != "refined":
            return None
        if reason := reason_to_rematch(config, previous):
            self.context.progress.note(f"Products are decided afresh, as {reason}.")
            return None
        offers = origins(self.recognised).withColumnRenamed("earlier_id", "product_id")
        return held_offers(self.recognised, revoked_products(offers, self.rules))


def _offers_of_skipped_feeds(context: Context, feeds: Feeds) -> DataFrame | None:
    """A feed that could not be read keeps the offers that it had."""
    if context.previous is None or feeds.was_read is None:
        return None
    stored = with_blank_details(stored_offers(context.previous, context.config))
    return without_restricted_gtins(stored).where(~feeds.was_read)
