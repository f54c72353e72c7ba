"""The records that columns are judged by."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from upm_spark.feeds.formats.records import Variant

# Enough to tell a unique column from one that seldom repeats, and judged in milliseconds.
SAMPLE_RECORDS = 1_000
# The closer looks at a column take this many of its values.
_SPREAD_VALUES = 200


class Finding(NamedTuple):
    """A column that its values recommend, and in words why."""

    column: str
    reason: str


class Sample:
    """Some of a source's records, by column."""

    def __init__(self, records: Sequence[Mapping[str, str]] = ()) -> None:
        self.records = records
        self._cells: dict[str, list[str]] = {}

    def __len__(self) -> int:
        return len(self.records)

    def of_products(self) -> "Sample":
        """The same, with only the first variant of each product."""
        records: list[Mapping[str, str]] = []
        product = None
        for record in self.records:
            if not isinstance(record, Variant) or record.product != product:
                records.append(record)
            product = record.product if isinstance(record, Variant) else None
        return self if len(records) == len(self) else Sample(records)

    def cells(self, column: str | None) -> list[str]:
        """Each record's value without surrounding blanks, and "" where it has none."""
        if column is None:
            return [""] * len(self)
        if column not in self._cells:
            self._cells[column] = [record.get(column, "").strip() for record in self.records]
        return self._cells[column]

    def values(self, column: str) -> list[str]:
        """The cells that are not empty."""
        return list(filter(None, self.cells(column)))

    def spread(self, column: str) -> list[str]:
        """Some of the values, from all parts of the sample."""
        values = self.values(column)
        return values[:: 1 + len(values) // _SPREAD_VALUES]

    def distinct(self, column: str) -> int:
        """The number of different values."""
        return len(set(self.values(column)))

    def count_keys(self, column: str, vendor: str | None) -> int:
        """The number of different pairs of a vendor and a value in the column."""
        pairs = zip(self.cells(vendor), self.cells(column), strict=True)
        return len({pair for pair in pairs if pair[1]})

    def is_unique(self, column: str, vendor: str | None) -> bool:
        """Whether no vendor has a value twice."""
        return self.count_keys(column, vendor) == len(self.values(column))

    def filled_share(self, column: str) -> float:
        """The share of the records that have a value."""
        return len(self.values(column)) / max(len(self), 1)


def share(flags: Sequence[object]) -> float:
    """The share of the flags that are true, and 0 if there are none."""
    return sum(map(bool, flags)) / max(len(flags), 1)
