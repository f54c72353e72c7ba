"""Brings the tables of an earlier format up to this one.

A format only ever adds columns and tables, so no step changes a table's rows, and each is one
commit. A crash between two leaves an output that reads as before, and the next run does the rest.
"""

from functools import partial

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.storage.conflicts import despite_conflicts
from upm_spark.storage.store import BeforeCommit, Store
from upm_spark.storage.tables import OFFERS, RESULT_TABLES, RUNS, Table


def migrate_tables(store: Store, before_commit: BeforeCommit) -> None:
    """Migrate every table. `runs` is first, so an earlier release refuses a half-done output."""
    for table in (RUNS, *RESULT_TABLES):
        if store.exists(table):
            despite_conflicts(partial(_migrate, store, table, before_commit), store.describe(table))


def offers_of_earlier_format(offers: DataFrame) -> DataFrame:
    """The rows of `offers` for a result of format 1 or 2, in which every price counted.

    Takes: the columns of `matches` and `evidence`.
    """
    details = {
        "currency": F.coalesce("currency", F.lit("")),
        "brand": F.when(F.col("brand") != "", F.col("brand")),
    }
    return OFFERS.completed(offers.withColumns(details)).select(*OFFERS.columns)


def _migrate(store: Store, table: Table, before_commit: BeforeCommit) -> bool:
    if store.is_older(table):
        before_commit()
        store.mark_format(table)
    return store.add_columns(table, store.place.read(table.name).columns, before_commit)
