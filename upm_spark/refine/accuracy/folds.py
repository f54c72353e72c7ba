"""Which GTINs each fold hides. They must go missing in the way that real ones do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from upm_spark.compute.hashes import mix
from upm_spark.compute.ragged import Array
from upm_spark.refine.accuracy.sample import Sample
from upm_spark.refine.nodes import NO_GTIN

# More folds leave more GTINs in force, and so come closer to the run itself. But each fold
# clusters the whole sample, so a large one gets fewer.
_FOLDS = 5
_FOLDS_OF_A_LARGE_SAMPLE = 3
_LARGE_SAMPLE_PAIRS = 60_000
# In a shop with GTINs on this share of its offers, one hidden offer would find its product by
# elimination: the others take theirs, and the vendor rule leaves it the rest. Offers of a shop
# without GTINs get no such help, so such a shop's GTINs are hidden all at once.
_MOSTLY_CODED = 0.6
_NO_GROUP = -1


@dataclass(frozen=True)
class Fold:
    """Fold `number` of `out_of`. Its methods take and give one entry per node."""

    number: int
    out_of: int
    # The shops whose GTINs are hidden all at once, each with its group. Fold n hides the group
    # n modulo `group_count`.
    group_of_shop: "pd.Series[int]"
    group_count: int

    def tests(self, nodes: "pd.Series[int]", shops: "pd.Series[int]") -> Array:
        """Whether this is the one fold that scores the node, and does not learn from it."""
        random, group = mix(nodes.to_numpy(), self.out_of), self._groups(shops)
        folds_hiding_group = (self.out_of - group - 1) // self.group_count + 1
        one_of_those = group + self.group_count * (random % folds_hiding_group)
        fold = np.where(group == _NO_GROUP, random % self.out_of, one_of_those)
        return np.asarray(fold == self.number)

    def hides(self, nodes: "pd.Series[int]", shops: "pd.Series[int]") -> Array:
        """Whether the node is matched without its GTIN in this fold."""
        is_of_hidden_shop = self._groups(shops) == self.number % self.group_count
        return np.asarray(self.tests(nodes, shops) | is_of_hidden_shop)

    def to_learn_from(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """The compared pairs of which this fold tests neither node."""
        left, right = (self.tests(pairs[end], pairs[f"{end}_shop"]) for end in ("left", "right"))
        return pairs.loc[~(left | right)]

    def to_match(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """The compared pairs without the GTINs that this fold hides."""
        left, right = (
            pairs[f"{end}_gtin"].mask(self.hides(pairs[end], pairs[f"{end}_shop"]), NO_GTIN)
            for end in ("left", "right")
        )
        return pairs.assign(left_gtin=left, right_gtin=right)

    def _groups(self, shops: "pd.Series[int]") -> Array:
        return self.group_of_shop.reindex(shops, fill_value=_NO_GROUP).to_numpy(np.int64)


def folds_of(sample: Sample) -> list[Fold]:
    """Folds that between them test every node once."""
    count = _FOLDS if len(sample.pairs) < _LARGE_SAMPLE_PAIRS else _FOLDS_OF_A_LARGE_SAMPLE
    nodes = sample.nodes
    is_bound = nodes["vendors"].astype(bool)
    shops = np.unique(nodes["shop"][is_bound & (nodes["shop_share"] >= _MOSTLY_CODED)])
    # With one group, every fold would hide all those shops, and leave none to learn from.
    group_count = min(max(len(shops), 2), count)
    groups = pd.Series(np.arange(len(shops)) % group_count, shops)
    return [Fold(number, count, groups, group_count) for number in range(count)]
