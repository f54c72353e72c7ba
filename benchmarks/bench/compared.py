"""The stored pairs' features, which are kept until the code that makes them changes."""

import hashlib
import pickle
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import upm_spark
from benchmarks.bench.store import FOLDER, Stored, stored
from upm_spark.compute.groups import paused_garbage_collector
from upm_spark.compute.ragged import Array, records
from upm_spark.compute.samples import random_pairs_in_memory
from upm_spark.refine.accuracy.sample import NODE
from upm_spark.refine.descriptions import describe_nodes
from upm_spark.refine.features import compare_bucket
from upm_spark.refine.habits import Habits
from upm_spark.refine.statistics import STATISTIC
from upm_spark.refine.sure_matches import IS_SURE_MATCH, MOST_SURE_MATCHES, habits_of
from upm_spark.refine.weights import weigh_nodes

# A change to these leaves the features as they are.
_LATER_STAGES = (
    *("built_in", "trees", "logistic", "model", "self_training", "match_rates", "corrections"),
    *("supervision", "gtin_stages", "misplaced_gtins", "suspect_shops", "scores", "attribution"),
    *("graph", "holding", "clustering", "confidence", "placing", "method"),
)


@dataclass(frozen=True)
class Compared:
    offers: pd.DataFrame
    nodes: pd.DataFrame
    pairs: pd.DataFrame
    features: Array  # one row per pair
    truth: Array  # per pair, by the cluster that most offers of each node have
    product_count: int


def compared(name: str) -> Compared:
    path = FOLDER / f"{name}.features"
    version = (_code_version(), (FOLDER / f"{name}.pickle").stat().st_mtime_ns)
    if path.exists():
        with path.open("rb") as file:
            if pickle.load(file) == version:
                return Compared(**pickle.load(file))
    with paused_garbage_collector():
        result = compared_from(stored(name))
    path.write_bytes(pickle.dumps(version) + pickle.dumps(vars(result)))
    return result


@cache
def _code_version() -> str:
    root = Path(upm_spark.__file__).parent
    files = sorted(
        path for folder in ("text", "refine", "compute") for path in (root / folder).rglob("*.*")
    )
    files = [path for path in files if path.parent.name != "accuracy"]
    sources = (
        path.read_bytes()
        for path in files
        if path.suffix in (".py", ".txt") and path.stem not in _LATER_STAGES
    )
    return hashlib.sha256(b"".join(sources)).hexdigest()


def compared_from(catalogue: Stored) -> Compared:
    profiles = profiles_of(catalogue)
    sure = random_pairs_in_memory(catalogue.pairs.query(IS_SURE_MATCH), MOST_SURE_MATCHES)
    theirs = profiles[profiles["node"].isin(np.r_[sure["left"], sure["right"]])]
    habits = habits_of(sure, theirs, Habits()) if len(sure) else Habits()
    pairs, features = compare_bucket(catalogue.pairs, profiles, habits)
    counts = catalogue.offers.groupby(["node", "cluster"]).size()
    votes = counts.sort_values(kind="stable").reset_index()
    cluster = votes.drop_duplicates("node", keep="last").set_index("node")["cluster"]
    truth = cluster[pairs["left"]].to_numpy() == cluster[pairs["right"]].to_numpy()
    return Compared(
        catalogue.offers, profiles[list(NODE)], pairs, features, truth, catalogue.product_count
    )


def profiles_of(catalogue: Stored) -> pd.DataFrame:
    """What `weigh` gives on Spark, with all nodes in one shard."""
    statistics = records(
        STATISTIC, **{name: catalogue.statistics[name] for name in STATISTIC.names or ()}
    )
    return weigh_nodes(describe_nodes(catalogue.nodes), statistics, catalogue.product_count)
