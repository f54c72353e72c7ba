"""Every way in which two offers are compared. `unit.py` says what a comparison is."""

from upm_spark.refine.comparisons import codes, details, facts, rivals, twins, words
from upm_spark.refine.comparisons.unit import Comparison

# The order is that of their reasons where the model did not weigh a pair: the plainest first.
COMPARISONS = tuple(
    each
    for module in (facts, twins, details, codes, words, rivals)
    for each in vars(module).values()
    if isinstance(each, Comparison)
)
