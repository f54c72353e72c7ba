"""The paper's stages in order."""

from dataclasses import dataclass

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.compute.flags import column_has_flag
from upm_spark.config import MatchConfig
from upm_spark.progress import Progress
from upm_spark.storage.scratch import Scratch
from upm_spark.upm.budget import Parameters, choose_parameters
from upm_spark.upm.combinations import explode_combinations
from upm_spark.upm.lexicon import build_forward_index, build_lexicon, token_ids
from upm_spark.upm.migration import reassign
from upm_spark.upm.selection import select_clusters
from upm_spark.upm.verification import verify_clusters, with_new_offers_evicted


@dataclass(frozen=True)
class UpmResult:
    """What the paper's method found."""

    # One row per offer, as `reassign` gives them.
    clusters: DataFrame
    lexicon: DataFrame
    parameters: Parameters

    def statistics(self) -> DataFrame:
        """The lexicon as rows of the `statistics` table."""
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
    """Cluster offers by UPM or UPM+. Takes: `offer`, `scope`, `vendor_key`, `tokens`, `types`."""
    parameters, notes = choose_parameters(titles_by_length, config)
    for note in notes:
        progress.note(note)
    title_count = parameters.title_count
    with progress.stage("lexicon"):
        lexicon = scratch.keep(build_lexicon(offers), "lexicon")
        titles = scratch.keep(build_forward_index(offers, lexicon, title_count), "titles")
    with progress.stage("combinations") as stage:
        combinations = scratch.keep(explode_combinations(titles, parameters), "combinations")
        stage.outcome = (
            f"K = {parameters.k}, from the first {parameters.token_limit} tokens of a title"
        )
    with progress.stage("selection"):
        selected = select_clusters(titles, combinations, parameters)
        verified = scratch.keep(verify_clusters(selected, title_count), "verified")
    with progress.stage("migration"):
        clusters = scratch.keep(reassign(verified, config.tau, scratch), "upm_clusters")
    return UpmResult(clusters, lexicon, parameters)


def extend_clusters(
    offers: DataFrame,
    statistics: DataFrame,
    title_count: int,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
) -> DataFrame:
    """For an update: place the new offers as if they had been evicted from a cluster.

    Takes: what `run_upm` takes, and `pinned_product`, which is null for a new offer.
    Gives: one row per offer, as `reassign` gives them.
    """
    with progress.stage("migration"):
        stored = statistics.select(F.col("feature").alias("id"), "titles")
        lexicon = build_lexicon(offers).join(stored, "id", "left")
        lexicon = lexicon.withColumn("frequency", F.coalesce("titles", "frequency"))
        titles = build_forward_index(offers, lexicon, title_count)
        titles = titles.join(offers.select("offer", "pinned_product"), "offer", "inner")
        verified = scratch.keep(with_new_offers_evicted(titles), "verified")
        return scratch.keep(reassign(verified, config.tau, scratch), "upm_clusters")


def with_evidence(offers: DataFrame, clusters: DataFrame) -> DataFrame:
    """Join the offers to their clusters, and say how each got there.

    An offer's `confidence` is its cosine with its representative. The representative's is that of
    the offer closest to it.

    Takes: `offer` and `tokens`.
    Adds: `cluster`, `confidence`, `leads`, the winning `combination` and its `score`,
    `verification`, `key_tokens`, `search_keys`, a null `node` and a false `gtin_trusted`.
    """
    leads = F.col("offer") == F.col("cluster")
    to_representative = F.when(~leads, F.col("similarity"))
    closest = F.max(to_representative).over(Window.partitionBy("cluster"))
    used = F.filter("tokens", lambda _, offset: column_has_flag("offsets", offset))
    combination = F.when(F.col("offsets") != 0, used)
    return offers.join(clusters, "offer", "inner").select(
        *offers.columns,
        "cluster",
        "score",
        "verification",
        F.coalesce(to_representative, closest).alias("confidence"),
        leads.alias("leads"),
        combination.alias("combination"),
        F.coalesce(combination, "tokens").alias("key_tokens"),
        token_ids().alias("search_keys"),
        F.lit(None).cast("long").alias("node"),
        F.lit(False).alias("gtin_trusted"),
    )
