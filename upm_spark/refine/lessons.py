"""What true labels teach: a correction to the log-odds of the model that needs none.

Every coefficient is held to 0 by a prior, so a few examples change little and many outweigh it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from upm_spark.compute.ragged import Array
from upm_spark.refine.logistic import DECIMALS, fit_logistic, parts_of, standardised

_FEWEST_EXAMPLES = 10
# The log-odds around which one answer teaches most: a little above the default threshold's.
MOST_DOUBTFUL = -1.0
# How far from there a reviewers' lesson still reaches, and the most that it may change, both in log-odds.
_DOUBTFUL_RANGE, _MOST_FROM_REVIEWERS = 1.5, 1.5
# Beyond this many decisions of one kind for each of the other, people are reporting mistakes and not reviewing.
_MOST_LOPSIDED = 4
# A pair is like the examples if its neighbours have GTINs at least this fraction as often as theirs.
_LIKE_THE_EXAMPLES = 0.5


class Prior(NamedTuple):
    """How firmly each kind of coefficient is held to 0, and the share of labels that may be wrong."""

    feature: float
    slope: float
    intercept: float
    mislabelled: float


@dataclass(frozen=True)
class Lesson:
    weights: dict[str, float]
    centres: dict[str, float]
    # Of the log-odds so far: below 0 where they were too sure.
    slope: float
    intercept: float

    def parts(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        return parts_of(self.weights, self.centres, columns)

    def correction(self, log_odds: Array, columns: Mapping[str, Array]) -> Array:
        return np.asarray(sum(self.parts(columns).values(), self.intercept + self.slope * log_odds))


@dataclass(frozen=True)
class GtinLesson(Lesson):
    """It fades where a pair's neighbours lack GTINs, so that one department does not teach another."""

    # The `gtin_share` from which it applies in full. It is higher where examples are few, as those may be
    # unlike the rest.
    full_share: float

    @classmethod
    def fit(
        cls, columns: Mapping[str, Array], log_odds: Array, labels: Array, shares: Array
    ) -> Self | None:
        """From the examples' features, their log-odds so far, whether each is a match, and its `gtin_share`."""
        if len(labels) < _FEWEST_EXAMPLES:
            return None
        lesson = _fitted(
            columns, log_odds, labels, Prior(feature=60, slope=100, intercept=3, mislabelled=0.02)
        )
        full_share = _LIKE_THE_EXAMPLES * float(np.median(shares)) + _FEWEST_EXAMPLES / len(labels)
        return cls(**vars(lesson), full_share=round(full_share, DECIMALS))

    def reach(self, shares: Array) -> Array:
        return np.asarray(np.minimum(shares.astype(float) / self.full_share, 1))

    def applied(self, log_odds: Array, columns: Mapping[str, Array], shares: Array) -> Array:
        return np.asarray(log_odds + self.reach(shares) * self.correction(log_odds, columns))


@dataclass(frozen=True)
class ReviewLesson(Lesson):
    """It is learned from doubtful pairs, and applies to those alone.

    People decide the hardest pairs, and report mistakes rather than successes. Taken for a fair sample, their
    decisions would teach that the model is wrong wherever it is sure.
    """

    @classmethod
    def fit(cls, columns: Mapping[str, Array], log_odds: Array, labels: Array) -> Self | None:
        alike = np.where(labels, labels.sum(), (~labels).sum())
        weights = np.minimum(_MOST_LOPSIDED * (len(labels) - alike) / alike, 1)
        if weights.sum() < _FEWEST_EXAMPLES:
            return None
        prior = Prior(feature=80, slope=1e6, intercept=15, mislabelled=0.1)
        return cls(**vars(_fitted(columns, log_odds, labels, prior, _doubt(log_odds), weights)))

    def applied(self, log_odds: Array, columns: Mapping[str, Array]) -> Array:
        correction = self.correction(log_odds, columns).clip(
            -_MOST_FROM_REVIEWERS, _MOST_FROM_REVIEWERS
        )
        return np.asarray(log_odds + _doubt(log_odds) * correction)


def _doubt(log_odds: Array) -> Array:
    return np.asarray(np.exp(-0.5 * np.square((log_odds - MOST_DOUBTFUL) / _DOUBTFUL_RANGE)))


def _fitted(
    columns: Mapping[str, Array],
    log_odds: Array,
    labels: Array,
    prior: Prior,
    reach: Array | float = 1.0,
    weights: Array | float = 1.0,
) -> Lesson:
    centres, spreads, features = standardised(columns)
    design = np.array([*features, log_odds, np.ones(len(labels))]) * reach
    ridge = np.array([*[prior.feature] * len(features), prior.slope, prior.intercept], float)
    *scaled, slope, intercept = fit_logistic(
        design, labels, ridge, log_odds, weights, prior.mislabelled
    )
    by_feature = dict(zip(centres, (scaled / spreads).round(DECIMALS).tolist(), strict=True))
    return Lesson(
        by_feature, centres, round(float(slope), DECIMALS), round(float(intercept), DECIMALS)
    )
