"""Checks by their values the columns of links, shipping and pack sizes, whose names are vague."""

import re
from collections.abc import Callable, Iterable

from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.content.hints import LINK, MAKER, OF_SOMETHING_ELSE
from upm_spark.feeds.content.sample import Finding, share
from upm_spark.feeds.detail_names import qualities_of
from upm_spark.feeds.names import plain
from upm_spark.feeds.values.dates import moments_in
from upm_spark.feeds.values.links import IMAGE_FILE, link_in
from upm_spark.feeds.values.pack_sizes import is_small_unit, pack_size_in
from upm_spark.feeds.values.shipping import shipping_in

Ranked = dict[str, tuple[str, ...]]
# Under these names a whole number is as often days, or a flag.
_VAGUE_SHIPPING = frozenset(("delivery", "доставка"))
_MOST = 0.5


def choose_extras(choice: Choice, ranked: Ranked) -> Ranked:
    """Returns the details' columns without those that their values belie, and with links found."""
    sample, ranked = choice.sample, dict(ranked)

    def keep(role: str, fits: Callable[[str], object]) -> None:
        """A column that is empty so far may still fill."""
        names = ranked.get(role, ())
        ranked[role] = tuple(name for name in names if not sample.values(name) or fits(name))

    def has(read: Callable[[str], object]) -> Callable[[str], bool]:
        return lambda name: any(map(read, sample.spread(name)))

    def has_sizes(name: str, units: Iterable[str], may_count: bool) -> bool:
        cells = sample.spread(name)
        return any(pack_size_in(cell, unit, may_count) for unit in units for cell in cells)

    keep("shipping", lambda name: _are_rates(name, sample.spread(name)))
    if any("cents" in qualities_of(name) for name in ranked.get("price", ())[:1]):
        keep("shipping", has(lambda cell: not cell.isdigit()))  # it may be in cents too
    # A code that never changes says nothing.
    keep("status", lambda name: plain(name) != "status" or set(sample.values(name)) != {"0"})
    keep("price_unit", has(str.isdigit))
    keep("dated", has(lambda cell: moments_in(cell, None)))
    keep("url", has(link_in))
    keep("image_url", has(link_in))
    # Beside "kg" and "pcs" alone, a quantity is the stock.
    keep("pack_unit", lambda name: "pack_size" in ranked or has(is_small_unit)(name))
    units = ["", *["g"] * bool(ranked["pack_unit"])]
    keep("pack_size", lambda name: has_sizes(name, units, may_count=True))
    units = units[:1] if ranked["pack_size"] else units
    amounts = ranked.get("pack_amount", ())
    ranked["pack_amount"] = tuple(name for name in amounts if has_sizes(name, units, False))
    counts = ranked.get("stock_count", ())
    ranked["stock_count"] = tuple(name for name in counts if name not in ranked["pack_amount"])
    if not (ranked["pack_size"] or ranked["pack_amount"]):
        del ranked["pack_unit"]
    if "price" not in ranked:
        for role in ("sale_start", "sale_end", "sale_period", "price_end", "on_sale", "price_unit"):
            ranked.pop(role, None)
    for role, is_image in (("url", False), ("image_url", True)):
        if not ranked[role] and (found := choice.take(role, _find_links(choice, is_image))):
            ranked[role] = (found,)
    return {role: names for role, names in ranked.items() if names}


def _are_rates(column: str, cells: list[str]) -> bool:
    if "1" in cells and set(cells) <= {"0", "1"}:
        return False
    is_vague = plain(column) in _VAGUE_SHIPPING
    return not is_vague or any(shipping_in(cell).price and re.search(r"\D", cell) for cell in cells)


def _find_links(choice: Choice, is_image: bool) -> Finding | None:
    """The first column of links to images, or else to a different page for most offers."""
    for name in choice.free():
        links = [link_in(cell) or "" for cell in choice.sample.spread(name)]
        if share(links) <= _MOST or MAKER.fits(name):
            continue
        are_images = share(list(map(IMAGE_FILE.search, links))) > _MOST
        is_varied = len(set(links)) > _MOST * len(links)
        is_page = LINK.fits(name) and not OF_SOMETHING_ELSE.fits(name) and not are_images
        if is_varied and (are_images if is_image else is_page):
            return Finding(name, f"its values are links to {'images' if is_image else 'pages'}")
    return None
