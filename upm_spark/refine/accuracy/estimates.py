"""Pairwise precision and recall from a trial's outcome, with 95% intervals. No Spark here."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array

# `precision` and `recall`, each also with `_low` and `_high`, as in `runs.estimates`.
Estimates = dict[str, float]
MEASURES = ("precision", "recall")
# An estimate needs this many GTINs that two offers share, and this many matches that GTINs can check.
FEWEST_SHARED_GTINS, _FEWEST_MATCHES = 30, 20
_NORMAL_QUANTILE = 1.96
_LEAST_FALL = 0.02


def shared_gtin_count(outcome: pd.DataFrame) -> int:
    return int(outcome.loc[outcome["partners"] > 0, "gtin_key"].nunique())


def estimate(outcome: pd.DataFrame) -> Estimates | None:
    """Each pair is counted from both of its sides. The pairs of one GTIN stand and fall together."""
    counts = (
        outcome[["right", "checked", "partners"]]
        .mul(outcome["offers"], axis=0)
        .groupby(outcome["gtin_key"])
        .sum()
    )
    right, checked, partners = counts.to_numpy(float).T
    if (partners > 0).sum() < FEWEST_SHARED_GTINS or checked.sum() < 2 * _FEWEST_MATCHES:
        return None
    # A wrong match counts under two GTINs, which can double the variance.
    intervals = _ratio(right, checked, inflation=2), _ratio(right, partners, inflation=1)
    return {
        measure + bound: round(value, 4)
        for measure, interval in zip(MEASURES, intervals, strict=True)
        for bound, value in zip(("", "_low", "_high"), interval, strict=True)
    }


def _ratio(hits: Array, totals: Array, inflation: float) -> tuple[float, float, float]:
    """The ratio of the sums and its Wilson interval, for as many independent trials as give the same variance."""
    share = float(hits.sum() / totals.sum())
    variance = inflation * float(np.square(hits - share * totals).sum() / totals.sum() ** 2)
    trials = (
        min(share * (1 - share) / variance, totals.sum() / 2)
        if variance
        else np.count_nonzero(totals)
    )
    pull = _NORMAL_QUANTILE**2 / float(trials)
    centre, margin = share + pull / 2, math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return share, max((centre - margin) / (1 + pull), 0.0), min((centre + margin) / (1 + pull), 1.0)


def best_point(curve: Sequence[Estimates], least_precision: float) -> Estimates:
    """The most recall at that precision or, if it is out of reach, the surest precision."""
    if reaching := [point for point in curve if point["precision"] >= least_precision]:
        return max(reaching, key=lambda point: (point["recall"], point["precision"]))
    return max(curve, key=lambda point: (point["precision_low"], point["recall"]))


def in_words(estimates: Mapping[str, float], measure: str) -> str:
    return f"{estimates[measure]:.2f} ({estimates[f'{measure}_low']:.2f} to {estimates[f'{measure}_high']:.2f})"


def clear_falls(before: Mapping[str, float], now: Mapping[str, float]) -> Iterator[str]:
    """A warning for each measure whose two estimates each lie outside the other's interval."""
    for measure in MEASURES:
        is_clear = (
            now[measure] < before[f"{measure}_low"] and now[f"{measure}_high"] < before[measure]
        )
        if is_clear and before[measure] - now[measure] >= _LEAST_FALL:
            yield (
                f"The estimated {measure} fell from {in_words(before, measure)} to {in_words(now, measure)} since the "
                "last run. Look for a changed setting, or a feed whose titles or GTINs have changed."
            )
