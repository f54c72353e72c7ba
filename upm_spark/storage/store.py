"""Reads and writes one destination's Delta tables, at versions that are known for certain."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_

from pyspark.sql import DataFrame, DataFrameWriterV2
from pyspark.sql import functions as F

from upm_spark.errors import OutputError, first_line
from upm_spark.storage.places import Folder, Place, quoted
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.tables import FORMAT_PROPERTY, FORMAT_VERSION, RESULT_TABLES, RUNS, Table

_KEEPS_CONTENT = (
    "OPTIMIZE",
    "VACUUM START",
    "VACUUM END",
    "SET TBLPROPERTIES",
    "UNSET TBLPROPERTIES",
    "ADD COLUMNS",
)
ATTEMPTS = 5


def is_conflict(error: Exception) -> bool:
    """Whether another writer got there first. Spark Connect does not pass on Delta's exception classes."""
    signs = (
        "Concurrent",
        "DELTA_CONCURRENT",
        "_CHANGED",
        "ChangedException",
        "ALREADY_EXISTS",
        "NON_EMPTY_LOCATION",
    )
    return any(sign in f"{type(error).__name__} {error}" for sign in signs)


@dataclass(frozen=True)
class Extended:
    """The rows of a stored version and some more. If the table still holds just those, only the new are written."""

    version: int
    stored: DataFrame
    added: DataFrame


Content = DataFrame | Extended


class Store:
    def __init__(self, place: Place) -> None:
        self.place, self.spark = place, place.spark
        # The tables that were found in today's format, which no writer takes back.
        self._current: set[str] = set()

    def refuse_if_foreign(self) -> None:
        if isinstance(self.place, Folder) and self.place.has("_delta_log"):
            raise OutputError(
                f"{self.place} is itself a Delta table. Choose an empty folder for --output."
            )
        for table in (RUNS, *RESULT_TABLES):
            if not self.exists(table):
                continue
            version = self._format_version(table)
            if not version.isdigit():
                raise OutputError(
                    f"{self.place} already holds a {table.name!r} that upm-spark did not write. "
                    "Nothing was changed. Choose another --output."
                )
            if int(version) > FORMAT_VERSION:
                raise OutputError(
                    f"{table.name!r} in {self.place} has format version {version}, and this release knows "
                    f"{FORMAT_VERSION}. Nothing was changed. Upgrade upm-spark."
                )
            if int(version) == FORMAT_VERSION:
                self._current.add(table.name)

    def is_older(self, table: Table) -> bool:
        return table.name not in self._current and int(self._format_version(table)) < FORMAT_VERSION

    def _format_version(self, table: Table) -> str:
        if isinstance(self.place, Folder) and not self.place.has(f"{table.name}/_delta_log"):
            return ""
        properties = self.spark.sql(
            f"SHOW TBLPROPERTIES {self.place.identifier(table.name)}"
        ).collect()
        return str(dict(map(tuple, properties)).get(FORMAT_PROPERTY, ""))

    def mark_format(self, table: Table) -> None:
        name = self.place.identifier(table.name)
        self.spark.sql(
            f"ALTER TABLE {name} SET TBLPROPERTIES ('{FORMAT_PROPERTY}' = '{FORMAT_VERSION}')"
        )

    def add_columns(
        self, table: Table, present: list[str], before_commit: Callable[[], None]
    ) -> bool:
        """Add those of the table's columns that are not `present`, and say whether there were any."""
        if added := [field for field in table.fields if field.name not in present]:
            before_commit()
            columns = ", ".join(
                f"{quoted(name)} {kind} COMMENT {_literal(text)}" for name, kind, text in added
            )
            self.spark.sql(
                f"ALTER TABLE {self.place.identifier(table.name)} ADD COLUMNS ({columns})"
            )
        return bool(added)

    def exists(self, table: Table) -> bool:
        return self.listed_version(table) is not None or (
            self.place.has(table.name) and not self._is_unborn(table)
        )

    def listed_version(self, table: Table) -> int | None:
        """The latest version, where it can be had without a query."""
        return self.place.last_commit(table.name) if isinstance(self.place, Folder) else None

    def _is_unborn(self, table: Table) -> bool:
        """A run killed while creating a table leaves a log with no commit in it."""
        return isinstance(self.place, Folder) and self.place.has_empty_log(table.name)

    def latest_version(self, table: Table) -> int:
        if (listed := self.listed_version(table)) is not None:
            return listed
        history = self.spark.sql(f"DESCRIBE HISTORY {self.place.identifier(table.name)} LIMIT 1")
        return int(history.select("version").collect()[0][0])

    def read(self, table: Table, version: int) -> DataFrame:
        """The content of that version, taken from a later one with the same content in case VACUUM has run."""
        try:
            return self.place.read(table.name, self._last_with_content_of(table, version))
        except Exception as error:
            raise OutputError(
                f"Cannot read version {version} of {table.name!r} in {self.place}: {first_line(error)} "
                "Put the table back from a backup, or start afresh in another --output."
            ) from error

    def _last_with_content_of(self, table: Table, version: int) -> int:
        if self.listed_version(table) != version:
            history = self.spark.sql(
                f"DESCRIBE HISTORY {self.place.identifier(table.name)} LIMIT 1000"
            )
            operations = dict(map(tuple, history.select("version", "operation").collect()))
            while operations.get(version + 1) in _KEEPS_CONTENT:
                version += 1
        return version

    def create(self, table: Table, frame: DataFrame) -> None:
        if self._is_unborn(table):
            self.place.remove(table.name)
        properties = {
            FORMAT_PROPERTY: str(FORMAT_VERSION),
            "delta.enableChangeDataFeed": str(table.has_change_feed).lower(),
            # Databricks turns these on by default, and many other readers cannot follow.
            "delta.enableDeletionVectors": "false",
        }
        writer = self._writer(table, frame).using("delta")
        for key, value in properties.items():
            writer = writer.tableProperty(key, value)
        writer.create()

    def _writer(self, table: Table, frame: DataFrame) -> DataFrameWriterV2:
        """Unlike saveAsTable, this replaces a catalog table's rows and not the table with its comments."""
        return table.conform(frame).writeTo(self.place.identifier(table.name))

    def merge(self, table: Table, source: DataFrame, clauses: str) -> int:
        """Run a MERGE of `s` into `t`, and count the rows it changed. Data is never part of the statement."""
        view = f"upm_source_{uuid.uuid4().hex}"
        source.createTempView(view)
        try:
            statement = f"MERGE INTO {self.place.identifier(table.name)} t USING {view} s {clauses}"
            return int(self.spark.sql(statement).collect()[0][0])
        finally:
            self.spark.catalog.dropTempView(view)

    def write(
        self, table: Table, content: Content, scratch: Scratch, before_commit: Callable[[], None]
    ) -> int:
        """Make the table hold exactly this content, whatever it holds now, and return a version at which it does.

        A version is trusted only if nobody else committed in between. Otherwise the work is done again.
        """
        if isinstance(content, Extended):
            frame = table.conform(content.stored).unionByName(table.conform(content.added))
        else:
            frame = content
        conflict = None
        for _ in range(ATTEMPTS):
            try:
                if not self.exists(table):
                    before_commit()
                    self.create(table, frame)
                    return 0
                base = self.latest_version(table)
                if table.key:
                    version = self._merge_changes(table, frame, base, scratch, before_commit)
                elif (
                    isinstance(content, Extended)
                    and self._last_with_content_of(table, content.version) == base
                ):
                    version = self._append(table, content.added, base, before_commit)
                else:
                    version = self._overwrite(table, frame, base, before_commit)
                if version is not None:
                    return version
            except Exception as error:
                if not is_conflict(error):
                    raise
                conflict = error
        message = f"Something else keeps writing to {table.name!r} in {self.place}. Stop it, and run again."
        raise OutputError(message) from conflict

    def _append(
        self, table: Table, frame: DataFrame, base: int, before_commit: Callable[[], None]
    ) -> int | None:
        if frame.isEmpty():
            return base
        before_commit()
        self._writer(table, frame).append()
        return base + 1 if self.latest_version(table) == base + 1 else None

    def _overwrite(
        self, table: Table, frame: DataFrame, base: int, before_commit: Callable[[], None]
    ) -> int | None:
        before_commit()
        mark = uuid.uuid4().hex
        self._writer(table, frame).option("userMetadata", mark).overwrite(F.lit(True))
        history = self.spark.sql(
            f"DESCRIBE HISTORY {self.place.identifier(table.name)} LIMIT {ATTEMPTS}"
        )
        ours = (
            history.where((F.col("userMetadata") == mark) & (F.col("version") > base))
            .select("version")
            .collect()
        )
        if not ours and frame.isEmpty() and self.place.read(table.name, base).isEmpty():
            return base  # Delta makes no commit when nothing replaces nothing
        return min((int(row.version) for row in ours), default=None)

    def _merge_changes(
        self,
        table: Table,
        frame: DataFrame,
        base: int,
        scratch: Scratch,
        before_commit: Callable[[], None],
    ) -> int | None:
        current = self.place.read(table.name, base)
        if self.add_columns(table, current.columns, before_commit):
            return None
        changes = scratch.keep(
            changed_rows(current, table.conform(frame), table.key), f"{table.name}_changes"
        )
        if changes.isEmpty():
            return base
        before_commit()
        same_key = " AND ".join(f"t.{name} <=> s.{name}" for name in table.key)
        changed = self.merge(
            table,
            changes,
            f"ON {same_key} WHEN MATCHED AND s._gone THEN DELETE WHEN MATCHED THEN {_set(current.columns)} "
            f"WHEN NOT MATCHED AND NOT s._gone THEN {_insert(current.columns)}",
        )
        return base + 1 if changed and self.latest_version(table) == base + 1 else None


def _literal(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def _set(columns: list[str]) -> str:
    return "UPDATE SET " + ", ".join(f"{quoted(name)} = s.{quoted(name)}" for name in columns)


def _insert(columns: list[str]) -> str:
    names = [quoted(name) for name in columns]
    return f"INSERT ({', '.join(names)}) VALUES ({', '.join('s.' + name for name in names)})"


def changed_rows(current: DataFrame, wanted: DataFrame, key: tuple[str, ...]) -> DataFrame:
    """The rows to insert or update, and with `_gone` the ones to delete. A column no longer carried turns null."""
    wanted = wanted.unionByName(current.limit(0), allowMissingColumns=True)
    old, new = (
        frame.withColumn("_here", F.lit(True)).alias(name)
        for frame, name in ((current, "t"), (wanted, "s"))
    )
    same = {
        name: F.col(f"t.{quoted(name)}").eqNullSafe(F.col(f"s.{quoted(name)}"))
        for name in old.columns
    }
    gone = F.col("s._here").isNull()
    return (
        old.join(new, reduce(and_, (same[name] for name in key)), "full")
        .where(reduce(or_, (~is_same for is_same in same.values())))
        .select(
            *(
                F.when(gone, F.col(f"t.{quoted(n)}")).otherwise(F.col(f"s.{quoted(n)}")).alias(n)
                for n in current.columns
            ),
            gone.alias("_gone"),
        )
    )
