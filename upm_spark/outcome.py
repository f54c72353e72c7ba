"""What a snapshot and an update both give, and how it is published."""

import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.guards import warn_of_lower_accuracy
from upm_spark.inputs import Context, Inputs
from upm_spark.pipeline import Assigned
from upm_spark.products.history import still_absent
from upm_spark.products.overrides import overrides_table
from upm_spark.products.records import Catalogue
from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.remembering import sources_table
from upm_spark.storage import tables
from upm_spark.storage.publish import Writer
from upm_spark.storage.store import Content, Patched
from upm_spark.summary import (
    Example,
    Summary,
    count_result,
    example_products,
    tally_of_changes,
    tally_of_matches,
    tally_of_prices,
    tally_of_recognised,
    tally_of_turnover,
)


@dataclass(frozen=True)
class ModelTables:
    """What is stored so that `explain` and later updates need not match again."""

    # As in `runs.model`.
    model: dict[str, Any]
    # The contents of those two tables. None if the method has none.
    comparisons: Content | None
    statistics: Content | None


@dataclass(frozen=True)
class Outcome:
    """A run's whole result, computed but not yet written."""

    inputs: Inputs
    catalogue: Catalogue
    # This run's rows of `product_changes`. None in the first run.
    changes: DataFrame | None
    # The rows of `absent_offers`. None if there are none.
    absent: DataFrame | None
    model_tables: ModelTables
    counts: dict[str, int]
    examples: list[Example]
    # For some tables of the catalogue: the same rows, as a change to the stored ones.
    patches: Mapping[tables.Table, Patched] = field(default_factory=dict)


def outcome_of(
    inputs: Inputs,
    assigned: Assigned,
    catalogue: Catalogue,
    model_tables: ModelTables,
    recognised: DataFrame | None,
    before: DataFrame | None,
) -> Outcome:
    """Add the absent offers, and the counts and examples that the summary shows.

    `recognised` has the earlier offers that the run looked for, as `recognise` gives them.
    `before` has the `price` of each offer of the last result, by its key in this one.
    """
    intake, changes = inputs.intake, assigned.changes
    tallies, absent = [tally_of_matches(catalogue.matches), tally_of_prices(catalogue.offers)], None
    if changes is not None:
        tallies.append(tally_of_changes(changes))
    if before is not None:
        tallies.append(tally_of_turnover(before, catalogue.offers))
    if changes is not None and recognised is not None:
        is_snapshot = inputs.mode == "snapshot"
        absent = still_absent(recognised, changes, catalogue.matches, inputs.rules, is_snapshot)
        absent = inputs.context.scratch.keep(absent, "absent")
        tallies += [
            tally_of_recognised(recognised),
            absent.agg(F.count("*").alias("absent_offers")),
        ]
        if is_snapshot:
            tallies.append(assigned.offers.agg(F.count_if("is_held").alias("held_offers")))
    with ThreadPoolExecutor(1) as pool:
        examples = pool.submit(example_products, assigned.offers, catalogue.offers)
        counts = count_result(tallies, intake.offer_count, intake.rejects_by_reason)
    if decisions := len(inputs.rules.decisions):
        counts |= {"decisions": decisions, "applied_decisions": assigned.applied_decisions}
    absent = absent if counts.get("absent_offers") else None
    return Outcome(inputs, catalogue, changes, absent, model_tables, counts, examples.result())


def publish(outcome: Outcome, writer: Writer) -> Summary:
    """Write the tables, and then record the run, which makes their versions the latest result."""
    context, mode = outcome.inputs.context, outcome.inputs.mode
    progress = context.progress
    accuracy = Accuracy.of(outcome.model_tables.model)
    if context.previous:
        warn_of_lower_accuracy(Accuracy.of(context.previous.model), accuracy, progress)
    with progress.stage("write"):
        written = writer.write_tables(_contents(outcome, writer.run.id))
    unwritten = context.previous.row.table_versions if context.previous else {}
    writer.run.end(
        "succeeded",
        run_number=context.run_number,
        mode=mode,
        settings=json.dumps(context.settings),
        model=json.dumps(outcome.model_tables.model),
        counts=outcome.counts,
        stage_seconds=progress.seconds,
        table_versions=unwritten | written,
        messages=progress.warnings,
        estimates=accuracy.estimates,
    )
    return Summary(
        counts=outcome.counts,
        rejects_by_reason=outcome.inputs.intake.rejects_by_reason,
        examples=outcome.examples,
        destination=str(writer.store.place),
        progress=progress,
        accuracy=accuracy.in_words(is_inherited=mode == "update"),
    )


def _contents(outcome: Outcome, run_id: str) -> dict[tables.Table, Content | None]:
    context, rules, catalogue = outcome.inputs.context, outcome.inputs.rules, outcome.catalogue
    matches = tables.MATCHES.with_carried(tables.carried_names(context.config.carry))
    return {
        tables.EVIDENCE: outcome.patches.get(tables.EVIDENCE, catalogue.evidence),
        matches: outcome.patches.get(tables.MATCHES, catalogue.matches),
        tables.OFFERS: catalogue.offers,
        tables.PRODUCTS: catalogue.products,
        tables.REJECTS: outcome.inputs.intake.rejects,
        tables.PRODUCT_CHANGES: _change_log(context, outcome.changes, run_id),
        tables.ABSENT_OFFERS: outcome.absent,
        tables.PRICES: catalogue.prices,
        tables.COMPARISONS: outcome.model_tables.comparisons,
        tables.STATISTICS: outcome.model_tables.statistics,
        tables.OVERRIDES: overrides_table(context.spark, rules.decisions),
        tables.LAPSED_OVERRIDES: overrides_table(context.spark, rules.lapsed),
        tables.KNOWN_SOURCES: sources_table(
            context.spark, outcome.inputs.sources, context.previous
        ),
    }


def _change_log(context: Context, changes: DataFrame | None, run_id: str) -> DataFrame:
    if context.previous is None or changes is None:
        return tables.PRODUCT_CHANGES.empty(context.spark)
    logged = changes.withColumns({"run_id": F.lit(run_id), "run_number": F.lit(context.run_number)})
    return context.previous.read(tables.PRODUCT_CHANGES).unionByName(logged)
