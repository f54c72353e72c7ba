"""After many runs the tables have few files, and a failure to tidy them harms nothing."""

import json
import os
import shutil
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

from tests.aged_tables import store_of, write_run
from tests.support import last_run, product_ids, read_table
from upm_spark.storage import upkeep
from upm_spark.storage.periods import DAY, FILE_RETENTION, LOG_RETENTION, retention_seconds
from upm_spark.storage.retention import hold, release
from upm_spark.storage.tables import FORMAT_VERSION, MATCHES, RUNS

# The next commit of `matches` is one at which upkeep looks, and that of `runs` one with a checkpoint.
COMMITS = 47


def rows_for(output, name, rows):
    return pa.Table.from_pylist(rows, schema=pa.schema(DeltaTable(output / name).schema().to_arrow()))


def live_files(output, name):
    return len(DeltaTable(output / name).file_uris())


@pytest.fixture(scope="module")
def worn(spark, tmp_path_factory):
    """`matches` and `runs` with a file for each of many runs, the last a week ago. delta-rs commits quickly."""
    output = tmp_path_factory.mktemp("worn") / "out"
    store = store_of(spark, output)
    for table in (MATCHES, RUNS):
        store.create(table, table.empty(spark))
    began = datetime.now(UTC) - timedelta(days=8)
    for number in range(1, COMMITS + 1):
        offer = {"vendor": "a", "offer_id": str(number), "product_id": f"p{number}"}
        write_deltalake(output / "matches", rows_for(output, "matches", [offer]), mode="append")
        run = {"run_id": f"{began:%Y%m%d}t{number:04}", "run_number": number, "status": "succeeded"}
        run |= {"format_version": FORMAT_VERSION, "settings": "{}", "model": "{}", "counts": [("offers", number)]}
        run |= {"table_versions": [("matches", number)]}
        write_deltalake(output / "runs", rows_for(output, "runs", [run]), mode="append")
    return output


def add_dead_file(output, days=60):
    """Gives `matches` a file that no version has needed for that long."""
    dead = Path(shutil.copy(next(output.glob("matches/*.parquet")), output / f"matches/dead-{days}.parquet"))
    os.utime(dead, (time.time() - days * DAY,) * 2)
    return dead


@pytest.fixture
def output(worn, tmp_path):
    return Path(shutil.copytree(worn, tmp_path / "out"))


def one_more_offer(previous):
    matches = previous.read(MATCHES)
    return {MATCHES: matches.union(matches.where("offer_id = '1'").replace("a", "b", "vendor"))}


def log_entries_to_read(output, name):
    checkpoint = json.loads((output / name / "_delta_log/_last_checkpoint").read_text())["version"]
    return DeltaTable(output / name).version() - checkpoint


@pytest.mark.slow
def test_a_run_compacts_and_vacuums_what_many_runs_left(spark, output):
    dead, within_the_log, ids = add_dead_file(output), add_dead_file(output, days=20), product_ids(output)
    for name in ("matches", "runs"):
        assert live_files(output, name) >= COMMITS
    write_run(spark, output, one_more_offer, succeeds=True)
    assert [live_files(output, name) for name in ("matches", "runs")] == [1, 1]
    assert log_entries_to_read(output, "runs") < 10
    assert not dead.exists()
    assert within_the_log.exists()
    assert product_ids(output) == ids
    assert len(read_table(output, "runs")) == COMMITS + 1
    assert dict(last_run(output)["table_versions"])["matches"] == DeltaTable(output / "matches").version()
    # What the compaction replaced is still within its retention.
    assert len(read_table(output, "matches", version=3)) == 3


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("retention", ["interval 90 days", "interval 1 days"])
def test_vacuum_honours_a_longer_retention_and_leaves_a_shorter_one_alone(spark, output, retention):
    dead = add_dead_file(output)
    store = store_of(spark, output)
    store.set_properties(MATCHES, {FILE_RETENTION: retention, LOG_RETENTION: retention})
    upkeep._vacuum(store, MATCHES)
    assert dead.exists()


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("own", [{FILE_RETENTION: "interval 90 days"}, {LOG_RETENTION: "interval 3 days"}])
def test_a_hold_is_released_where_the_log_had_the_shorter_retention(spark, output, own):
    DeltaTable(output / "matches").alter.set_table_properties(own)  # newer releases of Delta refuse these
    store = store_of(spark, output)
    before = store.properties(MATCHES)
    hold(store, MATCHES)
    release(store, MATCHES)
    after = store.properties(MATCHES)
    assert after.keys() - {LOG_RETENTION} == before.keys() - {LOG_RETENTION}
    assert after.get(FILE_RETENTION) == before[FILE_RETENTION]
    assert retention_seconds(after, LOG_RETENTION) == retention_seconds(before, FILE_RETENTION)


@pytest.mark.slow
@pytest.mark.long
def test_upkeep_that_fails_leaves_the_run_succeeded(spark, output, monkeypatch, caplog):
    def failing(store, table):
        raise OSError("The disk is full.")

    monkeypatch.setattr(upkeep, "_compact", failing)
    write_run(spark, output, one_more_offer, succeeds=True)
    assert last_run(output)["status"] == "succeeded"
    assert "upkeep of 'matches'" in caplog.text
    assert "upkeep of 'runs'" in caplog.text
