"""The public data, scoring, memory sampling and table printing that the benchmarks share."""

import math
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd
import psutil
from deltalake import DeltaTable
from pyspark.sql import SparkSession

import upm_spark
from upm_spark.compute.groups import with_object_text
from upm_spark.refine.trees import MODEL_VARIABLE

# The edges of the bands in which `confidence` is checked.
BANDS = (0, 0.3, 0.6, 0.9, 1.01)


def data_path(name: str) -> Path:
    path = Path(os.environ.get("UPM_DATA", "")) / f"{name}.csv"
    if not path.exists():
        sys.exit(
            f"{path} was not found. "
            "Set UPM_DATA to the folder of public data sets; see docs/accuracy.md."
        )
    return path


def load(name: str) -> pd.DataFrame:
    return pd.read_csv(data_path(name), dtype=str, keep_default_na=False)


def held_out_model(name: str) -> Path:
    return Path(__file__).parent / "held_out" / f"{name}.json"


def match_unseen(
    spark: SparkSession, name: str, offers: pd.DataFrame, **options: Any
) -> pd.DataFrame:
    """`match` with that set's options, and with a built-in model that was trained without it."""
    with patch.dict(os.environ, {MODEL_VARIABLE: str(held_out_model(name))}):
        return match(spark, offers, **SETS[name] | options)


def match(spark: SparkSession, offers: pd.DataFrame, **options: Any) -> pd.DataFrame:
    """The offers with their `product_id` and `confidence`. The matcher gets no labels."""
    unlabelled = spark.createDataFrame(with_object_text(offers.drop(columns="cluster")))
    with upm_spark.match(unlabelled, **options) as result:
        matches: pd.DataFrame = result.matches.select(
            "offer_id", "product_id", "confidence"
        ).toPandas()
    return offers.merge(matches, left_on="id", right_on="offer_id", validate="one_to_one")


def pair_count(offers: pd.DataFrame, *columns: str) -> int:
    sizes = offers.groupby(list(columns)).size()
    return int((sizes * (sizes - 1) // 2).sum())


def scores(offers: pd.DataFrame) -> tuple[float, float, float]:
    """Pairwise precision, recall and F1 of `product_id` against `cluster`."""
    right = pair_count(offers, "product_id", "cluster")
    predicted, true = pair_count(offers, "product_id"), pair_count(offers, "cluster")
    return right / max(predicted, 1), right / max(true, 1), 2 * right / max(predicted + true, 1)


def precision_per_offer(offers: pd.DataFrame) -> "pd.Series[float]":
    """What `confidence` estimates: the share of the others in an offer's product that are right."""
    peers = offers.groupby("product_id")["id"].transform("size") - 1
    right = offers.groupby(["product_id", "cluster"])["id"].transform("size") - 1
    return (right / peers)[peers > 0]


def read_matches(output: Path) -> pd.DataFrame:
    matches: pd.DataFrame = DeltaTable(output / "matches").to_pandas(engine="datafusion")
    return matches.sort_values(["vendor", "offer_id"], ignore_index=True)


@dataclass
class Usage:
    seconds: float = 0
    # By time: the resident GB in `total`, of the Python `driver`, and of the largest Python
    # `worker`.
    samples: list[tuple[float, dict[str, float]]] = field(default_factory=list)

    def peak(self, kind: str, start: float = 0, end: float = math.inf) -> float:
        return max(
            (sizes[kind] for moment, sizes in self.samples if start <= moment <= end), default=0
        )


@contextmanager
def measured(with_self: bool = True) -> Iterator[Usage]:
    usage, done, started = Usage(), threading.Event(), time.monotonic()

    def sample() -> None:
        while not done.wait(0.5):
            sizes = {"total": 0.0, "driver": 0.0, "worker": 0.0}
            for process in [
                *[psutil.Process()] * with_self,
                *psutil.Process().children(recursive=True),
            ]:
                with suppress(psutil.Error):
                    # A command that the JVM spawns shares its memory for a moment, which would
                    # count it twice.
                    if not process.name().startswith(("java", "python")):
                        continue
                    size = process.memory_info().rss / 1e9
                    sizes["total"] += size
                    if process.name().startswith("python"):
                        kind = "worker" if "-m" in process.cmdline() else "driver"
                        sizes[kind] = max(sizes[kind], size)
            usage.samples.append((time.time(), sizes))

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield usage
    finally:
        usage.seconds = time.monotonic() - started
        done.set()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time, since rows can take minutes."""
    print("| " + " | ".join(header) + " |\n|---|" + "--:|" * (len(header) - 1))
    for row in rows:
        print(
            "| "
            + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
            + " |",
            flush=True,
        )


# Each public set's options. The monitors come from marketplaces, and the WDC set names no vendors.
SETS: dict[str, dict[str, Any]] = {
    "pricerunner": {},
    "abt_buy": {},
    "amazon_google": {},
    "di2kg_monitor": {"vendor_rule": False},
    "wdc_products": {},
    "grocery_ar": {},
    "grocery_hr": {},
    "drinks_cleaning_pl": {},
    "books_en": {},
}
