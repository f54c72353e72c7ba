"""The pair model: the built-in trees, self-trained regressions, and corrections from labels."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array
from upm_spark.refine.corrections import GtinCorrection, ReviewCorrection
from upm_spark.refine.features import all_features
from upm_spark.refine.logistic import Linear, fit_logistic, standardised
from upm_spark.refine.nodes import NO_GTIN

# Pseudo-labels are noisy. Strong shrinkage keeps the regression from learning their mistakes.
_SHRINKAGE_PER_POSITIVE = 0.05
_LEAST_SHRINKAGE = 5
# Just enough to keep the fit solvable.
_INTERCEPT_SHRINKAGE = 1e-3
# A regression learns about this much of the shops' match rates from its pseudo-labels.
_MATCH_RATE_LEARNED = 0.5
# The key of `match_rate_odds` in `runs.model`.
_STORED_MATCH_RATE_ODDS = "stranger_odds"


@dataclass(frozen=True)
class Regression(Linear):
    """A model of the catalogue's own, fitted to pseudo-labels."""

    # Its share in the log-odds. The built-in model has the rest.
    trust: float

    @classmethod
    def fit(cls, features: Mapping[str, Array], labels: Array, trust: float) -> Self:
        """From arrays with one entry per example."""
        design = standardised(features)
        shrinkage = _SHRINKAGE_PER_POSITIVE * labels.sum() + _LEAST_SHRINKAGE
        ridge = np.array([shrinkage] * len(design.rows) + [_INTERCEPT_SHRINKAGE])
        matrix = np.array([*design.rows, np.ones(len(labels))])
        *coefficients, intercept = fit_logistic(matrix, labels, ridge)
        return cls(**vars(design.linear(coefficients, intercept)), trust=trust)


def by_vendor_rule(features: Mapping[str, Array]) -> Iterator[tuple[str, Array]]:
    """The indexes of the pairs that the vendor rule binds, and of those that are free of it.

    Each kind has its own regression, as a lead over rivals means much less without the rule.
    """
    yield "bound", np.flatnonzero(features["is_bound"] > 0)
    yield "free", np.flatnonzero(features["is_bound"] == 0)


@dataclass(frozen=True)
class Model:
    """What a run adds to the built-in model. With no arguments it adds nothing."""

    # One for each kind of pair, as `by_vendor_rule` names them, that had enough examples.
    regressions: dict[str, Regression] = field(default_factory=dict)
    # For each shop, by hash: how far a low match rate lowers the log-odds of its pairs.
    match_rate_odds: dict[str, float] = field(default_factory=dict)
    from_reviewers: ReviewCorrection | None = None
    from_gtins: GtinCorrection | None = None
    # The shops, by hash, whose GTINs differ from everyone's. Those are no labels and part no pair.
    doubted_shops: list[int] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        """The form in which `runs.model` holds it."""
        stored = asdict(self)
        stored[_STORED_MATCH_RATE_ODDS] = stored.pop("match_rate_odds")
        return stored

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self | None:
        """The inverse of `as_dict`. None if it names a feature that this release does not have."""
        reviewers, gtins = stored.get("from_reviewers"), stored.get("from_gtins")
        model = cls(
            regressions={kind: Regression(**each) for kind, each in stored["regressions"].items()},
            match_rate_odds=stored[_STORED_MATCH_RATE_ODDS],
            from_reviewers=ReviewCorrection(**reviewers) if reviewers else None,
            from_gtins=GtinCorrection(**gtins) if gtins else None,
            doubted_shops=stored.get("doubted_shops", []),
        )
        fitted = (*model.regressions.values(), model.from_reviewers, model.from_gtins)
        used = {name for linear in fitted if linear for name in linear.weights}
        return model if used <= {feature.name for feature in all_features()} else None

    def regression_parts(
        self, features: Mapping[str, Array]
    ) -> Iterator[tuple[Array, Regression, dict[str, Array]]]:
        """For each regression: the indexes of its pairs, itself, and each feature's log-odds."""
        for kind, rows in by_vendor_rule(features):
            if regression := self.regressions.get(kind):
                theirs = {name: features[name][rows] for name in regression.weights}
                yield rows, regression, regression.parts(theirs)

    def log_odds(
        self, pairs: pd.DataFrame, has_features: Array, features: Mapping[str, Array]
    ) -> Array:
        """The log-odds of each compared pair. The other two are what `features_of` gives."""
        log_odds = pairs["built_in"].to_numpy(float, copy=True)
        match_rate_odds = self.match_rate_odds_of(pairs)
        for rows, regression, parts in self.regression_parts(features):
            at = np.flatnonzero(has_features)[rows]
            self_trained = sum(parts.values(), np.full(len(rows), regression.intercept))
            log_odds[at] += regression.trust * (self_trained - log_odds[at])
            match_rate_odds[at] *= 1 - regression.trust * _MATCH_RATE_LEARNED
        log_odds = log_odds + pairs["shift"].to_numpy() + match_rate_odds
        if self.from_reviewers:
            log_odds[has_features] = self.from_reviewers.applied(log_odds[has_features], features)
        if self.from_gtins:
            so_far, shares = log_odds[has_features], pairs["gtin_share"].to_numpy()[has_features]
            log_odds[has_features] = self.from_gtins.applied(so_far, features, shares)
        return np.asarray(log_odds)

    def believed_gtins(self, pairs: pd.DataFrame) -> tuple[Array, Array]:
        """Each compared pair's left and right GTIN, with NO_GTIN for a doubted shop's."""

        def of_end(end: str) -> Array:
            is_doubted = pairs[f"{end}_shop"].isin(self.doubted_shops)
            return np.where(is_doubted, NO_GTIN, pairs[f"{end}_gtin"])

        return of_end("left"), of_end("right")

    def match_rate_odds_of(self, pairs: pd.DataFrame) -> Array:
        """For each pair, the odds of its better matched shop.

        A small shop may have all its products at a large one.
        """
        shops = np.array(list(map(int, self.match_rate_odds)), np.int64)
        by_shop = pd.Series(list(self.match_rate_odds.values()), shops, float)
        left = by_shop.reindex(pairs["left_shop"], fill_value=0).to_numpy()
        right = by_shop.reindex(pairs["right_shop"], fill_value=0).to_numpy()
        return np.asarray(np.maximum(left, right))
