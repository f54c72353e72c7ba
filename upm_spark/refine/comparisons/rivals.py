"""How a pair stands among the other options of its two offers."""

import numpy as np

from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.pairs import Pairs


@comparison(
    alike="each is the other's nearest title at that shop",
    unlike="one has a title as near, or nearer",
)
def nearest(pairs: Pairs) -> Findings:
    """The pair's lead over each side's other options at that vendor, and its lag behind each side's best anywhere."""
    margins = {
        name: pairs.ranking[name].to_numpy()
        for name in pairs.ranking.columns
        if name.startswith("margin_")
    }
    is_bound = pairs.is_bound
    lead = np.where(is_bound, margins["margin_at_vendor_low"], margins["margin_overall_low"])
    return Findings(
        favours=margins,
        context={"is_bound": is_bound},
        alike=is_bound & (lead > 0),
        unlike=lead < 0.01 * is_bound,
    )
