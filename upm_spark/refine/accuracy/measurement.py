"""What a run finds out about its own accuracy, and the threshold that follows from it."""

from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from upm_spark.compute.groups import paused_garbage_collector
from upm_spark.config import MatchConfig
from upm_spark.errors import InputError
from upm_spark.refine.accuracy.calibration import calibrate
from upm_spark.refine.accuracy.cross_validation import cross_validate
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
from upm_spark.refine.model import Model
from upm_spark.refine.thresholds import Thresholds, thresholds_at

# The thresholds for the report's curve, and the finer steps that --min-precision chooses among.
_FOR_THE_CURVE = (0.99, 0.95, 0.9, 0.8, 0.6, 0.4, 0.1)
_FOR_CHOOSING = (
    *(0.998, 0.995, 0.99, 0.975, 0.95, 0.925, 0.9, 0.85, 0.8),
    *(0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05),
)
NO_GTINS = "no offer has a valid GTIN that can be trusted"
# From this `share_elsewhere`, the estimate is of other shops than those it is meant for.
_MOSTLY_ELSEWHERE = 0.5


@dataclass(frozen=True)
class Accuracy:
    """A run's estimate of itself. Without `estimates`, `lacking` says why there are none."""

    estimates: Estimates | None = None
    lacking: str = ""
    # The estimates at each `threshold`, from the highest down.
    curve: list[Estimates] = field(default_factory=list)
    calibration: list[float] = field(default_factory=list)
    # The one that --min-precision chose.
    threshold: float | None = None
    # Of the offers without a GTIN, the share in shops that have none, and so cannot be checked.
    share_elsewhere: float = 0.0

    @classmethod
    def of(cls, model: dict[str, Any]) -> Self:
        """From a run's stored `model`."""
        return cls(**model.get("accuracy", {}))

    def in_words(self, is_inherited: bool = False) -> str:
        """The sentences for a summary. An update inherits the estimates of its snapshot."""
        when = ", as of the last snapshot" if is_inherited else ""
        if not self.estimates and self.lacking:
            return f"There is no estimate of accuracy{when}: {self.lacking}."
        if not self.estimates:
            return (
                "There is no estimate of accuracy: "
                "only a snapshot by --method refined makes one, from GTINs."
            )
        precision, recall = (in_words(self.estimates, name) for name in MEASURES)
        sentences = [
            f"Estimated accuracy of matching without GTINs{when}: "
            f"precision {precision}, recall {recall}."
        ]
        if self.threshold:
            sentences.append(f"--min-precision chose the threshold {self.threshold:g}.")
        if self.caveat:
            sentences.append(self.caveat)
        return " ".join(sentences)

    @property
    def caveat(self) -> str:
        """A warning if most offers without a GTIN are in shops that the estimate has not seen."""
        if not self.estimates or self.share_elsewhere < _MOSTLY_ELSEWHERE:
            return ""
        return (
            "The estimate is of the shops that have GTINs. Of the offers without one, "
            f"{self.share_elsewhere:.0%} are in other shops, "
            "which may be harder or easier to match."
        )

    def thresholds(self, config: MatchConfig) -> Thresholds:
        """What --min-precision chose, else what --threshold says, else the defaults."""
        return thresholds_at(self.threshold or config.threshold)


def measure(sample: Sample, model: Model, examples: pd.DataFrame, config: MatchConfig) -> Accuracy:
    """Cross-validate the model. `examples` are those that its correction from GTINs came from."""
    configured = Accuracy().thresholds(config)
    steps = _thresholds_to_try(configured, config)
    with paused_garbage_collector():
        by_step = cross_validate(sample, model, examples, steps)
    by_threshold = {step.bound: results for step, results in zip(steps, by_step, strict=True)}
    curve = []
    for threshold, results in by_threshold.items():
        if estimates := estimate(results):
            curve.append({"threshold": threshold} | estimates)
    chosen = None
    if curve and config.min_precision:
        chosen = best_point(curve, config.min_precision)["threshold"]

    results = by_threshold[chosen or configured.bound]
    if estimates := estimate(results):
        return Accuracy(estimates, curve=curve, calibration=calibrate(results), threshold=chosen)
    shared = shared_gtin_count(results)
    if shared < FEWEST_SHARED_GTINS:
        needed = f"it takes {FEWEST_SHARED_GTINS} GTINs that offers share"
        return Accuracy(lacking=f"{needed}, and its sample has {shared}")
    return Accuracy(lacking="too few offers with a GTIN were matched once it was hidden")


def _thresholds_to_try(configured: Thresholds, config: MatchConfig) -> list[Thresholds]:
    """From the highest down."""
    if config.min_precision:
        return [Thresholds(value, value) for value in _FOR_CHOOSING]
    others = [value for value in _FOR_THE_CURVE if not configured.bound <= value <= configured.free]
    steps = [configured, *(Thresholds(value, value) for value in others)]
    return sorted(steps, key=lambda step: -step.bound)


def refuse_min_precision(config: MatchConfig, lacking: str) -> None:
    """Fail if --min-precision is set and there is a reason why an estimate is `lacking`."""
    if config.min_precision and lacking:
        raise InputError(
            f"--min-precision needs an estimate of precision, and there is none: {lacking}. "
            "No result was written. Give more offers a GTIN, name their column with --gtin-column, "
            "or use --threshold instead."
        )
