"""Reads the sources that only Spark reaches: URIs, catalog tables and some Delta tables."""

import io
import json
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import asdict
from functools import partial
from itertools import islice

import pandas as pd
from pyspark.sql import SparkSession

from upm_spark.config import JobConfig
from upm_spark.feeds.files import FileRow, Report, rows_of_file
from upm_spark.feeds.limits import TaskRoom
from upm_spark.feeds.native import open_natively
from upm_spark.feeds.rows import columns_of, standard_rows
from upm_spark.feeds.sources import is_to_be_fetched
from upm_spark.feeds.tasks import task_room
from upm_spark.feeds.walk import Source
from upm_spark.inspection.allowance import Allowance
from upm_spark.storage.paths import load_literally

# Bounds the rows that a task holds before it hands them to Spark.
_BATCH_ROWS = 1_000


def rows_through_spark(
    spark: SparkSession, source: Source, config: JobConfig, report: Report, allowance: Allowance
) -> Generator[FileRow, None, None]:
    """Yields the source's rows as a run reads them, and fills in the report. Stores nothing."""
    table = open_natively(spark, source, config)
    if table is not None:
        is_file = source.kind == "file"
        present, columns = columns_of(table, config, report.path, report.remembered, is_file)
        report.note(present, columns, config)
        rows = standard_rows(table, columns, report.path).drop("source")
        most = allowance.most_rows
        yield from map(tuple, (rows.limit(most) if most else rows).toLocalIterator())
    elif is_to_be_fetched(spark, source, config, report):
        yield from _rows_of_remote_file(spark, source, config, report, allowance)


def _rows_of_remote_file(
    spark: SparkSession, source: Source, config: JobConfig, report: Report, allowance: Allowance
) -> Iterator[FileRow]:
    room = allowance.room(task_room(spark))
    parse = partial(_parse, config=config, report=report, room=room, most=allowance.most_rows)
    content = load_literally(spark.read.format("binaryFile"), [source.path]).select("content")
    lines = content.mapInPandas(parse, "rows string, report string").toLocalIterator()
    line = None
    try:
        for line in lines:
            yield from map(tuple, json.loads(line.rows))
    finally:  # the report comes last, and is needed even if the rest of the rows are not
        for rest in lines:
            line = rest
        if line is not None and line.report:
            vars(report).update(json.loads(line.report))


def _parse(
    batches: Iterable[pd.DataFrame],
    config: JobConfig,
    report: Report,
    room: TaskRoom,
    most: int | None,
) -> Iterator[pd.DataFrame]:
    for batch in batches:
        for content in batch["content"]:
            with closing(rows_of_file(io.BytesIO(content), config, report, room)) as every_row:
                rows = islice(every_row, most)
                while some := list(islice(rows, _BATCH_ROWS)):
                    yield pd.DataFrame({"rows": [json.dumps(some)], "report": [""]})
            yield pd.DataFrame({"rows": ["[]"], "report": [json.dumps(asdict(report))]})
