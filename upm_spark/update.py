"""An update: new and changed offers are matched against the stored products near them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.exemptions import exempt_in_update
from upm_spark.feeds.gtin import without_restricted_gtins
from upm_spark.feeds.sources import Feeds
from upm_spark.guards import settings_for_update
from upm_spark.inputs import (
    Context,
    Inputs,
    absent_offers,
    present_offers,
    read_feeds,
    read_rules,
    vendor_lookup,
    with_blank_details,
)
from upm_spark.intake import take_in
from upm_spark.outcome import ModelTables, Outcome, outcome_of
from upm_spark.pipeline import (
    Clustered,
    assign_ids,
    cluster_new_offers,
    judge_prices,
    none_clustered,
)
from upm_spark.products.continuity import between_stored_nodes, with_known_values
from upm_spark.products.decided_offers import follow_offers
from upm_spark.products.history import origins
from upm_spark.products.identity import Earlier, origins_by_key
from upm_spark.products.offers import EarlierPrices
from upm_spark.products.records import Catalogue, evidence_of, matches_of, products_of
from upm_spark.products.votes import with_brand_and_gtin
from upm_spark.rekeying import Rekeyed, rekey
from upm_spark.remembering import remember
from upm_spark.reopening import Reopened, reopen_products
from upm_spark.storage.merges import replacing
from upm_spark.storage.runs import Result
from upm_spark.storage.store import Patched
from upm_spark.storage.tables import (
    COMPARISONS,
    EVIDENCE,
    MATCHES,
    OFFER_KEY,
    OFFERS,
    PRODUCTS,
    STATISTICS,
    Table,
    matches_with_evidence,
)
from upm_spark.untitled import UNKNOWN_OFFER, with_stored_titles
from upm_spark.wording import counted


@dataclass(frozen=True)
class Update(Inputs):
    """The input of an update, and the result that it builds on."""

    mode: ClassVar[str] = "update"
    previous: Result
    # For a column that some feed does not have: a condition that is true for that feed's offers.
    lacks: Mapping[str, Column]
    rekeyed: Rekeyed | None
    # True for the stored offers that are stale unless this run reads them. None if none can be.
    turns_stale: Column | None

    @classmethod
    def read(cls, context: Context, previous: Result, chosen: Collection[str]) -> Self:
        """Read the input, under the settings of the last snapshot. Writes no table."""
        context = replace(context, config=settings_for_update(context.config, chosen, previous))
        rules = read_rules(context)
        feeds = read_feeds(context)
        is_known = vendor_lookup(previous)
        context = context.exempting(exempt_in_update(feeds, context.config, previous, is_known))
        rows = with_stored_titles(feeds, previous)
        intake = take_in(rows, context.config, context.scratch, context.progress)
        if unknown := intake.rejects_by_reason.get(UNKNOWN_OFFER):
            context.progress.warn(
                f"No stored offer has the vendor and id of {counted(unknown, 'row')} without a "
                "title. See `rejects`. A file with no vendor column must be named after its shop."
            )
        sources = remember(feeds, intake, cls.mode, context.progress)
        rekeyed = rekey(context, previous, feeds, intake)
        if rules.stored_keys():
            earlier = _with_new_keys(previous, rekeyed)
            rules = follow_offers(rules, earlier, intake.offers, context.progress)
        return cls(
            context,
            rules,
            intake,
            sources,
            previous,
            feeds.lacks,
            rekeyed,
            _turns_stale(feeds),
        )

    def compute(self) -> Outcome:
        """Match the new and changed offers, and keep all else as it is. Writes no table."""
        shrunken = self.context.shrunken_products
        if not self.rekeyed:
            return self._compute(shrunken)
        # Only now, as a migration may have changed the tables since `read`.
        left = self.rekeyed.displaced(self.previous.read(MATCHES)).select("product_id")
        left = left if shrunken is None else left.union(shrunken)
        return replace(self, previous=self.rekeyed.applied_to(self.previous))._compute(left)

    def _compute(self, left_products: DataFrame | None) -> Outcome:
        context, previous = self.context, self.previous
        scratch, progress = context.scratch, context.progress
        reopened = reopen_products(self, previous, self.lacks, left_products)
        clustered = self._cluster(reopened)
        with progress.stage("identity"):
            earlier = _earlier_products(reopened, self.rekeyed, previous)
            assigned = assign_ids(
                clustered.offers, scratch, progress, self.rules, earlier, context.run_number
            )
        patches = self._patches(assigned.offers, reopened)
        catalogue = self._merge_with_stored(assigned.offers, reopened, patches)
        model_tables = ModelTables(
            previous.model,
            comparisons=previous.extended(COMPARISONS, clustered.comparisons),
            statistics=previous.extended(STATISTICS, None),
        )
        outcome = outcome_of(
            self, assigned, catalogue, model_tables, reopened.absent, previous.read(OFFERS)
        )
        return replace(outcome, patches=patches)

    def _cluster(self, reopened: Reopened) -> Clustered:
        previous, config, scratch = self.previous, self.context.config, self.context.scratch
        if not reopened.offer_count:
            return none_clustered(reopened.offers)
        clustered = cluster_new_offers(
            with_blank_details(reopened.offers),
            previous.completed(STATISTICS),
            previous.model,
            config,
            scratch,
            self.context.progress,
        )
        known = reopened.stored_offers.join(
            previous.read(PRODUCTS).select("product_id", "key_tokens"), "product_id", "inner"
        )
        offers = with_known_values(clustered.offers, reopened.offers, known, config)
        offers = scratch.keep(offers, "updated")
        if clustered.comparisons is None:
            return replace(clustered, offers=offers)
        comparisons = between_stored_nodes(clustered.comparisons, offers)
        return replace(clustered, offers=offers, comparisons=comparisons)

    def _patches(self, assigned: DataFrame, reopened: Reopened) -> dict[Table, Patched]:
        """`matches` and `evidence`, with new rows for the offers that came in or were in play."""
        previous, carry = self.previous, self.context.config.carry
        matches = matches_of(assigned, carry).unionByName(matches_of(reopened.refreshed, carry))
        evidence = evidence_of(assigned).unionByName(evidence_of(reopened.refreshed))
        if self.turns_stale is not None:
            stored = previous.completed(EVIDENCE).where(self.turns_stale)
            evidence = replacing(stored, evidence.select(*OFFER_KEY), evidence)
            # A file that was cut off still vouches for the offers that it has.
            read = self.intake.offers.select(*OFFER_KEY, F.lit(True).alias("is_read"))
            is_unread = F.col("is_read").isNull() | F.col("is_stale").isNull()
            is_stale = F.when(self.turns_stale & is_unread, True).otherwise(F.col("is_stale"))
            evidence = evidence.join(read, list(OFFER_KEY), "left")
            evidence = evidence.withColumn("is_stale", is_stale).drop("is_read")
        return {
            MATCHES: previous.patched(MATCHES, matches),
            EVIDENCE: previous.patched(EVIDENCE, evidence),
        }

    def _merge_with_stored(
        self, assigned: DataFrame, reopened: Reopened, patches: Mapping[Table, Patched]
    ) -> Catalogue:
        """The catalogue with the rows of the incoming offers and the reopened products replaced."""
        previous, context, config = self.previous, self.context, self.context.config
        matches, evidence = patches[MATCHES].whole, patches[EVIDENCE].whole
        remade = products_of(assigned, config).drop("brand", "gtin")
        products = replacing(previous.read(PRODUCTS), reopened.product_ids, remade)
        # A new price or brand can change any product, so both are derived from all offers.
        offers = without_restricted_gtins(matches_with_evidence(matches, evidence))
        products = with_brand_and_gtin(products, offers, config)
        has_prices = self.intake.has_prices or previous.row.counts.get("priced_offers") != 0
        earlier = EarlierPrices(previous.read(OFFERS), self.intake.offers.select(*OFFER_KEY))
        judged = judge_prices(
            offers, has_prices, config, context.scratch, context.progress, earlier
        )
        return Catalogue(matches, evidence, products, judged)


def _with_new_keys(previous: Result, rekeyed: Rekeyed | None) -> DataFrame:
    """Gives: the present and absent offers, with a `new_vendor` and `new_offer_id` if rekeyed."""
    offers, names = present_offers(previous), [f"new_{name}" for name in OFFER_KEY]
    if rekeyed:
        offers = offers.join(rekeyed.recognised.select(*OFFER_KEY, *names), [*OFFER_KEY], "left")
    else:
        offers = offers.withColumns(dict.fromkeys(names, F.lit(None).cast("string")))
    return offers.unionByName(absent_offers(previous), allowMissingColumns=True)


def _turns_stale(feeds: Feeds) -> Column | None:
    """The offers of a broken feed, and of one that an earlier format held back without a mark."""
    broken = [
        name for feed in feeds.each if not feed.report or feed.report.is_cut for name in feed.names
    ]
    held = [row.source for row in feeds.known if row.held_back]
    if not (broken or held):
        return None
    source = F.col("source")
    return source.isin(broken) | (source.isin(held) & F.col("is_stale").isNull())


def _earlier_products(reopened: Reopened, rekeyed: Rekeyed | None, previous: Result) -> Earlier:
    known = origins_by_key(reopened.offers, reopened.stored_offers)
    if rekeyed:  # a repaired title may share no word with the stored one
        found = origins(rekeyed.recognised)
        known = replacing(known, found.select(*OFFER_KEY), found)
    if reopened.absent is None:
        return Earlier(reopened.product_ids, known)
    # An offer may return to a product that was retired.
    living = reopened.product_ids.join(previous.read(PRODUCTS), "product_id", "left_semi")
    return Earlier(living, known.unionByName(origins(reopened.absent)))
