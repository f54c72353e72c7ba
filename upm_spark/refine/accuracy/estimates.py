"""Pairwise precision and recall from the results of `cross_validate`, with 95% intervals."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array

# `precision` and `recall`, each also with `_low` and `_high`, as in `runs.estimates`.
Estimates = dict[str, float]
MEASURES = ("precision", "recall")
# With fewer GTINs that two offers share, or fewer matches to check, an interval says nothing.
FEWEST_SHARED_GTINS = 30
_FEWEST_MATCHES = 20
_NORMAL_QUANTILE = 1.96
_DECIMALS = 4
# In a large sample a smaller fall can be certain, and still not be worth a warning.
_LEAST_FALL = 0.02


def shared_gtin_count(results: pd.DataFrame) -> int:
    """The number of tested GTINs that more than one offer has."""
    return int(results.loc[results["true_matches"] > 0, "gtin_key"].nunique())


def estimate(results: pd.DataFrame) -> Estimates | None:
    """The estimates at one threshold, or None if there is too little to go by.

    Each pair is counted from both of its sides. The pairs of one GTIN stand and fall together.
    """
    sides = results[["correct", "checked", "true_matches"]].mul(results["offers"], axis=0)
    correct, checked, true_matches = sides.groupby(results["gtin_key"]).sum().to_numpy(float).T
    if (true_matches > 0).sum() < FEWEST_SHARED_GTINS or checked.sum() < 2 * _FEWEST_MATCHES:
        return None
    intervals = {
        # A wrong match counts under two GTINs, which can double the variance.
        "precision": _ratio(correct, checked, inflation=2),
        "recall": _ratio(correct, true_matches, inflation=1),
    }
    return {
        measure + suffix: round(value, _DECIMALS)
        for measure, interval in intervals.items()
        for suffix, value in zip(("", "_low", "_high"), interval, strict=True)
    }


def _ratio(hits: Array, totals: Array, inflation: float) -> tuple[float, float, float]:
    """The ratio of the sums and its Wilson interval, from arrays with one entry per GTIN.

    The interval is for as many independent trials as would give the same variance.
    """
    share = float(hits.sum() / totals.sum())
    variance = inflation * float(np.square(hits - share * totals).sum() / totals.sum() ** 2)
    if variance:
        trials = min(share * (1 - share) / variance, totals.sum() / 2)
    else:
        trials = np.count_nonzero(totals)
    pull = _NORMAL_QUANTILE**2 / float(trials)
    centre = share + pull / 2
    margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = (centre - margin) / (1 + pull), (centre + margin) / (1 + pull)
    return share, max(low, 0.0), min(high, 1.0)


def best_point(curve: Sequence[Estimates], least_precision: float) -> Estimates:
    """The most recall at that precision or, if it is out of reach, the surest precision."""
    if reaching := [point for point in curve if point["precision"] >= least_precision]:
        return max(reaching, key=lambda point: (point["recall"], point["precision"]))
    return max(curve, key=lambda point: (point["precision_low"], point["recall"]))


def in_words(estimates: Mapping[str, float], measure: str) -> str:
    """One measure and its interval, such as "0.93 (0.91 to 0.95)"."""
    low, high = estimates[f"{measure}_low"], estimates[f"{measure}_high"]
    return f"{estimates[measure]:.2f} ({low:.2f} to {high:.2f})"


def clear_falls(before: Mapping[str, float], now: Mapping[str, float]) -> Iterator[str]:
    """A warning for each measure whose two estimates each lie outside the other's interval."""
    for measure in MEASURES:
        is_below = now[measure] < before[f"{measure}_low"]
        was_above = before[measure] > now[f"{measure}_high"]
        if is_below and was_above and before[measure] - now[measure] >= _LEAST_FALL:
            yield (
                f"The estimated {measure} fell from {in_words(before, measure)} to "
                f"{in_words(now, measure)} since the last run. Look for a changed setting, or a "
                "feed whose titles or GTINs have changed."
            )
