"""Chooses the columns of the price and its currency, and bars those that nobody pays."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.columns import BY_SETTING, is_turned_off
from upm_spark.feeds.content import money, titles
from upm_spark.feeds.content.sample import Finding, share
from upm_spark.feeds.detail_columns import DetailColumns
from upm_spark.feeds.detail_names import is_sale_price, kind_of_price, qualities_of
from upm_spark.feeds.values.currencies import MARK
from upm_spark.feeds.values.price_cells import NET, NOT_PAID
from upm_spark.feeds.values.price_names import PRICE, Kind
from upm_spark.wording import listed

_MOST = 0.5
_HAS_CENTS = re.compile(r"[.,]\d\d?(?!\d)")
# Cents, thousandths, and the units of some marketplaces' APIs, as powers of ten.
_SMALLER_UNITS = (2, 3, 5, 6)


def choose_money(choice: Choice) -> DetailColumns:
    """Returns the details' columns, with a price and a currency where no name gave them."""
    ranked = dict(choice.details.ranked)
    prices, barred = ranked.pop("price", ()), {}
    fractions = tuple(
        name for name in ranked.pop("price_fraction", ()) if _is_fraction(choice, name, prices)
    )
    if choice.reasons.get("price") != BY_SETTING:
        prices = tuple(
            name for name in prices if name not in fractions and not _is_tax(choice, name, prices)
        )
        if (
            not _covers_every_row(choice, prices)
            and "price" not in choice.reasons
            and (found := _price(choice))
        ):
            prices = tuple(dict.fromkeys([*prices, found]))
        prices = _with_better_first(choice, prices)
        barred = _barred(choice, prices)
        prices = tuple(name for name in prices if name not in barred)
    if not prices:
        return replace(choice.details, ranked=ranked)
    ranked = {"price": prices} | ranked | ({"price_fraction": fractions} if fractions else {})
    if "currency" not in ranked:
        currency = choice.settled("currency")
        if not currency and not is_turned_off("currency", choice.config):
            currency = choice.take("currency", money.find_currency(choice.sample, choice.free()))
        if currency:
            ranked["currency"] = (currency,)
    return replace(choice.details, ranked=ranked, barred=barred)


def _holds_prices(choice: Choice, column: str) -> bool:
    return any(cell.strip("0.,") for cell in choice.sample.values(column))


def _usual(choice: Choice, prices: Sequence[str]) -> str | None:
    """The column that a row which is not on sale takes its price from."""
    return next(
        (name for name in prices if not is_sale_price(name) and _holds_prices(choice, name)), None
    )


def _covers_every_row(choice: Choice, prices: Sequence[str]) -> bool:
    """A column of sale prices leaves the other rows' to be found."""
    full = (name for name in prices if choice.sample.filled_share(name) == 1)
    return bool(_usual(choice, prices)) or any(_holds_prices(choice, name) for name in full)


def _is_fraction(choice: Choice, column: str, prices: Sequence[str]) -> bool:
    whole = _usual(choice, [name for name in prices if name != column])
    cells = choice.sample.values(column)
    are_cents = all(cell.isdigit() and len(cell) <= len("99") for cell in cells)
    return bool(
        whole
        and cells
        and are_cents
        and not any(map(_HAS_CENTS.search, choice.sample.values(whole)))
    )


def _is_tax(choice: Choice, column: str, prices: Sequence[str]) -> bool:
    """A price with tax is never the lower, so then "price_vat" is the tax or its rate."""
    if "gross" not in qualities_of(column) or is_sale_price(column):
        return False
    other = _usual(choice, [name for name in prices if name != column])
    ratios = money.ratios_of(choice.sample, other, column) if other else []
    return share([ratio < 1 for ratio in ratios]) > _MOST and column.lower().endswith("vat")


def _with_better_first(choice: Choice, prices: tuple[str, ...]) -> tuple[str, ...]:
    """An unlisted column may have the same price with tax, or in whole units."""
    usual = _usual(choice, prices)
    for name in choice.free():
        if usual and (found := _better(choice, usual, name)) and found.column == name:
            choice.take("price", found)
            return tuple(dict.fromkeys([*filter(is_sale_price, prices), name, *prices]))
    return prices


def _better(choice: Choice, usual: str, other: str) -> Finding | None:
    if money.is_named_with_tax(other):
        return money.find_gross(choice.sample, [usual, other])
    if PRICE.fits(other) and _is_in_smaller_units(choice, usual, other):
        return Finding(other, f"it has a currency's sign, and {usual!r} is in a smaller unit")
    return None


def _is_in_smaller_units(choice: Choice, column: str, shown: str) -> bool:
    """As "1999" is, beside "€19.99"."""
    if share(list(map(MARK.search, choice.sample.spread(shown)))) <= _MOST or qualities_of(column):
        return False
    powers = [math.log10(ratio) for ratio in money.ratios_of(choice.sample, shown, column)]
    return share([round(power, 4) in _SMALLER_UNITS for power in powers]) > _MOST


def _barred(choice: Choice, prices: Sequence[str]) -> dict[str, str]:
    """The columns of net and list prices and of other units, where another has what is paid."""
    paid = _usual(choice, prices)
    if paid is None or "net" in qualities_of(paid):
        return {}
    plain = [name for name in prices if name != paid and "gross" not in qualities_of(name)]
    regulars = [name for name in plain if not is_sale_price(name)]
    is_list = kind_of_price(paid) < Kind.REGULAR
    barred = {name: NOT_PAID for name in regulars if is_list and kind_of_price(name) is Kind.LIST}
    barred |= {name: NET for name in plain if "net" in qualities_of(name)}
    # Where a plain name means the net price or cents, it does so for the sale price too.
    if "gross" in qualities_of(paid) or money.is_named_with_tax(paid):
        gross = (money.find_gross(choice.sample, [name, paid]) for name in regulars)
        if any(found and found.column == paid for found in gross):
            barred |= dict.fromkeys(plain, NET)
    elif any(_is_in_smaller_units(choice, name, paid) for name in regulars):
        barred |= dict.fromkeys(plain, "its column is in another unit than the shown price")
    return barred


def _price(choice: Choice) -> str | None:
    if is_turned_off("price", choice.config):
        return None
    if choice.remembered.get("price") not in choice.details.names and (
        settled := choice.settled("price")
    ):
        return settled
    found = money.likeliest_prices(choice.sample, choice.free())
    names = titles.without_copies(choice.sample, [finding.column for finding in found])
    if len(names) > 1 and (gross := money.find_gross(choice.sample, names)):
        return choice.take("price", gross)
    if len(names) > 1:
        choice.warnings.append(
            f"it has several columns that could be the price, {listed(names)}, so none is "
            "used. Choose one with --price-column."
        )
        return None
    return choice.take("price", next(iter(found), None))
