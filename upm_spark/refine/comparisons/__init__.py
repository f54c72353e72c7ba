"""Every way in which two offers are compared. To add one, see `unit.py` and write it in the module where it fits."""

from upm_spark.refine.comparisons import codes, details, facts, rivals, twins, words
from upm_spark.refine.comparisons.unit import Comparison

COMPARISONS = tuple(
    each
    for module in (facts, twins, details, codes, words, rivals)
    for each in vars(module).values()
    if isinstance(each, Comparison)
)
