"""Looks rows up in a local output with Arrow, so that no JVM need start.

It serves only an output that is whole. For any other it raises NeedsSpark, since recovery and the
advice for a damaged output are Spark's.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from upm_spark.storage.delta_log import NeedsSpark, Snapshot, read_log
from upm_spark.storage.paths import absolute, for_python, name_parts
from upm_spark.storage.reader import OFFER_NAME, Query
from upm_spark.storage.tables import FORMAT_PROPERTY, FORMAT_VERSION, OFFER_KEY, RUNS

# Bounds the rows in memory, beside those that a query returns.
_BATCH_ROWS = 200_000
_RUN_COLUMNS = ("run_id", "format_version", "settings", "model", "table_versions")


class LocalReader:
    """A Reader of the latest result in a local folder."""

    def __init__(self, output: str) -> None:
        local = for_python(absolute(output))
        if local is None or len(name_parts(output)) == 2:
            raise NeedsSpark
        folder = Path(local)
        with _leaving_faults_to_spark():
            self._tables = {RUNS.name: _opened(folder / RUNS.name, None)}
            # The number comes first, so that only one run's settings and model are read.
            succeeded = {"status": ["succeeded"]}
            (latest,) = self.rows(Query(RUNS, ["run_number"], succeeded, 1, "run_number"))
            of_latest = succeeded | {"run_number": [latest["run_number"]]}
            (self.run,) = self.rows(Query(RUNS, _RUN_COLUMNS, of_latest, 1))
            for name, version in self.run["table_versions"]:
                self._tables[name] = _opened(folder / name, version)

    def rows(self, query: Query) -> list[dict[str, Any]]:
        """As in Reader."""
        table = self._tables.get(query.table.name)
        first: list[dict[str, Any]] = []
        with _leaving_faults_to_spark():
            for file in table.files if table else ():
                for found in _matching_rows(file.path, query):
                    first = _in_order(first + found, query)[: query.limit]
        return [{name: row.get(name) for name in query.columns} for row in first]


@contextmanager
def _leaving_faults_to_spark() -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        raise NeedsSpark from error


def _opened(folder: Path, version: int | None) -> Snapshot:
    """The table at that version, if this release can read it and all its files are there."""
    latest = read_log(folder)
    table = latest if version is None else read_log(folder, version)
    is_plain = all(file.path.exists() and not file.partition for file in table.files)
    if int(latest.properties[FORMAT_PROPERTY]) > FORMAT_VERSION or not is_plain:
        raise NeedsSpark
    return table


def _matching_rows(path: Path, query: Query) -> Iterator[list[dict[str, Any]]]:
    """Yields each batch's matches. Only a row group that has some is read in all its columns."""
    tested = [
        column for name in query.where for column in (OFFER_KEY if name == OFFER_NAME else [name])
    ]
    sorted_by = [name for name in (query.greatest_first, *query.order) if name]
    with pq.ParquetFile(path) as file:
        wanted = {*query.columns, *tested, *sorted_by}.intersection(file.schema_arrow.names)
        for group in range(file.num_row_groups):
            probes = file.iter_batches(_BATCH_ROWS, [group], sorted(set(tested)))
            if any(len(_filtered(batch, query)) for batch in probes):
                for batch in file.iter_batches(_BATCH_ROWS, [group], sorted(wanted)):
                    yield _filtered(batch, query).to_pylist()


def _filtered(batch: pa.RecordBatch, query: Query) -> pa.RecordBatch:
    for name, values in query.where.items():
        if name == OFFER_NAME:
            column = pc.binary_join_element_wise(*(batch[part] for part in OFFER_KEY), ":")
        else:
            column = batch[name]
        batch = batch.filter(pc.is_in(column, pa.array(list(values), column.type)))
    return batch


def _in_order(rows: list[dict[str, Any]], query: Query) -> list[dict[str, Any]]:
    rows.sort(key=lambda row: [row[name] for name in query.order])
    if name := query.greatest_first:
        rows.sort(key=lambda row: (row[name] is not None, row[name] or 0), reverse=True)
    return rows
