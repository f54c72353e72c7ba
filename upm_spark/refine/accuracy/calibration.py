"""Turns the model's mean probability with an offer's fellows into the share of them that turned out right."""

import numpy as np
import pandas as pd
from scipy.special import expit

from upm_spark.compute.ragged import Array
from upm_spark.refine.logistic import fit_logistic

# A calibration is a list with one value for each hundredth from 0 to 1.
STEPS = 100
# The usual curve, and how firmly it holds where there are few offers. It lifts low values, since a weak match that
# has outlasted all its rivals in the linkage is likelier than its pairs are.
_USUAL, _RIDGE = np.array([0.3, 1.0, 0.0]), np.array([10.0, 2.0, 2.0])
_MARGIN = 0.005
# Below this share of the trial's offers the curve is flat, as too few show how it goes on.
_UNSEEN_SHARE = 0.01


def calibrate(outcome: pd.DataFrame) -> list[float]:
    """Beta calibration, from a trial's outcome."""
    offers = outcome[outcome["checked"] > 0]
    # An offer with many fellows is likelier to have one that can be checked, and must not count more for that.
    weights = (offers["offers"] * offers["checked"] / offers["fellows"]).to_numpy(float)
    design, start = _terms(offers["confidence"].to_numpy(float))
    coefficients = fit_logistic(
        design, (offers["right"] / offers["checked"]).to_numpy(float), _RIDGE, start, weights
    )
    lowest = np.quantile(offers["confidence"], _UNSEEN_SHARE)
    design, start = _terms(np.linspace(0, 1, STEPS + 1).clip(lowest))
    return list(np.maximum.accumulate(expit(start + coefficients @ design)).round(3).tolist())


def _terms(confidence: Array) -> tuple[Array, Array]:
    """The design, and the log-odds of the usual curve."""
    confidence = confidence.clip(_MARGIN, 1 - _MARGIN)
    design = np.array([np.log(confidence), -np.log1p(-confidence), np.ones(len(confidence))])
    return design, _USUAL @ design
