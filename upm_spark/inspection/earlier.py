"""What a local output knows that bears on reading: its vendors, and each source's columns."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from upm_spark.errors import first_line
from upm_spark.feeds.memory import KnownSource
from upm_spark.progress import Progress
from upm_spark.storage.delta_log import NeedsSpark, read_log
from upm_spark.storage.paths import absolute, for_python

_NOT_CONSULTED = "A run may keep columns and vendors' names that it remembers."


class Earlier:
    """The latest result in an output. It knows nothing if there is none that Python can open."""

    def __init__(self, output: str, progress: Progress) -> None:
        self._progress = progress
        local = for_python(absolute(output)) if output else None
        self._folder = Path(local) if local else None
        if output and not local:
            progress.warn(f"The output was not opened, as it is not local. {_NOT_CONSULTED}")

    @cached_property
    def _versions(self) -> dict[str, int]:
        if not self._folder or not (self._folder / "runs" / "_delta_log").is_dir():
            return {}
        runs = self._rows("runs", None, ["status", "run_number", "table_versions"])
        succeeded = (run for run in runs if run["status"] == "succeeded")
        latest = max(succeeded, key=lambda run: run["run_number"], default=None)
        return dict(latest["table_versions"]) if latest else {}

    def _rows(self, table: str, version: int | None, columns: list[str]) -> Iterator[Any]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            for file in read_log(Path(self._folder or "", table), version).files:
                with pq.ParquetFile(file.path) as parquet:
                    for batch in parquet.iter_batches(columns=columns):
                        yield from batch.to_pylist()
        except (NeedsSpark, OSError, ValueError, KeyError, pa.ArrowException) as error:
            cause = "it needs Spark" if isinstance(error, NeedsSpark) else first_line(error)
            self._progress.warn(f"The output's `{table}` was not read: {cause}. {_NOT_CONSULTED}")

    def _result(self, table: str, columns: list[str]) -> Iterator[Any]:
        if table in self._versions:
            yield from self._rows(table, self._versions[table], columns)

    @cached_property
    def sources(self) -> list[KnownSource]:
        """The rows of `known_sources`, as far as they bear on the choice of columns."""
        columns = ["source", "vendor", "offers", "choices", "mode", "missed_snapshots"]
        rows = self._result("known_sources", columns)
        return [KnownSource(**row | {"choices": dict(row["choices"] or ())}) for row in rows]

    @cached_property
    def _vendors(self) -> set[str]:
        return {row["vendor"] for row in self._result("matches", ["vendor"])}

    def has_vendor(self, name: str) -> bool:
        """Whether the result has offers of this vendor."""
        return name in self._vendors
