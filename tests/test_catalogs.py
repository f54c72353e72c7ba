"""Output to `catalog.schema`, which needs a catalog that outlasts the process."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from deltalake import DeltaTable

from tests.support import last_run, own_spark, product_ids, read_table, run_match, write_csv
from upm_spark.errors import OutputError
from upm_spark.storage.catalogs import find_output
from upm_spark.storage.tables import FORMAT_PROPERTY, FORMAT_VERSION

FIXTURE = Path("tests/fixtures/format-1")
# Registers format-1 tables, and takes a schema's location away, as Glue allows. Then runs commands.
PREPARE = """
import json, pathlib, sys
from upm_spark.cli import run
from upm_spark.errors import OutputError
from upm_spark.session import start_session

spark = start_session()
spark.sql("CREATE SCHEMA old")
for table in pathlib.Path("old").absolute().iterdir():
    if table.is_dir():
        spark.sql(f"CREATE TABLE old.{table.name} USING delta LOCATION '{table}'")
spark.sql("CREATE SCHEMA nowhere")
derby = spark._jvm.java.sql.DriverManager.getConnection("jdbc:derby:metastore_db")
derby.createStatement().executeUpdate("UPDATE DBS SET DB_LOCATION_URI = '' WHERE NAME = 'nowhere'")
for command in json.loads(sys.argv[1]):
    try:
        run(command)
    except OutputError as error:
        print(error)
"""


def spark_submit(folder, *arguments):
    program = Path(sys.executable).with_name("spark-submit")
    environment = own_spark(PYSPARK_PYTHON=sys.executable, PYTHONPATH=str(Path.cwd()))
    command = [program, "--conf", "spark.sql.catalogImplementation=hive", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_an_in_memory_catalog_is_refused_before_any_work(spark):
    with pytest.raises(OutputError, match=r"in-memory catalog.*spark.sql.catalogImplementation=hive"):
        run_match("not-even-read.csv", "spark_catalog.forgotten")
    assert not spark.catalog.databaseExists("forgotten")


def test_a_catalog_with_a_service_of_its_own_is_not_refused(spark):
    session = spark.newSession()
    session.sql("SHOW TABLES IN spark_catalog.default").collect()  # loads the catalog's class, once and for all
    session.conf.set("spark.sql.catalog.spark_catalog", "io.unitycatalog.spark.UCSingleCatalog")
    assert str(find_output(session, "spark_catalog.default")) == "spark_catalog.default"


@pytest.mark.slow
@pytest.mark.long
def test_two_submitted_runs_to_a_hive_metastore_keep_their_ids(tmp_path):
    rows = [("1", "Acme X100 camera", "a"), ("2", "acme X100", "b"), ("3", "Borel K7 kettle", "a")]
    output, ids = tmp_path / "spark-warehouse/upm.db", []
    for count in (2, 3):
        source = write_csv(tmp_path / "in.csv", rows[:count])
        job = Path("jobs/match.py").absolute()
        spark_submit(tmp_path, job, f"--input={source}", "--output=spark_catalog.upm", "--method=upm+")
        ids.append(product_ids(output))
    assert ids[1] == ids[0] | {"3": ids[1]["3"]}
    assert last_run(output)["run_number"] == 2
    assert all(field.metadata["comment"] for field in DeltaTable(output / "evidence").schema().fields)
    assert not list(output.glob("*scratch*"))


@pytest.mark.slow
@pytest.mark.long
def test_format_1_in_a_schema_is_migrated_and_a_schema_without_location_is_refused(tmp_path):
    output = shutil.copytree(FIXTURE, tmp_path / "old")
    (tmp_path / "prepare.py").write_text(PREPARE)
    new = write_csv(tmp_path / "new.csv", [("d1", "Camera ACME X100 black", "d")])
    commands = [
        [f"--input={new}", "--output=spark_catalog.nowhere"],
        [f"--input={new}", "--output=spark_catalog.old", "--mode=update"],
        ["export", "--output=spark_catalog.old", "--to=all.csv"],
    ]
    printed = spark_submit(tmp_path, "prepare.py", json.dumps(commands))
    assert "spark_catalog.nowhere has no location" in printed
    assert "13 offers are in all.csv" in printed
    before = product_ids(FIXTURE)
    assert product_ids(output) == before | {"d1": before["a1"]}
    assert read_table(output, "overrides") == read_table(FIXTURE, "overrides")
    for name in ("runs", "matches", "evidence"):
        assert DeltaTable(output / name).metadata().configuration[FORMAT_PROPERTY] == str(FORMAT_VERSION)
