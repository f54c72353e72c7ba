"""Chooses the columns of the GTIN."""

from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.columns import BY_SETTING, columns_by_rank, is_turned_off
from upm_spark.feeds.content import gtins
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
