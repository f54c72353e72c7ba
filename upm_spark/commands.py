"""What each command does once Spark is up. Each returns the text to print."""

import json
from argparse import Namespace
from contextlib import closing
from dataclasses import asdict, replace

from pyspark.sql import SparkSession

from upm_spark.feeds.listing import list_sources
from upm_spark.feeds.memory import find_again
from upm_spark.feeds.side_tables import read_truth
from upm_spark.inputs import vendor_lookup
from upm_spark.job import run_job
from upm_spark.progress import Progress
from upm_spark.remembering import known_sources
from upm_spark.review.evaluate import evaluate as score
from upm_spark.review.explain import explain_offers
from upm_spark.review.export import export_table
from upm_spark.review.files import replacing
from upm_spark.review.page.render import render
from upm_spark.review.report import gather
from upm_spark.review.truth import truth_config, with_entries_of_run
from upm_spark.storage.catalogs import find_output
from upm_spark.storage.publish import restore_result
from upm_spark.storage.recovery import Recovered, open_latest
from upm_spark.storage.runs import Result
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.spark_reader import SparkReader
from upm_spark.storage.store import Store
from upm_spark.storage.tables import MATCHES, OFFERS, RUNS, TABLES


def match(spark: SparkSession, arguments: Namespace) -> str:
    """Run the job."""
    return str(run_job(spark, arguments.job, arguments.given))


def restore(spark: SparkSession, arguments: Namespace) -> str:
    """Make an earlier run's result the current one."""
    run_id = restore_result(Store(find_output(spark, arguments.output)), arguments.run)
    return f"Run {run_id} has restored the result of run {arguments.run}."


def explain(spark: SparkSession, arguments: Namespace) -> str:
    """Say how one offer was matched, or why two are together or apart."""
    return explain_offers(SparkReader(_result(spark, arguments)), arguments.names)


def report(spark: SparkSession, arguments: Namespace) -> str:
    """Write the report's page."""
    result = _result(spark, arguments)
    with replacing(arguments.html) as path:
        path.write_bytes(render(gather(result)).encode())
    return f"The report is in {arguments.html}"


def export(spark: SparkSession, arguments: Namespace) -> str:
    """Write a table as one file."""
    result, table = _result(spark, arguments), TABLES[arguments.table]
    rows = result.store.place.read(RUNS.name) if table == RUNS else result.read(table)
    count = export_table(rows, arguments.to)
    return f"{count:,} {'offers' if table in (MATCHES, OFFERS) else 'rows'} are in {arguments.to}"


def evaluate(spark: SparkSession, arguments: Namespace) -> str:
    """Score the latest result against known clusters."""
    result = _result(spark, arguments)
    # A column that a flag or a setting named is remembered here too, as it is part of the key.
    known = [replace(row, choices=row.columns) for row in known_sources(result)]
    config = truth_config(result.settings, arguments.truth, arguments.output)
    names = [source.name for source in list_sources(spark, config, Progress())]
    if find_again(names, known, config):
        config = with_entries_of_run(config, result.settings)
    with closing(Scratch.open(spark)) as scratch:
        label, is_known_vendor = arguments.truth_column, vendor_lookup(result)
        truth = read_truth(spark, config, label, scratch, is_known_vendor, known)
        scores = score(result.read(MATCHES), truth)
    return json.dumps(asdict(scores)) if arguments.json else str(scores)


def _result(spark: SparkSession, arguments: Namespace) -> Result:
    result = open_latest(Store(find_output(spark, arguments.output)))
    if isinstance(result, Recovered):
        Progress().warn(f"{result.warning} The next snapshot mends the tables.")
    return result
