"""The first stage: sorts input rows into offers and rejects, and counts both."""

from collections import Counter
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.feeds.gtin import with_valid_gtin
from upm_spark.feeds.offers import ROW_COLUMNS, number_offers, screen
from upm_spark.progress import Progress
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.tables import OFFER_KEY, REJECTS
from upm_spark.upm.lexicon import with_tokens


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

    @property
    def offer_count(self) -> int:
        """The number of rows in `offers`."""
        return sum(self.titles_by_length.values())


def take_in(
    rows: DataFrame,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
    retained: DataFrame | None = None,
) -> Intake:
    """Validate, number and tokenise the rows.

    Takes: ROW_COLUMNS, in `rows` and in `retained`. The retained offers come from an earlier run,
    and stay unless the rows have an offer with the same key.
    """
    is_offer = F.col("reason").isNull()
    with progress.stage("offers") as stage:
        rows = screen(with_valid_gtin(rows))
        if retained is not None:
            absent = retained.join(rows.where(is_offer), list(OFFER_KEY), "left_anti")
            rows = rows.unionByName(absent.select(*ROW_COLUMNS), allowMissingColumns=True)
        rows = scratch.keep(with_tokens(number_offers(rows, config)), "rows")
        # Bounded by the number of reasons times the longest title.
        counts = _count_by_reason_and_length(rows).collect()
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
            has_gtins=any(count.gtins for count in counts),
        )
        stage.outcome = f"{intake.offer_count:,} offers, {rejects_by_reason.total():,} rejects"
    return intake


def _count_by_reason_and_length(rows: DataFrame) -> DataFrame:
    return rows.groupBy("reason", F.size("tokens").alias("length")).agg(
        F.count("*").alias("rows"),
        F.count("gtin").alias("gtins"),
        F.count_if("ruined").alias("ruined"),
    )
