"""Corrections to the model's log-odds, fitted to true labels from GTINs or from reviewers.

Every coefficient is held to 0 by a prior, so a few examples change little and many outweigh it.
Here each array, and each of the `features`, has one entry per pair.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from upm_spark.compute.ragged import Array
from upm_spark.refine.logistic import DECIMALS, Linear, fit_logistic, standardised


class _Prior(NamedTuple):
    """How firmly each kind of coefficient is held to 0, and the share of wrong labels."""

    feature: float
    slope: float
    intercept: float
    mislabelled: float


# GTINs are a fair sample and seldom wrong, so they may soon move the base rate.
_GTIN_PRIOR = _Prior(feature=60, slope=100, intercept=3, mislabelled=0.02)
# Reviewers see hard pairs, on which they err more, and which cannot show if the model is too sure.
_REVIEW_PRIOR = _Prior(feature=80, slope=1e6, intercept=15, mislabelled=0.1)
# Fewer examples than this are chance.
_FEWEST_EXAMPLES = 10
# The log-odds at which one label says most: a little above those of the default threshold.
MOST_DOUBTFUL = -1.0
# The reviewers' correction fades over this distance from there, as they saw no surer pairs.
_DOUBTFUL_RANGE = 1.5
# In log-odds: enough to settle a doubtful pair, and too little to overturn a sure one.
_LARGEST_REVIEW_CORRECTION = 1.5
# Beyond this many decisions of one kind for each of the other, people are reporting mistakes.
_MOST_LOPSIDED = 4
# A pair is like the examples if its neighbours have GTINs at least half as often as theirs.
_LIKE_THE_EXAMPLES = 0.5


@dataclass(frozen=True)
class Correction(Linear):
    """What to add to the log-odds so far."""

    # The weight of those log-odds themselves: below 0 where they were too sure.
    slope: float

    def amount(self, log_odds: Array, features: Mapping[str, Array]) -> Array:
        """The whole correction, before it fades."""
        parts = self.parts(features).values()
        return np.asarray(sum(parts, self.intercept + self.slope * log_odds))


@dataclass(frozen=True)
class GtinCorrection(Correction):
    """It fades where a pair's neighbours lack GTINs, so one department does not correct another."""

    # The `gtin_share` from which it applies in full. It is higher where the examples are few, as
    # those may be unlike the rest.
    full_share: float

    @classmethod
    def fit(
        cls, features: Mapping[str, Array], log_odds: Array, labels: Array, shares: Array
    ) -> Self | None:
        """From the examples' log-odds so far, labels and `gtin_share`. None if they are too few."""
        if len(labels) < _FEWEST_EXAMPLES:
            return None
        correction = _fitted(features, log_odds, labels, _GTIN_PRIOR)
        full_share = _LIKE_THE_EXAMPLES * float(np.median(shares)) + _FEWEST_EXAMPLES / len(labels)
        return cls(**vars(correction), full_share=round(full_share, DECIMALS))

    def extent(self, shares: Array) -> Array:
        """How far it applies at each `gtin_share`, from 0 to 1."""
        return np.asarray(np.minimum(shares.astype(float) / self.full_share, 1))

    def applied(self, log_odds: Array, features: Mapping[str, Array], shares: Array) -> Array:
        """The corrected log-odds."""
        return np.asarray(log_odds + self.extent(shares) * self.amount(log_odds, features))


@dataclass(frozen=True)
class ReviewCorrection(Correction):
    """It is fitted to doubtful pairs, and applies to those alone.

    People decide the hardest pairs, and report mistakes rather than successes. Taken for a fair
    sample, their decisions would say that the model is wrong wherever it is sure.
    """

    @classmethod
    def fit(cls, features: Mapping[str, Array], log_odds: Array, labels: Array) -> Self | None:
        """From the decided pairs' log-odds so far and labels. None if too few, or all alike."""
        with_same_label = np.where(labels, labels.sum(), (~labels).sum())
        with_other_label = len(labels) - with_same_label
        weights = np.minimum(_MOST_LOPSIDED * with_other_label / with_same_label, 1)
        if weights.sum() < _FEWEST_EXAMPLES:
            return None
        correction = _fitted(features, log_odds, labels, _REVIEW_PRIOR, _doubt(log_odds), weights)
        return cls(**vars(correction))

    def applied(self, log_odds: Array, features: Mapping[str, Array]) -> Array:
        """The corrected log-odds."""
        limit = _LARGEST_REVIEW_CORRECTION
        amount = self.amount(log_odds, features).clip(-limit, limit)
        return np.asarray(log_odds + _doubt(log_odds) * amount)


def _doubt(log_odds: Array) -> Array:
    """A bell curve that is 1 at MOST_DOUBTFUL."""
    return np.asarray(np.exp(-0.5 * np.square((log_odds - MOST_DOUBTFUL) / _DOUBTFUL_RANGE)))


def _fitted(
    features: Mapping[str, Array],
    log_odds: Array,
    labels: Array,
    prior: _Prior,
    extent: Array | float = 1.0,
    weights: Array | float = 1.0,
) -> Correction:
    design = standardised(features)
    matrix = np.array([*design.rows, log_odds, np.ones(len(labels))]) * extent
    ridge = np.array([prior.feature] * len(design.rows) + [prior.slope, prior.intercept], float)
    *coefficients, slope, intercept = fit_logistic(
        matrix, labels, ridge, log_odds, weights, prior.mislabelled
    )
    linear = design.linear(coefficients, intercept)
    return Correction(**vars(linear), slope=round(float(slope), DECIMALS))
