"""Outputs as time, upkeep and killed runs leave them, made without running the matcher."""

import os
import shutil
from pathlib import Path

from upm_spark.storage.periods import DAY
from upm_spark.storage.places import find_place
from upm_spark.storage.publish import Writer
from upm_spark.storage.recovery import latest_result
from upm_spark.storage.runs import Run
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.store import Store
from upm_spark.storage.upkeep import tidy_up


def store_of(spark, output):
    store = Store(find_place(spark, str(output)))
    store.refuse_if_foreign()
    return store


def sql(spark, output, name, statement):
    """Runs a statement in which {} stands for that table."""
    return spark.sql(statement.replace("{}", f"delta.`{output}/{name}`")).collect()


def days_later(output, days):
    """A copy whose files are that much older. It has a new path, as Delta caches a log by its path."""
    copy = Path(shutil.copytree(output, f"{output}-{days}"))
    for path in copy.rglob("*"):
        then = path.stat().st_mtime - days * DAY
        os.utime(path, (then, then))
    return copy


def vacuum_now(spark, output, *names):
    """Leaves what a VACUUM would once the retention has passed: only the latest version's files."""
    for name in names:
        live = {Path(path).name for path in spark.read.format("delta").load(f"{output}/{name}").inputFiles()}
        for path in (output / name).glob("*.parquet"):
            if path.name not in live:
                path.unlink()


def write_run(spark, output, change, succeeds):
    """A run that writes the tables which `change` makes of the last result. If it fails, it is as if killed."""
    store = store_of(spark, output)
    previous, run = latest_result(store, to_write=True), Run(store)
    writer = Writer(store, run, Scratch(store.place, run.id))
    with writer.claiming(previous, "snapshot", previous.settings) as claim:
        claim.result()
    versions = previous.row.table_versions | writer.write_tables(change(previous))
    writer.scratch.close()
    if succeeds:
        row = previous.row
        run.end("succeeded", run_number=row.run_number + 1, counts=row.counts, model=row.model, table_versions=versions)
        tidy_up(store, run, previous)
    return previous
