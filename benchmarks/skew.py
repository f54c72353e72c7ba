"""Lopsided catalogues at two sizes. Four times the input must not cost sixteen times as much."""

import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench.codes import with_codes
from benchmarks.catalogues import copies, write_unlabelled
from benchmarks.processes import Profile, submit
from benchmarks.support import load, print_table

GROWTH = 4
# Halfway, in ratio, between linear and quadratic.
MOST_GROWTH = 8
# What a stage counts as shuffling for each offer at least, as it does one row.
LEAST_BYTES = 50
# A broadcast join writes no rows, so sizes on either side of Spark's threshold would not compare.
SAME_JOINS = ("--conf", "spark.sql.autoBroadcastJoinThreshold=-1")


def common_token(offers: pd.DataFrame, size: int) -> pd.DataFrame:
    return offers.head(size).assign(title="bargain " + offers["title"])


def equal_titles(offers: pd.DataFrame, size: int) -> pd.DataFrame:
    """Every shop lists the title twenty times, so both the shops and the evictions grow."""
    rows = [(number, offers["title"].iloc[0], f"shop{number // 20}", "") for number in range(size)]
    return pd.DataFrame(rows, columns=["id", "title", "vendor", "cluster"])


def one_vendor(offers: pd.DataFrame, size: int) -> pd.DataFrame:
    chosen = offers.head(size)
    return chosen.assign(
        vendor=["giant" if at % 10 else vendor for at, vendor in enumerate(chosen["vendor"])]
    )


def long_titles(offers: pd.DataFrame, size: int) -> pd.DataFrame:
    rng, chosen = random.Random(0), pd.concat(copies(offers, size // len(offers) + 1)).head(size)
    words = sorted({word for title in offers["title"] for word in title.split() if len(word) < 7})
    return chosen.assign(
        title=[
            " ".join([*title.split(), *rng.sample(words, 200)][:200]) for title in chosen["title"]
        ]
    )


def giant_component(_: pd.DataFrame, size: int) -> pd.DataFrame:
    """Each title shares all but one of its words with the next, which chains them all together."""
    spelt = str.maketrans("0123456789", "bcdfghklmn")
    words = [f"a{number}".translate(spelt) for number in range(size + 12)]
    rows = [
        (number, " ".join(words[number : number + 12]), f"shop{number % 300}", "")
        for number in range(size)
    ]
    return pd.DataFrame(rows, columns=["id", "title", "vendor", "cluster"])


def details(offers: pd.DataFrame, size: int) -> pd.DataFrame:
    """One brand and one price on most offers, and one GTIN and part number on every tenth."""
    chosen = with_codes(offers, "30%").head(size)
    product = pd.Series(pd.factorize(chosen["cluster"])[0], chosen.index)
    is_tenth = np.arange(size) % 10 == 0
    return chosen.assign(
        brand=chosen["title"].str.split().str[0].where(product % 10 == 0, "Acme"),
        price=(10 + product % 990).where(product % 3 == 0, 9.99),
        currency="EUR",
        gtin=chosen["gtin"].mask(is_tenth, "4006381333931"),
        mpn=("P-" + (1000 + product).astype(str)).mask(is_tenth, "NA-0001"),
    )


# Both sizes must lie past the points where a stage's rows step up once: a graph that outgrows one
# task, and neighbour lists that fill up.
CASES: dict[str, tuple[Callable[[pd.DataFrame, int], pd.DataFrame], int]] = {
    "A token in every title": (common_token, 32_000),
    "Equal titles": (equal_titles, 400_000),
    "One vendor has 90%": (one_vendor, 32_000),
    "Titles of 200 tokens": (long_titles, 128_000),
    "A giant component": (giant_component, 60_000),
    "Prices, brands and codes": (details, 32_000),
}


def profile_of(offers: pd.DataFrame) -> Profile:
    with tempfile.TemporaryDirectory() as work:
        source = write_unlabelled(offers, Path(work, "offers.csv"))
        return submit(
            ["jobs/match.py", "--input", source, "--output", Path(work, "out")], SAME_JOINS
        )


def rows(names: list[str], failures: list[str]) -> Iterator[list[object]]:
    offers = load("pricerunner")
    for name, (make, size) in CASES.items():
        if names and make.__name__ not in names:
            continue
        small, large = (profile_of(make(offers, count)) for count in (size // GROWTH, size))
        # A stage with next to no rows can grow by any factor and mean nothing.
        growth, stage = max(
            (after.rows / max(before.rows, size // GROWTH), after.name)
            for before, after in zip(small.stages, large.stages, strict=True)
        )
        # A parcel is one row however many records it has, so those show only in the bytes.
        bytes_growth, bytes_stage = max(
            (
                after.shuffle_bytes / max(before.shuffle_bytes, LEAST_BYTES * size // GROWTH),
                after.name,
            )
            for before, after in zip(small.stages, large.stages, strict=True)
        )
        in_jvm = [max(stage.task_bytes for stage in run.stages) / 1e9 for run in (small, large)]
        in_python = [run.usage.peak("worker") for run in (small, large)]
        if (
            max(growth, bytes_growth, in_jvm[1] / in_jvm[0], in_python[1] / in_python[0])
            > MOST_GROWTH
        ):
            failures.append(name)
        yield [
            name,
            f"{size // GROWTH:,} → {size:,}",
            f"{small.usage.seconds:.0f} → {large.usage.seconds:.0f}",
            f"{growth:.1f} ({stage})",
            f"{bytes_growth:.1f} ({bytes_stage})",
            *(f"{before:.2f} → {after:.2f}" for before, after in (in_jvm, in_python)),
        ]


if __name__ == "__main__":
    failed: list[str] = []
    header = [
        "Case",
        "Offers",
        "Seconds",
        "Most growth of a stage's rows",
        "Of its shuffled bytes",
        "JVM task, GB",
        "Python worker, GB",
    ]
    print_table(header, rows(sys.argv[1:], failed))
    sys.exit(f"These grow too fast: {', '.join(failed)}." if failed else 0)
