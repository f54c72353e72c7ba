"""The refinement's stages in order."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.progress import Progress
from upm_spark.refine.anchors import learn_habits
from upm_spark.refine.blocking import block
from upm_spark.refine.clustering import cluster_nodes, forced_edges
from upm_spark.refine.features import pair_features
from upm_spark.refine.habits import Habits
from upm_spark.refine.linkage import Thresholds
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import term_texts
from upm_spark.refine.scores import comparisons_table, scored_edges
from upm_spark.refine.self_training import draw_sample, self_trained
from upm_spark.refine.strangers import find_strangers
from upm_spark.refine.trees import Trees
from upm_spark.storage.scratch import Scratch

DEFAULT_THRESHOLDS = Thresholds(bound=0.2, free=0.25)


@dataclass(frozen=True)
class Knowledge:
    """What a run learned about its catalogue, and a later update reuses."""

    statistics: DataFrame
    product_count: int
    habits: Habits = field(default_factory=Habits)
    # None where the stored one is of no use to this release. An update then learns from its own pairs.
    model: Model | None = None

    def as_dict(self) -> dict[str, Any]:
        model = self.model and asdict(self.model)
        return {"product_count": self.product_count, "habits": self.habits.by_shop, "model": model}

    @classmethod
    def from_dict(cls, statistics: DataFrame, stored: dict[str, Any]) -> "Knowledge":
        """Format 1 has neither habits nor a `model`, but a `pair_model` of features that are gone."""
        model = Model.from_dict(stored["model"]) if "model" in stored else None
        return cls(statistics, stored["product_count"], Habits(stored.get("habits", {})), model)


@dataclass(frozen=True)
class Refined:
    # One row per `offer`: its `node`, `cluster`, `confidence` and evidence.
    clusters: DataFrame
    # One row per scored pair of nodes, as in the `comparisons` table.
    comparisons: DataFrame
    knowledge: Knowledge


def refine(
    offers: DataFrame, config: MatchConfig, scratch: Scratch, progress: Progress, known: Knowledge | None = None
) -> Refined:
    """Cluster offers that carry UPM's `cluster`. With `known`, only what it lacks is learned, such as a new shop."""
    blocked = block(offers, config, scratch, progress, (known.statistics, known.product_count) if known else None)
    known, trees = known or Knowledge(blocked.statistics, blocked.product_count), Trees.built_in()
    members, profiles = blocked.members, blocked.profiles
    with progress.stage("features"):
        habits = learn_habits(blocked.pairs, profiles, known.habits) if blocked.has_details else known.habits
        features = scratch.keep(pair_features(blocked.pairs, blocked.pair_count, profiles, habits, trees), "features")
    with progress.stage("model") as stage:
        model = known.model or Model()
        model = replace(model, stranger_odds=find_strangers(features, profiles) | model.stranger_odds)
        if not known.model:
            model = self_trained(model, draw_sample(features), blocked.product_count)
        trust = max((regression.trust for regression in model.regressions.values()), default=0)
        stage.outcome = f"{1 - trust:.0%} built-in, {trust:.0%} self-taught"
    with progress.stage("clusters"):
        thresholds = Thresholds(config.threshold, config.threshold) if config.threshold else DEFAULT_THRESHOLDS
        edges = scored_edges(features, model, trees, thresholds)
        if blocked.has_pinned:
            forced = forced_edges(members.where(F.col("offer") == F.col("node")), profiles)
            edges = edges.unionByName(forced, allowMissingColumns=True)
        edges = scratch.keep(edges, "edges")
        nodes = cluster_nodes(edges, thresholds, scratch)
        clusters = scratch.keep(
            _offers_in(members.join(profiles.select("node", "is_specific", "features"), "node"), nodes), "clusters"
        )
    return Refined(clusters, comparisons_table(edges), replace(known, habits=habits, model=model))


def _offers_in(members: DataFrame, nodes: DataFrame) -> DataFrame:
    """An offer's confidence is its mean probability with its fellows, where an equal title counts as certain."""
    placed = members.drop("cluster").join(nodes, "node", "left").withColumn("cluster", F.coalesce("cluster", "node"))
    size, twins = (F.count("*").over(Window.partitionBy("cluster", *more)) for more in ([], ["node"]))
    confidence = (F.coalesce("support", F.lit(0.0)) * (size - twins) + twins - 1) / (size - 1)
    return placed.select(
        "offer",
        "node",
        "cluster",
        F.when(size > 1, confidence).alias("confidence"),
        F.lit(False).alias("leads"),
        F.col("gtin").isNotNull().alias("gtin_trusted"),
        F.array_distinct(F.split(term_texts(), " ")).alias("key_tokens"),
        F.col("features").alias("search_keys"),
        # A shop may give many products one vague title, which is no repeat.
        ((F.col("copy") > 0) & F.col("is_specific") | F.coalesce("crowded_out", F.lit(False))).alias("is_repeat"),
    )
