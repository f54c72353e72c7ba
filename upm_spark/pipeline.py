"""The stages of a match, in order: take the offers in, cluster them, assign ids, judge the prices.

The job and `upm_spark.match` both run these. `upm/method.py` and `refine/method.py` list the
stages within each method.
"""

from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.feeds.offers import ROW_COLUMNS
from upm_spark.intake import Intake as Intake
from upm_spark.intake import take_in as take_in  # the first stage, released under this path
from upm_spark.products.decisions import Rules
from upm_spark.products.identity import (
    Earlier,
    assign_products,
    product_changes,
    with_inherited_id,
    without_history,
)
from upm_spark.products.offers import EarlierPrices, judged_offers, unpriced_offers
from upm_spark.products.overrides import apply_overrides
from upm_spark.progress import Progress
from upm_spark.refine.descriptions import search_keys_of_offers
from upm_spark.refine.marketplaces import warn_of_marketplaces
from upm_spark.refine.method import refine_snapshot, refine_update
from upm_spark.refine.priors import with_upm_prior
from upm_spark.session import fit_shuffles
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.tables import OFFER_KEY
from upm_spark.upm.lexicon import token_ids, with_tokens
from upm_spark.upm.method import extend_clusters, run_upm, with_evidence

# The columns of a clustered offer: as it came in, what UPM made of it, and where it was placed.
_GIVEN = ("offer", "vendor_key", *ROW_COLUMNS)
_UPM_EVIDENCE = {"combination": "array<string>", "score": "double", "verification": "string"}
_PLACEMENT = {
    "cluster": "long",
    "confidence": "double",
    "leads": "boolean",
    "key_tokens": "array<string>",
    "gtin_trusted": "boolean",
    "search_keys": "array<long>",
    "node": "long",
}
# What only the method `refined` adds.
_HOLDING = {"copy": "int", "is_held": "boolean"}
CLUSTERED = (*_GIVEN, *_UPM_EVIDENCE, *_PLACEMENT, *_HOLDING)


@dataclass(frozen=True)
class Clustered:
    """Offers in clusters, and what was learned on the way."""

    # One row per offer, with the columns of CLUSTERED.
    offers: DataFrame
    # From a snapshot: the value of `runs.model`, and the rows of the `statistics` table.
    model: dict[str, Any] = field(default_factory=dict)
    statistics: DataFrame | None = None
    # Rows of the `comparisons` table, from the method `refined`.
    comparisons: DataFrame | None = None


@dataclass(frozen=True)
class Assigned:
    """Offers in products."""

    # One row per offer: CLUSTERED, and what `assign_products` adds.
    offers: DataFrame
    # What has become of the earlier products, if there were any.
    changes: DataFrame | None
    # How many decisions found both of their offers.
    applied_decisions: int = 0


def cluster_offers(
    intake: Intake,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
    decisions: DataFrame | None = None,
    held: DataFrame | None = None,
) -> Clustered:
    """Cluster a whole catalogue.

    The method `refined` also learns from `decisions`, which are rows of `overrides`, and favours
    the earlier products of the `held` offers, as `held_offers` gives them.
    """
    fit_shuffles(intake.offers.sparkSession, intake.offer_count)
    upm = run_upm(intake.offers, intake.titles_by_length, config, scratch, progress)
    offers = with_evidence(intake.offers, upm.clusters)
    if config.method != "refined":
        model = {"title_count": intake.offer_count}
        return Clustered(_by_the_paper(offers), model, upm.statistics())

    primed = with_upm_prior(intake.offers, upm.clusters, intake.has_gtins, held)
    refined = refine_snapshot(primed, config, scratch, progress, decisions)
    offers = offers.select(*_GIVEN, *_UPM_EVIDENCE).join(refined.placements, "offer", "inner")
    warn_of_marketplaces(offers, config, progress)
    model = refined.learned.as_dict()
    return Clustered(offers.select(*CLUSTERED), model, refined.statistics, refined.comparisons)


def cluster_new_offers(
    offers: DataFrame,
    statistics: DataFrame,
    model: dict[str, Any],
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
) -> Clustered:
    """Cluster the offers that have no `pinned_product`, by a snapshot's statistics and model.

    Takes: ROW_COLUMNS, `offer`, `scope`, `vendor_key`, `pinned_product`, `held_product` and
    `was_distrusted`.
    """
    # `refined` reads the tokens only of offers with a GTIN, so they are not kept for it.
    offers = with_tokens(offers)
    if config.method != "refined":
        offers = scratch.keep(offers, "tokenised")
        title_count = model["title_count"]
        clusters = extend_clusters(offers, statistics, title_count, config, scratch, progress)
        return Clustered(_by_the_paper(with_evidence(offers, clusters)))

    placements, comparisons = refine_update(offers, statistics, model, config, scratch, progress)
    offers = offers.select(*_GIVEN, *_nulls(_UPM_EVIDENCE)).join(placements, "offer", "inner")
    return Clustered(offers.select(*CLUSTERED), comparisons=comparisons)


def assign_ids(
    clustered: DataFrame,
    scratch: Scratch,
    progress: Progress,
    rules: Rules | None = None,
    earlier: Earlier | None = None,
    run_number: int = 1,
) -> Assigned:
    """Apply the overrides, and turn clusters into products that continue the `earlier` ones."""
    if earlier is None:
        offers = without_history(clustered)
    else:
        offers = clustered.join(earlier.origins, list(OFFER_KEY), "left")
    applied = 0
    if rules and rules.decisions:
        offers, applied = apply_overrides(scratch.keep(offers, "clustered"), rules, progress)
    if earlier is None:
        return Assigned(
            scratch.keep(assign_products(offers, run_number), "assigned"), None, applied
        )

    offers = with_inherited_id(scratch.keep(offers, "linked"))
    offers = scratch.keep(assign_products(offers, run_number), "assigned")
    changes = scratch.keep(product_changes(offers, earlier.product_ids), "changes")
    return Assigned(offers, changes, applied)


def judge_prices(
    offers: DataFrame,
    has_prices: bool,
    config: MatchConfig,
    scratch: Scratch,
    progress: Progress,
    earlier: EarlierPrices | None = None,
) -> DataFrame:
    """Decide which of a whole catalogue's prices count.

    Takes: the columns of `matches` and `evidence`. Gives: the rows of `offers`.
    """
    if not has_prices:
        return unpriced_offers(offers)
    with progress.stage("prices"):
        return judged_offers(offers, earlier, config.trust_prices, scratch.keep, progress)


def none_clustered(no_offers: DataFrame) -> Clustered:
    """What `cluster_new_offers` would give for an empty frame, without running a stage."""
    return Clustered(no_offers.select(*_GIVEN, *_nulls(_UPM_EVIDENCE | _PLACEMENT | _HOLDING)))


def search_keys(config: MatchConfig) -> Column:
    """The `search_keys` that clustering would give an offer, for one that is not clustered yet."""
    return search_keys_of_offers(config.ignore) if config.method == "refined" else token_ids()


def _by_the_paper(offers: DataFrame) -> DataFrame:
    return offers.select(*_GIVEN, *_UPM_EVIDENCE, *_PLACEMENT, *_nulls(_HOLDING))


def _nulls(types: dict[str, str]) -> list[Column]:
    return [F.lit(None).cast(kind).alias(name) for name, kind in types.items()]
