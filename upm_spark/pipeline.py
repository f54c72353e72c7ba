"""The whole match, stage by stage."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.feeds.gtin import with_valid_gtin, without_overused_gtins, without_restricted_gtins
from upm_spark.feeds.offers import EXEMPT, ROW_COLUMNS, number_offers, screen
from upm_spark.progress import Progress
from upm_spark.refine.accuracy.measurement import NO_GTINS, refuse_min_precision
from upm_spark.refine.descriptions import feature_ids
from upm_spark.refine.marketplaces import warn_of_marketplaces
from upm_spark.refine.method import Knowledge, refine
from upm_spark.refine.nodes import is_of_shops
from upm_spark.session import fit_shuffles
from upm_spark.storage.scratch import Scratch
from upm_spark.upm.lexicon import token_ids, with_tokens
from upm_spark.upm.method import extend_clusters, run_upm, with_evidence


@dataclass(frozen=True)
class Intake:
    offers: DataFrame
    rejects: DataFrame
    titles_by_length: dict[int, int]
    rejects_by_reason: dict[str, int]
    has_gtins: bool

    @property
    def offer_count(self) -> int:
        return sum(self.titles_by_length.values())


@dataclass(frozen=True)
class Clustered:
    # One row per offer: its input columns, `cluster`, `confidence`, `leads`, `key_tokens`, and its evidence.
    offers: DataFrame
    # What an update needs to match more offers in the same way.
    statistics: DataFrame | None
    model: dict[str, Any]
    # The pairs that `refined` scored.
    comparisons: DataFrame | None = None


def take_in(
    rows: DataFrame,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
    retained: DataFrame | None = None,
) -> Intake:
    """`retained` offers come from an earlier run, and stay unless the rows have them anew."""
    with progress.stage("offers") as stage:
        rows = screen(with_valid_gtin(rows))
        if retained:
            absent = retained.join(
                rows.where(F.col("reason").isNull()), ["vendor", "offer_id"], "left_anti"
            )
            rows = rows.unionByName(absent.select(*ROW_COLUMNS), allowMissingColumns=True)
        rows = scratch.keep(with_tokens(number_offers(rows, config)), "rows")
        # Bounded by the number of reasons times the longest title.
        totals = (
            F.count("*").alias("rows"),
            F.count("gtin").alias("gtins"),
            F.count_if("ruined").alias("ruined"),
        )
        counts = rows.groupBy("reason", F.size("tokens").alias("length")).agg(*totals).collect()
        if ruined := sum(row.ruined for row in counts):
            progress.warn(
                f"{ruined:,} GTINs look like 5.05E+12 and were ignored. Export that column as text."
            )
        by_reason: Counter[str] = Counter()
        for reason, _, count, *_ in counts:
            by_reason.update({reason: count} if reason else {})
        intake = Intake(
            offers=rows.where(F.col("reason").isNull()),
            rejects=rows.where(F.col("reason").isNotNull()).select(
                "source", "vendor", "offer_id", "title", "reason"
            ),
            titles_by_length={row.length: row.rows for row in counts if not row.reason},
            rejects_by_reason=dict(by_reason),
            has_gtins=any(row.gtins for row in counts),
        )
        stage.outcome = f"{intake.offer_count:,} offers, {by_reason.total():,} rejects"
    return intake


def check_min_precision(intake: Intake, config: MatchConfig) -> None:
    """Fails before any matching where it is plain that there will be no estimate."""
    refuse_min_precision(config, "" if intake.has_gtins else NO_GTINS)


def cluster_offers(
    intake: Intake,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
    decisions: DataFrame | None = None,
) -> Clustered:
    """Match a whole catalogue. The model learns from the `decisions`, which are rows of the `overrides` table."""
    fit_shuffles(intake.offers.sparkSession, intake.offer_count)
    upm = run_upm(intake.offers, intake.titles_by_length, config, scratch, progress)
    offers = with_evidence(intake.offers, upm.clusters)
    if config.method != "refined":
        return Clustered(offers, upm.statistics(), {"title_count": intake.offer_count})
    refined = refine(
        with_upm_cluster(intake, upm.clusters), config, scratch, progress, decisions=decisions
    )
    offers = offers.drop(*refined.clusters.columns[1:]).join(refined.clusters, "offer", "inner")
    warn_of_marketplaces(offers, config, progress)
    return Clustered(
        offers, refined.knowledge.statistics, refined.knowledge.as_dict(), refined.comparisons
    )


def with_upm_cluster(intake: Intake, clusters: DataFrame) -> DataFrame:
    """The offers of a snapshot as the refinement takes them."""
    offers = intake.offers.join(clusters.select("offer", "cluster"), "offer", "inner")
    offers = offers.withColumn("product", F.lit(None).cast("string"))
    return _trusted(offers) if intake.has_gtins else offers


def cluster_with_known(
    offers: DataFrame,
    statistics: DataFrame,
    model: dict[str, Any],
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
) -> Clustered:
    """Match the offers that have no `product` yet, by what an earlier run learned.

    The GTIN of an offer that `was_distrusted` is not used, unless that was only for its shop, whose GTINs still join.
    """
    offers = scratch.keep(with_tokens(offers), "tokenised")
    if config.method != "refined":
        clusters = extend_clusters(
            offers, statistics, model["title_count"], config, scratch, progress
        )
        return Clustered(with_evidence(offers, clusters), None, model)
    seeded = offers.withColumn(
        "cluster",
        F.when(F.col("product").isNull(), F.col("offer")).otherwise(F.xxhash64("product")),
    )
    known = Knowledge.from_dict(statistics, model)
    is_of_doubted_shop = is_of_shops(known.model.doubted_shops if known.model else [])
    seeded = seeded.withColumn(
        "gtin", F.when(~F.col("was_distrusted") | is_of_doubted_shop, F.col("gtin"))
    )
    refined = refine(_trusted(without_restricted_gtins(seeded)), config, scratch, progress, known)
    no_evidence = {"combination": "array<string>", "score": "double", "verification": "string"}
    offers = offers.withColumns(
        {name: F.lit(None).cast(kind) for name, kind in no_evidence.items()}
    )
    return Clustered(
        offers.join(refined.clusters, "offer", "inner"), None, model, refined.comparisons
    )


def search_keys(config: MatchConfig) -> Column:
    """The same keys that clustering leaves on each offer, for one that is not clustered yet."""
    return feature_ids(config.ignore) if config.method == "refined" else token_ids()


def _trusted(offers: DataFrame) -> DataFrame:
    return without_overused_gtins(offers, F.col("vendor_key") == EXEMPT)
