"""A table keeps replaced files for as long as its log, from its first day, unless its owner says otherwise."""

import shutil

import pytest
from deltalake import DeltaTable

from tests.aged_tables import store_of
from upm_spark.storage.periods import FILE_RETENTION, LOG_RETENTION
from upm_spark.storage.retention import hold, release
from upm_spark.storage.tables import MATCHES

LONG = (pytest.mark.slow, pytest.mark.long)


def periods(files=None, log=None):
    days = {FILE_RETENTION: files, LOG_RETENTION: log}
    return {name: f"interval {count} days" for name, count in days.items() if count}


def periods_of(output):
    properties = DeltaTable(output / "matches").metadata().configuration
    return {name: value for name, value in properties.items() if "retention" in name.lower()}


@pytest.mark.parametrize(
    ("session", "expected"),
    [
        (periods(), periods(30)),
        pytest.param(periods(log=10), periods(10, 10), marks=LONG),
        pytest.param(periods(8), periods(8), marks=LONG),
    ],
)
def test_a_new_table_keeps_its_files_as_long_as_its_log(spark, tmp_path, session, expected):
    defaults = {
        name.replace("delta.", "spark.databricks.delta.properties.defaults."): session[name] for name in session
    }
    for name, value in defaults.items():
        spark.conf.set(name, value)
    try:
        store_of(spark, tmp_path).create(MATCHES, MATCHES.empty(spark))
    finally:
        for name in defaults:
            spark.conf.unset(name)
    assert periods_of(tmp_path) == expected


@pytest.mark.parametrize("is_held", [False, pytest.param(True, marks=LONG)])
@pytest.mark.parametrize(
    ("own", "expected"),
    [
        (periods(), periods(30)),
        pytest.param(periods(log=90), periods(90, 90), marks=LONG),
        pytest.param(periods(8), periods(8), marks=LONG),
    ],
)
def test_a_migrated_table_keeps_its_files_as_long_as_its_log(spark, tmp_path, own, expected, is_held):
    shutil.copytree("tests/fixtures/format-2/matches", tmp_path / "matches")
    if own:
        DeltaTable(tmp_path / "matches").alter.set_table_properties(own)
    store = store_of(spark, tmp_path)
    if is_held:
        hold(store, MATCHES)
    version = store.latest_version(MATCHES)
    store.mark_format(MATCHES)
    assert store.latest_version(MATCHES) == version + 1
    if is_held:
        assert periods(36500, 36500).items() <= periods_of(tmp_path).items()
        release(store, MATCHES)
    assert periods_of(tmp_path) == expected
