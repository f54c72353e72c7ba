"""Fourteen nights of dated files, in each of which one shop's feed is broken."""

import os
import random
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from unittest.mock import patch

import pandas as pd
from deltalake import DeltaTable
from pyspark.sql import SparkSession

from benchmarks.nights import NIGHTS, SEED, nightly_catalogues
from benchmarks.support import held_out_model, load, print_table
from upm_spark.config import JobConfig
from upm_spark.errors import UpmError
from upm_spark.job import run_job
from upm_spark.refine.trees import MODEL_VARIABLE
from upm_spark.session import job_session

SET = "grocery_hr"
FAULTS = ("cut", "empty", "missing", "doubled", "hundredth")
# With the price last, a cut changes it.
COLUMNS = ["id", "title", "brand", "currency", "price"]
FIRST_DAY = date(2026, 12, 20)
LEAST_KEPT = 0.98


def write_feed(offers: pd.DataFrame, path: Path, fault: str, chance: random.Random) -> None:
    """Writes one shop's file of the night, with that fault or none."""

    def as_text(factor: float) -> str:
        prices = pd.to_numeric(offers["price"]) * factor
        form = "%.2f" if factor == 1 else "%.4f"
        return offers[COLUMNS].assign(price=prices).to_csv(index=False, float_format=form)

    text = as_text(0.01 if fault == "hundredth" else 1)
    if fault == "cut":
        row_end = text.index("\n", int(len(text) * chance.uniform(0.2, 0.9)))
        text = text[: row_end - chance.randint(1, 3)] + chance.choice(["", "\0" * 4096])
    elif fault == "empty":
        text = chance.choice(["", text[: text.index("\n") + 1]])
    elif fault == "doubled":  # a copy at other prices, and a second download appended to the first
        path.with_name(f"{path.stem} (1).csv").write_text(as_text(0.8))
        text += text
    if fault != "missing":
        path.write_text(text)


def table(output: Path, name: str) -> pd.DataFrame:
    rows: pd.DataFrame = DeltaTable(output / name).to_pandas(engine="datafusion")
    return rows


def wrong_lowest_prices(output: Path, sound: pd.DataFrame) -> int:
    """The products whose lowest price is not what its shop asks tonight."""
    asked = pd.to_numeric(sound.set_index(["vendor", "id"])["price"]).round(2)
    lowest = table(output, "prices").set_index(["cheapest_vendor", "cheapest_offer_id"])
    is_right = lowest["lowest_price"].to_numpy() == asked.reindex(lowest.index).to_numpy()
    return int((~is_right).sum())


def nights(spark: SparkSession, folder: Path, failures: list[str]) -> Iterator[list[object]]:
    """A row for each night, and for a sound one after them. Earlier days' files stay there."""
    chance, feeds, output = random.Random(SEED), folder / "feeds", folder / "out"
    feeds.mkdir()
    catalogues = list(nightly_catalogues(load(SET)))
    cases = list(product(sorted(set(catalogues[0]["vendor"])), FAULTS))
    plan = [("", ""), *chance.sample(cases, NIGHTS), ("", "")]
    lasting = set.intersection(*(set(each["id"]) for each in catalogues))
    first, moved = pd.Series(dtype=object), set[str]()
    for night, (offers, (shop, fault)) in enumerate(
        zip([*catalogues, catalogues[-1]], plan, strict=True)
    ):
        for vendor, own in offers.groupby("vendor"):
            own_fault = fault if vendor == shop else ""
            if own_fault == "missing":
                for old in list(feeds.glob(f"{shop}_*")):
                    old.unlink()
            path = feeds / f"{vendor}_{FIRST_DAY + timedelta(night)}.csv"
            write_feed(own, path, own_fault, chance)
        outcome = "ran"
        try:
            run_job(spark, JobConfig(input=(str(feeds),), output=str(output)))
        except UpmError as error:
            outcome = "refused"
            print(error, file=sys.stderr)
        stored = table(output, "offers").set_index("offer_id")
        first = first if night else stored["product_id"]
        present = stored["product_id"].reindex(sorted(lasting)).dropna()
        moved |= set(present.index[present != first.reindex(present.index)])
        missing, wrong = (
            len(set(offers["id"]) - set(stored.index)),
            wrong_lowest_prices(output, offers),
        )
        kept = 1 - len(moved) / len(lasting)
        stale = int((stored["excluded"] == "stale").sum())
        failures += [f"Night {night} has wrong lowest prices."] * bool(wrong)
        yield [night, f"{shop} {fault}", outcome, missing, stale, wrong, f"{kept:.2%}"]
    failures += [f"{missing:,} offers are lost."] * bool(missing)
    failures += [f"Only {kept:.2%} kept their id."] * (kept < LEAST_KEPT)


def main() -> None:
    """Exits with an error if an offer is lost, too many ids change or a wrong price is lowest."""
    header = ["Night", "Broken", "Run", "Missing", "Stale", "Wrong lowest", "Never changed id"]
    failures: list[str] = []
    model = patch.dict(os.environ, {MODEL_VARIABLE: str(held_out_model(SET))})
    with model, job_session() as spark, tempfile.TemporaryDirectory() as folder:
        print_table(header, nights(spark, Path(folder), failures))
    sys.exit(" ".join(failures) or None)


if __name__ == "__main__":
    main()
