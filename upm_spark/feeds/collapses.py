"""Tells which sources have collapsed since the last snapshot. No Spark."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from upm_spark.feeds.memory import KnownSource
from upm_spark.feeds.readings import Feed, Yield, row_of

# Yielding less of its offers overnight is likelier to be a broken download than a real change.
_LEAST_KEPT_SHARE = 0.5
# A shop with fewer offers may well halve them, but not to none.
_FEWEST_OFFERS = 20
# A message names this many files and counts the rest, to stay readable.
_MOST_NAMED = 5
# Stands for the shop of a file that has many vendors, or none.
NO_SHOP = ""


class Fate(NamedTuple):
    """What has become of some stored offers."""

    stored: int = 0
    # Found in the input, under any key and in any source.
    recognised: int = 0
    # Not found, and no other offer has taken their key.
    missing: int = 0


@dataclass(frozen=True)
class Collapse:
    """A file, or all the files of a shop, whose missing offers stay."""

    shop: str
    feeds: Sequence[Feed]
    yielded: int
    # For each feed, the row that it leaves: as last read in full, with what is now held back.
    rows: Sequence[KnownSource]
    # Whether the first feed also keeps the shop's strays: those whose source is not in the input.
    has_strays: bool

    @property
    def missing(self) -> int:
        """The number of offers that stay."""
        return sum(row.held_back for row in self.rows)

    @property
    def is_new(self) -> bool:
        """Whether the last snapshot did not hold it back yet."""
        return not any(feed.earlier and feed.earlier.held_back for feed in self.feeds)

    @property
    def longest_broken(self) -> Feed:
        """The feed that decides how long the offers stay."""
        return max(self.feeds, key=lambda feed: feed.broken_snapshots)

    def __str__(self) -> str:
        names = ", ".join(feed.name for feed in self.feeds[:_MOST_NAMED])
        if len(self.feeds) > _MOST_NAMED:
            names += f" and {len(self.feeds) - _MOST_NAMED:,} more"
        verb = "yields" if len(self.feeds) == 1 else "yield"
        before = sum(row.offers for row in self.rows)
        return f"{names} {verb} only {self.yielded:,} of the earlier {before:,} offers"


def shop_of(feed: Feed, now: Yield) -> str:
    """The one vendor whose file this is, or NO_SHOP."""
    if feed.earlier and (not now.offers or feed.earlier.vendor is None):
        return feed.earlier.vendor or NO_SHOP
    return (now.vendor if now.offers else feed.vendor) or NO_SHOP


def seems_broken(feed: Feed, now: Yield) -> bool:
    """Whether the file shows by itself that its download broke, wherever its titles turn up."""
    if not (feed.earlier and feed.report):
        return False
    return feed.report.is_cut or _has_collapsed(feed.earlier.offers, now.offers + now.non_offers)


def find_collapses(
    feeds: Sequence[Feed],
    yields: Mapping[str, Yield],
    fates: Mapping[str, Fate],
    strays: Mapping[str, Fate],
) -> list[Collapse]:
    """Judges each file by itself, and then each shop's files together.

    `fates` is by a feed's name. `strays` is by shop, for the stored offers whose source is not in
    the input: an update's file, one that is missing, or one whose name has changed beyond telling.
    """
    shops = defaultdict(list)
    for feed in sorted(feeds, key=lambda feed: feed.name):
        if feed.report:
            now = yields.get(feed.name, Yield())
            shops[shop_of(feed, now)].append(_File(feed, now, fates.get(feed.name, Fate())))
    collapses = []
    for shop, files in shops.items():
        stray = strays.get(shop, Fate())
        fallen = [file for file in files if file.is_cut or _has_collapsed(file.expected, file.kept)]
        for at, file in enumerate(fallen):
            collapses.append(_collapse(shop, [file], [file.expected], Fate() if at else stray))
        if not fallen and shop != NO_SHOP:
            expected = [file.stored for file in files]
            expected[0] += stray.stored
            recognised = stray.recognised + sum(file.fate.recognised for file in files)
            if _has_collapsed(sum(expected), max(recognised, sum(file.kept for file in files))):
                collapses.append(_collapse(shop, files, expected, stray))
    return [collapse for collapse in collapses if collapse.missing]


class _File(NamedTuple):
    feed: Feed
    now: Yield
    fate: Fate

    @property
    def is_cut(self) -> bool:
        return bool(self.feed.report and self.feed.report.is_cut)

    @property
    def expected(self) -> int:
        """What it yielded in the last snapshot that did not hold it back."""
        earlier = self.feed.earlier
        return earlier.offers if earlier and earlier.is_current else self.fate.stored

    @property
    def stored(self) -> int:
        """Offers pile up while a file is held back, and must not raise what it has to reach."""
        is_held = self.feed.earlier and self.feed.earlier.held_back
        return min(self.fate.stored, self.expected) if is_held else self.fate.stored

    @property
    def kept(self) -> int:
        """Offers that have moved to another file are not lost."""
        # An earlier release took headings and totals for offers.
        counted_all = self.feed.earlier and self.feed.earlier.columns is None
        return max(self.now.offers + bool(counted_all) * self.now.non_offers, self.fate.recognised)


def _has_collapsed(expected: int, kept: int) -> bool:
    return (expected >= _FEWEST_OFFERS or not kept) and kept < _LEAST_KEPT_SHARE * expected


def _collapse(shop: str, files: list[_File], expected: list[int], stray: Fate) -> Collapse:
    rows = []
    for at, ((feed, now, fate), offers) in enumerate(zip(files, expected, strict=True)):
        row = feed.earlier or row_of(feed, now, "snapshot")
        held_back = fate.missing + (0 if at else stray.missing)
        row = replace(row, source=feed.name, mode="snapshot", missed_snapshots=0)
        broken = feed.broken_snapshots
        rows.append(replace(row, offers=offers, held_back=held_back, broken_snapshots=broken))
    yielded = sum(file.now.offers for file in files)
    return Collapse(shop, [file.feed for file in files], yielded, rows, stray.missing > 0)
