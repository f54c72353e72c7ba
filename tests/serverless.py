"""Runs commands over a real local Spark Connect server, refusing what Databricks serverless refuses."""

import json
import sys
from pathlib import Path

import pyspark
from pyspark.sql import SparkSession

from upm_spark.cli import run
from upm_spark.local.jars import Jar, fetch
from upm_spark.session import is_classic

settings = {
    "spark.connect.grpc.binding.address": "127.0.0.1",
    "spark.sql.ansi.enabled": "true",
    "spark.sql.catalogImplementation": "hive",
    "spark.sql.shuffle.partitions": "2",
    "spark.databricks.delta.snapshotPartitions": "1",
    "spark.ui.enabled": "false",
}


def refuse(*_, **__):
    raise AssertionError("Serverless compute does not allow this.")


if pyspark.__version__ < "4":  # only later releases come with the server
    jar = Jar("spark-connect_2.12", pyspark.__version__, "org/apache/spark")
    if not (path := Path(pyspark.__file__).with_name("jars") / jar.file_name).exists():
        path.write_bytes(fetch(jar))

builder = SparkSession.builder.remote("local[2]")
for key, value in settings.items():
    builder = builder.config(key, value)
spark = builder.getOrCreate()
assert not is_classic(spark)
for name in ("cache", "persist", "checkpoint", "localCheckpoint"):
    setattr(type(spark.range(1)), name, refuse)
type(spark.catalog).cacheTable = type(spark.conf).set = refuse

for command in json.loads(sys.argv[1]):
    run(command)
assert spark.range(3).count() == 3, "The session was not ours to stop."
spark.stop()
