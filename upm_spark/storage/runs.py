"""The `runs` table: who may write, and which table versions form a result.

A run claims the output by adding its row, and in the same commit marks any running one as superseded. It succeeds by
updating that row, on condition that it is still running. Delta serialises those commits, so of two runs at most one
records a result from the same starting point.
"""

import json
import time
import uuid
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from upm_spark.errors import OutputError, SupersededError
from upm_spark.feeds.limits import FILES
from upm_spark.storage.store import ATTEMPTS, Store, is_conflict
from upm_spark.storage.tables import FORMAT_VERSION, MATCHES, RUNS, Table
from upm_spark.version import VERSION

_RECENT = 100


@dataclass
class Result:
    """A run that succeeded, and its tables as it left them."""

    store: Store
    row: Row
    _frames: dict[str, DataFrame] = field(default_factory=dict)

    @cached_property
    def settings(self) -> dict[str, Any]:
        return dict(json.loads(self.row.settings))

    @cached_property
    def model(self) -> dict[str, Any]:
        return dict(json.loads(self.row.model))

    @cached_property
    def vendors(self) -> set[str]:
        """The vendors that may be named after files, of which there are at most as many as a run can read."""
        return {
            row.vendor
            for row in self.read(MATCHES).select("vendor").distinct().orderBy("vendor").head(FILES)
        }

    def read(self, table: Table) -> DataFrame:
        if table.name not in self.row.table_versions:
            return table.empty(self.store.spark)
        if table.name not in self._frames:
            self._frames[table.name] = self.store.read(table, self.row.table_versions[table.name])
        return self._frames[table.name]

    def completed(self, table: Table) -> DataFrame:
        """With every column of today's format, where `read` has only those that were stored."""
        return table.completed(self.read(table))


def find_result(store: Store, run_id: str | None = None) -> Result | None:
    """That run's result, or the latest."""
    if not store.exists(RUNS):
        return None
    succeeded = store.place.read(RUNS.name).where(F.col("status") == "succeeded")
    chosen = succeeded.where(F.col("run_id") == run_id) if run_id else succeeded
    return next((Result(store, row) for row in chosen.orderBy(F.desc("run_number")).head(1)), None)


def result_before(result: Result) -> Result | None:
    earlier = result.store.place.read(RUNS.name).where(
        F.col("run_number") == result.row.run_number - 1
    )
    return next((Result(result.store, row) for row in earlier.head(1)), None)


def open_result(store: Store, run_id: str | None = None) -> Result:
    store.refuse_if_foreign()
    result = find_result(store, run_id)
    if result is None and run_id:
        raise OutputError(
            f"{store.place} has no run {run_id!r} that succeeded. Look for its id in the `runs` table."
        )
    if result is None:
        raise OutputError(
            f"{store.place} holds no result. Run `upm-spark match` first, or correct --output."
        )
    return result


class Run:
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
        # The statuses at one version of `runs`, which spare a query for as long as that is the latest.
        self._seen: tuple[int | None, dict[str, str]] = (None, {})
        # Runs that were there first are older, whatever another machine's clock made of their ids.
        self._earlier = set(self._statuses())
        self.has_claimed = False

    def _statuses(self) -> dict[str, str]:
        if not self._store.exists(RUNS):
            return {}
        version, (seen_version, statuses) = self._store.listed_version(RUNS), self._seen
        if version is None or version != seen_version:
            runs = self._store.place.read(RUNS.name).select("run_id", "status")
            statuses = dict(map(tuple, runs.orderBy(F.desc("run_id")).head(_RECENT)))
            self._seen = (version, statuses)
        return statuses

    @property
    def is_only_run(self) -> bool:
        return self._statuses().keys() == {self.id}

    def _frame(self) -> DataFrame:
        schema = ", ".join(f"{name} {kind}" for name, kind, _ in RUNS.fields)
        return (
            self._store.spark.range(0, 1, 1, 1)
            .select(F.from_json(F.lit(json.dumps(self._row)), schema).alias("run"))
            .select("run.*")
        )

    def check(self) -> None:
        """Stop if a newer run has taken over."""
        statuses = self._statuses()
        if self.has_claimed:
            is_superseded = statuses.get(self.id) == "superseded"
        else:
            is_superseded = any(other > self.id for other in statuses.keys() - self._earlier)
        if is_superseded:
            raise SupersededError(
                f"A newer run has taken over {self._store.place}, so this one stopped and recorded no result. "
                "Schedule one run at a time."
            )

    def claim(self, mode: str, settings: dict[str, Any]) -> None:
        self._row |= {"mode": mode, "settings": json.dumps(settings)}
        self._commit(
            "ON t.status = 'running' AND s.status = 'takeover' "
            "WHEN MATCHED THEN UPDATE SET status = 'superseded' "
            "WHEN NOT MATCHED AND s.status = 'running' THEN INSERT *",
            self._frame().unionByName(self._frame().withColumn("status", F.lit("takeover"))),
        )
        self.has_claimed = True

    def end(self, status: str, **columns: Any) -> None:
        self._row |= {"status": status, "finished_at": datetime.now(UTC).isoformat(), **columns}
        if not self._commit(
            "ON t.run_id = s.run_id WHEN MATCHED AND t.status = 'running' THEN UPDATE SET *",
            self._frame(),
        ):
            self.check()
            raise OutputError(
                f"This run's row in `runs` in {self._store.place} was changed by something else. Run again."
            )

    def _commit(self, clauses: str, source: DataFrame) -> int:
        for attempt in range(ATTEMPTS):
            try:
                if self.has_claimed:
                    return self._store.merge(RUNS, source, clauses)
                self.check()
                if self._store.exists(RUNS):
                    return self._store.merge(RUNS, source, clauses)
                self._store.create(RUNS, self._frame())
                self._seen = (0, {self.id: "running"})
                return 1
            except Exception as error:
                if not is_conflict(error):
                    raise
                time.sleep(attempt)
        raise OutputError(
            f"Something else keeps writing to `runs` in {self._store.place}. Stop it, and run again."
        )
