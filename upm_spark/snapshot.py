"""A snapshot: the input is the whole catalogue, and all of it is matched."""

from dataclasses import dataclass
from typing import ClassVar, Self

from pyspark.sql import DataFrame

from upm_spark.feeds.gtin import without_restricted_gtins
from upm_spark.feeds.sources import Feeds
from upm_spark.guards import check_min_precision, check_snapshot
from upm_spark.inputs import (
    Context,
    Inputs,
    read_feeds,
    read_rules,
    stored_offers,
    with_blank_details,
)
from upm_spark.intake import take_in
from upm_spark.outcome import ModelTables, Outcome, outcome_of
from upm_spark.pipeline import assign_ids, cluster_offers
from upm_spark.products.overrides import overrides_table
from upm_spark.products.records import catalogue_of
from upm_spark.storage.tables import MATCHES


@dataclass(frozen=True)
class Snapshot(Inputs):
    """The input of a snapshot."""

    mode: ClassVar[str] = "snapshot"

    @classmethod
    def read(cls, context: Context) -> Self:
        """Read the input, and refuse it if it would damage the catalogue. Writes no table."""
        config, progress = context.config, context.progress
        rules = read_rules(context)
        feeds = read_feeds(context)
        retained = _offers_of_skipped_feeds(context, feeds)
        intake = take_in(feeds.rows, config, context.scratch, progress, retained)
        check_snapshot(intake, context.previous, config, progress)
        check_min_precision(intake, config)
        return cls(context, rules, intake)

    def compute(self) -> Outcome:
        """Match every offer, and give each product its id. Writes no table."""
        context, rules = self.context, self.rules
        config, scratch, progress = context.config, context.scratch, context.progress
        decisions = overrides_table(context.spark, rules) if rules.decisions else None
        clustered = cluster_offers(self.intake, config, scratch, progress, decisions)
        with progress.stage("identity"):
            earlier = context.previous.read(MATCHES) if context.previous else None
            assigned = assign_ids(
                clustered.offers, scratch, progress, rules, earlier, context.run_number
            )
            catalogue = catalogue_of(assigned.offers, config)
            model_tables = ModelTables(clustered.model, clustered.comparisons, clustered.statistics)
            return outcome_of(self, assigned, catalogue, model_tables)


def _offers_of_skipped_feeds(context: Context, feeds: Feeds) -> DataFrame | None:
    """A feed that could not be read keeps the offers that it had."""
    if context.previous is None or feeds.was_read is None:
        return None
    stored = with_blank_details(stored_offers(context.previous, context.config))
    return without_restricted_gtins(stored).where(~feeds.was_read)
