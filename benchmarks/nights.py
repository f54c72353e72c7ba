"""How steady ids are from snapshot to snapshot, and what that costs in accuracy and time."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession

from benchmarks.catalogues import write_unlabelled
from benchmarks.support import SETS, held_out_model, load, print_table, read_matches, scores
from upm_spark.config import JobConfig
from upm_spark.job import run_job
from upm_spark.refine.trees import MODEL_VARIABLE
from upm_spark.session import job_session

NIGHTS = 14
# Each night this share of the offers leaves and as many arrive, and that share gets a new price.
TURNOVER, REPRICED = 0.02, 0.1
LARGEST_PRICE_CHANGE = 0.2
SEED = 0


@dataclass(frozen=True)
class Job:
    """Snapshots of one set into one output, by a built-in model that has not seen the set."""

    spark: SparkSession
    name: str
    output: Path

    def run(self, offers: pd.DataFrame) -> pd.DataFrame:
        """The offers, under their own index, with their `product_id`."""
        source = write_unlabelled(offers, self.output.with_suffix(".csv"))
        options = {"input": source, "output": self.output} | SETS[self.name]
        with patch.dict(os.environ, {MODEL_VARIABLE: str(held_out_model(self.name))}):
            run_job(self.spark, JobConfig.from_options(options))
        products = read_matches(self.output).set_index("offer_id")["product_id"]
        return offers.assign(product_id=offers["id"].map(products))

    def fresh(self, offers: pd.DataFrame) -> pd.DataFrame:
        """The same from an empty output."""
        return Job(self.spark, self.name, self.output.with_name("fresh")).run(offers)


def kept_id(before: pd.DataFrame, after: pd.DataFrame) -> "pd.Series[bool]":
    """For each offer that is in both, whether it has the same product id."""
    both = before.index.intersection(after.index)
    return before["product_id"].reindex(both) == after["product_id"].reindex(both)


def nightly_catalogues(offers: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A first catalogue and one for each night. The offers that arrive were never seen before."""
    random = np.random.default_rng(SEED)
    size = int(len(offers) / (1 + NIGHTS * TURNOVER))
    turnover = int(size * TURNOVER)
    shuffled = offers.sample(frac=1, random_state=random)
    catalogue, waiting = shuffled[:size], shuffled[size:]
    yield catalogue
    for night in range(NIGHTS):
        staying = catalogue.sample(size - turnover, random_state=random)
        if "price" in staying:
            prices = pd.to_numeric(staying["price"].sample(frac=REPRICED, random_state=random))
            factors = 1 + LARGEST_PRICE_CHANGE * random.uniform(-1, 1, len(prices))
            repriced = (prices * factors).dropna().map("{:.2f}".format)
            staying.loc[repriced.index, "price"] = repriced
        catalogue = pd.concat([staying, waiting[night * turnover : (night + 1) * turnover]])
        yield catalogue


def nights(job: Job) -> Iterator[list[object]]:
    """A row for each night, and one for a fresh run on the last night's offers."""
    before, never_moved = None, pd.Series(dtype=bool)
    for night, offers in enumerate(nightly_catalogues(load(job.name))):
        started = time.monotonic()
        after = job.run(offers)
        seconds = round(time.monotonic() - started)
        kept = kept_id(after if before is None else before, after)
        never_moved = kept if before is None else never_moved.mul(kept).dropna().astype(bool)
        yield [night, seconds, f"{kept.mean():.2%}", f"{never_moved.mean():.2%}", *scores(after)]
        before = after
    yield ["fresh", "", "", "", *scores(job.fresh(offers))]


def growth_and_renumbering(job: Job) -> Iterator[list[object]]:
    """Rows for a random 99% and then all offers, and for new ids in the largest shop."""
    offers = load(job.name)
    most, whole = job.run(offers.sample(frac=0.99, random_state=SEED)), job.run(offers)
    yield ["99%, then 100%", f"{kept_id(most, whole).mean():.2%}", *scores(whole)]
    yield ["Fresh", "", *scores(job.fresh(offers))]

    # The shop's ids are shuffled among its own offers, so that every old id still means something.
    is_largest = offers["vendor"] == offers["vendor"].mode()[0]
    shuffled = np.random.default_rng(SEED).permutation(offers.loc[is_largest, "id"].to_numpy())
    offers.loc[is_largest, "id"] = shuffled
    renumbered = job.run(offers)
    kept = kept_id(whole[is_largest], renumbered)
    yield ["The largest shop renumbers", f"{kept.mean():.2%}", *scores(renumbered)]


def main(parts: list[str]) -> None:
    """Run `growth`, `nights` or both."""
    accuracy = ["Precision", "Recall", "F1"]
    with job_session() as spark:
        if "growth" in parts:
            with tempfile.TemporaryDirectory() as folder:
                rows = growth_and_renumbering(Job(spark, "pricerunner", Path(folder, "out")))
                print_table(["PriceRunner", "Keep their id", *accuracy], rows)
        if "nights" in parts:
            with tempfile.TemporaryDirectory() as folder:
                header = ["Night", "Seconds", "Keep their id", "Since the start", *accuracy]
                print_table(header, nights(Job(spark, "grocery_hr", Path(folder, "out"))))


if __name__ == "__main__":
    main(sys.argv[1:] or ["growth", "nights"])
