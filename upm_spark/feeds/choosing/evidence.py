"""Chooses the columns of the GTIN, the price and the currency."""

from collections.abc import Sequence
from dataclasses import replace

from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.columns import BY_SETTING, columns_by_rank, is_turned_off
from upm_spark.feeds.content import gtins, money, titles
from upm_spark.feeds.detail_columns import DetailColumns
from upm_spark.feeds.detail_names import is_sale_price, kind_of_price, qualities_of
from upm_spark.feeds.values.price_cells import NET, NOT_PAID
from upm_spark.feeds.values.price_names import Kind
from upm_spark.wording import listed


def choose_gtins(choice: Choice, title: str) -> tuple[str, ...]:
    """Returns the columns that hold GTINs, in the order in which a row tries them."""
    if is_turned_off("gtin", choice.config):
        return ()
    settled = choice.settled("gtin")
    if choice.reasons.get("gtin") == BY_SETTING and settled:
        return (settled,)
    groups = columns_by_rank(choice.present, "gtin")
    named = [name for group in groups for name in group]
    if settled:
        return tuple(dict.fromkeys([settled, *named]))
    counts = {name: gtins.count_gtins(choice.sample, name) for name in named}
    most = max(counts.values(), default=0)
    # A column of the shop's own barcodes must not hide the one with GTINs.
    named.sort(key=lambda name: 2 * counts[name] < most)
    if groups and len(groups[0]) > 1:
        choice.warnings.append(
            f"it has several GTIN columns, {listed(named)}, and each row uses the first that "
            "it fills. Choose with --gtin-column."
        )
    if 2 * most >= len(choice.sample):
        return tuple(named)
    others = [name for name in choice.present if name not in (title, *named)]
    found = gtins.find_gtins(choice.sample, others, title)
    if not found or gtins.count_gtins(choice.sample, found[0].column) <= 2 * most:
        return tuple(named)
    if rivals := gtins.rivals_of(choice.sample, found):
        choice.warnings.append(
            f"{found[0].column!r} is taken for the GTIN, though {listed(rivals)} holds other "
            "valid codes. Choose with --gtin-column."
        )
    choice.take("gtin", found[0])
    return (*named, found[0].column) if most else (found[0].column, *named)


def choose_money(choice: Choice) -> DetailColumns:
    """Returns the details' columns, with a price and a currency where no name gave them."""
    ranked = dict(choice.details.ranked)
    # A column of sale prices leaves the other rows' to be found.
    regulars = [name for name in ranked.get("price", ()) if not is_sale_price(name)]
    has_prices = any(_holds_prices(choice, name) for name in regulars) or any(
        choice.sample.filled_share(name) == 1 and _holds_prices(choice, name)
        for name in ranked.get("price", ())
    )
    if not has_prices and "price" not in choice.reasons and (price := _price(choice)):
        ranked["price"] = tuple(dict.fromkeys([*ranked.get("price", ()), price]))
    if "price" in ranked and choice.reasons.get("price") != BY_SETTING:
        ranked["price"] = _with_tax_first(choice, ranked["price"])
    if "price" in ranked and "currency" not in ranked:
        currency = choice.settled("currency")
        if not currency and not is_turned_off("currency", choice.config):
            currency = choice.take("currency", money.find_currency(choice.sample, choice.free()))
        if currency:
            ranked["currency"] = (currency,)
    is_named = choice.reasons.get("price") == BY_SETTING
    barred = {} if is_named else _barred(choice, ranked.get("price", ()))
    if barred:
        ranked["price"] = tuple(name for name in ranked["price"] if name not in barred)
    return replace(choice.details, ranked=ranked, barred=barred)


def _holds_prices(choice: Choice, column: str) -> bool:
    return any(cell.strip("0.,") for cell in choice.sample.values(column))


def _with_tax_first(choice: Choice, prices: tuple[str, ...]) -> tuple[str, ...]:
    """A column with a price's and a tax's words may be the gross price in any language."""
    sales = [name for name in prices if is_sale_price(name)]
    usual = next(
        (name for name in prices if name not in sales and _holds_prices(choice, name)), None
    )
    if usual is None:
        return prices
    for name in filter(money.is_named_with_tax, choice.free()):
        if (gross := money.find_gross(choice.sample, [usual, name])) and gross.column == name:
            choice.take("price", gross)
            return tuple(dict.fromkeys([*sales, name, *prices]))
    return prices


def _barred(choice: Choice, prices: Sequence[str]) -> dict[str, str]:
    """The columns of net and list prices, where another has the price that is paid."""
    filled = [name for name in prices if _holds_prices(choice, name)]
    paid = next((name for name in filled if not is_sale_price(name)), None)
    if paid is None or "net" in qualities_of(paid):
        return {}
    net = [name for name in prices if "net" in qualities_of(name)]
    if "gross" in qualities_of(paid) or money.is_named_with_tax(paid):
        # Where a plain name means the net price, it does so for the sale price too.
        plain = [name for name in prices if "gross" not in qualities_of(name) and name != paid]
        lower = (
            money.find_gross(choice.sample, [name, paid])
            for name in plain
            if not is_sale_price(name)
        )
        if any(found and found.column == paid for found in lower):
            net += plain
    is_list = kind_of_price(paid) < Kind.REGULAR
    listed = [name for name in prices if is_list and kind_of_price(name) is Kind.LIST]
    return dict.fromkeys(listed, NOT_PAID) | dict.fromkeys(net, NET)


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
