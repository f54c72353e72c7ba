"""The one place where intermediate results are stored, and removed again.

They go to files or tables and never to Spark's cache: that is allowed on serverless compute,
survives the loss of an executor, keeps plans short and needs no memory.
"""

import itertools
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession

from upm_spark.session import runs_on_this_machine
from upm_spark.storage.paths import for_python, for_spark, load_literally
from upm_spark.storage.places import SCRATCH_PREFIX, Folder, Place, Schema, find_place
from upm_spark.storage.sharing import may_be_unshared, write_counted

_QUICK_WRITE = {
    # Several tasks can share a file only at the ends of its row groups.
    "parquet.block.size": str(8 * 2**20),
    "parquet.enable.dictionary": "false",
    "parquet.column.statistics.enabled": "false",
    "parquet.size.statistics.enabled": "false",
    "parquet.page.write-checksum.enabled": "false",
    "mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",
}


class Scratch:
    """One owner's intermediate results. Owners of one `family` clean up after each other."""

    def __init__(self, place: Place, owner: str, family: str = "call") -> None:
        self._place = place
        self._family = f"{SCRATCH_PREFIX}{family}_"
        self._name = self._family + owner
        self._serial = itertools.count()
        # Most of the bytes are hashes, and compressing them takes longer than a local disk does.
        is_local = isinstance(place, Folder) and for_python(place.path) is not None
        is_local = is_local and runs_on_this_machine(place.spark)
        self._options = _QUICK_WRITE | ({"compression": "none"} if is_local else {})
        # The trial in `find_place` cannot reach a node that joins the cluster later.
        self._counts_rows = isinstance(place, Folder) and may_be_unshared(place.spark, place.path)

    @classmethod
    def open(cls, spark: SparkSession, location: str | None = None) -> "Scratch":
        """At the location, else in a temporary folder or, on a cluster, the current schema."""
        place: Place
        if location:
            place = find_place(spark, location, create=True)
        elif runs_on_this_machine(spark):
            place = Folder(spark, for_spark(Path(tempfile.gettempdir()).as_posix()))
        else:
            place = Schema(spark, (spark.catalog.currentCatalog(), spark.catalog.currentDatabase()))
        return cls(place, uuid.uuid4().hex)

    def keep(self, frame: DataFrame, name: str) -> DataFrame:
        """Compute the frame now, and return one that reads the result."""
        name = f"{next(self._serial)}_{name}"
        if isinstance(self._place, Schema):
            table = f"{self._name}_{name}"
            frame.write.format("delta").saveAsTable(self._place.identifier(table))
            return self._place.read(table)
        path = f"{self._place.path}/{self._name}/{name}"
        if self._counts_rows:
            write_counted(frame, self._place.path, f"{self._name}/{name}", self._options)
        else:
            frame.write.options(**self._options).parquet(path)
        # A session may be set to pass over missing files in silence.
        reader = self._place.spark.read.option("ignoreMissingFiles", False)
        return load_literally(reader.format("parquet").schema(frame.schema), [path])

    def close(self) -> None:
        """Remove all that was kept."""
        if isinstance(self._place, Folder):
            self._place.remove(self._name)
            return
        for table in self._place.names_starting(self._name):
            self._place.remove(table)

    def remove_older(self) -> None:
        """Remove what killed runs of the same family left. Owners' names start with the time."""
        names = []
        with suppress(Exception):  # leftovers are no reason to fail a run
            names = self._place.names_starting(self._family)
        for name in names:
            if name < self._name:
                # A superseded run may be writing there, and cleans up after itself.
                with suppress(Exception):
                    self._place.remove(name)

    def close_quietly(self) -> None:
        """Clean up after a failure, whose own error is the one to report."""
        with suppress(Exception):
            self.close()
