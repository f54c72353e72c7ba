"""One file's records as standard rows. This runs on executors, and needs no Spark."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import IO, Any
from urllib.parse import unquote

from upm_spark.config import JobConfig
from upm_spark.errors import InputError
from upm_spark.feeds.columns import (
    Columns,
    choose_columns,
    choose_details,
    doubts,
    find_column,
    likeliest_columns,
)
from upm_spark.feeds.details import NO_DETAILS, details_of
from upm_spark.feeds.formats.detect import read_records
from upm_spark.feeds.formats.records import Malformed, Reading, Record, Records, Unreadable
from upm_spark.feeds.formats.shops import adapter_for
from upm_spark.feeds.limits import FIELD_NAMES, TITLE_CHARACTERS

_SAMPLE_RECORDS = 200
_SURROGATE = re.compile("[\ud800-\udfff]")
# vendor, offer_id, title, within, gtin, carried, reason, and then DETAIL_COLUMNS
FileRow = tuple[Any, ...]


@dataclass
class Report:
    """What the driver needs to know of a file or table once it is read."""

    path: str
    present: list[str] = field(default_factory=list)
    chosen: str = ""
    has_vendor: bool = False
    # Which of the GTIN and the details it has a column for.
    stated: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    def note(self, present: list[str], columns: Columns, config: JobConfig) -> None:
        self.present, self.chosen, self.has_vendor = (
            present,
            str(columns),
            columns.vendor is not None,
        )
        self.stated = columns.details.stated + ["gtin"] * (columns.gtin is not None)
        self.warnings += doubts(present, config)


def rows_of_file(stream: IO[bytes], config: JobConfig, report: Report) -> Iterator[FileRow]:
    """Fills in the report. If that has an `error` in the end, the rows so far must be discarded."""
    reading = Reading(config, warnings=report.warnings)
    try:
        yield from _rows(read_records(stream, report.path, reading), reading, report)
    except Unreadable as error:
        report.error = f"Cannot read {report.path}: {error}"
    except InputError as error:
        report.error = str(error)


def _keys(records: list[Record | Malformed]) -> list[str]:
    return list(
        dict.fromkeys(key for record in records if isinstance(record, dict) for key in record)
    )


def _rows(records: Records, reading: Reading, report: Report) -> Iterator[FileRow]:
    sample, config = list(islice(records, _SAMPLE_RECORDS)), reading.config
    present = reading.header or _keys(sample)
    if adapt := adapter_for(present, reading.root_element):
        records = (
            adapt(record) if isinstance(record, dict) else record
            for record in chain(sample, records)
        )
        sample = list(islice(records, _SAMPLE_RECORDS))
        present = _keys(sample)
    if not present and not sample:
        reading.warnings.append("it holds no items.")
        return
    # Spark writes a partition's value into the folder's name and leaves it out of the file.
    partitions = {
        key: unquote(value)
        for key, value in re.findall(r"/(\w+)=([^/]*)(?=/(?:\w+=[^/]*/)*part-)", report.path)
    }
    present = [*present, *partitions]
    columns, seen = choose_columns(present, config, report.path), set(present)
    for record in chain(sample, records):
        if isinstance(record, Malformed):
            yield (
                None,
                None,
                _storable(record.text[:TITLE_CHARACTERS]),
                None,
                None,
                [],
                record.reason,
                *NO_DETAILS,
            )
            continue
        if not seen.issuperset(record):
            added = [key for key in record if key not in seen]
            present += added
            seen.update(record)
            columns = _with_late_columns(columns, present, added, config)
        yield _row(record | partitions if partitions else record, columns)
    report.note(present, columns, config)


def _with_late_columns(
    columns: Columns, present: list[str], added: list[str], config: JobConfig
) -> Columns:
    """In XML and JSON an optional field may first appear in any record."""
    if len(present) > FIELD_NAMES:
        raise Unreadable(
            f"its items have over {FIELD_NAMES:,} different fields. Check that it is a feed."
        )
    recent = present[-200:]
    late: dict[str, Any] = {}
    for role in ("id", "vendor", "gtin"):
        wanted = getattr(config, f"{role}_column")
        named = wanted and find_column(recent, wanted)
        late[role] = (
            named or getattr(columns, role) or next(iter(likeliest_columns(recent, role)), None)
        )
    carry = tuple(
        found or find_column(recent, name)
        for found, name in zip(columns.carry, config.carry, strict=True)
    )
    details = choose_details(list(dict.fromkeys(columns.details.names + added)), config)
    return replace(columns, carry=carry, details=details, **late)


def _storable(text: str | None) -> str | None:
    """JSON can spell half a surrogate pair, which no table can hold."""
    return text if text is None or text.isascii() else _SURROGATE.sub("\ufffd", text)


def _row(record: Record, columns: Columns) -> FileRow:
    names = (
        columns.vendor,
        columns.id,
        columns.title,
        columns.within,
        columns.gtin,
        *columns.carry,
    )
    vendor, offer_id, title, within, gtin, *carried = (
        _storable(record.get(name) or None) if name else None for name in names
    )
    reason = "undecodable text" if "\ufffd" in f"{vendor}{offer_id}{title}" else None
    # A null vendor means that the file has no such column. One character over the limit shows a title as too long.
    vendor = vendor or ("" if columns.vendor else None)
    title = title and title[: TITLE_CHARACTERS + 1]
    return (
        vendor,
        offer_id,
        title,
        within,
        gtin,
        carried,
        reason,
        *details_of(record, columns.details),
    )
