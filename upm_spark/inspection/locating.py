"""Expands one input into its sources, and starts Spark only if it could be more than a path."""

import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from upm_spark.config import JobConfig
from upm_spark.errors import InputError, SetupError
from upm_spark.feeds.file_names import ENDINGS
from upm_spark.feeds.walk import Listing, Source
from upm_spark.storage.local_files import LocalFiles
from upm_spark.storage.paths import absolute, for_python, is_uri

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Starts Spark when it is first called.
LazySpark = Callable[[], "SparkSession"]
# With any of these, Spark may find a path with no scheme on a file system of its own.
_SIGNS_OF_A_CLUSTER = (
    "DATABRICKS_RUNTIME_VERSION",
    "HADOOP_CONF_DIR",
    "PYSPARK_GATEWAY_PORT",
    "SPARK_REMOTE",
)


def sources_at(text: str, config: JobConfig, spark: LazySpark) -> list[Source | None]:
    """Returns what one input stands for, with None for a file that is no feed. Never empty."""
    found = _local_sources(text, config)
    if not found and _may_be_elsewhere(text):
        try:
            session = spark()
        except SetupError as error:
            raise InputError(
                f"{text} is no local file, and looking further needs Spark. {error}"
            ) from error
        from upm_spark.feeds.listing import expand

        found = list(expand(session, text, config))
    if not found:
        raise InputError(f"No file or table was found at {text}. Check the path.")
    return found


def _local_sources(text: str, config: JobConfig) -> list[Source | None]:
    path = absolute(text)
    # Over Spark Connect, a `file:` URI is the server's.
    if is_uri(path) and (for_python(path) is None or "SPARK_REMOTE" in os.environ):
        return []
    own = [absolute(each) for each in (config.output, config.overrides) if each]
    try:
        listing = Listing(LocalFiles(), path, own)
        return list(listing.sources(listing.matches()))
    except OSError as error:
        raise InputError(f"Cannot list {path}: {error.strerror}. Check the path.") from error


def _may_be_elsewhere(text: str) -> bool:
    if for_python(text) is None or any(name in os.environ for name in _SIGNS_OF_A_CLUSTER):
        return True
    has_ending = ENDINGS.search(text)
    is_name = text.startswith("`") or (re.fullmatch(r"[\w.`-]+", text) and not has_ending)
    return bool(is_name) and not os.path.lexists(text)
