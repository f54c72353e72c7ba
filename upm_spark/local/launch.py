"""Chooses the JVM's options for a job on pip's Spark, before that JVM starts.

`spark-env.sh` runs this module with spark-submit's arguments, and it prints an option to a line.
"""

import os
import sys
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path

from upm_spark.config import read_config_file
from upm_spark.errors import UpmError
from upm_spark.local.archive import archive_options

# `spark-env.sh` takes the options from here if they have been chosen already.
_OPTIONS_VARIABLE = "UPM_JVM_OPTIONS"
_ALWAYS = (
    # Arrow's batches come only from Spark and its own workers, and Spark asks for nulls itself.
    "-Darrow.enable_unsafe_memory_access=true",
    "-Darrow.enable_null_check_for_get=false",
)
# The quick compiler alone gets a code cache that Spark would fill.
_QUICK_COMPILER = ("-XX:TieredStopAtLevel=1", "-XX:ReservedCodeCacheSize=400m")
# About 50,000 offers as CSV. Below this, the optimising compiler costs more time than it saves.
_SMALL_BYTES = 4_000_000
# An update only scans the stored offers, so those count for this much less.
_STORED_DISCOUNT = 10
# What each file counts as at least. That also bounds the walk.
_LEAST_FILE_BYTES = 1_000


def jvm_options(spark_home: Path, is_small: bool) -> list[str]:
    """The options. Those that the user gives Spark come later, and so prevail."""
    return [*_ALWAYS, *archive_options(spark_home), *(_QUICK_COMPILER if is_small else ())]


@contextmanager
def launching(spark_home: Path, is_small: bool) -> Iterator[None]:
    """A JVM that this process starts meanwhile gets the options."""
    os.environ[_OPTIONS_VARIABLE] = "\n".join(jvm_options(spark_home, is_small))
    try:
        yield
    finally:
        del os.environ[_OPTIONS_VARIABLE]


def is_small_job(inputs: Sequence[str], output: str) -> bool:
    """Whether the input and the stored offers are local, and few."""
    paths = [*((Path(each), 1) for each in inputs), (Path(output, "matches"), _STORED_DISCOUNT)]
    sizes = (size // discount for path, discount in paths for size in _file_sizes(path))
    try:
        is_local = "://" not in output and all(Path(each).exists() for each in inputs)
        return is_local and all(total <= _SMALL_BYTES for total in accumulate(sizes))
    except OSError:  # the job itself says what is wrong
        return False


def _file_sizes(path: Path) -> Iterator[int]:
    walked = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    for file in walked if path.is_dir() else [path]:
        if file.is_file():
            yield max(file.stat().st_size, _LEAST_FILE_BYTES)


def is_small_submission(words: Sequence[str]) -> bool:
    """The same, from the arguments of spark-submit. The job itself reports any mistake in them."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--input", nargs="*", action="extend")
    parser.add_argument("--output", nargs="?")
    parser.add_argument("--config", nargs="?")
    flags, _ = parser.parse_known_args(words)
    try:
        from_file = read_config_file(flags.config) if flags.config else {}
        inputs = flags.input or from_file.get("input", [])
        output = flags.output or from_file.get("output", "")
        return is_small_job([inputs] if isinstance(inputs, str) else inputs, output)
    except (UpmError, TypeError):
        return False


if __name__ == "__main__":
    home, *submitted = sys.argv[1:]
    print("\n".join(jvm_options(Path(home), is_small_submission(submitted))))
