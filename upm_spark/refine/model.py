"""The pair model: the built-in trees, what the catalogue teaches itself, and what GTINs and reviewers teach it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array
from upm_spark.refine.features import features
from upm_spark.refine.lessons import GtinLesson, Lesson, ReviewLesson
from upm_spark.refine.logistic import DECIMALS, fit_logistic, parts_of, standardised
from upm_spark.refine.nodes import NO_GTIN

# Pseudo-labels are noisy. Strong shrinkage keeps the regression from learning their mistakes.
_SHRINKAGE_PER_POSITIVE, _LEAST_SHRINKAGE = 0.05, 5


@dataclass(frozen=True)
class Regression:
    weights: dict[str, float]
    # Each feature's mean, which also stands in for an unknown value.
    centres: dict[str, float]
    intercept: float
    # Its share in the log-odds. The built-in model has the rest.
    trust: float

    def parts(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        return parts_of(self.weights, self.centres, columns)

    @classmethod
    def fit(cls, columns: Mapping[str, Array], labels: Array, trust: float) -> "Regression":
        centres, spreads, features = standardised(columns)
        ridge = np.array(
            [*[_SHRINKAGE_PER_POSITIVE * labels.sum() + _LEAST_SHRINKAGE] * len(features), 1e-3]
        )
        *scaled, intercept = fit_logistic(
            np.array([*features, np.ones(len(labels))]), labels, ridge
        )
        weights = (scaled / spreads).round(DECIMALS).tolist()
        return cls(
            dict(zip(centres, weights, strict=True)),
            centres,
            round(float(intercept), DECIMALS),
            trust,
        )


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
    from_reviewers: ReviewLesson | None = None
    from_gtins: GtinLesson | None = None
    # The shops, by hash, whose GTINs differ from everyone's. Theirs neither teach nor count against a pair.
    doubted_shops: list[int] = field(default_factory=list)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Model | None":
        """None if it names a feature that this release does not have."""
        regressions = {kind: Regression(**fields) for kind, fields in stored["regressions"].items()}
        reviewers = (
            ReviewLesson(**stored["from_reviewers"]) if stored.get("from_reviewers") else None
        )
        gtins = GtinLesson(**stored["from_gtins"]) if stored.get("from_gtins") else None
        names = {feature.name for feature in features()}
        learned: list[Regression | Lesson | None] = [*regressions.values(), reviewers, gtins]
        if any(part and not part.weights.keys() <= names for part in learned):
            return None
        return cls(
            regressions, stored["stranger_odds"], reviewers, gtins, stored.get("doubted_shops", [])
        )

    def own_parts(
        self, columns: Mapping[str, Array]
    ) -> Iterator[tuple[Array, Regression, dict[str, Array]]]:
        """For each regression: the rows that it applies to, and what each feature adds to their log-odds."""
        for kind, rows in by_rule(columns):
            if regression := self.regressions.get(kind):
                yield (
                    rows,
                    regression,
                    regression.parts({name: columns[name][rows] for name in regression.weights}),
                )

    def log_odds(
        self, pairs: pd.DataFrame, has_features: Array, columns: Mapping[str, Array]
    ) -> Array:
        """One value per pair. `columns` holds the features of only those pairs that have them."""
        log_odds, strangers = pairs["built_in"].to_numpy(float, copy=True), self.strangers(pairs)
        for rows, regression, parts in self.own_parts(columns):
            at = np.flatnonzero(has_features)[rows]
            own = sum(parts.values(), np.full(len(rows), regression.intercept))
            log_odds[at] += regression.trust * (own - log_odds[at])
            # The regression has learned about half of this from its pseudo-labels.
            strangers[at] *= 1 - regression.trust / 2
        log_odds = log_odds + pairs["shift"].to_numpy() + strangers
        if self.from_reviewers:
            log_odds[has_features] = self.from_reviewers.applied(log_odds[has_features], columns)
        if self.from_gtins:
            shares = pairs["gtin_share"].to_numpy()[has_features]
            log_odds[has_features] = self.from_gtins.applied(
                log_odds[has_features], columns, shares
            )
        return np.asarray(log_odds)

    def believed_gtins(self, pairs: pd.DataFrame) -> tuple[Array, Array]:
        left, right = (
            np.where(pairs[f"{end}_shop"].isin(self.doubted_shops), NO_GTIN, pairs[f"{end}_gtin"])
            for end in ("left", "right")
        )
        return left, right

    def strangers(self, pairs: pd.DataFrame) -> Array:
        """A small shop may have all its products at a large one, so the better matched of two shops counts."""
        shops = np.array(list(map(int, self.stranger_odds)), np.int64)
        by_shop = pd.Series(list(self.stranger_odds.values()), shops, float)
        ends = [
            by_shop.reindex(pairs[f"{end}_shop"], fill_value=0).to_numpy()
            for end in ("left", "right")
        ]
        return np.asarray(np.maximum(*ends))
