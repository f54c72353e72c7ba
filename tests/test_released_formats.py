"""Output of each released format opens whole and can be built on. A fixture is never changed once released."""

import shutil

import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable

from tests.support import last_run, product_ids, read_table, run_match, snapshot_of_files, write_csv
from upm_spark.cli import run
from upm_spark.errors import OutputError
from upm_spark.review.queue import review_queue
from upm_spark.storage.migration import migrate_tables
from upm_spark.storage.places import find_place
from upm_spark.storage.runs import open_result
from upm_spark.storage.store import Store
from upm_spark.storage.tables import (
    ABSENT_OFFERS,
    COMPARISONS,
    FORMAT_PROPERTY,
    FORMAT_VERSION,
    KNOWN_SOURCES,
    LAPSED_OVERRIDES,
    OFFERS,
    PRICES,
    RESULT_TABLES,
    RUNS,
    TABLES,
)

FIXTURE = "tests/fixtures/format-1"
FORMAT_2 = "tests/fixtures/format-2"
FORMAT_2_DATED = "tests/fixtures/format-2-dated"


@pytest.fixture
def output(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "out")


def test_format_1_opens_whole(spark, output, tmp_path):
    files = snapshot_of_files(output)
    result = open_result(Store(find_place(spark, str(output))))
    assert result.read(PRICES).isEmpty()
    for table in set(RESULT_TABLES) - {OFFERS, PRICES, ABSENT_OFFERS, KNOWN_SOURCES, LAPSED_OVERRIDES}:
        stored = read_table(FIXTURE, table.name)
        assert stored
        assert sorted(str(row.asDict()) for row in result.read(table).collect()) == sorted(map(str, stored))
    run(["export", "--output", str(output), "--to", str(tmp_path / "all.parquet")])
    exported = pq.read_table(tmp_path / "all.parquet").to_pylist()
    assert sorted(map(str, exported)) == sorted(map(str, read_table(FIXTURE, "matches")))
    run(["explain", "--output", str(output), "a1", "a4"])
    assert all(doubt.details == ("", "") for doubt in review_queue(result))
    run(["report", "--output", str(output), "--html", str(tmp_path / "report.html")])
    assert "There is no estimate" in (tmp_path / "report.html").read_text()
    assert snapshot_of_files(output) == files


class Crash(BaseException):
    pass


def format_of(output, table):
    return int(DeltaTable(f"{output}/{table.name}").metadata().configuration[FORMAT_PROPERTY])


def crash_once_marked(output, table):
    if format_of(output, table) == FORMAT_VERSION:
        raise Crash


@pytest.mark.slow
def test_format_1_takes_an_update(spark, output, tmp_path):
    before = product_ids(output)
    rows = [("d1", "Camera ACME X100 black", "d", "", "99"), ("d2", "Filzstift", "d", "4006381333931", "1")]
    # Format 1 stored no brand, so this offer has only a new price.
    old = next(row for row in read_table(FIXTURE, "matches") if row["offer_id"] == "a1")
    rows = [(*row, "") for row in rows] + [("a1", old["title"], old["vendor"], "", "77", "Acme")]
    source = write_csv(tmp_path / "new.csv", rows, ("id", "title", "vendor", "gtin", "price", "brand"))
    first = last_run(output)
    with pytest.raises(Crash):  # just after `comparisons` has its new version number, and before it has its columns
        migrate_tables(Store(find_place(spark, str(output))), lambda: crash_once_marked(output, COMPARISONS))
    run_match(source, output, "--mode=update")
    assert product_ids(output) == before | {"d1": before["a1"], "d2": before["a4"]}
    assert all(row["price"] for row in read_table(output, "matches"))
    for name in ("overrides", "product_changes"):
        assert read_table(output, name) == read_table(FIXTURE, name)
    assert last_run(output)["run_number"] == 3
    evidence = {row["offer_id"]: (row["price"], row["brand"]) for row in read_table(output, "evidence")}
    assert [evidence[name] for name in ("a1", "d1", "a4")] == [(77, "Acme"), (99, ""), (None, None)]
    prices = [(row["product_id"], row["currency"], row["median_price"]) for row in read_table(output, "prices")]
    assert sorted(prices) == sorted([(before["a1"], "", 88), (before["a4"], "", 1)])
    voted = {row["product_id"]: (row["brand"], row["gtin"]) for row in read_table(output, "products")}
    assert [voted[before[name]] for name in ("a1", "a4")] == [("Acme", None), (None, "04006381333931")]
    for table in {RUNS, *RESULT_TABLES} - {ABSENT_OFFERS, LAPSED_OVERRIDES}:
        assert format_of(output, table) == FORMAT_VERSION
        assert {field.name for field in DeltaTable(f"{output}/{table.name}").schema().fields} >= set(table.columns)

    run(["restore", "--output", str(output), "--run", first["run_id"]])
    assert read_table(output, "prices") == []
    for name, version in first["table_versions"]:
        stored = read_table(FIXTURE, name)
        restored = [{column: row[column] for column in stored[0]} for row in read_table(output, name)]
        for rows in (restored, read_table(output, name, version)):
            assert sorted(map(str, rows)) == sorted(map(str, stored))


def test_format_2_opens_whole(spark):
    result = open_result(Store(find_place(spark, FORMAT_2)))
    assert result.row.format_version == 2
    for table in set(RESULT_TABLES) - {OFFERS, LAPSED_OVERRIDES}:
        # delta-rs gives a map as a list of pairs.
        stored = [
            {name: dict(value) if name in ("columns", "choices") else value for name, value in row.items()}
            for row in read_table(FORMAT_2, table.name)
        ]
        assert stored
        rows = [row.asDict() for row in result.read(table).collect()]
        assert len(rows) == len(stored)
        assert all(row in rows for row in stored)
    offers = {row.offer_id: (row.product_id, row.price, row.excluded) for row in result.read(OFFERS).collect()}
    ids = product_ids(FORMAT_2)
    assert offers == {
        row["offer_id"]: (ids[row["offer_id"]], row["price"], None) for row in read_table(FORMAT_2, "evidence")
    }


def test_a_users_own_offers_beside_format_2_stops_only_a_write(spark, tmp_path):
    output = shutil.copytree(FORMAT_2, tmp_path / "out")
    (output / "offers").mkdir()
    source = write_csv(output / "offers/mine.csv", [("1", "Pen", "a")])
    run(["export", "--output", str(output), "--table", "offers", "--to", str(tmp_path / "offers.parquet")])
    assert set(pq.read_table(tmp_path / "offers.parquet")["offer_id"].to_pylist()) == product_ids(output).keys()
    with pytest.raises(OutputError, match="Rename or move yours"):
        run_match(source, output)


@pytest.mark.slow
def test_format_2_takes_an_update_which_writes_only_the_new_offers_evidence(spark, tmp_path):
    output = shutil.copytree(FORMAT_2, tmp_path / "out")
    before, files = product_ids(output), set(DeltaTable(output / "evidence").file_uris())
    rows = [("e1", "Camera ACME X100 black", "e", "97 EUR")]
    run_match(write_csv(tmp_path / "new.csv", rows, ("id", "title", "vendor", "price")), output, "--mode=update")
    assert product_ids(output) == before | {"e1": before["a1"]}
    assert {row["offer_id"] for row in read_table(output, "evidence")} == {*before, "e1"}
    assert files < set(DeltaTable(output / "evidence").file_uris())
    prices = [row for row in read_table(output, "prices") if row["product_id"] == before["a1"]]
    assert {row["currency"]: row["lowest_price"] for row in prices} == {"EUR": 97, "GBP": 89}
    assert {row["offer_id"]: row["product_id"] for row in read_table(output, "offers")} == product_ids(output)
    assert {format_of(output, table) for table in {RUNS, *RESULT_TABLES} - {LAPSED_OVERRIDES}} == {FORMAT_VERSION}


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["update", pytest.param("snapshot", marks=pytest.mark.long)])
def test_format_2_loses_its_dated_vendors_and_its_password(spark, tmp_path, mode):
    """Its snapshot read two dated files by FTP, and an update then listed an offer of each a second time."""
    output = shutil.copytree(FORMAT_2_DATED, tmp_path / "out")
    last, stored = last_run(output), read_table(output, "matches")
    before = {(row["vendor"][:5], row["offer_id"]): row["product_id"] for row in stored}
    titles = {(row["vendor"][:5], row["offer_id"]): row["title"] for row in stored}
    (feeds := tmp_path / "feeds").mkdir()
    for shop in ("north", "south"):
        own = [(key[1], title, "490") for key, title in titles.items() if key[0] == shop]
        own = [row for row in own if mode == "snapshot" or row[0] == "3"]
        write_csv(feeds / f"{shop}_2026-12-31.csv", own, ("id", "title", "price"))
    run_match(feeds, output, "--mode", mode)

    offers = read_table(output, "offers")
    assert sorted(((row["vendor"], row["offer_id"]), row["product_id"]) for row in offers) == sorted(before.items())
    assert sum(row["offer_count"] for row in read_table(output, "products")) == len(before)
    assert read_table(output, "product_changes") == []
    decisions = {tuple(row.values()) for row in read_table(output, "overrides")}
    assert decisions == {("north", "4", "south", "4", "same"), ("north", "3", "south", "3", "different")}
    lowest = {row["product_id"]: row["lowest_price"] for row in read_table(output, "prices")}
    assert mode == "snapshot" or lowest[before["north", "1"]] == 110
    assert not [name for name in TABLES if (output / name).exists() and "s3cr3t" in str(read_table(output, name))]
    if mode == "snapshot":
        run(["restore", "--output", str(output), "--run", last["run_id"]])
        assert "ftp://shop@" in str(read_table(output, "evidence"))
        assert "s3cr3t" not in str([read_table(output, name) for name in ("evidence", "rejects", "runs")])
