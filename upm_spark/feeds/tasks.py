"""Runs the file parsers on executors, one file to a task at a time."""

import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial, reduce
from itertools import islice
from pathlib import Path

import pandas as pd
from pyspark.sql import DataFrame, SparkSession

from upm_spark.config import JobConfig
from upm_spark.feeds.details import READ_COLUMNS, READ_SCHEMA
from upm_spark.feeds.files import FileRow, Report, rows_of_file
from upm_spark.feeds.limits import MB, SERVERLESS_ROOM, USUAL_ROOM, TaskRoom
from upm_spark.feeds.walk import Source
from upm_spark.redaction import without_secrets
from upm_spark.session import is_classic
from upm_spark.storage.paths import for_python, load_literally, on_databricks

_COLUMNS = ["vendor", "offer_id", "title", "within", "gtin", "carried", "reason", *READ_COLUMNS]
_SCHEMA = (
    "vendor string, offer_id string, title string, within string, gtin string,"
    f"carried array<string>, reason string, {READ_SCHEMA}, path string, report string"
)
# Bounds the rows that a task holds before it hands them to Spark.
_BATCH_ROWS = 10_000
# Small files share a task, since starting one costs more than parsing them.
_TASK_BYTES = 8 * MB
# By path: the choices of the last run that read the file.
Remembered = Mapping[str, dict[str, str]]
# Takes a path, and the content of a remote file.
_Parse = Callable[[str, bytes | None], Iterator[pd.DataFrame]]


def task_room(spark: SparkSession) -> TaskRoom:
    """Databricks' compute that speaks only Spark Connect may be serverless."""
    return SERVERLESS_ROOM if on_databricks() and not is_classic(spark) else USUAL_ROOM


def parse_files(
    spark: SparkSession, files: Sequence[Source], config: JobConfig, remembered: Remembered
) -> DataFrame:
    """Parses the files on executors.

    A local or mounted file is streamed. Any other comes whole through Spark, which holds the
    credentials for it.

    Gives: one row per record, with FEED_COLUMNS and `path` in place of `source`, and after each
    file one row with its `report` as JSON.
    """
    local = [file for file in files if file.is_local]
    remote = [file for file in files if not file.is_local]
    frames = []
    parse = partial(_frames, config=config, room=task_room(spark), remembered=remembered)
    if local:
        tasks = min(len(local), 1 + sum(file.size for file in local) // _TASK_BYTES)
        paths = [file.path for file in sorted(local, key=lambda file: -file.size)]
        parse_local = partial(_parse_local, paths=paths, tasks=tasks, parse=parse)
        frames.append(spark.range(0, tasks, 1, tasks).mapInPandas(parse_local, _SCHEMA))
    if remote:
        contents = load_literally(spark.read.format("binaryFile"), [file.path for file in remote])
        parse_remote = partial(_parse_remote, parse=parse)
        frames.append(contents.select("path", "content").mapInPandas(parse_remote, _SCHEMA))
    return reduce(lambda first, second: first.unionByName(second), frames)


def _parse_local(
    batches: Iterable[pd.DataFrame], paths: list[str], tasks: int, parse: _Parse
) -> Iterator[pd.DataFrame]:
    for batch in batches:
        for task in batch["id"]:
            for path in paths[task::tasks]:
                yield from parse(path, None)


def _parse_remote(batches: Iterable[pd.DataFrame], parse: _Parse) -> Iterator[pd.DataFrame]:
    for batch in batches:
        for path, content in zip(batch["path"], batch["content"], strict=True):
            yield from parse(path, content)


def _frames(
    path: str, content: bytes | None, config: JobConfig, room: TaskRoom, remembered: Remembered
) -> Iterator[pd.DataFrame]:
    shown = without_secrets(path)
    report = Report(shown, remembered=dict(remembered.get(shown, {})))

    def frame(rows: Sequence[FileRow], report: str | None) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=_COLUMNS, dtype=object).assign(path=shown, report=report)

    try:
        local = Path(for_python(path) or path)
        with local.open("rb") if content is None else io.BytesIO(content) as stream:
            rows = rows_of_file(stream, config, report, room)
            while batch := list(islice(rows, _BATCH_ROWS)):
                yield frame(batch, None)
    except OSError as error:
        cause = error.strerror or error
        report.error = f"Cannot read {shown}: {cause}. It must be readable from every executor."
    yield frame([(None,) * len(_COLUMNS)], json.dumps(asdict(report)))
