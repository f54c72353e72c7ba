"""Logistic regression by Newton's method, with a ridge penalty.

scikit-learn's takes neither starting log-odds nor a penalty for each coefficient.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from upm_spark.compute.ragged import Array

# Rounded, so that the last bits of a machine's linear algebra do not reach the clusters.
DECIMALS = 4
# A feature that hardly varies is not scaled up beyond this.
_LEAST_SPREAD = 0.01
# From a confident start a whole step of Newton's method overshoots. This is in log-odds.
_LONGEST_STEP = 10.0
# A step this small no longer shows in the rounded coefficients. Few fits take ten steps.
_SETTLED = 1e-5
_MOST_STEPS = 50


@dataclass(frozen=True)
class Linear:
    """Log-odds that are linear in named features."""

    weights: dict[str, float]
    # Each feature's mean, which also stands in for an unknown value.
    centres: dict[str, float]
    intercept: float

    def parts(self, features: Mapping[str, Array]) -> dict[str, Array]:
        """What each feature adds to the log-odds. All arrays have shape (pairs,)."""
        parts = {}
        for name, weight in self.weights.items():
            centred = features[name] - np.float32(self.centres[name])
            part = np.float32(weight) * centred
            parts[name] = part if np.isfinite(part).all() else np.nan_to_num(part, copy=False)
        return parts


class Design(NamedTuple):
    """The features that vary, standardised for a fit, with 0 for an unknown value."""

    centres: dict[str, float]
    spreads: Array  # (features,)
    rows: list[Array]  # one per feature, each of shape (examples,)

    def linear(self, coefficients: Sequence[float], intercept: float) -> Linear:
        """The fitted model, in the features' own units."""
        weights = (np.array(coefficients) / self.spreads).round(DECIMALS).tolist()
        by_name = dict(zip(self.centres, weights, strict=True))
        return Linear(by_name, self.centres, round(float(intercept), DECIMALS))


def standardised(features: Mapping[str, Array]) -> Design:
    """The design for features of shape (examples,), in which NaN is unknown."""
    centres, spreads, rows = {}, [], []
    for name, values in features.items():
        if np.fmin.reduce(values) < np.fmax.reduce(values):
            centres[name] = round(float(np.nanmean(values, dtype=float)), DECIMALS)
            centred = np.nan_to_num(values.astype(float) - centres[name])
            spreads.append(centred.std() + _LEAST_SPREAD)
            rows.append(centred / spreads[-1])
    return Design(centres, np.array(spreads), rows)


def fit_logistic(
    design: Array,
    labels: Array,
    ridge: Array,
    start: Array | float = 0.0,
    weights: Array | float = 1.0,
    mislabelled: float = 0.0,
) -> Array:
    """The coefficients that, added to the log-odds in `start`, fit the labels best.

    `design` has shape (coefficients, examples), and `ridge` says how firmly each coefficient is
    held to 0. `labels`, `start` and `weights` have one entry per example. Where a share of the
    labels may be `mislabelled`, an example that the rest make all but impossible hardly counts.
    """
    coefficients = np.zeros(len(design))
    for _ in range(_MOST_STEPS):
        predicted = expit(start + coefficients @ design)
        counts = weights
        if mislabelled:
            likelihood = np.where(labels, predicted, 1 - predicted)
            if_right, if_wrong = (1 - mislabelled) * likelihood, mislabelled * (1 - likelihood)
            counts = weights * if_right / (if_right + if_wrong)
        scaled = design * np.sqrt(counts * predicted * (1 - predicted))
        gradient = design @ (counts * (labels - predicted)) - ridge * coefficients
        step = np.linalg.solve(scaled @ scaled.T + np.diag(ridge), gradient)
        coefficients += step / max(np.abs(step @ design).max() / _LONGEST_STEP, 1)
        if np.abs(step).max() < _SETTLED:
            break
    return coefficients
