"""Which GTINs each round of the trial hides. They must go missing in the way that real ones do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array, mix
from upm_spark.refine.accuracy.sample import Sample
from upm_spark.refine.nodes import NO_GTIN

# More folds leave more GTINs in force, and so come closer to the run itself. Each clusters the whole sample.
_FOLDS, _FOLDS_OF_A_LARGE_SAMPLE, _LARGE_SAMPLE_PAIRS = 5, 3, 60_000
# In a shop with GTINs on this share of its offers, one hidden offer would find its product by elimination: the
# others take theirs, and the vendor rule leaves it the rest. Offers of a shop without GTINs get no such help.
_MOSTLY_CODED = 0.6


@dataclass(frozen=True)
class Fold:
    number: int
    out_of: int
    # The shops whose GTINs are hidden all at once, each with its team. The teams take turns, fold by fold.
    team_of_shop: "pd.Series[int]"
    team_count: int

    def tries(self, nodes: "pd.Series[int]", shops: "pd.Series[int]") -> Array:
        """Each node is tried in one fold, whose model does not learn from it."""
        lots, team = mix(nodes.to_numpy(), np.array([self.out_of])), self._teams(shops)
        turns_of_team = (self.out_of - team - 1) // self.team_count + 1
        own = np.where(
            team < 0, lots % self.out_of, team + self.team_count * (lots % turns_of_team)
        )
        return np.asarray(own == self.number)

    def hides(self, nodes: "pd.Series[int]", shops: "pd.Series[int]") -> Array:
        return np.asarray(
            self.tries(nodes, shops) | (self._teams(shops) == self.number % self.team_count)
        )

    def to_learn_from(self, pairs: pd.DataFrame) -> pd.DataFrame:
        left, right = (self.tries(pairs[end], pairs[f"{end}_shop"]) for end in ("left", "right"))
        return pairs.loc[~(left | right)]

    def to_match(self, pairs: pd.DataFrame) -> pd.DataFrame:
        left, right = (
            pairs[f"{end}_gtin"].mask(self.hides(pairs[end], pairs[f"{end}_shop"]), NO_GTIN)
            for end in ("left", "right")
        )
        return pairs.assign(left_gtin=left, right_gtin=right)

    def _teams(self, shops: "pd.Series[int]") -> Array:
        return self.team_of_shop.reindex(shops, fill_value=-1).to_numpy(np.int64)


def folds_of(sample: Sample) -> list[Fold]:
    count = _FOLDS if len(sample.pairs) < _LARGE_SAMPLE_PAIRS else _FOLDS_OF_A_LARGE_SAMPLE
    is_bound = sample.nodes["vendors"].astype(bool)
    shops = np.unique(
        sample.nodes["shop"][is_bound & (sample.nodes["shop_share"] >= _MOSTLY_CODED)]
    )
    team_count = min(max(len(shops), 2), count)
    teams = pd.Series(np.arange(len(shops)) % team_count, shops)
    return [Fold(number, count, teams, team_count) for number in range(count)]
