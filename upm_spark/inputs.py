"""What a run starts from: its settings, the last result, the feeds and the overrides."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from typing import Any, ClassVar, Self

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from upm_spark.config import JobConfig, MatchConfig
from upm_spark.exemptions import FLAGGED_KEY
from upm_spark.feeds import limits
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.feeds.memory import KnownSource
from upm_spark.feeds.side_tables import read_columns
from upm_spark.feeds.sources import Feeds, read_input
from upm_spark.intake import Intake
from upm_spark.products.decisions import Decision, Rules
from upm_spark.products.overrides import read_decisions
from upm_spark.progress import Progress
from upm_spark.remembering import known_sources
from upm_spark.storage.runs import Result
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.tables import (
    ABSENT_OFFERS,
    EVIDENCE,
    LAPSED_OVERRIDES,
    MATCHES,
    OFFER_KEY,
    OVERRIDES,
    Table,
    carried_names,
)
from upm_spark.wording import counted


@dataclass(frozen=True)
class Context:
    """What every step of one run works with."""

    spark: SparkSession
    config: JobConfig
    # The output's latest result. None in the first run.
    previous: Result | None
    scratch: Scratch
    progress: Progress = field(default_factory=Progress)
    # What --marketplace itself named, once `config` has the vendors of marketplace sources too.
    flagged_marketplaces: tuple[str, ...] | None = None
    # If the last result's vendors are upgraded: their new names, and the `product_id`s that have
    # lost an offer by that.
    new_vendors: Mapping[str, str] = field(default_factory=dict)
    shrunken_products: DataFrame | None = None

    def exempting(self, vendors: Collection[str]) -> Self:
        """The context in which these vendors are marketplaces too."""
        if not vendors:
            return self
        flagged = self.flagged_marketplaces
        flagged = self.config.marketplace if flagged is None else flagged
        config = replace(self.config, marketplace=(*self.config.marketplace, *sorted(vendors)))
        return replace(self, config=config, flagged_marketplaces=flagged)

    @property
    def settings(self) -> dict[str, Any]:
        """The value of `runs.settings`."""
        flagged = self.flagged_marketplaces
        return asdict(self.config) | ({} if flagged is None else {FLAGGED_KEY: flagged})

    @property
    def run_number(self) -> int:
        """The number that this run gets if it succeeds."""
        return self.previous.row.run_number + 1 if self.previous else 1


@dataclass(frozen=True)
class Inputs:
    """A run's input, read and checked."""

    # As in `runs.mode`.
    mode: ClassVar[str]
    context: Context
    rules: Rules
    intake: Intake
    # The rows of `known_sources` after this run. None if they stay as they are.
    sources: Sequence[KnownSource] | None


def read_feeds(context: Context) -> Feeds:
    """Read every source that --input names."""
    is_known_vendor = vendor_lookup(context.previous)
    known = known_sources(context.previous)
    return read_input(
        context.spark, context.config, context.scratch, context.progress, is_known_vendor, known
    )


def vendor_lookup(result: Result | None) -> Callable[[str], bool]:
    """A test of whether the result has a vendor of some name. It queries once, when first used."""

    @cache
    def vendors() -> set[str]:
        if result is None:
            return set()
        # Only vendors named after files are looked up, and a run reads at most this many files.
        names = result.read(MATCHES).select("vendor").distinct().orderBy("vendor")
        return {row.vendor for row in names.head(limits.FILES)}

    return lambda name: name in vendors()


def read_rules(context: Context) -> Rules:
    """The stored overrides, with those that --overrides gives on top."""
    previous, config = context.previous, context.config

    def stored(table: Table) -> list[Decision]:
        if previous and previous.has(table):
            return read_decisions(previous.read(table), f"the stored {table.name}")
        return []

    given = []
    if source := config.overrides:
        rows = read_columns(context.spark, source, OVERRIDES.columns, config, context.scratch)
        given = read_decisions(rows, source)
    rules = Rules(stored(OVERRIDES), given, stored(LAPSED_OVERRIDES))
    if rules.ignored:
        context.progress.warn(
            f"The job passes over {counted(len(rules.ignored), 'decision')} whose ids no longer "
            f"mean the same offers, such as this: {rules.ignored[0]}. To make one anew, first give "
            "it as 'withdrawn'."
        )
    names = context.new_vendors
    new_keys = {key: (names[key[0]], key[1]) for key in rules.stored_keys() if key[0] in names}
    return rules.following(new_keys) if new_keys else rules


def stored_offers(
    previous: Result, config: MatchConfig, keys: DataFrame | None = None
) -> DataFrame:
    """The last result's offers, or those that have one of the `keys`, shaped like input rows.

    Gives: one row per offer, with the columns of `matches` and `evidence`, `carried` and a null
    `reason`. A detail that format 1 never stored is null.
    """
    matches = previous.completed(MATCHES)
    values = (
        matches[f"`{name}`"] if name in matches.columns else F.lit(None)
        for name in carried_names(config.carry)
    )
    carried = F.array(*values).cast("array<string>")
    offers = matches.select(*MATCHES.columns, carried.alias("carried"))
    evidence = previous.completed(EVIDENCE).select(*EVIDENCE.columns)
    if keys is not None:  # Spark would filter only one of the tables before it joins them
        offers, evidence = (
            rows.join(keys, list(OFFER_KEY), "left_semi") for rows in (offers, evidence)
        )
    no_reason = F.lit(None).cast("string")
    return offers.join(evidence, list(OFFER_KEY), "inner").withColumn("reason", no_reason)


def present_offers(previous: Result) -> DataFrame:
    """The last result's offers, as `recognise` takes them."""
    evidence = previous.completed(EVIDENCE).select(*EVIDENCE.columns)
    offers = previous.read(MATCHES).select(*MATCHES.columns).join(evidence, list(OFFER_KEY), "left")
    offers = offers.withColumn("missed_snapshots", F.lit(0))
    return offers.select(
        *ABSENT_OFFERS.columns, "is_representative", "confidence", "copy", "source"
    )


def absent_offers(previous: Result) -> DataFrame:
    """The offers that have left and are remembered, with the columns of `present_offers`."""
    return previous.read(ABSENT_OFFERS).select(
        *ABSENT_OFFERS.columns,
        F.lit(False).alias("is_representative"),
        F.lit(None).cast("double").alias("confidence"),
        F.lit(None).cast("int").alias("copy"),
        F.lit(None).cast("string").alias("source"),
    )


def with_blank_details(offers: DataFrame) -> DataFrame:
    """Replace a null currency or trait by "", which is how the stages spell a missing one."""
    return offers.withColumns({name: F.coalesce(name, F.lit("")) for name in ("currency", *TRAITS)})
