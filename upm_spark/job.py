"""One run of the job: read, check, claim the output, match, write, commit."""

import json
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from upm_spark.config import JobConfig
from upm_spark.feeds.gtin import without_restricted_gtins
from upm_spark.feeds.side_tables import read_columns
from upm_spark.feeds.sources import Feeds, read_input
from upm_spark.guards import check_snapshot, settings_for_update
from upm_spark.pipeline import Clustered, Intake, check_min_precision, cluster_offers, take_in
from upm_spark.products.decisions import Decision, Rules
from upm_spark.products.identity import product_changes
from upm_spark.products.overrides import apply_overrides, overrides_table, read_decisions
from upm_spark.products.prices import prices_of
from upm_spark.products.records import assign_products, matches_of, products_of
from upm_spark.products.votes import with_brand_and_gtin
from upm_spark.progress import Progress
from upm_spark.refine.accuracy.estimates import clear_falls
from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.storage import tables
from upm_spark.storage.migration import migrate
from upm_spark.storage.places import find_place
from upm_spark.storage.publish import running, write_tables
from upm_spark.storage.runs import Result, Run, find_result
from upm_spark.storage.scratch import Scratch
from upm_spark.storage.store import Content, Extended, Store
from upm_spark.summary import Summary, count_result, example_products
from upm_spark.update import Update, stored_offers, update_clusters


def run_job(spark: SparkSession, config: JobConfig, given: Collection[str] = ()) -> Summary:
    """`given` names the settings that the user chose. In an update, the others come from the last snapshot."""
    store, progress = Store(find_place(spark, config.output, create=True)), Progress()
    store.refuse_if_foreign()
    with running(store, config.scratch) as (run, scratch):
        previous = find_result(store)
        while True:
            is_update = config.mode == "update" and previous is not None
            settings = (
                settings_for_update(config, given, previous) if previous and is_update else config
            )
            rules = _rules(spark, settings, previous, scratch)
            feeds, intake = _intake(spark, settings, previous, scratch, progress)
            if not is_update:
                check_snapshot(intake.offers, intake.offer_count, previous, settings, progress)
                check_min_precision(intake, settings)
            if not run.has_claimed and migrate(store, run.check) and previous:
                previous = Result(
                    store, previous.row
                )  # opened anew, to be read at the tables' latest versions
            # A commit is mostly planning on the driver, so the executors need not wait for it.
            with ThreadPoolExecutor(1) as pool:
                claim = pool.submit(
                    _claim, store, run, "update" if is_update else "snapshot", settings, scratch
                )
                if previous and is_update:
                    update = update_clusters(
                        intake, feeds.lacks, previous, rules, settings, scratch, progress
                    )
                    clustered = update.clustered
                else:
                    decisions = overrides_table(spark, rules) if rules.decisions else None
                    clustered, update = (
                        cluster_offers(intake, settings, scratch, progress, decisions),
                        None,
                    )
            checked, previous = previous, claim.result()
            # If an older run finished before this one had claimed the output, its result is the one to build on.
            if (checked and checked.row.run_id) == (previous and previous.row.run_id):
                return _publish(
                    store,
                    run,
                    checked,
                    clustered,
                    update,
                    intake,
                    rules,
                    settings,
                    scratch,
                    progress,
                )


def _claim(store: Store, run: Run, mode: str, config: JobConfig, scratch: Scratch) -> Result | None:
    """Take over the output, and return its latest result, which no older run can now replace."""
    if not run.has_claimed:
        run.claim(mode, asdict(config))
        scratch.remove_older()
    return None if run.is_only_run else find_result(store)


def _intake(
    spark: SparkSession,
    config: JobConfig,
    previous: Result | None,
    scratch: Scratch,
    progress: Progress,
) -> tuple[Feeds, Intake]:
    feeds = read_input(
        spark,
        config,
        scratch,
        progress,
        lambda name: previous is not None and name in previous.vendors,
    )
    retained = None
    if previous and feeds.was_read is not None and config.mode == "snapshot":
        retained = stored_offers(previous, config).where(~feeds.was_read)
    return feeds, take_in(feeds.rows, config, scratch, progress, retained)


def _rules(
    spark: SparkSession, config: JobConfig, previous: Result | None, scratch: Scratch
) -> Rules:
    stored: list[Decision] = []
    if previous and tables.OVERRIDES.name in previous.row.table_versions:
        stored = read_decisions(previous.read(tables.OVERRIDES), "the stored overrides")
    if not config.overrides:
        return Rules(stored, [])
    table = read_columns(spark, config.overrides, tables.OVERRIDES.columns, config, scratch)
    return Rules(stored, read_decisions(table, config.overrides))


def _publish(
    store: Store,
    run: Run,
    previous: Result | None,
    clustered: Clustered,
    update: Update | None,
    intake: Intake,
    rules: Rules,
    config: JobConfig,
    scratch: Scratch,
    progress: Progress,
) -> Summary:
    """A snapshot has no `update`."""
    number = previous.row.run_number + 1 if previous else 1
    earlier = previous.read(tables.MATCHES) if previous else None
    if earlier and update:
        earlier = earlier.join(update.reopened, "product_id", "left_semi")

    with progress.stage("identity"):
        offers = clustered.offers
        if rules.decisions:
            offers = apply_overrides(scratch.keep(offers, "clustered"), rules, progress)
        assigned = assign_products(offers, earlier, number, scratch)
        matches = tables.MATCHES.with_carried(tables.carried_names(config.carry))
        frames = {
            tables.EVIDENCE: tables.EVIDENCE.completed(assigned).select(*tables.EVIDENCE.columns),
            matches: matches_of(assigned, config.carry),
            tables.PRODUCTS: products_of(assigned),
            tables.REJECTS: intake.rejects,
            tables.PRODUCT_CHANGES: tables.PRODUCT_CHANGES.empty(store.spark),
        }
        changes = None
        if previous and earlier:
            changes = scratch.keep(product_changes(assigned, earlier), "changes")
            logged = changes.withColumns({"run_id": F.lit(run.id), "run_number": F.lit(number)})
            frames[tables.PRODUCT_CHANGES] = previous.read(tables.PRODUCT_CHANGES).unionByName(
                logged
            )
        if previous and update:
            frames[matches] = frames[matches].unionByName(
                matches_of(update.refreshed, config.carry)
            )
            frames[tables.EVIDENCE] = frames[tables.EVIDENCE].unionByName(
                update.refreshed.select(*tables.EVIDENCE.columns)
            )
            offer_keys = frames[matches].select(*tables.OFFER_KEY)
            redone = {
                matches: offer_keys,
                tables.EVIDENCE: offer_keys,
                tables.PRODUCTS: update.reopened,
            }
            for table, keys in redone.items():
                frames[table] = _with_the_rest(frames[table], previous.read(table), keys)
        # An update may change the price or brand of any product, and the first after format 1 has them all to fill in.
        offers = _with_evidence(frames[matches], frames[tables.EVIDENCE]) if update else assigned
        frames[tables.PRODUCTS] = with_brand_and_gtin(frames[tables.PRODUCTS], offers, config)
        frames[tables.PRICES] = prices_of(offers)
        contents = frames | _learned(store, clustered, previous if update else None)
        if rules.decisions or store.exists(tables.OVERRIDES):
            contents[tables.OVERRIDES] = overrides_table(store.spark, rules)
        counts = count_result(
            frames[matches], changes, intake.offer_count, intake.rejects_by_reason
        )
        accuracy, examples = (
            _checked_accuracy(clustered, previous, progress),
            example_products(assigned),
        )
        estimated = accuracy.in_words(is_inherited=update is not None)
        summary = Summary(
            counts, intake.rejects_by_reason, examples, str(store.place), progress, estimated
        )

    with progress.stage("write"):
        versions = (previous.row.table_versions if previous else {}) | write_tables(
            store, run, contents, scratch
        )
    run.end(
        "succeeded",
        run_number=number,
        mode="update" if update else "snapshot",
        settings=json.dumps(asdict(config)),
        model=json.dumps(clustered.model),
        counts=counts,
        stage_seconds=progress.seconds,
        table_versions=versions,
        messages=progress.warnings,
        estimates=accuracy.estimates,
    )
    return summary


def _checked_accuracy(
    clustered: Clustered, previous: Result | None, progress: Progress
) -> Accuracy:
    accuracy = Accuracy.of(clustered.model)
    before = previous and Accuracy.of(previous.model).estimates
    if before and accuracy.estimates:
        for warning in clear_falls(before, accuracy.estimates):
            progress.warn(warning)
    elif before and accuracy.lacking:
        progress.warn(
            f"The last run had an estimate of accuracy, and this one has none: {accuracy.lacking}."
        )
    return accuracy


def _with_evidence(matches: DataFrame, evidence: DataFrame) -> DataFrame:
    offers = matches.select(*tables.MATCHES.columns).join(evidence, list(tables.OFFER_KEY), "inner")
    return without_restricted_gtins(offers)


def _learned(
    store: Store, clustered: Clustered, updated: Result | None
) -> dict[tables.Table, Content]:
    """A snapshot replaces the statistics and comparisons. An update keeps them, and adds its own comparisons."""
    contents: dict[tables.Table, Content] = {}
    for table, fresh in (
        (tables.COMPARISONS, clustered.comparisons),
        (tables.STATISTICS, clustered.statistics),
    ):
        if not fresh and not store.exists(table):
            continue
        rows = fresh or table.empty(store.spark)
        version = updated.row.table_versions.get(table.name, -1) if updated else -1
        contents[table] = Extended(version, updated.read(table), rows) if updated else rows
    return contents


def _with_the_rest(fresh: DataFrame, stored: DataFrame, redone_keys: DataFrame) -> DataFrame:
    return fresh.unionByName(
        stored.join(redone_keys, redone_keys.columns, "left_anti"), allowMissingColumns=True
    )
