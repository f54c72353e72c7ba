"""Claims the output for a run and writes its tables, or cleans up after it."""

import hashlib
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from pyspark.sql import DataFrame, Row

from upm_spark.errors import OutputError, SupersededError, first_line
from upm_spark.storage.migration import migrate_tables
from upm_spark.storage.places import Folder, find_place
from upm_spark.storage.recovery import Recovered, latest_result
from upm_spark.storage.retention import hold_if_old, is_held, release
from upm_spark.storage.runs import Result, Run, correct_versions, find_result, open_result
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.store import Content, Store
from upm_spark.storage.tables import (
    ABSENT_OFFERS,
    KNOWN_SOURCES,
    LAPSED_OVERRIDES,
    MATCHES,
    REJECTS,
    RESULT_TABLES,
    RUNS,
    Table,
)
from upm_spark.storage.upkeep import tidy_up
from upm_spark.storage.versions import find_versions
from upm_spark.wording import listed

# Much of a Delta commit is planning on one driver thread, so this many commits overlap.
_WRITING_THREADS = 3
# A result is whole without these.
_DISPENSABLE = (REJECTS, ABSENT_OFFERS, KNOWN_SOURCES, LAPSED_OVERRIDES)


@dataclass(frozen=True)
class Writer:
    """One run's access to the output."""

    store: Store
    run: Run
    scratch: Scratch

    @contextmanager
    def claiming(
        self, previous: Result | None, mode: str, settings: dict[str, Any]
    ) -> Iterator[Future[Result | None]]:
        """Migrate the output, and then claim it while the body runs.

        The future gives the latest result after the claim, which no older run can replace any more.
        """

        @cache
        def hold_history() -> None:
            if previous:
                self._hold_history(previous)

        def before_migrating() -> None:
            self.run.check()
            hold_history()
            if previous:
                previous.forget_frames()

        def claim() -> Result | None:
            if previous:
                correct_versions(self.store, previous.row.run_id, previous.corrections)
            # Should this run fail, the counts tell the next one that it was not the very first.
            has_lost_runs = isinstance(previous, Recovered) and RUNS in previous.lost
            counts = previous.row.counts if previous and has_lost_runs else None
            self.run.claim(mode, settings, counts=counts)
            self.scratch.remove_older()  # what killed runs left
            hold_history()
            return None if self.run.is_only_run else find_result(self.store)

        migrate_tables(self.store, before_migrating)
        # A commit is mostly planning on the driver, so the executors need not wait for it.
        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(claim)

    def _hold_history(self, previous: Result) -> None:
        """Keep the result readable once this run has written over it, even if it is killed."""
        for table in filter(previous.has, RESULT_TABLES):
            hold_if_old(self.store, table, previous.row.table_versions[table.name])

    def write_tables(self, contents: Mapping[Table, Content | None]) -> dict[str, int]:
        """Write the tables and return their versions. None empties a table, but creates none."""
        store, run = self.store, self.run
        wanted = {
            table: table.empty(store.spark) if content is None else content
            for table, content in contents.items()
            if content is not None or store.exists(table)
        }
        try:
            with ThreadPoolExecutor(_WRITING_THREADS) as pool:
                writes = {
                    table.name: pool.submit(store.write, table, content, self.scratch, run.check)
                    for table, content in wanted.items()
                }
            versions = {name: write.result() for name, write in writes.items()}
            run.check()
        except Exception:
            with suppress(Exception):
                self._undo_late_writes()
            raise
        return versions

    def _undo_late_writes(self) -> None:
        """A run that stalled can commit after its successor has ended. Put those tables back."""
        store = self.store

        def require_idle() -> None:
            if not store.place.read(RUNS.name).where("status = 'running'").isEmpty():
                raise SupersededError("The run that is under way will repair the tables.")

        require_idle()
        latest = find_result(store)
        if latest and latest.row.run_id > self.run.id:
            for table, frame in _tables_of(latest).items():
                if store.latest_version(table) != latest.row.table_versions.get(table.name):
                    store.write(table, frame, self.scratch, require_idle)


@contextmanager
def running(store: Store, scratch_location: str | None = None) -> Iterator[Writer]:
    """Start a run. Whatever ends it, its scratch data is removed and a failure is recorded."""
    run = Run(store)
    place = store.place
    if scratch_location:
        place = find_place(store.spark, scratch_location, create=True)
    # Several outputs may share one scratch location, and each clears only its own runs' leftovers.
    family = hashlib.sha256(str(store.place).encode()).hexdigest()[:8]
    scratch = Scratch(place, run.id, family)
    try:
        yield Writer(store, run, scratch)
    except BaseException as error:
        if not isinstance(error, SupersededError):
            _record_failure(run, error)
        raise
    finally:
        scratch.close_quietly()
        if isinstance(store.place, Folder) and not run.has_claimed:
            store.place.remove_if_empty()


def _record_failure(run: Run, error: BaseException) -> None:
    try:
        # A newer run removes this one's scratch data, which first shows as some unrelated error.
        run.check()
        if run.has_claimed:
            run.end("failed", messages=[first_line(error)])
    except SupersededError as superseded:
        raise superseded from error
    except Exception:  # the first error is the one to report
        return


def restore_result(store: Store, run_id: str) -> str:
    """Make an earlier run's result the current one, as a new run, and return that run's id."""
    earlier = _readable(open_result(store, run_id))
    previous = latest_result(store, to_write=True) or earlier
    with running(store) as writer:
        # Copied first, so that nothing can take a version away between two writes.
        frames = {
            table: writer.scratch.keep(frame, table.name)
            for table, frame in _tables_of(earlier).items()
        }
        with writer.claiming(previous, "restore", earlier.settings) as claim:
            latest = claim.result() or previous
        run_number = max(latest.row.run_number, previous.row.run_number) + 1
        versions = writer.write_tables(frames)
        writer.run.end(
            "succeeded",
            run_number=run_number,
            model=earlier.row.model,
            counts=earlier.row.counts,
            table_versions=versions,
            messages=[f"Restores {run_id}."],
            estimates=earlier.row.asDict().get("estimates"),
        )
    tidy_up(store, writer.run, previous)
    return writer.run.id


def _readable(result: Result) -> Result:
    """The result at versions that can be read. If it has none, the output is left as it was."""
    store = result.store
    free = [table for table in filter(store.exists, RESULT_TABLES) if not is_held(store, table)]
    found = find_versions(result, may_hold=True)
    if lost := [table for table in found.lost if table not in _DISPENSABLE]:
        for table in free:
            release(store, table)
        names = listed([table.name for table in lost], len(lost))
        raise OutputError(
            f"Run {result.row.run_id} cannot be restored, as VACUUM or Delta's log clean-up has "
            f"removed its version of {names}. The current result stays. Choose a later run."
        )
    return Result(store, Row(**result.row.asDict() | {"table_versions": found.readable}))


def _tables_of(result: Result) -> dict[Table, DataFrame]:
    frames = {table: result.read(table) for table in RESULT_TABLES if result.store.exists(table)}
    matches = frames.pop(MATCHES)
    carried = [name for name in matches.columns if name not in MATCHES.columns]
    return {MATCHES.with_carried(carried): matches} | frames
