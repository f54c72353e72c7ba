"""Amends a file's columns as it is read.

In XML and JSON a field may first appear in any record, and a table's column may start empty.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from upm_spark.config import JobConfig
from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.choosing.gtins import choose_gtins
from upm_spark.feeds.choosing.prices import choose_money
from upm_spark.feeds.columns import (
    BY_SETTING,
    Columns,
    choose_details,
    columns_by_rank,
    find_column,
    is_turned_off,
    likeliest_columns,
    named_column,
)
from upm_spark.feeds.content.sample import Sample
from upm_spark.feeds.detail_names import PARAMETER
from upm_spark.feeds.formats.records import Record, refuse_if_too_many_fields
from upm_spark.feeds.limits import FIELD_NAMES

# A column with fewer values so far has not yet shown what it holds.
_FEWEST_TELLING_VALUES = 3
# Bounds the work on each block: so many such columns are watched, in every so many records.
_MOST_WATCHED, _WATCHED_EVERY = 200, 16


class LateColumns:
    """Adds the fields of later records to `present`, and gives them the roles that are open."""

    def __init__(
        self,
        present: list[str],
        first: Sequence[Record],
        config: JobConfig,
        source: str,
        remembered: Mapping[str, str],
    ) -> None:
        self._present = present
        self._seen = set(present)
        self._config = config
        self._source = source
        self._remembered = remembered
        self._first = first
        self._untold: list[str] | None = None
        self._own_fields = sum(not name.startswith(PARAMETER) for name in present)

    def amended(self, columns: Columns, block: Sequence[Record]) -> Columns:
        """Returns the columns to read this block by."""
        if not block:
            return columns
        if self._untold is None:
            self._untold = _untold(self._present[:_MOST_WATCHED], Sample(self._first))
            self._first = ()
        if added := self._added(block):
            columns = self._by_name(columns, added)
        if not self._config.reads_offers or (columns.gtins and "price" in columns.details.ranked):
            return columns
        watched = [*block[::_WATCHED_EVERY], block[-1]]
        filled = [name for name in self._untold if any(each.get(name) for each in watched)]
        if not filled and not added:
            return columns
        judged, sample = (filled + added)[:_MOST_WATCHED], Sample(block)
        waiting = [name for name in self._untold if name not in filled] + _untold(judged, sample)
        self._untold = waiting[:_MOST_WATCHED]
        return self._by_content(columns, judged, sample)

    def _added(self, block: Sequence[Record]) -> list[str]:
        if all(map(self._seen.issuperset, block)):
            return []
        added = list(
            dict.fromkeys(name for each in block for name in each if name not in self._seen)
        )
        own = [name for name in added if not name.startswith(PARAMETER)]
        self._own_fields += len(own)
        refuse_if_too_many_fields(self._own_fields)
        if len(self._present) > FIELD_NAMES:  # a marketplace has parameters without end
            added = own
        self._present += added
        self._seen.update(added)
        return added

    def _by_name(self, columns: Columns, added: list[str]) -> Columns:
        config = self._config

        def column(role: str, chosen: str | None) -> str | None:
            if is_turned_off(role, config):
                return None
            earlier = self._remembered.get(role)
            usual = next(iter(likeliest_columns(added, role)), None)
            return (
                named_column(added, role, config)
                or chosen
                or (earlier if earlier in added else usual)
            )

        gtins = columns.gtins
        if named := named_column(added, "gtin", config):
            gtins = (named,)
        elif columns.reasons.get("gtin") != BY_SETTING and not is_turned_off("gtin", config):
            gtins += tuple(name for group in columns_by_rank(added, "gtin") for name in group)
        carry = tuple(
            found or find_column(added, name)
            for found, name in zip(columns.carry, config.carry, strict=True)
        )
        known = columns.details
        named_details = choose_details(list(dict.fromkeys(known.names + added)), config)
        ranked = dict(known.ranked)
        for role, names in named_details.ranked.items():
            if not set(names).isdisjoint(added) and role != "price_fraction":
                # Those that were found by their content stay, and those that it belied stay out.
                kept = known.ranked.get(role, ())
                by_name = [name for name in names if name in added or name in kept]
                ranked[role] = tuple(dict.fromkeys([*by_name, *kept]))
        details = replace(known, ranked=ranked, pairs=named_details.pairs)
        offer_id, vendor = column("id", columns.id), column("vendor", columns.vendor)
        return replace(
            columns, id=offer_id, vendor=vendor, gtins=gtins, carry=carry, details=details
        )

    def _by_content(self, columns: Columns, judged: list[str], sample: Sample) -> Columns:
        choice = Choice(
            judged, self._config, self._source, sample, self._remembered, columns.details
        )
        choice.taken.update(name for names in columns.by_role.values() for name in names)
        gtins = columns.gtins or choose_gtins(choice, columns.title)
        choice.taken.update(gtins)
        details = columns.details if "price" in columns.details.ranked else choose_money(choice)
        reasons = choice.reasons | columns.reasons
        return replace(columns, gtins=gtins, details=details, reasons=reasons)


def _untold(columns: Sequence[str], sample: Sample) -> list[str]:
    return [name for name in columns if len(sample.values(name)) < _FEWEST_TELLING_VALUES]
