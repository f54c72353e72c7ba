"""Each catalogue's candidate pairs, found once on Spark and kept on disk."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pyspark.sql import SparkSession

from benchmarks.bench.catalogues import catalogue
from upm_spark import MatchConfig
from upm_spark.compute.groups import with_object_text
from upm_spark.feeds.rows import rows_of_frame
from upm_spark.pipeline import take_in
from upm_spark.progress import Progress
from upm_spark.refine.blocking import block
from upm_spark.refine.nodes import build_nodes
from upm_spark.refine.priors import with_upm_prior
from upm_spark.session import fit_shuffles, job_session
from upm_spark.storage.scratch import Scratch
from upm_spark.upm.method import run_upm

FOLDER = Path("out/bench")


@dataclass(frozen=True)
class Stored:
    offers: pd.DataFrame  # the catalogue's own, each with its `node`
    nodes: pd.DataFrame
    statistics: pd.DataFrame
    pairs: pd.DataFrame
    product_count: int


def stored(name: str) -> Stored:
    return Stored(**pickle.loads((FOLDER / f"{name}.pickle").read_bytes()))


def store(names: Sequence[str], again: bool = False) -> None:
    """Spark starts only if some catalogue is not stored yet."""
    missing = [name for name in names if again or not (FOLDER / f"{name}.pickle").exists()]
    if missing:
        FOLDER.mkdir(parents=True, exist_ok=True)
        with job_session() as spark:
            for name in missing:
                print(f"Storing the candidate pairs of {name}", flush=True)
                (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(vars(blocked(spark, name))))


def blocked(spark: SparkSession, name: str) -> Stored:
    labelled = catalogue(name)
    config, scratch, progress = MatchConfig(**labelled.options), Scratch.open(spark), Progress()
    try:
        unlabelled = with_object_text(labelled.offers.drop(columns=["cluster", "set"]))
        rows = rows_of_frame(spark.createDataFrame(unlabelled), config)
        intake = take_in(rows, config, scratch, progress)
        fit_shuffles(spark, intake.offer_count)
        upm = run_upm(intake.offers, intake.titles_by_length, config, scratch, progress)
        offers = with_upm_prior(intake.offers, upm.clusters, intake.has_gtins)
        found = block(offers, config, scratch, progress)
        members = found.members.select("offer", "node").join(
            intake.offers.select("offer", "offer_id"), "offer"
        )
        nodes = build_nodes(found.members, shard_count=1)
        return Stored(
            labelled.offers.merge(members.toPandas().rename(columns={"offer_id": "id"}), on="id"),
            nodes.toPandas().sort_values("node", ignore_index=True),
            found.statistics.toPandas(),
            found.pairs.toPandas().sort_values(
                ["least_neighbour", "left", "right"], ignore_index=True
            ),
            found.product_count,
        )
    finally:
        scratch.close()
