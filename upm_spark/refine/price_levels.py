"""Each shop's price level: the offset that brings its log prices closest to its matches'.

A level absorbs a shop that is always dearer, another currency, and prices in cents alike. Levels
can be compared only within a market, which is a set of shops that matches link. A vendor that
sells in two currencies counts as two shops here.
"""

from collections import deque
from typing import cast

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array

# The median of fewer differences is no better than a guess.
_FEWEST_PRICES = 3
# A level is first set from the shops before it. These further rounds let later shops count too.
_SWEEPS = 3


class PriceLevels:
    """`market` and `level` have one entry per shop, NaN while unknown. `fit` fills them in."""

    def __init__(self, shop: Array, log_prices: Array, market: Array, level: Array) -> None:
        """`shop` and `log_prices` have shape (2, matches), with one row for each side."""
        self.market, self.level = market, level
        is_priced = ~np.isnan(log_prices).any(axis=0)
        # These have one entry for each side of each match with two prices.
        own = shop[:, is_priced].ravel()
        self._other = shop[::-1, is_priced].ravel()
        self._excess = (log_prices - log_prices[::-1])[:, is_priced].ravel()
        self._sides_of_shop = cast(dict[int, Array], pd.Series(own).groupby(own).indices)

    def fit(self, last_market: float, most_shops: int) -> None:
        """Spread levels along the matches, from the known shops and then from new markets.

        The busiest shop that is not reached founds a market at level 0.
        """
        sides = self._sides_of_shop
        unknown = [shop for shop in sides if np.isnan(self.level[shop])]
        busiest = sorted(unknown, key=lambda shop: (-len(sides[shop]), shop))[:most_shops]
        busiest = [shop for shop in busiest if len(sides[shop]) >= _FEWEST_PRICES]
        self._spread(np.flatnonzero(~np.isnan(self.level)).tolist())
        for founder in busiest:
            if np.isnan(self.level[founder]):
                self.market[founder] = np.nanmax([last_market, *self.market]) + 1
                self.level[founder] = 0
                self._spread([founder])
        for _ in range(_SWEEPS):
            for shop in busiest:
                self._settle(shop)

    def _spread(self, shops: list[int]) -> None:
        queue = deque(shops)
        while queue:
            neighbours = np.unique(self._other[self._sides_of_shop.get(queue.popleft(), [])])
            for shop in neighbours[np.isnan(self.level[neighbours])]:
                if self._settle(shop):
                    queue.append(shop)

    def _settle(self, shop: int) -> bool:
        """Set the shop's level from its matches that have one, if there are enough of those."""
        sides = self._sides_of_shop[shop]
        others = self._other[sides]
        is_usable = ~np.isnan(self.level[others]) & (others != shop)
        sides, others = sides[is_usable], others[is_usable]
        if len(sides) < _FEWEST_PRICES:
            return False
        markets, counts = np.unique(self.market[others], return_counts=True)
        self.market[shop] = markets[counts.argmax()]
        in_market = self.market[others] == self.market[shop]
        self.level[shop] = np.median((self._excess[sides] + self.level[others])[in_market])
        return True
