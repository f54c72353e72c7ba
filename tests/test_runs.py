"""One output over many runs: snapshots, updates, overrides, refusals, crashes and rivals."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pytest

from tests.support import (
    OVERRIDES,
    last_run,
    own_spark,
    product_ids,
    read_table,
    run_match,
    snapshot_of_files,
    write_csv,
)
from upm_spark.cli import run
from upm_spark.errors import ConfigError, InputError, OutputError, SupersededError
from upm_spark.storage import tables
from upm_spark.storage.runs import Run
from upm_spark.storage.store import Store

TITLES = ["Acme X100 camera", "Borel WAK282 washer", "Cygna QE55 television", "Dorik MX500 disk"]
FIRST = [(f"{shop}{n}", f"{title} {shop * 3}", shop) for n, title in enumerate(TITLES) for shop in "abc"]
# Shop c and the disk leave, and a kettle arrives.
SECOND = [row for row in FIRST if row[2] != "c" and row[0][1] != "3"] + [
    ("a9", "Elkin K7 kettle", "a"),
    ("a8", "", "a"),
]
PAPER = "--method=upm+"
PATIENCE_SECONDS = 300


@pytest.fixture(scope="module")
def first_run(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    run_match(write_csv(folder / "first.csv", FIRST), folder / "out", PAPER)
    return folder / "out"


@pytest.fixture
def output(first_run, tmp_path):
    return Path(shutil.copytree(first_run, tmp_path / "out"))


def result(output):
    """What analysts see, apart from run ids."""
    names = ("matches", "products", "rejects", "product_changes")
    return {n: sorted(str(row | {"run_id": 0, "source": 0}) for row in read_table(output, n)) for n in names}


@pytest.fixture(scope="module")
def undisturbed(first_run):
    output = shutil.copytree(first_run, first_run.with_name("second"))
    source = write_csv(first_run.with_name("second.csv"), SECOND)
    run_match(source, output, PAPER)
    return source, output


def test_a_second_snapshot_keeps_ids_and_logs_what_left(spark, first_run, undisturbed):
    before, after = product_ids(first_run), product_ids(output := undisturbed[1])
    assert {key: before.get(key) for key in after} == after | {"a9": None}
    changes = [(row["kind"], row["product_id"]) for row in read_table(output, "product_changes")]
    assert changes == [("retirement", before["a3"])]
    assert "'c'" in last_run(output)["messages"][0]
    feed = spark.read.format("delta").options(readChangeFeed=True, startingVersion=1).load(str(output / "matches"))
    counts = Counter(row._change_type for row in feed.collect())
    assert (counts["delete"], counts["insert"]) == (6, 1)


def test_every_table_is_described_and_readable_elsewhere(spark, undisturbed):
    page, output = Path("docs/tables.md").read_text(), undisturbed[1]
    for table in (*tables.RESULT_TABLES, tables.RUNS):
        assert all(f"`{name}`" in page.split(f"## `{table.name}`")[1].split("\n## ")[0] for name in table.columns)
    for name, version in [*last_run(output)["table_versions"], ("runs", None)]:
        assert bool(read_table(output, name, version)) == (name != "prices")  # these offers have none
        assert all(field.metadata["comment"] for field in spark.read.format("delta").load(str(output / name)).schema)


def test_the_same_snapshot_again_changes_no_row(output, first_run):
    run_match(first_run.with_name("first.csv"), output, PAPER)
    versions = dict(last_run(output)["table_versions"])
    assert [versions[name] for name in ("matches", "products", "product_changes")] == [0, 0, 0]


@pytest.mark.parametrize(
    ("rows", "flags", "error", "message"),
    [
        (FIRST, ["--mode=update", "--ignore=price"], ConfigError, r"--ignore is \('price',\) but was \(\)"),
        ([], [], InputError, "no offers.*--allow-shrink"),
        (FIRST[:5], [], InputError, "drop 7 of the 12 offers.*--allow-shrink"),
        (
            FIRST,
            ["--mode=update", "--tau=0.9", "--method=upm"],
            ConfigError,
            r"--method is 'upm' but was 'upm\+'; --tau",
        ),
    ],
)
def test_a_refused_run_writes_nothing(output, tmp_path, rows, flags, error, message):
    before = snapshot_of_files(output)
    with pytest.raises(error, match=message):
        run_match(write_csv(tmp_path / "in.csv", rows), output, *flags)
    assert snapshot_of_files(output) == before


def test_foreign_and_newer_tables_are_left_alone(spark, output, tmp_path, undisturbed):
    spark.range(3).write.format("delta").save(str(tmp_path / "theirs/products"))
    spark.sql(f"ALTER TABLE delta.`{output}/runs` SET TBLPROPERTIES ('upm_spark.format_version' = '99')")
    for folder, message in ((tmp_path / "theirs", "did not write"), (output, "format version 99")):
        before = snapshot_of_files(folder)
        with pytest.raises(OutputError, match=message):
            run_match(undisturbed[0], folder)
        assert snapshot_of_files(folder) == before


@pytest.mark.slow
@pytest.mark.parametrize("method", ["refined", "upm+"])
def test_an_update_with_overrides(spark, output, tmp_path, method):
    if method == "refined":
        run_match(write_csv(tmp_path / "first.csv", FIRST), output := tmp_path / "refined", "--mode=update")
    before = product_ids(output)
    rows = [
        ("d0", "ACME X100 camera", "d"),
        ("a7", "Borel WAK282 washer aaa", "a"),
        ("d9", "Elkin K7 kettle", "d"),
        ("e9", "Kettle Elkin K7 steel", "e"),
        ("c3", "Cygna QE55 television ccc", "c"),
        FIRST[0],
    ]
    rules = [("a", "a1", "a", "a7", "same"), ("a", "a0", "b", "b0", "different"), ("z", "1", "z", "2", "same")]
    overrides = write_csv(tmp_path / "overrides.csv", rules, OVERRIDES)
    run_match(write_csv(tmp_path / "new.csv", rows), output, "--mode=update", "--overrides", overrides)
    ids = product_ids(output)
    assert ids.keys() == before.keys() | {"d0", "a7", "d9", "e9"}
    assert ids["d0"] == ids["c0"] == before["c0"]
    assert ids["a0"] != ids["b0"]
    assert ids["a7"] == ids["a1"] == before["a1"]
    assert ids["d9"] == ids["e9"] not in before.values()
    assert ids["c3"] not in (ids["c2"], ids["a3"])
    assert "'z:1'" in last_run(output)["messages"][0]
    assert {row["product_id"]: row["offer_count"] for row in read_table(output, "products")} == Counter(ids.values())
    assert {row["offer_id"] for row in read_table(output, "evidence")} == ids.keys()


@pytest.mark.slow
def test_a_new_price_reopens_nothing(output, tmp_path, capsys):
    before = {row["offer_id"]: row for row in read_table(output, "evidence")}
    source = write_csv(
        tmp_path / "new.csv", [(*FIRST[0], "9,90 €", "Acme")], ("id", "title", "vendor", "price", "brand")
    )
    run_match(source, output, "--mode=update")
    assert " 0 offers in play" in capsys.readouterr().err
    versions = dict(last_run(output)["table_versions"])
    assert [versions[name] for name in ("matches", "product_changes")] == [0, 0]
    after = {row["offer_id"]: row for row in read_table(output, "evidence")}
    new = {"price": 9.9, "currency": "EUR", "brand": "Acme", "source": after["a0"]["source"]}
    assert after == before | {"a0": before["a0"] | new}
    branded = [row["product_id"] for row in read_table(output, "products") if row["brand"] == "Acme"]
    assert branded == [product_ids(output)["a0"]]

    source = write_csv(tmp_path / "price.csv", [(*FIRST[0], "8 €")], ("id", "title", "vendor", "price"))
    run_match(source, output, "--mode=update")
    assert dict(last_run(output)["table_versions"])["products"] == versions["products"]
    assert [(row["product_id"], row["lowest_price"]) for row in read_table(output, "prices")] == [(branded[0], 8)]


@pytest.mark.slow
def test_stored_overrides_hold_and_an_old_id_resolves_and_a_run_can_be_restored(spark, output, first_run, tmp_path):
    source, before, first = (
        write_csv(tmp_path / "in.csv", [FIRST[n] for n in (0, 1, 2, 3, 4, 6, 7, 9, 10)]),
        product_ids(output),
        last_run(output),
    )
    rules = [("a", "a0", shop, f"{shop}1", "same") for shop in "ab"]
    run_match(source, output, PAPER, "--overrides", write_csv(tmp_path / "overrides.csv", rules, OVERRIDES))
    run_match(source, output, PAPER)
    assert product_ids(output)["b1"] == before["a0"]

    for name in ("products", "product_changes"):
        spark.read.format("delta").load(str(output / name)).createOrReplaceTempView(name)
    query = re.search(r"```sql\n(-- Old id.*?)```", Path("docs/ids.md").read_text(), re.DOTALL)[1]
    assert dict(spark.sql(query).collect())[before["b1"]] == before["a0"]

    run(["restore", "--output", str(output), "--run", first["run_id"]])
    assert result(output) == result(first_run)
    assert read_table(output, "overrides") == []


class Crash(BaseException):
    pass


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(table.name, marks=() if table == tables.PRODUCT_CHANGES else pytest.mark.long)
        for table in tables.RESULT_TABLES
        if table not in (tables.OVERRIDES, tables.COMPARISONS, tables.ABSENT_OFFERS, tables.LAPSED_OVERRIDES)
    ],
)
def test_a_failure_after_each_commit_is_repaired(output, undisturbed, tmp_path, monkeypatch, name):
    write, failed = Store.write, []

    def failing(self, table, *arguments):
        if failed:
            raise Crash
        version = write(self, table, *arguments)
        if table.name == name:
            failed.append(name)
            raise Crash
        return version

    with monkeypatch.context() as patch:
        patch.setattr(Store, "write", failing)
        patch.setattr("upm_spark.storage.publish._WRITING_THREADS", 1)
        with pytest.raises(Crash):  # on other input, so that what it wrote is wrong for the next run
            run_match(write_csv(tmp_path / "other.csv", FIRST[3:]), output, PAPER)
    assert last_run(output)["status"] == "failed"
    assert not list(output.glob("_upm*"))
    run_match(undisturbed[0], output, PAPER)
    assert result(output) == result(undisturbed[1])


@pytest.mark.slow
@pytest.mark.long
def test_a_killed_run_is_repaired(output, undisturbed):
    command = [sys.executable, "-m", "upm_spark", "match", "--input", undisturbed[0], "--output", str(output), PAPER]
    process = subprocess.Popen(command, env=own_spark(), start_new_session=True, stderr=subprocess.DEVNULL)
    while not (output / f"matches/_delta_log/{1:020}.json").exists():
        assert process.poll() is None
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert last_run(output)["status"] == "running"
    assert list(output.glob("_upm*"))
    run_match(undisturbed[0], output, PAPER)
    assert result(output) == result(undisturbed[1])
    assert sorted(row["status"] for row in read_table(output, "runs")) == ["succeeded", "succeeded", "superseded"]
    assert not list(output.glob("_upm*"))


@pytest.mark.slow
def test_a_newer_run_takes_over_from_one_that_stalls_mid_write(output, undisturbed, tmp_path, monkeypatch):
    merge, stalled = Store.merge, []

    def stalling(self, table, source, clauses):
        if table.name == "matches" and not stalled:
            stalled.append(True)
            # It outlives its scratch data, as a write already under way would.
            source = source.sparkSession.createDataFrame(source.collect(), source.schema)
            run_match(undisturbed[0], output, PAPER)
        return merge(self, table, source, clauses)

    monkeypatch.setattr(Store, "merge", stalling)
    monkeypatch.setattr("upm_spark.storage.publish._WRITING_THREADS", 1)
    with pytest.raises(SupersededError, match="newer run has taken over"):
        run_match(write_csv(tmp_path / "other.csv", FIRST[3:]), output, PAPER)
    assert result(output) == result(undisturbed[1])
    recorded = read_table(output, "matches", dict(last_run(output)["table_versions"])["matches"])
    assert {row["offer_id"]: row["product_id"] for row in recorded} == product_ids(undisturbed[1])


@pytest.mark.slow
@pytest.mark.long
def test_optimize_and_vacuum_between_runs(spark, undisturbed, tmp_path):
    output = shutil.copytree(undisturbed[1], tmp_path / "out")
    spark.conf.set("spark.databricks.delta.retentionDurationCheck.enabled", "false")
    spark.conf.set("spark.sql.sources.parallelPartitionDiscovery.parallelism", "2")
    for name in ("matches", "evidence"):
        spark.sql(f"OPTIMIZE delta.`{output}/{name}` ZORDER BY offer_id")
        spark.sql(f"VACUUM delta.`{output}/{name}` RETAIN 0 HOURS")
    run(["report", "--output", str(output), "--html", str(tmp_path / "report.html")])
    assert "Net change in offers</dt><dd>-5<" in (tmp_path / "report.html").read_text()
    run_match(undisturbed[0], output, PAPER)
    assert result(output) == result(undisturbed[1])


@pytest.mark.slow
def test_a_run_builds_on_an_older_one_that_ends_just_before_its_claim(output, undisturbed, tmp_path, monkeypatch):
    claim, end, newer = Run.claim, Run.end, []
    about_to_claim, older_has_ended = Event(), Event()

    def late_claim(self, *arguments, **columns):
        if newer:
            about_to_claim.set()
            assert older_has_ended.wait(PATIENCE_SECONDS)
        claim(self, *arguments, **columns)

    def overlapped_end(self, *arguments, **columns):
        if not newer:
            source = write_csv(tmp_path / "new.csv", [("b9", "Elkin K7 kettle", "b")])
            newer.append(pool.submit(run_match, source, output, "--mode=update"))
            # If it fails before its claim, its own error is the one to see.
            newer[0].add_done_callback(lambda _: about_to_claim.set())
            assert about_to_claim.wait(PATIENCE_SECONDS)
        end(self, *arguments, **columns)
        older_has_ended.set()

    monkeypatch.setattr(Run, "claim", late_claim)
    monkeypatch.setattr(Run, "end", overlapped_end)
    with ThreadPoolExecutor(1) as pool:
        run_match(undisturbed[0], output, PAPER)
    newer[0].result()
    expected = product_ids(undisturbed[1])
    assert product_ids(output) == expected | {"b9": expected["a9"]}
    assert sorted(row["run_number"] for row in read_table(output, "runs")) == [1, 2, 3]
