"""Turns the model's mean probability with an offer's peers into the share that turned out right."""

import numpy as np
import pandas as pd
from scipy.special import expit

from upm_spark.compute.ragged import Array
from upm_spark.refine.logistic import fit_logistic

# A calibration is a list with one value for each hundredth from 0 to 1.
STEPS = 100
_DECIMALS = 3
# The usual curve's coefficients. It lifts low values, since a weak match that has outlasted all
# its rivals in the linkage is likelier than its pairs are.
_USUAL = np.array([0.3, 1.0, 0.0])
# How firmly each of those holds where there are few offers.
_RIDGE = np.array([10.0, 2.0, 2.0])
# Keeps the logarithms finite at 0 and 1.
_MARGIN = 0.005
# Below this share of the tested offers the curve is flat, as too few show how it goes on.
_UNSEEN_SHARE = 0.01


def calibrate(results: pd.DataFrame) -> list[float]:
    """Beta calibration, from the results of `cross_validate` at one threshold."""
    offers = results[results["checked"] > 0]
    # An offer with many peers is likelier to have one to check, and must not count more for that.
    weights = (offers["offers"] * offers["checked"] / offers["peers"]).to_numpy(float)
    correct_share = (offers["correct"] / offers["checked"]).to_numpy(float)
    design = _design(offers["confidence"].to_numpy(float))
    coefficients = fit_logistic(design, correct_share, _RIDGE, _USUAL @ design, weights)
    lowest = np.quantile(offers["confidence"], _UNSEEN_SHARE)
    steps = _design(np.linspace(0, 1, STEPS + 1).clip(lowest))
    curve = np.maximum.accumulate(expit(_USUAL @ steps + coefficients @ steps))
    return list(curve.round(_DECIMALS).tolist())


def _design(confidence: Array) -> Array:
    """The three terms of beta calibration, of shape (3, values)."""
    confidence = confidence.clip(_MARGIN, 1 - _MARGIN)
    return np.array([np.log(confidence), -np.log1p(-confidence), np.ones(len(confidence))])
