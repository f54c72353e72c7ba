"""Reads local Parquet and Delta tables with Arrow, as `feeds/rows.py` does with Spark."""

import math
import random
from collections.abc import Collection, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from upm_spark.config import JobConfig
from upm_spark.feeds.choosing import choose_columns
from upm_spark.feeds.columns import Columns
from upm_spark.feeds.content.sample import SAMPLE_RECORDS, Sample
from upm_spark.feeds.details import DetailReader, doubts_in
from upm_spark.feeds.file_rows import FileRow
from upm_spark.feeds.files import Report
from upm_spark.feeds.formats.records import Number, Record
from upm_spark.feeds.globs import is_hidden
from upm_spark.feeds.limits import MB
from upm_spark.feeds.walk import Source, partition_values
from upm_spark.inspection.allowance import MOST_ROWS
from upm_spark.storage.delta_log import DataFile, NeedsSpark, read_log
from upm_spark.storage.paths import for_python

# Small, as a row may hold a long description.
_BATCH_ROWS = 1_000
# A whole number below this is written without a point.
_LARGEST_WHOLE = 1e18
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def rows_of_local_table(source: Source, config: JobConfig, report: Report) -> Iterator[FileRow]:
    """Yields a row for each of the table's, and fills in the report. May raise NeedsSpark first."""
    table = _Table(source)
    sample = table.sample()
    leaves = list(dict.fromkeys(chain.from_iterable(sample)))
    columns = choose_columns(
        table.names, config, source.path, Sample(sample), report.remembered, leaves
    )
    if columns.is_id_unproven and len(sample) == SAMPLE_RECORDS and _has_repeats(table, columns):
        columns = replace(columns, id=None, id_parts=())
    report.note(list(dict.fromkeys(table.names + columns.details.names)), columns, config)
    report.warnings += doubts_in(sample, columns.details)
    details_of = DetailReader(columns.details)
    for record in table.records(columns.used):
        yield (
            record.get(columns.vendor, "") if columns.vendor else None,
            columns.id_of(record) or None,
            record.get(columns.title) or None,
            record.get(columns.within or ""),
            (columns.details.notation.code(record, columns.gtins) or None)
            if columns.gtins
            else None,
            [record.get(name or "") for name in columns.carry],
            None,
            *details_of(record),
        )


def _opened(path: Path) -> Any:
    """An old Arrow refuses a file whose metadata names a newer type, which Spark ignores."""
    try:
        return pq.ParquetFile(path, buffer_size=MB, pre_buffer=False)
    except pa.ArrowInvalid as error:
        if "Unrecognized type" in str(error):
            raise NeedsSpark from error
        raise


class _Table:
    """The data files of a table, and the names of its columns."""

    def __init__(self, source: Source) -> None:
        folder = Path(for_python(source.path) or source.path)
        if source.kind == "delta":
            self.names, files, _ = read_log(folder)
            wanted = [_partition(part).items() for part in source.parts or ("",)]
            self._files = [
                file for file in files if any(each <= file.partition.items() for each in wanted)
            ]
        else:
            self._files = list(_parquet_files(folder, source.parts))
            first = self._files[0]
            with _opened(first.path) as parquet:
                self.names = list(dict.fromkeys([*parquet.schema_arrow.names, *first.partition]))

    def _batches(self, wanted: Collection[str]) -> Iterator[tuple[Any, DataFile]]:
        for file in self._files:
            with _opened(file.path) as parquet:
                names = [
                    name
                    for name in parquet.schema_arrow.names
                    if any(each == name or each.startswith(f"{name}.") for each in wanted)
                ]
                for batch in parquet.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
                    yield batch, file

    def records(self, wanted: Collection[str]) -> Iterator[Record]:
        """Yields each row's texts, of at least the wanted columns."""
        for batch, file in self._batches(wanted):
            yield from _records(batch, file)

    def sample(self) -> list[Record]:
        """Returns rows from all over the first MOST_ROWS, and always the same ones."""
        draw = random.Random(0).random
        kept: list[tuple[float, Record]] = []
        seen = 0
        for batch, file in self._batches(self.names):
            limit = kept[-1][0] if len(kept) == SAMPLE_RECORDS else 1
            lots = {at: lot for at in range(len(batch)) if (lot := draw()) < limit}
            rows = [row for at in lots for row in _records(batch.slice(at, 1), file)]
            kept += zip(lots.values(), rows, strict=True)
            kept = sorted(kept, key=lambda each: each[0])[:SAMPLE_RECORDS]
            if (seen := seen + len(batch)) >= MOST_ROWS:
                break
        return [record for _, record in kept]


def _has_repeats(table: _Table, columns: Columns) -> bool:
    vendor, column = columns.vendor or "", columns.id or ""
    records = islice(table.records([vendor, column, *columns.id_parts]), MOST_ROWS)
    keys = [(row.get(vendor), key) for row in records if (key := columns.id_of(row).strip(" "))]
    return len(set(keys)) < len(keys)


def _partition(part: str) -> dict[str, str | None]:
    values = partition_values(part).items()
    return {name: None if value == _NULL_PARTITION else value for name, value in values}


def _parquet_files(table: Path, parts: tuple[str, ...]) -> Iterator[DataFile]:
    if not parts:
        yield DataFile(table, {})
    for part in parts:
        top = table / part
        for path in [top] if top.is_file() else sorted(top.rglob("part-*")):
            folders = path.relative_to(table).parent
            if path.is_file() and not any(map(is_hidden, folders.parts)):
                yield DataFile(path, _partition(folders.as_posix()))


def _records(batch: Any, file: DataFile) -> Iterator[Record]:
    pairs = zip(batch.schema.names, batch.columns, strict=True)
    leaves = dict(leaf for pair in pairs for leaf in _leaves(*pair))
    leaves |= {name: [value or ""] * len(batch) for name, value in file.partition.items()}
    return ({name: cells[at] for name, cells in leaves.items()} for at in range(len(batch)))


def _leaves(name: str, values: Any) -> Iterator[tuple[str, list[str]]]:
    """Nested names are joined by dots, and a list gives its first value."""
    kind = values.type
    if pa.types.is_struct(kind):
        for field, inner in zip(kind, values.flatten(), strict=True):
            yield from _leaves(f"{name}.{field.name}", inner)
    elif pa.types.is_list(kind) or pa.types.is_large_list(kind):
        firsts = [each[0] if each else None for each in values.to_pylist()]
        yield from _leaves(name, pa.array(firsts, kind.value_type))
    elif pa.types.is_temporal(kind) or pa.types.is_float32(kind):
        # Python has no nanoseconds, and would give a short float digits that it never had.
        texts = values.cast(pa.string()).to_pylist()
        is_float = pa.types.is_float32(kind)
        yield name, [_text(float(text) if text and is_float else text) for text in texts]
    elif not pa.types.is_map(kind):
        yield name, [_text(value) for value in values.to_pylist()]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_WHOLE:
        return Number(int(value))
    return Number(f"{value:f}" if isinstance(value, Decimal) else value)
