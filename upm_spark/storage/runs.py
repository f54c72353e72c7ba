"""The `runs` table: who may write, and which table versions form a result.

A run claims the output by adding its row, and in the same commit marks any running one as
superseded. It succeeds by updating that row, on condition that it is still running. Delta
serialises those commits, so of two runs at most one records a result from the same starting point.
"""

import json
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from upm_spark.errors import OutputError, SupersededError
from upm_spark.redaction import without_secrets
from upm_spark.storage.conflicts import despite_conflicts
from upm_spark.storage.migration import offers_of_earlier_format, redacted
from upm_spark.storage.store import Extended, Patched, Store
from upm_spark.storage.tables import (
    EVIDENCE,
    FORMAT_VERSION,
    MATCHES,
    OFFER_KEY,
    OFFERS,
    RUNS,
    Table,
    matches_with_evidence,
)
from upm_spark.version import VERSION

# A rival is always among the latest runs, so the driver reads the status of only this many.
_RECENT_RUNS = 100
# No table is ever at this version. What extends it is written whole.
NO_VERSION = -1
# The source has the new run's row twice: one to insert, and one that meets every running row.
_CLAIM = (
    "ON t.status = 'running' AND s.status = 'takeover' "
    "WHEN MATCHED THEN UPDATE SET status = 'superseded' "
    "WHEN NOT MATCHED AND s.status = 'running' THEN INSERT *"
)
_END = "ON t.run_id = s.run_id WHEN MATCHED AND t.status = 'running' THEN UPDATE SET *"
_CORRECT = (
    "ON t.status = 'succeeded' AND t.run_id BETWEEN s.first_run AND s.last_run WHEN MATCHED THEN "
    "UPDATE SET table_versions = "
    "transform_values(t.table_versions, (k, v) -> coalesce(try_element_at(s.versions, k), v))"
)
Rewrite = Callable[[DataFrame], DataFrame]


@dataclass(eq=False)
class Result:
    """A run that succeeded, and its tables as it left them. Results of one run are equal."""

    store: Store
    # Its row in `runs`.
    row: Row
    # Versions that its row in `runs` must be given before the next run writes.
    corrections: Mapping[str, int] = field(default_factory=dict)
    # What is done to a table's stored rows as they are read, in order.
    rewrites: Sequence[tuple[Table, Rewrite]] = field(default=(), kw_only=True)
    # Shared with the results that are rewritten from this one.
    _frames: dict[str, DataFrame] = field(default_factory=dict, kw_only=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.row.run_id == other.row.run_id

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The run's settings, by the names of JobConfig's fields."""
        return dict(json.loads(self.row.settings))

    @cached_property
    def model(self) -> dict[str, Any]:
        """What the last snapshot learned."""
        return dict(json.loads(self.row.model))

    @property
    def offer_count(self) -> int:
        """The number of rows in `matches`."""
        return int(self.row.counts["offers"])

    @property
    def is_older(self) -> bool:
        """Whether it was written in an earlier format, or may have been."""
        return bool(self.row.format_version != FORMAT_VERSION)

    def has(self, table: Table) -> bool:
        """Whether the table is part of the result. Some are created only when first needed."""
        return table.name in self.row.table_versions

    def read(self, table: Table) -> DataFrame:
        """The table's rows, with the columns that were stored. Empty if there is no such table."""
        if table == OFFERS and not self.has(table):
            return offers_of_earlier_format(self.offers_with_evidence())
        if not self.has(table):
            return table.empty(self.store.spark)
        if table.name not in self._frames:
            rows = self.store.read(table, self.row.table_versions[table.name])
            self._frames[table.name] = redacted(table, rows) if self.is_older else rows
        rows = self._frames[table.name]
        for rewrite in self._rewrites_of(table):
            rows = rewrite(rows)
        return rows

    def _rewrites_of(self, table: Table) -> list[Rewrite]:
        return [rewrite for each, rewrite in self.rewrites if each == table]

    def _version_as_read(self, table: Table) -> int:
        is_as_stored = self.has(table) and not self._rewrites_of(table)
        return int(self.row.table_versions[table.name]) if is_as_stored else NO_VERSION

    def completed(self, table: Table) -> DataFrame:
        """The table's rows, with every column of today's format."""
        return table.completed(self.read(table))

    def offers_with_evidence(self) -> DataFrame:
        """One row per offer, with the columns of `matches` (none carried) and of `evidence`."""
        return matches_with_evidence(self.completed(MATCHES), self.completed(EVIDENCE))

    def extended(self, table: Table, added: DataFrame | None) -> Extended | None:
        """The table's rows and the added ones, to be written. None if there is neither."""
        if added is None and not self.has(table):
            return None
        added = table.empty(self.store.spark) if added is None else added
        return Extended(self._version_as_read(table), self.read(table), added)

    def patched(self, table: Table, fresh: DataFrame) -> Patched:
        """The table's rows, with the fresh ones in place of those of the same offers."""
        return Patched(self._version_as_read(table), self.read(table), fresh, OFFER_KEY)

    def rewritten(self, rewrites: Mapping[Table, Rewrite]) -> "Result":
        """The same result, in which these tables' rows pass through these functions."""
        return replace(self, rewrites=(*self.rewrites, *rewrites.items()))

    def forget_frames(self) -> None:
        """Forget the frames that were opened, as a migration changes their tables' columns."""
        self._frames.clear()


def find_result(store: Store, run_id: str | None = None) -> Result | None:
    """That run's result, or the latest. None if there is none."""
    if not store.exists(RUNS):
        return None
    runs = store.place.read(RUNS.name).where(F.col("status") == "succeeded")
    if run_id:
        runs = runs.where(F.col("run_id") == run_id)
    return _last_result(store, runs)


def result_before(result: Result) -> Result | None:
    """The result that this one replaced, if any."""
    runs = result.store.place.read(RUNS.name)
    return _last_result(result.store, runs.where(F.col("run_number") < result.row.run_number))


def _last_result(store: Store, runs: DataFrame) -> Result | None:
    # The number comes first, so that only one file's settings and models are read.
    number = runs.agg(F.max("run_number")).collect()[0][0]
    row = None if number is None else runs.where(F.col("run_number") == number).first()
    return None if row is None else Result(store, row)


def runs_after(result: Result) -> int:
    """How many runs have claimed the output since this one, whatever became of them."""
    return result.store.place.read(RUNS.name).where(F.col("run_id") > result.row.run_id).count()


def open_result(store: Store, run_id: str | None = None) -> Result:
    """That run's result, or the latest, as it was recorded. Fails with advice if there is none."""
    store.refuse_if_foreign()
    result = find_result(store, run_id)
    if result is None and run_id:
        raise OutputError(
            f"{store.place} has no run {run_id!r} that succeeded. "
            "Look for its id in the `runs` table."
        )
    if result is None:
        raise no_result(store)
    return result


def no_result(store: Store) -> OutputError:
    """The error for an output in which no run has succeeded."""
    return OutputError(
        f"{store.place} holds no result. Run `upm-spark match` first, or correct --output."
    )


def correct_versions(store: Store, run_id: str, versions: Mapping[str, int]) -> None:
    """Change some of the versions that a run recorded. NO_VERSION goes to all earlier runs too."""

    def correct(first_run: str, changed: dict[str, int]) -> None:
        source = store.spark.range(1, numPartitions=1).select(
            F.lit(first_run).alias("first_run"),
            F.lit(run_id).alias("last_run"),
            F.from_json(F.lit(json.dumps(changed)), "map<string,bigint>").alias("versions"),
        )
        despite_conflicts(lambda: store.merge(RUNS, source, _CORRECT), store.describe(RUNS))

    if gone := {name: version for name, version in versions.items() if version == NO_VERSION}:
        correct("", gone)
    if moved := {name: version for name, version in versions.items() if name not in gone}:
        correct(run_id, moved)


class Run:
    """A run that is under way, and its row in `runs`."""

    def __init__(self, store: Store) -> None:
        self._store = store
        started = datetime.now(UTC)
        self.id = f"{started:%Y%m%dt%H%M%S%f}_{uuid.uuid4().hex[:8]}"
        self._row: dict[str, Any] = {
            "run_id": self.id,
            "started_at": started.isoformat(),
            "status": "running",
            "package_version": VERSION,
            "format_version": FORMAT_VERSION,
        }
        # The statuses at one version of `runs`. They spare a query while that is the latest.
        self._seen: tuple[int | None, dict[str, str]] = (None, {})
        # Runs that were there first are older, whatever another machine's clock made of their ids.
        self._earlier = set(self._statuses())
        self.has_claimed = False

    @property
    def is_only_run(self) -> bool:
        """Whether `runs` has this run's row and no other."""
        return self._statuses().keys() == {self.id}

    @property
    def is_newest(self) -> bool:
        """Whether no other run has claimed the output since this one did."""
        return all(other <= self.id for other in self._statuses().keys() - self._earlier)

    @property
    def table_versions(self) -> dict[str, int]:
        """The versions that this run recorded on succeeding."""
        return dict(self._row["table_versions"])

    def check(self) -> None:
        """Stop if a newer run has taken over."""
        if self.has_claimed:
            is_superseded = self._statuses().get(self.id) == "superseded"
        else:
            is_superseded = not self.is_newest
        if is_superseded:
            raise SupersededError(
                f"A newer run has taken over {self._store.place}, so this one stopped and recorded "
                "no result. Schedule one run at a time."
            )

    def claim(self, mode: str, settings: dict[str, Any], **columns: Any) -> None:
        """Add this run's row, and supersede any run that is still under way."""
        self._row |= {"mode": mode, "settings": json.dumps(settings), **columns}
        despite_conflicts(self._try_to_claim, self._store.describe(RUNS))
        self.has_claimed = True

    def _try_to_claim(self) -> bool:
        self.check()
        if self._store.exists(RUNS):
            takeover = self._frame().withColumn("status", F.lit("takeover"))
            self._store.merge(RUNS, self._frame().unionByName(takeover), _CLAIM)
        else:
            self._store.create(RUNS, self._frame())
        return True

    def end(self, status: str, **columns: Any) -> None:
        """Record how a run that has claimed the output ended. Fails if it was superseded."""
        self._row |= {"status": status, "finished_at": datetime.now(UTC).isoformat(), **columns}
        changed_rows = despite_conflicts(
            lambda: self._store.merge(RUNS, self._frame(), _END), self._store.describe(RUNS)
        )
        if not changed_rows:
            self.check()
            raise OutputError(
                f"This run's row in `runs` in {self._store.place} was changed by something else. "
                "Run again."
            )

    def _statuses(self) -> dict[str, str]:
        if not self._store.exists(RUNS):
            return {}
        version = self._store.listed_version(RUNS)
        seen_version, statuses = self._seen
        if version is None or version != seen_version:
            runs = self._store.place.read(RUNS.name).select("run_id", "status")
            statuses = dict(map(tuple, runs.orderBy(F.desc("run_id")).head(_RECENT_RUNS)))
            self._seen = (version, statuses)
        return statuses

    def _frame(self) -> DataFrame:
        settings = {"settings": without_secrets(self._row["settings"])}
        row = F.from_json(F.lit(json.dumps(self._row | settings)), RUNS.schema)
        return self._store.spark.range(1, numPartitions=1).select(row.alias("run")).select("run.*")
