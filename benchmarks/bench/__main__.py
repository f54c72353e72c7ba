"""Scores the present code on the stored candidate pairs, and prints sampled errors."""

import argparse
from multiprocessing import Pool

import numpy as np
import pandas as pd

from benchmarks.bench.catalogues import (
    MIXED,
    TITLES,
    TWINS,
    TWINS_MIXED,
    names_for_training,
    names_of_sets,
    twin_verdicts,
)
from benchmarks.bench.compared import Compared, compared
from benchmarks.bench.held_out import NOTHING, train_without
from benchmarks.bench.matching import Matched, matched
from benchmarks.bench.store import store
from benchmarks.support import SETS, load, print_table, scores
from upm_spark.compute.flags import has_flag
from upm_spark.refine.comparisons import COMPARISONS
from upm_spark.refine.trees import Trees


def main() -> None:
    usual = [*names_of_sets(), TWINS, TWINS_MIXED]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.bench", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        metavar="CATALOGUE",
        help=f"{', '.join(usual)} (the default), or {MIXED}",
    )
    parser.add_argument(
        "--errors", type=int, default=3, metavar="N", help="wrong and missed pairs to show for each"
    )
    parser.add_argument(
        "--store",
        action="store_true",
        help="find the pairs anew, after a change to terms or blocking",
    )
    arguments = parser.parse_args()
    names = arguments.names or usual
    if unknown := set(names) - {*usual, MIXED}:
        parser.error(f"unknown catalogues: {', '.join(sorted(unknown))}")
    store(names, again=arguments.store)
    store(names_for_training())
    trials = [(name, left_out) for name in names for left_out in _left_out(name)]
    with Pool() as pool:
        models = train_without((left_out for _, left_out in trials), pool)
        pool.map(_prepare, names, chunksize=1)
        results = pool.starmap(
            _trial, [(*trial, models[trial[1]], arguments.errors) for trial in trials], chunksize=1
        )
    for _, errors in results:
        print(*errors, sep="\n", end="\n" * bool(errors))
    print_table(
        ["Catalogue", "F1", "Precision", "Recall", "Near twins"], (row for row, _ in results)
    )


def _left_out(name: str) -> list[str]:
    """The sets that the catalogue is scored for, each by a model that has not seen it."""
    if name == MIXED:
        return [each for each in SETS if "vendor" in load(each)]
    return [{TWINS: NOTHING, TWINS_MIXED: "abt_buy"}.get(name, name.removesuffix(TITLES))]


def _prepare(name: str) -> None:
    compared(name)


def _trial(
    name: str, left_out: str, trees: Trees, error_count: int
) -> tuple[list[object], list[str]]:
    catalogue = compared(name)
    result = matched(catalogue, trees)
    part = TWINS if name.startswith(TWINS) else left_out
    offers = result.offers[result.offers["set"] == part]
    precision, recall, f1 = scores(offers)
    label = f"{part} in {MIXED}" if name == MIXED else name
    row = [label, f1, precision, recall, _twins(offers) if part == TWINS else ""]
    return row, [f"{label}: {line}" for line in _errors(catalogue, result, offers, error_count)]


def _twins(offers: pd.DataFrame) -> str:
    apart, together = twin_verdicts(offers)
    return f"{apart.sum()} of {len(apart)} apart, {together.sum()} of {len(together)} together"


def _errors(catalogue: Compared, result: Matched, offers: pd.DataFrame, count: int) -> list[str]:
    nodes = offers.drop_duplicates("node").set_index("node")
    edges = result.edges.assign(truth=catalogue.truth)
    edges = edges[edges["left"].isin(nodes.index) & edges["right"].isin(nodes.index)]
    together = np.equal(*(nodes["product_id"][edges[end]].to_numpy() for end in ("left", "right")))
    shown = nodes.filter(["title", "vendor", "price", "brand"])
    lines = []
    for kind, wrong in (
        ("wrong", edges[together & ~edges["truth"]]),
        ("missed", edges[~together & edges["truth"]]),
    ):
        for edge in wrong.sample(min(count, len(wrong)), random_state=0).to_dict("records"):
            contradictions = [
                each.name
                for at, each in enumerate(COMPARISONS)
                if has_flag(edge["contradictions"], at)
            ]
            sides = "".join(
                "\n    " + " | ".join(shown.loc[edge[end]]) for end in ("left", "right")
            )
            lines.append(f"{kind}, {edge['strength']:.2f} {' '.join(contradictions)}{sides}")
    return lines


if __name__ == "__main__":
    main()
