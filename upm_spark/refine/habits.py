"""What each shop's prices, brands and part numbers are worth, judged from its near-certain matches."""

from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array
from upm_spark.refine.comparisons.details import brands_found, shares_mpn
from upm_spark.refine.pairs import Pairs

# A shop's habits until its matches show otherwise. With no price level, its prices are not compared.
USUAL = {
    # Shops of one market are linked by matches, so that their levels of log price can be compared.
    "market": np.nan,
    "price_level": np.nan,
    "price_spread": 0.15,
    # How often a match has the shop's brand: where both offers state one, and where only this one does.
    "brand_agreement": 0.95,
    "brand_mention": 0.8,
    "mpn_agreement": 0.9,
}
# The usual habit counts as this many matches.
_PRIOR_MATCHES = {
    "price_spread": 10,
    "brand_agreement": 20,
    "brand_mention": 20,
    "mpn_agreement": 20,
}
_FEWEST_PRICES = 3
_SMALLEST_SPREAD = 0.03
_SWEEPS = 3
# Habits are stored with the run and sent to every task. Further shops keep the usual ones.
MOST_SHOPS = 2_000


def _shops(profiles: pd.DataFrame) -> "pd.Series[str]":
    """A vendor that sells in two currencies has two price levels."""
    return profiles["vendor"] + "\n" + profiles["currency"]


@dataclass(frozen=True)
class Habits:
    by_shop: dict[str, dict[str, float]] = field(default_factory=dict)

    def added_to(self, profiles: pd.DataFrame) -> pd.DataFrame:
        """The profiles with a column for each habit of their shop."""
        shop, names = pd.factorize(_shops(profiles))
        habits = [USUAL | self.by_shop.get(name, {}) for name in names]
        return profiles.assign(
            **{key: np.array([each[key] for each in habits], float)[shop] for key in USUAL}
        )

    def learn(self, matches: Pairs) -> "Habits":
        """These habits, and those of the shops that they do not cover yet."""
        shop, names = pd.factorize(_shops(matches.titles.profiles), sort=True)
        shop = shop[matches.nodes]
        known = [self.by_shop.get(name, {}) for name in names]
        last_market = max((each.get("market", 0) for each in self.by_shop.values()), default=0)
        prices = np.log(matches.column("price").astype(float))
        market, level = _price_levels(shop, prices, known, last_market)
        gap = np.abs(np.diff(prices - level[shop], axis=0))
        brands = brands_found(matches)
        stated, same_brand = ~np.isnan(brands), np.fmax(*brands) >= 0.5
        learned = {
            "market": market,
            "price_level": level,
            "price_spread": _usual(shop, gap, ~np.isnan(gap), "price_spread", "median").clip(
                _SMALLEST_SPREAD
            ),
            "brand_agreement": _usual(shop, same_brand, stated[0] & stated[1], "brand_agreement"),
            "brand_mention": _usual(shop, same_brand, stated & ~stated[::-1], "brand_mention"),
            "mpn_agreement": _usual(
                shop,
                shares_mpn(matches),
                (matches.column("mpn") != "").all(axis=0),
                "mpn_agreement",
            ),
        }
        busiest = np.argsort(-np.bincount(shop.ravel()), kind="stable")[
            : max(MOST_SHOPS - len(self.by_shop), 0)
        ]
        fresh = {
            names[at]: {
                key: round(float(v[at]), 4) for key, v in learned.items() if not np.isnan(v[at])
            }
            | known[at]
            for at in busiest
        }
        return Habits(self.by_shop | fresh)


def _usual(shop: Array, values: Array, counts: Array, habit: str, average: str = "mean") -> Array:
    """Each shop's average of the values that count, drawn towards the usual habit as far as they are few."""
    values, counts = np.broadcast_to(values, shop.shape), np.broadcast_to(counts, shop.shape)
    seen = pd.Series(values[counts], dtype=float).groupby(shop[counts]).agg([average, "size"])
    centre, size = seen.reindex(range(shop.max() + 1), fill_value=0).to_numpy(float).T
    return np.asarray(
        (centre * size + USUAL[habit] * _PRIOR_MATCHES[habit]) / (size + _PRIOR_MATCHES[habit])
    )


def _price_levels(
    shop: Array, prices: Array, known: list[dict[str, float]], last_market: float
) -> tuple[Array, Array]:
    """Each shop's market, and the level that brings its log prices closest to those of its matches.

    The shop with the most matches founds a market at level 0, and levels spread from it along the matches. That
    absorbs a shop that is always dearer, another currency, and prices in cents alike.
    """
    market, level = (
        np.array([each.get(key, np.nan) for each in known]) for key in ("market", "price_level")
    )
    is_priced = ~np.isnan(prices).any(axis=0)
    own, other = shop[:, is_priced].ravel(), shop[::-1, is_priced].ravel()
    excess = (prices - prices[::-1])[:, is_priced].ravel()
    rows = cast(dict[int, Array], pd.Series(own).groupby(own).indices)
    free = sorted((at for at in rows if np.isnan(level[at])), key=lambda at: (-len(rows[at]), at))[
        :MOST_SHOPS
    ]
    free = [at for at in free if len(rows[at]) >= _FEWEST_PRICES]

    def settle(at: int) -> bool:
        matches = rows[at][~np.isnan(level[other[rows[at]]]) & (other[rows[at]] != at)]
        if len(matches) < _FEWEST_PRICES:
            return False
        markets, counts = np.unique(market[other[matches]], return_counts=True)
        market[at] = markets[counts.argmax()]
        matches = matches[market[other[matches]] == market[at]]
        level[at] = np.median(excess[matches] + level[other[matches]])
        return True

    for founder in (None, *free):
        if founder is not None:
            if not np.isnan(level[founder]):
                continue
            market[founder], level[founder] = np.nanmax([last_market, *market]) + 1, 0
        reached = np.flatnonzero(~np.isnan(level)).tolist() if founder is None else [founder]
        while reached:
            neighbours = np.unique(other[rows.get(reached.pop(0), [])])
            reached += [at for at in neighbours[np.isnan(level[neighbours])] if settle(at)]
    for _ in range(_SWEEPS):
        for at in free:
            settle(at)
    return market, level
