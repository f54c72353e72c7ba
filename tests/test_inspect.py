"""`upm-spark inspect`. Only the tests that ask for `spark` start a JVM."""

import gzip
import json
import random
import re
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

from tests.support import snapshot_of_files, write_csv
from upm_spark.cli import SAMPLE, main
from upm_spark.config import InspectConfig
from upm_spark.errors import SetupError
from upm_spark.feeds.screening import fault_of_title
from upm_spark.inspection import allowance, tally
from upm_spark.inspection.survey import inspect

GTIN = "4006381333931"
NORTH = f"id,title,ean,price,brand,stock\n1,Acme drill,{GTIN},9.50 EUR,Acme,3\n2,Acme saw,,,,4\n3,n/a,,,,5\n"


def no_spark():
    raise SetupError("Install Java.")


def inspected(*inputs, spark=no_spark, reads_all=False, **options):
    return inspect(InspectConfig(input=inputs, **options), spark, reads_all)


def one(path, content=None, **options):
    if content is not None:
        path.write_text(content, encoding="utf-8")
    [source] = inspected(path, **options).sources
    return source


def messages(found):
    return " ".join(problem.message for problem in found.problems)


def test_the_json_is_alone_on_standard_output_and_nothing_is_written(tmp_path, capsys):
    (tmp_path / "north.csv.gz").write_bytes(gzip.compress(NORTH.encode()))
    (tmp_path / "empty.xml").touch()
    (tmp_path / "job.toml").write_text(f"input = '{tmp_path}'\noutput = '{tmp_path}/out'\nmethod = 'upm'")
    before = snapshot_of_files(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main(["inspect", "--config", str(tmp_path / "job.toml"), "--json"])
    found = json.loads(capsys.readouterr().out)
    empty, north = found["sources"]
    assert (empty["readable"], empty["problems"][0]["severity"]) == (False, "error")
    assert (north["vendor"], north["offers"], north["rejects_by_reason"]) == ("north", 2, {"placeholder title": 1})
    named = {"title": "title", "id": "id", "gtin": "ean", "price": "price", "brand": "brand", "stock_count": "stock"}
    assert north["columns"] == named
    assert (north["unused_columns"], north["shares"]) == ([], {"gtin": 0.5, "price": 0.5, "brand": 0.5})
    shown = [north["examples"][0][name] for name in ("vendor", "offer_id", "title", "gtin", "price", "currency")]
    assert shown == ["north", "1", "Acme drill", f"0{GTIN}", 9.5, "EUR"]
    assert snapshot_of_files(tmp_path) == before
    page = Path("docs/inspect.md").read_text(encoding="utf-8")
    assert [key for key in (*found, *north, *north["examples"][0]) if f"`{key}`" not in page] == []


def test_the_page_shows_the_sample_which_needs_neither_java_nor_pyspark():
    script = "import sys; sys.modules['pyspark'] = None; from upm_spark.cli import main; main()"
    command = [sys.executable, "-c", script, "inspect", "--input", str(SAMPLE)]
    printed = subprocess.run(command, env={"PATH": ""}, capture_output=True, text=True, check=True).stdout
    shown = re.search(r"```text\n.*?\n(.*?)```", Path("docs/inspect.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert printed == f"{SAMPLE}\n{shown}"


def test_a_feed_cannot_act_on_the_terminal(tmp_path, capsys):
    path = write_csv(
        tmp_path / "a\x1b[2J.csv", [("\x07", "Drill \x1b[31m\nred\u202e", "\x9b")], ("id", "title", "\x1b")
    )
    main(["inspect", "--input", path])
    printed = capsys.readouterr().out
    assert "Drill  [31m red" in printed
    assert printed.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("title\nAcme drill\n", "It has no id column.*--id-column"),
        ("id,title,ean\n1,Acme drill,5.05E+12\n", "1 GTINs look like.*as text"),
        ("id,title,ean\n1,Acme drill,4006381333930\n", "1 values in 'ean'.*--gtin-column"),
        ("id,title,price\n1,Acme drill,call us\n", "'price' holds no prices.*--price-column"),
        ("id,title\n1,Acme drill\n1,Acme drill\n2,Acme saw\n", r"1 of 3 rows are rejected \(repeated key.*--id-column"),
        ("id,title\n", "no (offers|items)"),
        (f"id,title,ean\n1,Acme drill,{GTIN}\n", "^$"),
    ],
)
def test_a_problem_comes_with_its_fix(tmp_path, content, message):
    assert re.search(message, messages(one(tmp_path / "a.csv", content)))


def test_what_would_stop_a_run_is_an_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYSPARK_GATEWAY_PORT", raising=False)
    Path("north.csv").write_text(NORTH)
    Path("cut.csv.gz").write_bytes(gzip.compress(NORTH.encode())[:-9])
    Path("bad.parquet").write_text(NORTH)
    inputs = ("*.*", "nowhere.csv", "shop.offers")
    found = inspected(*inputs, mpn_column="part", vendor_pattern="x(y)", source=[{"pattern": "south*"}])
    assert [source.offers for source in found.sources] == [0, 0, 2, 0, 0]
    assert found.errors == 6
    assert "Check the path" in messages(found.sources[3])
    assert "needs Spark. Install Java." in messages(found.sources[4])
    assert re.search("finds no vendor.*no column 'part'.*'south.' fits no file", messages(found))


def test_a_second_column_for_a_role_is_shown(tmp_path):
    source = one(tmp_path / "a.csv", "id,title,price,sale_price\n1,Acme drill,9.50,\n")
    assert (source.reasons["price"], source.unused_columns) == ("by its name; where it is empty, 'price'", [])


def test_files_that_are_one_vendor_share_their_keys(tmp_path):
    for name in ("north.csv", "north.txt"):
        (tmp_path / name).write_text(NORTH)
    found = inspected(tmp_path)
    assert [source.offers for source in found.sources] == [2, 0]
    assert "'north.csv', 'north.txt' are all the vendor 'north'" in messages(found)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_need_not_be_text(tmp_path):
    source = one(tmp_path / "caf\udce9.csv", NORTH, vendor_pattern="caf.")
    assert source.examples[0]["vendor"] == "caf?"


def test_settings_per_source_apply(tmp_path):
    entry = {"pattern": "a.*", "vendor": "North", "gtin_column": "", "id_column": "stock"}
    source = one(tmp_path / "a.csv", NORTH, source=[entry])
    assert (source.vendor, source.examples[0]["offer_id"], source.shares["gtin"]) == ("North", "3", 0)


@pytest.mark.parametrize(("limit", "value"), [("MOST_ROWS", 100), ("MOST_SECONDS", 1e-9)])
def test_a_huge_file_is_read_in_part(tmp_path, monkeypatch, capsys, limit, value):
    monkeypatch.setattr(allowance, limit, value)
    path = write_csv(tmp_path / "a.csv", [(number, f"Drill {number}", "north") for number in range(101)])
    part, whole = one(path), one(path, reads_all=True)
    assert (part.offers, part.complete, whole.offers, whole.complete) == (100, False, 101, True)
    assert (part.columns, part.format) == (whole.columns, whole.format)
    main(["inspect", "--input", path])
    assert "of the first 100 rows only. --all" in capsys.readouterr().out


def test_a_tables_variants_that_share_an_id_are_no_rejects(tmp_path):
    write_deltalake(tmp_path, pa.table({"id": [1, 1, 2], "title": ["Tee", "Tee", "Cap"], "size": ["S", "M", None]}))
    assert sorted(each["offer_id"] for each in one(tmp_path).examples) == ["1/M", "1/S", "2"]


def test_a_delta_table_is_read_through_its_log(tmp_path):
    def offers(*ids, shop):
        return pa.table({"id": ids, "title": [f"Drill {each}" for each in ids], "shop": [shop] * len(ids)})

    write_deltalake(tmp_path, offers(1, shop="a b"), partition_by=["shop"])
    write_deltalake(tmp_path, offers(2, shop="a b"), mode="append")
    write_deltalake(tmp_path, offers(3, shop="c"), mode="append")
    DeltaTable(tmp_path).create_checkpoint()
    DeltaTable(tmp_path).delete("id = 1")
    assert [(each["vendor"], each["offer_id"]) for each in one(tmp_path).examples] == [("a b", "2"), ("c", "3")]
    assert one(tmp_path / "shop=c").offers == 1
    deleted_rows = {"add": {"path": "x.parquet", "partitionValues": {}, "deletionVector": {"cardinality": 1}}}
    (tmp_path / "_delta_log" / f"{4:020}.json").write_text(json.dumps(deleted_rows))
    assert "needs Spark" in messages(one(tmp_path))


def test_an_output_lends_its_vendors_and_columns(tmp_path):
    texts = pa.map_(pa.string(), pa.string())
    versions = pa.array([{"matches": 0, "known_sources": 0}], pa.map_(pa.string(), pa.int64()))
    known = {"source": ["/old/north.csv"], "vendor": ["north"], "mode": ["snapshot"], "missed_snapshots": [0]}
    tables = {
        "runs": {"status": ["succeeded"], "run_number": [1], "table_versions": versions},
        "matches": {"vendor": ["north"]},
        "known_sources": known | {"choices": pa.array([{"id": "stock"}], texts)},
    }
    for name, columns in tables.items():
        write_deltalake(tmp_path / "out" / name, pa.table(columns))
    write_deltalake(tmp_path / "out" / "matches", pa.table({"vendor": ["of a failed run"]}), mode="overwrite")
    fresh, again = one(tmp_path / "north.csv", NORTH), one(tmp_path / "north.csv", output=tmp_path / "out")
    assert [(each.vendor, each.columns["id"]) for each in (fresh, again)] == [(None, "id"), ("north", "stock")]


@pytest.mark.parametrize(
    ("dates", "has_id"),
    [(("2026-01-05", "2026-02-01"), True), (("23/12/2025", "04/01/2026"), False), (("05/03/2026", "02/04/2026"), True)],
)
def test_of_rows_that_repeat_a_key_the_latest_counts(tmp_path, dates, has_id):
    rows = [("7" * has_id, "Acme drill", price, day) for price, day in zip((5, 9), dates, strict=True)]
    for order in (rows, rows[::-1]):
        found = one(Path(write_csv(tmp_path / "north.csv", order, ("id", "title", "price", "scraped_at"))))
        assert ([offer["price"] for offer in found.examples], found.rejects_by_reason) == ([9], {"repeated key": 1})


def test_a_source_with_no_prices_beside_one_that_has_them(tmp_path):
    (tmp_path / "north.csv").write_text(NORTH)
    (tmp_path / "south.csv").write_text("id,title\n1,Acme drill\n")
    assert "'south.csv' has no prices" in messages(inspected(tmp_path))
    assert messages(inspected(tmp_path / "south.csv")) == ""


def awkward_sources(folder, with_tables):
    """Keys that repeat within and between sources, and every kind of blank, placeholder and number."""
    rng = random.Random(14)
    titles = ["", " ", "\u2003", "\ufeff", "N/A", " #ref! ", "null\u00a0", "\\N", "__", "½", "€", "\u200b", "x" * 2001]
    titles += ["x" * 2000, "Drill  one", " Drill one", "Drill\u00a0one", "Säge", "鋸", "😀", "😀 1", "un\u212anown"] * 3

    def rows(vendors):
        for _ in range(150):
            number = rng.randrange(1, 80)
            offer_id = rng.choice([f"{number}", f"{number}.0", f"\u3000{number} ", f"0{number}.0", "", " "])
            code = rng.choice([GTIN, "", "5.05E+12", "4006381333930", "0306406152"])
            details = code, rng.choice(["9.50", "", "1.299,00 €"]), rng.choice(["Acme", "", "n/a"])
            stock, day = rng.choice(["0", "3", ""]), rng.choice(["2026-01-05", "13/01/2026", ""])
            yield offer_id, rng.choice(titles), *details, stock, day, rng.choice(vendors)

    header = ("id", "title", "gtin", "price", "brand", "stock", "date", "vendor")
    write_csv(folder / "both.csv", rows(["north", " north", "south", ""]), header)
    write_csv(folder / "north.csv", [row[:-1] for row in rows([""])], header[:-1])
    if not with_tables:
        return
    pq.write_table(pa.table(dict(zip(header, zip(*rows(["south"]), strict=True), strict=True))), folder / "south.pq")
    typed = {
        "sku": [1.0, 2.5, float("nan"), 1.0],
        "name": ["Drill a", "Saw \ufffd", None, "Drill b"],
        "ean": [int(GTIN), None, 0, 1],
        "price": [{"amount": Decimal("1.250")}, None, {"amount": None}, {"amount": Decimal(2)}],
        "brand": [["Acme", "Other"], [], None, ["Borel"]],
    }
    (folder / "typed" / "vendor=007").mkdir(parents=True)
    pq.write_table(pa.table(typed), folder / "typed" / "vendor=007" / "part-0.parquet")


@pytest.mark.parametrize("with_tables", [False, pytest.param(True, marks=[pytest.mark.slow, pytest.mark.long])])
def test_its_offers_and_rejects_are_those_of_a_run(spark, scratch, tmp_path, monkeypatch, with_tables):
    from upm_spark.feeds.gtin import with_valid_gtin
    from upm_spark.feeds.offers import screen
    from upm_spark.feeds.sources import read_sources
    from upm_spark.progress import Progress

    (tmp_path / "in").mkdir()
    awkward_sources(tmp_path / "in", with_tables)
    monkeypatch.setattr(tally, "_EXAMPLES", 1_000)
    config = InspectConfig(input=tmp_path / "in", id_column="id")
    rows = screen(with_valid_gtin(read_sources(spark, config, scratch, Progress()).rows)).collect()
    found = inspect(config, no_spark).sources
    rejects = Counter((row.source, row.reason) for row in rows if row.reason)
    assert {(each.path, reason): n for each in found for reason, n in each.rejects_by_reason.items()} == rejects
    assert {reason for _, reason in rejects} >= {"repeated key", *map(fault_of_title, ["", "-", "x" * 2001])}
    names = list(found[0].examples[0])
    offers = Counter(
        (row.source, *(None if row[name] == "" else row[name] for name in names)) for row in rows if not row.reason
    )
    assert Counter((each.path, *offer.values()) for each in found for offer in each.examples) == offers


@pytest.mark.slow
@pytest.mark.long
def test_spark_reads_uris_and_catalog_tables_alike(spark, tmp_path, monkeypatch):
    from upm_spark.feeds.walk import Source
    from upm_spark.inspection import survey

    local = one(tmp_path / "north.csv", NORTH)
    spark.read.csv(f"{tmp_path}/north.csv", header=True).write.format("delta").saveAsTable("inspected")
    try:
        table = one("inspected", spark=lambda: spark)
    finally:
        spark.sql("DROP TABLE inspected")
    # This machine has no other file system, so a `file:` URI is listed as a remote one would be.
    monkeypatch.setattr(survey, "sources_at", lambda text, *_: [Source("file", text, len(NORTH))])
    remote = one(f"file:{tmp_path}/north.csv", spark=lambda: spark)
    for each in (table, remote):
        assert (each.examples, each.rejects, each.columns) == (local.examples, local.rejects, local.columns)
    monkeypatch.setattr(allowance, "MOST_ROWS", 0)
    part = one(f"file:{tmp_path}/north.csv", spark=lambda: spark)
    assert (part.complete, part.columns) == (False, local.columns)
