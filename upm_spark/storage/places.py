"""A place that holds tables: a folder with one table per subfolder, or a schema in a catalog."""

import os
import re
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession

from upm_spark.errors import OutputError, first_line
from upm_spark.session import runs_on_this_machine
from upm_spark.storage.file_systems import access_failure, file_system
from upm_spark.storage.local_files import FileSystem
from upm_spark.storage.paths import absolute, for_python, is_uri, name_parts
from upm_spark.storage.sharing import FIX, may_be_unshared, write_counted

SCRATCH_PREFIX = "_upm_scratch_"
_COMMIT = re.compile(r"\d{20}\.json")
# Beyond this many commits since the last look, listing the log is quicker than asking for each.
_MOST_PROBES = 8
# Spark deals tasks out in turn, so this many reach every executor of all but a large cluster.
_TRIAL_TASKS = 32


def quoted(name: str) -> str:
    """A column or table name that Spark takes literally, whatever it holds."""
    return "`" + name.replace("`", "``") + "`"


@dataclass(frozen=True)
class Folder:
    """A local or remote folder, with one table in each subfolder."""

    spark: SparkSession
    path: str
    # For each table, the latest commit that was seen.
    _seen: dict[str, int] = field(default_factory=dict, init=False, compare=False, repr=False)

    def __str__(self) -> str:
        return self.path

    def identifier(self, table: str) -> str:
        """The table's name in SQL."""
        return "delta." + quoted(f"{self.path}/{table}")

    def read(self, table: str, version: int | None = None) -> DataFrame:
        """The Delta table at that version, or at its latest."""
        reader = self.spark.read.format("delta")
        return (reader if version is None else reader.option("versionAsOf", version)).load(
            f"{self.path}/{table}"
        )

    def _files(self) -> FileSystem:
        return file_system(self.spark, self.path)

    def names(self, below: str = "") -> list[str] | None:
        """The entries of this folder or a subfolder. Spark Connect may hide some, or all."""
        return self._files().names(f"{self.path}/{below}".rstrip("/"))

    def names_starting(self, prefix: str) -> list[str]:
        """The entries whose names start so, even hidden ones."""
        return self._files().names(self.path, prefix) or []

    def has(self, name: str) -> bool:
        """Whether there is a file of that name, or a folder that is not empty."""
        return self._files().holds_data(f"{self.path}/{name}")

    def last_commit(self, table: str) -> int | None:
        """The table's version by the names in its log. None if there are none to list.

        A log may have thousands of entries. It is listed once, and after that only the next
        commits are asked for: their numbers have no gaps.
        """
        files, log = self._files(), f"{self.path}/{table}/_delta_log"
        seen = self._seen.get(table)
        if seen is not None and files.exists(f"{log}/{seen:020}.json"):
            for version in range(seen, seen + _MOST_PROBES):
                if not files.exists(f"{log}/{version + 1:020}.json"):
                    self._seen[table] = version
                    return version
        commits = list(filter(_COMMIT.fullmatch, files.names(log) or ()))
        if not commits:
            return None
        self._seen[table] = latest = int(max(commits).removesuffix(".json"))
        return latest

    def has_empty_log(self, table: str) -> bool:
        """Whether the table has a log with no commit or checkpoint in it."""
        files, log = self._files(), f"{self.path}/{table}/_delta_log"
        return self.last_commit(table) is None and files.exists(log) and files.names(log, "0") == []

    def remove_if_empty(self) -> None:
        """Remove the folder itself, if it is local and holds nothing."""
        if local := for_python(self.path):
            with suppress(OSError):
                Path(local).rmdir()

    def remove(self, name: str) -> None:
        """Remove a subfolder and all that it holds."""
        self._files().remove(f"{self.path}/{name}")


@dataclass(frozen=True)
class Schema:
    """A schema in a catalog. `parts` are the catalog's name and its own."""

    spark: SparkSession
    parts: tuple[str, ...]

    def __str__(self) -> str:
        return ".".join(self.parts)

    def identifier(self, table: str = "") -> str:
        """The table's name in SQL or, with no table, the schema's."""
        return ".".join(quoted(part) for part in (*self.parts, table) if part)

    def read(self, table: str, version: int | None = None) -> DataFrame:
        """The Delta table at that version, or at its latest."""
        reader = self.spark.read
        return (reader if version is None else reader.option("versionAsOf", version)).table(
            self.identifier(table)
        )

    def names(self) -> list[str]:
        """The names of the schema's tables."""
        listing = self.spark.sql(f"SHOW TABLES IN {self.identifier()}")
        return [row.tableName for row in listing.collect() if not row.isTemporary]

    def names_starting(self, prefix: str) -> list[str]:
        """The tables whose names start so."""
        return [name for name in self.names() if name.startswith(prefix)]

    def has(self, table: str) -> bool:
        """Whether the table exists."""
        return self.spark.catalog.tableExists(self.identifier(table))

    def remove(self, name: str) -> None:
        """Drop the table, if it exists."""
        self.spark.sql(f"DROP TABLE IF EXISTS {self.identifier(name)}")


Place = Folder | Schema


def _usable_folder(folder: Folder, to_write: bool) -> Folder:
    if local := for_python(folder.path):
        nearest = next(
            path for path in (Path(local), *Path(local).parents) if os.path.lexists(path)
        )
        if not nearest.is_dir():
            raise OutputError(
                f"{nearest} is a file. Name a folder, which will get one subfolder per table."
            )
        if to_write and runs_on_this_machine(folder.spark) and not os.access(nearest, os.W_OK):
            raise OutputError(f"You may not write to {nearest}. Choose another folder.")
    if is_uri(folder.path):
        try:
            folder.has("_delta_log")
        except Exception as error:  # each file system has error classes of its own
            cause = access_failure(folder.path, error)
            raise OutputError(f"Cannot open {folder}: {cause}") from error
    if to_write and may_be_unshared(folder.spark, folder.path):
        _refuse_if_unshared(folder)
    return folder


def _refuse_if_unshared(folder: Folder) -> None:
    """Only a trial tells a shared mount from a folder that each node has for itself."""
    name = f"{SCRATCH_PREFIX}trial_{uuid.uuid4().hex}"
    rows = folder.spark.range(0, _TRIAL_TASKS, 1, _TRIAL_TASKS)
    try:
        write_counted(rows, folder.path, name, {})
    except OutputError:
        raise
    except Exception as error:
        raise OutputError(f"Cannot write to {folder}: {first_line(error)} {FIX}") from error
    finally:
        with suppress(Exception):  # the trial's own error is the one to report
            folder.remove(name)


def find_place(spark: SparkSession, text: str, create: bool = False) -> Place:
    """The place that the text names.

    `catalog.schema` is two names around one dot, with no slash and no such folder. All else is a
    folder.
    """
    parts = name_parts(text)
    if len(parts) != 2:
        return _usable_folder(Folder(spark, absolute(text)), create)
    schema = Schema(spark, tuple(parts))
    try:
        if create and not spark.catalog.databaseExists(schema.identifier()):
            spark.sql(f"CREATE SCHEMA IF NOT EXISTS {schema.identifier()}")
        schema.names()
    except Exception as error:
        raise OutputError(
            f"{text} reads as catalog.schema, but that schema cannot be opened: "
            f"{first_line(error)} For a folder of that name, write ./{text}."
        ) from error
    return schema
