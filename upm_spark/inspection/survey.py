"""Reads the input as a run would, one source after another, and keeps only what it found."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from upm_spark.config import JobConfig
from upm_spark.errors import InputError, UpmError, first_line
from upm_spark.feeds.columns import require_named_columns
from upm_spark.feeds.current import current_sources
from upm_spark.feeds.files import FileRow, Report, rows_of_file
from upm_spark.feeds.limits import USUAL_ROOM
from upm_spark.feeds.memory import find_again, remembered_choices
from upm_spark.feeds.vendors import vendors_of
from upm_spark.feeds.walk import Source, gathered
from upm_spark.inspection.allowance import Allowance
from upm_spark.inspection.earlier import Earlier
from upm_spark.inspection.findings import (
    Finding,
    Inspection,
    Problem,
    finding,
    shared_vendors,
    unpriced,
    unreadable,
)
from upm_spark.inspection.locating import LazySpark, sources_at
from upm_spark.inspection.tally import Tally
from upm_spark.progress import Progress
from upm_spark.redaction import without_secrets
from upm_spark.storage.delta_log import NeedsSpark
from upm_spark.storage.paths import for_python

_FORMAT_OF_KIND = {"parquet": "Parquet", "delta": "Delta table", "catalog": "catalog table"}


class _Quiet(Progress):
    """Keeps warnings for the findings, and logs none, as each would then show twice."""

    def warn(self, message: str) -> None:
        self.warnings.append(without_secrets(message))


@dataclass
class _Reading:
    """One source, with a report for each of its files that was opened."""

    name: str
    allowance: Allowance
    reports: list[Report] = field(default_factory=list)

    @property
    def failure(self) -> Report | None:
        return next((report for report in self.reports if report.error), None)

    def lacks_titles(self) -> bool:
        return self.reports[-1].lacks_titles


def inspect(config: JobConfig, spark: LazySpark, reads_all: bool = False) -> Inspection:
    """Returns what each source of `config.input` would yield. Writes nothing."""
    progress = _Quiet()
    sources, missing = _list(config, spark, progress)
    names = sorted({source.name for source in sources})
    earlier = Earlier(config.output, progress)
    found_again = find_again(names, earlier.sources, config)
    choices = remembered_choices(names, earlier.sources, found_again, config.mode)
    readings, errors = [], list[str]()
    with closing(Tally()) as tally:
        for name, files in groupby(sources, key=lambda source: source.name):
            reading = _Reading(name, Allowance(reads_all))
            with closing(_rows(list(files), reading, choices.get(name, {}), config, spark)) as rows:
                tally.add(name, reading.allowance.take(rows), reading.lacks_titles)
            if reading.failure:
                tally.discard(name)
            readings.append(reading)
        vendors = _vendors(readings, config, earlier.has_vendor, errors)
        tally.settle(vendors)
        findings = [_finding(reading, tally, vendors.get(reading.name)) for reading in readings]
    errors += _absent_columns(readings, config)
    for pattern in config.idle_patterns([source.path for source in sources]):
        progress.warn(f"The [[source]] pattern {pattern!r} fits no file or table. Check it.")
    problems = [Problem("error", error) for error in errors]
    warnings = dict.fromkeys([*progress.warnings, *shared_vendors(findings), *unpriced(findings)])
    problems += [Problem("warning", warning) for warning in warnings]
    return Inspection(findings + missing, problems)


def _list(
    config: JobConfig, spark: LazySpark, progress: Progress
) -> tuple[list[Source], list[Finding]]:
    """Returns the sources by name, and a finding on each input that gives none."""
    missing = []

    def expand(text: str) -> Sequence[Source | None]:
        try:
            return sources_at(text, config, spark)
        except InputError as error:
            missing.append(unreadable(without_secrets(text), str(error)))
            return [None]

    sources = current_sources(gathered(config.input, expand), config, progress)
    return sorted(sources, key=lambda each: (each.name, each.path)), missing


def _rows(
    files: list[Source],
    reading: _Reading,
    remembered: dict[str, str],
    config: JobConfig,
    spark: LazySpark,
) -> Generator[FileRow, None, None]:
    for source in files:
        report = Report(source.shown, dict(remembered))
        report.format = _FORMAT_OF_KIND.get(source.kind, "")
        reading.reports.append(report)
        try:
            yield from _rows_of(source, config, report, reading.allowance, spark)
        except InputError as error:
            report.error = str(error)
        except UpmError as error:
            report.error = f"Reading {source.shown} needs Spark. {error}"
        except Exception as error:  # Arrow and Spark have many classes for an unreadable table
            if config.verbose:
                raise
            cause = getattr(error, "strerror", None) or first_line(error).rstrip(".")
            report.error = f"Cannot read {source.shown}: {cause}. Check the file or table."
        if report.error:
            return


def _rows_of(
    source: Source, config: JobConfig, report: Report, allowance: Allowance, spark: LazySpark
) -> Generator[FileRow, None, None]:
    if source.is_local and source.kind == "file":
        with Path(for_python(source.path) or source.path).open("rb") as stream:
            yield from rows_of_file(stream, config, report, allowance.room(USUAL_ROOM))
        return
    if source.is_local:
        # Arrow and pyspark take a while to import, and most inputs need neither.
        from upm_spark.inspection.local_tables import rows_of_local_table

        with suppress(NeedsSpark):
            yield from rows_of_local_table(source, config, report)
            return
    session = spark()
    from upm_spark.inspection.through_spark import rows_through_spark

    yield from rows_through_spark(session, source, config, report, allowance)


def _vendors(
    readings: list[_Reading], config: JobConfig, is_known: Callable[[str], bool], errors: list[str]
) -> dict[str, str]:
    has_column = {
        reading.name: all(report.has_vendor for report in reading.reports)
        for reading in readings
        if not reading.failure
    }
    try:
        return vendors_of(has_column, [each.name for each in readings], config, is_known)
    except InputError as error:
        errors.append(str(error))
        return {}


def _absent_columns(readings: list[_Reading], config: JobConfig) -> list[str]:
    """The error for a column that a flag names and no source has."""
    reports = (report for each in readings if not each.failure for report in each.reports)
    present = list(dict.fromkeys(name for report in reports for name in report.present))
    try:
        if present:
            require_named_columns(present, config, "The input")
    except InputError as error:
        return [str(error)]
    return []


def _finding(reading: _Reading, tally: Tally, vendor: str | None) -> Finding:
    if failure := reading.failure:
        return unreadable(reading.name, failure.error, failure)
    is_complete = not reading.allowance.is_spent
    return finding(reading.name, reading.reports, tally.counts(reading.name), vendor, is_complete)
