"""Finds the platform's Spark session, or starts one."""

import math
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from pyspark.errors import PySparkRuntimeError
from pyspark.sql import SparkSession

from upm_spark.errors import SetupError
from upm_spark.local.install import install_delta, pip_spark_home, require_java

_DELTA = {
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
}
_QUICKER = {
    # A class loader per session makes Spark 4 compile the same generated code again and again.
    "spark.sql.artifact.isolation.enabled": "false",
    "spark.sql.codegen.cache.maxEntries": "2000",
    # Otherwise every column expression inspects Python's stack and makes extra calls to the JVM.
    "spark.python.sql.dataFrameDebugging.enabled": "false",
    # A join whose smaller side has partitions up to this size need not sort the larger one.
    "spark.sql.adaptive.maxShuffledHashJoinLocalMapThreshold": "64m",
    # The driver's samples arrive as columns, not as a Python object per row. Spark Connect always does that.
    "spark.sql.execution.arrow.pyspark.enabled": "true",
}
_PARTITIONS = "spark.sql.shuffle.partitions"
_FITS_SHUFFLES = "spark.upm.fitShuffles"
OFFERS_PER_PARTITION = 50_000


@contextmanager
def job_session(verbose: bool = False) -> Iterator[SparkSession]:
    """A platform's session as it is, or a new one that is stopped afterwards."""
    existing = None
    with suppress(PySparkRuntimeError):
        existing = (
            SparkSession.active()
        )  # unlike getActiveSession, this also finds it from another thread
    if existing is not None or "DATABRICKS_RUNTIME_VERSION" in os.environ:
        yield existing or SparkSession.builder.getOrCreate()
        return
    spark = (
        SparkSession.builder.getOrCreate()
        if "SPARK_REMOTE" in os.environ
        else start_session(verbose)
    )
    try:
        yield spark
    finally:
        spark.stop()


def start_session(verbose: bool = False) -> SparkSession:
    """A classic session with Delta. Settings that the user or the cluster gave are left as they are."""
    if "PYSPARK_GATEWAY_PORT" not in os.environ:  # under spark-submit the JVM is already up
        require_java()
        if home := pip_spark_home():
            install_delta(home)
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    from pyspark import SparkConf, SparkContext

    SparkContext._ensure_initialized()  # SparkConf sees the submitted settings only once the JVM is attached
    conf = SparkConf()
    is_local = (conf.get("spark.master") or "local").split("[")[0] == "local"
    conf.setIfMissing(_FITS_SHUFFLES, str(not conf.contains(_PARTITIONS)).lower())
    for key, value in (_DELTA | _QUICKER | (_one_machine() if is_local else {})).items():
        conf.setIfMissing(key, value)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(import_module, "pandas")  # Python would only wait for the JVM meanwhile
        context = SparkContext.getOrCreate(conf)
    context.setLogLevel("INFO" if verbose else "OFF")
    _require_delta(context)
    return SparkSession.builder.getOrCreate()


def fit_shuffles(spark: SparkSession, offer_count: int) -> None:
    """Raise the number of shuffle partitions to suit the data, in a session of our own where nobody has chosen it."""
    if is_classic(spark) and spark.conf.get(_FITS_SHUFFLES, "false") == "true":
        current = int(spark.conf.get(_PARTITIONS) or 1)
        spark.conf.set(
            _PARTITIONS, current * math.ceil(max(offer_count, 1) / OFFERS_PER_PARTITION / current)
        )


def _one_machine() -> dict[str, str]:
    """Spark's defaults suit a cluster: 200 shuffle partitions, and 50 to read a Delta log."""
    return {
        _PARTITIONS: str(os.cpu_count() or 1),
        "spark.databricks.delta.snapshotPartitions": "1",
        "spark.ui.enabled": "false",
        "spark.python.daemon.module": "upm_spark.local.daemon",
        # Spark already runs one Python worker per core.
        "spark.executorEnv.OPENBLAS_NUM_THREADS": "1",
        "spark.executorEnv.PYTHONPATH": str(Path(__file__).parent.parent),
    }


def _require_delta(context: Any) -> None:
    loader = context._jvm.Thread.currentThread().getContextClassLoader()
    if loader.getResource("io/delta/tables/DeltaTable.class") is None:
        raise SetupError(
            "This Spark has no Delta jars. For a Spark installed by pip, run `upm-spark setup` once. "
            "On a cluster, enable Delta or pass its jars with --jars."
        )


def is_classic(spark: SparkSession) -> bool:
    """Whether the JVM is within reach, which it is not over Spark Connect."""
    return not type(spark).__module__.startswith("pyspark.sql.connect")


def runs_on_this_machine(spark: SparkSession) -> bool:
    return is_classic(spark) and (spark.conf.get("spark.master") or "").split("[")[0] == "local"
