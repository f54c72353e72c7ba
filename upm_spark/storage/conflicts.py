"""Tries a Delta commit again when another writer got there first."""

import time
from collections.abc import Callable
from typing import TypeVar

from upm_spark.errors import OutputError

# Enough to outlast a superseded run's last commits or an OPTIMIZE, but not a steady rival.
ATTEMPTS = 5
# Spark Connect does not pass on Delta's exception classes, so conflicts are known by their text.
_SIGNS_OF_CONFLICT = (
    "Concurrent",
    "DELTA_CONCURRENT",
    "_CHANGED",
    "ChangedException",
    "ALREADY_EXISTS",
    "NON_EMPTY_LOCATION",
)
_T = TypeVar("_T")


def despite_conflicts(commit: Callable[[], _T | None], target: str) -> _T:
    """Call `commit` until it neither conflicts nor returns None. Errors name the `target`."""
    conflict = None
    for attempt in range(ATTEMPTS):
        if conflict is not None:
            time.sleep(attempt - 1)  # the first retry is at once, and later ones back off
        try:
            if (result := commit()) is not None:
                return result
        except Exception as error:
            if not _is_conflict(error):
                raise
            conflict = error
    message = f"Something else keeps writing to {target}. Stop it, and run again."
    raise OutputError(message) from conflict


def _is_conflict(error: Exception) -> bool:
    return any(sign in f"{type(error).__name__} {error}" for sign in _SIGNS_OF_CONFLICT)
