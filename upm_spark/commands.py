"""What each command does once Spark is up. Each returns the text to print."""

import json
from argparse import Namespace
from contextlib import closing
from dataclasses import asdict

from pyspark.sql import SparkSession

from upm_spark.config import JobConfig
from upm_spark.feeds.side_tables import read_truth
from upm_spark.inputs import vendor_lookup
from upm_spark.job import run_job
from upm_spark.progress import Progress
from upm_spark.review.evaluate import evaluate as score
from upm_spark.review.explain import explain_offers
from upm_spark.review.export import export_matches
from upm_spark.review.files import replacing
from upm_spark.review.page.render import render
from upm_spark.review.report import gather
from upm_spark.storage.catalogs import find_output
from upm_spark.storage.publish import restore_result
from upm_spark.storage.recovery import Recovered, open_latest
from upm_spark.storage.runs import Result
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.store import Store
from upm_spark.storage.tables import MATCHES

# The truth is read as the run read its input, so that both give an offer the same key.
_READING_SETTINGS = ("id_column", "title_column", "vendor_column", "encoding", "column_names")


def match(spark: SparkSession, arguments: Namespace) -> str:
    """Run the job."""
    return str(run_job(spark, arguments.job, arguments.given))


def restore(spark: SparkSession, arguments: Namespace) -> str:
    """Make an earlier run's result the current one."""
    run_id = restore_result(Store(find_output(spark, arguments.output)), arguments.run)
    return f"Run {run_id} has restored the result of run {arguments.run}."


def explain(spark: SparkSession, arguments: Namespace) -> str:
    """Say how one offer was matched, or why two are together or apart."""
    names = [name for name in (arguments.offer, arguments.other) if name is not None]
    return explain_offers(_result(spark, arguments), names)


def report(spark: SparkSession, arguments: Namespace) -> str:
    """Write the report's page."""
    result = _result(spark, arguments)
    with replacing(arguments.html) as path:
        path.write_bytes(render(gather(result)).encode())
    return f"The report is in {arguments.html}"


def export(spark: SparkSession, arguments: Namespace) -> str:
    """Write `matches` as one file."""
    result = _result(spark, arguments)
    export_matches(result.read(MATCHES), result.offer_count, arguments.to)
    return f"{result.offer_count:,} offers are in {arguments.to}"


def evaluate(spark: SparkSession, arguments: Namespace) -> str:
    """Score the latest result against known clusters."""
    result = _result(spark, arguments)
    settings = {name: result.settings.get(name) for name in _READING_SETTINGS}
    settings |= {"input": arguments.truth, "output": arguments.output}
    config = JobConfig.from_options(settings)
    with closing(Scratch.open(spark)) as scratch:
        truth = read_truth(spark, config, arguments.truth_column, scratch, vendor_lookup(result))
        scores = score(result.read(MATCHES), truth)
    return json.dumps(asdict(scores)) if arguments.json else str(scores)


def _result(spark: SparkSession, arguments: Namespace) -> Result:
    result = open_latest(Store(find_output(spark, arguments.output)))
    if isinstance(result, Recovered):
        Progress().warn(f"{result.warning} The next snapshot mends the tables.")
    return result
