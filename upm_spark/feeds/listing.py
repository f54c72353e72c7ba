"""Expands what the user named into files and tables."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession

from upm_spark.errors import InputError, first_line
from upm_spark.feeds.limits import FILES
from upm_spark.progress import Progress
from upm_spark.storage.places import Folder, absolute, is_uri, name_parts, quoted

_HIDDEN = re.compile(r"[._]|~\$|(thumbs\.db|desktop\.ini)$", re.IGNORECASE)
_NOT_A_FEED = re.compile(
    r"\.(md|pdf|png|jpe?g|gif|webp|log|crc|xsd|dtd|toml)$|^(readme|license)(\.txt)?$", re.IGNORECASE
)
_PART_FILE = re.compile(r"(?:/[^/=]+=[^/]*)*/part-(?:[rm]-)?\d[^/]*$")


@dataclass(frozen=True)
class Source:
    """A file or a table to read offers from."""

    kind: Literal["file", "parquet", "delta", "catalog"]
    path: str
    size: int = 0

    @property
    def name(self) -> str:
        """The path or, for the part-files that Spark writes, their folder: they are one source."""
        return _PART_FILE.sub("", self.path) if self.kind == "file" else self.path

    @property
    def is_part_file(self) -> bool:
        """Whether this is one of the files that Spark writes a table's rows to."""
        return self.name != self.path

    @property
    def is_local(self) -> bool:
        """Whether this is a file that Python can open without Spark."""
        return not is_uri(self.path) and os.path.isfile(self.path)  # noqa: PTH113


def list_sources(
    spark: SparkSession, given: Sequence[str], output: str, progress: Progress
) -> list[Source]:
    """Returns the files and tables that the given paths, globs and names stand for, once each."""
    found: dict[Source, None] = {}
    for text in given:
        sources = list(_expand(spark, text, absolute(output)))
        if not sources:
            raise InputError(f"No file or table was found at {text}. Check the path.")
        for source in sources:
            is_named_outright = source.path == absolute(text)
            # An empty partition leaves an empty part-file.
            is_empty_part = source.is_part_file and not source.size
            if not is_named_outright and _NOT_A_FEED.search(source.path.rpartition("/")[2]):
                progress.warn(f"{source.path} is not a feed, and was left out.")
            elif source.kind == "file" and source.path.lower().endswith((".parquet", ".pq")):
                found[Source("parquet", source.name)] = None
            elif not is_empty_part:
                found[source] = None
        if len(found) > FILES:
            raise InputError(f"The input has over {FILES:,} files. Combine them.")
    return list(found)


def _expand(spark: SparkSession, text: str, output: str) -> Iterator[Source]:
    path = absolute(text)
    if not is_uri(path):
        matches = _local_matches(path)
        for match in matches:
            if match == path or not _HIDDEN.match(Path(match).name):
                yield from _walk(Path(match), output)
        if matches:
            return
    if table := _catalog_table(spark, text):
        yield Source("catalog", table)
    else:
        yield from _list_through_spark(spark, path)


def _local_matches(path: str) -> list[str]:
    if Path(path).exists():
        return [path]
    return sorted(glob.glob(path, recursive=True))  # noqa: PTH207


def _walk(path: Path, output: str) -> Iterator[Source]:
    if (path / "_delta_log").is_dir():
        yield Source("delta", str(path))
    elif not path.is_dir():
        yield Source("file", str(path), path.stat().st_size if path.exists() else 0)
    else:
        for child in sorted(path.iterdir()):
            if not _HIDDEN.match(child.name) and str(child) != output:
                yield from _walk(child, output)


def _catalog_table(spark: SparkSession, text: str) -> str | None:
    """Returns the quoted name of the table that the text names, or None if there is none."""
    parts = name_parts(text)
    if not parts:
        return None
    name = ".".join(map(quoted, parts))
    try:
        return name if spark.catalog.tableExists(name) else None
    except AnalysisException:  # a file name with several dots reads as an impossible catalog
        return None


def _list_through_spark(spark: SparkSession, path: str) -> Iterator[Source]:
    try:
        if not glob.has_magic(path) and Folder(spark, path).has("_delta_log"):
            yield Source("delta", path)
            return
        listing = spark.read.format("binaryFile").option("recursiveFileLookup", True).load(path)
        files = listing.select("path", "length").head(FILES + 1)
    except Exception as error:
        if "PATH_NOT_FOUND" in str(error):
            return
        raise InputError(
            f"Cannot list {path}: {first_line(error)} Check the path and your access to it."
        ) from error
    is_delta: dict[str, bool] = {}
    for file_path, size in sorted(files):
        if _HIDDEN.match(file_path.rpartition("/")[2]):
            continue
        source = Source("file", file_path, size)
        if source.is_part_file and source.name not in is_delta:
            is_delta[source.name] = Folder(spark, source.name).has("_delta_log")
        yield Source("delta", source.name) if is_delta.get(source.name) else source
