"""The latest result, recovered from what the tables hold now wherever their history is gone.

Such tables may be a mix of several runs. `matches` has the product ids, so it counts, and the
others are read so that they agree with it.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from upm_spark.errors import OutputError
from upm_spark.storage.runs import Result, find_result, no_result, runs_after
from upm_spark.storage.store import Store
from upm_spark.storage.tables import (
    COMPARISONS,
    EVIDENCE,
    MATCHES,
    OFFER_KEY,
    OFFERS,
    OVERRIDES,
    PRICES,
    PRODUCT_CHANGES,
    PRODUCTS,
    RESULT_TABLES,
    RUNS,
    STATISTICS,
    Table,
)
from upm_spark.storage.versions import find_versions
from upm_spark.wording import listed

# An update builds on these, so they must be of one run. It derives or replaces the others.
_BASIS_OF_UPDATE = (RUNS, MATCHES, EVIDENCE, PRODUCTS, STATISTICS, COMPARISONS)
_REMOVES_ROWS = ("DELETE", "TRUNCATE", "RESTORE")
# What an offer gets that has no row in `evidence`. Its other columns may be null.
_BLANKS: dict[str, Any] = {"source": "", "within": "", "gtin_trusted": False}


@dataclass(eq=False)
class Recovered(Result):
    """A result of which the `lost` tables are read as they are now, or as empty if missing."""

    lost: Sequence[Table] = ()
    # Later rows of `product_changes` are those of runs that did not succeed.
    last_recorded_run: int = 0

    @property
    def warning(self) -> str:
        """What was lost, and what stands in for it."""
        ids = (
            "Product ids are those that `matches` holds now, perhaps from a run that failed."
            if MATCHES in self.lost or RUNS in self.lost
            else "Product ids are not affected."
        )
        lacks_overrides = OVERRIDES in self.lost and not self.has(OVERRIDES)
        return (
            f"The history of {_names(self.lost)} is gone or out of reach, so the last result was "
            f"recovered from what the tables hold now. {ids}"
            + (" The stored overrides are lost: pass them again." if lacks_overrides else "")
        )

    def refuse_update(self) -> None:
        """Fail if an update would build on tables that may not belong together."""
        if lost := [table for table in self.lost if table in _BASIS_OF_UPDATE]:
            raise OutputError(
                f"The history of {_names(lost)} in {self.store.place} is gone, so an update has no "
                "whole result to build on. Run once with --mode snapshot and the whole catalogue. "
                "That keeps the product ids, and updates work again after it."
            )

    def read(self, table: Table) -> DataFrame:
        """The table's rows, made to agree with `matches`."""
        rows = super().read(table)
        if table not in (EVIDENCE, OFFERS, PRODUCTS, PRICES, PRODUCT_CHANGES):
            return rows
        if not {table, MATCHES, RUNS}.intersection(self.lost):
            return rows
        matches = super().read(MATCHES)
        if table == EVIDENCE:
            return matches.select(*OFFER_KEY).join(rows, [*OFFER_KEY], "left").fillna(_BLANKS)
        if table == OFFERS:
            placed = matches.select(*(name for name in MATCHES.columns if name in OFFERS.columns))
            rows = rows.drop(*set(placed.columns).difference(OFFER_KEY))
            return placed.join(rows, [*OFFER_KEY], "left").select(*OFFERS.columns)
        if table == PRODUCTS:
            return _products_of(matches, PRODUCTS.completed(rows))
        if table == PRICES:
            return rows.join(matches, "product_id", "left_semi")
        return _changes_that_happened(rows, matches, self.last_recorded_run)


def _products_of(matches: DataFrame, stored: DataFrame) -> DataFrame:
    """Gives: a row of `products` for each product in `matches`, with its title and counts."""
    counted = matches.groupBy("product_id").agg(
        F.max(F.struct("is_representative", "title"))["title"].alias("title"),
        F.count("*").alias("offer_count"),
        F.count_distinct(F.when(F.col("vendor") != "", F.col("vendor"))).alias("vendor_count"),
    )
    products = counted.join(stored.drop(*counted.columns[1:]), "product_id", "left")
    key_tokens = F.coalesce("key_tokens", F.array().cast("array<string>"))
    return products.withColumn("key_tokens", key_tokens).select(*PRODUCTS.columns)


def _changes_that_happened(changes: DataFrame, matches: DataFrame, last_run: int) -> DataFrame:
    """The changes up to that run, and those of failed runs that `matches` bears out."""
    living = matches.select(F.col("product_id").alias("subject"), F.lit(True).alias("lives"))
    is_split = F.col("kind") == "split"
    subject = F.when(is_split, F.col("related_product_id")).otherwise(F.col("product_id"))
    joined = changes.withColumn("subject", subject).join(living.distinct(), "subject", "left")
    has_happened = F.col("kind").isin("split", "return") == F.col("lives").isNotNull()
    is_recorded = F.col("run_number") <= last_run
    return joined.where(is_recorded | has_happened).select(*PRODUCT_CHANGES.columns)


def latest_result(store: Store, to_write: bool = False) -> Result | None:
    """The result to build on or to show, at versions that can be read. None if there is none.

    Nothing is written unless it is wanted `to_write` the next one.
    """
    recorded = find_result(store)
    if recorded is None:
        return _without_runs(store, to_write) if _has_lost_runs(store) else None
    found = find_versions(recorded, may_hold=to_write)
    row: dict[str, Any] = recorded.row.asDict() | {"table_versions": found.readable}
    if not found.lost:
        return Result(store, Row(**row), found.corrections)
    row["table_versions"] = found.readable | _latest_versions(store, found.lost)
    if MATCHES.name not in row["table_versions"]:
        raise OutputError(
            f"{store.describe(MATCHES)} is missing, and only it has the offers' product ids. Put "
            "it back from a backup of any age. If there is none, the ids are lost: remove `runs` "
            "to let the next run issue new ones."
        )
    if MATCHES in found.lost:
        # Its recorded version may be there too, but lacks what `matches` has gone through since.
        row["table_versions"] |= _latest_versions(store, [PRODUCT_CHANGES])
        row["counts"] = row["counts"] | _counts(store, row["table_versions"][MATCHES.name])
        if to_write:
            # A run's number seeds its new ids, and `matches` may have those of each failed run.
            row["run_number"] += max(runs_after(recorded), 1)
    return Recovered(store, Row(**row), found.corrections, found.lost, recorded.row.run_number)


def open_latest(store: Store) -> Result:
    """The latest result, for a command that only reads. Fails with advice if there is none."""
    store.refuse_if_foreign(to_write=False)
    if (result := latest_result(store)) is None:
        raise no_result(store)
    return result


def _has_lost_runs(store: Store) -> bool:
    """Given that no run has succeeded: whether `matches` is more than a failed first run's."""
    if not store.exists(MATCHES):
        return False
    if not store.exists(RUNS):
        return True
    # A run that began without `runs` has said so, by the counts in its row.
    rows, with_counts = store.place.read(RUNS.name).agg(F.count("*"), F.count("counts")).head(1)[0]
    operations = store.operations(RUNS, 0, store.latest_version(RUNS)).values()
    return not rows or with_counts > 0 or any(name in _REMOVES_ROWS for name in operations)


def _without_runs(store: Store, to_write: bool) -> Recovered:
    versions = _latest_versions(store, RESULT_TABLES)
    # The earlier runs' numbers are unknown, and the time is above them all.
    run_number = int(f"{datetime.now(UTC):%Y%m%d%H%M%S}") if to_write else 0
    row = dict.fromkeys(RUNS.columns) | {
        "run_id": "",
        "run_number": run_number,
        "mode": "recovered",
        "settings": json.dumps({"method": "refined" if COMPARISONS.name in versions else "upm+"}),
        "model": "{}",
        "counts": {"rejects": 0} | _counts(store, versions[MATCHES.name]),
        "table_versions": versions,
    }
    return Recovered(store, Row(**row), lost=[RUNS], last_recorded_run=run_number)


def _latest_versions(store: Store, tables: Sequence[Table]) -> dict[str, int]:
    return {table.name: store.latest_version(table) for table in filter(store.exists, tables)}


def _counts(store: Store, version: int) -> dict[str, int]:
    counts = store.read(MATCHES, version).agg(
        F.count("*").alias("offers"),
        F.count_distinct("product_id").alias("products"),
        F.count("confidence").alias("matched_offers"),
    )
    return counts.collect()[0].asDict()


def _names(tables: Sequence[Table]) -> str:
    return listed([table.name for table in tables], len(tables))
