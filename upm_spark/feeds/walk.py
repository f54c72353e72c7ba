"""Finds the files and tables in folders and globs. On this machine's files it needs no Spark."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import PurePosixPath
from typing import Literal
from urllib.parse import unquote

from upm_spark.errors import InputError
from upm_spark.feeds.globs import is_hidden, matches
from upm_spark.feeds.limits import FILES
from upm_spark.patterns import PART_FILE
from upm_spark.redaction import without_secrets
from upm_spark.storage.local_files import Entry, FileSystem, LocalFiles
from upm_spark.storage.paths import child, identity, name_of

_EVERY_FILE = re.compile(r"\*+(\.\w+)*")


@dataclass(frozen=True)
class Source:
    """A file or a table to read offers from."""

    kind: Literal["file", "parquet", "delta", "catalog"]
    path: str
    size: int = 0
    # Whether Python can open it without Spark.
    is_local: bool = False
    # Of a table in a folder, the partitions and files to read, as paths within it. "" is the
    # folder itself. A Delta table that is read whole has none, and so has a lone Parquet file.
    parts: tuple[str, ...] = ()
    # Of a Parquet table, the columns that are in the names of its folders.
    partitioned_by: tuple[str, ...] = ()

    @property
    def shown(self) -> str:
        """The path as it is stored and printed."""
        return without_secrets(self.path)

    @property
    def name(self) -> str:
        """The path or, for the part-files that Spark writes, their folder: they are one source."""
        return PART_FILE.sub("", self.shown) if self.kind == "file" else self.shown

    @property
    def is_part_file(self) -> bool:
        """Whether this is one of the files that Spark writes a table's rows to."""
        return self.name != self.shown


def partition_values(part: str) -> dict[str, str]:
    """The columns and values that the folders in a path such as `day=1/shop=a` state."""
    pairs = (name.split("=", 1) for name in part.split("/") if "=" in name)
    return {unquote(column): unquote(value) for column, value in pairs}


def gathered(
    inputs: Iterable[str], expand: Callable[[str], Iterable[Source | None]]
) -> list[Source]:
    """Returns what the inputs expand to, once each. One that gives nothing raises InputError."""
    found: dict[Source, set[str]] = defaultdict(set)
    for text in inputs:
        is_found = False
        for source in expand(text):
            is_found = True
            if source:
                found[replace(source, parts=())].update(source.parts)
            if len(found) > FILES:
                raise InputError(f"The input has over {FILES:,} files. Combine them.")
        if not is_found:
            raise InputError(f"No file or table was found at {text}. Check the path.")
    return [_with_parts(source, parts) for source, parts in found.items()]


def _with_parts(source: Source, parts: set[str]) -> Source:
    """Leaves out the parts that lie within another."""
    if "" in parts:
        return source if source.kind == "delta" else replace(source, parts=("",))
    outer = (part for part in parts if parts.isdisjoint(map(str, PurePosixPath(part).parents)))
    return replace(source, parts=tuple(sorted(outer)))


class Listing:
    """The sources at one path or glob. The job's `own` files count only if they are named."""

    def __init__(self, files: FileSystem, path: str, own: list[str]) -> None:
        self._files, self._path = files, path
        self._is_local = isinstance(files, LocalFiles)
        self._own = set(map(identity, own))
        self._is_delta = cache(lambda folder: files.exists(child(folder, "_delta_log")))
        self._named = files.find(path)

    def _is_own(self, path: str) -> bool:
        folder, _, name = identity(path).rpartition("/")
        return f"{folder}/{name}" in self._own or (folder in self._own and name in _table_names())

    def matches(self) -> list[Entry]:
        """What is at the path or else, if it has wildcards, what they match."""
        return (
            [self._named] if self._named else list(matches(self._files, self._path, self._is_own))
        )

    def sources(self, found: list[Entry]) -> Iterator[Source | None]:
        """Yields the sources in what was found, and None for each file that is not one."""
        for top in found:
            yield from self._walk(top, top)

    def _walk(self, entry: Entry, top: Entry) -> Iterator[Source | None]:
        if not entry.is_folder:
            yield self._source(entry, top)
        elif self._is_delta(entry.path):
            yield Source("delta", entry.path, is_local=self._is_local, parts=("",))
        else:
            for below in sorted(self._files.entries(entry.path)):
                if not is_hidden(name_of(below.path)) and not self._is_own(below.path):
                    yield from self._walk(below, top)

    def _source(self, entry: Entry, top: Entry) -> Source | None:
        file = Source("file", entry.path, entry.size, self._is_local)
        if file.path.lower().endswith((".parquet", ".pq")):
            return self._delta_partition(file, top) or self._parquet(file, top)
        # An empty partition leaves an empty part-file.
        return None if file.is_part_file and not file.size else file

    def _parquet(self, file: Source, top: Entry) -> Source:
        if not file.is_part_file:
            return Source("parquet", file.path, is_local=self._is_local)
        table = PART_FILE.sub("", file.path)
        folders = _within(table, file.path).rpartition("/")[0]
        part = _within(table, top.path) or folders.partition("/")[0]
        columns = tuple(partition_values(folders))
        return Source("parquet", table, 0, self._is_local, (part,), columns)

    def _delta_partition(self, file: Source, top: Entry) -> Source | None:
        """The partition that was named, if this is a data file of a Delta table."""
        folder = table = file.path.rpartition("/")[0]
        while not self._is_delta(table):
            if "=" not in name_of(table):
                return None
            table = table.rpartition("/")[0]
        if not top.is_folder and not _EVERY_FILE.fullmatch(name_of(self._path)):
            raise InputError(
                f"{file.path} is a data file of a Delta table, and may hold deleted rows. "
                f"Name {table}, or one of its partition folders."
            )
        part = _within(table, top.path if top.is_folder else folder)
        return Source("delta", table, is_local=self._is_local, parts=(part,))


def _table_names() -> list[str]:
    # Imported late, as it brings in pyspark, and matters only where the output is an input too.
    from upm_spark.storage.tables import RESULT_TABLES, RUNS

    return [table.name for table in (RUNS, *RESULT_TABLES)]


def _within(folder: str, path: str) -> str:
    """The path from that folder on, or "" if it is not below it."""
    return path.removeprefix(f"{folder}/") if path.startswith(f"{folder}/") else ""
