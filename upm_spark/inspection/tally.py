"""Counts offers and rejects as a run would, in memory that does not grow with the input."""

import re
import sqlite3
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from upm_spark.feeds.check_digits import RUINED, valid_gtin
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.feeds.details import READ_COLUMNS
from upm_spark.feeds.files import FileRow
from upm_spark.feeds.screening import (
    LAST_TO_DECIDE,
    SAME_LISTING,
    clean_id,
    fault_of_title,
    id_of_title,
    trimmed,
)

REPEATED_KEY = "repeated key"
_EXAMPLES = 3
# Enough of a rejected row to find it by.
_REJECT_CHARACTERS = 200
_RUINED = re.compile(RUINED, re.ASCII)
# Of rows with one key, the first in this order is kept, as in `offers.screen`.
_CONTENT = ("title", "within", "gtin", "carried", "ruined")
_ORDER = (
    "iif(has_id, dated, NULL) DESC",
    "iif(has_id, in_stock IS 0, NULL)",
    *_CONTENT,
    *LAST_TO_DECIDE,
)
_COLUMNS = (
    "vendor",
    "offer_id",
    "has_id",
    "reason",
    "has_code",
    *_CONTENT,
    "source",
    *READ_COLUMNS,
)
_SHOWN = (
    *("vendor", "offer_id", "title", "gtin", "price", "currency", *TRAITS),
    *("in_stock", "shipping", "url", "image_url"),
)
_TOTALS = {
    "offers": "count(*)",
    "vendors": "count(DISTINCT nullif(vendor, ''))",
    "with_id": "sum(has_id)",
    "with_code": "sum(has_code)",
    "with_gtin": "count(gtin)",
    "ruined": "sum(ruined)",
    "with_price": "count(price)",
    "with_brand": "count(nullif(brand, ''))",
}
_WITHOUT_TITLES = """
    UPDATE rows SET reason = NULL WHERE rowid BETWEEN ? AND ? AND has_id AND reason = 'blank title'
"""
# Only keys that repeat are sorted by their content, and in most feeds none does.
_NUMBER_COPIES = f"""
    UPDATE rows SET reason = '{REPEATED_KEY}' WHERE rowid IN (
        SELECT at FROM (
            SELECT rowid AS at, dated < max(dated) OVER (
                PARTITION BY vendor, offer_id, {", ".join(SAME_LISTING)}) AS is_outdated
            FROM rows WHERE reason IS NULL AND dated IS NOT NULL
        ) WHERE is_outdated);
    CREATE TABLE copies AS SELECT at, copy FROM (
        SELECT rowid AS at, row_number() OVER (
            PARTITION BY vendor, offer_id ORDER BY {", ".join(_ORDER)}) AS copy
        FROM rows WHERE reason IS NULL AND (vendor, offer_id) IN (
            SELECT vendor, offer_id FROM rows WHERE reason IS NULL
            GROUP BY vendor, offer_id HAVING count(*) > 1)
    ) WHERE copy > 1;
    CREATE UNIQUE INDEX copy_at ON copies (at);
    UPDATE rows SET reason = '{REPEATED_KEY}' WHERE has_id AND rowid IN (SELECT at FROM copies);
    UPDATE rows SET offer_id = offer_id || '-' || (SELECT copy FROM copies WHERE at = rows.rowid)
    WHERE NOT has_id AND rowid IN (SELECT at FROM copies);
"""


@dataclass(frozen=True)
class Counts:
    """What one source's rows came to. The numbers after `offers` count among the offers."""

    offers: int = 0
    vendors: int = 0
    with_id: int = 0
    # With anything in the GTIN's column, with a valid GTIN, and with one like 5.05E+12.
    with_code: int = 0
    with_gtin: int = 0
    ruined: int = 0
    with_price: int = 0
    with_brand: int = 0
    rejects: dict[str, int] = field(default_factory=dict)
    # For each reason, the start of the first row that was rejected for it.
    first_rejects: dict[str, str] = field(default_factory=dict)
    examples: list[dict[str, Any]] = field(default_factory=list)


class Tally:
    """The rows of all the sources, since a key may repeat from one to another."""

    def __init__(self) -> None:
        # SQLite keeps a database with no name in a small cache, and the rest in a nameless file.
        self._rows = sqlite3.connect("")
        self._rows.execute(f"CREATE TABLE rows ({', '.join(_COLUMNS)})")
        self._spans: dict[str, tuple[int, int]] = {}

    def close(self) -> None:
        """Frees the rows."""
        self._rows.close()

    def add(self, source: str, rows: Iterable[FileRow], lacks_titles: Callable[[], bool]) -> None:
        """Takes in all the rows of one source. Sources must come in the order of their names."""
        before, number = self._last_row(), len(self._spans)
        insert = f"INSERT INTO rows VALUES ({', '.join('?' * len(_COLUMNS))})"
        self._rows.executemany(insert, (_screened(row, number) for row in rows))
        self._spans[source] = before + 1, self._last_row()
        if lacks_titles():  # a run takes the stored ones
            self._rows.execute(_WITHOUT_TITLES, self._spans[source])

    def _last_row(self) -> int:
        return int(self._rows.execute("SELECT max(rowid) FROM rows").fetchone()[0] or 0)

    def discard(self, source: str) -> None:
        """Forgets the rows of the last source, which has turned out to be unreadable."""
        self._rows.execute("DELETE FROM rows WHERE rowid BETWEEN ? AND ?", self._spans[source])
        self._spans[source] = 0, 0

    def settle(self, vendors: Mapping[str, str]) -> None:
        """Gives these vendors to the sources that state none, and then finds repeated keys."""
        # A file's name may have bytes that are no text.
        names = {source: name.encode(errors="replace").decode() for source, name in vendors.items()}
        self._rows.executemany(
            "UPDATE rows SET vendor = ? WHERE vendor IS NULL AND rowid BETWEEN ? AND ?",
            ((trimmed(names.get(source)), *span) for source, span in self._spans.items()),
        )
        self._rows.executescript(_NUMBER_COPIES)

    def counts(self, source: str) -> Counts:
        """Returns the counts of one source, once all are settled."""

        def select(columns: str, rest: str) -> list[Any]:
            query = f"SELECT {columns} FROM rows WHERE rowid BETWEEN ? AND ? AND {rest}"
            return self._rows.execute(query, self._spans[source]).fetchall()

        [totals] = select(", ".join(_TOTALS.values()), "reason IS NULL")
        # Beside min(), SQLite takes the title from the same row.
        rejects = select("reason, count(*), title, min(rowid)", "reason > '' GROUP BY reason")
        examples = select(", ".join(_SHOWN), f"reason IS NULL ORDER BY rowid LIMIT {_EXAMPLES}")
        numbers: dict[str, Any] = dict(zip(_TOTALS, (total or 0 for total in totals), strict=True))
        return Counts(
            **numbers,
            rejects={reason: count for reason, count, *_ in rejects},
            first_rejects={reason: title or "" for reason, _, title, _ in rejects},
            examples=list(map(_example, examples)),
        )


def _example(row: tuple[Any, ...]) -> dict[str, Any]:
    offer = {name: None if cell == "" else cell for name, cell in zip(_SHOWN, row, strict=True)}
    # SQLite has no booleans.
    return offer | {"in_stock": None if offer["in_stock"] is None else bool(offer["in_stock"])}


def _screened(row: FileRow, source: int) -> tuple[Any, ...]:
    """Returns the row's values for _COLUMNS."""
    vendor, offer_id, title, within, code, carried, reason, *details = row
    reason = reason or fault_of_title(title)
    own_id = clean_id(offer_id)
    gtin = valid_gtin(code) if code else None
    return (
        None if vendor is None else trimmed(vendor),
        own_id or (None if reason else id_of_title(title)),
        bool(own_id),
        reason,
        bool(trimmed(code)),
        title[:_REJECT_CHARACTERS] if reason and title else title,
        trimmed(within),
        gtin,
        "\1".join(cell or "" for cell in carried),
        bool(code and not gtin and _RUINED.match(code)),
        source,
        *details,
    )
