"""Keeps prices without tax from competing with prices that include it."""

from collections.abc import Sequence

from upm_spark.feeds.columns import BY_SETTING
from upm_spark.feeds.detail_names import qualities_of
from upm_spark.feeds.memory import KnownSource
from upm_spark.feeds.readings import Feed


def undercutting_feeds(feeds: Sequence[Feed], known: Sequence[KnownSource]) -> dict[str, str]:
    """The feeds that have only net prices, each with a warning. None if no source has others.

    `known` are the stored sources that stay beside them. A column that the user names is right.
    """
    reports = {feed.name: feed.report for feed in feeds if feed.report}
    columns = {
        name: each.choices["price"] for name, each in reports.items() if "price" in each.choices
    }
    stored = [row.columns.get("price", "") for row in known if row.columns and row.is_current]
    if all("net" in qualities_of(column) for column in filter(None, (*columns.values(), *stored))):
        return {}
    return {
        name: f"{name} has only prices without tax, in {column!r}, which would undercut the other "
        "sources'. They are left out. If they are what is paid, name that column with "
        "--price-column."
        for name, column in columns.items()
        if "net" in qualities_of(column) and reports[name].reasons["price"] != BY_SETTING
    }
