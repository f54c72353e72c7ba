"""Spark's Python daemon for one machine.

It imports the libraries once, so that the workers that it forks need not.
"""

import gc
from importlib import import_module

from upm_spark.local.imports import prefer_unpacked_pyspark
from upm_spark.local.notices import ignore_pandas_notice

_LIBRARIES = ("pyspark.sql", "pandas", "pyarrow", "scipy.sparse.csgraph")

if __name__ == "__main__":
    gc.disable()
    prefer_unpacked_pyspark()
    daemon = import_module("pyspark.daemon")
    for library in _LIBRARIES:
        import_module(library)
    ignore_pandas_notice()
    gc.freeze()
    gc.enable()
    daemon.manager()
