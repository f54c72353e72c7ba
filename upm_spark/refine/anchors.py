"""Draws the near-certain matches that shops' habits are learned from."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.samples import first_rows
from upm_spark.refine.features import pairs_of, titles_of
from upm_spark.refine.habits import Habits
from upm_spark.refine.overlap import PROFILE

# Only this many, with their nodes' profiles, reach the driver.
MOST_ANCHORS = 15_000
# Much alike, and on both sides clearly nearer than any other title of that vendor. Spark and pandas both read this.
IS_ANCHOR = "cosine > 0.7 and margin_at_vendor_low > 0.1 and margin_overall_high > -0.05"


def learn_habits(pairs: DataFrame, profiles: DataFrame, known: Habits) -> Habits:
    lots = [F.col("left").bitwiseXOR(F.col("right")), F.col("left")]
    anchors = first_rows(pairs.where(IS_ANCHOR).select("left", "right"), lots, MOST_ANCHORS)
    if anchors.empty:
        return known
    wanted = pairs.sparkSession.createDataFrame(pd.DataFrame({"node": np.unique(anchors)}))
    return habits_of(
        anchors,
        profiles.join(F.broadcast(wanted), "node", "left_semi").select(*PROFILE).toPandas(),
        known,
    )


def habits_of(anchors: pd.DataFrame, profiles: pd.DataFrame, known: Habits) -> Habits:
    return known.learn(pairs_of(titles_of(profiles, known), anchors))
