"""Judges each shop's prices as a whole, against its own last ones and its matches'. No Spark."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from upm_spark.feeds.values.currencies import SHARED_SIGNS

# No sale takes so much off a whole shop, and no product is sold at prices so far apart.
LARGE_FACTOR = 5.0
# Half way from 10 to 100 by factors, so that it covers a hundredth beside any honest discount.
OTHER_UNIT_FACTOR = 30.0
# Shops in one currency are seldom further apart, and the lev is just under two to the euro.
_SAME_CURRENCY_FACTOR = 1.5
# A shop that jumps to within this factor of the others has mended its feed.
_AGREEING_FACTOR = 2.5
# Fewer prices show no level.
_FEWEST_PRICES = 3
# A shop's vote on another grows with their matches up to here, so that no large one rules alone.
_FULL_VOTE = 10
# Matches show one thing if this share of them do.
_CLEAR_SHARE = 0.8
# A shop may match only shops whose own currency had to be found first.
_ROUNDS = 3


class Shop(NamedTuple):
    """A vendor's offers that state the same of their currency."""

    vendor: str
    currency: str
    currency_sign: str


class Level(NamedTuple):
    """A shop's prices in sum. Logarithms are natural ones."""

    offers: int
    log_median: float
    has_cents: bool
    # Its offers that have an earlier price and that this run judges, and those of them that have
    # risen or fallen by LARGE_FACTOR, with their median change.
    compared: int = 0
    risen: int = 0
    fallen: int = 0
    log_jump: float | None = None


class Link(NamedTuple):
    """The matches between two shops. Offers whose price has jumped have links of their own."""

    shop: Shop
    has_jumped: bool
    other: Shop
    other_has_jumped: bool
    matches: int
    # The median of the shop's prices over the other's.
    log_ratio: float

    def reversed(self) -> "Link":
        """The same, as the other shop sees it."""
        ends = (self.other, self.other_has_jumped, self.shop, self.has_jumped)
        return Link(*ends, self.matches, -self.log_ratio)

    @property
    def is_far(self) -> bool:
        """Whether the two shops seem to count in different units."""
        return abs(self.log_ratio) >= math.log(OTHER_UNIT_FACTOR)


@dataclass
class Verdict:
    """What is held of one shop."""

    # The currency that it competes in.
    currency: str
    # The factor by which its prices have jumped, unless they now agree with the other shops'.
    jump: float | None = None
    # Whether a jump has been accepted.
    is_cleared: bool = False
    # Its prices as a multiple of the other shops', if they are in another unit.
    off_by: float | None = None


def judge_shops(
    levels: Mapping[Shop, Level], links: Iterable[Link], trusted: Collection[str] = ()
) -> dict[Shop, Verdict]:
    """A verdict on each shop. The level of a `trusted` vendor is right, whatever it is."""
    by_shop: dict[Shop, list[Link]] = {shop: [] for shop in levels}
    for link in links:
        if link.shop in levels and link.other in levels:
            by_shop[link.shop].append(link)
            by_shop[link.other].append(link.reversed())
    verdicts = {shop: Verdict(shop.currency) for shop in levels}
    for _ in range(_ROUNDS):
        unknown = (shop for shop in levels if not verdicts[shop].currency)
        found = {
            shop: _shown_currency(shop, levels[shop], by_shop[shop], verdicts) for shop in unknown
        }
        for shop, currency in found.items():
            verdicts[shop].currency = currency
    for shop, level in levels.items():
        verdict = verdicts[shop]
        verdict.is_cleared = shop.vendor in trusted or _has_mended(by_shop[shop], verdicts)
        jumped = max(level.risen, level.fallen)
        if jumped >= _FEWEST_PRICES and 2 * jumped > level.compared and not verdict.is_cleared:
            verdict.jump = math.exp(level.log_jump or 0)
    _find_other_units(levels, by_shop, verdicts, trusted)
    return verdicts


def _log_ratio(links: Sequence[Link]) -> float:
    return _weighted_median((link.log_ratio, link.matches) for link in links)


def _matches(links: Iterable[Link]) -> int:
    return sum(link.matches for link in links)


def _weighted_median(values: Iterable[tuple[float, int]]) -> float:
    ordered = sorted(values)
    above = sum(weight for _, weight in ordered) / 2
    for value, weight in ordered:
        if (above := above - weight) < 0:
            return value
    return 0.0


def _fits_sign(shop: Shop, currency: str) -> bool:
    return currency in SHARED_SIGNS.get(shop.currency_sign, (currency,))


def _shown_currency(
    shop: Shop, level: Level, links: Sequence[Link], verdicts: Mapping[Shop, Verdict]
) -> str:
    """The currency of the matches whose prices are like the shop's, if nearly all have one."""
    by_currency = defaultdict(list)
    for link in links:
        currency = verdicts[link.other].currency
        if currency and _fits_sign(shop, currency):
            by_currency[currency].append(link)
    alike = {
        currency: _matches(own)
        for currency, own in by_currency.items()
        if abs(_log_ratio(own)) <= math.log(_SAME_CURRENCY_FACTOR)
    }
    # A large shop has a match or two by chance.
    fewest = min(_FEWEST_PRICES, level.offers / _FULL_VOTE)
    least = max(fewest, _CLEAR_SHARE * sum(alike.values()))
    return next((currency for currency, matches in alike.items() if matches >= least), "")


def _in_same_currency(links: Iterable[Link], verdicts: Mapping[Shop, Verdict]) -> list[Link]:
    return [each for each in links if verdicts[each.shop].currency == verdicts[each.other].currency]


def _has_mended(links: Sequence[Link], verdicts: Mapping[Shop, Verdict]) -> bool:
    """Whether the prices that jumped now agree with those of other shops, which did not."""
    steady = [link for link in links if link.has_jumped and not link.other_has_jumped]
    steady = _in_same_currency(steady, verdicts)
    return bool(steady) and abs(_log_ratio(steady)) <= math.log(_AGREEING_FACTOR)


def _find_other_units(
    levels: Mapping[Shop, Level],
    by_shop: Mapping[Shop, Sequence[Link]],
    verdicts: Mapping[Shop, Verdict],
    trusted: Collection[str],
) -> None:
    """Sets `off_by` where the shops that are far from one outvote it and those that are near it."""

    def has_say(shop: Shop, has_jumped: bool) -> bool:
        verdict = verdicts[shop]
        return verdict.off_by is None and (verdict.is_cleared or not has_jumped)

    # The clear cases leave first, as each of their partners may be tied with them alone.
    for settles_ties in (False, True):
        found = {}
        for shop, links in by_shop.items():
            links = [
                link
                for link in links
                if has_say(shop, link.has_jumped) and has_say(link.other, link.other_has_jumped)
            ]
            if verdicts[shop].currency:
                links = _in_same_currency(links, verdicts)
            else:  # then it may be in any currency that its sign allows
                others = ((link, verdicts[link.other].currency) for link in links)
                links = [link for link, each in others if not each or _fits_sign(shop, each)]
            far = [link for link in links if link.is_far]
            if shop.vendor in trusted or _matches(far) < _FEWEST_PRICES:
                continue
            votes = [min(link.matches, _FULL_VOTE) * (1 if link.is_far else -1) for link in links]
            lead = sum(votes) - max(map(abs, votes))
            # A price that is a hundred times too high has no cents.
            is_sound = _log_ratio(far) > 0 and levels[shop].has_cents
            if lead > 0 or (lead == 0 and settles_ties and not is_sound):
                found[shop] = math.exp(_log_ratio(far))
        for shop, factor in found.items():
            verdicts[shop].off_by = factor


def usual_prices(
    levels: Mapping[Shop, Level], verdicts: Mapping[Shop, Verdict]
) -> dict[str, float]:
    """About the median price in each currency, among the shops that are believed."""
    by_currency = defaultdict(list)
    for shop, verdict in verdicts.items():
        if not (verdict.jump or verdict.off_by):
            by_currency[verdict.currency].append((levels[shop].log_median, levels[shop].offers))
    return {currency: math.exp(_weighted_median(each)) for currency, each in by_currency.items()}


def warnings_of(verdicts: Mapping[Shop, Verdict]) -> Iterator[str]:
    """A warning for each shop whose prices do not count."""
    for shop, verdict in verdicts.items():
        if factor := verdict.jump or verdict.off_by:
            times = float(f"{max(factor, 1 / factor):.1g}")
            size = f"{times:,.0f} times" if factor > 1 else f"1/{times:,.0f} of"
            other = "what they were" if verdict.jump else "the other shops' for the same products"
            fix = "" if verdict.currency else "its `currency` in a [[source]], or "
            whose = repr(shop.vendor) if shop.vendor else "the input"
            yield (
                f"The prices of {whose} are about {size} {other}, so they do not count. Check its "
                f"feed. If they are right, give {fix}--trust-prices {shop.vendor!r}."
            )
