"""The first stage: sorts input rows into offers and rejects, and counts both."""

from collections import Counter
from dataclasses import dataclass, field

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.feeds.formats.records import NOT_AN_OFFER
from upm_spark.feeds.gtin import with_valid_gtin
from upm_spark.feeds.offers import ROW_COLUMNS, number_offers, screen
from upm_spark.feeds.readings import Yield
from upm_spark.progress import Progress
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.tables import OFFER_KEY, REJECTS
from upm_spark.upm.lexicon import with_tokens
from upm_spark.wording import counted


@dataclass(frozen=True)
class Intake:
    """The offers to match, and the rows that were rejected."""

    # One row per offer: ROW_COLUMNS, `ruined`, `offer`, `scope`, `vendor_key`, `tokens`, `types`.
    offers: DataFrame
    # As in the `rejects` table.
    rejects: DataFrame
    # For each number of tokens, how many titles have it.
    titles_by_length: dict[int, int]
    rejects_by_reason: dict[str, int]
    has_gtins: bool
    # By source.
    yields: dict[str, Yield] = field(default_factory=dict)

    @property
    def offer_count(self) -> int:
        """The number of rows in `offers`."""
        return sum(self.titles_by_length.values())

    @property
    def has_prices(self) -> bool:
        """Whether any offer has a price."""
        return any(each.with_price for each in self.yields.values())


def take_in(
    rows: DataFrame,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
    retained: DataFrame | None = None,
) -> Intake:
    """Validate, number and tokenise the rows.

    Takes: FEED_COLUMNS in `rows`, and ROW_COLUMNS in `retained`. The retained offers come from an
    earlier run, and stay as stale ones unless the rows have an offer with the same key.
    """
    is_offer = F.col("reason").isNull()
    with progress.stage("offers") as stage:
        rows = screen(with_valid_gtin(rows)).drop("dated").withColumn("is_stale", F.lit(False))
        if retained is not None:
            absent = retained.join(rows.where(is_offer), list(OFFER_KEY), "left_anti")
            stale = absent.select(*ROW_COLUMNS).withColumn("is_stale", F.lit(True))
            rows = rows.unionByName(stale, allowMissingColumns=True)
        rows = scratch.keep(with_tokens(number_offers(rows, config)), "rows")
        # Bounded by the number of reasons times the longest title, plus the number of sources.
        both = _count_twice(rows).collect()
        counts = [count for count in both if count.source is None]
        if ruined := sum(count.ruined for count in counts):
            progress.warn(
                f"{ruined:,} GTINs look like 5.05E+12 and were ignored. Export that column as text."
            )
        rejects_by_reason: Counter[str] = Counter()
        for count in counts:
            if count.reason:
                rejects_by_reason[count.reason] += count.rows
        intake = Intake(
            offers=rows.where(is_offer),
            rejects=rows.where(~is_offer).select(*REJECTS.columns),
            titles_by_length={count.length: count.rows for count in counts if not count.reason},
            rejects_by_reason=dict(rejects_by_reason),
            has_gtins=any(count.with_gtin for count in counts),
            yields={
                count.source: Yield(*(count[name] for name in Yield._fields))
                for count in both
                if count.source is not None
            },
        )
        rejects = counted(rejects_by_reason.total(), "reject")
        stage.outcome = f"{counted(intake.offer_count, 'offer')}, {rejects}"
    return intake


def yield_of_group(is_offer: Column) -> list[Column]:
    """The aggregates that are the fields of Yield, except `non_offers`."""
    vendor = F.when(is_offer, F.col("vendor"))
    return [
        F.when(F.min(vendor) == F.max(vendor), F.min(vendor)).alias("vendor"),
        F.count_if(is_offer).alias("offers"),
        F.count_if(is_offer & F.col("gtin").isNotNull()).alias("with_gtin"),
        F.count_if(is_offer & F.col("price").isNotNull()).alias("with_price"),
    ]


def _count_twice(rows: DataFrame) -> DataFrame:
    """Counts each row by its `reason` and `length`, and again by its `source`, in one pass."""
    rows = rows.withColumn("is_by_source", F.explode(F.array(F.lit(False), F.lit(True))))
    is_by_source = F.col("is_by_source")
    rows = rows.withColumn("rejected_as", F.col("reason"))
    return rows.groupBy(
        F.when(~is_by_source, F.col("reason")).alias("reason"),
        F.when(~is_by_source, F.size("tokens")).alias("length"),
        F.when(is_by_source, F.coalesce("source", F.lit(""))).alias("source"),
    ).agg(
        F.count("*").alias("rows"),
        F.count_if("ruined").alias("ruined"),
        *yield_of_group(F.col("rejected_as").isNull()),
        F.count_if(F.col("rejected_as") == NOT_AN_OFFER).alias("non_offers"),
    )
