"""Lists and removes files, by whichever means a session has.

A path that is not there gives None or nothing. Every other failure raises.
"""

import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, cast
from urllib.parse import unquote

from pyspark.sql import DataFrame, DataFrameReader, SparkSession

from upm_spark.errors import InputError, first_line
from upm_spark.session import is_classic
from upm_spark.storage.local_files import HIDDEN_FROM_SPARK, Entry, FileSystem, LocalFiles
from upm_spark.storage.paths import (
    canonical,
    child,
    is_uri,
    literal,
    load_literally,
    name_of,
    on_databricks,
    split_root,
)

# Spark can only list a folder with all that is below it, and the driver holds that list.
_MOST_LISTED = 1_000_000


class HadoopFiles(FileSystem):
    """Any of Hadoop's file systems, through the JVM of a classic session."""

    def __init__(self, spark: SparkSession) -> None:
        self._jvm = cast(Any, spark._jvm)
        self._conf = spark._jsparkSession.sessionState().newHadoopConf()

    def _open(self, path: str) -> tuple[Any, Any]:
        jvm_path = self._jvm.org.apache.hadoop.fs.Path(canonical(path))
        return jvm_path.getFileSystem(self._conf), jvm_path

    def exists(self, path: str) -> bool:
        """Needs no listing."""
        files, jvm_path = self._open(path)
        return bool(files.exists(jvm_path))

    def find(self, path: str) -> Entry | None:
        """The entry's path has a scheme, even if this one has none."""
        files, jvm_path = self._open(path)
        return self._entry(files.getFileStatus(jvm_path)) if files.exists(jvm_path) else None

    def entries(self, folder: str) -> list[Entry]:
        """Uses no glob, as Hadoop's fail on a name with a colon."""
        files, jvm_path = self._open(folder)
        return [self._entry(status) for status in files.listStatus(jvm_path)]

    def names(self, folder: str, prefix: str = "") -> list[str]:
        """Takes the same few calls to the JVM for a folder of any size."""
        files, jvm_path = self._open(folder)
        if not files.exists(jvm_path):
            return []
        hadoop = self._jvm.org.apache.hadoop.fs
        # With a filter the array is of plain statuses, and py4j passes on no other kind.
        statuses = files.listStatus(jvm_path, hadoop.GlobFilter(f"{literal(prefix)}*"))
        paths = self._jvm.scala.Predef.genericWrapArray(hadoop.FileUtil.stat2Paths(statuses))
        return [name_of(path) for path in paths.mkString("\0").split("\0") if path]

    @staticmethod
    def _entry(status: Any) -> Entry:
        is_folder = status.isDirectory()
        return Entry(status.getPath().toString(), is_folder, 0 if is_folder else status.getLen())

    def holds_data(self, path: str) -> bool:
        """Reads only the first page of an object store's listing."""
        files, jvm_path = self._open(path)
        return bool(files.exists(jvm_path) and files.listStatusIterator(jvm_path).hasNext())

    def remove(self, path: str) -> None:
        """Removes checksum files too."""
        files, jvm_path = self._open(path)
        files.delete(jvm_path, True)


class DatabricksFiles(FileSystem):
    """Through `dbutils.fs`, which unlike Hadoop's own classes has Unity Catalog's credentials."""

    def __init__(self, utilities: Any) -> None:
        self._utilities = utilities

    def _list(self, path: str) -> list[Any] | None:
        try:
            return list(self._utilities.ls(path))
        except Exception as error:  # its class differs by access mode, but it quotes Java's
            if re.search("FileNotFoundException|No such file or directory", str(error)):
                return None
            raise

    def find(self, path: str) -> Entry | None:
        """A file is listed as itself, and a folder as what lies one level further down."""
        if (listed := self._list(path)) is None:
            return None
        path = canonical(path if is_uri(path) else f"dbfs:{path}")
        depths = [canonical(each.path).count("/") for each in listed[:2]]
        is_file = depths == [path.count("/")] and name_of(listed[0].name) == name_of(path)
        return Entry(path, False, listed[0].size) if is_file else Entry(path, True)

    def entries(self, folder: str) -> list[Entry]:
        """A folder's name ends in a slash."""
        return [
            Entry(child(folder, name_of(each.name)), each.name.endswith("/"), each.size)
            for each in self._list(folder) or ()
        ]

    def names(self, folder: str, prefix: str = "") -> list[str]:
        """Lists the folder once."""
        names = (name_of(each.name) for each in self._list(folder) or ())
        return [name for name in names if name.startswith(prefix)]

    def remove(self, path: str) -> None:
        """A run that failed early may have made no such folder."""
        if self.exists(path):
            self._utilities.rm(path, True)


class SparkFiles(FileSystem):
    """Through Spark's readers and writers, which is all that a Spark Connect client has.

    It sees no empty folder, and a hidden name only where it is asked for.
    """

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark
        # The folders that `entries` has listed, each with its entries by path.
        self._listed: dict[str, dict[str, Entry]] = {}

    def _reader(self) -> DataFrameReader:
        return self._spark.read.format("binaryFile").option("recursiveFileLookup", True)

    def _below(self, path: str) -> DataFrame:
        return load_literally(self._reader(), [canonical(path)]).select("path", "length")

    @staticmethod
    def _paths(files: DataFrame) -> list[str]:
        """Unlike the rows, this has the empty files too."""
        return [canonical(unquote(uri)) for uri in files.inputFiles()]

    def exists(self, path: str) -> bool:
        """Runs no job."""
        try:
            return bool(self._below(path).columns)
        except Exception as error:
            if _is_missing(error) or _is_guarded(error):
                return not _is_missing(error)
            raise

    def holds_data(self, path: str) -> bool:
        """A folder that seems empty may hold a Delta log."""
        return self.exists(path)

    def find(self, path: str) -> Entry | None:
        """The entry's path has a scheme if there is a file to learn it from."""
        path = canonical(path)
        folder, _, name = path.rpartition("/")
        if folder in self._listed and not HIDDEN_FROM_SPARK.match(name):
            return self._listed[folder].get(path)
        try:
            files = self._below(path)
            first: list[Any] = files.head(1)
            first = first or [(each, 0) for each in self._paths(files)[:1]]
        except Exception as error:
            if _is_missing(error) or _is_guarded(error):
                return None if _is_missing(error) else Entry(path, True)
            raise
        if not first:
            return Entry(path, True)
        file, size = first[0]
        path = split_root(file)[0] + split_root(path)[1]
        return Entry(path, False, size) if file == path else Entry(path, True)

    def entries(self, folder: str) -> list[Entry]:
        """Lists all that is below the folder at once, and remembers it."""
        folder = folder.rstrip("/")
        if folder not in self._listed:
            files = self._below(f"{folder}/")
            sizes = {row.path: row.length for row in files.head(_MOST_LISTED + 1)}
            if len(sizes) > _MOST_LISTED:
                raise InputError(
                    f"{folder} holds over {_MOST_LISTED:,} files. Name a folder further down."
                )
            tree: dict[str, dict[str, Entry]] = defaultdict(dict, {folder: {}})
            for path in self._paths(files):
                entry = Entry(path, False, sizes.get(path, 0))
                while entry.path.startswith(f"{folder}/"):
                    parent = entry.path.rpartition("/")[0]
                    tree[parent][entry.path] = entry
                    entry = Entry(parent, True)
            self._listed |= tree
        return list(self._listed[folder].values())

    def names(self, folder: str, prefix: str = "") -> list[str] | None:
        """Has hidden folders only if the prefix is a hidden name."""
        start = child(canonical(folder), "")
        listings = [partial(self._below, start)]
        if HIDDEN_FROM_SPARK.match(prefix):
            named = f"{literal(start + prefix)}*"
            # A write that was killed leaves its files only where its tasks put them.
            globs = (named, f"{named}/*/_temporary/*/_temporary")
            listings = [partial(self._reader().load, glob) for glob in globs]
        depth = child(split_root(folder)[1], "").count("/")
        names = set()
        for listing in listings:
            try:
                names |= {split_root(path)[1].split("/")[depth] for path in self._paths(listing())}
            except Exception as error:
                if _is_guarded(error):
                    return None
                if not _is_missing(error):
                    raise
        return [name for name in names if name.startswith(prefix)]

    def remove(self, path: str) -> None:
        """Spark has no call for this, but an overwrite starts by deleting its folder."""
        nothing = self._spark.range(0).selectExpr("id", "id AS part")
        with suppress(Exception):
            # Spark looks for the codec after deleting the folder, and before making it anew.
            nothing.write.parquet(path, "overwrite", compression="no such codec")
        if self.exists(path):
            # With no partition to write, this leaves an empty folder and no file.
            unmarked = nothing.write.option(
                "mapreduce.fileoutputcommitter.marksuccessfuljobs", False
            )
            unmarked.option("partitionOverwriteMode", "static").parquet(path, "overwrite", "part")


def _is_missing(error: Exception) -> bool:
    return "PATH_NOT_FOUND" in str(error)


def _is_guarded(error: Exception) -> bool:
    """Databricks refuses to read a Delta table's files in another format. So they exist."""
    return "[DELTA_" in str(error)


def file_system(spark: SparkSession, path: str) -> FileSystem:
    """The best means of access to the files that Spark reads and writes at this path."""
    if on_databricks() and not path.startswith("file:"):
        try:
            return DatabricksFiles(import_module("pyspark.dbutils").DBUtils(spark).fs)
        except ImportError:
            return SparkFiles(spark)
    if is_classic(spark):
        return HadoopFiles(spark)
    # A server that has written to a folder of this machine shares its files.
    return LocalFiles() if not is_uri(path) and Path(path).exists() else SparkFiles(spark)


def access_failure(path: str, error: Exception) -> str:
    """Why a path cannot be listed, and what to do about it."""
    is_s3 = re.match("s3[an]?:", path)
    text = str(error)
    if is_s3 and "No FileSystem for scheme" in text:
        return "This Spark has no connector for that scheme. Write s3a:// instead."
    if is_s3 and re.search(
        "ClassNotFoundException|NoClassDefFoundError|S3AFileSystem not found", text
    ):
        return (
            "This Spark lacks the S3 connector or its AWS SDK. Pass spark-submit --packages "
            "org.apache.hadoop:hadoop-aws:VERSION, with the version of the hadoop-client-api jar "
            "in Spark's jars folder."
        )
    return f"{first_line(error)} Check the path and your access to it."
