"""Lets Python import pip's pyspark from its files, where Spark would offer a zipped copy."""

import sys
from pathlib import Path


def prefer_unpacked_pyspark() -> None:
    """Takes Spark's zipped libraries off `sys.path`, if pip's pyspark is on it too.

    The zip has no compiled modules, and for each task a worker reads every archive's index again.
    """
    homes = [
        Path(entry).parents[2] for entry in sys.path if entry.endswith("/python/lib/pyspark.zip")
    ]
    for home in homes:
        if "pyspark" not in sys.modules and str(home.parent) in sys.path:
            sys.path[:] = [entry for entry in sys.path if not Path(entry).is_relative_to(home)]
            sys.path_importer_cache.clear()
