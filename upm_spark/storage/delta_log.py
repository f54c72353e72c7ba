"""Finds the data files of a local Delta table from its log, so that no JVM need start.

The deltalake package would do that too, but takes 130 MB for it.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from upm_spark.storage.paths import is_uri

_COMMIT = re.compile(r"(\d{20})\.json")
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint\.parquet")
# With these the data files still read as plain Parquet, unless one is found to be in use.
_HARMLESS_FEATURES = {"columnMapping", "deletionVectors", "timestampNtz", "vacuumProtocolCheck"}
_LATEST_READER = 3
_ACTIONS = ("protocol", "metaData", "add")


class NeedsSpark(Exception):
    """The table uses a feature of Delta that only Spark reads."""


class DataFile(NamedTuple):
    """A Parquet file, and the values of the partition that it lies in."""

    path: Path
    partition: dict[str, str | None]


class Snapshot(NamedTuple):
    """A table at one version."""

    columns: list[str]
    files: list[DataFile]
    properties: dict[str, str]


def read_log(table: Path, version: int | None = None) -> Snapshot:
    """Returns the table at that version or at its latest, or raises NeedsSpark."""
    files: dict[str, dict[str, Any]] = {}
    state: dict[str, Any] = {}
    for action in _actions(table / "_delta_log", version):
        if added := action.get("add"):
            if added.get("deletionVector") or is_uri(added["path"]):
                raise NeedsSpark
            files[added["path"]] = dict(added["partitionValues"] or {})
        elif removed := action.get("remove"):
            files.pop(removed["path"], None)
        else:
            state |= {key: value for key, value in action.items() if value}
    features = set(state["protocol"].get("readerFeatures") or ())
    properties = dict(state["metaData"].get("configuration") or {})
    is_mapped = properties.get("delta.columnMapping.mode", "none") != "none"
    is_later = state["protocol"]["minReaderVersion"] > _LATEST_READER
    if is_later or is_mapped or features - _HARMLESS_FEATURES:
        raise NeedsSpark
    return Snapshot(
        [column["name"] for column in json.loads(state["metaData"]["schemaString"])["fields"]],
        [DataFile(table / unquote(path), files[path]) for path in sorted(files)],
        properties,
    )


def _actions(log: Path, version: int | None) -> Iterator[dict[str, Any]]:
    """Yields the last whole checkpoint's actions, and then those of each later commit."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def versions(pattern: re.Pattern[str]) -> list[int]:
        found = (pattern.fullmatch(path.name) for path in log.iterdir())
        numbers = sorted(int(each[1]) for each in found if each)
        return [number for number in numbers if version is None or number <= version]

    checkpoints = {each: log / f"{each:020}.checkpoint.parquet" for each in versions(_CHECKPOINT)}
    # A writer that was killed may leave an empty one.
    start = max((each for each, path in checkpoints.items() if path.stat().st_size), default=-1)
    commits = [number for number in versions(_COMMIT) if number > start]
    last = max([start, *commits])
    if last < 0 or len(commits) != last - start or version not in (None, last):
        raise NeedsSpark
    if start >= 0:
        try:
            with pq.ParquetFile(checkpoints[start]) as checkpoint:
                for batch in checkpoint.iter_batches(columns=list(_ACTIONS)):
                    yield from batch.to_pylist()
        except (OSError, pa.ArrowException) as error:
            raise NeedsSpark from error
    for number in commits:
        with (log / f"{number:020}.json").open(encoding="utf-8") as lines:
            yield from (json.loads(line) for line in lines if line.strip())
