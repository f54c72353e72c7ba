"""Brings the tables of an earlier format up to this one.

A format adds columns and tables, and the only step that changes rows takes secrets out of paths.
Each step is one commit. A crash between two leaves an output that reads as before, and the next
run does the rest.
"""

from functools import partial

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.redaction import SECRETS
from upm_spark.storage.conflicts import despite_conflicts
from upm_spark.storage.store import BeforeCommit, Store, sql_text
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


def redacted(table: Table, rows: DataFrame) -> DataFrame:
    """The rows of an earlier format, which stored passwords, as today's would have them."""
    return rows.withColumns({name: F.expr(sql) for name, sql in _redactions(table).items()})


def _redactions(table: Table) -> dict[str, str]:
    """For each column that holds paths, its value without secrets, in SQL."""

    def clean(value: str) -> str:
        for pattern in SECRETS:
            value = f"regexp_replace({value}, {sql_text(pattern)}, '$1')"
        return value

    if table == RUNS:
        messages = f"transform(messages, message -> {clean('message')})"
        return {"settings": clean("settings"), "messages": messages}
    return {"source": clean("source")} if "source" in table.columns else {}


def _redact(store: Store, table: Table, before_commit: BeforeCommit) -> None:
    if not (values := _redactions(table)):
        return
    has_secret = " OR ".join(f"{name} != {sql}" for name, sql in values.items())
    if not store.place.read(table.name).where(has_secret).isEmpty():
        before_commit()
        settings = ", ".join(f"{name} = {sql}" for name, sql in values.items())
        store.spark.sql(f"UPDATE {store.identifier(table)} SET {settings} WHERE {has_secret}")


def _migrate(store: Store, table: Table, before_commit: BeforeCommit) -> bool:
    if store.is_older(table):
        _redact(store, table, before_commit)
        before_commit()
        store.mark_format(table)
    return store.add_columns(table, store.place.read(table.name).columns, before_commit)
