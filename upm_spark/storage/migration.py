"""Brings the tables of an earlier format up to this one.

A format only ever adds columns, so no step changes a table's rows, and each is one commit. A crash between two leaves
an output that reads as before, and the next run does the steps that are left.
"""

import time
from collections.abc import Callable

from upm_spark.errors import OutputError
from upm_spark.storage.store import ATTEMPTS, Store, is_conflict
from upm_spark.storage.tables import RESULT_TABLES, RUNS, Table


def migrate(store: Store, before_commit: Callable[[], None]) -> bool:
    """Whether any table had to change. `runs` is first, so that an earlier release refuses a half-migrated output."""
    changed = [
        _migrate(store, table, before_commit)
        for table in (RUNS, *RESULT_TABLES)
        if store.exists(table)
    ]
    return any(changed)


def _migrate(store: Store, table: Table, before_commit: Callable[[], None]) -> bool:
    conflict = None
    for attempt in range(ATTEMPTS):
        try:
            if is_older := store.is_older(table):
                before_commit()
                store.mark_format(table)
            has_grown = store.add_columns(
                table, store.place.read(table.name).columns, before_commit
            )
            return is_older or has_grown or attempt > 0
        except Exception as error:
            if not is_conflict(error):
                raise
            conflict = error
            time.sleep(attempt)
    message = (
        f"Something else keeps writing to {table.name!r} in {store.place}. Stop it, and run again."
    )
    raise OutputError(message) from conflict
