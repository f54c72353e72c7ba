"""The refinement's stages in order."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig, unsettles_gtins
from upm_spark.progress import Progress
from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.refine.anchors import learn_habits
from upm_spark.refine.blocking import Blocked, block
from upm_spark.refine.clustering import cluster_nodes, forced_edges
from upm_spark.refine.confidence import with_confidence, with_reach
from upm_spark.refine.features import pair_features
from upm_spark.refine.gtin_stages import check_gtins, learn_from_gtins, without_estimate
from upm_spark.refine.habits import Habits
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import is_of_shops, term_texts
from upm_spark.refine.scores import comparisons_table, scored_edges
from upm_spark.refine.self_training import draw_sample, self_trained
from upm_spark.refine.strangers import find_strangers
from upm_spark.refine.teaching import draw_reviewed_examples, taught_by_reviewers
from upm_spark.refine.trees import Trees
from upm_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class Knowledge:
    """What a run learned about its catalogue, and a later update reuses."""

    statistics: DataFrame
    product_count: int
    habits: Habits = field(default_factory=Habits)
    # None where the stored one is of no use to this release. An update then learns from its own pairs.
    model: Model | None = None
    accuracy: Accuracy = field(default_factory=Accuracy)

    def as_dict(self) -> dict[str, Any]:
        model = self.model and asdict(self.model)
        learned = {"habits": self.habits.by_shop, "model": model, "accuracy": asdict(self.accuracy)}
        return {"product_count": self.product_count} | learned

    @classmethod
    def from_dict(cls, statistics: DataFrame, stored: dict[str, Any]) -> "Knowledge":
        """Format 1 has neither habits nor a `model`, but a `pair_model` of features that are gone."""
        model = Model.from_dict(stored["model"]) if "model" in stored else None
        return cls(
            statistics,
            stored["product_count"],
            Habits(stored.get("habits", {})),
            model,
            Accuracy.of(stored),
        )


@dataclass(frozen=True)
class Refined:
    # One row per `offer`: its `node`, `cluster`, `confidence` and evidence.
    clusters: DataFrame
    # One row per scored pair of nodes, as in the `comparisons` table.
    comparisons: DataFrame
    knowledge: Knowledge


def refine(
    offers: DataFrame,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
    known: Knowledge | None = None,
    decisions: DataFrame | None = None,
) -> Refined:
    """Cluster offers that carry UPM's `cluster`. With `known`, only what it lacks is learned, such as a new shop.

    `decisions` are rows of the `overrides` table, for the model to learn from.
    """
    blocked = block(
        offers,
        config,
        scratch,
        progress,
        (known.statistics, known.product_count) if known else None,
    )
    is_snapshot = known is None
    known, trees = known or Knowledge(blocked.statistics, blocked.product_count), Trees.built_in()
    with progress.stage("features"):
        habits = (
            learn_habits(blocked.pairs, blocked.profiles, known.habits)
            if blocked.has_details
            else known.habits
        )
        features = pair_features(blocked.pairs, blocked.pair_count, blocked.profiles, habits, trees)
        features = scratch.keep(features, "features")
    model, accuracy = _untaught_model(known.model, features, blocked, progress), known.accuracy
    if decisions is not None:
        with progress.stage("reviewers") as stage:
            named = offers.select("offer", "offer_id").join(blocked.members, "offer", "inner")
            examples = draw_reviewed_examples(features, decisions, named)
            model = taught_by_reviewers(model, examples)
            stage.outcome = f"{len(examples):,} decided pairs to learn from"
    # In a snapshot, only a GTIN pins an offer.
    if is_snapshot and blocked.has_pinned and not unsettles_gtins(config.ignore):
        features, blocked = check_gtins(features, blocked, scratch, progress)
        model, accuracy = learn_from_gtins(model, features, blocked, config, progress)
    elif is_snapshot:
        accuracy = without_estimate(config)
    with progress.stage("clusters"):
        members, profiles, thresholds = (
            blocked.members,
            blocked.profiles,
            accuracy.thresholds(config),
        )
        edges = scored_edges(features, model, trees, thresholds)
        if blocked.has_pinned:
            forced = forced_edges(
                members.where(F.col("offer") == F.col("node")), profiles, model.doubted_shops
            )
            edges = edges.unionByName(forced, allowMissingColumns=True)
        edges = scratch.keep(edges, "edges")
        nodes = cluster_nodes(edges, thresholds, scratch)
        described = members.join(profiles.select("node", "is_specific", "features"), "node")
        if accuracy.calibration:
            described = with_reach(described, features, model.from_gtins)
        clusters = scratch.keep(
            _offers_in(described, nodes, accuracy.calibration, model.doubted_shops), "clusters"
        )
    return Refined(
        clusters,
        comparisons_table(edges),
        replace(known, habits=habits, model=model, accuracy=accuracy),
    )


def _untaught_model(
    stored: Model | None, features: DataFrame, blocked: Blocked, progress: Progress
) -> Model:
    with progress.stage("model") as stage:
        model = stored or Model()
        model = replace(
            model, stranger_odds=find_strangers(features, blocked.profiles) | model.stranger_odds
        )
        if not stored:
            model = self_trained(model, draw_sample(features), blocked.product_count)
        trust = max((regression.trust for regression in model.regressions.values()), default=0)
        stage.outcome = f"{1 - trust:.0%} built-in, {trust:.0%} self-taught"
    return model


def _offers_in(
    members: DataFrame, nodes: DataFrame, calibration: list[float], doubted_shops: list[int]
) -> DataFrame:
    placed = (
        members.drop("cluster")
        .join(nodes, "node", "left")
        .withColumn("cluster", F.coalesce("cluster", "node"))
    )
    is_shared = F.count("*").over(Window.partitionBy("cluster", "gtin")) > 1
    is_believed = ~is_of_shops(doubted_shops) | is_shared
    return with_confidence(placed, calibration).select(
        "offer",
        "node",
        "cluster",
        "confidence",
        F.lit(False).alias("leads"),
        (F.col("gtin").isNotNull() & is_believed).alias("gtin_trusted"),
        F.array_distinct(F.split(term_texts(), " ")).alias("key_tokens"),
        F.col("features").alias("search_keys"),
        # A shop may give many products one vague title, which is no repeat.
        (
            (F.col("copy") > 0) & F.col("is_specific") | F.coalesce("crowded_out", F.lit(False))
        ).alias("is_repeat"),
    )
