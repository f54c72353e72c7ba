"""One process of tests/test_s3.py. It takes steps in a session that reaches the tests' S3 server.

A step is a command of upm-spark, or a list that starts with one of the words in `take`.
"""

import json
import os
import shlex
import signal
import sys
from pathlib import Path

import pyspark
import pytest
from pyspark.sql import SparkSession

from tests.s3 import ENDPOINT_VARIABLE, Bucket
from upm_spark.cli import run
from upm_spark.local.jars import Jar, fetch
from upm_spark.session import is_classic, start_session
from upm_spark.storage.publish import Writer

BUCKET = Bucket(os.environ[ENDPOINT_VARIABLE])


def die_after_writing():
    write_tables = Writer.write_tables

    def fatal(*arguments, **options):
        write_tables(*arguments, **options)
        os.killpg(0, signal.SIGKILL)  # the test gave this process and its JVM a group of their own

    Writer.write_tables = fatal


def take(step):
    match step:
        case ["download", prefix, folder]:
            BUCKET.download(prefix, Path(folder))
        case ["die after writing"]:
            die_after_writing()
        case ["pytest", *arguments]:
            assert pytest.main(["-q", "-p", "no:cacheprovider", *arguments]) == 0
        case _:
            run(step)


def connect():
    if pyspark.__version__ < "4":  # only later releases come with the server
        jar = Jar("spark-connect_2.12", pyspark.__version__, "org/apache/spark")
        if not (path := Path(pyspark.__file__).with_name("jars") / jar.file_name).exists():
            path.write_bytes(fetch(jar))
    return SparkSession.builder.remote("local[2]").getOrCreate()


def main(kind, steps):
    settings = BUCKET.spark_settings() | {
        "spark.sql.shuffle.partitions": "2",
        "spark.databricks.delta.snapshotPartitions": "1",
        "spark.ui.enabled": "false",
        "spark.connect.grpc.binding.address": "127.0.0.1",
    }
    flags = [part for key, value in settings.items() for part in ("--conf", f"{key}={value}")]
    os.environ["PYSPARK_SUBMIT_ARGS"] = shlex.join([*flags, "pyspark-shell"])
    spark = start_session() if kind == "classic" else connect()
    assert is_classic(spark) == (kind == "classic")
    assert spark.conf.get("spark.hadoop.fs.s3a.endpoint") == BUCKET.endpoint
    for step in json.loads(steps):
        take(step)
    spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
