"""The stored pairs' features, from the product's own kernels. They are kept until the code that makes them changes."""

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
from upm_spark.compute.ragged import Array
from upm_spark.refine.accuracy.sample import NODE
from upm_spark.refine.anchors import IS_ANCHOR, MOST_ANCHORS, habits_of
from upm_spark.refine.descriptions import describe_nodes
from upm_spark.refine.features import compare_bucket
from upm_spark.refine.habits import Habits
from upm_spark.refine.search_terms import CONDITIONAL_SLOTS
from upm_spark.refine.statistics import UNSEEN
from upm_spark.refine.weights import weigh_nodes

# A change to these leaves the features as they are.
_LATER_STAGES = (
    "built_in",
    "trees",
    "model",
    "self_training",
    "scores",
    "strangers",
    "linkage",
    "clustering",
    "method",
    *("logistic", "lessons", "teaching", "gtin_stages", "misplaced_gtins", "confidence"),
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
    path, version = (
        FOLDER / f"{name}.features",
        (_code_version(), (FOLDER / f"{name}.pickle").stat().st_mtime_ns),
    )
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
    profiles, anchors = profiles_of(catalogue), catalogue.pairs.query(IS_ANCHOR)
    anchors = anchors.iloc[
        np.lexsort((anchors["left"], anchors["left"] ^ anchors["right"]))[:MOST_ANCHORS]
    ]
    anchored = profiles[profiles["node"].isin(np.r_[anchors["left"], anchors["right"]])]
    habits = habits_of(anchors, anchored, Habits()) if len(anchors) else Habits()
    pairs, features = compare_bucket(catalogue.pairs, profiles, habits)
    votes = (
        catalogue.offers.groupby(["node", "cluster"])
        .size()
        .sort_values(kind="stable")
        .reset_index()
    )
    cluster = votes.drop_duplicates("node", keep="last").set_index("node")["cluster"]
    truth = cluster[pairs["left"]].to_numpy() == cluster[pairs["right"]].to_numpy()
    return Compared(
        catalogue.offers, profiles[list(NODE)], pairs, features, truth, catalogue.product_count
    )


def profiles_of(catalogue: Stored) -> pd.DataFrame:
    """What `weigh` gives on Spark, with its join done in pandas."""
    described = describe_nodes(catalogue.nodes)
    piece = np.repeat(np.arange(len(described)), described["features"].map(len))
    occurrences = pd.DataFrame(
        {name: np.concatenate(list(described[f"{name}s"])) for name in ("feature", "slot", "kind")}
    )
    row = pd.Index(catalogue.statistics["feature"]).get_indexer(pd.Index(occurrences["feature"]))
    statistics = {
        name: np.r_[catalogue.statistics[name], unseen][row] for name, unseen in UNSEEN.items()
    }
    occurrences = occurrences.assign(
        piece=piece, node=described["node"].to_numpy()[piece], **statistics
    )
    occurrences = occurrences[(row >= 0) | ~occurrences["slot"].isin(CONDITIONAL_SLOTS)]
    weighed = weigh_nodes(
        occurrences.sort_values(["piece", "slot", "feature"]), catalogue.product_count
    )
    return described.merge(weighed, on="node").assign(shop=catalogue.nodes["shop"])
