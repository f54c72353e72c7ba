"""How a pair stands among the other options of its two offers."""

import numpy as np

from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.pairs import Pairs

# A smaller lead in cosine over the next title of that vendor is a tie.
_LEAST_LEAD = 0.01


@comparison(
    alike="each is the other's nearest title at that shop",
    unlike="one has a title as near, or nearer",
)
def nearest(pairs: Pairs) -> Findings:
    """The pair's lead over each side's other options at that vendor, and its lag overall."""
    ranking, is_bound = pairs.ranking, pairs.is_bound
    names = [name for name in ranking.columns if name.startswith("margin_")]
    margins = {name: ranking[name].to_numpy() for name in names}
    at_vendor, overall = margins["margin_at_vendor_low"], margins["margin_overall_low"]
    lead = np.where(is_bound, at_vendor, overall)
    return Findings(
        favours=margins,
        context={"is_bound": is_bound},
        alike=is_bound & (lead > 0),
        unlike=lead < np.where(is_bound, _LEAST_LEAD, 0),
    )
