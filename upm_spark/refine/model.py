"""The pair model: the built-in trees, a regression that the catalogue teaches itself, and its share of strangers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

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
    weights: dict[str, float]
    # Each feature's mean, which also stands in for an unknown value.
    centres: dict[str, float]
    intercept: float
    # Its share in the log-odds. The built-in model has the rest.
    trust: float

    def parts(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        """What each feature adds to the log-odds of each pair."""
        return {
            name: np.nan_to_num(np.float32(weight) * (columns[name] - np.float32(self.centres[name])), copy=False)
            for name, weight in self.weights.items()
        }

    @classmethod
    def fit(cls, columns: Mapping[str, Array], labels: Array, trust: float) -> "Regression":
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
        return cls(dict(zip(varied, weights, strict=True)), centres, round(float(beta[-1]), _DECIMALS), trust)


def by_rule(columns: Mapping[str, Array]) -> Iterator[tuple[str, Array]]:
    """The rows of the pairs that the vendor rule binds, and of the others. A lead means much less for the others."""
    yield "bound", np.flatnonzero(columns["is_bound"] > 0)
    yield "free", np.flatnonzero(columns["is_bound"] == 0)


@dataclass(frozen=True)
class Model:
    # One for each kind of pair, as `by_rule` names them, that had enough examples.
    regressions: dict[str, Regression] = field(default_factory=dict)
    # For each shop, by hash: how far its offers' lack of partners lowers the log-odds of its pairs.
    stranger_odds: dict[str, float] = field(default_factory=dict)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Model | None":
        """None if it names a feature that this release does not have."""
        regressions = {kind: Regression(**fields) for kind, fields in stored["regressions"].items()}
        names = {feature.name for feature in features()}
        is_usable = all(regression.weights.keys() <= names for regression in regressions.values())
        return cls(regressions, stored["stranger_odds"]) if is_usable else None

    def own_parts(self, columns: Mapping[str, Array]) -> Iterator[tuple[Array, Regression, dict[str, Array]]]:
        """For each regression: the rows that it applies to, and what each feature adds to their log-odds."""
        for kind, rows in by_rule(columns):
            if regression := self.regressions.get(kind):
                yield rows, regression, regression.parts({name: columns[name][rows] for name in regression.weights})

    def log_odds(self, pairs: pd.DataFrame, has_features: Array, columns: Mapping[str, Array]) -> Array:
        """One value per pair. `columns` holds the features of only those pairs that have them."""
        log_odds, strangers = pairs["built_in"].to_numpy(float, copy=True), self.strangers(pairs)
        for rows, regression, parts in self.own_parts(columns):
            at = np.flatnonzero(has_features)[rows]
            own = sum(parts.values(), np.full(len(rows), regression.intercept))
            log_odds[at] += regression.trust * (own - log_odds[at])
            # The regression has learned about half of this from its pseudo-labels.
            strangers[at] *= 1 - regression.trust / 2
        return np.asarray(log_odds + pairs["shift"].to_numpy() + strangers)

    def strangers(self, pairs: pd.DataFrame) -> Array:
        """A small shop may have all its products at a large one, so the better matched of two shops counts."""
        shops = np.array(list(map(int, self.stranger_odds)), np.int64)
        by_shop = pd.Series(list(self.stranger_odds.values()), shops, float)
        ends = [by_shop.reindex(pairs[f"{end}_shop"], fill_value=0).to_numpy() for end in ("left", "right")]
        return np.asarray(np.maximum(*ends))
