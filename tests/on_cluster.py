"""Tries folders on a real standalone cluster, whose master and workers' folder are given, and prints what came of each.

`/proc/self/cwd` is another folder for each process, as `/data` is on each node of a cluster.
"""

import json
import sys
import time
from pathlib import Path

from pyspark.sql import SparkSession

from upm_spark.errors import OutputError, first_line
from upm_spark.session import is_classic
from upm_spark.storage.catalogs import find_output
from upm_spark.storage.places import Folder
from upm_spark.storage.scratch import Scratch

master, workers, mode = sys.argv[1:]
settings = {
    "spark.api.mode": mode,
    "spark.connect.grpc.binding.address": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
    "spark.scheduler.minRegisteredResourcesRatio": "1",
    "spark.cores.max": "2",
    "spark.ui.enabled": "false",
}
spark = SparkSession.builder.master(master).config(map=settings).getOrCreate()
assert is_classic(spark) == (mode == "classic")
while not (executors := sorted(Path(workers).glob("*/app-*/0"))):
    time.sleep(0.1)
# This one is mounted on the driver and on one of the two executors.
Path("half").mkdir()
(executors[0] / "half").symlink_to(Path("half").absolute())


def outcome(attempt):
    try:
        return attempt()
    except OutputError as error:
        return str(error)
    except Exception as error:
        return first_line(error)


def try_folder(path):
    # As when a node that lacks the folder joins after the first check.
    scratch = Scratch(Folder(spark, path), "late")
    return {
        "output": outcome(lambda: str(find_output(spark, path, create=True))),
        "kept": outcome(lambda: scratch.keep(spark.range(0, 100, 1, 10), "rows").count()),
        "empty": outcome(lambda: scratch.keep(spark.range(100).where("id < 0").distinct(), "none").count()),
    }


folders = {"shared": str(Path("shared").absolute()), "own": "file:/proc/self/cwd/own", "half": "/proc/self/cwd/half"}
print(json.dumps({name: try_folder(path) for name, path in folders.items()}))
spark.stop()
