"""What a snapshot and an update both give, and how it is published."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.guards import warn_of_lower_accuracy
from upm_spark.inputs import Context, Inputs
from upm_spark.pipeline import Assigned
from upm_spark.products.overrides import overrides_table
from upm_spark.products.records import Catalogue
from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.storage import tables
from upm_spark.storage.publish import Writer
from upm_spark.storage.store import Content
from upm_spark.summary import Example, Summary, count_result, example_products


@dataclass(frozen=True)
class Learning:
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
    mode: str
    catalogue: Catalogue
    # This run's merges, splits and retirements. None in the first run.
    changes: DataFrame | None
    learning: Learning
    accuracy: Accuracy
    counts: dict[str, int]
    examples: list[Example]


def outcome_of(
    inputs: Inputs, mode: str, assigned: Assigned, catalogue: Catalogue, learning: Learning
) -> Outcome:
    """Add the counts, the examples and the estimate of accuracy that the summary shows."""
    context, intake = inputs.context, inputs.intake
    counts = count_result(
        catalogue.matches, assigned.changes, intake.offer_count, intake.rejects_by_reason
    )
    accuracy = Accuracy.of(learning.model)
    if context.previous:
        warn_of_lower_accuracy(Accuracy.of(context.previous.model), accuracy, context.progress)
    examples = example_products(assigned.offers)
    return Outcome(inputs, mode, catalogue, assigned.changes, learning, accuracy, counts, examples)


def publish(outcome: Outcome, writer: Writer) -> Summary:
    """Write the tables, and then record the run, which makes their versions the latest result."""
    context = outcome.inputs.context
    progress = context.progress
    with progress.stage("write"):
        written = writer.write_tables(_contents(outcome, writer.run.id))
    unwritten = context.previous.row.table_versions if context.previous else {}
    writer.run.end(
        "succeeded",
        run_number=context.run_number,
        mode=outcome.mode,
        settings=json.dumps(asdict(context.config)),
        model=json.dumps(outcome.learning.model),
        counts=outcome.counts,
        stage_seconds=progress.seconds,
        table_versions=unwritten | written,
        messages=progress.warnings,
        estimates=outcome.accuracy.estimates,
    )
    return Summary(
        counts=outcome.counts,
        rejects_by_reason=outcome.inputs.intake.rejects_by_reason,
        examples=outcome.examples,
        destination=str(writer.store.place),
        progress=progress,
        accuracy=outcome.accuracy.in_words(is_inherited=outcome.mode == "update"),
    )


def _contents(outcome: Outcome, run_id: str) -> dict[tables.Table, Content | None]:
    context, rules, catalogue = outcome.inputs.context, outcome.inputs.rules, outcome.catalogue
    return {
        tables.EVIDENCE: catalogue.evidence,
        tables.MATCHES.with_carried(tables.carried_names(context.config.carry)): catalogue.matches,
        tables.PRODUCTS: catalogue.products,
        tables.REJECTS: outcome.inputs.intake.rejects,
        tables.PRODUCT_CHANGES: _change_log(context, outcome.changes, run_id),
        tables.PRICES: catalogue.prices,
        tables.COMPARISONS: outcome.learning.comparisons,
        tables.STATISTICS: outcome.learning.statistics,
        tables.OVERRIDES: overrides_table(context.spark, rules) if rules.decisions else None,
    }


def _change_log(context: Context, changes: DataFrame | None, run_id: str) -> DataFrame:
    if context.previous is None or changes is None:
        return tables.PRODUCT_CHANGES.empty(context.spark)
    logged = changes.withColumns({"run_id": F.lit(run_id), "run_number": F.lit(context.run_number)})
    return context.previous.read(tables.PRODUCT_CHANGES).unionByName(logged)
