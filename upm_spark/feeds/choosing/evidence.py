"""Chooses the columns of the GTIN, the price and the currency."""

from dataclasses import replace

from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.columns import BY_SETTING, columns_by_rank, is_turned_off
from upm_spark.feeds.content import gtins, money, titles
from upm_spark.feeds.details import DetailColumns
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
    cells = (cell for name in ranked.get("price", ()) for cell in choice.sample.values(name))
    has_prices = any(cell.strip("0.,") for cell in cells)
    if not has_prices and "price" not in choice.reasons and (price := _price(choice)):
        ranked["price"] = tuple(dict.fromkeys([*ranked.get("price", ()), price]))
    if "price" in ranked and "currency" not in ranked:
        currency = choice.settled("currency")
        if not currency and not is_turned_off("currency", choice.config):
            currency = choice.take("currency", money.find_currency(choice.sample, choice.free()))
        if currency:
            ranked["currency"] = (currency,)
    return replace(choice.details, ranked=ranked)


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
