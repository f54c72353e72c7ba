"""The stages of a snapshot that has GTINs: check them, learn from them, and measure by them."""

from dataclasses import replace

from pyspark.sql import DataFrame

from upm_spark.config import MatchConfig, unsettles_gtins
from upm_spark.progress import Progress
from upm_spark.refine.accuracy.estimates import in_words
from upm_spark.refine.accuracy.measurement import NO_GTINS, Accuracy, measure, refuse_min_precision
from upm_spark.refine.accuracy.sample import sample_around_gtins, share_elsewhere
from upm_spark.refine.blocking import Blocked
from upm_spark.refine.misplaced_gtins import misplaced_gtins, without_gtins
from upm_spark.refine.model import Model
from upm_spark.refine.supervision import corrected_by_gtins, sample_gtin_examples
from upm_spark.refine.suspect_shops import (
    contradicted_by_others,
    suspect_shops,
    warn_of_shops,
    with_unshared_gtins,
)
from upm_spark.storage.scratch import Scratch


def check_gtins(
    compared: DataFrame, blocked: Blocked, scratch: Scratch, progress: Progress
) -> tuple[DataFrame, Blocked]:
    """The same pairs and nodes, as if those with another product's GTIN had none."""
    with progress.stage("gtins") as stage:
        misplaced = scratch.keep(misplaced_gtins(compared, blocked.profiles), "misplaced")
        count = misplaced.count()
        stage.outcome = f"{count:,} misplaced GTINs"
    if not count:
        return compared, blocked
    for end in ("left", "right"):
        compared = without_gtins(compared, misplaced, end, f"{end}_gtin")
    members = without_gtins(blocked.members, misplaced, "node", "gtin", none=None)
    profiles = without_gtins(blocked.profiles, misplaced, "node", "gtin_key")
    return compared, replace(blocked, members=members, profiles=profiles)


def learn_from_gtins(
    model: Model, compared: DataFrame, blocked: Blocked, config: MatchConfig, progress: Progress
) -> tuple[Model, Accuracy]:
    """The model as GTINs correct it, and its accuracy on offers whose GTINs are hidden."""
    members = blocked.members
    with progress.stage("supervision") as stage:
        examples = sample_gtin_examples(compared)
        suspects = with_unshared_gtins(suspect_shops(model, examples), members)
        # Neither own brands nor invented GTINs are fair examples, for the fit or for the estimate.
        model = corrected_by_gtins(replace(model, doubted_shops=sorted(suspects)), examples)
        inventive = contradicted_by_others(list(suspects), compared, members)
        stage.outcome = f"{len(examples):,} pairs to learn from"
    warn_of_shops(suspects, inventive, progress)
    with progress.stage("estimate") as stage:
        sample = sample_around_gtins(compared, blocked.profiles, members)
        accuracy = measure(sample, model, examples, config)
        stage.outcome = "none"
        if accuracy.estimates:
            stage.outcome = f"precision {in_words(accuracy.estimates, 'precision')}"
            elsewhere = share_elsewhere(members, model.doubted_shops)
            accuracy = replace(accuracy, share_elsewhere=elsewhere)
    refuse_min_precision(config, accuracy.lacking)
    if config.min_precision:
        _warn_if_unreached(config.min_precision, accuracy, progress)
    return replace(model, doubted_shops=inventive), accuracy


def without_estimate(config: MatchConfig) -> Accuracy:
    """The accuracy of a snapshot that has no GTIN to go by."""
    kind = unsettles_gtins(config.ignore)
    lacking = f"under --ignore {kind}, GTINs do not tell products apart" if kind else NO_GTINS
    refuse_min_precision(config, lacking)
    return Accuracy(lacking=lacking)


def _warn_if_unreached(min_precision: float, accuracy: Accuracy, progress: Progress) -> None:
    if accuracy.estimates and accuracy.estimates["precision"] < min_precision:
        progress.warn(
            f"No threshold reaches --min-precision {min_precision:g}. "
            f"The run used {accuracy.threshold:g}, where precision is surest: "
            f"{in_words(accuracy.estimates, 'precision')}. Ask for less to get more matches."
        )
    elif accuracy.caveat:
        progress.warn(f"--min-precision {min_precision:g} may not hold. {accuracy.caveat}")
