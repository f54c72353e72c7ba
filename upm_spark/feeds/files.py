"""One file's records as standard rows. This runs on executors, and needs no Spark."""

import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import IO
from urllib.parse import unquote

from upm_spark.config import JobConfig
from upm_spark.errors import InputError
from upm_spark.feeds.choosing import choose_columns
from upm_spark.feeds.choosing.late import LateColumns
from upm_spark.feeds.columns import BY_NAME, BY_SETTING, DECIMAL_MARK, Columns
from upm_spark.feeds.content.sample import SAMPLE_RECORDS, Sample
from upm_spark.feeds.detail_names import PARAMETER
from upm_spark.feeds.error_bodies import refuse_error_body
from upm_spark.feeds.file_rows import FileRow, RowMaker
from upm_spark.feeds.formats.detect import read_records
from upm_spark.feeds.formats.dialects import prescribes_decimal_point
from upm_spark.feeds.formats.records import (
    Malformed,
    Reading,
    Record,
    Records,
    Truncated,
    Unfilled,
    Unreadable,
    refuse_if_too_many_fields,
)
from upm_spark.feeds.formats.shops import adapter_for
from upm_spark.feeds.limits import MB, USUAL_ROOM, TaskRoom
from upm_spark.feeds.memory import EXPECTED_ROWS, OPEN_END
from upm_spark.feeds.non_offers import NonOffers

__all__ = ["FileRow", "Report", "rows_of_file", "rows_of_records"]

# Spark writes a partition's value into the folder's name and leaves it out of the file.
_PARTITION = re.compile(r"/(\w+)=([^/]*)(?=/(?:\w+=[^/]*/)*part-)")
# After the first, smaller blocks are quicker, as they stay in the processor's cache.
_LATER_RECORDS = 200
# A block of long records ends at this size. It grows in steps, each measured by its first record.
_BLOCK_CHARACTERS, _STEP_RECORDS = 2 * MB, 100
Block = list[Record | Malformed]


@dataclass
class Report:
    """What the driver needs to know of a file or table once it is read."""

    path: str
    # Given: the `choices` of the last run that read this source.
    remembered: dict[str, str] = field(default_factory=dict)
    format: str = ""
    encoding: str = ""
    present: list[str] = field(default_factory=list)
    used: list[str] = field(default_factory=list)
    chosen: str = ""
    # By role or detail: the column that it is read from, and in words why that one.
    choices: dict[str, str] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    # By role: the columns for rows that leave the chosen one empty.
    fallbacks: dict[str, list[str]] = field(default_factory=dict)
    has_vendor: bool = False
    # Which of the GTIN and the details it has a column for.
    stated: list[str] = field(default_factory=list)
    # The one that its prices show, or else that they showed in the last run.
    decimal_mark: str = ""
    # As in Reading.
    is_cut: bool = False
    has_open_end: bool = False
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    def note(self, present: list[str], columns: Columns, config: JobConfig) -> None:
        """Records which columns the source has, and which were chosen."""
        self.present, self.used = present, columns.used
        self.chosen = str(columns)
        self.choices = {role: names[0] for role, names in columns.by_role.items()}
        self.reasons = {role: columns.reasons.get(role, BY_NAME) for role in self.choices}
        self.fallbacks = {role: list(names[1:]) for role, names in columns.by_role.items()}
        self.has_vendor = columns.vendor is not None
        self.stated = columns.details.stated + ["gtin"] * bool(columns.gtins)
        self.decimal_mark = columns.details.notation.decimal_mark or self.remembered.get(
            DECIMAL_MARK, ""
        )
        self.warnings += [warning for warning in columns.warnings if warning not in self.warnings]

    @property
    def lacks_titles(self) -> bool:
        """Whether it only updates the prices or the stock of known offers."""
        return bool(self.choices) and "title" not in self.choices

    @property
    def lasting_choices(self) -> dict[str, str]:
        """What the next run should be given as `remembered`. A flag's choice ends with the flag."""
        # That there is none is a choice too, since finding one would change the offers' keys.
        choices = {"id": "", "vendor": ""} | self.choices if self.choices else {}
        choices |= {DECIMAL_MARK: self.decimal_mark} if self.decimal_mark else {}
        choices |= {OPEN_END: "true"} if self.has_open_end else {}
        return {
            role: name for role, name in choices.items() if self.reasons.get(role) != BY_SETTING
        }


def rows_of_file(
    stream: IO[bytes], config: JobConfig, report: Report, room: TaskRoom = USUAL_ROOM
) -> Generator[FileRow, None, None]:
    """Yields a row for each record of a file, and fills in the report.

    If the report has an `error` in the end, the rows so far must be discarded.
    """
    settings = config.settings_of(report.path)
    reading = Reading(
        config.for_source(report.path),
        room,
        sheet=settings.sheet or "",
        item_element=settings.item_element or "",
        is_known=bool(report.remembered),
        expected_rows=int(report.remembered.get(EXPECTED_ROWS, 0)),
        warnings=report.warnings,
    )
    try:
        records = _up_to_break(read_records(stream, report.path, reading), reading)
        yield from rows_of_records(records, reading, report)
    except Unreadable as error:
        report.error = f"Cannot read {report.path}: {error}"
    except InputError as error:
        report.error = str(error)
    finally:
        report.format, report.encoding = reading.format, reading.encoding
        report.is_cut, report.has_open_end = reading.is_cut, reading.has_open_end


def _up_to_break(records: Records, reading: Reading) -> Records:
    """A feed that was sound before is read as far as it goes. So is any, up to NUL bytes."""
    try:
        yield from records
    except Truncated as error:
        if not (reading.is_known or isinstance(error, Unfilled)):
            raise
        if error.last_row:
            yield reading.cut_off(error.last_row.rstrip("\r\n"))
        else:
            reading.is_cut = True
            reading.warnings.append(str(error))


def rows_of_records(records: Records, reading: Reading, report: Report) -> Iterator[FileRow]:
    """Chooses the columns by the first records, and yields a row for each record."""
    config = reading.config
    first = _next_block(records)
    present = list(dict.fromkeys(reading.header + _field_names(first)))
    if not present and (reading.is_cut or not first):
        reading.warnings += [] if reading.is_cut else ["it holds no items."]
        return
    refuse_if_too_many_fields(sum(not name.startswith(PARAMETER) for name in present))
    if config.reads_offers:
        refuse_error_body(_sound(first))
    if config.reads_offers and (adapt := adapter_for(present, reading.root_element)):
        fields = set(_field_names(first))
        records = adapt(chain(first, records))
        first = _next_block(records)
        unfilled = [name for name in present if name not in fields]
        present = list(dict.fromkeys(_field_names(first) + unfilled))
    if partitions := {key: unquote(value) for key, value in _PARTITION.findall(report.path)}:
        present += [name for name in partitions if name not in present]
        records = _with_fields(chain(first, records), partitions)
        first = _next_block(records)

    def choose(block: Block) -> Columns:
        sample = Sample(_sound(block))
        columns = choose_columns(present, config, report.path, sample, report.remembered)
        if prescribes_decimal_point(present, reading.root_element):
            columns.details.notation.expected_mark = "."
        return columns

    columns = choose(first)
    non_offers = NonOffers(_sound(first), columns, is_table=bool(reading.header))
    block = non_offers.rejected_in(first) if config.reads_offers else first
    if block != first:  # a heading's empty cells may have hidden the id
        columns = choose(block)
    late = LateColumns(present, _sound(block), config, report.path, report.remembered)
    maker = RowMaker(_sound(block), columns)
    try:
        while block:
            yield from maker.rows(block, columns)
            block = _next_block(records, _LATER_RECORDS)
            columns = late.amended(columns, sound := _sound(block))
            columns.details.learn(sound, columns.gtins)
            if config.reads_offers:
                block = non_offers.rejected_in(block)
    finally:
        report.note(present, columns, config)
        report.warnings += maker.warnings


def _next_block(records: Records, most: int = SAMPLE_RECORDS) -> Block:
    """Takes `most` records, or fewer if they are very long."""
    block: Block = []
    size = 0
    while len(block) < most and size < _BLOCK_CHARACTERS:
        if not (step := list(islice(records, _STEP_RECORDS))):
            break
        block += step
        cells = step[0].values() if isinstance(step[0], dict) else [step[0].text]
        size += len(step) * sum(map(len, cells))
    return block


def _sound(block: Block) -> list[Record]:
    return [record for record in block if isinstance(record, dict)]


def _field_names(block: Block) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(_sound(block))))


def _with_fields(records: Records, fields: Record) -> Records:
    for record in records:
        if isinstance(record, dict):
            record.update(fields)
        yield record
