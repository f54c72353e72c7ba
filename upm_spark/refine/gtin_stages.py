"""The stages that only a snapshot with GTINs has: checking them, learning from them, and measuring itself by them."""

from dataclasses import replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig, unsettles_gtins
from upm_spark.progress import Progress
from upm_spark.refine.accuracy.estimates import in_words
from upm_spark.refine.accuracy.measurement import NO_GTINS, Accuracy, measure, refuse_min_precision
from upm_spark.refine.accuracy.sample import draw_trial_sample
from upm_spark.refine.blocking import Blocked
from upm_spark.refine.misplaced_gtins import misplaced_gtins, without_gtins
from upm_spark.refine.model import Model
from upm_spark.refine.nodes import is_of_shops
from upm_spark.refine.suspect_shops import (
    contradicted_by_others,
    suspect_shops,
    warn_of_shops,
    with_unshared_gtins,
)
from upm_spark.refine.teaching import draw_gtin_examples, taught_by_gtins
from upm_spark.storage.scratch import Scratch

# A shop with GTINs on a smaller share of its offers counts as giving none.
_STRAY_GTINS = 0.01


def check_gtins(
    features: DataFrame, blocked: Blocked, scratch: Scratch, progress: Progress
) -> tuple[DataFrame, Blocked]:
    """The same pairs and nodes, as if those with another product's GTIN had none."""
    with progress.stage("gtins") as stage:
        misplaced = scratch.keep(misplaced_gtins(features, blocked.profiles), "misplaced")
        count = misplaced.count()
        stage.outcome = f"{count:,} misplaced GTINs"
    if not count:
        return features, blocked
    for end in ("left", "right"):
        features = without_gtins(features, misplaced, end, f"{end}_gtin")
    members = without_gtins(blocked.members, misplaced, "node", "gtin", none=None)
    profiles = without_gtins(blocked.profiles, misplaced, "node", "gtin_key")
    return features, replace(blocked, members=members, profiles=profiles)


def learn_from_gtins(
    model: Model, features: DataFrame, blocked: Blocked, config: MatchConfig, progress: Progress
) -> tuple[Model, Accuracy]:
    with progress.stage("teaching") as stage:
        examples = draw_gtin_examples(features)
        suspects = with_unshared_gtins(suspect_shops(model, examples), blocked.members)
        # Neither own brands nor invented GTINs are fair examples, so the lesson and the estimate do without both.
        model = taught_by_gtins(replace(model, doubted_shops=sorted(suspects)), examples)
        inventive = contradicted_by_others(list(suspects), features, blocked.members)
        stage.outcome = f"{len(examples):,} pairs to learn from"
    warn_of_shops(suspects, inventive, progress)
    with progress.stage("estimate") as stage:
        accuracy = measure(
            draw_trial_sample(features, blocked.profiles, blocked.members), model, examples, config
        )
        if accuracy.estimates:
            accuracy = replace(
                accuracy, share_elsewhere=_share_elsewhere(blocked.members, model.doubted_shops)
            )
        stage.outcome = (
            f"precision {in_words(accuracy.estimates, 'precision')}"
            if accuracy.estimates
            else "none"
        )
    refuse_min_precision(config, accuracy.lacking)
    if (
        config.min_precision
        and accuracy.estimates
        and accuracy.estimates["precision"] < config.min_precision
    ):
        progress.warn(
            f"No threshold reaches --min-precision {config.min_precision:g}. The run used {accuracy.threshold:g}, "
            f"where precision is surest: {in_words(accuracy.estimates, 'precision')}. Ask for less to get more matches."
        )
    elif config.min_precision and accuracy.caveat:
        progress.warn(f"--min-precision {config.min_precision:g} may not hold. {accuracy.caveat}")
    return replace(model, doubted_shops=inventive), accuracy


def without_estimate(config: MatchConfig) -> Accuracy:
    """The accuracy of a snapshot that has no GTIN to go by."""
    kind = unsettles_gtins(config.ignore)
    lacking = f"under --ignore {kind}, GTINs do not tell products apart" if kind else NO_GTINS
    refuse_min_precision(config, lacking)
    return Accuracy(lacking=lacking)


def _share_elsewhere(offers: DataFrame, doubted_shops: list[int]) -> float:
    lacks_gtin = F.col("gtin").isNull() | is_of_shops(doubted_shops)
    shops = offers.groupBy("vendor").agg(
        F.count("*").alias("offers"), F.count_if(lacks_gtin).alias("lacking")
    )
    gives_none = F.col("lacking") > F.col("offers") * (1 - _STRAY_GTINS)
    elsewhere, lacking = shops.agg(
        F.sum(F.when(gives_none, F.col("lacking"))), F.sum("lacking")
    ).collect()[0]
    return round(float(elsewhere / lacking), 2) if elsewhere else 0.0
