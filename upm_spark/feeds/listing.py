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
    kind: Literal["file", "parquet", "delta", "catalog"]
    path: str
    size: int = 0

    @property
    def name(self) -> str:
        """The part-files that Spark writes are one source, named after their folder."""
        return _PART_FILE.sub("", self.path) if self.kind == "file" else self.path

    @property
    def is_local(self) -> bool:
        return not is_uri(self.path) and os.path.isfile(self.path)  # noqa: PTH113


def list_sources(
    spark: SparkSession, given: Sequence[str], output: str, progress: Progress
) -> list[Source]:
    found: dict[Source, None] = {}
    for text in given:
        sources = list(_expand(spark, text, absolute(output)))
        if not sources:
            raise InputError(f"No file or table was found at {text}. Check the path.")
        for source in sources:
            if source.path != absolute(text) and _NOT_A_FEED.search(source.path.rpartition("/")[2]):
                progress.warn(f"{source.path} is not a feed, and was left out.")
            elif source.kind == "file" and source.path.lower().endswith((".parquet", ".pq")):
                found[Source("parquet", source.name)] = None
            elif (
                source.size or source.name == source.path
            ):  # an empty partition leaves an empty part-file
                found[source] = None
        if len(found) > FILES:
            raise InputError(f"The input has over {FILES:,} files. Combine them.")
    return list(found)


def _expand(spark: SparkSession, text: str, output: str) -> Iterator[Source]:
    path = absolute(text)
    if not is_uri(path):
        matches = [path] if Path(path).exists() else sorted(glob.glob(path, recursive=True))  # noqa: PTH207
        for match in matches:
            if match == path or not _HIDDEN.match(Path(match).name):
                yield from _walk(Path(match), output)
        if matches:
            return
    if (parts := name_parts(text)) and _is_table(spark, name := ".".join(map(quoted, parts))):
        yield Source("catalog", name)
    else:
        yield from _list_through_spark(spark, path)


def _walk(path: Path, output: str) -> Iterator[Source]:
    if (path / "_delta_log").is_dir():
        yield Source("delta", str(path))
    elif not path.is_dir():
        yield Source("file", str(path), path.stat().st_size if path.exists() else 0)
    else:
        for child in sorted(path.iterdir()):
            if not _HIDDEN.match(child.name) and str(child) != output:
                yield from _walk(child, output)


def _is_table(spark: SparkSession, name: str) -> bool:
    try:
        return spark.catalog.tableExists(name)
    except AnalysisException:  # a file name with several dots reads as an impossible catalog
        return False


def _list_through_spark(spark: SparkSession, path: str) -> Iterator[Source]:
    try:
        if not glob.has_magic(path) and Folder(spark, path).has("_delta_log"):
            yield Source("delta", path)
            return
        listing = spark.read.format("binaryFile").option("recursiveFileLookup", True).load(path)
        files = sorted(
            (row.path, row.length) for row in listing.select("path", "length").head(FILES + 1)
        )
    except Exception as error:
        if "PATH_NOT_FOUND" in str(error):
            return
        raise InputError(
            f"Cannot list {path}: {first_line(error)} Check the path and your access to it."
        ) from error
    is_delta: dict[str, bool] = {}
    for source in (
        Source("file", name, size)
        for name, size in files
        if not _HIDDEN.match(name.rpartition("/")[2])
    ):
        if source.name != source.path and source.name not in is_delta:
            is_delta[source.name] = Folder(spark, source.name).has("_delta_log")
        yield Source("delta", source.name) if is_delta.get(source.name) else source
