"""Writes a run's tables and commits them as one result, or cleans up after it."""

import hashlib
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from pyspark.sql import DataFrame

from upm_spark.errors import SupersededError, first_line
from upm_spark.storage.migration import migrate
from upm_spark.storage.places import Folder, find_place
from upm_spark.storage.runs import Result, Run, find_result, open_result
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.store import Content, Store
from upm_spark.storage.tables import MATCHES, RESULT_TABLES, RUNS, Table

# Much of a Delta commit is planning on one driver thread, which these overlap.
_WRITERS = 3


@contextmanager
def running(store: Store, scratch_location: str | None = None) -> Iterator[tuple[Run, Scratch]]:
    """A run with its scratch space. Whatever ends it, the scratch data goes and a failure is recorded."""
    run = Run(store)
    place = (
        find_place(store.spark, scratch_location, create=True) if scratch_location else store.place
    )
    # Several outputs may share one scratch location, and each clears only its own runs' leftovers.
    scratch = Scratch(
        place, run.id, family=hashlib.sha256(str(store.place).encode()).hexdigest()[:8]
    )
    try:
        yield run, scratch
    except BaseException as error:
        if not isinstance(error, SupersededError):
            _fail(run, error)
        raise
    finally:
        scratch.close_quietly()
        if isinstance(store.place, Folder) and not run.has_claimed:
            store.place.remove_if_empty()


def _fail(run: Run, error: BaseException) -> None:
    try:
        # A newer run removes this one's scratch data, which first shows as some unrelated error.
        run.check()
        if run.has_claimed:
            run.end("failed", messages=[first_line(error)])
    except SupersededError as superseded:
        raise superseded from error
    except Exception:  # the first error is the one to report
        return


def write_tables(
    store: Store, run: Run, frames: Mapping[Table, Content], scratch: Scratch
) -> dict[str, int]:
    """Write every table, and return their versions."""
    try:
        with ThreadPoolExecutor(_WRITERS) as pool:
            writes = {
                t.name: pool.submit(store.write, t, frame, scratch, run.check)
                for t, frame in frames.items()
            }
        versions = {name: write.result() for name, write in writes.items()}
        run.check()
    except Exception:
        with suppress(Exception):
            _undo_late_writes(store, run, scratch)
        raise
    return versions


def _undo_late_writes(store: Store, run: Run, scratch: Scratch) -> None:
    """A run that stalled mid-write can commit after its successor has finished. Put the successor's tables back."""

    def require_idle() -> None:
        if not store.place.read(RUNS.name).where("status = 'running'").isEmpty():
            raise SupersededError("The run that is under way will repair the tables.")

    require_idle()
    if (latest := find_result(store)) and latest.row.run_id > run.id:
        for table, frame in _tables_of(latest).items():
            if store.latest_version(table) != latest.row.table_versions.get(table.name):
                store.write(table, frame, scratch, require_idle)


def _tables_of(result: Result) -> dict[Table, DataFrame]:
    frames = {table: result.read(table) for table in RESULT_TABLES if result.store.exists(table)}
    matches = frames.pop(MATCHES)
    return {
        MATCHES.with_carried(
            [name for name in matches.columns if name not in MATCHES.columns]
        ): matches
    } | frames


def restore(store: Store, run_id: str) -> str:
    """Make an earlier run's result the current one, as a new run, and return that run's id."""
    earlier = open_result(store, run_id)
    with running(store) as (run, scratch):
        # Copied first, so that a version that VACUUM has removed fails before any write.
        frames = {
            table: scratch.keep(frame, table.name) for table, frame in _tables_of(earlier).items()
        }
        migrate(store, run.check)
        run.claim("restore", earlier.settings)
        scratch.remove_older()
        number = open_result(store).row.run_number + 1
        versions = write_tables(store, run, frames, scratch)
        counts, model = earlier.row.counts, earlier.row.model
        run.end(
            "succeeded",
            run_number=number,
            model=model,
            counts=counts,
            table_versions=versions,
            messages=[f"Restores {run_id}."],
            estimates=earlier.row.asDict().get("estimates"),
        )
    return run.id
