"""Holds a table's history while a run depends on an old version, and releases it afterwards.

Once a version is no longer the latest, Delta may refuse it for its age, and any commit may clean
its log away. A hold raises both retention properties, and notes the user's own values in a third.
A killed run leaves it in place, and the next run that succeeds releases it.
"""

import json
import time
from functools import partial

from upm_spark.storage.conflicts import despite_conflicts
from upm_spark.storage.periods import (
    DAY,
    DEFAULTS,
    FILE_RETENTION,
    HELD,
    HOLD_PROPERTY,
    LOG_RETENTION,
    own_periods,
    retention_seconds,
)
from upm_spark.storage.store import Store
from upm_spark.storage.tables import Table

# A version that has used up less of its retention outlasts the run, and a few retries.
_SHARE_BEFORE_HOLD = 0.5


def is_held(store: Store, table: Table) -> bool:
    """Whether the table was under a hold when this store last looked."""
    return HOLD_PROPERTY in store.properties(table)


def hold_if_old(store: Store, table: Table, version: int) -> None:
    """Hold the table's history, if that version could expire before a run has succeeded."""
    period = min(retention_seconds(store.properties(table), name) for name in DEFAULTS)
    if time.time() - store.committed_at(table, version) >= _SHARE_BEFORE_HOLD * period:
        hold(store, table)


def hold(store: Store, table: Table) -> None:
    """Keep every version that the table still has readable, until `release`."""
    despite_conflicts(partial(_try_to_hold, store, table), store.describe(table))


def _try_to_hold(store: Store, table: Table) -> bool:
    properties = store.properties(table, fresh=True)
    own = {name: properties.get(name) for name in DEFAULTS if properties.get(name) != HELD}
    if own:
        before = json.loads(properties.get(HOLD_PROPERTY, "{}")) | own
        held = dict.fromkeys(DEFAULTS, HELD)
        store.set_properties(table, held | {HOLD_PROPERTY: json.dumps(before)})
    return True


def release(store: Store, table: Table) -> None:
    """Give the table its own retention back. A value that was set during the hold stays."""
    despite_conflicts(partial(_try_to_release, store, table), store.describe(table))


def _try_to_release(store: Store, table: Table) -> bool:
    properties = store.properties(table, fresh=True)
    if HOLD_PROPERTY not in properties:
        return True
    own = own_periods(properties)
    if own:
        # Newer releases want the log kept as long as the files, and judge one statement alone.
        both = {name: f"interval {seconds // DAY} days" for name, seconds in DEFAULTS.items()} | own
        if retention_seconds(both, LOG_RETENTION) < retention_seconds(both, FILE_RETENTION):
            own[LOG_RETENTION] = both[LOG_RETENTION] = both[FILE_RETENTION]
        store.set_properties(table, both)
    store.unset_properties(table, [*(name for name in DEFAULTS if name not in own), HOLD_PROPERTY])
    return True
