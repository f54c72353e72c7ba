"""The small interface through which a command looks up a few rows of a result."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from upm_spark.storage.tables import Table

# A column that a query may filter on in any table that has an offer's key: "vendor:id".
OFFER_NAME = "offer_name"


@dataclass(frozen=True)
class Query:
    """The first `limit` rows of a table that have, in each column of `where`, one of its values."""

    table: Table
    columns: Sequence[str]
    where: Mapping[str, Collection[Any]]
    limit: int
    # Rows come with the greatest value of this column first and nulls last, and then by `order`.
    greatest_first: str | None = None
    order: Sequence[str] = ()


class Reader(Protocol):
    """One run's result."""

    @property
    def run(self) -> Mapping[str, Any]:
        """Its row in `runs`."""

    def rows(self, query: Query) -> list[dict[str, Any]]:
        """The rows. A column that an earlier format lacks is null, and a missing table is empty."""
