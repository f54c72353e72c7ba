"""What a run has learned of each source, and the rows that it leaves for the next. No Spark."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from upm_spark.feeds.files import Report
from upm_spark.feeds.limits import FILES, MOST_BROKEN_SNAPSHOTS
from upm_spark.feeds.memory import KnownSource
from upm_spark.storage.paths import name_of
from upm_spark.wording import counted, listed

# A source that is gone for a month of nights is forgotten.
MOST_MISSED_SNAPSHOTS = 30
# Bounds a remembered row. A longer name is no header's, and its column is chosen anew each night.
_LONGEST_COLUMN = 300
# A file has lost its GTINs or prices if their share has fallen below this part of what it was.
_LEAST_KEPT_SHARE = 0.5
# One or two offers may lose theirs on any night.
_FEWEST_LOST = 3
# A message names this many files, to stay readable.
_MOST_NAMED = 5


class Yield(NamedTuple):
    """The accepted offers of one source."""

    # None if they have several.
    vendor: str | None = None
    offers: int = 0
    with_gtin: int = 0
    with_price: int = 0
    # Its rows that were rejected as headings, totals and the like.
    non_offers: int = 0


@dataclass(frozen=True)
class Feed:
    """One source of this run. Part-files are one, with the report of the fullest."""

    name: str
    # None if it was skipped.
    report: Report | None
    # The vendor that its settings or its name give it, if they do.
    vendor: str | None = None
    earlier: KnownSource | None = None

    @property
    def names(self) -> set[str]:
        """What its stored offers may have as their `source`."""
        return {self.name, self.earlier.source} if self.earlier else {self.name}

    @property
    def broken_snapshots(self) -> int:
        """For how many snapshots in a row it has been broken, if it is in this one."""
        return 1 + (self.earlier.broken_snapshots if self.earlier else 0)

    @property
    def is_given_up(self) -> bool:
        """Whether its missing offers leave although it is broken."""
        return self.broken_snapshots > MOST_BROKEN_SNAPSHOTS

    @property
    def outlook(self) -> str:
        """What becomes of its missing offers if it is broken, in words."""
        if self.is_given_up:
            return f"leave, as it has been broken for over {MOST_BROKEN_SNAPSHOTS} snapshots"
        left = MOST_BROKEN_SNAPSHOTS - self.broken_snapshots
        when = f"after {counted(left, 'more snapshot')}" if left else "with the next snapshot"
        return f"stay, as stale. Unless it is mended, they leave {when}"


def lost_values(feed: Feed, now: Yield, mode: str) -> Iterator[str]:
    """Yields a warning each if the source has suddenly lost its GTINs or its prices."""
    before, report = feed.earlier, feed.report
    if not before or not before.offers or not report:
        return
    for role, plural in (("gtin", "GTINs"), ("price", "prices")):
        has_column = role in report.stated
        if mode == "update" and not has_column:  # then the stored values stay
            continue
        had, has = getattr(before, f"with_{role}"), getattr(now, f"with_{role}")
        expected = had * now.offers / before.offers
        if has < _LEAST_KEPT_SHARE * expected and expected - has >= _FEWEST_LOST:
            fix = (
                f"Check its column {report.choices.get(role)!r}."
                if has_column
                else f"It has no column for them. If there is one, set {role}_column for the file."
            )
            yield (
                f"{feed.name} has lost its {plural}: {has:,} of its {now.offers:,} offers have "
                f"one, and {had:,} of {before.offers:,} did before. {fix}"
            )


def unpriced_warning(sources: Sequence[str]) -> str:
    """The warning for sources that have offers and no prices, beside some that have prices."""
    verb, own = ("has", "its") if len(sources) == 1 else ("have", "their")
    names = listed([name_of(source) for source in sources], _MOST_NAMED)
    return (
        f"{names} {verb} no prices, unlike the other sources, so {own} offers are in no "
        "comparison. If a column has the prices, name it with --price-column."
    )


def next_known(
    feeds: Sequence[Feed],
    yields: Mapping[str, Yield],
    known: Sequence[KnownSource],
    mode: str,
    held: Sequence[KnownSource] = (),
) -> list[KnownSource]:
    """The rows of `known_sources` after this run. `held` has those of the sources held back."""
    rows = {row.source: row for row in known}
    if mode == "snapshot":
        rows = {
            name: replace(row, missed_snapshots=row.missed_snapshots + 1)
            for name, row in rows.items()
            if row.missed_snapshots < MOST_MISSED_SNAPSHOTS
        }
    for feed in feeds:
        earlier = feed.earlier
        if mode == "snapshot" and not feed.report:
            row = earlier or row_of(feed, Yield(), mode)
            rows[row.source] = replace(row, broken_snapshots=feed.broken_snapshots)
        # An update's file tends to have fewer columns and offers than its snapshot's.
        elif earlier and (not feed.report or (mode == "update" and earlier.mode == "snapshot")):
            rows[earlier.source] = earlier
        elif feed.report:
            rows.pop(earlier.source if earlier else "", None)
            rows[feed.name] = row_of(feed, yields.get(feed.name, Yield()), mode)
    rows |= {row.source: row for row in held}
    return sorted(rows.values(), key=lambda row: (row.staleness, row.source))[:FILES]


def row_of(feed: Feed, now: Yield, mode: str) -> KnownSource:
    """The source as it was read. One with no offers shows nothing, and keeps its choices."""
    row = KnownSource(feed.name, now.vendor, now.offers, now.with_gtin, now.with_price, mode=mode)
    if now.offers and feed.report:
        columns, choices = _bounded(feed.report.choices), _bounded(feed.report.lasting_choices)
        return replace(row, columns=columns, choices=choices)
    if earlier := feed.earlier:
        return replace(row, vendor=earlier.vendor, columns=earlier.columns, choices=earlier.choices)
    return replace(row, vendor=feed.vendor or "", columns={}, choices={})


def _bounded(columns: Mapping[str, str]) -> dict[str, str]:
    return {role: name for role, name in columns.items() if len(name) <= _LONGEST_COLUMN}
