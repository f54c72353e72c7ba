"""The least that any such job must do: read a CSV and write one Delta table. See `speed.py`."""

import sys

from pyspark.sql import SparkSession

if __name__ == "__main__":
    spark = SparkSession.builder.getOrCreate()
    spark.read.csv(sys.argv[1], header=True).write.format("delta").save(sys.argv[2])
    spark.stop()
