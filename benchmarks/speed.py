"""Times whole `spark-submit` processes, one at a time. Name the cases to run, or none for all."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.bench.codes import with_codes
from benchmarks.catalogues import copies, write_unlabelled
from benchmarks.processes import Profile, run_command, submit, submit_floor
from benchmarks.support import load, print_table, read_matches, scores


@dataclass(frozen=True)
class Timed:
    name: str
    offers: int
    profile: Profile
    f1: float | str = ""


def job(name: str, given: pd.DataFrame, labelled: pd.DataFrame, output: Path, *flags: str) -> Timed:
    source = write_unlabelled(given, output.with_suffix(".csv"))
    profile = submit(["jobs/match.py", "--input", source, "--output", output, *flags])
    f1 = scores(labelled.merge(read_matches(output), left_on="id", right_on="offer_id"))[2]
    return Timed(name, len(given), profile, f1)


def explanation(name: str, offers: pd.DataFrame, output: Path) -> Timed:
    """Of two offers of the largest product."""
    two = offers[offers["cluster"] == offers["cluster"].mode()[0]].head(2)
    names = two["vendor"] + ":" + two["id"]
    return Timed(name, len(two), run_command("explain", "--output", output, *names))


def methods(offers: pd.DataFrame, folder: Path) -> Iterator[Timed]:
    for method in ("upm+", "upm", "refined"):
        yield job(f"`{method}`", offers, offers, folder / method, "--method", method)
    yield explanation("`explain` on that output", offers, folder / "refined")


def gtins(offers: pd.DataFrame, folder: Path) -> Iterator[Timed]:
    yield job("`refined`, GTINs on 30%", with_codes(offers, "30%"), offers, folder / "gtins")


def tenfold(offers: pd.DataFrame, folder: Path) -> Iterator[Timed]:
    grown = pd.concat(copies(offers, 10)).sample(frac=1, random_state=0)
    cut = len(grown) // 100
    yield job("Tenfold, a snapshot of 99%", grown[cut:], grown, folder / "tenfold")
    yield job(
        "Tenfold, an update with the rest",
        grown[:cut],
        grown,
        folder / "tenfold",
        "--mode",
        "update",
    )


def million(offers: pd.DataFrame, folder: Path) -> Iterator[Timed]:
    grown = (
        pd.concat(copies(offers, 1_000_000 // len(offers) + 1))
        .head(1_000_000)
        .sample(frac=1, random_state=0)
    )
    yield job("A million", grown, grown, folder / "million")
    yield explanation("`explain` on the million", grown, folder / "million")


CASES: dict[str, Callable[[pd.DataFrame, Path], Iterator[Timed]]] = {
    case.__name__: case for case in (methods, gtins, tenfold, million)
}


def print_stages(run: Timed) -> None:
    print(f"\n{run.name}\n")
    rows = (
        [
            stage.name,
            f"{stage.end - stage.start:.0f}",
            stage.jobs,
            f"{stage.rows / run.offers:.1f}",
            f"{stage.shuffle_bytes / run.offers:,.0f}",
            f"{run.profile.usage.peak('total', stage.start, stage.end):.1f}",
        ]
        for stage in run.profile.stages
    )
    print_table(
        ["Stage", "Seconds", "Spark jobs", "Rows per title", "Shuffle bytes per title", "Peak GB"],
        rows,
    )


def main(names: list[str]) -> None:
    offers = load("pricerunner")
    with tempfile.TemporaryDirectory() as work:
        folder = Path(work)
        floor = submit_floor(write_unlabelled(offers, folder / "floor.csv"), folder / "floor")
        runs = [Timed("The floor", len(offers), floor)]
        for name in names:
            for run in CASES[name](offers, folder):
                if run.profile.stages:
                    print_stages(run)
                runs.append(run)
    print()
    print_table(
        ["Run", "Offers in", "Seconds", "Times the floor", "Peak GB", "Driver's Python, GB", "F1"],
        (
            [
                run.name,
                f"{run.offers:,}",
                f"{run.profile.usage.seconds:.0f}",
                f"{run.profile.usage.seconds / floor.usage.seconds:.2f}",
                f"{run.profile.usage.peak('total'):.1f}",
                f"{run.profile.usage.peak('driver'):.2f}",
                run.f1,
            ]
            for run in runs
        ),
    )


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))
