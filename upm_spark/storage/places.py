"""A place that holds tables: a folder with one table per subfolder, or a schema in a catalog."""

import os
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from upm_spark.errors import OutputError, first_line
from upm_spark.session import is_classic, runs_on_this_machine

_NAME_PART = r"(?:[\w-]+|`(?:[^`]|``)+`)"
_COMMIT = "[0-9]" * 20 + ".json"


def quoted(name: str) -> str:
    """A column or table name that Spark takes literally, whatever it holds."""
    return "`" + name.replace("`", "``") + "`"


def name_parts(text: str) -> list[str]:
    """The parts of a dotted catalog name. Empty if the text is a path, or an existing file."""
    if not re.fullmatch(rf"{_NAME_PART}(?:\.{_NAME_PART})*", text) or Path(text).exists():
        return []
    return [
        part[1:-1].replace("``", "`") if part[0] == "`" else part
        for part in re.findall(_NAME_PART, text)
    ]


def is_uri(path: str) -> bool:
    """Whether the path starts with a scheme, such as `s3:/`."""
    return re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+:/", path) is not None


def absolute(path: str) -> str:
    """The path from the root, as executors do not share the driver's working directory."""
    return path.rstrip("/") if is_uri(path) else str(Path(path).expanduser().absolute())


def literal(path: str) -> str:
    """The path with wildcards escaped, as Spark's readers take every path as a glob."""
    return re.sub(r"([][*?{}\\])", r"\\\1", path)


def hadoop_path(spark: SparkSession, path: str) -> tuple[Any, Any]:
    """Hadoop's file system and path objects. Classic sessions only."""
    jvm_path = spark._jvm.org.apache.hadoop.fs.Path(path)  # type: ignore[union-attr]
    return jvm_path.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf()), jvm_path


@dataclass(frozen=True)
class Folder:
    """A local or remote folder, with one table in each subfolder."""

    spark: SparkSession
    path: str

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

    def names(self, below: str = "") -> list[str] | None:
        """The entries of this folder or a subfolder. None for a URI over Spark Connect."""
        path = f"{self.path}/{below}".rstrip("/")
        if is_classic(self.spark):
            files, folder = hadoop_path(self.spark, path)
            return (
                [entry.getPath().getName() for entry in files.listStatus(folder)]
                if files.exists(folder)
                else []
            )
        return None if is_uri(path) else [entry.name for entry in Path(path).glob("*")]

    def has(self, name: str) -> bool:
        """Whether there is a file of that name, or a folder that is not empty."""
        if (entries := self.names(name)) is not None:
            return bool(entries)
        try:
            self.spark.read.format("binaryFile").load(f"{self.path}/{name}").isEmpty()
        except Exception as error:
            # Databricks refuses to read a Delta table's files in another format. So they exist.
            if "PATH_NOT_FOUND" in str(error) or "DELTA_" in str(error):
                return "PATH_NOT_FOUND" not in str(error)
            raise
        return True

    def last_commit(self, table: str) -> int | None:
        """The table's version by the names in its log. None if there are none to list."""
        if not is_classic(self.spark):
            return max(
                (int(log.stem) for log in Path(self.path, table, "_delta_log").glob(_COMMIT)),
                default=None,
            )
        files, pattern = hadoop_path(
            self.spark, f"{literal(self.path)}/{table}/_delta_log/{_COMMIT}"
        )
        commits = files.globStatus(pattern) or ()  # sorted by name
        return int(commits[len(commits) - 1].getPath().getName()[:20]) if len(commits) else None

    def has_empty_log(self, table: str) -> bool:
        """Whether the table has a log with no commit in it."""
        return self.last_commit(table) is None and "_delta_log" in (self.names(table) or ())

    def remove_if_empty(self) -> None:
        """Remove the folder itself, if it is local and holds nothing."""
        if not is_uri(self.path):
            with suppress(OSError):
                Path(self.path).rmdir()

    def remove(self, name: str) -> None:
        """Remove a subfolder and all that it holds."""
        path = f"{self.path}/{name}"
        if is_classic(self.spark):
            files, folder = hadoop_path(self.spark, path)
            files.delete(folder, True)
        elif not is_uri(path):
            shutil.rmtree(path, ignore_errors=True)
        else:
            # A Connect client cannot delete remote files, but an overwrite does it on its behalf.
            self.spark.range(0).write.mode("overwrite").parquet(path)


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

    def has(self, table: str) -> bool:
        """Whether the table exists."""
        return self.spark.catalog.tableExists(self.identifier(table))

    def remove(self, name: str) -> None:
        """Drop the table, if it exists."""
        self.spark.sql(f"DROP TABLE IF EXISTS {self.identifier(name)}")


Place = Folder | Schema


def _usable_folder(folder: Folder, to_write: bool) -> Folder:
    if not is_uri(folder.path):
        nearest = next(
            path
            for path in (Path(folder.path), *Path(folder.path).parents)
            if os.path.lexists(path)
        )
        if not nearest.is_dir():
            raise OutputError(
                f"{nearest} is a file. Name a folder, which will get one subfolder per table."
            )
        if to_write and runs_on_this_machine(folder.spark) and not os.access(nearest, os.W_OK):
            raise OutputError(f"You may not write to {nearest}. Choose another folder.")
        return folder
    try:
        folder.names()
    except Exception as error:  # each file system has error classes of its own
        raise OutputError(
            f"Cannot open {folder}: {first_line(error)} Check the URI and your access to it."
        ) from error
    return folder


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
