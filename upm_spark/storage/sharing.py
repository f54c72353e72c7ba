"""Finds out whether a cluster's nodes share a local folder.

Where they do not, a write succeeds: each task leaves its file on its own node, and the driver
commits only those that it sees.
"""

from collections.abc import Mapping

import pyspark
from pyspark.sql import DataFrame, Observation, SparkSession
from pyspark.sql import functions as F

from upm_spark.errors import OutputError
from upm_spark.session import is_classic
from upm_spark.storage.history import is_file_missing
from upm_spark.storage.paths import for_python, is_uri, load_literally, on_databricks

FIX = (
    "On a cluster, --output and --scratch must be folders that every node shares and may write to. "
    "Name a shared mount, a URI such as s3://BUCKET/FOLDER, or a catalog.schema."
)


def may_be_unshared(spark: SparkSession, path: str) -> bool:
    """Whether the path may be on each node's own disk. It asks Spark for no job."""
    # With no scheme, a path on Databricks is in a volume or in DBFS.
    if for_python(path) is None or (on_databricks() and not is_uri(path)):
        return False
    try:
        return (spark.conf.get("spark.master") or "").split("[")[0] != "local"
    except Exception:  # serverless compute hides it
        return is_uri(path)


def write_counted(frame: DataFrame, folder: str, name: str, options: Mapping[str, str]) -> None:
    """Write the rows as Parquet to that subfolder, and fail unless it then holds them all."""
    spark, path = frame.sparkSession, f"{folder}/{name}"
    if is_classic(spark) or not pyspark.__version__.startswith("3."):
        seen = Observation()
        frame.observe(seen, F.count("*").alias("rows")).write.options(**options).parquet(path)
        written = seen.get["rows"]
    else:  # a Spark Connect client of 3.5 is told no observations
        frame.write.options(**options).parquet(path)
        written = frame.count()
    reader = spark.read.format("parquet").schema(frame.schema)
    try:
        is_whole = load_literally(reader, [path]).count() == written
    except Exception as error:
        if not is_file_missing(error):
            raise
        is_whole = False
    if not is_whole:
        raise OutputError(
            f"Some nodes do not see the files that others wrote to {folder}, so it seems to be "
            f"on each one's own disk. {FIX}"
        )
