"""What each command does once its arguments are parsed and Spark is up. Each returns the text to print."""

import json
from argparse import Namespace
from contextlib import closing
from dataclasses import asdict

from pyspark.sql import SparkSession

from upm_spark.config import JobConfig
from upm_spark.feeds.side_tables import read_truth
from upm_spark.job import run_job
from upm_spark.review.evaluate import evaluate as score
from upm_spark.review.explain import explain_offers
from upm_spark.review.export import export_matches
from upm_spark.review.files import replacing
from upm_spark.review.page.render import render
from upm_spark.review.report import gather
from upm_spark.storage import publish
from upm_spark.storage.places import find_place
from upm_spark.storage.runs import Result, open_result
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.store import Store
from upm_spark.storage.tables import MATCHES


def match(spark: SparkSession, arguments: Namespace) -> str:
    return str(run_job(spark, arguments.job, arguments.given))


def restore(spark: SparkSession, arguments: Namespace) -> str:
    run_id = publish.restore(Store(find_place(spark, arguments.output)), arguments.run)
    return f"Run {run_id} has restored the result of run {arguments.run}."


def _result(spark: SparkSession, arguments: Namespace) -> Result:
    return open_result(Store(find_place(spark, arguments.output)))


def explain(spark: SparkSession, arguments: Namespace) -> str:
    names = [name for name in (arguments.offer, arguments.other) if name is not None]
    return explain_offers(_result(spark, arguments), names)


def report(spark: SparkSession, arguments: Namespace) -> str:
    result = _result(spark, arguments)
    with replacing(arguments.html) as path:
        path.write_bytes(render(gather(result)).encode())
    return f"The report is in {arguments.html}"


def export(spark: SparkSession, arguments: Namespace) -> str:
    result = _result(spark, arguments)
    export_matches(result.read(MATCHES), result.row.counts["offers"], arguments.to)
    return f"{result.row.counts['offers']:,} offers are in {arguments.to}"


def evaluate(spark: SparkSession, arguments: Namespace) -> str:
    result = _result(spark, arguments)
    keys = {
        name: result.settings.get(name)
        for name in ("id_column", "title_column", "vendor_column", "encoding", "column_names")
    }
    config = JobConfig.from_options(keys | {"input": arguments.truth, "output": arguments.output})
    with closing(Scratch.open(spark)) as scratch:
        truth = read_truth(
            spark, config, arguments.truth_column, scratch, lambda name: name in result.vendors
        )
        scores = score(result.read(MATCHES), truth)
    return json.dumps(asdict(scores)) if arguments.json else str(scores)
