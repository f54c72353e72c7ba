"""One run of the job: read the input, claim the output, compute an outcome and publish it."""

from collections.abc import Collection

from pyspark.sql import SparkSession

from upm_spark.config import JobConfig
from upm_spark.dated_vendors import without_dated_vendors
from upm_spark.inputs import Context
from upm_spark.outcome import publish
from upm_spark.snapshot import Snapshot
from upm_spark.storage.catalogs import find_output
from upm_spark.storage.publish import running
from upm_spark.storage.recovery import Recovered, latest_result
from upm_spark.storage.store import Store
from upm_spark.storage.upkeep import tidy_up
from upm_spark.summary import Summary
from upm_spark.update import Update


def run_job(spark: SparkSession, config: JobConfig, chosen: Collection[str] = ()) -> Summary:
    """Match the input and write the tables.

    `chosen` names the settings that the user gave. An update takes the rest from its snapshot.
    """
    store = Store(find_output(spark, config.output, create=True))
    store.refuse_if_foreign()
    with running(store, config.scratch) as writer:
        # Reading comes first, so that a refused input leaves the output untouched.
        previous = latest_result(store, to_write=True)
        work = _read(Context(spark, config, previous, writer.scratch), chosen)
        with writer.claiming(previous, work.mode, work.context.settings) as claim:
            outcome = work.compute()
        # An older run may have finished just before the claim. None can after it.
        if claim.result() not in (previous, None):
            previous = latest_result(store, to_write=True)
            outcome = _read(Context(spark, config, previous, writer.scratch), chosen).compute()
        summary = publish(outcome, writer)
    tidy_up(store, writer.run, previous)
    return summary


def _read(context: Context, chosen: Collection[str]) -> Snapshot | Update:
    """An update of an empty output is a snapshot."""
    context = without_dated_vendors(context)
    previous, is_update = context.previous, context.config.is_update
    if isinstance(previous, Recovered):
        if is_update:
            previous.refuse_update()
        context.progress.warn(previous.warning)
    if is_update and previous is not None:
        return Update.read(context, previous, chosen)
    return Snapshot.read(context)
