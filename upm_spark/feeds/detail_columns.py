"""The columns of a source's details, and what is known of how it writes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import chain
from time import time

from upm_spark.feeds.detail_names import VARIANT_TRAITS
from upm_spark.feeds.values.notation import Notation

# The roles that state a detail of another name.
_STATES = {
    **dict.fromkeys(("pack_size", "pack_amount"), "size"),
    **dict.fromkeys(("sold_out", "stock_count", "dispatch_days"), "in_stock"),
    "ships_free": "shipping",
}
_OF_DATES = ("sale_start", "sale_end", "sale_period", "price_end", "dated")


@dataclass(frozen=True)
class DetailColumns:
    """Where a source states its details, and how it writes them."""

    # For each of DETAIL_ROLES that has columns, those, the best first.
    ranked: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Columns of which the first names a trait, and the second holds its value.
    pairs: tuple[tuple[str, str], ...] = ()
    # Of the prices that state none.
    currency: str = ""
    # Columns of prices that a shopper does not pay, each with why a row that has no other has none.
    barred: dict[str, str] = field(default_factory=dict)
    # The columns of the vendor and the currency, as each shop writes its prices in its own way.
    writers: tuple[str, ...] = ()
    notation: Notation = field(default_factory=Notation, compare=False)
    # When sales are judged. It is fixed here, so that every task judges alike.
    now: datetime = field(
        default_factory=lambda: datetime.fromtimestamp(time(), UTC), compare=False
    )

    @property
    def names(self) -> list[str]:
        """Every column that a detail is read from, once each."""
        return list(dict.fromkeys(chain(*self.ranked.values(), *self.pairs, self.barred)))

    @property
    def stated(self) -> list[str]:
        """The details that the source has columns for."""
        roles = [*self.ranked, *(VARIANT_TRAITS if self.pairs else ())]
        return list(dict.fromkeys(_STATES.get(role, role) for role in roles))

    def learn(self, records: Sequence[Mapping[str, str]], gtins: Sequence[str]) -> None:
        """Shows the `notation` more of the source's records. `gtins` are its columns of codes."""
        for column in (*self.ranked.get("price", ()), *self.barred):
            self.notation.learn_prices(records, column, self.writers)
        for role in _OF_DATES:
            for column in self.ranked.get(role, ()):
                cells = (record.get(column, "") for record in records)
                self.notation.learn_dates(cells, are_of_readings=role == "dated")
        for column in gtins:
            self.notation.learn_codes(records, column)
