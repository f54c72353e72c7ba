"""Expands what the user named into files and tables."""

from collections.abc import Iterator
from contextlib import suppress

from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession

from upm_spark.config import JobConfig
from upm_spark.errors import InputError
from upm_spark.feeds.current import current_sources
from upm_spark.feeds.walk import Listing, Source, gathered
from upm_spark.progress import Progress
from upm_spark.session import is_classic
from upm_spark.storage.file_systems import access_failure, file_system
from upm_spark.storage.local_files import FileSystem, LocalFiles
from upm_spark.storage.paths import absolute, for_python, is_uri, name_parts
from upm_spark.storage.places import quoted


def list_sources(spark: SparkSession, config: JobConfig, progress: Progress) -> list[Source]:
    """Returns the current files and tables that the input stands for, once each."""
    sources = gathered(config.input, lambda text: expand(spark, text, config))
    return current_sources(sources, config, progress)


def expand(spark: SparkSession, text: str, config: JobConfig) -> Iterator[Source | None]:
    """Looks on this machine, then in the catalog, and then where Spark would."""
    path = absolute(text)
    own = [absolute(each) for each in (config.output, config.overrides) if each]
    # Over Spark Connect, a `file:` URI is the server's.
    may_be_local = not is_uri(path) or (for_python(path) is not None and is_classic(spark))
    try:
        if may_be_local:
            listing = Listing(LocalFiles(), path, own)
            if found := listing.matches():
                yield from listing.sources(found)
                return
        if table := _catalog_table(spark, text):
            yield Source("catalog", table)
            return
        files = file_system(spark, path)
        own += _with_schemes(files, [each for each in own if not is_uri(each)])
        listing = Listing(files, path, own)
        yield from listing.sources(listing.matches())
    except InputError:
        raise
    except Exception as error:  # each file system has error classes of its own
        raise InputError(f"Cannot list {path}: {access_failure(path, error)}") from error


def _with_schemes(files: FileSystem, paths: list[str]) -> Iterator[str]:
    """These paths as a listing of the default file system gives them, where they exist."""
    for path in paths:
        # The output may be a schema's name, and Databricks may forbid its default file system.
        with suppress(Exception):
            if found := files.find(path):
                yield found.path


def _catalog_table(spark: SparkSession, text: str) -> str | None:
    """Returns the quoted name of the table that the text names, or None if there is none."""
    parts = name_parts(text)
    if not parts:
        return None
    name = ".".join(map(quoted, parts))
    try:
        return name if spark.catalog.tableExists(name) else None
    except AnalysisException:  # a file name with several dots reads as an impossible catalog
        return None
