"""Folders, tables and URIs through Spark, and what a run makes of them."""

import ast
import json
import re
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import upm_spark
from tests.support import frame, last_run, product_ids, read_table, run_match, snapshot_of_files, write_csv
from upm_spark.config import JobConfig, MatchConfig
from upm_spark.errors import InputError
from upm_spark.feeds import limits, native, tasks
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.feeds.limits import USUAL_ROOM
from upm_spark.feeds.memory import KnownSource
from upm_spark.feeds.offers import screen
from upm_spark.feeds.rows import columns_of, rows_of_frame
from upm_spark.feeds.sources import read_input
from upm_spark.feeds.walk import Source
from upm_spark.progress import Progress


def read(spark, scratch, *sources, **options):
    config = JobConfig(input=sources, output="unused", **options)
    rows = screen(read_input(spark, config, scratch, Progress(), lambda _: False).rows)
    return sorted(((row.vendor, row.offer_id, row.title, row.reason) for row in rows.collect()), key=str)


@pytest.mark.parametrize("prefix", ["", "file://"])
def test_a_folder_of_mixed_feeds(spark, scratch, tmp_path, prefix):
    folder = tmp_path / "μα `x` 1.0+%"
    folder.mkdir()
    (folder / "north side.csv").write_text("SKU;Name\n007;Kettle\n007;Kettle red\n12345.0;N/A\n")
    (folder / "south[1].jsonl").write_text('{"id": 9007199254740993, "title": "Lamp", "shop": "NA"}\n')
    for hidden in (".DS_Store", "_SUCCESS", "~$lock.xlsx"):
        (folder / hidden).write_bytes(b"\0")
    spark.createDataFrame([(12345678.0, "Mug")], "`Product.ID` double, `title` string").write.parquet(
        str(folder / "east")
    )
    frame(spark, [("1", "Pan")], ["id", "title"]).write.format("delta").save(str(folder / "west"))
    parts = frame(spark, [("1", 'TV 55", "new"'), ("2", "Fan")], ["id", "title"]).repartition(2)
    parts.write.csv(str(folder / "parts"), header=True)
    assert read(spark, scratch, prefix + str(folder)) == [
        ("NA", "9007199254740993", "Lamp", None),
        ("east", "12345678", "Mug", None),
        ("north side", "007", "Kettle red", "repeated key"),
        ("north side", "007", "Kettle", None),
        ("north side", "12345", "N/A", "placeholder title"),
        ("parts", "1", 'TV 55", "new"', None),
        ("parts", "2", "Fan", None),
        ("west", "1", "Pan", None),
    ]


def test_remembered_choices_and_a_given_vendor_reach_files_and_tables(spark, scratch, tmp_path):
    header = ["left", "right", "title", "shop"]
    rows = [(f"A{n}", f"B{n}", f"Acme X{n} camera", "ignored") for n in range(2)]
    write_csv(tmp_path / "north_2026-12-22.csv", rows, header)
    frame(spark, rows, header).write.parquet(str(tmp_path / "south.parquet"))
    known = [
        KnownSource("/moved/north_2026-12-21.csv", choices={"id": "right"}),
        KnownSource("/moved/south.parquet", choices={"id": "left"}),
    ]
    entries = [{"pattern": f"{name}*", "vendor": name.title()} for name in ("north", "south", "west")]
    config = JobConfig(input=[str(path) for path in tmp_path.glob("*th*.*")], output="unused", source=entries)
    progress = Progress()
    found = read_input(spark, config, scratch, progress, lambda _: False, known).rows.collect()
    assert sorted(f"{row.vendor}:{row.offer_id}" for row in found) == ["North:B0", "North:B1", "South:A0", "South:A1"]
    assert ["'west*' fits no file" in warning for warning in progress.warnings] == [True]


def test_a_frame_states_details_in_numbers_and_nested_fields(spark):
    offers = spark.sql(
        "SELECT 'Tee' AS title, named_struct('amount', amount, 'currency', 'eur') AS price, "
        "array(named_struct('name', brand)) AS brand, 42D AS size, 'Color' AS `Option1 Name`, 'red' AS `Option1 Value` "
        "FROM VALUES (1.234, 'Acme'), (0, 'n/a') AS offers(amount, brand)"
    )
    rows = screen(rows_of_frame(offers, MatchConfig(price_column="price.amount"))).orderBy("offer_id")
    assert [tuple(row) for row in rows.select("price", "currency", *TRAITS).collect()] == [
        (None, "EUR", "", "", "red", "42", ""),
        (1.234, "EUR", "Acme", "", "red", "42", ""),
    ]


def test_a_frames_prices_and_barcodes_are_read_by_their_columns(spark):
    rows = [("Pan", "299.000", "2819855253"), ("Pot", "1094.900", "7810060538"), ("Lid", "Was 5", "")]
    progress = Progress()
    found = rows_of_frame(frame(spark, rows, ("title", "price", "upc")), MatchConfig(), progress)
    assert [(row.price, row.gtin) for row in found.collect()] == [
        (299, "00002819855253"),
        (1094.9, "00007810060538"),
        (None, None),
    ]
    assert ["'Was 5'" in warning for warning in progress.warnings] == [True]


def test_net_prices_do_not_compete_with_gross_ones(spark, scratch, tmp_path):
    write_csv(tmp_path / "trade.csv", [("1", "Pan", "100")], ("id", "title", "price excl. VAT"))

    def read(**options):
        config, progress = JobConfig(input=tmp_path / "*.csv", output="unused", **options), Progress()
        rows = read_input(spark, config, scratch, progress, lambda _: False).rows
        return {row.price for row in rows.collect()}, len(progress.warnings)

    assert read() == ({100}, 0)
    write_csv(tmp_path / "shop.csv", [("1", "Pan", "119")], ("id", "title", "price"))
    assert read() == ({None, 119}, 1)
    assert read(price_column="price excl. VAT") == ({100, 119}, 0)


def test_a_frames_columns_are_found_by_content(spark):
    offers = spark.sql(
        "SELECT id % 2999 + 10000 AS a, concat('Acme drill X', id) AS b, concat('K-', id) AS item_key, "
        "id + 0.99D AS d FROM range(3000)"
    )
    assert columns_of(offers, MatchConfig(), "t")[1].by_role == {"title": ("b",), "id": ("item_key",), "price": ("d",)}
    # One repeat escapes a sample.
    assert columns_of(offers.select("a", "b"), MatchConfig(), "t")[1].id is None


def test_no_method_is_taken_from_a_class_that_spark_connect_replaces():
    """On Spark 3.5, `DataFrame.union` is the classic method, which fails on a Connect frame."""
    unbound = [
        f"{path.name}: {ast.unparse(node)}"
        for path in Path(upm_spark.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in ("DataFrame", "Column", "GroupedData")
    ]
    assert not unbound


def test_a_catalog_table_and_a_glob(spark, scratch, tmp_path):
    frame(spark, [("1", "Pan")], ["id", "title"]).write.format("delta").saveAsTable("default.north")
    write_csv(tmp_path / "south_2026-01-01.csv", [("1", "Pot")], ["id", "title"])
    found = read(spark, scratch, "default.north", str(tmp_path / "*.csv"), vendor_pattern="(north|south)")
    assert found == [("north", "1", "Pan", None), ("south", "1", "Pot", None)]
    with pytest.raises(InputError, match=r"no column 'sku'.*'id', 'title'.*--id-column"):
        read(spark, scratch, "default.north", id_column="sku")


@pytest.mark.parametrize(
    ("last_line", "is_plain"),
    [
        (b"", True),
        (b'9,"two\r\nlines",a\r\n', False),
        (b"9,caf\xe9,a\r\n", False),
        (b"9,too,many,cells\r\n", False),
        (b"9,Mu", False),
        pytest.param(b"8,Mug,a\r\n" * 50 + b",Total,9\r\n", False, id="total"),
        pytest.param(b"8,Mug,a\r\n" * 50 + "9,KÃ¤rcher,a\r\n".encode(), False, id="twice encoded"),
    ],
)
def test_sparks_reader_takes_a_large_csv_only_if_it_is_plain(
    spark, scratch, tmp_path, monkeypatch, last_line, is_plain
):
    path = tmp_path / "feed.csv"
    path.write_bytes(
        '\ufeffid,title,shop\r\n007,TV 55" Ω,NA\r\n\r\n2,"Pan, ""big"" a\\b",b\r\n3,Pot\r\n'.encode() + last_line
    )
    general = read(spark, scratch, str(path))
    monkeypatch.setattr(native, "LARGE_CSV_BYTES", 1)
    config = JobConfig(input=str(path), output="unused")
    size = path.stat().st_size
    for source in (Source("file", str(path), size, is_local=True), Source("file", path.as_uri(), size)):
        assert (native.open_natively(spark, source, config) is not None) == is_plain
    assert read(spark, scratch, str(path)) == general


def test_a_cut_csv_that_only_spark_can_hold_is_refused(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(native, "LARGE_CSV_BYTES", 1)
    monkeypatch.setattr(native, "task_room", lambda _: USUAL_ROOM._replace(remote_file=1))

    def opened(last_price):
        path = tmp_path / f"{last_price}.csv"
        size = path.write_text("id,title,price\n" + "1,Acme X1 camera,711.99\n" * 60 + f"2,Acme X2 pan,{last_price}")
        return native.open_natively(spark, Source("file", path.as_uri(), size), JobConfig(input="x", output="y"))

    assert opened("711.99").count() == 61
    with pytest.raises(InputError, match="seems truncated"):
        opened("71")


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_the_largest_remote_file_fits_a_serverless_task(spark, tmp_path):
    item = json.dumps({"title": "Pan", "text": "x" * 10_000})
    room = limits.SERVERLESS_ROOM
    (path := tmp_path / "feed.json").write_text(f"[{','.join([item] * (room.remote_file // (len(item) + 2)))}]")
    config = JobConfig(input="unused", output="unused")

    def parse_and_measure(batches):
        Path("/proc/self/clear_refs").write_text("5")  # forgets the peak of this worker's earlier tasks
        parse = partial(tasks._frames, config=config, room=room, remembered={})
        rows = sum(map(len, tasks._parse_remote(batches, parse)))
        peak = re.search(r"VmHWM:\s+(\d+) kB", Path("/proc/self/status").read_text())[1]
        yield pd.DataFrame({"rows": [rows], "megabytes": [int(peak) // 1024]})

    contents = spark.read.format("binaryFile").load(str(path)).select("path", "content")
    measured = contents.mapInPandas(parse_and_measure, "rows long, megabytes long").head()
    assert measured.rows > 20_000
    assert measured.megabytes < 1000


@pytest.mark.slow
def test_a_broken_feed_fails_the_run_or_keeps_its_offers(spark, tmp_path, capsys):
    feeds, output = tmp_path / "feeds", tmp_path / "out"
    feeds.mkdir()
    rows = [("1", "Acme X100 camera", "9,90", "5.05E+12"), ("2", "Borel K7 kettle", "5", "")]
    header, flags = ["id", "title", "Preis (€)", "ean"], ["--method=upm+", "--carry", "preis"]
    north, south = (write_csv(feeds / f"{name}.csv", rows, header) for name in ("north", "south"))
    run_match(feeds, output, *flags)
    assert "Columns of north.csv, south.csv: title = 'title'" in capsys.readouterr().out
    assert "5.05E+12" in last_run(output)["messages"][0]

    (feeds / "south.csv").write_text('{"error": "Too Many Requests"}')
    write_csv(feeds / "north.csv", rows[:1], header)
    before = snapshot_of_files(output)
    with pytest.raises(InputError, match=f"{south}.*Too Many Requests.*--skip-unreadable"):
        run_match(feeds, output, *flags)
    assert snapshot_of_files(output) == before
    run_match(feeds, output, *flags, "--skip-unreadable")

    write_csv(feeds / "north.csv", [(*rows[1][:2], "6", "")], header)
    run_match(north, output, "--mode=update")
    offers = sorted((row["vendor"], row["offer_id"], row["preis"]) for row in read_table(output, "matches"))
    assert offers == [("north", "1", "9,90"), ("north", "2", "6"), ("south", "1", "9,90"), ("south", "2", "5")]
    assert len(set(product_ids(output).values())) == 2
    prices = sorted(row["price"] for row in read_table(output, "evidence") if row["vendor"] == "south")
    assert prices == [5, 9.9]


@pytest.mark.slow
def test_the_real_feeds_as_one_folder(spark, public_data, tmp_path):
    run_match(public_data / "feeds", tmp_path)
    accepted, rejects = (read_table(tmp_path, name) for name in ("matches", "rejects"))
    assert Counter(row["vendor"] for row in accepted + rejects) == {
        "google_merchant_uk": 56,
        "google_merchant_en": 3,
        "heureka_fragrance": 75,
        "skroutz_el": 41,
        "shopify_export": 194,
        "woocommerce_export_ru": 9,
    }
    assert Counter(row["reason"] for row in rejects) == {"not an offer": 64}
