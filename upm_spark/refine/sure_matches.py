"""Samples the near-certain matches that shops' habits are learned from."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.samples import random_pairs
from upm_spark.refine.features import pairs_of, titles_of
from upm_spark.refine.habits import Habits
from upm_spark.refine.overlap import PROFILE

# Only this many, with their nodes' profiles, reach the driver.
MOST_SURE_MATCHES = 15_000
# Much alike, on both sides clearly nearer than any other title of that vendor, and on one side
# about as near as any title at all. Spark and pandas both read this.
IS_SURE_MATCH = "cosine > 0.7 and margin_at_vendor_low > 0.1 and margin_overall_high > -0.05"


def learn_habits(pairs: DataFrame, profiles: DataFrame, known: Habits) -> Habits:
    """The known habits and those of further shops, from candidate pairs and their profiles."""
    matches = random_pairs(pairs.where(IS_SURE_MATCH).select("left", "right"), MOST_SURE_MATCHES)
    if matches.empty:
        return known
    nodes = pairs.sparkSession.createDataFrame(pd.DataFrame({"node": np.unique(matches)}))
    theirs = profiles.join(F.broadcast(nodes), "node", "left_semi").select(*PROFILE)
    return habits_of(matches, theirs.toPandas(), known)


def habits_of(matches: pd.DataFrame, profiles: pd.DataFrame, known: Habits) -> Habits:
    """The same, from matches with `left` and `right` that are already in memory."""
    return known.learn(pairs_of(titles_of(profiles, known), matches))
