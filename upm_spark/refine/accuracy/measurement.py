"""What a run finds out about its own accuracy, and the threshold that follows from it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from upm_spark.compute.groups import paused_garbage_collector
from upm_spark.config import MatchConfig
from upm_spark.errors import InputError
from upm_spark.refine.accuracy.calibration import calibrate
from upm_spark.refine.accuracy.estimates import (
    FEWEST_SHARED_GTINS,
    MEASURES,
    Estimates,
    best_point,
    estimate,
    in_words,
    shared_gtin_count,
)
from upm_spark.refine.accuracy.sample import Sample
from upm_spark.refine.accuracy.trial import trial
from upm_spark.refine.linkage import DEFAULT_THRESHOLDS, Thresholds
from upm_spark.refine.model import Model

# The thresholds that are tried for the report's curve, and the finer steps that --min-precision chooses among.
_FOR_THE_CURVE = (0.99, 0.95, 0.9, 0.8, 0.6, 0.4, 0.1)
_FOR_CHOOSING = (
    0.998,
    0.995,
    0.99,
    0.975,
    0.95,
    0.925,
    0.9,
    0.85,
    0.8,
    0.7,
    0.6,
    0.5,
    0.4,
    0.3,
    0.2,
    0.15,
    0.1,
    0.05,
)
NO_GTINS = "no offer has a valid GTIN that can be trusted"
# From this `share_elsewhere`, the estimate is of other shops than most of the offers that it is meant for.
_MOSTLY_ELSEWHERE = 0.5


@dataclass(frozen=True)
class Accuracy:
    """Without `estimates`, it has only the reason why they are `lacking`."""

    estimates: Estimates | None = None
    lacking: str = ""
    # The estimates at each `threshold`, from the highest down.
    curve: list[Estimates] = field(default_factory=list)
    calibration: list[float] = field(default_factory=list)
    # The one that --min-precision chose.
    threshold: float | None = None
    # Of the offers without a GTIN, the share in shops that give none, and so cannot be checked.
    share_elsewhere: float = 0.0

    @classmethod
    def of(cls, model: dict[str, Any]) -> "Accuracy":
        """From a run's stored `model`."""
        return cls(**model.get("accuracy", {}))

    def in_words(self, is_inherited: bool = False) -> str:
        """An update inherits the estimates of its snapshot."""
        when = ", as of the last snapshot" * is_inherited
        if not self.estimates:
            reason = self.lacking or "only a snapshot by --method refined makes one, from GTINs"
            return f"There is no estimate of accuracy{when * bool(self.lacking)}: {reason}."
        precision, recall = (in_words(self.estimates, name) for name in MEASURES)
        choice = (
            f" --min-precision chose the threshold {self.threshold:g}." if self.threshold else ""
        )
        figures = f"Estimated accuracy of matching without GTINs{when}: precision {precision}, recall {recall}.{choice}"
        return f"{figures} {self.caveat}".rstrip()

    @property
    def caveat(self) -> str:
        if not self.estimates or self.share_elsewhere < _MOSTLY_ELSEWHERE:
            return ""
        return (
            f"The estimate is of the shops that give GTINs. Of the offers without one, {self.share_elsewhere:.0%} are "
            "in other shops, which may be harder or easier to match."
        )

    def thresholds(self, config: MatchConfig) -> Thresholds:
        threshold = self.threshold or config.threshold
        return Thresholds(threshold, threshold) if threshold else DEFAULT_THRESHOLDS


def measure(sample: Sample, model: Model, examples: pd.DataFrame, config: MatchConfig) -> Accuracy:
    """`examples` are those that the model's lesson from GTINs came from."""
    own = Accuracy().thresholds(config)
    if config.min_precision:
        steps = [Thresholds(value, value) for value in _FOR_CHOOSING]
    else:
        others = (
            Thresholds(value, value)
            for value in _FOR_THE_CURVE
            if not own.bound <= value <= own.free
        )
        steps = sorted([own, *others], key=lambda step: -step.bound)
    with paused_garbage_collector():
        outcomes = dict(
            zip((step.bound for step in steps), trial(sample, model, examples, steps), strict=True)
        )
    curve = [
        {"threshold": value} | found
        for value, outcome in outcomes.items()
        if (found := estimate(outcome))
    ]
    chosen = (
        best_point(curve, config.min_precision)["threshold"]
        if curve and config.min_precision
        else None
    )
    outcome = outcomes[chosen or own.bound]
    if estimates := estimate(outcome):
        return Accuracy(estimates, curve=curve, calibration=calibrate(outcome), threshold=chosen)
    if (shared := shared_gtin_count(outcome)) < FEWEST_SHARED_GTINS:
        return Accuracy(
            lacking=f"it takes {FEWEST_SHARED_GTINS} GTINs that offers share, and its sample has {shared}"
        )
    return Accuracy(lacking="too few offers with a GTIN were matched once it was hidden")


def refuse_min_precision(config: MatchConfig, lacking: str) -> None:
    if config.min_precision and lacking:
        raise InputError(
            f"--min-precision needs an estimate of precision, and there is none: {lacking}. No result was written. "
            "Give more offers a GTIN, name their column with --gtin-column, or use --threshold instead."
        )
