"""Reads and writes one destination's Delta tables, at versions that are known for certain."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from pyspark.sql import DataFrame, DataFrameWriterV2
from pyspark.sql import functions as F

from upm_spark.errors import OutputError, first_line
from upm_spark.storage.conflicts import ATTEMPTS, despite_conflicts
from upm_spark.storage.history import last_with_rows_of
from upm_spark.storage.merges import changed_rows, merge_clauses, replacing
from upm_spark.storage.periods import DEFAULTS, keeping_files
from upm_spark.storage.places import Folder, Place, quoted
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.tables import (
    FORMAT_PROPERTY,
    FORMAT_VERSION,
    OFFERS,
    RESULT_TABLES,
    RUNS,
    Table,
)

# Bounds what the driver reads of a table's history.
_MOST_VERSIONS = 10_000
_TABLE_DEFAULT = "spark.databricks.delta.properties.defaults."
# Called just before each commit. It raises if the run may no longer write.
BeforeCommit = Callable[[], None]


@dataclass(frozen=True)
class Extended:
    """A stored version's rows and some more. If it is still the latest, only those are written."""

    version: int
    stored: DataFrame
    added: DataFrame


@dataclass(frozen=True)
class Patched:
    """A stored version's rows, with `fresh` ones in place of any that have their `key`.

    If that version is still the latest, only the fresh rows are compared and written.
    """

    version: int
    stored: DataFrame
    fresh: DataFrame
    key: tuple[str, ...]

    @property
    def whole(self) -> DataFrame:
        """All the rows."""
        return replacing(self.stored, self.fresh.select(*self.key), self.fresh)


Content = DataFrame | Extended | Patched


class Store:
    """The tables in one place."""

    def __init__(self, place: Place) -> None:
        self.place, self.spark = place, place.spark
        self._properties: dict[str, dict[str, str]] = {}

    def describe(self, table: Table) -> str:
        """The table and its place, as messages name them."""
        return f"{table.name!r} in {self.place}"

    def refuse_if_foreign(self, to_write: bool = True) -> None:
        """Fail if the place holds tables that another program, or a later release, wrote."""
        if isinstance(self.place, Folder) and self.place.has("_delta_log"):
            raise OutputError(
                f"{self.place} is itself a Delta table. Choose an empty folder for --output."
            )
        versions = {
            table: self._format_version(table)
            for table in filter(self.exists, (RUNS, *RESULT_TABLES))
        }
        # Before format 3, the name `offers` was free for the user's own table.
        is_own_offers = not versions.get(OFFERS, "0").isdigit() and versions.get(RUNS) in ("1", "2")
        if is_own_offers and to_write:
            raise OutputError(
                f"{self.place} holds an 'offers' that upm-spark did not write, and this release "
                "writes a table of that name. Nothing was changed. Rename or move yours."
            )
        if is_own_offers:
            del versions[OFFERS]
        for table, version in versions.items():
            if not version.isdigit():
                fix = (
                    f"If it is a copy of the job's table, set its property {FORMAT_PROPERTY} to "
                    f"{FORMAT_VERSION}. If not, move it away."
                    if any(map(str.isdigit, versions.values()))
                    else "Choose another --output."
                )
                raise OutputError(
                    f"{self.place} already holds a {table.name!r} that upm-spark did not write. "
                    f"Nothing was changed. {fix}"
                )
            if int(version) > FORMAT_VERSION:
                raise OutputError(
                    f"{self.describe(table)} has format version {version}, and this release knows "
                    f"{FORMAT_VERSION}. Nothing was changed. Upgrade upm-spark."
                )

    def is_older(self, table: Table) -> bool:
        """Whether the table is marked with an earlier format version."""
        return int(self._format_version(table)) < FORMAT_VERSION

    def _format_version(self, table: Table) -> str:
        if isinstance(self.place, Folder) and not self.place.has(f"{table.name}/_delta_log"):
            return ""
        return self.properties(table).get(FORMAT_PROPERTY, "")

    def mark_format(self, table: Table) -> None:
        """Set the table's format version to today's, with the retention of a new table."""
        retention = keeping_files(self.properties(table, fresh=True))
        self.set_properties(table, {FORMAT_PROPERTY: str(FORMAT_VERSION)} | retention)

    def properties(self, table: Table, fresh: bool = False) -> Mapping[str, str]:
        """The table's properties, as this store last saw them unless they must be `fresh`."""
        if fresh or table.name not in self._properties:
            rows = self.spark.sql(f"SHOW TBLPROPERTIES {self.identifier(table)}").collect()
            self._properties[table.name] = dict(map(tuple, rows))
        return self._properties[table.name]

    def set_properties(self, table: Table, properties: Mapping[str, str]) -> None:
        """Set these properties in one commit."""
        pairs = (f"{sql_text(name)} = {sql_text(value)}" for name, value in properties.items())
        self._alter_properties(table, f"SET TBLPROPERTIES ({', '.join(pairs)})")

    def unset_properties(self, table: Table, names: Sequence[str]) -> None:
        """Remove these properties, if there are any, in one commit."""
        if names:
            listed = ", ".join(map(sql_text, names))
            self._alter_properties(table, f"UNSET TBLPROPERTIES IF EXISTS ({listed})")

    def _alter_properties(self, table: Table, clause: str) -> None:
        self._properties.pop(table.name, None)
        self.spark.sql(f"ALTER TABLE {self.identifier(table)} {clause}")

    def add_columns(self, table: Table, present: list[str], before_commit: BeforeCommit) -> bool:
        """Add the table's columns that are not `present`, and say whether there were any."""
        added = [
            f"{quoted(field.name)} {field.type} COMMENT {sql_text(field.comment)}"
            for field in table.fields
            if field.name not in present
        ]
        if added:
            before_commit()
            columns = ", ".join(added)
            self.spark.sql(f"ALTER TABLE {self.identifier(table)} ADD COLUMNS ({columns})")
        return bool(added)

    def exists(self, table: Table) -> bool:
        """Whether the place has something of the table's name, other than a half-created table."""
        if self.listed_version(table) is not None:
            return True
        return self.place.has(table.name) and not self._is_half_created(table)

    def _is_half_created(self, table: Table) -> bool:
        """A run killed while creating a table leaves a log with no commit in it."""
        return isinstance(self.place, Folder) and self.place.has_empty_log(table.name)

    def listed_version(self, table: Table) -> int | None:
        """The latest version, where it can be had without a query."""
        return self.place.last_commit(table.name) if isinstance(self.place, Folder) else None

    def latest_version(self, table: Table) -> int:
        """The latest version of a table that exists."""
        if (listed := self.listed_version(table)) is not None:
            return listed
        return int(self._history(table, 1).select("version").collect()[0][0])

    def read(self, table: Table, version: int) -> DataFrame:
        """The rows of that version, from the last one with the same rows in case VACUUM has run."""
        try:
            return self.place.read(table.name, self._last_with_content_of(table, version))
        except Exception as error:
            raise OutputError(
                f"Cannot read version {version} of {self.describe(table)}: {first_line(error)} "
                "Check your access to it, and run again."
            ) from error

    def _last_with_content_of(self, table: Table, version: int) -> int:
        operations = self.operations(table, version, self.latest_version(table))
        return last_with_rows_of(version, operations)

    def operations(self, table: Table, after: int, latest: int) -> dict[int, str]:
        """The operation of each version after that one, as far as the log still has them."""
        if after >= latest:
            return {}
        history = self._history_from(table, after, latest).where(F.col("version") > after)
        return dict(map(tuple, history.select("version", "operation").collect()))

    def committed_at(self, table: Table, version: int) -> float:
        """When that version was committed, in seconds since 1970. 0 if the log has lost it."""
        history = self._history_from(table, version, self.latest_version(table))
        commits = history.where(F.col("version") == version).select(F.unix_seconds("timestamp"))
        return max((float(row[0]) for row in commits.collect()), default=0)

    def _history_from(self, table: Table, version: int, latest: int) -> DataFrame:
        # With room for commits that others make meanwhile.
        return self._history(table, min(latest - version + ATTEMPTS, _MOST_VERSIONS))

    def create(self, table: Table, frame: DataFrame) -> None:
        """Create the table, with these rows as its version 0."""
        if self._is_half_created(table):
            self.place.remove(table.name)
        periods = self._periods_of_session()
        properties = {
            **periods,
            **keeping_files(periods),
            FORMAT_PROPERTY: str(FORMAT_VERSION),
            "delta.enableChangeDataFeed": str(table.has_change_feed).lower(),
            # Databricks turns these on by default, and many other readers cannot follow.
            "delta.enableDeletionVectors": "false",
        }
        writer = self._writer(table, frame).using("delta")
        for key, value in properties.items():
            writer = writer.tableProperty(key, value)
        writer.create()
        self._properties[table.name] = properties

    def _periods_of_session(self) -> dict[str, str]:
        """The retention that the session's owner has chosen for all new tables."""
        periods = {}
        for name in DEFAULTS:
            with suppress(Exception):  # serverless compute hides most settings
                if period := self.spark.conf.get(
                    _TABLE_DEFAULT + name.removeprefix("delta."), None
                ):
                    periods[name] = period
        return periods

    def merge(self, table: Table, source: DataFrame, clauses: str) -> int:
        """Run a MERGE of `s` into `t`, and count the rows changed. No data is in the statement."""
        view = f"upm_source_{uuid.uuid4().hex}"
        source.createTempView(view)
        try:
            statement = f"MERGE INTO {self.identifier(table)} t USING {view} s {clauses}"
            return int(self.spark.sql(statement).collect()[0][0])
        finally:
            self.spark.catalog.dropTempView(view)

    def write(
        self, table: Table, content: Content, scratch: Scratch, before_commit: BeforeCommit
    ) -> int:
        """Make the table hold exactly this content, and return a version at which it does."""
        attempt = partial(self._try_to_write, table, content, scratch, before_commit)
        return despite_conflicts(attempt, self.describe(table))

    def _try_to_write(
        self, table: Table, content: Content, scratch: Scratch, before_commit: BeforeCommit
    ) -> int | None:
        """None if another commit came in between, so that no version is known to hold our rows."""
        if isinstance(content, Extended):
            frame = table.conform(content.stored).unionByName(table.conform(content.added))
        else:
            frame = content.whole if isinstance(content, Patched) else content
        if not self.exists(table):
            before_commit()
            self.create(table, frame)
            return 0
        base = self.latest_version(table)
        if isinstance(content, Patched) and self._still_holds(table, content.version, base):
            keyed = replace(table, key=content.key)
            return self._merge_changes(
                keyed, content.fresh, base, scratch, before_commit, keeps_others=True
            )
        if table.key:
            return self._merge_changes(table, frame, base, scratch, before_commit)
        if isinstance(content, Extended) and self._still_holds(table, content.version, base):
            return self._append(table, content.added, base, before_commit)
        return self._overwrite(table, frame, base, before_commit)

    def _still_holds(self, table: Table, version: int, latest: int) -> bool:
        return version >= 0 and self._last_with_content_of(table, version) == latest

    def _append(
        self, table: Table, frame: DataFrame, base: int, before_commit: BeforeCommit
    ) -> int | None:
        if frame.isEmpty():
            return base
        before_commit()
        self._writer(table, frame).append()
        return base + 1 if self.latest_version(table) == base + 1 else None

    def _overwrite(
        self, table: Table, frame: DataFrame, base: int, before_commit: BeforeCommit
    ) -> int | None:
        before_commit()
        mark = uuid.uuid4().hex
        self._writer(table, frame).option("userMetadata", mark).overwrite(F.lit(True))
        is_ours = (F.col("userMetadata") == mark) & (F.col("version") > base)
        ours = self._history(table, ATTEMPTS).where(is_ours).select("version").collect()
        if not ours and frame.isEmpty() and self.place.read(table.name, base).isEmpty():
            return base  # Delta makes no commit when nothing replaces nothing
        return min((int(row.version) for row in ours), default=None)

    def _merge_changes(
        self,
        table: Table,
        frame: DataFrame,
        base: int,
        scratch: Scratch,
        before_commit: BeforeCommit,
        keeps_others: bool = False,
    ) -> int | None:
        current = self.place.read(table.name, base)
        if self.add_columns(table, current.columns, before_commit):
            return None
        if keeps_others:
            # Spark would shuffle the whole table before it knew how few the keys are.
            keys = scratch.keep(frame.select(*table.key), f"{table.name}_keys")
            current = current.join(keys, list(table.key), "left_semi")
        changes = changed_rows(current, table.conform(frame), table.key)
        changes = scratch.keep(changes, f"{table.name}_changes")
        if changes.isEmpty():
            return base
        before_commit()
        changed = self.merge(table, changes, merge_clauses(current.columns, table.key))
        return base + 1 if changed and self.latest_version(table) == base + 1 else None

    def _writer(self, table: Table, frame: DataFrame) -> DataFrameWriterV2:
        """Unlike saveAsTable, this replaces a catalog table's rows and keeps its comments."""
        return table.conform(frame).writeTo(self.identifier(table))

    def _history(self, table: Table, limit: int) -> DataFrame:
        return self.spark.sql(f"DESCRIBE HISTORY {self.identifier(table)} LIMIT {limit}")

    def identifier(self, table: Table) -> str:
        """The table's name in SQL."""
        return self.place.identifier(table.name)


def sql_text(text: str) -> str:
    """The text as a literal of SQL."""
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"
