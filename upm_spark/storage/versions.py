"""Finds a version of each table that still gives the rows which a run recorded."""

from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import PurePosixPath
from urllib.parse import unquote

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.errors import OutputError, first_line
from upm_spark.storage.history import (
    KEEPS_ROWS,
    is_file_missing,
    is_log_cleaned,
    is_refused_for_age,
    last_with_rows_of,
)
from upm_spark.storage.places import Folder
from upm_spark.storage.retention import hold
from upm_spark.storage.runs import NO_VERSION, Result, runs_after
from upm_spark.storage.store import Store
from upm_spark.storage.tables import EVIDENCE, MATCHES, OFFERS, PRODUCTS, RESULT_TABLES, Table

# The entry of `runs.counts` that has a table's number of rows.
_COUNTED_AS = {MATCHES: "offers", OFFERS: "offers", EVIDENCE: "offers", PRODUCTS: "products"}


@dataclass
class Found:
    """What is left of a result. Each of its tables is in one of `readable` and `lost`."""

    # A version with the recorded rows.
    readable: dict[str, int] = field(default_factory=dict)
    lost: list[Table] = field(default_factory=list)
    # What `runs` should say from now on: a version beyond a gap in the log, which cannot be
    # inferred again once another run has begun, or NO_VERSION where the numbering starts anew.
    corrections: dict[str, int] = field(default_factory=dict)


def find_versions(result: Result, may_hold: bool) -> Found:
    """Look for each of the result's tables. Any error but a lost version's is raised.

    Nothing is written unless `may_hold`, which lets a version be read that is only too old.
    """
    store, found = result.store, Found()
    later_runs = cache(partial(runs_after, result))
    for table in filter(result.has, RESULT_TABLES):
        recorded = result.row.table_versions[table.name]
        latest = store.latest_version(table) if store.exists(table) else NO_VERSION
        if not NO_VERSION < recorded <= latest:
            found.lost.append(table)
            found.corrections[table.name] = NO_VERSION
            continue
        operations = store.operations(table, recorded, latest)
        version = last_with_rows_of(recorded, operations)
        has_only_a_gap = version < latest and KEEPS_ROWS.issuperset(operations.values())
        if has_only_a_gap and not later_runs() and _has_recorded_size(result, table, latest):
            # Upkeep during a long pause has cleaned the log, and no run has written since.
            version = found.corrections[table.name] = latest
        if version == latest or _is_readable(store, table, version, may_hold):
            found.readable[table.name] = version
        else:
            found.lost.append(table)
    return found


def _has_recorded_size(result: Result, table: Table, version: int) -> bool:
    if table not in _COUNTED_AS:
        return True
    recorded: int = result.row.counts[_COUNTED_AS[table]]
    return result.store.place.read(table.name, version).count() == recorded


def _is_readable(store: Store, table: Table, version: int, may_hold: bool) -> bool:
    try:
        return _has_all_files(store, table, store.place.read(table.name, version))
    except Exception as error:
        if is_refused_for_age(error) and may_hold:
            hold(store, table)
            return _is_readable(store, table, version, may_hold=False)
        if is_refused_for_age(error) or is_log_cleaned(error):
            return False
        raise OutputError(
            f"Cannot read version {version} of {store.describe(table)}: {first_line(error)} "
            "Check your access to it, and run again. The product ids are safe."
        ) from error


def _has_all_files(store: Store, table: Table, frame: DataFrame) -> bool:
    # Delta answers a bare count from its log, so the hash is there to open each file.
    scan = frame.agg(F.count("*"), F.max(F.hash(frame[0])))
    try:
        scanned: int = scan.collect()[0][0]
    except Exception as error:
        if is_file_missing(error) and not _are_all_listed(store, table, frame):
            return False
        raise
    # A session may be set to pass over missing files in silence.
    return scanned == frame.count()


def _are_all_listed(store: Store, table: Table, frame: DataFrame) -> bool:
    """Whether the folder shows every file after all. False where it cannot be listed."""
    names = store.place.names(table.name) if isinstance(store.place, Folder) else None
    if names is None:
        return False
    return {PurePosixPath(unquote(path)).name for path in frame.inputFiles()} <= set(names)
