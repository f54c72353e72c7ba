"""How far each shop's prices, brands and part numbers can be trusted, by its sure matches."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from upm_spark.compute.ragged import Array
from upm_spark.refine.comparisons.details import MAYBE_BRAND, brands_found, shares_mpn
from upm_spark.refine.pairs import Pairs
from upm_spark.refine.price_levels import PriceLevels

# A shop's habits until its matches show otherwise.
USUAL = {
    # See `price_levels.py`. Without a level, a shop's prices are not compared.
    "market": np.nan,
    "price_level": np.nan,
    # The median gap between its levelled log prices and those of its matches.
    "price_spread": 0.15,
    # How often a match has its brand: where both offers state one, and where only its own does.
    "brand_agreement": 0.95,
    "brand_mention": 0.8,
    "mpn_agreement": 0.9,
}
# The usual habit counts as this many matches, so that a few odd ones do not decide.
_PRIOR_MATCHES = {
    "price_spread": 10,
    "brand_agreement": 20,
    "brand_mention": 20,
    "mpn_agreement": 20,
}
# Where prices are fixed, any difference at all would otherwise count as huge.
_SMALLEST_SPREAD = 0.03
# Rounded, so that the last bits of a machine's arithmetic do not reach the clusters.
_DECIMALS = 4
# Habits are stored with the run and sent to every task. Further shops keep the usual ones.
MOST_SHOPS = 2_000


@dataclass(frozen=True)
class Habits:
    """For each shop and currency, those of the habits in USUAL that were learned."""

    by_shop: dict[str, dict[str, float]] = field(default_factory=dict)

    def added_to(self, profiles: pd.DataFrame) -> pd.DataFrame:
        """The profiles with a column for each habit of their shop."""
        storefront, names = pd.factorize(_storefronts(profiles))
        habits = [USUAL | self.by_shop.get(name, {}) for name in names]
        by_habit = {habit: np.array([each[habit] for each in habits], float) for habit in USUAL}
        return profiles.assign(**{habit: values[storefront] for habit, values in by_habit.items()})

    def learn(self, matches: Pairs) -> "Habits":
        """These habits, and those of the shops that they do not cover yet."""
        storefront_of_node, names = pd.factorize(_storefronts(matches.titles.profiles), sort=True)
        storefront = storefront_of_node[matches.nodes]
        known = [self.by_shop.get(name, {}) for name in names]
        learned = self._price_habits(matches, storefront, known)
        learned |= _detail_habits(matches, storefront)
        room = max(MOST_SHOPS - len(self.by_shop), 0)
        by_shop = dict(self.by_shop)
        for at in np.argsort(-np.bincount(storefront.ravel()), kind="stable")[:room]:
            habits = {
                habit: round(float(values[at]), _DECIMALS)
                for habit, values in learned.items()
                if not np.isnan(values[at])
            }
            by_shop[names[at]] = habits | known[at]
        return Habits(by_shop)

    def _price_habits(
        self, matches: Pairs, storefront: Array, known: list[dict[str, float]]
    ) -> dict[str, Array]:
        """One value each. `storefront` has shape (2, matches), and indexes `known`."""
        log_prices = np.log(matches.column("price").astype(float))
        market = np.array([habits.get("market", np.nan) for habits in known])
        level = np.array([habits.get("price_level", np.nan) for habits in known])
        last_market = max((habits.get("market", 0) for habits in self.by_shop.values()), default=0)
        levels = PriceLevels(storefront, log_prices, market, level)
        levels.fit(last_market, MOST_SHOPS)
        gap = np.abs(np.diff(log_prices - levels.level[storefront], axis=0))
        spread = _shrunk_average("price_spread", storefront, gap, ~np.isnan(gap), "median")
        return {
            "market": levels.market,
            "price_level": levels.level,
            "price_spread": spread.clip(_SMALLEST_SPREAD),
        }


def _storefronts(profiles: pd.DataFrame) -> "pd.Series[str]":
    """A storefront is a vendor and a currency, as each currency has a price level of its own."""
    return profiles["vendor"] + "\n" + profiles["currency"]


def _detail_habits(matches: Pairs, storefront: Array) -> dict[str, Array]:
    brands = brands_found(matches)
    states_brand = ~np.isnan(brands)
    same_brand = np.fmax(*brands) >= MAYBE_BRAND
    # For each habit: whether a match bears it out, and whether that match has a say.
    evidence = {
        "brand_agreement": (same_brand, states_brand.all(axis=0)),
        "brand_mention": (same_brand, states_brand & ~states_brand[::-1]),
        "mpn_agreement": (shares_mpn(matches), (matches.column("mpn") != "").all(axis=0)),
    }
    return {
        habit: _shrunk_average(habit, storefront, *arrays) for habit, arrays in evidence.items()
    }


def _shrunk_average(
    habit: str, storefront: Array, values: Array, counts: Array, average: str = "mean"
) -> Array:
    """Each shop's average of the values that count, drawn to the usual one as far as they are few.

    `values` and the mask `counts` broadcast to the shape of `storefront`, (2, matches).
    """
    values = np.broadcast_to(values, storefront.shape)
    counts = np.broadcast_to(counts, storefront.shape)
    seen = pd.Series(values[counts], dtype=float).groupby(storefront[counts]).agg([average, "size"])
    centre, size = seen.reindex(range(storefront.max() + 1), fill_value=0).to_numpy(float).T
    prior = _PRIOR_MATCHES[habit]
    return np.asarray((centre * size + USUAL[habit] * prior) / (size + prior))
