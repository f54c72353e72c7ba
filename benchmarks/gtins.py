"""What GTINs gain, and how true the estimates and confidences are. It runs on the bench."""

from dataclasses import dataclass
from multiprocessing import Pool

import numpy as np
import pandas as pd

from benchmarks.bench.catalogues import CODES, names_with_codes
from benchmarks.bench.codes import SCHEMES, scores_without_codes
from benchmarks.bench.compared import compared
from benchmarks.bench.matching import matched
from benchmarks.bench.store import store
from benchmarks.support import BANDS, SETS, held_out_model, precision_per_offer, print_table, scores
from upm_spark import MatchConfig
from upm_spark.refine.accuracy.estimates import MEASURES, Estimates
from upm_spark.refine.trees import Trees

_USUAL = "30%"
_DEMANDS = (("grocery_hr", 0.95), ("grocery_hr", 0.98), ("grocery_ar", 0.85), ("pricerunner", 0.95))


@dataclass(frozen=True)
class Outcome:
    offers: pd.DataFrame
    estimates: Estimates | None
    threshold: float | None

    def scores(self, offers: pd.DataFrame | None = None) -> tuple[float, float, float]:
        """On the pairs that lack a code here: its own, or the same offers' from another run."""
        return scores_without_codes(
            self.offers if offers is None else offers, self.offers.query("gtin != ''")["id"]
        )


def outcome(name: str, min_precision: float | None = None) -> Outcome:
    trees = Trees.parse(held_out_model(name.split(CODES)[0]).read_text())
    result = matched(compared(name), trees, MatchConfig(min_precision=min_precision))
    return Outcome(result.offers, result.accuracy.estimates, result.accuracy.threshold)


def gain(coded: Outcome | None, plain: Outcome) -> str:
    return (
        f"{coded.scores()[2]:.3f} ({coded.scores()[2] - coded.scores(plain.offers)[2]:+.3f})"
        if coded
        else ""
    )


def beside_the_truth(coded: Outcome) -> list[object]:
    cells: list[object] = []
    for measure, truth in zip(MEASURES, coded.scores(), strict=False):
        found = coded.estimates and [
            coded.estimates[measure + bound] for bound in ("", "_low", "_high")
        ]
        cells += ["{:.3f} ({:.3f} to {:.3f})".format(*found) if found else "none", truth]
    return cells


def by_band(offers: pd.DataFrame) -> list[str]:
    """Per band: the mean confidence, the mean share of right peers, and the number of offers."""
    checked = offers.assign(right=precision_per_offer(offers)).dropna(subset="right")
    bands = [
        checked[np.digitize(checked["confidence"], BANDS) == at] for at in range(1, len(BANDS))
    ]
    return [
        f"{b['confidence'].mean():.2f} / {b['right'].mean():.2f} ({len(b):,})" if len(b) else ""
        for b in bands
    ]


def main() -> None:
    store(names := [*SETS, *names_with_codes()])
    with Pool() as pool:
        outcomes = dict(zip(names, pool.map(outcome, names, chunksize=1), strict=True))
        demanded = pool.starmap(
            outcome, [(name + CODES + _USUAL, least) for name, least in _DEMANDS], chunksize=1
        )
    usual = {name: outcomes[name + CODES + _USUAL] for name in SETS}
    schemes = [s for s in SCHEMES if s != "all"]

    print(
        "F1 of the pairs without a code on both sides, "
        "and the gain over those pairs in a run without codes\n"
    )
    gains = (
        [name, *(gain(outcomes.get(name + CODES + s), outcomes[name]) for s in schemes)]
        for name in SETS
    )
    print_table(["Set", *schemes], gains)
    precision, recall, _ = scores(outcomes[f"grocery_ar{CODES}all"].offers)
    print(f"\nWith codes on all of grocery_ar: precision {precision:.3f}, recall {recall:.3f}\n")
    measures = ["Estimated precision", "True", "Estimated recall", "True"]
    print_table(
        ["Set", *measures], ([name, *beside_the_truth(each)] for name, each in usual.items())
    )
    for scheme, where in (("shops", "two shops only"), ("half", "every other shop")):
        print(f"\nWith codes in {where}\n")
        in_shops = ((name, outcomes.get(name + CODES + scheme)) for name in SETS)
        print_table(
            ["Set", *measures], ([name, *beside_the_truth(each)] for name, each in in_shops if each)
        )
    print("\nConfidence / share of right peers (offers)\n")
    bands = ([name, *by_band(each.offers)] for name, each in usual.items())
    print_table(["Set", "Below 0.3", "0.3 to 0.6", "0.6 to 0.9", "0.9 and above"], bands)
    print()
    rows = (
        [*asked, each.threshold, *beside_the_truth(each)]
        for asked, each in zip(_DEMANDS, demanded, strict=True)
    )
    print_table(["Set", "`--min-precision`", "Threshold", *measures], rows)


if __name__ == "__main__":
    main()
