"""What a table's history says about its rows, and which errors mean that a version is gone."""

from collections.abc import Mapping

# Operations that make a new version with the same rows, as Delta, Databricks and delta-rs name
# them. One that is not listed costs only a read of the version before it.
KEEPS_ROWS = frozenset(
    (
        *("OPTIMIZE", "OPTIMIZE CHECKPOINT", "CLUSTER BY", "VACUUM START", "VACUUM END"),
        *("REORG", "REORG TABLE UPGRADE UNIFORM", "COMPUTE STATS", "DOMAIN METADATA CLEANUP"),
        *("SET TBLPROPERTIES", "UNSET TBLPROPERTIES", "UPDATE TABLE METADATA"),
        *("ADD COLUMN", "ADD COLUMNS", "CHANGE COLUMN", "CHANGE COLUMNS", "UPDATE FIELD METADATA"),
        *("ADD CONSTRAINT", "DROP CONSTRAINT", "REMOVE COLUMN MAPPING"),
        *("UPGRADE PROTOCOL", "ADD FEATURE", "DROP FEATURE"),
        *("ROW TRACKING BACKFILL", "ROW TRACKING UNBACKFILL"),
    )
)
# Spark Connect does not pass on Delta's exception classes, so errors are known by their text.
_SIGN_OF_AGE = "BEYOND_DELETED_FILE_RETENTION_DURATION"
_SIGNS_OF_CLEANED_LOG = (
    "Cannot time travel Delta table to version",
    "DELTA_VERSION_NOT_FOUND",
    "DELTA_LOG_FILE_NOT_FOUND",
    "DELTA_TRUNCATED_TRANSACTION_LOG",
)
_SIGNS_OF_MISSING_FILE = ("FileNotFoundException", "FILE_NOT_EXIST", "DELTA_FILE_NOT_FOUND")
# Java also reports a file that it cannot open as not found.
_SIGNS_OF_FAULT = ("Permission denied", "AccessDenied", "Too many open files", "Input/output error")


def last_with_rows_of(version: int, operations: Mapping[int, str]) -> int:
    """The last version that is known to have this one's rows, given later versions' operations."""
    while operations.get(version + 1) in KEEPS_ROWS:
        version += 1
    return version


def is_refused_for_age(error: Exception) -> bool:
    """Whether Delta refused a version for its age alone, as it does from release 4.1."""
    return _SIGN_OF_AGE in str(error)


def is_log_cleaned(error: Exception) -> bool:
    """Whether the log no longer reaches back to the version that was asked for."""
    return _has_sign(error, _SIGNS_OF_CLEANED_LOG) and not _has_sign(error, _SIGNS_OF_FAULT)


def is_file_missing(error: Exception) -> bool:
    """Whether the error says that a data file does not exist, and names no fault of access."""
    return _has_sign(error, _SIGNS_OF_MISSING_FILE) and not _has_sign(error, _SIGNS_OF_FAULT)


def _has_sign(error: Exception, signs: tuple[str, ...]) -> bool:
    # Spark hides the JVM's causes from the message unless it is asked for them.
    text = f"{error} {getattr(error, '_stackTrace', None) or ''}"
    return any(sign in text for sign in signs)
