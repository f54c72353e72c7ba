"""Tidies the tables after a run has succeeded: releases holds, compacts and vacuums.

No step changes a table's rows, so a failure or a kill in any of them leaves the result whole.
Delta itself writes checkpoints, and cleans the log when it does.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from upm_spark.errors import first_line
from upm_spark.progress import log
from upm_spark.storage.conflicts import despite_conflicts
from upm_spark.storage.history import last_with_rows_of
from upm_spark.storage.periods import DAY, DEFAULTS, FILE_RETENTION, retention_seconds
from upm_spark.storage.retention import is_held, release
from upm_spark.storage.runs import Result, Run, correct_versions
from upm_spark.storage.store import Store
from upm_spark.storage.tables import (
    COMPARISONS,
    EVIDENCE,
    FORMAT_VERSION,
    RESULT_TABLES,
    RUNS,
    Table,
)

# Fewer small files than this cost less to read than to compact, and fewer commits leave little.
_MOST_SMALL_FILES = 16
# Opening a file takes about as long as reading this much of one.
_SMALL_FILE_BYTES = 16 * 2**20
# Each table is vacuumed once in so many days, and on a day of its own to spread the cost.
_DAYS_BETWEEN_VACUUMS = 7

_Step = Callable[[Store, Table], None]


def tidy_up(store: Store, run: Run, previous: Result | None) -> None:
    """Do the steps that are due after this run, which replaced `previous`. Never raises."""
    tidied = {}
    for table in (*RESULT_TABLES, RUNS):
        if table != RUNS and table.name not in run.table_versions:
            continue
        with _only_warning(store, table):
            for step in _due_steps(store, table, run, previous):
                if not run.is_newest:
                    return  # that run will tidy up, and must not meet conflicts
                step(store, table)
                tidied[table] = run.table_versions.get(table.name)
    with _only_warning(store, RUNS):
        # Delta reads the latest version at any age, so that is the best one to have on record.
        versions = {}
        for table, version in tidied.items():
            if version is not None:
                operations = store.operations(table, version, store.latest_version(table))
                versions[table.name] = last_with_rows_of(version, operations)
        correct_versions(store, run.id, versions)


@contextmanager
def _only_warning(store: Store, table: Table) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        log.warning(
            "warning: The run has succeeded, but the upkeep of %s failed and is left to a later "
            "run: %s",
            store.describe(table),
            first_line(error),
        )


def _due_steps(store: Store, table: Table, run: Run, previous: Result | None) -> Iterator[_Step]:
    if previous is None:
        return
    if is_held(store, table):
        yield release
    version = store.latest_version(RUNS) if table == RUNS else run.table_versions[table.name]
    if version < _MOST_SMALL_FILES:
        return
    before = previous.row.table_versions.get(table.name, 0)
    # The others are overwritten whole. These are looked at once in so many commits, since a large
    # cluster leaves many files after any one. `runs` gains a file with each run.
    gains_files = bool(table.key) or table in (COMPARISONS, EVIDENCE, RUNS)
    is_time = version // _MOST_SMALL_FILES > before // _MOST_SMALL_FILES
    if gains_files and is_time and _has_many_small_files(store, table):
        yield _compact
    # The run that upgrades an output, or that has recovered it, deletes nothing.
    is_routine = type(previous) is Result and previous.row.format_version == FORMAT_VERSION
    if is_routine and _is_vacuum_due(table, previous):
        yield _vacuum


def _has_many_small_files(store: Store, table: Table) -> bool:
    detail = store.spark.sql(f"DESCRIBE DETAIL {store.identifier(table)}")
    files, size = detail.select("numFiles", "sizeInBytes").collect()[0]
    return bool(files > _MOST_SMALL_FILES + size / _SMALL_FILE_BYTES)


def _compact(store: Store, table: Table) -> None:
    statement = f"OPTIMIZE {store.identifier(table)}"
    despite_conflicts(lambda: store.spark.sql(statement).collect(), store.describe(table))


def _is_vacuum_due(table: Table, previous: Result) -> bool:
    """Whether the table's day of the week has begun since the previous run did."""
    offset = (*RESULT_TABLES, RUNS).index(table)
    began = datetime.strptime(previous.row.run_id[:8], "%Y%m%d").replace(tzinfo=UTC).timestamp()
    weeks = [(moment // DAY + offset) // _DAYS_BETWEEN_VACUUMS for moment in (began, time.time())]
    return weeks[0] < weeks[1]


def _vacuum(store: Store, table: Table) -> None:
    """By the table's own retention. One below Delta's default is for its owner to act on."""
    properties = store.properties(table, fresh=True)
    if retention_seconds(properties, FILE_RETENTION) >= DEFAULTS[FILE_RETENTION]:
        store.spark.sql(f"VACUUM {store.identifier(table)}").collect()
