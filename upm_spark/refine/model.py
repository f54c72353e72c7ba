"""The pair model: the built-in trees, a regression that the catalogue teaches itself, and its share of strangers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit

from upm_spark.compute.ragged import Array
from upm_spark.refine.features import features

# Pseudo-labels are noisy. Strong shrinkage keeps the regression from learning their mistakes.
_SHRINKAGE_PER_POSITIVE, _LEAST_SHRINKAGE = 0.05, 5
# A feature that hardly varies is not scaled up beyond this.
_LEAST_SPREAD = 0.01
# Rounded, so that the last bits of a machine's linear algebra do not reach the clusters.
_DECIMALS = 4


@dataclass(frozen=True)
class Regression:
    weights: dict[str, float] = field(default_factory=dict)
    # Each feature's mean, which also stands in for an unknown value.
    centres: dict[str, float] = field(default_factory=dict)
    intercept: float = 0.0

    def parts(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        """What each feature adds to the log-odds of each pair."""
        return {
            name: np.nan_to_num(np.float32(weight) * (columns[name] - np.float32(self.centres[name])), copy=False)
            for name, weight in self.weights.items()
        }

    @classmethod
    def fit(cls, columns: Mapping[str, Array], labels: Array) -> "Regression":
        """Logistic regression by Newton's method, on standardised features, with a ridge penalty."""
        varied = {name: values for name, values in columns.items() if np.fmin.reduce(values) < np.fmax.reduce(values)}
        centres = {name: round(float(np.nanmean(values, dtype=float)), _DECIMALS) for name, values in varied.items()}
        centred = [np.nan_to_num(values.astype(float) - centres[name]) for name, values in varied.items()]
        spreads = [values.std() + _LEAST_SPREAD for values in centred]
        design = np.array([*map(np.divide, centred, spreads), np.ones(len(labels))])
        ridge = np.diag([*[_SHRINKAGE_PER_POSITIVE * labels.sum() + _LEAST_SHRINKAGE] * len(varied), 1e-3])
        beta = np.zeros(len(design))
        for _ in range(50):
            predicted = expit(beta @ design)
            scaled = design * np.sqrt(predicted * (1 - predicted))
            step = np.linalg.solve(scaled @ scaled.T + ridge, design @ (labels - predicted) - ridge @ beta)
            beta += step
            if np.abs(step).max() < 1e-5:
                break
        weights = (beta[:-1] / spreads).round(_DECIMALS).tolist()
        return cls(dict(zip(varied, weights, strict=True)), centres, round(float(beta[-1]), _DECIMALS))


@dataclass(frozen=True)
class Model:
    own: Regression = field(default_factory=Regression)
    # The regression's share in the log-odds. The built-in model has the rest.
    trust: float = 0.0
    # For the shops, by hash, whose offers mostly have no partner: how far that lowers the log-odds of their pairs.
    stranger_odds: dict[str, float] = field(default_factory=dict)

    @property
    def fits_features(self) -> bool:
        """Whether this release still has every feature that the regression names."""
        return self.own.weights.keys() <= {feature.name for feature in features()}

    def log_odds(self, pairs: pd.DataFrame, has_features: Array, columns: Mapping[str, Array]) -> Array:
        """One value per pair. `columns` holds the features of only those pairs that have them."""
        log_odds = pairs["built_in"].to_numpy(float, copy=True)
        own = sum(self.own.parts(columns).values(), np.full(has_features.sum(), self.own.intercept))
        log_odds[has_features] += self.trust * (own - log_odds[has_features])
        # The regression has learned part of the strangers' share from its pseudo-labels.
        return np.asarray(log_odds + pairs["shift"].to_numpy() + (1 - self.trust / 2) * self._strangers(pairs))

    def _strangers(self, pairs: pd.DataFrame) -> Array:
        """A small shop may have all its products at a large one, so the better matched of two shops counts."""
        by_shop = pd.Series(self.stranger_odds.values(), pd.Index(map(int, self.stranger_odds), np.int64), float)
        ends = [by_shop.reindex(pairs[f"{end}_shop"], fill_value=0).to_numpy() for end in ("left", "right")]
        return np.asarray(np.maximum(*ends))
