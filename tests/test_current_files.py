"""Which files of a download folder are read, whose they are, and which are cut off. All is model-written."""

import io
import json
import os
import random

import pytest

from upm_spark.cli import run
from upm_spark.config import InspectConfig, JobConfig
from upm_spark.errors import InputError
from upm_spark.feeds.file_names import file_names
from upm_spark.feeds.files import Report, rows_of_file
from upm_spark.feeds.limits import FILLED_COLUMNS
from upm_spark.feeds.memory import EXPECTED_ROWS
from upm_spark.inspection.survey import inspect


@pytest.mark.parametrize(
    "path",
    [
        *("north_2026-12-29.csv", "2026-12-29_north.xml.gz", "north-20261229T030015Z.json", "north 29.12.2026.xlsx"),
        *("north_12-29-2026.csv", "north_1797811200.csv", "north.csv.2026-12-29", "north_29-Dec-2026.csv"),
        *("north (2026-12-29 03.00).csv", "north_2026-12-29_2.csv", "north_2026-12-29_0012.csv", "north_part2.csv"),
        *("north_page-3_20261229.json", "north_2of3.csv", "north/2026-12-29.csv", "north/2026/12/29/page1.json"),
        *("north_30_12_26.csv", "north_30Dec26.csv", "north_1.1.27.csv", "north_2026123003.csv", "north_2027-01.csv"),
        *("north_27-01-01.csv", "north_2026-12-30T03-00-17-456Z.csv", "north_1798611200.654321.csv"),
        *("north_2026-12-30_03h00m17s.csv", "north_Wed_2026-12-30.csv", "north/2026-12-30T03-00-15+00-00.json"),
    ],
)
def test_a_shop_is_named_without_its_date_or_part(path):
    assert file_names(f"/feeds/{path}")[0] == "north"


@pytest.mark.parametrize(
    "name", ["shop_1", "shop24", "123456", "1-2-3", "counterpart2", "24-7.tv", "may2026", "decor_1_2026"]
)
def test_other_numbers_are_part_of_a_shops_name(name):
    assert file_names(f"/feeds/{name}.csv")[0] == file_names(f"/feeds/{name}-x_2026-12-29.csv")[0][:-2] == name


def looked_at(folder, names, inputs=None, **settings):
    for number, name in enumerate(names.split("|")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if not (folder / name).exists():
            (folder / name).write_text(f"id,title,price\n{number},Acme X{number} camera,9.90\n")
    found = inspect(InspectConfig(input=inputs or str(folder), **settings), spark=None)
    read = {each.path.removeprefix(f"{folder}/"): each.vendor for each in found.sources}
    return read, "\n".join(problem.message for problem in found.problems)


@pytest.mark.parametrize(
    ("current", "others"),
    [
        ("n_2026-12-30.csv", "n_2026-12-29.csv|n_2026-12-28.xml.gz|archive/n_2026-11-01.csv"),
        ("n_02.01.2027.csv", "n_01.02.2026.csv|n_31.12.2026.csv"),
        ("n_01-02-2027.csv", "n_12-31-2026.csv"),
        ("n_2-jan-2027.csv", "n_30-dec-2026.csv"),
        ("n_20261230T1500.csv", "n_20261230T0300.csv"),
        ("2026-12-30/n.csv", "2026-12-29/n.csv"),
        ("2026/12/30/n.csv", "2026/12/29/n.csv"),
        ("n/2026/12/30.csv", "n/2026/12/29.csv"),
        ("year=2026/month=12/day=30/n.csv", "year=2026/month=12/day=9/n.csv"),
        ("n_27-01-02.csv", "n_26-12-31.csv"),
        ("n_20261230_030001.csv|n_20261230_030207.csv", "n_20261229_030001.csv"),
        ("n.csv", "n.csv.2.gz|old_n.csv|n (copy).csv|n.tmp.csv|n.csv.new|n.csv.asc|n.md5.txt|processed/n.csv"),
        ("n/2026-12-30.csv", "n/2026-12-29.csv"),
        ("n_2026-12-30_1.csv|n_2026-12-30_2.csv", "n_2026-12-29_1.csv|n_2026-12-29_2.csv|n_2026-12-29_3.csv"),
        ("n_20261229T2359_part1.csv|n_20261230T0001_part2.csv", "n_20261228T2359_part1.csv"),
        ("n.csv", "n.csv.part|n.csv.crdownload|n.tmp|n.csv.bak|n.csv.bak-20261229|n.csv~|n.csv.old"),
        ("n.csv", "done.flag|n.csv.md5|n.csv.sha256|SHA256SUMS|fetch.sh|nohup.out|DONE|other.xml.part"),
        ("n.csv", "n (1).csv|n - Copy.csv|Copy of n.csv|n_old.csv|n.csv.1|n.csv.gz|backup/n.csv|n_2026-12-29.csv"),
        ("n.csv|n.xml", "n.xml.tmp"),
    ],
)
def test_only_current_files_are_read(tmp_path, current, others):
    folder = tmp_path / "2027-06-01"
    read, notes = looked_at(folder, f"{others}|{current}|s_2026-01-01.csv")
    assert read == dict.fromkeys(current.split("|"), "n") | {"s_2026-01-01.csv": "s"}
    assert all(name in notes for name in others.split("|"))
    # A shell expands a wildcard to the same.
    paths = [str(path) for path in folder.rglob("*") if path.is_file()]
    assert looked_at(folder, current, paths)[0] == read


def test_files_that_only_look_alike_are_all_read(tmp_path):
    names = "shop_1_2026-12-29.csv|shop_2_2026-12-30.csv|a/feed_2026-12-29.csv|b/feed_2026-12-30.csv|gold_old.csv"
    assert set(looked_at(tmp_path, names)[0].values()) == {"shop_1", "shop_2", "a/feed", "b/feed", "gold_old"}


def test_a_leftover_that_is_named_by_itself_is_read(tmp_path):
    assert list(looked_at(tmp_path, "n.csv|n.csv.bak", str(tmp_path / "n.csv.bak"))[0]) == ["n.csv.bak"]


def test_a_newer_copy_that_differs_is_an_error(tmp_path):
    looked_at(tmp_path, "n.csv|n (1).csv")
    os.utime(tmp_path / "n.csv", (0, 0))
    with pytest.raises(InputError, match=r"unclear which is current.*n \(1\).csv"):
        looked_at(tmp_path, "n.csv")
    (tmp_path / "n (1).csv").write_bytes((tmp_path / "n.csv").read_bytes())
    assert "it is a copy of" in looked_at(tmp_path, "n.csv")[1]


def test_dates_that_read_both_ways_are_an_error(tmp_path):
    with pytest.raises(InputError, match="the day, the month"):
        looked_at(tmp_path, "n_01-02-2027.csv|n_02-01-2027.csv")


def read(text, expected_rows=0):
    """The price of each accepted id, and the report."""
    report = Report("north.csv", {"title": "title", EXPECTED_ROWS: str(expected_rows)} if expected_rows else {})
    rows = list(rows_of_file(io.BytesIO(text.encode()), JobConfig(input="x", output="y"), report))
    return {row[1]: row[7] for row in rows if not row[6]}, report


LAYOUTS = {
    "price last": ("id,title,price", "{n},Acme X{n} camera,{price:.2f}"),
    "currency last": ("id;title;price;currency", "{n};Acme X{n} camera;{price:.2f};EUR"),
    "quoted": ("id,title,price", '"{n}","Acme X{n}, black","{price:.2f}"'),
    "sign": ("title\tid\tprice", "Acme X{n} camera\t{n}\t{price:.2f} €"),
    "whole prices": ("id,title,price", "{n},Acme X{n} camera,{price:.0f}"),
    "line in a cell": ("id,title,note,price", '{n},Acme X{n} camera,"new\nboxed",{price:.2f}'),
    "link last": ("id,title,price,url", "{n},Acme X{n} camera,{price:.2f},https://shop.example/{n}/camera"),
    "lines": ("", '{{"id": "{n}", "title": "Acme X{n} camera", "price": {price:.2f}}}'),
}


def lines_of(layout):
    header, row = LAYOUTS[layout]
    prices = random.Random(0)
    return [header] * bool(header) + [row.format(n=n, price=prices.uniform(100, 999)) for n in range(45)]


@pytest.mark.parametrize("padding", ["", "\0" * 5000])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_known_file_that_is_cut_anywhere_in_a_row_gives_no_wrong_price(layout, padding):
    lines = lines_of(layout)
    whole = read("\n".join(lines) + "\n")[0]
    for length in (at for at in range(1, len(lines[28])) if lines[28][at - 1] != "\n"):
        prices, report = read("\n".join([*lines[:28], lines[28][:length]]) + padding, expected_rows=45)
        assert (report.error, report.is_cut) == ("", True), lines[28][:length]
        assert prices == dict(list(whole.items())[: 28 - (layout != "lines")])


@pytest.mark.parametrize("end", ["27,Acme X27 camera,71", "27,Acme X27 camera,711.9", "27,Acme X", "2", "27,A,1\0\0"])
def test_a_new_file_shows_its_cut_by_its_other_rows(end):
    prices, report = read("\n".join([*lines_of("price last")[:28], end]))
    assert (len(prices), report.is_cut) == (27, True)
    assert "truncated" in report.warnings[0]


@pytest.mark.parametrize("expected_rows", [0, 45])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_whole_file_needs_no_line_break_at_its_end(layout, expected_rows):
    text = "\n".join(lines_of(layout))
    prices, report = read(text, expected_rows)
    assert (prices, report.is_cut, report.warnings) == (read(text + "\n")[0], False, [])


@pytest.mark.parametrize("end", ["27,Acme X27 camera,711.99", "Total,27"])
def test_a_smaller_file_with_a_complete_last_row_is_whole(end):
    assert not read("\n".join([*lines_of("price last")[:28], end]), expected_rows=45)[1].is_cut


@pytest.mark.parametrize("text", ["", "\0" * 100])
def test_an_empty_file_is_a_broken_download_if_it_is_known_and_else_an_error(text):
    assert read(text, expected_rows=45)[1].is_cut
    assert "it is empty" in read(text)[1].error


def test_a_table_with_too_many_columns_is_refused():
    names = [f"c{n}" for n in range(100_000)]
    _, report = read(f"id,title,{','.join(names)}\n1,Acme X1 camera,{','.join(names)}\n")
    assert f"over {FILLED_COLUMNS:,} columns" in report.error
    items = ({"title": "Pan"} | dict.fromkeys(names[start::1000], 1) for start in range(1000))
    _, report = read("\n".join(map(json.dumps, items)))
    assert "over 20,000 different fields" in report.error
    item = "".join(f"<{name}>1</{name}>" for name in ["id", "title", "price", *names[:20_001]])
    assert "over 20,000" in read(f"<offers><offer>{item}</offer></offers>")[1].error


@pytest.mark.parametrize("flags", [[], ["--mode=update"]])
@pytest.mark.parametrize(
    "text",
    [
        "id,vendor,price\n1,north,9.90\n2,north,5.00\n",
        '[{"id": "1", "vendor": "north", "price": 9.9}, {"id": "2", "vendor": "north", "price": 5}]',
        "<offers><offer><id>1</id><price>9.90</price></offer><offer><id>2</id><price>5</price></offer></offers>",
        "sku;availability\nA1;in stock\nA2;out of stock\n",
    ],
)
def test_inspect_takes_a_price_update_with_no_titles(tmp_path, capsys, text, flags):
    (tmp_path / "prices").write_text(text)
    run(["inspect", "--input", str(tmp_path / "prices"), "--json", *flags])
    [found] = json.loads(capsys.readouterr().out)["sources"]
    assert (found["offers"], found["rejects"]) == (2, 0)
    assert ["--mode update" in problem["message"] for problem in found["problems"]] == [True] * (not flags)


def test_a_snapshot_needs_titles():
    assert "no title column" in read("id,vendor,price\n1,north,9.90\n")[1].error
