"""The paper's stages in order."""

from dataclasses import dataclass

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.progress import Progress
from upm_spark.storage.scratch import Scratch
from upm_spark.upm.budget import Parameters, choose_parameters
from upm_spark.upm.combinations import explode_combinations
from upm_spark.upm.lexicon import build_forward_index, build_lexicon, token_ids
from upm_spark.upm.migration import migrate
from upm_spark.upm.selection import select_clusters
from upm_spark.upm.verification import verify_clusters


@dataclass(frozen=True)
class UpmResult:
    # One row per offer: `offer`, `cluster` (its representative), `similarity`, `offsets`, `score`, `verification`.
    clusters: DataFrame
    lexicon: DataFrame
    parameters: Parameters

    def statistics(self) -> DataFrame:
        unused = (F.lit(None).alias(name) for name in ("products", "boilerplate", "reliability"))
        return self.lexicon.select(
            F.col("id").alias("feature"), F.col("frequency").alias("titles"), *unused
        )


def run_upm(
    offers: DataFrame,
    titles_by_length: dict[int, int],
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
) -> UpmResult:
    parameters, notes = choose_parameters(titles_by_length, config)
    for note in notes:
        progress.note(note)
    with progress.stage("lexicon"):
        lexicon = scratch.keep(build_lexicon(offers), "lexicon")
        titles = scratch.keep(
            build_forward_index(offers, lexicon, parameters.title_count), "titles"
        )
    with progress.stage("combinations") as stage:
        combinations = scratch.keep(explode_combinations(titles, parameters), "combinations")
        stage.outcome = (
            f"K = {parameters.k}, from the first {parameters.token_limit} tokens of a title"
        )
    with progress.stage("selection"):
        selected = select_clusters(titles, combinations, parameters)
        verified = scratch.keep(verify_clusters(selected, parameters.title_count), "verified")
    with progress.stage("migration"):
        clusters = scratch.keep(reassign(verified, config.tau, scratch), "upm_clusters")
    return UpmResult(clusters, lexicon, parameters)


def reassign(verified: DataFrame, tau: float, scratch: Scratch) -> DataFrame:
    """One row per offer, in the cluster that it has once the evicted ones have moved."""
    moves = migrate(verified, tau, scratch).toDF("offer", "target", "target_similarity")
    stayed, moved = ~F.col("evicted"), F.col("target").isNotNull()
    return verified.join(moves, "offer", "left").select(
        "offer",
        F.when(stayed, F.col("representative"))
        .otherwise(F.coalesce("target", "offer"))
        .alias("cluster"),
        F.when(stayed, F.col("similarity"))
        .otherwise(F.col("target_similarity"))
        .alias("similarity"),
        "offsets",
        "score",
        F.when(stayed, "stayed").when(moved, "migrated").otherwise("founded").alias("verification"),
    )


def extend_clusters(
    offers: DataFrame,
    statistics: DataFrame,
    title_count: int,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
) -> DataFrame:
    """Place the offers that have no `product` yet as if they had been evicted. Rows as in UpmResult.clusters."""
    with progress.stage("migration"):
        stored = statistics.select(F.col("feature").alias("id"), "titles")
        lexicon = (
            build_lexicon(offers)
            .join(stored, "id", "left")
            .withColumn("frequency", F.coalesce("titles", "frequency"))
        )
        titles = build_forward_index(offers, lexicon, title_count).join(
            offers.select("offer", "product"), "offer", "inner"
        )
        is_new = F.col("product").isNull()
        heaviest = Window.partitionBy(F.coalesce("product", F.col("offer").cast("string"))).orderBy(
            F.desc("weight"), "offer"
        )
        verified = titles.withColumns(
            {
                "representative": F.first("offer").over(heaviest),
                "evicted": is_new,
                "offsets": F.lit(0).cast("long"),
                "similarity": F.lit(None).cast("double"),
                "score": F.lit(None).cast("double"),
            }
        )
        return scratch.keep(
            reassign(scratch.keep(verified, "verified"), config.tau, scratch), "upm_clusters"
        )


def with_evidence(offers: DataFrame, clusters: DataFrame) -> DataFrame:
    """The offers with their cluster and winning `combination`.

    `confidence` is an offer's cosine with its representative, and for the representative that of its closest fellow.
    """
    leads = F.col("offer") == F.col("cluster")
    to_representative = F.when(~leads, F.col("similarity"))
    closest = F.max(to_representative).over(Window.partitionBy("cluster"))
    used = F.filter("tokens", lambda _, at: F.getbit("offsets", F.least(at, F.lit(63))) == 1)
    combination = F.when(F.col("offsets") != 0, used)
    evidence = {
        "confidence": F.coalesce(to_representative, closest),
        "leads": leads,
        "combination": combination,
        "key_tokens": F.coalesce(combination, "tokens"),
        "search_keys": token_ids(),
        "node": F.lit(None).cast("long"),
        "gtin_trusted": F.lit(False),
    }
    return (
        offers.join(clusters, "offer", "inner").withColumns(evidence).drop("similarity", "offsets")
    )
