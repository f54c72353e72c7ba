"""The least that any such job must do: read a CSV and write one Delta table. See `speed.py`."""

import sys

from upm_spark.session import job_session

if __name__ == "__main__":
    with job_session() as spark:
        spark.read.csv(sys.argv[1], header=True).write.format("delta").save(sys.argv[2])
