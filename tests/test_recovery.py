"""Ids outlast pauses, killed runs, other people's upkeep, and the loss of history."""

import re
import shutil
from collections import Counter
from pathlib import Path

import pytest
from deltalake import DeltaTable
from pyspark.sql import functions as F

from tests.aged_tables import days_later, sql, store_of, vacuum_now, write_run
from tests.support import last_run, product_ids, read_table, run_match, snapshot_of_files, write_csv
from upm_spark.cli import run
from upm_spark.errors import OutputError
from upm_spark.storage.history import is_file_missing
from upm_spark.storage.recovery import Recovered, latest_result
from upm_spark.storage.retention import DAY, FILE_RETENTION, HOLD_PROPERTY, LOG_RETENTION, retention_seconds
from upm_spark.storage.runs import Run
from upm_spark.storage.tables import EVIDENCE, MATCHES, PRODUCT_CHANGES, PRODUCTS, RESULT_TABLES, RUNS

FIXTURE = "tests/fixtures/format-1"
PAPER = "--method=upm+"
IDS = product_ids(FIXTURE)
OFFERS = [(row["offer_id"], row["title"], row["vendor"]) for row in read_table(FIXTURE, "matches")]
# The camera leaves and a kettle arrives, or in the run that fails, a drill.
NEXT = [row for row in OFFERS if row[0][1] != "1"] + [("a9", "Elkin K7 kettle", "a")]
FAILING = [row for row in OFFERS if row[0][1] != "4"] + [("a9", "Fenwick D2 drill", "a")]
LONG = (pytest.mark.slow, pytest.mark.long)


def long(test):
    return pytest.mark.slow(pytest.mark.long(test))


def copy_of_fixture(target):
    """With today's file times, whenever the repository was checked out."""
    return Path(shutil.copytree(FIXTURE, target, copy_function=shutil.copy))


@pytest.fixture
def output(tmp_path):
    return copy_of_fixture(tmp_path / "out")


@pytest.fixture
def two_tables(spark, output):
    """Only `matches` and `runs`, which spares a test the commits to all the others."""
    for table in set(RESULT_TABLES) - {MATCHES}:
        shutil.rmtree(output / table.name, ignore_errors=True)
    sql(spark, output, "runs", "UPDATE {} SET table_versions = map('matches', table_versions['matches'])")
    return output


def ids_of(result):
    return dict(result.read(MATCHES).select("offer_id", "product_id").collect())


def wrong_ids(previous):
    return {MATCHES: previous.read(MATCHES).withColumn("product_id", F.lit("wrong"))}


def properties(output, name):
    return DeltaTable(f"{output}/{name}").metadata().configuration


def by_the_recipe(spark, output):
    code = re.search(r"```python\n(.*?)```", Path("docs/operations.md").read_text(), re.DOTALL)[1]
    names = {"spark": spark, "output": output}
    exec(code.replace('products = as_of(run, "products")', ""), names)
    return dict(names["matches"].select("offer_id", "product_id").collect())


@pytest.mark.slow
def test_a_run_killed_after_a_pause_leaves_the_last_result_readable(spark, two_tables):
    # Each commit now writes a checkpoint, and so cleans the log.
    own = {"delta.checkpointInterval": "1", LOG_RETENTION: "interval 40 days"}
    sql(spark, two_tables, "matches", f"ALTER TABLE {{}} SET TBLPROPERTIES ({str(own)[1:-1].replace(':', '=')})")
    output = days_later(two_tables, 60)
    write_run(spark, output, wrong_ids, succeeds=False)
    assert set(product_ids(output).values()) == {"wrong"}

    output = days_later(output, 60)
    files, result = snapshot_of_files(output), latest_result(store_of(spark, output))
    assert not isinstance(result, Recovered)
    assert ids_of(result) == by_the_recipe(spark, output) == IDS
    assert snapshot_of_files(output) == files

    write_run(spark, output, lambda previous: {MATCHES: previous.read(MATCHES)}, succeeds=True)
    assert product_ids(output) == IDS
    now = properties(output, "matches")
    assert own.items() <= now.items()
    assert HOLD_PROPERTY not in now
    assert now[FILE_RETENTION] == own[LOG_RETENTION]
    assert dict(last_run(output)["table_versions"])["matches"] == DeltaTable(output / "matches").version()


@long
def test_runs_killed_before_a_pause_are_undone(spark, two_tables):
    write_run(spark, two_tables, wrong_ids, succeeds=False)
    assert HOLD_PROPERTY not in properties(two_tables, "matches")
    write_run(spark, two_tables, lambda previous: {MATCHES: previous.read(MATCHES).limit(1)}, succeeds=False)
    result = latest_result(store_of(spark, days_later(two_tables, 60)), to_write=True)
    assert not isinstance(result, Recovered)
    assert ids_of(result) == IDS


@pytest.mark.parametrize(
    "statement",
    [
        "ALTER TABLE {} ALTER COLUMN title COMMENT 'As the shop has it'",
        *(
            pytest.param(statement, marks=LONG)
            for statement in (
                "COMMENT ON TABLE {} IS 'Ours'",
                "ALTER TABLE {} CLUSTER BY (product_id)",
                "ALTER TABLE {} ADD CONSTRAINT named CHECK (title IS NOT NULL)",
                "ALTER TABLE {} SET TBLPROPERTIES ('delta.enableRowTracking' = 'true')",
                "ALTER TABLE {} SET TBLPROPERTIES ('delta.columnMapping.mode' = 'name')",
            )
        ),
    ],
)
def test_a_change_that_keeps_the_rows_is_followed(spark, output, statement):
    output = days_later(output, 8)
    sql(spark, output, "matches", statement)
    result = latest_result(store_of(spark, output))
    assert result.row.table_versions["matches"] == DeltaTable(output / "matches").version() > 1
    assert not isinstance(result, Recovered)
    assert ids_of(result) == by_the_recipe(spark, output) == IDS


@long
def test_upkeep_that_cleaned_the_log_during_a_pause_loses_nothing(spark, two_tables):
    sql(spark, two_tables, "matches", "ALTER TABLE {} SET TBLPROPERTIES ('delta.checkpointInterval' = '1')")
    sql(spark, two_tables, "matches", "COMMENT ON TABLE {} IS 'One'")
    output = days_later(two_tables, 60)
    sql(spark, output, "matches", "COMMENT ON TABLE {} IS 'Two'")
    assert not (output / f"matches/_delta_log/{2:020}.json").exists()
    assert not isinstance(write_run(spark, output, wrong_ids, succeeds=False), Recovered)
    result = latest_result(store_of(spark, output))
    assert not isinstance(result, Recovered)
    assert ids_of(result) == IDS


def test_a_mix_of_two_runs_is_read_so_that_it_agrees_with_matches(spark, output):
    """The failed run merged the pen into the camera and added an offer, and did not get to `evidence`."""
    pen, camera, washer = IDS["a4"], IDS["a1"], IDS["a2"]
    changed = f"SELECT * FROM {{}} WHERE product_id != '{pen}' UNION ALL SELECT vendor, offer_id, title, '{camera}', "
    changed += f"1, false, '' FROM {{}} WHERE product_id = '{pen}' UNION ALL SELECT 'z', 'z1', 'Pan', 'p3', 1, true, ''"
    sql(spark, output, "matches", "INSERT OVERWRITE {} " + changed)
    logged = [("failed", 3, "merge", pen, camera), ("failed", 3, "merge", washer, camera)]
    sql(spark, output, "product_changes", f"INSERT INTO {{}} VALUES {str(logged)[1:-1]}")
    vacuum_now(spark, output, "matches")
    shutil.rmtree(output / "overrides")

    result = latest_result(store_of(spark, output), to_write=True)
    assert re.search("'matches', 'overrides' is gone.*pass them again", result.warning)
    assert ids_of(result) == product_ids(output)
    assert (result.offer_count, result.row.run_number) == (13, 3)
    assert {row.offer_id for row in result.read(EVIDENCE).where("source IS NOT NULL").collect()} == {*IDS, "z1"}
    sizes = dict(result.read(PRODUCTS).select("product_id", "offer_count").collect())
    assert sizes == Counter(product_ids(output).values())
    changes = result.read(PRODUCT_CHANGES).collect()
    assert [tuple(row) for row in changes if row.run_id == "failed"] == logged[:1]
    assert len(changes) == len(read_table(FIXTURE, "product_changes")) + 1
    with pytest.raises(OutputError, match=r"--mode snapshot.*keeps the product ids"):
        result.refuse_update()


@pytest.mark.parametrize("fault", ["cut short", pytest.param("cannot be opened", marks=LONG)])
def test_a_fault_is_not_taken_for_lost_history(spark, output, fault):
    (file,) = spark.read.format("delta").load(str(output / "matches")).inputFiles()
    sql(spark, output, "matches", "DELETE FROM {}")
    path = output / "matches" / Path(file).name
    if fault == "cut short":
        path.write_bytes(b"PAR1")
    else:  # Java reports this as a file that was not found
        path.unlink()
        path.mkdir()
    with pytest.raises(OutputError, match=r"run again. The product ids are safe"):
        latest_result(store_of(spark, output), to_write=True)


@pytest.mark.parametrize(
    ("message", "is_missing"),
    [
        ("[FAILED_READ_FILE.FILE_NOT_EXIST] File does not exist.", True),
        ("java.io.FileNotFoundException: /out/matches/a.parquet (Permission denied)", False),
        ("java.nio.file.AccessDeniedException: s3a://bucket/a.parquet", False),
        ("java.net.SocketTimeoutException: Read timed out", False),
    ],
)
def test_which_errors_mean_a_missing_file(message, is_missing):
    assert is_file_missing(Exception(message)) == is_missing


@pytest.mark.parametrize(("text", "days"), [("interval 1 week 2 days", 9), ("36 HOURS", 1.5), ("INTERVAL 0 day", 0)])
def test_retention_periods(text, days):
    assert retention_seconds({FILE_RETENTION: text}, FILE_RETENTION) == days * DAY


class Killed(BaseException):
    pass


def killed_after_its_writes(monkeypatch, folder, output, *flags):
    def kill(*_, **__):
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Run, "end", kill)
        run_match(write_csv(folder / "failing.csv", FAILING), output, PAPER, *flags)
    assert last_run(output)["status"] == "running"


def read_only_commands(output, folder):
    files = snapshot_of_files(output)
    truth = write_csv(folder / "truth.csv", [(*row, row[0][1]) for row in OFFERS], ("id", "title", "vendor", "cluster"))
    for command in (
        ["explain", "a2", "a3"],
        ["report", f"--html={folder}/report.html"],
        ["export", f"--to={folder}/all.csv"],
        ["evaluate", f"--truth={truth}"],
    ):
        run([*command, f"--output={output}"])
    assert snapshot_of_files(output) == files


@pytest.fixture(scope="module")
def undisturbed(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run_match(source := write_csv(folder / "next.csv", NEXT), output := copy_of_fixture(folder / "out"), PAPER)
    return source, product_ids(output)


@long
@pytest.mark.parametrize("days", [8, 60])
def test_the_run_after_a_killed_one_gives_the_ids_of_an_undisturbed_one(
    spark, output, undisturbed, tmp_path, monkeypatch, days
):
    for name in ("matches", "evidence"):
        sql(spark, output, name, "ALTER TABLE {} SET TBLPROPERTIES ('delta.checkpointInterval' = '1')")
    killed_after_its_writes(monkeypatch, tmp_path, output := days_later(output, days))
    run_match(undisturbed[0], output, PAPER)
    assert product_ids(output) == undisturbed[1]
    assert not any("recovered" in message for message in last_run(output)["messages"])
    assert not any(HOLD_PROPERTY in properties(output, name) for name, _ in last_run(output)["table_versions"])


@long
def test_a_snapshot_recovers_from_a_killed_run_and_a_vacuum(spark, output, undisturbed, tmp_path, monkeypatch, capsys):
    vacuumed = last_run(output)["run_id"]
    killed_after_its_writes(monkeypatch, tmp_path, output)
    failed = product_ids(output)
    vacuum_now(spark, output, "matches", "products", "product_changes")
    shutil.rmtree(output / "evidence")
    read_only_commands(output, tmp_path)
    assert "is gone or out of reach" in capsys.readouterr().err
    with pytest.raises(OutputError, match=r"--mode snapshot"):
        run_match(undisturbed[0], output, "--mode=update")
    with pytest.raises(OutputError, match=r"cannot be restored.*current result stays"):
        run(["restore", f"--output={output}", f"--run={vacuumed}"])

    run_match(undisturbed[0], output, PAPER)
    ids = product_ids(output)
    assert all(ids[key] == IDS[key] for key in ids if key[1] in "23")
    assert ids["a9"] not in failed.values()  # the kettle has the key of the failed run's drill
    assert "recovered from what the tables hold now" in last_run(output)["messages"][0]
    retired = [row["product_id"] for row in read_table(output, "product_changes") if row["kind"] == "retirement"]
    assert retired.count(IDS["a4"]) == 1
    run_match(write_csv(tmp_path / "new.csv", [("b9", "Elkin K7 kettle", "b")]), output, "--mode=update")
    assert product_ids(output) == ids | {"b9": ids["a9"]}
    assert last_run(output)["messages"] == []


@long
def test_ids_outlast_the_loss_of_runs_and_a_kill_while_recovering(spark, output, tmp_path, monkeypatch):
    shutil.rmtree(output / RUNS.name)
    run(["report", f"--output={output}", f"--html={tmp_path}/report.html"])
    killed_after_its_writes(monkeypatch, tmp_path, output)
    failed = product_ids(output)
    run_match(write_csv(tmp_path / "next.csv", NEXT), output, PAPER)
    ids = product_ids(output)
    assert all(ids[key] == IDS[key] for key in ids if key[1] in "23")
    assert ids["a9"] not in failed.values()
    assert "'runs' is gone" in last_run(output)["messages"][0]
    assert read_table(output, "overrides") == read_table(FIXTURE, "overrides")


@long
def test_a_failed_first_run_is_no_lost_history(spark, tmp_path):
    Run(store := store_of(spark, tmp_path)).claim("snapshot", {})
    store.create(MATCHES, MATCHES.empty(spark))
    assert latest_result(store) is None
    sql(spark, tmp_path, "runs", "DELETE FROM {}")
    assert latest_result(store).lost == [RUNS]


@long
def test_restore_reaches_an_old_run_and_gives_the_retention_back(spark, two_tables):
    first = last_run(two_tables)["run_id"]
    write_run(spark, two_tables, wrong_ids, succeeds=True)
    output = days_later(two_tables, 8)
    run(["restore", f"--output={output}", f"--run={first}"])
    assert product_ids(output) == IDS
    assert HOLD_PROPERTY not in properties(output, "matches")


def test_only_the_loss_of_matches_loses_the_ids(spark, output):
    shutil.rmtree(output / "matches")
    with pytest.raises(OutputError, match=r"'matches'.*is missing.*backup"):
        latest_result(store_of(spark, output))
