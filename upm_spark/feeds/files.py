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
    OPTIONAL_ROLES,
    Columns,
    choose_columns,
    choose_details,
    column_warnings,
    find_column,
    likeliest_columns,
    named_column,
)
from upm_spark.feeds.details import NO_DETAILS, details_of
from upm_spark.feeds.formats.detect import read_records
from upm_spark.feeds.formats.records import Malformed, Reading, Record, Records, Unreadable
from upm_spark.feeds.formats.shops import adapter_for
from upm_spark.feeds.limits import FIELD_NAMES, TITLE_CHARACTERS, USUAL_ROOM, TaskRoom

# The columns are chosen from the fields of this many records, and amended as others appear.
_SAMPLE_RECORDS = 200
# Only the latest fields are weighed then, so that a file with endless new ones takes linear time.
_RECENT_FIELDS = 200
# Spark writes a partition's value into the folder's name and leaves it out of the file.
_PARTITION = re.compile(r"/(\w+)=([^/]*)(?=/(?:\w+=[^/]*/)*part-)")
_SURROGATE = re.compile("[\ud800-\udfff]")
# vendor, offer_id, title, within, gtin, carried, reason, and then DETAIL_COLUMNS
FileRow = tuple[Any, ...]


@dataclass
class Report:
    """What the driver needs to know of a file or table once it is read."""

    path: str
    # Given: the `choices` of the last run that read this source.
    remembered: dict[str, str] = field(default_factory=dict)
    format: str = ""
    encoding: str = ""
    present: list[str] = field(default_factory=list)
    chosen: str = ""
    # By role or detail: the column that it is read from, and in words why that one.
    choices: dict[str, str] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    has_vendor: bool = False
    # Which of the GTIN and the details it has a column for.
    stated: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    def note(self, present: list[str], columns: Columns, config: JobConfig) -> None:
        """Records which columns the source has, and which were chosen."""
        self.present = present
        self.chosen = str(columns)
        roles = {role: name for role, name in vars(columns).items() if isinstance(name, str)}
        self.choices = roles | {name: each[0] for name, each in columns.details.ranked.items()}
        self.reasons = dict.fromkeys(self.choices, "by its name")
        self.has_vendor = columns.vendor is not None
        self.stated = columns.details.stated
        if columns.gtin is not None:
            self.stated.append("gtin")
        self.warnings += column_warnings(present, config)


def rows_of_file(
    stream: IO[bytes], config: JobConfig, report: Report, room: TaskRoom = USUAL_ROOM
) -> Iterator[FileRow]:
    """Yields a row for each record of a file, and fills in the report.

    If the report has an `error` in the end, the rows so far must be discarded.
    """
    reading = Reading(config, room, warnings=report.warnings)
    try:
        yield from _rows(read_records(stream, report.path, reading), reading, report)
    except Unreadable as error:
        report.error = f"Cannot read {report.path}: {error}"
    except InputError as error:
        report.error = str(error)
    report.format, report.encoding = reading.format, reading.encoding


def _field_names(records: list[Record | Malformed]) -> list[str]:
    sound = (record for record in records if isinstance(record, dict))
    return list(dict.fromkeys(chain.from_iterable(sound)))


def _rows(records: Records, reading: Reading, report: Report) -> Iterator[FileRow]:
    config = reading.config
    sample = list(islice(records, _SAMPLE_RECORDS))
    present = reading.header or _field_names(sample)
    if adapt := adapter_for(present, reading.root_element):
        records = (
            adapt(record) if isinstance(record, dict) else record
            for record in chain(sample, records)
        )
        sample = list(islice(records, _SAMPLE_RECORDS))
        present = _field_names(sample)
    if not present and not sample:
        reading.warnings.append("it holds no items.")
        return
    partitions = {key: unquote(value) for key, value in _PARTITION.findall(report.path)}
    present = [*present, *partitions]
    seen = set(present)
    columns = choose_columns(present, config, report.path)
    for record in chain(sample, records):
        if isinstance(record, Malformed):
            yield _rejected_row(record)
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
    recent = present[-_RECENT_FIELDS:]
    late: dict[str, Any] = {}
    for role in OPTIONAL_ROLES:
        chosen = named_column(recent, role, config) or getattr(columns, role)
        late[role] = chosen or next(iter(likeliest_columns(recent, role)), None)
    carry = tuple(
        found or find_column(recent, name)
        for found, name in zip(columns.carry, config.carry, strict=True)
    )
    details = choose_details(list(dict.fromkeys(columns.details.names + added)), config)
    return replace(columns, carry=carry, details=details, **late)


def _storable(text: str | None) -> str | None:
    """JSON can spell half a surrogate pair, which no table can hold."""
    return text if text is None or text.isascii() else _SURROGATE.sub("\ufffd", text)


def _cell(record: Record, name: str | None) -> str | None:
    return _storable(record.get(name) or None) if name else None


def _row(record: Record, columns: Columns) -> FileRow:
    vendor = _cell(record, columns.vendor)
    offer_id = _cell(record, columns.id)
    title = _cell(record, columns.title)
    within = _cell(record, columns.within)
    gtin = _cell(record, columns.gtin)
    carried = [_cell(record, name) for name in columns.carry]
    reason = "undecodable text" if "\ufffd" in f"{vendor}{offer_id}{title}" else None
    if columns.vendor and vendor is None:
        vendor = ""  # null would mean that the file has no such column
    if title:
        title = title[: TITLE_CHARACTERS + 1]  # one character over shows that it is too long
    details = details_of(record, columns.details)
    return vendor, offer_id, title, within, gtin, carried, reason, *details


def _rejected_row(record: Malformed) -> FileRow:
    title = _storable(record.text[:TITLE_CHARACTERS])
    return None, None, title, None, None, [], record.reason, *NO_DETAILS
