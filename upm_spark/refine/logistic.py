"""Logistic regression by Newton's method, with a ridge penalty."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from upm_spark.compute.ragged import Array

# Rounded, so that the last bits of a machine's linear algebra do not reach the clusters.
DECIMALS = 4
# A feature that hardly varies is not scaled up beyond this.
_LEAST_SPREAD = 0.01
# From a confident start, a whole step of Newton's method overshoots.
_LONGEST_STEP = 10.0
_MOST_STEPS, _SETTLED = 50, 1e-5


def standardised(columns: Mapping[str, Array]) -> tuple[dict[str, float], Array, list[Array]]:
    """Of the features that vary: their means, their spreads, and their values in those terms, with 0 for unknown."""
    varied = {
        name: values
        for name, values in columns.items()
        if np.fmin.reduce(values) < np.fmax.reduce(values)
    }
    centres = {
        name: round(float(np.nanmean(values, dtype=float)), DECIMALS)
        for name, values in varied.items()
    }
    centred = [
        np.nan_to_num(values.astype(float) - centres[name]) for name, values in varied.items()
    ]
    spreads = np.array([values.std() + _LEAST_SPREAD for values in centred])
    return centres, spreads, list(map(np.divide, centred, spreads))


def fit_logistic(
    design: Array,
    labels: Array,
    ridge: Array,
    start: Array | float = 0.0,
    weights: Array | float = 1.0,
    mislabelled: float = 0.0,
) -> Array:
    """The coefficients that, added to the log-odds in `start`, fit the labels best.

    `design` has one row per coefficient and one column per example. `ridge` holds each coefficient to 0. Where that
    share of the labels may be `mislabelled`, an example that the rest make all but impossible hardly counts.
    """
    coefficients = np.zeros(len(design))
    for _ in range(_MOST_STEPS):
        predicted, counts = expit(start + coefficients @ design), weights
        if mislabelled:
            fit = np.where(labels, predicted, 1 - predicted)
            if_right, if_wrong = (1 - mislabelled) * fit, mislabelled * (1 - fit)
            counts = weights * if_right / (if_right + if_wrong)
        scaled = design * np.sqrt(counts * predicted * (1 - predicted))
        gradient = design @ (counts * (labels - predicted)) - ridge * coefficients
        step = np.linalg.solve(scaled @ scaled.T + np.diag(ridge), gradient)
        coefficients += step / max(np.abs(step @ design).max() / _LONGEST_STEP, 1)
        if np.abs(step).max() < _SETTLED:
            break
    return coefficients


def parts_of(
    weights: Mapping[str, float], centres: Mapping[str, float], columns: Mapping[str, Array]
) -> dict[str, Array]:
    """What each feature adds to the log-odds of each pair."""
    return {
        name: np.nan_to_num(
            np.float32(weight) * (columns[name] - np.float32(centres[name])), copy=False
        )
        for name, weight in weights.items()
    }
